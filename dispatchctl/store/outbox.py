"""The outbox: everything that has to leave this system, and how far each item has got."""

import sqlite3
from collections.abc import Iterable
from typing import Literal

import msgspec
from msgspec import Struct

from dispatchctl.store.records import Event, Record, encode, incident_of
from dispatchctl.store.tables import Tables
from dispatchctl.turnout.contact import Contact
from dispatchctl.turnout.plans import Priority

# `crew` and `general` call people out. `info` tells those who were called out something more.
PageRole = Literal["crew", "general", "info", "officer", "dispatcher", "digest", "text", "test"]
State = Literal["pending", "accepted", "delivered", "failed", "withdrawn"]


class Item(Struct, frozen=True, kw_only=True, omit_defaults=True):
    id: str
    kind: Literal["page", "control_room", "forward"] = "page"
    role: PageRole | None = None
    # A member's id, a station, "duty officer", what a line to the control room says, or a forward's URL.
    recipient: str
    contact: Contact = Contact()
    text: str = ""
    # The parts of the text that must survive a cut.
    keep: tuple[str, ...] = ()
    priority: Priority = "urgent"
    # The requests that are processed once this is accepted.
    confirms: tuple[str, ...] = ()
    # Names a series of notices, of which only the latest is worth sending.
    slot: str = ""
    # The zone whose route it takes, when it belongs to no zone itself.
    route: int = 0
    # The one gateway to use, instead of the route.
    via: str = ""
    trace: bool = False
    expires_at: int | None = None


class Progress(Struct, omit_defaults=True):
    origin: str
    # As `node/gateway`.
    accepted: list[str] = []
    refused: list[str] = []
    handed_over: bool = False
    reason: str = ""


class Entry(Struct):
    item: Item
    zone: int
    subject: str
    queued_at: int
    state: State
    # The node that is to send it.
    holder: str
    progress: Progress
    changed: int

    @property
    def incident(self) -> str:
        return incident_of(self.subject)

    @property
    def sent(self) -> bool:
        return self.state in ("accepted", "delivered")

    @property
    def doubled(self) -> bool:
        return len({label.partition("/")[0] for label in self.progress.accepted}) > 1


_decode_item = msgspec.json.Decoder(Item).decode
_decode_progress = msgspec.json.Decoder(Progress).decode


def _select(db: sqlite3.Connection, where: str, *values: object) -> list[Entry]:
    rows = db.execute(
        f"SELECT item, zone, subject, queued_at, state, holder, progress, changed FROM outbox WHERE {where}", values
    )
    return [
        Entry(_decode_item(item), zone, subject, queued_at, state, holder, _decode_progress(progress), changed)
        for item, zone, subject, queued_at, state, holder, progress, changed in rows
    ]


def entry(db: sqlite3.Connection, item_id: str) -> Entry | None:
    return next(iter(_select(db, "id = ?", item_id)), None)


def entries_of(db: sqlite3.Connection, zone: int, subject: str) -> list[Entry]:
    return _select(db, "subject = ? AND zone = ? ORDER BY id", subject, zone)


def pending(db: sqlite3.Connection, changed_after: int = -1) -> list[Entry]:
    return _select(db, "state = 'pending' AND changed > ? ORDER BY changed", changed_after)


def held_by(db: sqlite3.Connection, zone: int, node: str, count: int) -> list[str]:
    """The ids of the most urgent unsent items that a node is to send."""
    rows = db.execute(
        "SELECT id FROM outbox INDEXED BY outbox_pending WHERE state = 'pending' AND zone = ? AND holder = ?"
        " ORDER BY priority != 'urgent', priority != 'normal', id LIMIT ?",
        (zone, node, count),
    )
    return [item_id for (item_id,) in rows]


def latest_in_slot(db: sqlite3.Connection, zone: int, slot: str, count: int = 1) -> list[Entry]:
    return _select(db, "zone = ? AND slot = ? AND slot != '' ORDER BY queued_at DESC LIMIT ?", zone, slot, count)


class Backlog(Struct, frozen=True):
    zone: int
    kind: str
    priority: Priority
    holder: str
    count: int
    oldest: int


def backlog(db: sqlite3.Connection) -> list[Backlog]:
    rows = db.execute(
        "SELECT zone, kind, priority, holder, count(*), min(queued_at) FROM outbox INDEXED BY outbox_pending"
        " WHERE state = 'pending' GROUP BY 1, 2, 3, 4"
    )
    return [Backlog(*row) for row in rows]


