"""What happens to an incident's vehicles and their crews."""

from copy import copy

from msgspec.structs import replace

from dispatchctl.store.incident_events import IncidentEvent, reopen
from dispatchctl.store.records import Record
from dispatchctl.store.tables import Tables
from dispatchctl.turnout.incident import FREEING, Answer, Incident, Order, Seat, StatusCode, Unit
from dispatchctl.turnout.times import spoken


def _own_copy(unit: Unit) -> Unit:
    return replace(unit, seats=[copy(seat) for seat in unit.seats], steps=[*unit.steps], statuses={**unit.statuses})


def _crews(units: list[Unit]) -> str:
    return "; ".join(f"{unit.key}: {_seats(unit.seats)}" if unit.seats else unit.key for unit in units)


def _seats(seats: list[Seat]) -> str:
    return ", ".join(f"{'spare ' * seat.spare}{seat.qualification} {seat.member or 'EMPTY'}" for seat in seats)


def _mark_called(tables: Tables, record: Record, members: list[str]) -> None:
    # This row is shared between subjects. Keeping the latest time makes the order of records irrelevant to it.
    tables.db.executemany(
        "INSERT INTO last_called VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET at = max(at, excluded.at)",
        [(record.zone, member, record.at) for member in members],
    )


class Proposed(IncidentEvent):
    kind = "proposed"
    units: list[Unit]

    def change(self, incident: Incident, record: Record) -> None:
        incident.proposal = [_own_copy(unit) for unit in self.units]

    def describe(self) -> str:
        return f"proposed {_crews(self.units) or 'no vehicle'}"


class Alarmed(IncidentEvent, kw_only=True):
    """The turnout that was chosen for some orders."""

    kind = "alarmed"
    orders: list[Order] = []
    units: list[Unit] = []
    reasons: list[str] = []
    # A dispatcher's or commander's own reason.
    text: str = ""
    fail_at: int | None = None
    close_at: int | None = None

    def apply(self, tables: Tables, record: Record) -> None:
        super().apply(tables, record)
        _mark_called(tables, record, [member for unit in self.units for member in unit.members])

    def change(self, incident: Incident, record: Record) -> None:
        reopen(incident, record)
        sent = {order.id for order in self.orders}
        incident.orders = [order for order in incident.orders if order.id not in sent]
        incident.orders += [replace(order, held="", release_at=None) for order in self.orders]
        incident.close_at = self.close_at or incident.close_at
        if not incident.held_orders:
            incident.proposal = []
        for station in {order.station for order in self.orders}:
            for request in incident.unconfirmed(station):
                request.needs = "crew"
                if not request.status and not request.reached and self.fail_at:
                    request.fail_at = request.fail_at or max(self.fail_at, request.ack_by or 0)
        for unit in map(_own_copy, self.units):
            unit.alarmed_at = record.at
            twin = incident.unit(unit.key)
            if twin is None or twin.freed:
                incident.units.append(unit)
                continue
            # Both nodes alarmed it. Everyone who was paged may turn up, so everyone is booked.
            incident.doubled.append(unit.key)
            twin.seats += [replace(it, spare=True) for it in unit.seats if it.member not in ("", *twin.members)]

    def describe(self) -> str:
        return "; ".join(filter(None, [_crews(self.units) or "no vehicle", *self.reasons, self.text]))


class Seated(IncidentEvent, kw_only=True):
    """A unit's seats as they are from now on."""

    kind = "seated"
    unit: str
    seats: list[Seat]
    reason: str
    text: str = ""
    # Members who are newly paged, and members who are not to be chosen again.
    called: list[str] = []
    passed: list[str] = []

    def apply(self, tables: Tables, record: Record) -> None:
        super().apply(tables, record)
        _mark_called(tables, record, self.called)

    def change(self, incident: Incident, record: Record) -> None:
        if unit := incident.unit(self.unit):
            unit.seats = [copy(seat) for seat in self.seats]
        incident.passed = [it for it in dict.fromkeys(incident.passed + self.passed) if it not in self.called]
        for member in self.called:
            incident.answers.pop(member, None)

    def describe(self) -> str:
        return "; ".join(filter(None, [self.reason, self.text, f"{self.unit}: {_seats(self.seats)}"]))


class Answered(IncidentEvent, kw_only=True):
    kind = "answered"
    member: str
    coming: bool
    minutes: int | None = None

    def change(self, incident: Incident, record: Record) -> None:
        incident.answers[self.member] = Answer(self.coming, record.at, self.minutes)
        if found := incident.seat_of(self.member):
            found[1].answer_by = None

    def describe(self) -> str:
        when = "" if self.minutes is None else f", in {self.minutes} min"
        return f"{self.member} answers {'yes' if self.coming else 'no'}{when}"


class Escalated(IncidentEvent, kw_only=True):
    kind = "escalated"
    unit: str
    steps: list[str] = []
    next_at: int | None = None
    reason: str

    def change(self, incident: Incident, record: Record) -> None:
        if unit := incident.unit(self.unit):
            unit.steps = list(dict.fromkeys(unit.steps + self.steps))
            unit.escalate_at = self.next_at

    def describe(self) -> str:
        return self.reason


class StatusReported(IncidentEvent, kw_only=True):
    """A later record for the same code corrects the time."""

    kind = "status"
    unit: str
    code: StatusCode
    time: int
    free_at: int | None = None

    def change(self, incident: Incident, record: Record) -> None:
        if unit := incident.unit(self.unit):
            unit.statuses[self.code] = self.time
            incident.corrected_at = incident.finalised_at and record.at
            if unit.left:
                unit.free_at, unit.escalate_at = self.free_at, None
                for seat in unit.seats:
                    seat.answer_by = None
            unit.freed = unit.freed or self.code in FREEING
            incident.close_at = (self.free_at if unit.left and incident.state == "open" else None) or incident.close_at

    def describe(self) -> str:
        return f"{self.unit} {self.code} at {spoken(self.time)}"


class Freed(IncidentEvent, kw_only=True):
    kind = "freed"
    unit: str
    reason: str
    text: str = ""

    def change(self, incident: Incident, record: Record) -> None:
        if unit := incident.unit(self.unit):
            unit.freed, unit.free_at = True, None

    def describe(self) -> str:
        return "; ".join(filter(None, [f"{self.unit} and its crew are free: {self.reason}", self.text]))
