"""Opening the SQLite database, bringing its schema up to date, and taking its one write lock."""

import os
import sqlite3
import time
from collections.abc import Sequence
from pathlib import Path

from dispatchctl.errors import DispatchError
from dispatchctl.store.schema import MIGRATIONS
from dispatchctl.store.statedir import open_file

FILE_NAME = "dispatchctl.db"
_OPEN_WAIT = 5
CHECKPOINT_PAGES = 1900


class StoreError(DispatchError):
    """The database cannot be used just now."""


def explain(error: Exception, path: Path | None) -> StoreError:
    name = getattr(error, "sqlite_errorname", "")
    remedy = "check that the state folder exists, has room, and is writable for the service's user"
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        remedy = "another program holds its write lock; end that program and try again"
    elif name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        remedy = "it is damaged; bring back a backup with `dispatchctl db restore`"
    elif name.startswith("SQLITE_FULL"):
        remedy = "free some disk space"
    return StoreError(f"cannot use the database {path}: {getattr(error, 'strerror', None) or error}; {remedy}")


def connect(path: Path | None, migrations: Sequence[Sequence[str]] = MIGRATIONS) -> sqlite3.Connection:
    """Open the database, creating it if need be. With no path it lives in memory."""
    db = None
    try:
        # Closing a descriptor drops every lock that this process has on the file, so an existing one is left alone.
        if path and not path.exists():
            os.close(open_file(path))
        db = sqlite3.connect(path or ":memory:", timeout=_OPEN_WAIT, isolation_level=None, check_same_thread=False)
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA secure_delete = ON")
        db.execute(f"PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}")
        db.execute("PRAGMA journal_size_limit = 67108864")
        _migrate(db, path, migrations)
        # Once open, a reader never waits. A writer does so in `begin`: SQLite's own naps of up to 100 ms would miss
        # the gaps that bulk work leaves.
        db.execute("PRAGMA busy_timeout = 0")
    except BaseException as error:
        if db:
            db.close()
        if isinstance(error, sqlite3.Error | OSError):
            raise explain(error, path) from error
        raise
    return db


def version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _migrate(db: sqlite3.Connection, path: Path | None, migrations: Sequence[Sequence[str]]) -> None:
    found = version(db)
    if found > len(migrations):
        raise StoreError(
            f"the database {path} has schema version {found}, and this release knows only {len(migrations)}; "
            "install the later release again, or restore the backup that was made before the upgrade"
        )
    if found == 0 or db.execute("PRAGMA journal_mode").fetchone()[0] == "delete":
        _while_busy(db, "PRAGMA journal_mode = WAL", _OPEN_WAIT)
    if found < len(migrations):
        begin(db, 30)
        # Another process may have done it while we waited.
        for statements in migrations[version(db) :]:
            for statement in statements:
                db.execute(statement)
        db.execute(f"PRAGMA user_version = {len(migrations)}")
        db.execute("COMMIT")


def begin(db: sqlite3.Connection, wait: float) -> None:
    """Take the write lock."""
    _while_busy(db, "BEGIN IMMEDIATE", wait)


def _while_busy(db: sqlite3.Connection, statement: str, wait: float) -> None:
    started = time.monotonic()
    while True:
        try:
            db.execute(statement)
            return
        except sqlite3.OperationalError as error:
            waited = time.monotonic() - started
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or waited >= wait:
                raise
        time.sleep(0.0001 if waited < 0.25 else 0.002)
