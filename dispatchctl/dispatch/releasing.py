"""A dispatcher's work: releasing a proposal, changing a turnout, and acknowledging to 112."""

from copy import copy

from msgspec import Struct

from dispatchctl.config.model import seats_of
from dispatchctl.dispatch import confirming
from dispatchctl.dispatch.alarming import alarm, record_turnout
from dispatchctl.dispatch.answering import reseat
from dispatchctl.dispatch.calling import CALL_OUT, Call
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.lookup import find_member, find_vehicle, require_open, vehicles_named, zone_of
from dispatchctl.dispatch.means import means_for
from dispatchctl.errors import DispatchError
from dispatchctl.store.incident_events import Acknowledged, Reached
from dispatchctl.store.unit_events import Alarmed, Freed
from dispatchctl.turnout.escalation import STEPS
from dispatchctl.turnout.incident import Incident, Order, Seat, Unit
from dispatchctl.turnout.members import Member
from dispatchctl.turnout.staffing import Turnout, seat_member, staff
from dispatchctl.turnout.times import after, local

SEATS_OF_FOUR = ("leader", "driver", "ba", "ba")


class Changes(Struct, frozen=True, kw_only=True):
    """Vehicles and members go by any name that commands know them by."""

    # A vehicle, a kind of vehicle, or the call sign of a Dutch unit.
    add: tuple[str, ...] = ()
    # Where a kind comes from, if not from the incident's first station.
    station: str = ""
    members: tuple[str, ...] = ()
    # A vehicle or a member for another.
    swap: tuple[tuple[str, str], ...] = ()
    drop: tuple[str, ...] = ()
    # The zone commander who has chosen two pumps of four.
    pumps_of_four: str = ""
    reason: str = ""


def release(desk: Desk, incident: Incident, changes: Changes) -> None:
    """Release what is on hold and make the changes. With neither, repeat the alarm."""
    zone_of(desk.config, incident)
    require_open(incident)
    if (changes.drop or changes.pumps_of_four) and not changes.reason.strip():
        raise DispatchError("going below what 112 recommends has to be accounted for; give --reason")
    call = Call(desk, incident)
    if held := incident.held_orders:
        alarm(call, means_for(desk, incident, (order.station for order in held)), held)
    elif changes == Changes(reason=changes.reason):
        _repeat(call)
    for name in changes.drop:
        _drop(call, name, changes.reason)
    for old, new in changes.swap:
        _swap(call, old, new, changes.reason)
    if changes.pumps_of_four:
        _split_pump(call, changes)
    for name in changes.add:
        _add_vehicle(call, name, changes)
    for name in changes.members:
        _add_member(call, _free_member(call, name))
    call.send()
    confirming.fail_hopeless(desk, incident, "the dispatcher alerted nobody")


def _repeat(call: Call) -> None:
    desk, incident = call.desk, call.incident
    waited_for = [unit for unit in incident.live_units if not unit.left and not unit.foreign]
    if not waited_for and not any(entry.item.role == "general" for entry in desk.entries(incident)):
        raise DispatchError(f"no vehicle is still to leave for {incident.number}; send one with --add KIND")
    for unit in waited_for:
        if unit.empty_seats:
            reseat(call, unit, unit.seats, "the alarm is repeated")
    call.news = "again"


def _unit_named(call: Call, name: str) -> Unit | None:
    keys = vehicles_named(call.zone, name)
    units = call.incident.live_units
    return next((it for it in reversed(units) if it.key in keys or name in (it.kind, it.vehicle)), None)


def _seated(call: Call, name: str) -> tuple[Unit, list[Seat], Seat]:
    """A member's unit, a copy of its seats, and theirs among those."""
    found = call.incident.seat_of(name)
    if found is None:
        raise DispatchError(
            f"'{name}' is neither a vehicle nor a member's id on {call.incident.number}; see `incident show`"
        )
    seats = [copy(seat) for seat in found[0].seats]
    return found[0], seats, next(seat for seat in seats if seat.member == name)


def _drop(call: Call, name: str, reason: str) -> None:
    if unit := _unit_named(call, name):
        call.desk.note(call.incident, Freed(unit=unit.key, reason="dropped by the dispatcher", text=reason))
    else:
        unit, seats, seat = _seated(call, name)
        seats.remove(seat)
        reseat(call, unit, seats, f"{name} is dropped, and the seat stays empty", text=reason, refill=False)


def _free_member(call: Call, name: str) -> Member:
    _, member = find_member(call.desk.config, call.desk.tables, name, call.zone.code)
    if member.retired:
        raise DispatchError(f"{member.id} has retired; pick someone from `dispatchctl crew list`")
    if on := means_for(call.desk, call.incident, ()).busy_members.get(member.id):
        raise DispatchError(f"{member.id} is already on {on}; pick another member")
    return member


def _swap(call: Call, old: str, new: str, reason: str) -> None:
    desk = call.desk
    if unit := _unit_named(call, old):
        order = _order_for_vehicle(call, new)
        if order.kinds != (unit.kind,) and not reason.strip():
            raise DispatchError(f"{new} is no {unit.kind}, which was asked for; give --reason")
        desk.note(call.incident, Freed(unit=unit.key, reason=f"swapped for {new}", text=reason))
        means = means_for(desk, call.incident, [order.station])
        means.called = frozenset(unit.members)
        turnout = staff(means, [order])
        turnout.units[0].named, turnout.units[0].extra = unit.named, unit.extra
        record_turnout(call, means, turnout)
        return
    unit, seats, seat = _seated(call, old)
    member = _free_member(call, new)
    if not member.holds(seat.qualification, local(desk.now).date()) and not reason.strip():
        raise DispatchError(f"{member.id} is not qualified as {seat.qualification}; pick another, or give --reason")
    seat_member(seat, member)
    reseat(call, unit, seats, f"{member.id} goes instead of {old}", text=reason, refill=False)


