"""The tables that follow from the journal, as events read and change them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

import msgspec

from dispatchctl.incident.claims import bookings_of, loose_of, waiting_of, wants_of
from dispatchctl.incident.items import Entry, Item, Progress
from dispatchctl.incident.model import Incident
from dispatchctl.record import Record, incident_of
from dispatchctl.store import outbox
from dispatchctl.store.engine import Connection
from dispatchctl.store.records import encode

T = TypeVar("T")

decode_incident = msgspec.json.Decoder(Incident).decode
_decode_times = msgspec.json.Decoder(dict[str, int]).decode


class Topic(Generic[T]):
    """A sort of small document of which a zone has few enough to keep in memory. Its subjects are `topic/name`."""

    def __init__(self, name: str, kind: type[T], mend: Callable[[dict[str, Any], T, T], bool] | None = None) -> None:
        """`mend` is given a shelf's memo, an old document and the new one. It returns whether the memo now holds."""
        self.name = name
        self.kind = kind
        self.mend = mend

    def subject(self, name: str) -> str:
        return f"{self.name}/{name}"


class Shelf(Generic[T]):
    """A zone's documents of one topic, by name. They are shared, so nobody changes one in place."""

    def __init__(self) -> None:
        self.documents: dict[str, T] = {}
        self.changed = -1
        # For what is worked out from the documents; emptied when one changes.
        self.memo: dict[str, Any] = {}

    def place(self, topic: Topic[T], name: str, new: T) -> None:
        old, self.documents[name] = self.documents.get(name), new
        if not (old and topic.mend and topic.mend(self.memo, old, new)):
            self.memo.clear()


# The tables that hold rows of an incident beside its own, each with the function that gives them.
SIDE_TABLES = {"bookings": bookings_of, "waiting": waiting_of, "wants": wants_of, "loose": loose_of}
# Naming a column in an update rewrites its index, so the usual change leaves the indexed ones out.
_UPDATE_UNLISTED = """UPDATE incidents SET node = ?, due_at = ?, address = ?, body = ? WHERE number = ? AND zone = ?
    AND (stage, event_type, opened_at, called_at, latitude, longitude) IS (?, ?, ?, ?, ?, ?)"""
_INSERT = """INSERT INTO incidents (node, due_at, address, body, number, zone, stage, event_type,
    opened_at, called_at, latitude, longitude) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"""


