"""The bytes on a line, as a sysadmin can read them."""

import time

_NAMES = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE XON DC2 XOFF DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US"
_MAX_LINES = 200


def _readable(byte: int) -> str:
    if byte < 0x20:
        return f"<{_NAMES.split()[byte]}>"
    return chr(byte) if byte < 0x7F else f"<{byte:02X}>"


class ByteTrace:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._lines: list[tuple[float, str, bytearray]] = []

    def add(self, direction: str, data: bytes) -> None:
        if self._lines and self._lines[-1][1] == direction:
            self._lines[-1][2].extend(data)
        elif len(self._lines) < _MAX_LINES:
            self._lines.append((time.monotonic() - self._started, direction, bytearray(data)))

    def __str__(self) -> str:
        return "\n".join(
            f"{at:7.3f} {direction} {''.join(map(_readable, data[:2000]))}" for at, direction, data in self._lines
        )
