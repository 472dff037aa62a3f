"""Runs in the guest. Each line that starts with `>>` is read by host.py."""

import os
import signal
import socket
import subprocess
import time
from pathlib import Path


def run(command):
    return subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout.strip()


def send(seqno):
    with socket.create_connection(("127.0.0.1", 7112), 120) as peer:
        peer.sendall(Path("/src/etc/fire.xml").read_bytes().replace(b"FO000044628", seqno.encode()))
        print(f">> {peer.makefile().readline().strip()}")


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(1)


def paged(seqno):
    until(lambda: "accepted by pagers" in run(f"dispatchctl log --incident {seqno}"))


def first_boot():
    run(
        "sed -i 's|/dev/ttyUSB0|/dev/ttyS1|' /etc/dispatchctl/node.yaml && dispatchctl crew import /etc/dispatchctl/crew.csv"
    )
    run("systemctl enable --now dispatchctl.target")
    print(">> active:", run("systemctl is-active dispatchctl-listen dispatchctl-page dispatchctl-probe").split())
    send("F-SERIAL")
    paged("F-SERIAL")
    os.kill(int(run("systemctl show -P MainPID dispatchctl-page")), signal.SIGSTOP)
    until(lambda: run("systemctl show -P NRestarts dispatchctl-page") == "1")
    print(">> frozen:", run("journalctl -o cat -u dispatchctl-page | grep -m1 Watchdog"))
    run("systemctl restart --no-block dispatchctl-listen")
    until(lambda: run("systemctl show -P ActiveState dispatchctl-listen") != "active")
    send("F-RESTART")
    paged("F-RESTART")
    run("systemctl reload dispatchctl.target")
    until(lambda: run("dispatchctl log --kind service").count("reloaded") == 3)
    print(">> all three reloaded")
    run("systemctl stop dispatchctl-page; touch /root/second; sync")
    send("F-POWER")
    print(">> cut the power")


try:
    if Path("/root/second").exists():
        paged("F-POWER")
        print(">> done")
    else:
        first_boot()
except Exception as error:
    print(run("journalctl -n 40 -u 'dispatchctl*'"), f"\n>> failed: {error!r} {getattr(error, 'stderr', '')}")
