"""A store that keeps no journal and undoes nothing, for deciding years of calls as fast as they can be decided.

It is one endless transaction, in which records are applied to the tables and then forgotten.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from dispatchctl.record import Event, Record
from dispatchctl.store.engine import Connection
from dispatchctl.store.journal import Store, Transaction
from dispatchctl.store.roster import MEMBERS
from dispatchctl.store.tables import Shelf, T, Tables, Topic
from dispatchctl.turnout.times import Clock

Watcher = Callable[[int, str, Event], None]


class _Forgetting(Transaction):
    watch: Watcher

    def record(self, zone: int, subject: str, event: Event) -> None:
        self._seq += 1
        self.tables.position += 1
        if type(event).apply is not Event.apply:
            event.apply(self.tables, Record(self.node, self._seq, self.now, zone, self.actor, subject, event.kind, ""))
            self.watch(zone, subject, event)


class _Unshared(Tables):
    """Nobody else writes and nothing is undone, so what every alarm asks about members can stay in memory."""

    def __init__(self, db: Connection) -> None:
        super().__init__(db)
        self._members: defaultdict[int, Shelf[Any]] = defaultdict(Shelf)
        self._called: defaultdict[int, dict[str, int]] = defaultdict(dict)

    def shelf(self, topic: Topic[T], zone: int) -> Shelf[T]:
        return self._members[zone] if topic is MEMBERS else super().shelf(topic, zone)

    def document(self, topic: Topic[T], zone: int, subject: str) -> T | None:
        return self.shelf(topic, zone).documents.get(subject.partition("/")[2])

    def put(self, topic: Topic[T], zone: int, subject: str, document: T) -> None:
        if topic is MEMBERS:
            self.shelf(topic, zone).place(topic, subject.partition("/")[2], document)
        else:
            super().put(topic, zone, subject, document)

    def mark_called(self, record: Record, members: Iterable[str]) -> None:
        self._called[record.zone].update(dict.fromkeys(members, record.at))

    def last_called(self, zone: int, members: Sequence[str]) -> dict[str, int]:
        called = self._called[zone]
        return {member: called[member] for member in members if member in called}


class Scratch(Store):
    def __init__(self, node: str, clock: Clock, watch: Watcher) -> None:
        """`watch` is told the zone, subject and event of each record that changes something."""
        super().__init__(None, node, clock)
        # What exceeds SQLite's cache goes to a temporary file that has no name, and that ends with the process.
        empty, self.db = self.db, Connection("")
        with self.db.backup("main", empty, "main") as copy:
            copy.step()
        empty.close()
        self.db.execute("PRAGMA journal_mode = OFF; PRAGMA cache_size = -16000; BEGIN").fetchall()
        self.tables = _Unshared(self.db)
        self._only = _Forgetting(self, "the past")
        self._only.watch = watch

    @contextmanager
    def transaction(self, actor: str, *, wait: float = 10, dry_run: bool = False) -> Iterator[Transaction]:
        self._only.now = self.clock()
        try:
            yield self._only
        finally:
            self.tables.flush()

    def position(self) -> int:
        return self.tables.position

    def let_go(self) -> None:
        """Drop the incidents that are held in memory. They are read again when they are needed."""
        self.tables.end_transaction(undone=False)
        self.tables.begin_transaction(self.tables.position)
