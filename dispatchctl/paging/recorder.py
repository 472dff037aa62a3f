"""Writing down what the lines have done. While the database is locked or full, sending goes on and this keeps it."""

import logging
import time
from collections import deque
from collections.abc import Callable
from itertools import islice

from dispatchctl.config.model import Config
from dispatchctl.dispatch.desk import Desk, working
from dispatchctl.incident.model import NO_ZONE
from dispatchctl.store.database import LOCK_WAIT, StoreError, is_locked
from dispatchctl.store.journal import Store
from dispatchctl.store.log_events import FaultSeen
from dispatchctl.store.records import NODE

log = logging.getLogger(__name__)

_WAIT = 0.25
_RETRY_AFTER = 0.25
# A retry must hardly hold up the lines, but without any wait it would seldom get in between a busy listener's commits.
_RETRY_WAIT = 0.02
_WRITES_A_COMMIT = 25
# A fast gateway would keep the write lock from the listener with a commit for each page. Results that come this soon
# after a commit share the next, and a crash repeats their pages.
_GATHER = 0.025
# However far behind we are, the listener needs a gap in which to take the lock.
_GAP = 0.001

Write = Callable[[Desk], object]


def _note_fault(desk: Desk) -> None:
    desk.tx.record(NO_ZONE, NODE, FaultSeen("recording pages"))


class Recorder:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._writes: deque[tuple[Write, tuple[str, ...]]] = deque()
        self._retry_at = self._flush_at = 0.0
        # How many writes are to go one by one.
        self._singly = 0
        # Why the last write failed, from when on that is a fault, and the fault that the log has been told of.
        self.problem, self._fault_at, self._logged = "", 0.0, ""

    @property
    def fault(self) -> str:
        """The problem, unless it is a lock that may still pass. A fault changes the outage level and starts a takeover."""
        return self.problem if self._retry_at - _RETRY_AFTER >= self._fault_at else ""

    def _failed(self, error: StoreError) -> None:
        now = time.monotonic()
        if not is_locked(error.__cause__):
            self._fault_at = 0
        elif not self.problem:
            self._fault_at = now - _WAIT + LOCK_WAIT
        self.problem, self._retry_at = str(error), now + _RETRY_AFTER
        if self.fault not in ("", self._logged):
            log.error("%s", error)
            self._logged = self.fault

    def add(self, write: Write, *item_ids: str) -> None:
        self._writes.append((write, item_ids))

    @property
    def behind(self) -> bool:
        return bool(self._writes)

    @property
    def far_behind(self) -> bool:
        """Whether more sending should wait for us, since a crash repeats the pages that we have not recorded."""
        return len(self._writes) >= _WRITES_A_COMMIT and not self.problem

    def unrecorded(self) -> set[str]:
        """The items of which the database does not tell the latest."""
        return {item_id for _, ids in self._writes for item_id in ids}

    def attempt(self, config: Config, actor: str, *writes: Write) -> bool:
        """One transaction. Returns whether it is done with: stored, or dropped because our own code failed on it."""
        if time.monotonic() < self._retry_at:
            return False
        try:
            with working(config, self._store, actor, wait=_RETRY_WAIT if self.problem else _WAIT) as desk:
                for write in writes:
                    # A member's text is recorded in their name, and what follows it is not.
                    desk.tx.actor = actor
                    write(own := Desk(config, desk.tx))
                    own.finish()
                    desk.tables.flush()
        except StoreError as error:
            self._failed(error)
            return False
        except Exception:
            if len(writes) > 1:
                # The one at fault must not take the others with it.
                self._singly = len(writes)
                return False
            log.exception("a fault in our software")
            return True
        # A transaction that had nothing to write proves nothing about a full disk.
        if desk.tx.written or not self.fault:
            self.problem = self._logged = ""
        return True

    @property
    def due_in(self) -> float:
        """Seconds until what is kept should be written."""
        return max(self._retry_at, self._flush_at) - time.monotonic() if self._writes else float("inf")

    def flush(self, config: Config, *, at_once: bool = False) -> None:
        if self.problem and not self._writes:
            self.attempt(config, "page", *[_note_fault] if self.fault else [])
        if not self._writes or (time.monotonic() < self._flush_at and not at_once):
            return
        batch = [write for write, _ in islice(self._writes, 1 if self._singly else _WRITES_A_COMMIT)]
        if self.attempt(config, "page", *batch):
            for _ in batch:
                self._writes.popleft()
            self._singly = max(0, self._singly - 1)
            self._flush_at = time.monotonic() + (_GAP if self._writes else _GATHER)
