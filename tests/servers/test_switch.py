"""The moment at which an upgrade switches releases, when a step of it fails. systemctl is a stand-in here."""

import os
import subprocess

import pytest

from tests.helpers.world import TOP

UNITS = ("dispatchctl-listen", "dispatchctl-page", "dispatchctl-probe")
# A unit that runs is a file that names its release. The verb that is a file in `fails/` fails once.
STAND_INS = {
    "systemctl": """
        [ "$1" != -q ] || exit 3
        verb=$1; shift
        ! rm "fails/$verb" 2>/dev/null || exit 1
        case $verb in
            is-active) [ -f "$1" ] && echo active ;;
            stop) rm -f "$@" ;;
            start) for unit; do [ -f "$unit" ] || readlink current >"$unit"; done ;;
        esac""",
    "systemd-run": 'shift 3; "$@" 9<&- &',
}


@pytest.mark.parametrize(
    ("failing", "at_the_switch", "release", "status"),
    [
        ("", "true", "new", 0),
        ("", "cp old dispatchctl-page", "new", 0),
        ("", "false", "new", 1),
        ("", "die", "new", 137),
        ("stop", "true", "old", 1),
        ("daemon-reload", "true", "new", 1),
        ("start", "true", "new", 1),
    ],
)
def test_every_service_ends_up_running_and_on_one_release(tmp_path, failing, at_the_switch, release, status):
    for name, text in (STAND_INS | {"die": 'kill -9 "$PPID"'}).items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    for name in (*UNITS, "old"):
        (tmp_path / name).write_text("old\n")
    (tmp_path / "current").symlink_to("old")
    (tmp_path / "fails").mkdir()
    (tmp_path / "fails" / (failing or "nothing")).touch()
    script = '. "$0"; root=. unfinished=unfinished; has_systemd() { true; }; switch_to new current "$1"; exit'
    done = subprocess.run(
        ["sh", "-euc", script, TOP / "packaging/server.sh", at_the_switch],
        cwd=tmp_path,
        env={"PATH": f"{tmp_path}:{os.environ['PATH']}"},
        capture_output=True,
        timeout=30,
    )
    # The run ends only when the stand-in for the waiting unit has closed its output too.
    assert done.returncode == status, done.stderr
    assert [(tmp_path / it).read_text() for it in UNITS] == [f"{release}\n"] * 3