class Tables:
    def __init__(self, db: Connection) -> None:
        self.db = db
        # The journal's last position, which marks the rows that a transaction changes.
        self.position = 0
        self._shelves: dict[tuple[int, str], Shelf[Any]] = {}
        # Whether this transaction has put a document, which the shelves may then hold.
        self._shelved = False
        # The shelves that are known to be up to date. None outside a transaction, where others may write.
        self._current: dict[tuple[int, str], Shelf[Any]] | None = None
        # The first item of a transaction that has only added to the outbox, and all at one priority.
        self.first_queued: Entry | None = None
        self._outbox_changed = False
        self._incidents: dict[tuple[int, str], Incident | None] = {}
        # The incidents to be written, each with its rows in the side tables as they were, or None when it is new.
        self._dirty: dict[tuple[int, str], tuple[Incident, list[list[tuple[object, ...]]] | None]] = {}

    def shelf(self, topic: Topic[T], zone: int) -> Shelf[T]:
        key = (zone, topic.name)
        if self._current and key in self._current:
            return self._current[key]
        shelf = self._shelves.get(key) or self._shelves.setdefault(key, Shelf())
        for name, changed, body in self.db.execute(
            "SELECT name, changed, body FROM documents WHERE zone = ? AND topic = ? AND changed > ? ORDER BY changed",
            (zone, topic.name, shelf.changed),
        ):
            shelf.place(topic, name, msgspec.json.decode(body, type=topic.kind))
            shelf.changed = changed
        if self._current is not None:
            self._current[key] = shelf
        return shelf

    def document(self, topic: Topic[T], zone: int, subject: str) -> T | None:
        row = self.db.execute(
            "SELECT body FROM documents WHERE zone = ? AND topic = ? AND name = ?",
            (zone, topic.name, subject.partition("/")[2]),
        ).fetchone()
        return msgspec.json.decode(row[0], type=topic.kind) if row else None

    def put(self, topic: Topic[T], zone: int, subject: str, document: T) -> None:
        self.db.execute(
            "INSERT INTO documents VALUES (?, ?, ?, ?, ?)"
            " ON CONFLICT DO UPDATE SET changed = excluded.changed, body = excluded.body",
            (zone, topic.name, subject.partition("/")[2], self.position, encode(document)),
        )
        self._shelved = True
        if self._current:
            self._current.pop((zone, topic.name), None)
        if shelf := self._shelves.get((zone, topic.name)):
            shelf.changed = min(shelf.changed, self.position - 1)

    def incident(self, zone: int, number: str) -> Incident | None:
        """Within a transaction this is one object, which each event changes in place."""
        if (zone, number) in self._incidents:
            return self._incidents[zone, number]
        row = self.db.execute("SELECT body FROM incidents WHERE number = ? AND zone = ?", (number, zone)).fetchone()
        incident = decode_incident(row[0]) if row else None
        if self._current is not None:
            self._incidents[zone, number] = incident
        return incident

    def incident_to_change(self, zone: int, number: str) -> Incident:
        key = (zone, number)
        if key not in self._dirty:
            if incident := self.incident(zone, number):
                self._dirty[key] = incident, [rows(incident) for rows in SIDE_TABLES.values()]
            else:
                incident = self._incidents[key] = Incident(zone=zone, number=number)
                self._dirty[key] = incident, None
        return self._dirty[key][0]

    def is_new(self, incident: Incident) -> bool:
        """Whether this transaction has opened it, and has not touched the outbox since it began."""
        dirty = self._dirty.get((incident.zone, incident.number))
        return dirty is not None and dirty[1] is None and not self._outbox_changed

    def queue(self, record: Record, items: Iterable[Item]) -> None:
        items = list(items)
        outbox.insert(self.db, self.position, record, items)
        if items and not self._outbox_changed:
            progress = Progress(record.origin)
            self.first_queued = Entry(
                items[0], record.zone, record.subject, record.at, "pending", record.origin, progress, self.position
            )
        if (first := self.first_queued) and any(it.priority != first.item.priority for it in items):
            self.first_queued = None
        self._outbox_changed = True

    def change_items(self, record: Record, ids: Iterable[str], change: Callable[[Entry, Record], None]) -> None:
        self.first_queued, self._outbox_changed = None, True
        outbox.update(self.db, self.position, record, ids, change)

    def retime_items(self, record: Record, change: Callable[[Entry], None]) -> None:
        self.first_queued, self._outbox_changed = None, True
        outbox.retime(self.db, self.position, record, change)

    def mark_called(self, record: Record, members: Iterable[str]) -> None:
        # This row is shared between subjects. Keeping the latest time makes the order of records irrelevant to it.
        self.db.executemany(
            "INSERT INTO last_called VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET at = max(at, excluded.at)",
            [(record.zone, member, record.at) for member in members],
        )

    def last_called(self, zone: int, members: Sequence[str]) -> dict[str, int]:
        """One row of JSON is several times quicker than a row for each member."""
        (found,) = self.db.execute(
            "SELECT json_group_object(member, at) FROM json_each(?) CROSS JOIN last_called"
            " WHERE zone = ? AND member = value",
            (encode(members), zone),
        ).fetchone()
        return _decode_times(found)

    def forget(self, zone: int, subject: str) -> None:
        """Remove all that follows from a subject, before its records are applied again."""
        self.first_queued, self._outbox_changed = None, True
        self.db.execute("DELETE FROM outbox WHERE subject = ? AND zone = ?", (subject, zone))
        if number := incident_of(subject):
            self._incidents.pop((zone, number), None)
            self._dirty.pop((zone, number), None)
            for table in ("incidents", *SIDE_TABLES):
                self.db.execute(f"DELETE FROM {table} WHERE zone = ? AND number = ?", (zone, number))
        else:
            topic, _, name = subject.partition("/")
            self.db.execute("DELETE FROM documents WHERE zone = ? AND topic = ? AND name = ?", (zone, topic, name))

    def flush(self, sparing: Incident | None = None) -> None:
        """Write the incidents that have changed, so that queries see them."""
        for key, (incident, before) in list(self._dirty.items()):
            if incident is sparing:
                continue
            del self._dirty[key]
            self._save(incident, new=before is None)
            for index, (table, rows_of) in enumerate(SIDE_TABLES.items()):
                old = before[index] if before else []
                if (rows := rows_of(incident)) != old:
                    if old:
                        self.db.execute(f"DELETE FROM {table} WHERE zone = ? AND number = ?", key)
                    for row in rows:
                        marks = ", ?" * len(row)
                        self.db.execute(f"INSERT OR IGNORE INTO {table} VALUES (?, ?{marks})", (*key, *row))

    def _save(self, incident: Incident, *, new: bool) -> None:
        place, called_at = incident.place, incident.called_at or incident.opened_at
        row = (incident.node, incident.due_at, place.address, encode(incident), incident.number, incident.zone)
        listed = (incident.stage, incident.event_type, incident.opened_at, called_at, place.latitude, place.longitude)
        if new:
            self.db.execute(_INSERT, row + listed)
            return
        self.db.execute(_UPDATE_UNLISTED, row + listed)
        if not self.db.changes():
            self.db.execute(_INSERT.replace("INSERT", "REPLACE"), row + listed)

    def begin_transaction(self, position: int) -> None:
        self.position, self._current = position, {}
        self.first_queued, self._outbox_changed = None, False

    def end_transaction(self, *, undone: bool) -> None:
        if undone and self._shelved:
            self._shelves.clear()
        self._shelved, self._current = False, None
        self._incidents.clear()
        self._dirty.clear()
