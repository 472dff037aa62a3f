"""A datagram that wakes the pager service when there is news. It is only a hint: the service also sweeps."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dispatchctl.store.statedir import make_folder

_NAME = "page.bell"
_LONGEST_ADDRESS = 100


@contextmanager
def _address(state_dir: Path) -> Iterator[str]:
    """A socket's path is limited to about 100 bytes, so a deep folder is reached through a descriptor."""
    path = f"{state_dir}/run/{_NAME}"
    if len(os.fsencode(path)) <= _LONGEST_ADDRESS:
        yield path
        return
    folder = os.open(state_dir / "run", os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/{_NAME}"
    finally:
        os.close(folder)


class Bell:
    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)

    def ring(self) -> None:
        with suppress(OSError), _address(self._state_dir) as address:
            self.socket.sendto(b"!", address)

    def listen(self) -> None:
        path = make_folder(self._state_dir / "run") / _NAME
        path.unlink(missing_ok=True)
        with _address(self._state_dir) as address:
            self.socket.bind(address)

    def silence(self) -> None:
        with suppress(BlockingIOError):
            while self.socket.recv(16):
                pass

    def close(self) -> None:
        self.socket.close()
