"""Where every message from 112 is stored, whether it came by TCP, by HTTP or in the spool.

Messages pass one at a time, and the sender hears `received` only after the commit. Most of this file is about a database
that fails:

- A message that cannot be stored goes to the `Keeper`, which sends emergency pages for it and keeps it. The sender hears
  `failed`, with what we did.
- A write that succeeds is not enough. With a damaged file, the pager service may be unable to read what we write, and
  we then treat the message as not stored.
- `tend` notices when the database works again, and journals the kept messages. If a new message about the same incident
  comes first, the kept ones are journalled before it.
"""

import logging
import threading
import time
from collections import Counter, defaultdict

from dispatchctl.cad.framing import Frame
from dispatchctl.cad.writing import confirmation
from dispatchctl.config.model import Config
from dispatchctl.dispatch.centre.receiving import as_repeat, not_stored, receive
from dispatchctl.dispatch.outcome import Outcome
from dispatchctl.incident.model import NO_ZONE
from dispatchctl.lastresort.keeper import Keeper
from dispatchctl.store import roster, sites
from dispatchctl.store.beats import live_neighbour, live_pager
from dispatchctl.store.database import CHECKPOINT_PAGES, LOCK_WAIT, UNUSABLE, StoreError, explain
from dispatchctl.store.lasting import LastingStore
from dispatchctl.store.log_events import FaultSeen
from dispatchctl.store.records import NODE
from dispatchctl.turnout.times import local, system_clock

log = logging.getLogger(__name__)

_CATCH_UP = 20
_LEVELS = {"received": logging.INFO, "rejected": logging.WARNING, "failed": logging.ERROR}


