"""Following an incident to its end: vehicle statuses, the call sheet, links, closing and cancelling."""

from collections.abc import Mapping

from dispatchctl.config.zone import Zone
from dispatchctl.dispatch import confirming
from dispatchctl.dispatch.calling import CALL_OUT
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.fleet import set_in_service
from dispatchctl.dispatch.lookup import find_vehicle, radio_identity, vehicles_named, zones_of
from dispatchctl.dispatch.pages import Pages
from dispatchctl.errors import DispatchError
from dispatchctl.store import incidents, standing
from dispatchctl.store.incident_events import Acknowledged, Closed, Linked, SheetFilled
from dispatchctl.store.unit_events import Freed, StatusReported
from dispatchctl.turnout.incident import FREEING, SHEET_FIELDS, Incident, StatusCode, Unit
from dispatchctl.turnout.times import DAY, after, spoken

_BY_STATUS = "status OS"


def close(
    desk: Desk, incident: Incident, *, reason: str = "", text: str = "", cancelled: bool = False, by_timer: bool = False
) -> None:
    """Free its vehicles and members and withdraw its unsent pages. On cancelling, those who were paged are told."""
    if incident.state != "open":
        raise DispatchError(f"{incident.number} was already {incident.state} at {spoken(incident.closed_at or 0)}")
    entries = desk.entries(incident)
    calls = [entry for entry in entries if entry.item.role in (*CALL_OUT, "dispatcher")]
    stood_down = {it for unit in incident.units if unit.freed for it in unit.members if not incident.seat_of(it)}
    closed = Closed(cancelled=cancelled, reason=reason, text=text)
    desk.note(incident, closed)
    # A timer does not know that help has come. What it finds unsent still goes out, or to the duty officer.
    if not by_timer:
        desk.withdraw(calls, f"the incident is {incident.state}")
    if cancelled and incident.zone in desk.config.zones:
        paged = {entry.item.recipient: entry.item for entry in calls if entry.sent and entry.item.role in CALL_OUT}
        pages = Pages(desk, incident)
        desk.queue(incident, [pages.call_off(it, "cancelled") for who, it in paged.items() if who not in stood_down])
    if any(request.ack_by for request in incident.requests):
        confirming.settle(desk, incident, Acknowledged())
    confirming.fail_hopeless(desk, incident, f"{incident.state} here before anybody was alerted")


def close_if_all_back(desk: Desk, incident: Incident, *, by_timer: bool = False) -> None:
    if incident.state == "open" and not incident.held_orders and all(unit.back for unit in incident.units):
        close(desk, incident, reason="no vehicle is still out", by_timer=by_timer)


def _turnouts(desk: Desk, zones: list[Zone], name: str, within: Incident | None) -> list[tuple[Incident, Unit]]:
    """The named vehicle's turnouts, with those that are not over first, and among them the latest."""
    keys = {(zone.code, key) for zone in zones for key in vehicles_named(zone, name)}
    codes = [zone.code for zone in zones]

    def among(candidates: list[Incident]) -> list[tuple[Incident, Unit]]:
        return [
            (incident, unit)
            for incident in candidates
            for unit in incident.units
            if incident.zone in codes
            and unit is incident.unit(unit.key)
            and (
                (incident.zone, unit.key) in keys
                or (unit.foreign and radio_identity(unit.vehicle) == radio_identity(name))
            )
        ]

    found = among([within] if within else incidents.with_vehicles_out(desk.db))
    if not within:
        found = [pair for pair in found if not pair[1].back]
        found = found or among(list(incidents.opened_between(desk.db, desk.now - DAY, desk.now + DAY)))
    return sorted(found, key=lambda pair: (pair[1].back, pair[1].freed, pair[0].drill, -pair[1].alarmed_at))


