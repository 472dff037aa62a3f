"""The journal: appending records, applying them to the tables, and merging a neighbour's."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dispatchctl.incident.model import Incident
from dispatchctl.record import INCIDENT, Event, Record
from dispatchctl.store import database, gate, log, restored, unsettled
from dispatchctl.store.bell import Bell
from dispatchctl.store.clock import FollowingClock
from dispatchctl.store.engine import DatabaseError
from dispatchctl.store.kinds import DAMAGE_MARK, event_of, is_damaged
from dispatchctl.store.log import COLUMNS
from dispatchctl.store.log_events import Purged
from dispatchctl.store.records import blanked, encode
from dispatchctl.store.schema import UPGRADING
from dispatchctl.store.tables import Tables
from dispatchctl.turnout.times import Clock, system_clock

_APPEND = f"INSERT INTO journal ({COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"


class Transaction:
    """Records that are stored together or not at all. They share one time."""

    def __init__(self, store: "Store", actor: str) -> None:
        self.db = store.db
        self.tables = store.tables
        self.node = store.node
        self.actor = actor
        self.now = store.clock()
        self.written = False
        self.state_dir = store.path and store.path.parent
        # What is to be written beside the database, just before the commit. A dry run does not get that far.
        self.before_commit: list[Callable[[], object]] = []
        self._seq, position = self.db.execute(
            "SELECT ifnull((SELECT max(seq) FROM journal), 0), ifnull((SELECT max(position) FROM journal), 0)"
        ).fetchone()
        self.tables.begin_transaction(position)
        # The random part keeps a restored node from repeating its numbers while a neighbour's clock is ahead.
        self._seq = max(self._seq, self.now * 1000) + int.from_bytes(os.urandom(2)) % 512

    def record(self, zone: int, subject: str, event: Event) -> None:
        self._seq += 1
        record = Record(self.node, self._seq, self.now, zone, self.actor, subject, event.kind, encode(event))
        self.db.execute(_APPEND, record)
        self.tables.position, self.written = self.db.last_insert_rowid(), True
        if isinstance(event, Purged):
            self.replay(zone, subject)
        elif type(event).apply is not Event.apply:
            # From the record and not the event, so that every node applies the very same thing.
            self._apply(record, type(event))

    def note(self, incident: Incident, event: Event) -> None:
        """Record an event of an incident, which changes that object."""
        self.record(incident.zone, INCIDENT + incident.number, event)

    def merge(self, records: Iterable[Record]) -> int:
        """Take another node's records, in any order and as often as they come. Returns how many were new."""
        new, subjects = 0, set()
        disordered: dict[tuple[int, str], None] = {}
        for record in records:
            self.db.execute(f"{_APPEND} ON CONFLICT DO NOTHING", record)
            if not self.db.changes():
                continue
            self.tables.position, self.written = self.db.last_insert_rowid(), True
            new += 1
            self._seq = max(self._seq, record.seq)
            subjects.add(key := (record.zone, record.subject))
            if key in disordered or record.kind == Purged.kind or self._has_later(record):
                disordered[key] = None
            else:
                self._apply(record)
        for key in disordered:
            self.replay(*key)
        unsettled.add_merged(self.tables, self.node, self.now, subjects)
        return new

    def _has_later(self, record: Record) -> bool:
        # New records are nearly always the latest of all, which is cheaper to see than the subject's history.
        later = "SELECT 1 FROM journal INDEXED BY {} WHERE (seq, origin) > (?, ?) {} LIMIT 1"
        order = (record.seq, record.origin)
        return bool(
            self.db.execute(later.format("journal_identity", ""), order).fetchone()
            and self.db.execute(
                later.format("journal_subject", "AND subject = ? AND zone = ?"), (*order, record.subject, record.zone)
            ).fetchone()
        )

    def _apply(self, record: Record, kind: type[Event] | None = None) -> None:
        if event := event_of(record, kind):
            event.apply(self.tables, record)
        else:
            self.db.execute("INSERT OR IGNORE INTO unread VALUES (?, ?)", (record.zone, record.subject))
            if is_damaged(record):
                mark = f"{DAMAGE_MARK}{record.seq} {record.origin}"
                self.db.execute("INSERT OR IGNORE INTO marks VALUES (?, '')", (mark,))

    def replay(self, zone: int, subject: str) -> None:
        """Rebuild what follows from one subject. This is why the order in which records arrive does not matter."""
        self.tables.forget(zone, subject)
        self.db.execute("DELETE FROM unread WHERE zone = ? AND subject = ?", (zone, subject))
        records = log.timeline(self.db, zone, subject)
        last_purge = max((index for index, record in enumerate(records) if record.kind == Purged.kind), default=0)
        for index, record in enumerate(records):
            if index < last_purge and (payload := blanked(record.payload)) != record.payload:
                record = record._replace(payload=payload)
                self.db.execute(
                    "UPDATE journal SET payload = ? WHERE seq = ? AND origin = ?", (payload, record.seq, record.origin)
                )
            self._apply(record)


