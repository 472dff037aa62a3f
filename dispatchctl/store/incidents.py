"""Queries on incidents. Within a transaction they see what has been flushed."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from dispatchctl.incident.model import Incident
from dispatchctl.store.engine import Connection
from dispatchctl.store.records import encode
from dispatchctl.store.tables import decode_incident

OPEN = "stage NOT IN ('closed', 'cancelled')"
_METRES_A_DEGREE = 111_195


def _select(db: Connection, where: str, *values: object) -> Iterator[Incident]:
    return (decode_incident(body) for (body,) in db.execute(f"SELECT body FROM incidents {where}", values))


def numbered(db: Connection, number: str) -> list[Incident]:
    """One number can be an incident in each of a node's zones."""
    return list(_select(db, "WHERE number = ? ORDER BY zone", number))


def namesakes(db: Connection, seqno: str) -> list[Incident]:
    """The incidents of all zones that have had a number of 112's, oldest first. See `model.seqno_of`."""
    found = _select(db, "WHERE number = ?1 OR number > ?1 || '@' AND number < ?1 || 'A'", seqno)
    return sorted((it for it in found if seqno in (it.seqno, it.number)), key=lambda it: it.began_at)


def open_incidents(db: Connection, zone: int | None = None) -> list[Incident]:
    """Oldest first."""
    found = _select(db, f"INDEXED BY incidents_open WHERE {OPEN} AND ifnull(zone = ?, 1)", zone)
    return sorted(found, key=lambda incident: (incident.opened_at, incident.number))


def ending_in(db: Connection, digits: str) -> list[Incident]:
    """Those whose number ends so, among the incidents that were open in the last day, or else the latest thousand."""
    ends = "(number GLOB '*' || ?1 OR number GLOB '*' || ?1 || '@*')"
    found = _select(db, f"INDEXED BY incidents_open WHERE {OPEN} AND {ends}", digits)
    latest = _select(
        db, f"WHERE rowid IN (SELECT rowid FROM incidents ORDER BY opened_at DESC LIMIT 1000) AND {ends}", digits
    )
    # The journal's latest record says what time it is, near enough.
    (since,) = db.execute(
        "SELECT ifnull((SELECT at FROM journal ORDER BY position DESC LIMIT 1), 0) - 86400000"
    ).fetchone()
    fitting = list({(it.zone, it.number): it for it in (*found, *latest) if it.seqno.endswith(digits)}.values())
    return [it for it in fitting if it.state == "open" or (it.closed_at or 0) >= since] or fitting


def open_on(db: Connection, node: str) -> list[tuple[int, str]]:
    """(zone, number) of the open incidents that a node runs."""
    return list(
        db.execute(f"SELECT zone, number FROM incidents INDEXED BY incidents_open WHERE {OPEN} AND node = ?", (node,))
    )


def _with_vehicles(db: Connection, names: Collection[str], where: str, *values: object) -> list[Incident]:
    """With `names`, it leaves out those that have no vehicle of such a name, nor one of another zone."""
    marks = [*(f'vehicle":{encode(it[:100])[:-1]}' for it in names), 'foreign":true'] if names else ['units":']
    # GLOB searches several times faster than `instr`.
    patterns = ["*" + re.sub(r"[*?[]", r"[\g<0>]", it) + "*" for it in marks]
    return list(_select(db, f"{where} AND ({' OR '.join(['body GLOB ?'] * len(marks))})", *values, *patterns))


def with_vehicles_out(db: Connection, names: Collection[str] = ()) -> list[Incident]:
    return _with_vehicles(db, names, f"INDEXED BY incidents_open WHERE {OPEN}")


def with_vehicles_since(db: Connection, start: int, names: Collection[str] = ()) -> list[Incident]:
    """Those that are over, had vehicles, and came in since `start`."""
    return _with_vehicles(db, names, f"WHERE opened_at >= ? AND NOT {OPEN}", start)


def count_open(db: Connection) -> dict[tuple[int, str], int]:
    """By zone and stage."""
    rows = db.execute(
        f"SELECT zone, stage, count(*) FROM incidents INDEXED BY incidents_open WHERE {OPEN} GROUP BY 1, 2"
    )
    return {(zone, stage): count for zone, stage, count in rows}


def opened_between(db: Connection, start: int, end: int, zone: int | None = None) -> Iterator[Incident]:
    where = "WHERE opened_at >= ? AND opened_at < ? AND ifnull(+zone = ?, 1) ORDER BY opened_at"
    return _select(db, where, start, end, zone)


def last_from_112(db: Connection) -> int | None:
    """When the last incident from 112 was opened, a test from 112 included."""
    rows = _select(db, "ORDER BY opened_at DESC")
    return next(
        (incident.opened_at for incident in rows if incident.source == "112" and not incident.recorded_for), None
    )


def last_number(db: Connection, zone: int, first: str, last: str) -> str | None:
    row = db.execute(
        "SELECT substr(max(number), 1, ?3) FROM incidents WHERE number BETWEEN ?1 AND ?2 || 'A' AND +zone = ?4"
        " AND substr(number, ?3 + 1, 1) IN ('', '@')",
        (first, last, len(first), zone),
    ).fetchone()
    return row[0] and str(row[0])