def report_status(
    desk: Desk,
    name: str,
    code: StatusCode,
    *,
    at: int | None = None,
    zone_code: int | None = None,
    within: Incident | None = None,
) -> str:
    """Record a vehicle's status, and say what came of it. A status that it already has is corrected only by `at`."""
    if at is not None and at > after(desk.now, 60):
        raise DispatchError(f"{spoken(at)} is in the future; give the time at which it happened")
    turnouts = _turnouts(desk, zones_of(desk.config, within.zone if within else zone_code), name, within)
    if len({(incident.zone, unit.key) for incident, unit in turnouts}) > 1:
        which = ", ".join(dict.fromkeys(unit.key for _, unit in turnouts))
        raise DispatchError(f"'{name}' could be {which}; name it like that, with --zone if they are alike")
    # After an incident, only a correction is about that incident.
    if not turnouts or (turnouts[0][1].back and not within and at is None):
        return _status_at_home(desk, name, code, zone_code, within)

    # A vehicle that was alarmed again on its way home reports its return before it leaves for the new call.
    if code in ("AV", "AQ") and not turnouts[0][1].left:
        turnouts = [
            (it, old) for it, old in turnouts if old.freed and not old.back and code not in old.statuses
        ] or turnouts
    incident, unit = turnouts[0]
    incident = desk.tables.incident(incident.zone, incident.number) or incident
    zone, key = desk.config.zones[incident.zone], unit.key
    if code in unit.statuses and at is None:
        return f"{key} had already reported {code} at {spoken(unit.statuses[code])}; correct that with --at"
    correction = unit.back
    if code in FREEING and not (unit.left or unit.freed or unit.foreign):
        _warn_of_no_departure(desk, incident, unit, code)
    free_at = after(desk.now, zone.follow_up.forgotten_after)
    desk.note(incident, StatusReported(unit=key, code=code, time=desk.now if at is None else at, free_at=free_at))
    if not correction:
        if not unit.foreign:
            _mark_service(desk, zone, key, code)
        for earlier in (desk.tables.incident(it.zone, it.number) for it, old in turnouts[1:] if old.freed):
            if earlier and not within:
                desk.note(earlier, Freed(unit=key, reason=f"it went on to {incident.number}"))
                close_if_all_back(desk, earlier)
        close_if_all_back(desk, incident)
    return f"{key} {code} on {incident.number}" + (f", which is {incident.state}" if incident.state != "open" else "")


def _warn_of_no_departure(desk: Desk, incident: Incident, unit: Unit, code: StatusCode) -> None:
    """A vehicle that breaks down, or is back before its crew was paged, has probably not been there."""
    unpaged = any(it.state == "pending" and it.item.recipient in unit.members for it in desk.entries(incident))
    if code == "OS" or unpaged:
        pages = Pages(desk, incident)
        desk.queue(incident, [pages.to_officer(pages.say("not_left", f"{unit.key} {code}"))])


def _status_at_home(desk: Desk, name: str, code: StatusCode, zone_code: int | None, within: Incident | None) -> str:
    zone, key = find_vehicle(desk.config, name, within.zone if within else zone_code)
    if within:
        raise DispatchError(f"{key} was not sent to {within.number}; add it with `alarm {within.number} --add {key}`")
    if code not in FREEING:
        raise DispatchError(f"{key} is on no incident; to correct an earlier one, give --at or --incident")
    _mark_service(desk, zone, key, code)
    return f"{key} {code}; it is on no incident"


def _mark_service(desk: Desk, zone: Zone, key: str, code: StatusCode) -> None:
    out = standing.out_of_service(desk.tables, zone.code)
    if code == "OS" and key not in out:
        set_in_service(desk, zone, key, False, _BY_STATUS)
    # A vehicle that was taken out for repair is not put back by someone pressing a button in it.
    elif code in ("AV", "AQ") and out.get(key) == _BY_STATUS:
        set_in_service(desk, zone, key, True, f"status {code}")


def fill_sheet(desk: Desk, incident: Incident, fields: Mapping[str, str]) -> None:
    from dispatchctl.turnout.codes import code_table

    choices = {"medical_level": list(code_table("medical")), "location_source": ["LBS", "AML", "APP"]}
    sheet = {name: value.strip().upper() if name in choices else value.strip() for name, value in fields.items()}
    for name, value in sheet.items():
        if name not in SHEET_FIELDS:
            raise DispatchError(f"the call sheet has no field '{name}'; use one of {', '.join(SHEET_FIELDS)}")
        if value and name in choices and value not in choices[name]:
            raise DispatchError(f"'{value}' is no {name}; use one of {', '.join(choices[name])}")
        if value and name in ("radius", "patients") and not (value.isascii() and value.isdigit()):
            raise DispatchError(f"{name} is a count, and '{value}' is not; give a whole number")
    desk.note(incident, SheetFilled(sheet))


def link(desk: Desk, one: Incident, other: Incident, *, undone: bool = False) -> None:
    """Linking says that two calls are about one incident. Both keep their crews and their reports."""
    if one is other:
        raise DispatchError(f"{one.number} cannot be linked to itself; name two incidents")
    desk.note(one, Linked(other.number, undone))
    desk.note(other, Linked(one.number, undone))
