"""What the simulators share: a thread, a list of what came in, and ways to misbehave."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, Literal, NamedTuple, Self, TypeVar

T = TypeVar("T")

Mood = Literal["accept", "hang", "fail", "refuse"]


class Paged(NamedTuple):
    to: str
    text: str
    # Monotonic seconds.
    at: float
    id: str = ""
    incident: str = ""
    priority: str = ""


class Simulator(ABC, Generic[T]):
    def __init__(self) -> None:
        self.seen: list[T] = []
        self.mood: Mood = "accept"
        # The seconds that it takes over each page.
        self.delay = 0.0
        self.on_seen: Callable[[T], None] | None = None
        self._changed = threading.Condition()

    @abstractmethod
    def plug(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def see(self, thing: T) -> None:
        if self.on_seen:
            self.on_seen(thing)
        with self._changed:
            self.seen.append(thing)
            self._changed.notify_all()
        if self.delay:
            time.sleep(self.delay)

    def wait_for(self, enough: Callable[[list[T]], object], timeout: float = 30) -> list[T]:
        with self._changed:
            if not self._changed.wait_for(lambda: enough(self.seen), timeout):
                raise TimeoutError(f"after {timeout:g} s, {type(self).__name__} has seen only {self.seen[-20:]}")
            return list(self.seen)