def due(db: Connection, now: int) -> Iterator[tuple[int, str, str, int]]:
    """(zone, number, node, opened at) of the incidents with a timer that has run out."""
    query = "SELECT zone, number, node, opened_at FROM incidents WHERE due_at <= ? ORDER BY due_at"
    yield from db.execute(query, (now,))


def next_due(db: Connection, now: int) -> int | None:
    """When the next timer runs out."""
    found: int | None = db.execute("SELECT min(due_at) FROM incidents WHERE due_at > ?", (now,)).fetchone()[0]
    return found


def run_by(db: Connection, zone: int, node: str, opened_before: int | None = None) -> list[str]:
    """The incidents with a timer running on a node."""
    rows = db.execute(
        "SELECT number FROM incidents INDEXED BY incidents_due WHERE due_at NOT NULL AND zone = ? AND node = ?"
        " AND ifnull(opened_at < ?, 1) ORDER BY due_at",
        (zone, node, opened_before),
    )
    return [number for (number,) in rows]


def similar(db: Connection, incident: Incident, since: int, metres: int) -> list[str]:
    """A few open incidents of the same type nearby, or at the same address where there are no coordinates."""
    place = incident.place
    near: tuple[object, ...]
    if place.latitude is not None and place.longitude is not None:
        reach, squeeze = metres / _METRES_A_DEGREE, math.cos(math.radians(place.latitude)) ** 2
        where = (
            "latitude BETWEEN ?5 - ?7 AND ?5 + ?7"
            " AND (latitude - ?5) * (latitude - ?5) + (longitude - ?6) * (longitude - ?6) * ?8 <= ?7 * ?7"
        )
        near = (place.latitude, place.longitude, reach, squeeze)
    else:
        where, near = "address = ?5 AND address != ''", (place.address,)
    rows = db.execute(
        f"SELECT number FROM incidents INDEXED BY incidents_open WHERE {OPEN} AND zone = ?1 AND event_type = ?2"
        f" AND opened_at >= ?3 AND number != ?4 AND {where} LIMIT 3",
        (incident.zone, incident.event_type, since, incident.number, *near),
    )
    return sorted(number for (number,) in rows)


class Booking(NamedTuple):
    incident: str
    vehicle: str
    members: list[str]


_BOOKINGS = "SELECT number, vehicle, members FROM bookings WHERE zone = ?"


def bookings(db: Connection, zone: int) -> list[Booking]:
    return [Booking(number, vehicle, ids.splitlines()) for number, vehicle, ids in db.execute(_BOOKINGS, (zone,))]


def busy(db: Connection, zone: int, but: str = "") -> tuple[Mapping[str, str], Mapping[str, str]]:
    """The incident that each booked vehicle is on, and each booked member, leaving out the incident `but`."""
    return _busy(tuple(db.execute(f"{_BOOKINGS} AND number != ?", (zone, but))))


@lru_cache(4)
def _busy(rows: tuple[tuple[str, str, str], ...]) -> tuple[Mapping[str, str], Mapping[str, str]]:
    """In a storm there are many bookings, and they are the same from one call to the next."""
    members = {member: number for number, _, ids in rows for member in ids.splitlines()}
    return {vehicle: number for number, vehicle, _ in rows}, members


def booked_twice(db: Connection, zone: int) -> dict[str, list[str]]:
    """Vehicles and members that are on several incidents, as a partition can leave them."""
    incidents: dict[str, set[str]] = {}
    for booking in bookings(db, zone):
        for name in (booking.vehicle, *booking.members):
            incidents.setdefault(name, set()).add(booking.incident)
    return {name: sorted(numbers) for name, numbers in incidents.items() if len(numbers) > 1}


class Waiting(NamedTuple):
    incident: str
    station: str
    kinds: str
    since: int
    untold_since: int | None
    failed: bool


def waiting(db: Connection, zone: int) -> list[Waiting]:
    """Oldest first."""
    rows = db.execute(
        "SELECT number, station, kinds, since, untold_since, failed FROM waiting WHERE zone = ? ORDER BY since, number",
        (zone,),
    )
    return [Waiting(*row) for row in rows]


def waiting_since(db: Connection, zone: int) -> tuple[int, int] | None:
    """When the oldest call began to wait, and when the storm queue last had news. None while it is empty."""
    query = "SELECT min(since), max(ifnull(untold_since, since)) FROM waiting WHERE zone = ?"
    oldest, newest = db.execute(query, (zone,)).fetchone()
    return None if oldest is None else (oldest, newest)


def waiting_unconfirmed(db: Connection, zone: int, told_at: int, stuck: bool, count: int) -> list[str]:
    """Waiting calls that a digest has counted by `told_at` or, when digests are stuck, that have no status yet."""
    rows = db.execute(
        "SELECT number FROM waiting WHERE zone = ? AND (untold_since <= ? OR ? AND untold_since NOT NULL AND NOT failed)"
        " ORDER BY since LIMIT ?",
        (zone, told_at, stuck, count),
    )
    return [number for (number,) in rows]


def any_waiting(db: Connection, zone: int) -> bool:
    return bool(db.execute("SELECT 1 FROM waiting WHERE zone = ? LIMIT 1", (zone,)).fetchone())


def any_untold(db: Connection) -> bool:
    """Whether 112 waits for the digest of a storm queue."""
    return bool(db.execute("SELECT 1 FROM waiting WHERE untold_since NOT NULL AND NOT failed LIMIT 1").fetchone())
