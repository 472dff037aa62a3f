"""`serve page`: works the outbox, runs the incidents' timers, and stands in for a silent neighbour."""

import logging
import os
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from functools import partial

from msgspec.structs import replace

from dispatchctl.config.kinds import Secret
from dispatchctl.config.model import Config
from dispatchctl.config.zone import Zone
from dispatchctl.dispatch.centre.emergency import overdue_pages
from dispatchctl.dispatch.clock.steps import bound_timers
from dispatchctl.dispatch.clock.storm import tend_digest
from dispatchctl.dispatch.clock.timers import run_timers
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.settling import after_merge, next_want, offer
from dispatchctl.errors import DispatchError
from dispatchctl.failover.takeover import Neighbourhood
from dispatchctl.incident.items import Entry
from dispatchctl.lastresort.side_door import SideDoor
from dispatchctl.paging.recorder import Recorder
from dispatchctl.paging.sender import Sender
from dispatchctl.paging.timekeeper import Timekeeper
from dispatchctl.record import INCIDENT
from dispatchctl.services.lifecycle import Service
from dispatchctl.store import incidents, unsettled
from dispatchctl.store.beats import PagerBeat, pager_file
from dispatchctl.store.bell import Bell
from dispatchctl.store.clock import LeadingClock
from dispatchctl.store.database import UNUSABLE, explain
from dispatchctl.store.lasting import LastingStore

log = logging.getLogger(__name__)

SWEEP_EVERY = 0.25
_BEAT_EVERY = 0.5
_TIMERS_A_TURN = 5
_BLIND_AFTER = 2
_HELD_TOO_LONG_MS = 3000


def _read_secrets(config: Config, but: Collection[Secret] = ()) -> None:
    """A slip in the path of a gateway's secret would silence that gateway, so it counts as an error in the files."""
    for path, secret in config.secrets.items():
        if path[0] in ("gateways", "control_room", "confirmations") and secret not in but:
            secret.read()


