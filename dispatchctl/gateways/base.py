"""The one interface behind which every paging protocol sits."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from msgspec import Struct

# Called with every byte that crosses the line: ">" for ours, "<" for theirs. Secrets are masked first.
Trace = Callable[[Literal[">", "<"], bytes], None]


class Page(Struct, frozen=True):
    id: str
    incident: str
    to: str
    text: str
    priority: Literal["urgent", "normal", "low"]


class Unavailable(Exception):
    """A passing fault of the gateway or its line. The page is worth trying again."""


class Refused(Exception):
    """The gateway works, but will never take this page: no such pager, for instance."""


class Delivered(Struct, frozen=True):
    page: str
    detail: str = ""


class Undelivered(Struct, frozen=True):
    """A page that was accepted has failed after all."""

    page: str
    reason: str


class TextReceived(Struct, frozen=True):
    """A text from a phone number or an ISSI, whichever kind of address the gateway sends to."""

    sender: str
    text: str
    # When the network took it, for a text that lay in the device while we were not reading.
    left_at: int | None = None


class StatusReceived(Struct, frozen=True):
    """A radio's status message."""

    sender: str
    status: int


Incoming = Delivered | Undelivered | TextReceived | StatusReceived


class Gateway(ABC):
    """Used by one thread. Opens its line when first needed and again after any fault.

    Each `deadline` is a `time.monotonic()` value by which the call returns or raises.
    """

    trace: Trace | None = None
    # For what has to outlast the process.
    state_dir: Path | None = None
    # Seconds between calls of `poll` while idle, or None where nothing ever comes in.
    poll_every: float | None = None

    @abstractmethod
    def send(self, page: Page, deadline: float) -> None:
        """Return once the gateway has accepted the page. Raises Unavailable or Refused."""

    @abstractmethod
    def check(self, deadline: float) -> None:
        """Show that the gateway is there, without waking anyone. Raises Unavailable."""

    def poll(self, deadline: float) -> list[Incoming]:
        """What has come in since the last call. Returns at once when that is nothing. Raises Unavailable."""
        return []

    @abstractmethod
    def close(self) -> None: ...
