"""An incident as it stands. Journal records build it; see `store.incident_events`."""

from collections.abc import Iterator
from typing import Any, Literal, get_args

from msgspec import Struct

from dispatchctl.cad.message import Caller, Place
from dispatchctl.turnout.eventtypes import TEST
from dispatchctl.turnout.plans import KEY_SEATS, Priority

StatusCode = Literal["DP", "ER", "AR", "TR", "TA", "AV", "AQ", "OS"]
STATUS_CODES: tuple[StatusCode, ...] = get_args(StatusCode)
FREEING: tuple[StatusCode, ...] = ("AV", "AQ", "OS")

Source = Literal["112", "zone", "1722"]

# The zone of what belongs to no zone: a message for an unknown station, and the node's own log.
NO_ZONE = 0


class Seat(Struct, omit_defaults=True):
    qualification: str
    member: str = ""
    # As they were on the day, for the report.
    rank: str = ""
    status: str = ""
    # Paged on top of the crew, in case someone does not come.
    spare: bool = False
    answer_by: int | None = None


class Unit(Struct, kw_only=True, omit_defaults=True):
    """A vehicle and its crew on one incident."""

    station: str
    vehicle: str
    kind: str
    # The station that was asked for it; another than `station` when it goes as cover.
    named: str
    seats: list[Seat] = []
    # Outside the plan: a reinforcement, or sent beside a unit that falls short.
    extra: bool = False
    # That of the order that it answers.
    demand: str = ""
    # From another service, known by its call sign alone.
    foreign: bool = False
    alarmed_at: int = 0
    statuses: dict[StatusCode, int] = {}
    # The escalation steps that were taken for it.
    steps: list[str] = []
    escalate_at: int | None = None
    free_at: int | None = None
    freed: bool = False

    @property
    def key(self) -> str:
        return vehicle_key(self.station, self.vehicle)

    @property
    def members(self) -> list[str]:
        return [seat.member for seat in self.seats if seat.member]

    @property
    def empty_seats(self) -> list[str]:
        return [seat.qualification for seat in self.seats if not seat.member and not seat.spare]

    @property
    def grounded(self) -> bool:
        """Whether it cannot leave with the members that it has."""
        return not self.members or any(seat in KEY_SEATS for seat in self.empty_seats)

    @property
    def left(self) -> bool:
        return any(code != "DP" for code in self.statuses)

    @property
    def drove(self) -> bool:
        """Whether it has reported being on the road. Only being free or broken down does not say so."""
        return any(code not in ("DP", *FREEING) for code in self.statuses)

    @property
    def back(self) -> bool:
        """Free is not yet back: a vehicle that is available by radio still has to report its return."""
        return self.freed and (self.free_at is None or "AQ" in self.statuses or "OS" in self.statuses)


def vehicle_key(station: str, vehicle: str) -> str:
    return f"{station}/{vehicle}"


class Order(Struct, kw_only=True, omit_defaults=True):
    """What one station is asked to send."""

    id: str
    station: str
    kinds: tuple[str, ...]
    # A vehicle that was asked for by name.
    vehicle: str = ""
    extra: bool = False
    # The request's demand, where only a vehicle of its own answers it: a reinforcement, or a medical team.
    demand: str = ""
    held: Literal["", "dispatcher", "waiting"] = ""
    since: int = 0
    release_at: int | None = None


class Request(Struct, kw_only=True, omit_defaults=True):
    """One message, as it bears on one station. This is what is confirmed to 112."""

    # A digest of what the message asks, so that a repeat has the same id on every node.
    id: str
    station: str
    service_name: str
    # A digest of what decides the vehicles: the same one never sends any twice.
    demand: str = ""
    # A digest of the address and remarks: ones that were seen before are old news, unless the call's time is later.
    facts: str = ""
    # The time in the message itself.
    called_at: int = 0
    # Whose page makes it processed.
    needs: Literal["crew", "officer", "digest"] = "crew"
    at: int = 0
    reached: bool = False
    # Until then a dispatcher has to acknowledge it.
    ack_by: int | None = None
    operator: str = ""
    fail_at: int | None = None
    status: Literal["", "processed", "failed"] = ""
    reason: str = ""


class Answer(Struct, omit_defaults=True):
    coming: bool
    at: int
    minutes: int | None = None


class Note(Struct, omit_defaults=True):
    at: int
    actor: str
    text: str = ""


class Aid(Struct):
    """Help between zones, for box G of the report."""

    direction: Literal["asked", "given"]
    zone: int
    event_type: str


