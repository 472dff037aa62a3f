#!/usr/bin/python3 -I
"""A stand-in for systemctl and systemd-run on a `Server`, where no systemd can run. `scripts/test-systemd` has one.

It starts what the installed units say, with their command, user and groups. It knows no sandbox and no socket, and a
timer fires at once if it has an `OnActiveSec`, and otherwise never.
"""

import fnmatch
import os
import pwd
import shlex
import signal
import socket
import subprocess
import sys
import time
from itertools import dropwhile
from pathlib import Path

UNITS, STATE = Path("/usr/lib/systemd/system"), Path("/run/systemd/system")
WANTS = Path("/etc/systemd/system/stand-in.wants")


def values(unit, key):
    files = [UNITS / unit, *[UNITS / "dispatchctl-.service.d/sandbox.conf"] * unit.endswith(".service")]
    return [it.partition("=")[2] for file in files for it in file.read_text().splitlines() if it.startswith(f"{key}=")]


def spawn(unit, command, **environment):
    user = pwd.getpwnam(values(unit, "User")[0])
    with open("/var/log/units.log", "ab") as log:
        return subprocess.Popen(
            shlex.split(command),
            user=user.pw_uid,
            group=user.pw_gid,
            extra_groups=values(unit, "SupplementaryGroups"),
            umask=int(values(unit, "UMask")[0], 8),
            env={"PATH": "/usr/bin", **environment},
            cwd="/",
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )


def start(unit):
    if unit.startswith("modprobe") or (STATE / unit).exists():
        return
    (STATE / unit).touch()
    for wanted in " ".join(values(unit, "Wants")).split():
        start(wanted)
    if values(unit, "OnActiveSec"):
        start(unit.replace(".timer", ".service"))
    if values(unit, "Type") == ["oneshot"]:
        assert all(spawn(unit, it).wait(60) == 0 for it in values(unit, "ExecStart")), unit
        if not values(unit, "RemainAfterExit"):
            (STATE / unit).unlink()
    elif values(unit, "Type") == ["notify"]:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as door:
            door.bind(f"\0{unit}")
            door.settimeout(60)
            (STATE / unit).write_text(str(spawn(unit, *values(unit, "ExecStart"), NOTIFY_SOCKET=f"@{unit}").pid))
            while b"READY=1" not in door.recv(4096):
                pass


def stop(pattern):
    for file in STATE.iterdir():
        if any(fnmatch.fnmatch(it, pattern) for it in [file.name, *" ".join(values(file.name, "PartOf")).split()]):
            if pid := file.read_text():
                os.kill(int(pid), signal.SIGTERM)
                deadline = time.monotonic() + 30
                while Path("/proc", pid).exists():
                    assert time.monotonic() < deadline, file.name
                    time.sleep(0.02)
            file.unlink()


if sys.argv[0].endswith("systemd-run"):
    with open("/var/log/units.log", "ab") as log:
        command = dropwhile(lambda it: it.startswith("-"), sys.argv[1:])
        subprocess.Popen([*command], stdout=log, stderr=log, start_new_session=True)
    sys.exit()

verb, *names = (it for it in sys.argv[1:] if not it.startswith("-"))
for unit in (it if "." in it or "*" in it else f"{it}.service" for it in names):
    if verb == "enable":
        WANTS.mkdir(exist_ok=True)
        (WANTS / unit).symlink_to(UNITS / unit)
    if verb == "disable":
        (WANTS / unit).unlink(missing_ok=True)
    if verb == "start" or (verb == "enable" and "--now" in sys.argv):
        start(unit)
    if verb == "stop":
        stop(unit)
    if verb == "reload":
        sys.exit(spawn(unit, *values(unit, "ExecReload")).wait(60))
    if verb in ("is-active", "is-enabled"):
        is_so = ((STATE if verb == "is-active" else WANTS) / unit).exists()
        if "-q" not in sys.argv:
            print(verb.removeprefix("is-") if is_so else "inactive")
        sys.exit(0 if is_so else 3)