class Store:
    """One connection to a node's database, for one thread at a time. With no folder it lives in memory."""

    def __init__(self, state_dir: Path | None, node: str, clock: Clock = system_clock, *, wait: float = 5) -> None:
        """`wait` is how many seconds opening may wait for other processes."""
        self.path = state_dir / database.FILE_NAME if state_dir else None
        self.node = node
        self.clock = FollowingClock(state_dir, self.mark) if state_dir and clock is system_clock else clock
        self._bell = Bell(state_dir) if state_dir else None
        # Whether it has written since it last noted the latest record. See `restored`.
        self._has_written = False
        self._file: tuple[int, int] | None = None
        self._open(wait)

    def _open(self, wait: float) -> None:
        self.db = database.connect(self.path, wait=wait)
        self.tables = Tables(self.db)
        self._file = self._identity()
        try:
            if self.mark(UPGRADING):
                self._finish_upgrade()
            if self.path and restored.has_gone_back(self.db, self.path.parent):
                self._mark_restored(wait)
        except DatabaseError as error:
            database.abandon(self.db)
            raise database.explain(error, self.path) from error

    def _identity(self) -> tuple[int, int] | None:
        try:
            status = self.path and self.path.stat()
        except OSError:
            return None
        return (status.st_dev, status.st_ino) if status else None

    def is_replaced(self) -> bool:
        """Whether another file has taken the place of ours, or a restore waits for us to let go of it."""
        return self.path is not None and (self._identity() != self._file or gate.is_shut(self.path.parent))

    def _mark_restored(self, wait: float) -> None:
        with Store.transaction(self, "restore", wait=wait):
            restored.mark(self.db, self.clock())
        self._has_written = True
        self.note_latest()

    def note_latest(self) -> None:
        if self._has_written and self.path and self._identity() == self._file:
            with suppress(DatabaseError):
                restored.note_latest(self.db, self.path.parent)
        self._has_written = False

    def _finish_upgrade(self) -> None:
        """Replay what the earlier release could not read or kept in another form, in short transactions."""
        query = "SELECT rowid, zone, subject FROM unread WHERE rowid > ? AND rowid <= ? ORDER BY rowid LIMIT 50"
        done, (last,) = 0, self.db.execute("SELECT ifnull(max(rowid), 0) FROM unread").fetchone()
        while done < last:
            with Store.transaction(self, "upgrade", wait=30) as tx:
                rows = self.db.execute(query, (done, last)).fetchall()
                for _, zone, subject in rows:
                    if not any(map(is_damaged, log.timeline(self.db, zone, subject))):
                        tx.replay(zone, subject)
                unsettled.add_merged(self.tables, self.node, tx.now, {(zone, subject) for _, zone, subject in rows})
                done = rows[-1][0] if rows else last
            self.give_way()
        with Store.transaction(self, "upgrade", wait=30):
            self.db.execute("DELETE FROM marks WHERE name = ?", (UPGRADING,))

    @contextmanager
    def transaction(self, actor: str, *, wait: float = 10, dry_run: bool = False) -> Iterator[Transaction]:
        """On leaving, all that was recorded is on the disk. Raises StoreError when it is not."""
        committed = False
        try:
            database.begin(self.db, wait)
            transaction = Transaction(self, actor)
            yield transaction
            if not dry_run:
                self.tables.flush()
                for write in transaction.before_commit:
                    write()
                self.db.execute("COMMIT")
                committed, self._has_written = True, self._has_written or transaction.written
                if transaction.written and self._bell:
                    self._bell.ring(self.tables.first_queued)
        except DatabaseError as error:
            raise database.explain(error, self.path) from error
        finally:
            self.tables.end_transaction(undone=not committed)
            with suppress(DatabaseError):
                self.db.rollback()

    @staticmethod
    def give_way() -> None:
        """Bulk work calls this between its short transactions, so that an alarm can take the lock."""
        time.sleep(0.002)

    def position(self) -> int:
        """Grows whenever anything changes."""
        return int(self.db.execute("SELECT ifnull(max(position), 0) FROM journal").fetchone()[0])

    def mark(self, name: str) -> str:
        row = self.db.execute("SELECT value FROM marks WHERE name = ?", (name,)).fetchone()
        return str(row[0]) if row else ""

    def set_mark(self, name: str, value: str) -> None:
        """Call this within a transaction."""
        self.db.execute("INSERT OR REPLACE INTO marks VALUES (?, ?)", (name, value))

    def close(self) -> None:
        self.note_latest()
        self.db.close(True)
        if self._bell:
            self._bell.close()
