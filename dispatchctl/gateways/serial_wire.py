"""A serial port, or one of pyserial's socket:// and rfc2217:// URLs."""

import os
import select
import socket
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager

import serial

from dispatchctl.config.gateways import SerialSettings
from dispatchctl.gateways.wire import Wire, WiredGateway


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except (termios.error, ValueError) as error:
        raise OSError(str(error)) from error


class SerialWire(Wire):
    def __init__(self, settings: SerialSettings) -> None:
        # A pty takes no parity, and refuses to be opened with it a second time.
        bits, parity, stops = list(
            "8N1" if os.path.realpath(settings.port).startswith("/dev/pts/") else settings.framing
        )
        # rfc2217:// has no descriptor to wait on, and takes no write timeout.
        self._polled = settings.port.startswith("rfc2217://")
        try:
            with _as_os_error():
                self._port = serial.serial_for_url(
                    settings.port,
                    baudrate=settings.baud,
                    bytesize=int(bits),
                    parity=parity,
                    stopbits=int(stops),
                    rtscts=settings.flow == "rtscts",
                    xonxoff=settings.flow == "xonxoff",
                    timeout=0.01 if self._polled else 0,
                    write_timeout=None if self._polled else settings.timeout,
                    exclusive=True,
                )
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else str(error)
            remedy = "check the cable and the path, that we are in group dialout, and that nothing else holds it"
            raise OSError(f"cannot open {settings.port}: {cause}; {remedy}") from None
        if settings.port.startswith("socket://"):
            with socket.socket(fileno=os.dup(self._port.fileno())) as same:
                same.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self, timeout: float) -> bytes:
        with _as_os_error():
            if not self._polled:
                return self._port.read(4096) if select.select([self._port], [], [], timeout)[0] else b""
            deadline = time.monotonic() + timeout
            while not (data := self._port.read(self._port.in_waiting or 1)) and time.monotonic() < deadline:
                pass
            return data

    def write(self, data: bytes, timeout: float) -> None:
        with _as_os_error():
            self._port.write(data)

    def close(self) -> None:
        with _as_os_error():
            self._port.close()


class SerialGateway(WiredGateway):
    def __init__(self, settings: SerialSettings) -> None:
        self._line = settings
        # Closing a local port drops DTR, and cures nothing; a connection that has gone silent may well be dead.
        self.reopen_after_silence = "://" in settings.port

    def open(self, deadline: float) -> Wire:
        return SerialWire(self._line)
