"""Opening the SQLite database, bringing its schema up to date, and taking its one write lock."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import apsw
import msgspec

from dispatchctl.errors import DispatchError
from dispatchctl.store.engine import Connection, DatabaseError
from dispatchctl.store.gate import passing
from dispatchctl.store.schema import MIGRATIONS
from dispatchctl.store.statedir import open_file

FILE_NAME = "dispatchctl.db"
# 112 is better off hearing `failed`, and turning to the backup, than waiting longer for a locked database.
LOCK_WAIT = 3
_OPEN_WAIT = 5
CHECKPOINT_PAGES = 1900


class StoreError(DispatchError):
    """The database cannot be used just now."""


# All the ways in which reading a database can fail. Damage inside a row shows only when the row is decoded.
UNUSABLE = (StoreError, DatabaseError, msgspec.DecodeError, UnicodeDecodeError)


def is_passing(error: Exception) -> bool:
    """Whether a lock or the disk is at fault, so that the same connection will work again."""
    return is_locked(error) or isinstance(error, apsw.FullError | apsw.IOError)


def is_locked(error: BaseException | None) -> bool:
    return isinstance(error, apsw.BusyError | apsw.LockedError)


def explain(error: Exception, path: Path | None) -> StoreError:
    if isinstance(error, StoreError):
        return error
    remedy = "check that the state folder exists, has room, and is writable for the service's user"
    if is_locked(error):
        remedy = "another program holds its write lock; end that program and try again"
    elif isinstance(error, apsw.CorruptError | apsw.NotADBError | apsw.SQLError | ValueError | msgspec.DecodeError):
        remedy = "it is damaged; bring back a backup with `dispatchctl db restore`"
    elif isinstance(error, apsw.FullError):
        remedy = "free some disk space"
    elif isinstance(error, apsw.IOError):
        remedy = (
            "check that the disk works and has room; if it does, restart the services and run `dispatchctl db check`"
        )
    return StoreError(f"cannot use the database {path}: {getattr(error, 'strerror', None) or error}; {remedy}")


def connect(
    path: Path | None, migrations: Sequence[Sequence[str]] = MIGRATIONS, wait: float = _OPEN_WAIT
) -> Connection:
    """Open the database, creating it if need be. With no path it lives in memory."""
    db = None
    try:
        with passing(path and path.parent, wait):
            # Closing a descriptor drops every lock that this process has on the file, so an existing one is left alone.
            if path and not path.exists():
                os.close(open_file(path))
            db = Connection(path or ":memory:")
            db.set_busy_timeout(round(wait * 1000))
            db.execute("PRAGMA synchronous = FULL; PRAGMA secure_delete = ON").fetchall()
            db.execute(
                f"PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}; PRAGMA journal_size_limit = 67108864"
            ).fetchall()
            _migrate(db, path, migrations, wait)
        # Once open, a reader never waits. A writer does so in `begin`: SQLite's own naps of up to 100 ms would miss
        # the gaps that bulk work leaves.
        db.set_busy_timeout(0)
    except BaseException as error:
        if db:
            abandon(db)
        if isinstance(error, DatabaseError | OSError):
            raise explain(error, path) from error
        raise
    return db


def abandon(db: Connection) -> None:
    """Close without a checkpoint. The write-ahead log of a damaged file may be the best that is left of it."""
    with suppress(apsw.ConnectionClosedError):
        db.config(apsw.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1)
    db.close(True)


def version(db: Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _migrate(db: Connection, path: Path | None, migrations: Sequence[Sequence[str]], wait: float) -> None:
    found = version(db)
    if found > len(migrations):
        raise StoreError(
            f"the database {path} has schema version {found}, and this release knows only {len(migrations)}; "
            "install the later release again, or restore the backup that was made before the upgrade"
        )
    if found == 0 or db.execute("PRAGMA journal_mode").fetchone()[0] == "delete":
        _while_busy(db, "PRAGMA journal_mode = WAL", wait)
    if found < len(migrations):
        begin(db, 6 * wait)
        # Another process may have done it while we waited.
        for statements in migrations[version(db) :]:
            for statement in statements:
                db.execute(statement)
        db.execute(f"PRAGMA user_version = {len(migrations)}")
        db.execute("COMMIT")


def begin(db: Connection, wait: float) -> None:
    """Take the write lock."""
    _while_busy(db, "BEGIN IMMEDIATE", wait)


def _while_busy(db: Connection, statement: str, wait: float) -> None:
    started = time.monotonic()
    while True:
        try:
            db.execute(statement).fetchall()
            return
        except apsw.BusyError:
            if (waited := time.monotonic() - started) >= wait:
                raise
        time.sleep(0.0001 if waited < 0.25 else 0.002)
