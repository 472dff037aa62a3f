"""A datagram that wakes the pager service when there is news. It is only a hint: the service also sweeps."""

import os
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from dispatchctl.store.statedir import make_folder

_LONGEST_ADDRESS = 100


class Bell:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "run" / "page.bell"
        self._address = os.fsencode(self._path)
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)

    def _reach(self, use: Callable[[bytes], object]) -> None:
        """A socket's path is limited to about 100 bytes, so a deep folder is reached through a descriptor."""
        if len(self._address) <= _LONGEST_ADDRESS:
            use(self._address)
            return
        folder = os.open(self._path.parent, os.O_PATH)
        try:
            use(f"/proc/self/fd/{folder}/{self._path.name}".encode())
        finally:
            os.close(folder)

    def ring(self) -> None:
        with suppress(OSError):
            self._reach(partial(self.socket.sendto, b"!"))

    def listen(self) -> None:
        make_folder(self._path.parent)
        self._path.unlink(missing_ok=True)
        self._reach(self.socket.bind)

    def silence(self) -> None:
        with suppress(BlockingIOError):
            while self.socket.recv(16):
                pass

    def close(self) -> None:
        self.socket.close()