class Intake:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.store = LastingStore(config.state_dir, config.node.name)
        self.keeper = Keeper(config)
        self.answered: Counter[str] = Counter()
        self.last_message: int | None = None
        self.problem = self.store.problem
        self._lock = threading.Lock()
        self._openings = 0
        self._works_since = time.monotonic()
        # A spool file is read again until all its messages are stored. For each such file, these are the messages that
        # the keeper has journalled meanwhile, and that must not count as a resend by 112.
        self._done_with: defaultdict[str, set[bytes]] = defaultdict(set)

    def take(self, frame: Frame, sender: str) -> Outcome:
        if not self._lock.acquire(timeout=LOCK_WAIT + 1):
            outcome = not_stored(frame, StoreError("the database is too slow"))
        else:
            try:
                outcome = self._receive(frame, sender)
                self.problem = "" if outcome.stored else outcome.reason
                if not (outcome.stored or self.keeper.holds(frame) or self._is_unread()):
                    outcome = as_repeat(self.store, frame) or outcome
            except Exception:
                log.exception("a message from %s could not be taken", sender)
                outcome = Outcome(
                    status="failed", reason="a fault in our software; the message is not stored", stored=False
                )
            finally:
                self._lock.release()
        self.answered[outcome.status] += 1
        if not outcome.stored:
            self.problem = outcome.reason
            self._works_since = time.monotonic()
            self.keeper.config = self.config
            outcome.reason += f"; {self.keeper.take(frame, sender)}"
        if not outcome.self_test:
            self.last_message = system_clock()
        details = [outcome.reason or outcome.event_type or "", "repeat" * outcome.repeat]
        details += [f"repaired: {repair}" for repair in outcome.repairs]
        told = "; ".join(filter(None, details))
        log.log(_LEVELS[outcome.status], "%s %s from %s: %s", outcome.incident or "-", outcome.status, sender, told)
        return outcome

    def _receive(self, frame: Frame, sender: str) -> Outcome:
        is_spooled = sender.startswith("spool ")
        try:
            if self.problem or self.keeper.count:
                self._require_pager_sees()
                self.store.tend()
                # Kept messages about the same incident go first, or this one, if it corrects them, would seem a new alarm.
                # A spool file that is only being retried does not wait for the lock, since other files wait behind it.
                self._journal_kept(0 if is_spooled and self.keeper.holds(frame) else LOCK_WAIT, about=frame)
        except StoreError as error:
            return not_stored(frame, error)
        if is_spooled and frame.raw in self._done_with.get(sender, ()):
            return Outcome(repeat=True)
        outcome = receive(self.config, self.store, frame, sender)
        if outcome.stored and self.store.is_replaced():
            return not_stored(frame, StoreError("the database is being replaced"))
        return outcome

    def _is_unread(self) -> bool:
        """Whether no pager service reads this database, so that finding a message in it proves no page."""
        pager = live_pager(self.config.state_dir)
        return not pager or pager.blind or self.store.is_replaced()

    def _require_pager_sees(self) -> None:
        """Fail if the pager service cannot read the database. In a damaged file, our own writes may still succeed."""
        if (pager := live_pager(self.config.state_dir)) and pager.blind:
            raise StoreError(pager.store_problem)

    def _journal_kept(self, wait: float, about: Frame | None = None) -> None:
        self.keeper.config = self.config
        for kept in self.keeper.journal(self.store, wait=wait, about=about):
            if kept.sender.startswith("spool "):
                self._done_with[kept.sender].add(kept.raw)

    def forget(self, sender: str) -> None:
        """A file has left the spool, so one of the same name and contents is a resend."""
        self._done_with.pop(sender, None)

    def _awaits_neighbour(self) -> bool:
        """Whether kept messages should wait for the neighbour's journal.

        After our `failed`, 112 may have sent the same message to the neighbour. Deciding it here before we know of that
        would call out a second crew.
        """
        config = self.config
        beats = (live_neighbour(config.state_dir, name, it.takeover_after) for name, it in config.neighbours.items())
        return time.monotonic() - self._works_since < _CATCH_UP and any(beat and not beat.caught_up for beat in beats)

    def reply(self, outcome: Outcome) -> bytes:
        line = confirmation(
            seqno=outcome.incident or "",
            servicename=outcome.service_name,
            resourcename=outcome.resource_name,
            status=outcome.status,
            node=self.config.node.name,
            time=local(system_clock()),
            reason=outcome.reason,
            template=self.config.node.confirmations.confirmation,
        )
        return f"{line}\n".encode()

    def tend(self) -> None:
        """Load what the next alarm will need, and recover from a fault of the database.

        The service's loop calls this between two feeds of the watchdog. It waits for the same lock as a message, so
        systemd restarts a listener in which a message is stuck.
        """
        self.keeper.tend()
        if not self._lock.acquire(timeout=60):
            raise RuntimeError("a message has been stuck for a minute")
        try:
            self._tend_store()
        except UNUSABLE as error:
            self.store.failed(error)
            self.problem = self.store.problem or str(explain(error, self.store.path))
        finally:
            self._lock.release()

    def _tend_store(self) -> None:
        self.store.tend()
        if self._openings != self.store.openings:
            # A checkpoint in our commit would delay a first page, so our threshold is above that of the other services,
            # which then checkpoint first. The margin is small, because in a burst only our own checkpoint can empty the
            # log, and until it does the others repeat theirs at every commit.
            self.store.db.wal_autocheckpoint(CHECKPOINT_PAGES + 100)
            self._openings = self.store.openings
        for code in self.config.zones:
            roster.by_station(self.store.tables, code, self.config.renames[code].stations)
            sites.sites_of(self.store.tables, code, self.config.sites[code])
        self._require_pager_sees()
        # A trial write finds out whether the fault is over. We cannot wait for the next message to show that, since 112
        # may send none until we report level 0.
        if self.problem:
            with self.store.transaction("listen", wait=0.05) as tx:
                tx.record(NO_ZONE, NODE, FaultSeen("storing messages"))
            self.problem, self._works_since = "", time.monotonic()
        if self.keeper.count and not self._awaits_neighbour():
            self._journal_kept(0.05)
