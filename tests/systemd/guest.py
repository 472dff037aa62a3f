"""Runs in the guest. Each line that starts with `>>` is read by host.py."""

import os
import signal
import socket
import sqlite3
import subprocess
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def run(command):
    return subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout.strip()


def fails(command):
    return subprocess.run(command, shell=True, capture_output=True).returncode != 0


def send(seqno):
    with socket.create_connection(("127.0.0.1", 7112), 120) as peer:
        peer.sendall(Path("/released/etc/fire.xml").read_bytes().replace(b"FO000044628", seqno.encode()))
        print(f">> {(answer := peer.makefile().readline().strip())}")
    return answer


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(1)


def paged(seqno):
    until(lambda: "accepted by pagers" in run(f"dispatchctl log --incident {seqno}"))


def upgrade_during_alarms(prefix):
    """Returns the schema version of the upgrade's backup. The host checks that each of these alarms is on a pager."""
    sent, slowest = [], 0
    with ThreadPoolExecutor(1) as thread:
        upgrade = thread.submit(run, "dpkg -i /package/*.deb")
        while not upgrade.done():
            sent.append(f"{prefix}{len(sent):03}")
            began = time.monotonic()
            assert 'status="received"' in send(sent[-1])
            slowest = max(slowest, time.monotonic() - began)
            time.sleep(2)
    print(upgrade.result(), f"\n>> {len(sent)} alarms during the upgrade; the slowest answer took {slowest:.0f} s")
    paged(sent[-1])
    for name in ("listen", "page", "probe"):
        process = Path("/proc", run(f"systemctl show -P MainPID dispatchctl-{name}"), "cmdline").read_text()
        assert process.startswith(f"{Path('/usr/lib/dispatchctl/releases/current').resolve()}/"), process
    run("dispatchctl db check")
    copy = max(Path("/var/backups/dispatchctl").glob("2*/dispatchctl.db"))
    return sqlite3.connect(f"file:{copy}?immutable=1", uri=True).execute("PRAGMA user_version").fetchone()[0]


def kill_an_upgrade():
    """The upgrade calls `mv` when it has stopped the pager service."""
    listener = run("systemctl show -P MainPID dispatchctl-listen")
    Path("/root/mv").write_text('#!/bin/sh\nkill -9 "$PPID"\n')
    assert fails("chmod +x /root/mv; PATH=/root:$PATH /var/lib/dpkg/info/dispatchctl.postinst configure")
    until(lambda: run("systemctl show -P MainPID dispatchctl-listen") not in (listener, "0"))
    until(lambda: not fails("systemctl is-active dispatchctl-probe"))
    send("F-KILLED")
    paged("F-KILLED")
    print(">> systemd starts the services after an upgrade that is killed")


def from_the_release_to_the_package():
    configuration = run("cat /etc/dispatchctl/node.yaml /etc/dispatchctl/zones/*")
    print(">>", run("dispatchctl --version"))
    assert upgrade_during_alarms("F-TAKEOVER") == 1
    print(">>", run("/usr/local/bin/dispatchctl --version"))
    assert run("cat /etc/dispatchctl/node.yaml /etc/dispatchctl/zones/*") == configuration
    assert run("systemctl is-enabled dispatchctl.target") == "enabled" and not Path("/opt/dispatchctl").exists()
    assert upgrade_during_alarms("F-UPGRADE") == 2
    assert len(list(Path("/usr/lib/dispatchctl/releases").glob("2*"))) == 1
    kill_an_upgrade()
    until(lambda: list(Path("/var/backups/dispatchctl/daily").glob("2*/etc/node.yaml")))
    run("systemctl start dispatchctl-upkeep dispatchctl-export")
    print(">> the timers' services work in the sandbox")


def first_boot():
    run(
        "sed -i 's|/dev/ttyUSB0|/dev/ttyS1|' /etc/dispatchctl/node.yaml && dispatchctl crew import /etc/dispatchctl/crew.csv"
    )
    run("systemctl enable --now dispatchctl.target")
    print(">> active:", run("systemctl is-active dispatchctl-listen dispatchctl-page dispatchctl-probe").split())
    from_the_release_to_the_package()
    send("F-SERIAL")
    paged("F-SERIAL")
    os.kill(int(run("systemctl show -P MainPID dispatchctl-page")), signal.SIGSTOP)
    until(lambda: run("systemctl show -P NRestarts dispatchctl-page") == "1")
    print(">> frozen:", run("journalctl -o cat -u dispatchctl-page | grep -m1 Watchdog"))
    run("systemctl restart --no-block dispatchctl-listen")
    until(lambda: run("systemctl show -P ActiveState dispatchctl-listen") != "active")
    send("F-RESTART")
    paged("F-RESTART")
    run("systemctl reload dispatchctl")
    assert run("dispatchctl log --kind service").count("reloaded") == 3
    print(">> all three reloaded")
    # A unit with this prefix gets the services' sandbox.
    in_sandbox = "systemd-run -q --wait --collect --unit dispatchctl-trial --working-directory /var/lib/dispatchctl"
    run(f"{in_sandbox} touch trial")
    assert fails(f"{in_sandbox} touch .ssh/authorized_keys") and fails(f"{in_sandbox} mv .ssh moved")
    print(">> a service cannot write authorized_keys")
    run("systemctl stop dispatchctl.target")
    until(lambda: fails("systemctl is-active dispatchctl-listen.socket dispatchctl-listen dispatchctl-page"))
    print(">> stopping the target closes the socket")
    run("systemctl start dispatchctl.target")
    run("echo 'board: {lisen: x}' >>/etc/dispatchctl/node.yaml")
    assert fails("systemctl reload dispatchctl") and fails("systemctl reload dispatchctl-page")
    print(">> a reload with a typo fails")
    run("systemctl stop dispatchctl-page; echo 2 >/root/boot; sync")
    send("F-POWER")
    print(">> cut the power")


def boot_with_a_typo():
    paged("F-POWER")
    send("F-TYPO")
    paged("F-TYPO")
    print(">>", run("dispatchctl health || true"))
    run(
        "sed -i '/lisen/d' /etc/dispatchctl/node.yaml; dispatchctl db backup /root/backup.db; systemctl stop dispatchctl.target"
    )
    run("cd /var/lib/dispatchctl; yes damage | head -c 100000 | dd of=dispatchctl.db conv=notrunc; rm -f *-wal")
    run("echo 3 >/root/boot; sync")
    print(">> boot again")


def boot_with_a_damaged_database():
    send("F-DAMAGE")
    until(lambda: run("journalctl -b -o cat -u dispatchctl-page").count("F-DAMAGE") >= 2)
    run("dispatchctl db restore /root/backup.db")
    until(lambda: not fails("dispatchctl log --incident F-DAMAGE"))
    assert run("systemctl show -P NRestarts dispatchctl-listen dispatchctl-page dispatchctl-probe").split() == ["0"] * 3
    run("dpkg --purge dispatchctl")
    assert Path("/var/lib/dispatchctl/dispatchctl.db").exists() and not Path("/usr/lib/dispatchctl").exists()
    assert not run("systemctl list-units --plain --no-legend --state active 'dispatchctl*'")
    print(">> done")


try:
    boot = Path("/root/boot").read_text().strip() if Path("/root/boot").exists() else "1"
    {"1": first_boot, "2": boot_with_a_typo, "3": boot_with_a_damaged_database}[boot]()
except Exception as error:
    print(
        run("journalctl -n 60 -u 'dispatchctl*'"),
        traceback.format_exc(),
        f"\n>> failed: {getattr(error, 'stderr', '')}",
    )
