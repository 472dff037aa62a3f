"""What happens to an incident when nobody does anything. The deadlines are in its records, so they survive a restart."""

from copy import copy

from dispatchctl.dispatch import confirming
from dispatchctl.dispatch.alarming import await_answers, dispatch
from dispatchctl.dispatch.answering import reseat, send_cover, vacate
from dispatchctl.dispatch.calling import Call
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.following import close, close_if_all_back
from dispatchctl.dispatch.means import means_for
from dispatchctl.store.incident_events import Acknowledged
from dispatchctl.store.unit_events import Escalated, Freed, Seated
from dispatchctl.turnout.escalation import Step, steps_left, trouble
from dispatchctl.turnout.incident import Incident, Unit
from dispatchctl.turnout.staffing import spares_for
from dispatchctl.turnout.times import after


def run_timers(desk: Desk, incident: Incident) -> None:
    def due(deadline: int | None) -> bool:
        return deadline is not None and deadline <= desk.now

    freed = [unit for unit in incident.live_units if due(unit.free_at)]
    for unit in freed:
        desk.note(incident, Freed(unit=unit.key, reason="no status has come for too long"))
    if incident.zone in desk.config.zones and incident.state == "open":
        call = Call(desk, incident)
        if any(due(order.release_at) for order in incident.held_orders):
            dispatch(call, [], released=True)
        for unit in incident.live_units:
            _replace_silent(call, unit, [seat.member for seat in unit.seats if due(seat.answer_by)])
            if due(unit.escalate_at):
                _escalate(call, unit)
        call.send()
    if any(due(request.ack_by) for request in incident.requests):
        confirming.settle(desk, incident, Acknowledged())
    for request in incident.requests:
        if due(request.fail_at):
            confirming.confirm(desk, incident, request, "failed", "no gateway has accepted a page in time")

    if freed:
        close_if_all_back(desk, incident, by_timer=True)
    if incident.state == "open" and due(incident.due_at):
        # Its time is up, or what it waits for has left the configuration.
        close(desk, incident, reason="nothing more has been heard of it", by_timer=True)


def _replace_silent(call: Call, unit: Unit, silent: list[str]) -> None:
    if not silent:
        return
    # Nobody is silent on a page that has not gone out.
    unsent = {entry.item.recipient for entry in call.desk.entries(call.incident) if entry.state == "pending"}
    if unsent & set(silent):
        seats = [copy(seat) for seat in unit.seats]
        late = [seat for seat in seats if seat.member in silent and seat.member in unsent]
        for seat in late:
            seat.answer_by = None
        await_answers(call, late)
        call.desk.note(
            call.incident, Seated(unit=unit.key, seats=seats, reason="pages are unsent, so answers can wait")
        )
    if silent := [member for member in silent if member not in unsent]:
        vacate(call, unit, tuple(silent), f"no answer from {', '.join(silent)}")


def _escalate(call: Call, unit: Unit) -> None:
    """Take the next step that can do something."""
    desk, escalation = call.desk, call.zone.escalation
    leave_by = after(unit.alarmed_at, escalation.leave_within) if escalation.leave_within else None
    why = trouble(unit, must_leave=leave_by is not None and leave_by <= desk.now)
    if not why:
        next_at = leave_by if leave_by and leave_by > desk.now else None
        desk.note(call.incident, Escalated(unit=unit.key, next_at=next_at, reason=f"{unit.key} has its crew"))
        return
    tried: list[str] = []
    outcome = "no step is left"
    for step in steps_left(unit):
        tried.append(step)
        if _take_step(call, unit, step, why):
            outcome = f"step '{step}' is taken"
            break
    next_at = after(desk.now, escalation.step_every) if len(tried) < len(steps_left(unit)) else None
    desk.note(call.incident, Escalated(unit=unit.key, steps=tried, next_at=next_at, reason=f"{why}: {outcome}"))


def _take_step(call: Call, unit: Unit, step: Step, why: str) -> bool:
    station = call.zone.stations.get(unit.station)
    if step == "members" and station:
        means = means_for(call.desk, call.incident, [unit.station])
        spares = spares_for(means, unit, sum(not seat.spare for seat in unit.seats))
        return bool(spares and reseat(call, unit, [*unit.seats, *spares], why))
    if step == "general" and station and station.contact.kinds:
        call.general[unit.station] = None
        return True
    if step == "officer":
        call.tell_officer("not_left", unit.key)
        return True
    return step == "cover" and send_cover(call, unit, why)
