"""From orders to a turnout: at once, once a dispatcher has released it, or once a busy station comes free."""

from collections import Counter
from collections.abc import Sequence

from msgspec.structs import replace

from dispatchctl.config.model import mode_of
from dispatchctl.dispatch.calling import Call
from dispatchctl.dispatch.means import means_for
from dispatchctl.store.incident_events import Held
from dispatchctl.store.unit_events import Alarmed, Proposed
from dispatchctl.turnout.incident import Incident, Order, Seat, Unit
from dispatchctl.turnout.staffing import Means, Turnout, is_occupied, spares_for, staff
from dispatchctl.turnout.times import after


def still_needed(incident: Incident, station: str, kinds: Sequence[str]) -> tuple[str, ...]:
    """What a plan has more than a station has on its way or on hold."""
    have = Counter(unit.kind for unit in incident.live_units if unit.named == station and not unit.extra)
    have.update(kind for it in incident.held_orders if it.station == station and not it.extra for kind in it.kinds)
    needed = []
    for kind in kinds:
        have[kind] -= 1
        if have[kind] < 0:
            needed.append(kind)
    return tuple(needed)


def dispatch(call: Call, new: Sequence[Order], *, released: bool = False) -> None:
    """Alarm or hold the new orders, and those that are on hold. `released` says that no dispatcher is needed."""
    desk, incident, zone = call.desk, call.incident, call.zone
    orders = [order for order in [*incident.held_orders, *new] if order.station in zone.stations]
    if not orders:
        return
    means = means_for(desk, incident, (order.station for order in orders))
    if incident.priority == "low":
        if waiting := [order for order in orders if is_occupied(means, order)]:
            desk.note(incident, Held([replace(order, held="waiting", release_at=None) for order in waiting]))
            desk.reasons.append("the station is busy with other incidents, so the call waits")
        orders = [order for order in orders if order not in waiting]
    if not orders:
        return
    if released or mode_of(zone, incident.priority, desk.now) == "automatic":
        alarm(call, means, orders)
        return
    deadline = after(desk.now, zone.dispatcher_timeout)
    desk.note(incident, Held([replace(it, held="dispatcher", release_at=it.release_at or deadline) for it in orders]))
    turnout = staff(means, orders)
    desk.note(incident, Proposed(turnout.units))
    desk.missing += turnout.missing
    desk.reasons += [*turnout.reasons, "a dispatcher has to release this proposal"]
    call.proposal = True


def alarm(call: Call, means: Means, orders: Sequence[Order], text: str = "") -> None:
    turnout = staff(means, orders)
    record_turnout(call, means, turnout, orders, text)
    for unit in turnout.units:
        if unit.station != unit.named:
            call.tell_officer("covered", unit.key)
    for station, kind in turnout.missing:
        call.tell_officer("short", f"{station} {kind}")
        if station not in means.inactive and not any(unit.named == station for unit in call.incident.live_units):
            call.general[station] = None
            call.without_vehicle.add(station)


def record_turnout(call: Call, means: Means, turnout: Turnout, orders: Sequence[Order] = (), text: str = "") -> None:
    desk, zone = call.desk, call.zone
    free_at = after(desk.now, zone.follow_up.free_after)
    for unit in turnout.units:
        unit.free_at = free_at
        if not unit.foreign:
            _expect_crew(call, means, unit)
    desk.note(
        call.incident,
        Alarmed(
            orders=list(orders),
            units=turnout.units,
            reasons=turnout.reasons,
            text=text,
            fail_at=after(desk.now, zone.failed_after),
            close_at=free_at,
        ),
    )
    desk.missing += turnout.missing
    desk.reasons += turnout.reasons


def _expect_crew(call: Call, means: Means, unit: Unit) -> None:
    escalation = call.zone.escalation
    if escalation.spares:
        unit.seats += spares_for(means, unit, escalation.spares)
    if escalation.leave_within:
        unit.escalate_at = after(call.desk.now, escalation.leave_within)
    await_answers(call, unit.seats)


def await_answers(call: Call, seats: Sequence[Seat]) -> None:
    if within := call.zone.escalation.answer_within:
        for seat in seats:
            seat.answer_by = after(call.desk.now, within) if seat.member else None
