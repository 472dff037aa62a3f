"""The circular's rules for a report."""

import re
from collections.abc import Iterator

from dispatchctl.reports.filling import Report, alarm_time
from dispatchctl.reports.form import FIELDS
from dispatchctl.turnout.eventtypes import EventList
from dispatchctl.turnout.times import parse_moment

# CityGIS or a zone; 1722; CAD Astrid, where a medical call can turn into a fire.
_NUMBER = re.compile(r"\d{4}(?!000)([0-2]\d\d|3[0-5]\d|36[0-6])\d{4}|F99\d{9,12}|[FM][A-Z]\d{9}")
_MINUTE = 60_000
_NEEDS = (
    ("buildings", ("1.3.0", "1.4.0", "1.7.0", "1.8.0"), "a building fire"),
    ("vehicle_type", ("1.9.1", "1.9.2"), "a vehicle fire"),
    ("weather", ("3.5.1", "3.5.2", "3.5.3", "3.8.1", "3.8.2", "3.9.0"), "a type that weather can cause"),
)


def faults(report: Report, event_list: EventList) -> list[str]:
    return [
        f"box {FIELDS[name].box if name in FIELDS else 'B'}, {name}: {problem}"
        for name, problem in _faults(report, event_list)
    ]


def _faults(report: Report, event_list: EventList) -> Iterator[tuple[str, str]]:
    values = report.values
    if report.state == "medical":
        yield "reported_type", "an ambulance-only call gets no fire report; it has its medical one"
        return
    if not _NUMBER.fullmatch(values["number"]):
        yield "number", "it is neither CCYYDDDNNNN, a 1722 number, nor F or M with a province letter and nine digits"
    for name in ("established_type", "alarmed_at", "street", "city", "summary", *["actions"] * bool(report.vehicles)):
        if not values[name] and not (name == "summary" and report.incident.purged):
            yield name, "it is required; fill it in"
    main = values["established_type"]
    for name in ("established_type", "other_types"):
        yield from (
            (name, f"{it} is not in table 1; see `eventlist search`")
            for it in values[name].split()
            if it not in event_list.types
        )
    for name, types, what in _NEEDS:
        if not values[name] and set(types) & {main, *values["other_types"].split()}:
            yield name, f"it is required for {what}; see `dispatchctl codes {FIELDS[name].kind.rstrip('+')}`"
    counts = {name: int(values[name] or 0) for name, field in FIELDS.items() if field.box in "EF"}
    for name in (name for name, count in counts.items() if count):
        if values["competent"] != "yes":
            yield name, "only the territorially competent zone counts victims and rescues; clear it"
        elif main.startswith("5."):
            yield name, "victims and rescues are not counted for logistics; clear it"
        elif name in ("male", "female") and not main.startswith(("1.", "2.3.")):
            yield name, "counts by sex are only for fires and explosions; clear it"
    by_sex = counts["male"] + counts["female"]
    if by_sex > sum(count for name, count in counts.items() if FIELDS[name].box == "E") - by_sex:
        yield "male", "there are more victims by sex than by age; correct one of the two"
    for name in ("received_fastest", "received_reinforcement", "given_fastest", "given_reinforcement"):
        if values["zone"] in values[name].split():
            yield name, "a zone does not help itself; name the other zone"
    yield from _time_faults(report)


def _time_faults(report: Report) -> Iterator[tuple[str, str]]:
    incident = report.incident
    corrected = incident.report.get("reported_at")
    reported = parse_moment(corrected, 0, ahead=False) if corrected else incident.called_at or incident.opened_at
    alarmed = alarm_time(incident)
    # To the minute, since that is how people type times.
    if alarmed and alarmed // _MINUTE < reported // _MINUTE:
        yield "alarmed_at", "it is before the call; correct one of the two"
    if report.values["no_turnout"] == "yes" and any(unit.drove for unit in incident.units):
        yield "no_turnout", "a vehicle has reported leaving; clear it"
    for vehicle in report.vehicles:
        times = [it // _MINUTE for it in (alarmed, *vehicle[3:]) if isinstance(it, int)]
        remedy = f"dispatchctl vehicle status {vehicle.station}/{vehicle.vehicle} {{}} --at TIME --incident "
        if not vehicle.departed:
            remedy = remedy.format("ER") + incident.number
            yield vehicle.vehicle, f"it has no departure; set no_turnout, or run `{remedy}`"
        elif times != sorted(times):
            remedy = remedy.format("CODE") + incident.number
            yield vehicle.vehicle, f"alarm, departure, arrival, leaving and return are out of order; run `{remedy}`"
