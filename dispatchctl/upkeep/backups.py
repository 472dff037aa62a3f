"""Making a backup, and bringing one back."""

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from dispatchctl.errors import DispatchError
from dispatchctl.store import database
from dispatchctl.store.beats import SERVICES
from dispatchctl.store.journal import Store
from dispatchctl.store.presence import claim, is_running
from dispatchctl.store.schema import MIGRATIONS
from dispatchctl.tables.writing import replacing


def backup(store: Store, target: Path) -> None:
    """One consistent snapshot. It takes no write lock."""
    if store.path and target.resolve() == store.path.resolve():
        raise DispatchError(f"{target} is the database itself; name another file")
    with replacing(target, 0o600) as file, tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        store.db.execute("VACUUM INTO ?", (f"{scratch}/snapshot",))
        with Path(scratch, "snapshot").open("rb") as snapshot:
            shutil.copyfileobj(snapshot, file)


def _verify(source: Path) -> None:
    try:
        with closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True)) as db:
            verdict, version = db.execute("PRAGMA integrity_check(1)").fetchone()[0], database.version(db)
            db.execute("SELECT origin, seq FROM journal LIMIT 1")
    except sqlite3.DatabaseError as error:
        verdict, version = str(error), 0
    if verdict != "ok":
        raise DispatchError(f"{source} is not a sound backup ({verdict}); nothing is changed, so try an earlier one")
    if version > len(MIGRATIONS):
        raise DispatchError(f"{source} is from a later release, with schema version {version}; install that release")


def restore(state_dir: Path, source: Path) -> Path:
    """Returns the folder in which what was replaced is kept."""
    _verify(source)
    if running := [name for name in SERVICES if is_running(state_dir, name)]:
        raise DispatchError(
            f"still running: {', '.join(running)}; first `systemctl stop dispatchctl.target 'dispatchctl-*'`"
        )
    path = state_dir / database.FILE_NAME
    with ExitStack() as stack:
        for name in SERVICES:
            stack.callback(os.close, claim(state_dir, name))
        kept = Path(tempfile.mkdtemp(prefix=time.strftime("replaced-%Y%m%d-"), dir=state_dir))
        with source.open("rb") as old, replacing(path) as new:
            shutil.copyfileobj(old, new)
            # A log that was left beside the new file would be played into it.
            for file in state_dir.glob(f"{database.FILE_NAME}*"):
                file.rename(kept / file.name)
    return kept
