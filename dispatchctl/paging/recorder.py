"""Writing down what the lines have done. While the database is locked or full, sending goes on and this keeps it."""

import logging
import time
from collections import deque
from collections.abc import Callable
from itertools import islice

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
_YIELD_FOR = 0.02


class Recorder:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._writes: deque[tuple[Callable[[Desk], object], tuple[str, ...]]] = deque()
        self._retry_at = self._behind_since = 0.0
        self._singly = False
        self.problem = ""

    def add(self, write: Callable[[Desk], object], *item_ids: str) -> None:
        if not self._writes:
            self._behind_since = time.monotonic()
        self._writes.append((write, item_ids))

    @property
    def behind(self) -> bool:
        return bool(self._writes)

    def unrecorded(self) -> set[str]:
        """The items of which the database does not tell the latest."""
        return {item_id for _, ids in self._writes for item_id in ids}

    def attempt(self, config: Config, actor: str, write: Callable[[Desk], object], *, yielding: bool = False) -> bool:
        """Returns whether it is done with: stored, or dropped because our own code failed on it."""
        if time.monotonic() < self._retry_at:
            return False
        try:
            with working(config, self._store, actor, wait=0 if self.problem or yielding else _WAIT) as desk:
                write(desk)
        except StoreError as error:
            if yielding:
                return False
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
        if not self._writes:
            return
        batch = [write for write, _ in islice(self._writes, 1 if self._singly else _WRITES_A_TURN)]

        def write_all(desk: Desk) -> None:
            # Should one of them fail, the others get their own transactions.
            self._singly = len(batch) > 1
            for write in batch:
                desk.tx.actor = "page"
                write(desk)
            self._singly = False

        # In a burst the listener goes first, and a few results share one commit.
        yielding = len(self._writes) < _WRITES_A_TURN and time.monotonic() - self._behind_since < _YIELD_FOR
        if self.attempt(config, "page", write_all, yielding=yielding) and not self._singly:
            for _ in batch:
                self._writes.popleft()
