"""A vehicle's statuses, from a radio or a command."""

from functools import partial

from dispatchctl.config.zone import Zone
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.dispatcher.afterwards import amend_turnout, find_turnout, require_past
from dispatchctl.dispatch.dispatcher.fleet import set_in_service
from dispatchctl.dispatch.lookup import find_vehicle, radio_identity, vehicles_named, zones_of
from dispatchctl.dispatch.settling import bring_up_to_date, offer_afterwards, settle
from dispatchctl.errors import DispatchError, Refusal
from dispatchctl.incident import changes, statuses
from dispatchctl.incident.events.units import AtStation, Freed, StatusReported
from dispatchctl.incident.model import FREEING, Incident, StatusCode, Unit
from dispatchctl.incident.statuses import OUT_BY_STATUS, UnitOn
from dispatchctl.incident.turnouts import turnout_name
from dispatchctl.store import incidents, standing
from dispatchctl.turnout.times import DAY, after, spoken


def _turnouts(desk: Desk, zones: list[Zone], name: str, code: StatusCode, within: Incident | None) -> list[UnitOn]:
    """The named vehicle's latest turnout for each incident that a status can be about."""
    keys = {zone.code: vehicles_named(zone, name) for zone in zones}

    def is_named(incident: Incident, unit: Unit) -> bool:
        if unit.foreign:
            return not unit.loan and radio_identity(unit.vehicle) == radio_identity(name)
        today = desk.config.renames[incident.zone].vehicle(unit.key)
        # A vehicle that has left the configuration while it is out still goes by the name that it left under.
        return today in keys[incident.zone] or (not keys[incident.zone] and name in (unit.key, unit.vehicle))

    def among(candidates: list[Incident]) -> list[UnitOn]:
        found = []
        for it in candidates:
            if it.zone in keys and any(is_named(it, unit) for unit in it.units):
                incident = desk.tables.incident(it.zone, it.number) or it
                if incident.state == "open":
                    bring_up_to_date(desk, incident)
                latest = {unit.key: unit for unit in incident.units if is_named(incident, unit)}
                found += [(incident, unit) for unit in latest.values()]
        return found

    # This holds the write lock, so the other vehicles' incidents of a stormy day must not all be read.
    former = (
        old for zone, own in keys.items() for old, key in desk.config.renames[zone].vehicles.items() if key in own
    )
    names = {name, *(it.partition("/")[2] for it in (name, *former) if "/" in it)}
    desk.tables.flush()
    found = among([within] if within else incidents.with_vehicles_out(desk.db, names))
    may_be_earlier = code == "AQ" or (code == "AV" and any(unit.state == "alarmed" for _, unit in found))
    if not within and (may_be_earlier or all(unit.back for _, unit in found)):
        found += among(incidents.with_vehicles_since(desk.db, desk.now - DAY, names))
    return statuses.in_order(found)


def _require_one_vehicle(desk: Desk, name: str, turnouts: list[UnitOn]) -> None:
    meant = [pair for pair in turnouts if not pair[1].back] or turnouts
    keys = {(it.zone, desk.config.renames[it.zone].vehicle(unit.key)) for it, unit in meant}
    if len(keys) > 1:
        which = ", ".join(dict.fromkeys(unit.key for _, unit in meant))
        raise DispatchError(f"'{name}' could be {which}; name it like that, with --zone if they are alike")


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
    if at is not None:
        require_past(desk, at)
    if within and within.state != "open" and (said := _status_afterwards(desk, name, code, at, within)):
        return said
    turnouts = _turnouts(desk, zones_of(desk.config, within.zone if within else zone_code), name, code, within)
    _require_one_vehicle(desk, name, turnouts)
    turnouts = [it for it in turnouts if (it[0].zone, it[1].key) == (turnouts[0][0].zone, turnouts[0][1].key)]
    found = statuses.turnout_for(turnouts, code, correcting=bool(within) or at is not None)
    if found is None and turnouts and (need := statuses.leaves_after_all(*turnouts[0], code)):
        incident, unit = turnouts[0]
        settle(desk, incident, partial(changes.take_back, unit=unit, need_id=need.id))
        found = incident, incident.unit(unit.key) or unit
    if found is None:
        return _status_at_home(desk, name, code, zone_code, within)
    incident, unit = found
    zone, key, time = desk.config.zones[incident.zone], unit.key, desk.now if at is None else at
    if code in unit.statuses and at is None:
        return f"{key} had already reported {code} at {spoken(unit.statuses[code])}; correct that with --at"
    if statuses.awaits_crew(unit, code, time, zone.follow_up):
        desk.note(incident, AtStation(key))
        return f"{key} AQ: it has not left for {incident.number}, so it is at the station for its crew"

    is_correction = unit.back and (bool(within) or at is not None)
    free_at = after(desk.now, zone.follow_up.forgotten_after)
    desk.note(incident, StatusReported(unit=key, code=code, time=time, free_at=free_at))
    if not is_correction and not unit.foreign:
        _mark_service(desk, zone, desk.config.renames[zone.code].vehicle(key), code)
    settle(desk, incident)
    for earlier, old in () if is_correction or within else turnouts:
        if old.state == "returning" and old.alarmed_at < unit.alarmed_at:
            desk.note(earlier, Freed(unit=key, reason=f"it went on to {incident.number}", cause="moved on"))
            settle(desk, earlier)
    if code in FREEING:
        offer_afterwards(desk, zone)
    return f"{key} {code} on {incident.number}" + (f", which is {incident.state}" if incident.state != "open" else "")


def _status_afterwards(desk: Desk, name: str, code: StatusCode, at: int | None, incident: Incident) -> str:
    """For a vehicle that only the report has, or that the officer has corrected there. Returns nothing for any other."""
    unit = find_turnout(desk, incident, name)
    if incident.unit(unit.key) and turnout_name(incident, unit.key) not in incident.amendments:
        return ""
    if at is None:
        raise DispatchError(
            f"{incident.number} is {incident.state}, so {unit.key} goes into its report only; give --at"
        )
    amend_turnout(desk, incident, unit, {code: at})
    return f"{unit.key} {code} in the report of {incident.label}, which is {incident.state}"


def _status_at_home(desk: Desk, name: str, code: StatusCode, zone_code: int | None, within: Incident | None) -> str:
    zone, key = find_vehicle(desk.config, name, within.zone if within else zone_code)
    if within:
        raise DispatchError(f"{key} was not sent to {within.number}; add it with `alarm {within.number} --add {key}`")
    if code not in FREEING:
        raise Refusal("not_out", f"{key} is on no incident; to correct an earlier one, give --at or --incident")
    _mark_service(desk, zone, key, code)
    return f"{key} {code}; it is on no incident"


def _mark_service(desk: Desk, zone: Zone, key: str, code: StatusCode) -> None:
    out = standing.out_of_service(desk.tables, zone.code, desk.config.renames[zone.code])
    if code == "OS" and key not in out:
        set_in_service(desk, zone, key, False, OUT_BY_STATUS)
    # A vehicle that was taken out for repair is not put back by someone pressing a button in it.
    elif code in ("AV", "AQ") and out.get(key) == OUT_BY_STATUS:
        set_in_service(desk, zone, key, True, f"status {code}")