class Queued(Event):
    kind = "queued"
    items: list[Item]

    def apply(self, tables: Tables, record: Record) -> None:
        common = (record.zone, record.subject, record.at, record.origin, tables.position)
        progress = encode(Progress(record.origin))
        tables.db.executemany(
            "INSERT OR IGNORE INTO outbox (id, kind, priority, slot, item, progress, state, zone, subject, queued_at,"
            " holder, changed) VALUES (?, ?, ?, ?, ?, ?, 'pending', ?, ?, ?, ?, ?)",
            [(it.id, it.kind, it.priority, it.slot, encode(it), progress, *common) for it in self.items],
        )

    def describe(self) -> str:
        first = self.items[0]
        if first.kind != "page":
            return f"{'to 112' if first.kind == 'control_room' else 'forward to'}: {first.recipient}"
        return f"page for {', '.join(item.recipient for item in self.items)}: {first.text}"


class ItemEvent(Event):
    def apply(self, tables: Tables, record: Record) -> None:
        for item_id in self.item_ids():
            for found in _select(
                tables.db, "id = ? AND +subject = ? AND +zone = ?", item_id, record.subject, record.zone
            ):
                self.change(found, record)
                tables.db.execute(
                    "UPDATE outbox SET state = ?, holder = ?, progress = ?, changed = ? WHERE id = ?",
                    (found.state, found.holder, encode(found.progress), tables.position, item_id),
                )

    def item_ids(self) -> Iterable[str]:
        raise NotImplementedError

    def change(self, entry: Entry, record: Record) -> None:
        raise NotImplementedError


class GatewayEvent(ItemEvent):
    """What one gateway of the record's node did with one item."""

    item: str
    recipient: str
    gateway: str

    def item_ids(self) -> Iterable[str]:
        return (self.item,)

    def label(self, record: Record) -> str:
        return f"{record.origin}/{self.gateway}"


class Accepted(GatewayEvent):
    kind = "accepted"

    def change(self, entry: Entry, record: Record) -> None:
        entry.progress.accepted.append(self.label(record))
        if entry.state != "delivered":
            entry.state = "accepted"

    def describe(self) -> str:
        return f"{self.recipient}: accepted by {self.gateway}"


class Delivered(GatewayEvent):
    kind = "delivered"
    detail: str = ""

    def change(self, entry: Entry, record: Record) -> None:
        entry.state = "delivered"

    def describe(self) -> str:
        return f"{self.recipient}: delivered by {self.gateway}" + (f" ({self.detail})" if self.detail else "")


class Stalled(GatewayEvent):
    """A passing fault. Only an item's first at each gateway is recorded."""

    kind = "stalled"
    reason: str

    def change(self, entry: Entry, record: Record) -> None:
        entry.progress.reason = self.reason

    def describe(self) -> str:
        return f"{self.recipient}: {self.gateway} did not take it: {self.reason}"


class Refused(GatewayEvent):
    """This gateway will not get the item there, whether it says so at once or after accepting it."""

    kind = "refused"
    reason: str

    def change(self, entry: Entry, record: Record) -> None:
        progress = entry.progress
        progress.accepted = [label for label in progress.accepted if label != self.label(record)]
        progress.refused.append(self.label(record))
        progress.reason = self.reason
        if entry.state == "accepted" and not progress.accepted:
            entry.state = "pending"

    def describe(self) -> str:
        return f"{self.recipient}: failed through {self.gateway}: {self.reason}"


class Traced(GatewayEvent):
    """The bytes of a `gateway test`."""

    kind = "traced"
    text: str = ""

    def change(self, entry: Entry, record: Record) -> None:
        pass

    def describe(self) -> str:
        return f"bytes exchanged with {self.gateway}"


class BatchEvent(ItemEvent):
    items: list[str]
    reason: str

    def item_ids(self) -> Iterable[str]:
        return self.items


class Withdrawn(BatchEvent):
    kind = "withdrawn"
    # Given up on, rather than no longer wanted.
    failed: bool = False

    def change(self, entry: Entry, record: Record) -> None:
        if entry.state == "pending":
            entry.state = "failed" if self.failed else "withdrawn"
            entry.progress.reason = entry.progress.reason if self.failed and entry.progress.refused else self.reason

    def describe(self) -> str:
        return f"{len(self.items)} unsent {'given up' if self.failed else 'withdrawn'}: {self.reason}"


class HandedOver(BatchEvent):
    kind = "handed_over"
    to: str

    def change(self, entry: Entry, record: Record) -> None:
        entry.holder, entry.progress.handed_over = self.to, True

    def describe(self) -> str:
        return f"{len(self.items)} unsent now with {self.to}: {self.reason}"
