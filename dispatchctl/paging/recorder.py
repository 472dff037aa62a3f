"""Writing down what the lines have done. While the database is locked or full, sending goes on and this keeps it."""

import logging
import time
from collections import deque
from collections.abc import Callable

from dispatchctl.config.model import Config
from dispatchctl.dispatch.desk import Desk, working
from dispatchctl.store.database import StoreError
from dispatchctl.store.journal import Store
from dispatchctl.store.log_events import FaultSeen
from dispatchctl.store.records import NODE
from dispatchctl.turnout.incident import NO_ZONE

log = logging.getLogger(__name__)

_WAIT = 0.25
_RETRY_AFTER = 0.25
_WRITES_A_TURN = 10


class Recorder:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._writes: deque[tuple[Callable[[Desk], object], tuple[str, ...]]] = deque()
        self._retry_at = 0.0
        self.problem = ""

    def add(self, write: Callable[[Desk], object], *item_ids: str) -> None:
        self._writes.append((write, item_ids))

    @property
    def behind(self) -> bool:
        return bool(self._writes)

    def unrecorded(self) -> set[str]:
        """The items of which the database does not tell the latest."""
        return {item_id for _, ids in self._writes for item_id in ids}

    def attempt(self, config: Config, actor: str, write: Callable[[Desk], object]) -> bool:
        """Returns whether it is done with: stored, or dropped because our own code failed on it."""
        if time.monotonic() < self._retry_at:
            return False
        try:
            with working(config, self._store, actor, wait=0 if self.problem else _WAIT) as desk:
                write(desk)
        except StoreError as error:
            if str(error) != self.problem:
                log.error("%s", error)
            self.problem, self._retry_at = str(error), time.monotonic() + _RETRY_AFTER
            return False
        except Exception:
            log.exception("a fault in our software")
            return True
        # A transaction that had nothing to write proves nothing about a full disk.
        if desk.tx.written:
            self.problem = ""
        return True

    def flush(self, config: Config) -> None:
        if self.problem and not self._writes:
            self.attempt(config, "page", lambda desk: desk.tx.record(NO_ZONE, NODE, FaultSeen("recording pages")))
        for _ in range(_WRITES_A_TURN):
            if not self._writes or not self.attempt(config, "page", self._writes[0][0]):
                return
            self._writes.popleft()
