"""`serve` without a name: all the configured services as child processes, where there is no systemd."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from dispatchctl.config.model import Config
from dispatchctl.errors import DispatchError
from dispatchctl.services.lifecycle import notify
from dispatchctl.store.journal import Store
from dispatchctl.store.presence import is_running

_PR_SET_PDEATHSIG = 1
_STOP_WITHIN = 15


def spawn(folder: Path, name: str, log: IO[bytes] | None = None) -> "subprocess.Popen[bytes]":
    """A service that dies with us, so that none is left behind holding a port."""
    prctl = ctypes.CDLL(None).prctl
    command = [sys.executable, "-m", "dispatchctl", "--config", str(folder), "serve", name]
    return subprocess.Popen(command, stderr=log, preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL))


def freeze(service: "subprocess.Popen[bytes]", store: Store) -> None:
    """Stop a service in its tracks, but not with the write lock in its hands, which would stop the others too."""
    with store.transaction("freeze"):
        service.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, service.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)


def stop_all(children: Iterable["subprocess.Popen[bytes]"]) -> None:
    running = list(children)
    for child in running:
        child.terminate()
    for child in running:
        try:
            child.wait(_STOP_WITHIN)
        except subprocess.TimeoutExpired:
            child.kill()


def supervise(config: Config) -> None:
    names = ["page", "listen", "probe"] + ["board"] * bool(config.node.board)
    if running := [name for name in names if is_running(config.state_dir, name)]:
        raise DispatchError(f"{', '.join(running)} already runs on {config.state_dir}; stop that first")
    caught: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda number, _: caught.append(number))
    children = {name: spawn(config.folder, name) for name in names}
    started = dict.fromkeys(names, time.monotonic())
    first_start = time.monotonic()
    notify("READY=1")
    try:
        while set(caught) <= {signal.SIGHUP}:
            time.sleep(0.2)
            # A service that is still starting has no handler yet, and would die of the signal.
            if set(caught) == {signal.SIGHUP} and all(is_running(config.state_dir, it) for it in names[:3]):
                caught.clear()
                for child in children.values():
                    child.send_signal(signal.SIGHUP)
            for name, child in children.items():
                if child.poll() is None:
                    continue
                if child.returncode == 1 and name in ("page", "listen") and time.monotonic() - first_start < 5:
                    raise DispatchError(f"the {name} service could not start; see its message above")
                if time.monotonic() - started[name] > 1:
                    children[name], started[name] = spawn(config.folder, name), time.monotonic()
    finally:
        stop_all(children.values())
