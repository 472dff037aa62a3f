"""A simulator that listens on a port of loopback."""

import random
import socket
import threading
from abc import abstractmethod
from collections import deque
from contextlib import suppress
from typing import TypeVar

from dispatchctl.simulators.base import Simulator

T = TypeVar("T")


_RESERVED = 100
_reservations: deque[socket.socket] = deque()


def _reserve(port: int) -> None:
    """A name that only one process can hold keeps other demos and tests off a port while nothing listens on it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as reservation:
        reservation.bind(f"\0dispatchctl-port-{port}")
        socket.create_server(("127.0.0.1", port)).close()
        _reservations.append(reservation.dup())
    if len(_reservations) > _RESERVED:
        _reservations.popleft().close()


def free_port() -> int:
    """Below the range from which the kernel gives ports to connections, so that it stays free until it is bound."""
    for port in random.sample(range(10000, 32000), 200):
        with suppress(OSError):
            _reserve(port)
            return port
    raise OSError("no port of loopback is free")


class Server(Simulator[T]):
    def __init__(self, port: int = 0) -> None:
        super().__init__()
        self.port = port
        self._sockets: set[socket.socket] = set()

    @abstractmethod
    def serve(self, peer: socket.socket) -> None: ...

    def plug(self) -> None:
        door = socket.create_server(("127.0.0.1", self.port or free_port()), backlog=512)
        self.port = door.getsockname()[1]
        self._sockets.add(door)
        threading.Thread(target=self._accept, args=(door,), daemon=True).start()

    def unplug(self) -> None:
        for each in list(self._sockets):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self, door: socket.socket) -> None:
        with door, suppress(OSError):
            while True:
                peer, _ = door.accept()
                self._sockets.add(peer)
                threading.Thread(target=self._serve, args=(peer,), daemon=True).start()
        self._sockets.discard(door)

    def _serve(self, peer: socket.socket) -> None:
        with peer, suppress(OSError):
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer.settimeout(600)
            self.serve(peer)
        self._sockets.discard(peer)