def _add_member(call: Call, member: Member) -> None:
    units = sorted(
        (it for it in call.incident.live_units if not it.foreign), key=lambda it: it.station != member.station
    )
    if not units:
        raise DispatchError(f"{call.incident.number} has no vehicle for {member.id}; send one with --add KIND")
    day = local(call.desk.now).date()
    for unit in units:
        seats = [copy(seat) for seat in unit.seats]
        if seat := next((it for it in seats if not it.member and member.holds(it.qualification, day)), None):
            break
    else:
        unit, seat = units[0], Seat(next(iter(member.qualifications), "extra"))
        seats = [*unit.seats, seat]
    seat_member(seat, member)
    reseat(call, unit, seats, f"{member.id} is added", refill=False)


def _order_for_vehicle(call: Call, name: str) -> Order:
    desk = call.desk
    _, key = find_vehicle(desk.config, name, call.zone.code)
    station, vehicle = key.split("/")
    means = means_for(desk, call.incident, ())
    if not means.is_free(station, vehicle):
        why = f"on {means.busy_vehicles[key]}" if key in means.busy_vehicles else "out of service"
        raise DispatchError(f"{key} is {why}; pick another from `dispatchctl vehicle list`")
    kind = means.fleet[station][vehicle]
    return Order(id=desk.new_id(), station=station, kinds=(kind,), vehicle=vehicle, extra=True, since=desk.now)


def _add_vehicle(call: Call, name: str, changes: Changes) -> None:
    desk, incident = call.desk, call.incident
    if name.lower() in seats_of(call.zone):
        stations = [changes.station, *incident.stations]
        station = next((it for it in stations if it in call.zone.stations), None)
        if station is None:
            raise DispatchError(f"no station has been alerted for {incident.number} yet; give --station")
        order = Order(id=desk.new_id(), station=station, kinds=(name.lower(),), extra=True, since=desk.now)
    elif not vehicles_named(call.zone, name) and (unit := _dutch_unit(name)):
        if any(it.key == unit.key for it in incident.live_units):
            raise DispatchError(f"{unit.vehicle} is already on {incident.number}")
        record_turnout(call, means_for(desk, incident, ()), Turnout([unit]), text=changes.reason)
        return
    else:
        order = _order_for_vehicle(call, name)
    alarm(call, means_for(desk, incident, [order.station]), [order], changes.reason)


def _dutch_unit(name: str) -> Unit | None:
    from dispatchctl.turnout.callsigns import parse_callsign

    try:
        callsign = parse_callsign(name).callsign
    except ValueError:
        return None
    return (
        Unit(station="NL", vehicle=callsign, kind="dutch", named="NL", extra=True, foreign=True) if callsign else None
    )


def _split_pump(call: Call, changes: Changes) -> None:
    desk, incident = call.desk, call.incident
    pump = next((it for it in incident.live_units if it.kind == "pump" and len(it.seats) > len(SEATS_OF_FOUR)), None)
    if pump is None or pump.left:
        raise DispatchError(f"{incident.number} has no full-size pump that is still to leave; use --add pump instead")
    text = f"two pumps of four, decided by {changes.pumps_of_four}: {changes.reason}"
    crew = frozenset(pump.members)
    desk.note(incident, Freed(unit=pump.key, reason="it goes with four", text=text))
    means = means_for(desk, incident, [pump.station])
    means.called, means.seats = crew, {**means.seats, "pump": SEATS_OF_FOUR}
    order = Order(id=desk.new_id(), station=pump.station, kinds=("pump", "pump"), vehicle=pump.vehicle, since=desk.now)
    turnout = staff(means, [order])
    if turnout.missing:
        raise DispatchError(f"neither {pump.station} nor its cover has a second free pump; nothing is changed")
    for unit in turnout.units:
        unit.named = pump.named
    turnout.reasons = ["two pumps of four"]
    record_turnout(call, means, turnout, text=text)


def acknowledge(desk: Desk, incident: Incident, operator: str, *, by_phone: bool = False) -> str:
    """Confirm to 112 in a person's name, and say what has come of it."""
    number = incident.number
    unconfirmed = [request for request in incident.requests if request.status != "processed"]
    if incident.held_orders and not by_phone:
        raise DispatchError(
            f"nobody has been paged for {number} yet; release it with `dispatchctl alarm {number}`, "
            "or say --by-phone if the crew was alerted another way"
        )
    if not unconfirmed and not incident.held_orders:
        desk.note(incident, Acknowledged(operator=operator, by_phone=by_phone))
        return f"{number} was already confirmed to 112" if incident.requests else f"{number} did not come from 112"
    if by_phone:
        _alerted_by_phone(desk, incident)
        desk.note(incident, Reached([request.id for request in unconfirmed]))
    confirming.settle(desk, incident, Acknowledged(operator=operator, by_phone=by_phone))
    if all(request.status == "processed" for request in unconfirmed):
        return f"{number} is confirmed to 112 in the name of {operator}"
    return f"no gateway has accepted a page for {number} yet; 112 will hear processed once one has, or use --by-phone"


def _alerted_by_phone(desk: Desk, incident: Incident) -> None:
    desk.withdraw((it for it in desk.entries(incident) if it.item.role in CALL_OUT), "the crew was alerted by phone")
    if held := incident.held_orders:
        units = staff(means_for(desk, incident, (order.station for order in held)), held).units
        free_at = after(desk.now, desk.config.zones[incident.zone].follow_up.free_after)
        for unit in units:
            unit.free_at, unit.steps = free_at, list(STEPS)
        desk.note(incident, Alarmed(orders=held, units=units, reasons=["not paged"], close_at=free_at))
