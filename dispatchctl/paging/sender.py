"""Moving the outbox's unsent items onto the lines."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from dispatchctl.config.model import Config
from dispatchctl.dispatch import delivery
from dispatchctl.dispatch.centre.emergency import EmergencyPage
from dispatchctl.dispatch.notices import as_sent
from dispatchctl.dispatch.particulars import particulars_of
from dispatchctl.dispatch.tokens import page_link
from dispatchctl.gateways import base
from dispatchctl.incident.items import Entry, Progress
from dispatchctl.incident.model import seqno_of
from dispatchctl.lastresort.side_door import Results as EmergencyResults
from dispatchctl.paging.condition import RETRY_EVERY
from dispatchctl.paging.lanes import Lanes, Route, Ticket
from dispatchctl.paging.line import Line
from dispatchctl.paging.recorder import Recorder
from dispatchctl.paging.results import UNSTORED, Results
from dispatchctl.paging.switchboard import CONTROL_ROOM, FORWARD, OUTLET, Switchboard
from dispatchctl.record import INCIDENT
from dispatchctl.store import outbox
from dispatchctl.store.beats import PagerBeat
from dispatchctl.store.database import UNUSABLE
from dispatchctl.store.journal import Store
from dispatchctl.turnout.times import after


class Sender:
    def __init__(
        self,
        config: Config,
        store: Store,
        recorder: Recorder,
        is_ours: Callable[[Entry], bool],
        wake: Callable[[], None],
    ) -> None:
        self._store = store
        self._recorder = recorder
        self._is_ours = is_ours
        self._lanes = Lanes()
        self._lines = Switchboard(wake)
        self._results = Results(self._lanes, recorder)
        self._seen = -1
        self._just_read: dict[str, Entry] = {}
        self.configure(config)

    def configure(self, config: Config) -> None:
        """A line whose settings have not changed carries on undisturbed."""
        self._config = config
        self._routes: dict[tuple[object, ...], Route] = {}
        self._lines.configure(config)
        self._lanes.kinds = {name: it.address for name, it in config.node.gateways.items()}
        self._want_particulars = {name for name, it in config.node.gateways.items() if it.wants_particulars}
        self.look_again()

    def look_again(self) -> None:
        """Read the whole outbox anew: routes, or whose items they are, have changed."""
        self._seen = -1

    def _route(self, entry: Entry) -> Route:
        item, config = entry.item, self._config
        if item.kind == "forward":
            return [[self._lines.open(FORWARD + item.recipient).name]]
        if item.kind == "outlet":
            return [[OUTLET + item.recipient]] if item.recipient in config.node.outlets else []
        if item.kind == "control_room":
            return [[CONTROL_ROOM + url]] if (url := config.control_room(entry.zone)) else []
        zone, kinds, gateways = item.route or entry.zone, item.contact.kinds, config.node.gateways
        if (key := (item.via, zone, kinds)) not in self._routes:
            steps = [[item.via]] if item.via else config.route(zone)
            self._routes[key] = [
                [it for it in step if it in gateways and gateways[it].address in kinds] for step in steps
            ]
        return self._routes[key]

    def read_outbox(self) -> None:
        if entries := outbox.pending(self._store.db, self._seen):
            self._seen = entries[-1].changed
            self._admit(entries)

    def start_with(self, first: Entry) -> bool:
        """Send an item from the bell, ahead of the outbox. Only while all is quiet, since then it is the next anyway."""
        if self._lanes.tickets or not 0 <= self._seen < first.changed or not self._is_ours(first):
            return False
        ticket = Ticket(first, self._route(first), now := time.monotonic())
        line = next((self._lines[name] for name in ticket.targets(self._lanes.usable)), None)
        # A line that takes one page at a time has to see all of them first, to choose the order.
        if not line or line.at_once == 1 or not line.is_clear or self._expired(ticket):
            return False
        if ticket.id in self._results.emergency or ticket.id in self._recorder.unrecorded():
            return False
        ticket.flying.add(line.name)
        self._lanes.tickets[ticket.id] = ticket
        line.submit(ticket, self._page(line, first), now)
        return True

    def take_emergency(self, pages: list[EmergencyPage]) -> EmergencyResults:
        """Send pages that are not in the outbox. One that we have had before only has its result returned."""
        now, node = self._store.clock(), self._config.node.name
        for page in (
            it for it in pages if it.item.id not in self._results.emergency and it.item.id not in self._lanes.tickets
        ):
            # The caller's clock may differ from ours after a step, so its time runs from now.
            zone = self._config.zones.get(page.zone)
            item = replace(
                page.item, expires_at=after(now, zone.expire_after) if zone and page.item.expires_at else None
            )
            entry = Entry(item, page.zone, INCIDENT + page.seqno, now, "pending", node, Progress(node), UNSTORED)
            self._results.place(Ticket(entry, self._route(entry), time.monotonic()))
        return {
            it.item.id: self._results.emergency[it.item.id] for it in pages if it.item.id in self._results.emergency
        }

    def _admit(self, entries: list[Entry]) -> None:
        self._just_read = {it.item.id: it for it in entries}
        unrecorded, now = self._recorder.unrecorded(), time.monotonic()
        admitted: list[Ticket] = []
        for entry in entries:
            ticket = self._lanes.tickets.get(entry.item.id)
            if entry.item.id in unrecorded and not ticket:
                continue
            if gateway := self._results.emergency.pop(entry.item.id, ""):
                # It went out just before its message was journalled.
                self._recorder.add(partial(delivery.accepted, item_id=entry.item.id, gateway=gateway), entry.item.id)
                continue
            if ticket:
                # Even when it is no longer ours, or it would be handed over again and again.
                ticket.entry = entry
            if not self._is_ours(entry):
                continue
            ticket = ticket or Ticket(entry, (), now)
            ticket.route = self._route(entry)
            for label in entry.progress.refused:
                node, _, name = label.partition("/")
                if node == self._config.node.name:
                    ticket.refused.add(name)
            ticket.accepted -= ticket.refused
            admitted.append(ticket)
        new = [ticket for ticket in admitted if ticket.id not in self._lanes.tickets]
        self._lanes.put_leaders_first(new)
        for ticket in admitted:
            self._results.place(ticket)
        # An address that is left alone for longer and longer must not keep a new page waiting.
        for name, line in self._lines.items():
            for ticket in new if line.resting else ():
                if (address := self._lanes.address(name, ticket)) in line.resting:
                    line.resting[address] = min(line.resting[address], now + RETRY_EVERY)

    def _expired(self, ticket: Ticket) -> bool:
        return (ticket.entry.item.expires_at or float("inf")) <= self._store.clock()

    def expire(self) -> None:
        by_subject: dict[tuple[int, str], list[Ticket]] = {}
        for ticket in self._lanes.tickets.values():
            if self._expired(ticket) and not ticket.flying:
                by_subject.setdefault((ticket.entry.zone, ticket.entry.subject), []).append(ticket)
        for tickets in by_subject.values():
            self._results.give_up(tickets, "it waited too long")

    def _still_wanted(self, ticket: Ticket) -> bool:
        """The last look before sending: it may have been withdrawn, or sent by the neighbour."""
        # A database that cannot be read has withdrawn nothing.
        with suppress(*UNUSABLE):
            if ticket.entry.changed != UNSTORED:
                # A database that lacks the item has been restored, which does not make the alarm go away.
                entry = self._just_read.get(ticket.id) or outbox.entry(self._store.db, ticket.id) or ticket.entry
                if not (entry.state == "pending" or (entry.sent and (ticket.accepted or ticket.is_unrecorded_bounce))):
                    return False
                if not self._expired(ticket):
                    return self._is_ours(entry)
        if is_expired := self._expired(ticket):
            self.expire()
        return not is_expired

    def collect(self) -> None:
        """Take in what the lines have reported, and give way where one is overdue."""
        now = time.monotonic()
        for line, report in self._lines.reports():
            self._results.take(line, report, now)
        self._results.tend(now)
        for line in self._lines.retired():
            self._results.judge(line, now)
        for line in self._lines.every():
            self._results.give_way(line, now)

    def send(self) -> float:
        """Give each line with room its next items. Returns the seconds until a line needs looking at again."""
        now, wait = time.monotonic(), float("inf")
        self._lanes.set_usable(frozenset(name for name, line in self._lines.items() if line.condition.usable(now)))
        for line in self._lines.values():
            self._fill(line, now)
            # Only now is it known whether the line has other recipients to try.
            if self._results.judge(line, now):
                wait = 0
            due = [*(job.patience_ends for job in line.jobs if not job.given_way), *line.resting.values()]
            due += [*line.cooling.values(), *[line.condition.paused_until] * (line.condition.paused_until > now)]
            if line.condition.retry_at > now:
                due.append(line.condition.retry_at)
            wait = min(wait, min(due, default=wait + now) - now)
        self._just_read = {}
        return wait

    def _fill(self, line: Line, now: float) -> None:
        name, condition = line.name, line.condition
        line.resting = {address: until for address, until in line.resting.items() if until > now}
        line.cooling = {address: until for address, until in line.cooling.items() if until > now}
        width = condition.width(line.at_once, now)
        if len(line.jobs) >= width or now < condition.retry_at:
            return
        # One recipient's pages go one after the other, so that they arrive in order.
        busy = {*line.resting, *line.cooling, *(no.address for no in line.blame.open)}
        detours = (job for it in self._lines.values() for job in it.jobs if name in job.ticket.shunned)
        under_way = (*self._lines.jobs_of(name), *(job for job in detours if not job.given_way))
        busy.update(self._lanes.address(name, job.ticket) for job in under_way)
        # A quarter of the line is kept for urgent pages.
        shared, is_paused = max(1, width * 3 // 4), now < condition.paused_until
        while len(line.jobs) < width:
            only_urgent = is_paused or len(line.jobs) >= shared or (line.at_once > 1 and self._recorder.far_behind)
            least_tried = condition.wants_another_item and not is_paused
            ticket = self._lanes.take(
                name, self._still_wanted, least_tried=least_tried, busy=busy, only_urgent=only_urgent
            )
            if not ticket:
                return
            ticket.flying.add(name)
            busy.add(self._lanes.address(name, ticket))
            line.submit(ticket, self._page(line, ticket.entry), now)

    def _page(self, line: Line, entry: Entry) -> base.Page:
        item, seqno = entry.item, seqno_of(entry.incident)
        if item.kind != "page":
            return base.Page(item.id, seqno, item.recipient, item.text, item.priority)
        settings = self._config.node.gateways[line.name]
        wanted = settings.links and item.role == "crew"
        link = page_link(self._config, entry.zone, item.recipient, self._store.clock()) if wanted else ""
        # The link never crowds out the address.
        link = f" {link}" if link and settings.longest_text - len(link) > 80 else ""
        to, text = as_sent(self._config, line.name, item, len(link))
        particulars = base.Particulars()
        if line.name in self._want_particulars:
            particulars = particulars_of(item, entry.queued_at, settings)
            # Without the database the page still has its text.
            with suppress(*UNUSABLE, ValueError):
                if entry.incident and (incident := self._store.tables.incident(entry.zone, entry.incident)):
                    particulars = particulars_of(item, entry.queued_at, settings, incident)
        followed = line.at_once == 1 and self._lanes.has_more(line.name)
        return base.Page(item.id, seqno, to, text + link, item.priority, particulars, followed)

    def stranded(self) -> list[Entry]:
        """The unsent pages that no gateway here can carry at present."""
        if all(line.condition.works is not False for name, line in self._lines.items() if " " not in name):
            return []
        return [
            ticket.entry
            for ticket in self._lanes.tickets.values()
            if ticket.entry.item.kind == "page"
            and ticket.entry.changed != UNSTORED
            and not ticket.accepted
            and not any(line in self._lanes.usable for line in ticket.lines_left)
        ]

    def beat(self) -> PagerBeat:
        return self._lines.beat(self._recorder.fault)

    def stop(self) -> None:
        """Let what is on the lines finish, so that a restart repeats nothing."""
        self._lines.stop()
        self.collect()
