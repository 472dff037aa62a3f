"""Freeze a release: `python -m tests.release.freeze COMMIT` writes the folder `frozen/COMMIT`.

The script unpacks the commit and runs itself again with that code first on the path, so nothing in the frozen files
comes from the working tree's package. Two runs on one commit write the same files.
"""

import json
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from unittest import mock

import dispatchctl
from tests.release import answers, history, surface
from tests.release.releases import DATABASE, FROZEN, REPOSITORY, restore, select, unpack


def dump(database):
    with closing(sqlite3.connect(database)) as db:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        return "\n".join([*db.iterdump(), f"PRAGMA user_version = {version};", ""])


def row_by_row(value):
    """JSON with a line for each row of a table, which keeps the file both short and easy to compare."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(json.dumps(row, ensure_ascii=False) for row in value) + "\n]"
    if isinstance(value, dict) and any(isinstance(item, list | dict) for item in value.values()):
        return "{\n" + ",\n".join(f"{json.dumps(key)}: {row_by_row(item)}" for key, item in value.items()) + "\n}"
    return json.dumps(value, ensure_ascii=False)


def write_files(frozen, scratch):
    # Sequence numbers and ids each have a random part.
    random.seed(0)
    with mock.patch("dispatchctl.store.records._PROCESS", "00000000"), mock.patch("os.urandom", random.randbytes):
        history.play(scratch)
    shutil.copytree(scratch / "aalst", frozen / "config", ignore=shutil.ignore_patterns("state"), dirs_exist_ok=True)
    (frozen / "database.sql").write_text(dump(scratch / "aalst" / DATABASE), encoding="utf-8")

    node = restore(frozen, scratch / "restored")
    if missing := set(surface.KINDS) - {kind for (kind,) in select(node, "SELECT kind FROM journal")}:
        sys.exit(f"the history has no record of these kinds: {', '.join(sorted(missing))}; add them to history.py")
    given = {question: answers.ask(node, question) for question in answers.questions_for(node)}
    (frozen / "answers.json").write_text(row_by_row(given) + "\n", encoding="utf-8")
    described = surface.describe(node, given, surface.python_names())
    (frozen / "surface.txt").write_text(surface.to_text(described), encoding="utf-8")


def main(commit, code=None):
    with tempfile.TemporaryDirectory() as scratch:
        if code is None:
            # `python -m` looks in the current folder first. That folder has the package, and no tests.
            unpack(commit, scratch)
            command = [sys.executable, "-m", "tests.release.freeze", commit, scratch]
            environment = os.environ | {"PYTHONPATH": str(REPOSITORY), "PYTHONHASHSEED": "0"}
            sys.exit(subprocess.run(command, cwd=scratch, env=environment).returncode)
        assert Path(dispatchctl.__file__).is_relative_to(Path(code).resolve()), "this is not the released code"
        write_files(FROZEN / commit, Path(scratch))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit("usage: python -m tests.release.freeze COMMIT")
    main(*sys.argv[1:])
