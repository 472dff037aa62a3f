"""Gathering what a zone has from its settings and its tables, for `turnout.staffing` to decide on."""

from collections.abc import Iterable
from functools import partial

from dispatchctl.config.model import Config, seats_of
from dispatchctl.config.zone import Zone
from dispatchctl.dispatch.desk import Desk
from dispatchctl.store import incidents, roster, standing
from dispatchctl.store.tables import Tables
from dispatchctl.turnout.incident import Incident
from dispatchctl.turnout.staffing import Means


def zone_means(config: Config, tables: Tables, zone: Zone, now: int) -> Means:
    """The zone with nobody on an incident."""
    serving = roster.by_station(tables, zone.code)
    out = frozenset(standing.out_of_service(tables, zone.code))
    return Means(
        now=now,
        fleet=config.fleets[zone.code],
        seats=seats_of(zone),
        cover=config.covers[zone.code],
        roster={**dict.fromkeys(zone.stations, ()), **serving},
        last_called=lambda station: {},
        reachable=config.reachable(zone.code),
        inactive=out,
        out_of_service=out,
    )


def book_incidents(means: Means, tables: Tables, zone: int) -> Means:
    vehicles, members = incidents.busy(tables.db, zone)
    means.busy_vehicles.update(vehicles)
    means.busy_members.update(members)
    return means


def means_for(desk: Desk, incident: Incident, stations: Iterable[str]) -> Means:
    """What an incident can still draw on at these stations and their cover."""
    zone = desk.config.zones[incident.zone]
    means = zone_means(desk.config, desk.tables, zone, desk.now)
    desk.tables.flush(sparing=incident)
    book_incidents(means, desk.tables, zone.code)
    # The incident's own rows may lag behind what this transaction has done to it.
    for booked in (means.busy_vehicles, means.busy_members) if incident.units else ():
        for name in [name for name, number in booked.items() if number == incident.number]:
            del booked[name]
    means.book(incident.live_units)
    means.excused = dict.fromkeys(incident.passed, "was asked already")

    named = [station for station in dict.fromkeys(stations) if station in zone.stations]
    ranking = [station for station in incident.ranking if station in zone.stations]
    means.cover = {
        station: [other for other in dict.fromkeys([*ranking, *means.cover[station]]) if other != station]
        for station in named
    }
    means.last_called = partial(roster.last_called, desk.tables, zone.code)
    return means