class Pager(Service):
    name = "page"

    @staticmethod
    def lesser(config: Config, error: DispatchError) -> Iterator[Config]:
        """With no better copy, a secret that is missing costs only what needs it."""
        yield copy(config)

    def start(self) -> None:
        if not self.config.trouble:
            _read_secrets(self.config)
        state_dir = self.config.state_dir
        self._store = LastingStore(state_dir, self.config.node.name)
        self._store.clock = self._clock = LeadingClock()
        self._bell = Bell(state_dir)
        self._listen_for_bell()
        self.watch(self._bell.socket, self._hear_bell)
        self._rung = False
        self._first: Entry | None = None
        # The lines' threads wake us through this, which is no news of the outbox.
        self._nudge = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self.watch(self._nudge, partial(os.eventfd_read, self._nudge))
        self._recorder = Recorder(self._store)
        self._timekeeper = Timekeeper(self._store, self._clock, self._recorder)
        self._openings, self._read_at = 0, time.monotonic()
        # Why the database cannot be read, although it is open, and when that was last seen.
        self._unreadable = ("", 0.0)
        self._neighbourhood = Neighbourhood(self.config, self._store, self._recorder)
        nudge = partial(os.eventfd_write, self._nudge, 1)
        self._sender = Sender(self.config, self._store, self._recorder, self._neighbourhood.is_ours, nudge)
        try:
            door = SideDoor(state_dir, self._sender.take_emergency)
            self.watch(door.socket, door.answer)
        except OSError as error:
            log.error("no emergency page can reach this service, so the listener will send those itself: %s", error)
        self._beat_file = pager_file(state_dir)
        self._beat: PagerBeat | None = None
        self._sweep_at = self._beat_at = self._storm_at = 0.0
        self._storm_position = -1
        self._more_to_sweep = False
        self._overdue: set[tuple[int, str]] = set()
        # When each incident whose timers were just run may have its next turn, should they still be due.
        self._resting: dict[tuple[int, str], float] = {}

    def _listen_for_bell(self) -> None:
        try:
            self._bell.listen()
        except OSError as error:
            log.error("pages wait for the next sweep, since nothing can wake this service: %s", error)

    @contextmanager
    def _despite_database(self) -> Iterator[None]:
        """Whatever is wrong with the database, the pages that we hold and the emergency pages still go out."""
        try:
            yield
        except UNUSABLE as error:
            self._store.failed(error)
            problem = self._store.problem or str(explain(error, self._store.path))
            if not self._store.problem and problem != self._unreadable[0]:
                log.error("%s", problem)
            self._unreadable, self._more_to_sweep = (problem, time.monotonic()), False

    def _take_up_database(self) -> None:
        """It has been opened, or opened anew after damage or a restore."""
        self._sender.look_again()
        with suppress(*UNUSABLE):
            for zone, subject in self._store.db.execute("SELECT zone, subject FROM unread").fetchall():
                self._recorder.add(partial(lambda desk, key: desk.tx.replay(*key), key=(zone, subject)))
        if self._openings:
            self._neighbourhood.start_anew()
        self._timekeeper.start_anew()
        self._openings = self._store.openings

    def _hear_bell(self) -> None:
        self._first = self._bell.silence()
        self._rung = True

    def reload(self, config: Config) -> None:
        _read_secrets(config, but=self.config.secrets.values())
        self.config = self._neighbourhood.config = config
        self._sender.configure(config)

    def turn(self) -> float:
        first, self._first = self._first, None
        if first and self._openings == self._store.openings and self._sender.start_with(first):
            # Reading the rest now would keep the line's thread from running.
            return 0.001
        self._sender.collect()
        now = time.monotonic()
        sweeping = now >= self._sweep_at or self._more_to_sweep
        if sweeping:
            self._store.tend()
        if self._openings != self._store.openings:
            self._take_up_database()
        # The outbox is read before anything else, since damage elsewhere makes us let go of the database for a while.
        with self._despite_database():
            if self._rung or sweeping:
                self._rung = False
                self._sender.read_outbox()
                self._read_at = now
            self._recorder.flush(self.config, at_once=sweeping)
            if sweeping and self._timekeeper.tend(self.config):
                self._sender.read_outbox()
        wait = self._sender.send()
        if sweeping:
            self._sweep_at = now + SWEEP_EVERY
            with self._despite_database():
                self._more_to_sweep = self._sweep(now)
        if not self._recorder.problem and self._more_to_sweep:
            # Not at once: the listener needs a gap in which to take the write lock.
            return 0.001
        return min(wait, self._recorder.due_in, self._sweep_at - time.monotonic())

    def _sweep(self, now: float) -> bool:
        """Find the work that rings no bell: timers, a silent neighbour, and vehicles or members that have come free.

        Returns whether there is more of it to do.
        """
        problem, seen_at = self._unreadable
        beat = self._sender.beat()
        beat = replace(beat, store_problem=self._store.problem or beat.store_problem or problem * (now - seen_at < 3))
        beat = replace(beat, blind=bool(beat.store_problem) and now - self._read_at > _BLIND_AFTER)
        if now >= self._beat_at or (self._beat and beat.reaches != self._beat.reaches):
            self._beat_at, self._beat = now + _BEAT_EVERY, beat
            self._beat_file.write(beat)
            self._sender.expire()
        if self.config.neighbours:
            if self._neighbourhood.listen():
                self._sender.look_again()
                self._bell.ring()
            self._neighbourhood.act(self._sender.stranded(), beat.can_page)
        if self._recorder.problem:
            self._page_overdue()
        else:
            self._overdue.clear()
        # Timers judge by the journal, so they wait until it holds all that the lines have done.
        return not self._recorder.behind and (self._settle_merged() or self._run_timers(now) or self._tend_waiting(now))

    def _page_overdue(self) -> None:
        """Releasing an alarm that is held for a dispatcher takes a write, so without one it goes as an emergency page."""
        now = self._store.clock()
        for zone, number, node, opened_at in list(incidents.due(self._store.db, now - _HELD_TOO_LONG_MS)):
            if (
                (zone, number) not in self._overdue
                and zone in self.config.zones
                and self._neighbourhood.runs(zone, node, opened_at)
            ):
                self._overdue.add((zone, number))
                if incident := self._store.tables.incident(zone, number):
                    self._sender.take_emergency(overdue_pages(self.config, incident, now))

    def _settle_merged(self) -> bool:
        """Reconcile the incidents that a merge has changed. One that the neighbour runs by now is its to settle."""
        runs, us = self._neighbourhood.runs, self.config.node.name
        listed = unsettled.listed(self._store.db)
        due = [
            (zone, number, ours) for zone, number, node, at in listed if (ours := runs(zone, node, at)) or node != us
        ]
        for zone, number, ours in due[:_TIMERS_A_TURN]:
            # These are two writes, so that a fault of our own in the first does not leave it on the list for ever.
            if ours:
                self._recorder.add(partial(bound_timers, subjects=[(zone, INCIDENT + number)]))
                self._recorder.add(partial(after_merge, zone=zone, number=number))
            self._recorder.add(partial(_strike_off, zone=zone, number=number, settled=ours))
        return bool(due)

    def _run_timers(self, now: float) -> bool:
        self._resting = {key: until for key, until in self._resting.items() if until > now}
        due = [
            (zone, number)
            for zone, number, node, opened_at in incidents.due(self._store.db, self._store.clock())
            if (zone, number) not in self._resting and self._neighbourhood.runs(zone, node, opened_at)
        ]
        for key in due[:_TIMERS_A_TURN]:
            if not self._recorder.attempt(self.config, "timer", partial(_run_timers_of, key=key)):
                return False
            self._resting[key] = now + SWEEP_EVERY
        return len(due) > _TIMERS_A_TURN

    def _tend_waiting(self, now: float) -> bool:
        position = self._store.position()
        if position == self._storm_position and now < self._storm_at:
            return False
        self._storm_position, self._storm_at = position, now + 2
        more = []

        def tend(desk: Desk, zone: Zone) -> None:
            more.append(tend_digest(desk, zone))

        for zone in filter(self._neighbourhood.serves, self.config.zones.values()):
            # The look needs no write lock, and in a storm it nearly always finds nothing.
            if next_want(self.config, self._store.tables, zone, self._store.clock()):
                more.append(self._recorder.attempt(self.config, "timer", partial(offer, zone=zone)))
            if incidents.any_waiting(self._store.db, zone.code):
                self._recorder.attempt(self.config, "timer", partial(tend, zone=zone))
        return any(more) and self._store.position() != position

    def stop(self) -> None:
        self._sender.stop()
        deadline = time.monotonic() + 3
        while self._recorder.behind and time.monotonic() < deadline:
            self._recorder.flush(self.config, at_once=True)
            time.sleep(0.01 if self._recorder.problem else 0)
        if lost := self._recorder.unrecorded():
            log.error(
                "%d items may be sent again, as their results are not stored: %s",
                len(lost),
                self._recorder.problem or "no time was left",
            )


def _run_timers_of(desk: Desk, key: tuple[int, str]) -> None:
    if incident := desk.tables.incident(*key):
        run_timers(desk, incident)


def _strike_off(desk: Desk, zone: int, number: str, *, settled: bool) -> None:
    incident = desk.tables.incident(zone, number)
    if settled or not incident or incident.node != desk.config.node.name:
        unsettled.remove(desk.db, zone, number)