class Incident(Struct, kw_only=True, omit_defaults=True):
    zone: int
    number: str
    # The node that runs its timers.
    node: str = ""
    state: Literal["open", "closed", "cancelled"] = "open"
    source: Source = "112"
    drill: bool = False
    opened_at: int = 0
    called_at: int | None = None
    closed_at: int | None = None
    close_at: int | None = None
    event_type: str = ""
    # The name that the type had at the time.
    type_name: str = ""
    # The type that it was first reported as.
    reported_type: str = ""
    priority: Priority = "urgent"
    place: Place = Place()
    remarks: str = ""
    # For the `address` or `remarks` that a dispatcher has corrected, what 112 last gave.
    overruled: dict[str, str] = {}
    # The `facts` of messages that changed the address or remarks, each with the time in its message.
    heard: dict[str, int] = {}
    caller: Caller = Caller()
    sheet: dict[str, str] = {}
    ranking: tuple[str, ...] = ()
    requests: list[Request] = []
    orders: list[Order] = []
    proposal: list[Unit] = []
    units: list[Unit] = []
    answers: dict[str, Answer] = {}
    # Members who said no, stayed silent or could not be reached. They are not chosen again.
    passed: list[str] = []
    notes: list[Note] = []
    similar: list[str] = []
    links: list[str] = []
    aid: list[Aid] = []
    # Vehicles that two nodes each alarmed for it while they could not reach each other.
    doubled: list[str] = []
    # What the officer has added to the report, by field, and box H.
    report: dict[str, Any] = {}
    summary: str = ""
    finalised_at: int | None = None
    finalised_by: str = ""
    corrected_at: int | None = None
    purged: bool = False

    @property
    def test(self) -> bool:
        return self.event_type == TEST

    @property
    def stations(self) -> list[str]:
        """Those that were asked, the first one first."""
        return list(dict.fromkeys([it.station for it in self.orders] + [it.station for it in self.requests]))

    @property
    def live_units(self) -> list[Unit]:
        return [unit for unit in self.units if not unit.freed]

    @property
    def held_orders(self) -> list[Order]:
        return [order for order in self.orders if order.held]

    @property
    def stage(self) -> str:
        """The state, with an open incident's hold spelt out: `proposed` for a dispatcher, or `waiting` in a storm."""
        holds = {order.held for order in self.held_orders}
        return "proposed" if "dispatcher" in holds else "waiting" if holds else self.state

    def unit(self, key: str) -> Unit | None:
        """The vehicle's latest turnout for this incident."""
        return next((unit for unit in reversed(self.units) if unit.key == key), None)

    def request(self, request_id: str) -> Request | None:
        return next((request for request in self.requests if request.id == request_id), None)

    def has_heard(self, facts: str, called_at: int) -> bool:
        """Only a later time tells a correction back to earlier facts from a late repeat of them."""
        earlier = [*self.heard.items(), *((request.facts, request.called_at) for request in self.requests)]
        latest = max((at for _, at in earlier), default=0)
        return any(facts == seen for seen, _ in earlier) and not 0 < latest < called_at

    def unconfirmed(self, *stations: str) -> list[Request]:
        """The stations' requests that a page to their crew would settle."""
        return [
            it for it in self.requests if it.station in stations and it.needs != "officer" and it.status != "processed"
        ]

    def lacks_vehicle(self, request: Request) -> bool:
        """Whether it asks for a vehicle of its own, and none has been alarmed for it."""
        asks = any(order.demand == request.demand for order in self.orders if order.demand)
        return asks and not any(unit.demand == request.demand for unit in self.units)

    def seat_of(self, member: str) -> tuple[Unit, Seat] | None:
        return next(((unit, seat) for unit in self.live_units for seat in unit.seats if seat.member == member), None)

    @property
    def due_at(self) -> int | None:
        """When its next timer runs out."""
        return min((due for due in self._timers() if due is not None), default=None)

    def _timers(self) -> Iterator[int | None]:
        for request in self.requests:
            yield from (request.ack_by, request.fail_at)
        for order in self.held_orders:
            yield order.release_at
        for unit in self.live_units:
            yield from (unit.escalate_at, unit.free_at)
            yield from (seat.answer_by for seat in unit.seats)
        if not self.live_units and not self.held_orders:
            yield self.close_at


SHEET_FIELDS = (
    "dialled",
    "location_source",
    "radius",
    "medical_level",
    "patients",
    "hospital",
    "operator",
    "workstation",
)


def call_sheet(incident: Incident) -> dict[str, str]:
    """What was filled in, over what the message said."""
    caller = incident.caller
    said = {"location_source": caller.location_source, "radius": str(caller.radius or "")}
    said["dialled"] = "" if incident.source == "zone" else incident.source
    return {name: value for name in SHEET_FIELDS if (value := incident.sheet.get(name) or said.get(name))}
