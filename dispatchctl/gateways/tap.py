"""TAP 1.8. Each page is a call of its own, so that a late refusal can only be about that page."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress

from dispatchctl.config.gateways import Tap
from dispatchctl.gateways.base import Page, Refused, Unavailable
from dispatchctl.gateways.dialogue import Dialogue, Ear, Say, quoted, seven_bit
from dispatchctl.gateways.serial_wire import SerialGateway

_BLOCK_DATA = 250
_ATTEMPTS = 3
_ID_WAIT = 2
# The protocol gives a terminal this long to reply.
_CLOSING_WAIT = 10
# Hanging up has to fit in too, or a page that was taken would also go to the next gateway.
_HANGING_UP = 0.5
_REPLY = rb"^(.*?)(\x06|\x15|\x1e|\x1b\x04)[\r\n]"
_ACK, _NAK, _RS = b"\x06", b"\x15", b"\x1e"
# Cannot deliver now; quota exceeded for now.
_PASSING = re.compile(rb"(?:^|[\r\n])(512|516)\b")


def blocks(pager: bytes, text: bytes) -> Iterator[bytes]:
    data = pager + b"\r" + text.rstrip() + b"\r"
    for start in range(0, len(data), _BLOCK_DATA):
        part = data[start : start + _BLOCK_DATA]
        last = start + _BLOCK_DATA >= len(data)
        frame = b"\x02" + part + (b"\x03" if last else b"\x17" if part.endswith(b"\r") else b"\x1f")
        yield frame + bytes(0x30 + (sum(frame) >> shift & 0xF) for shift in (8, 4, 0)) + b"\r"


def _dial(ear: Ear, number: str) -> Dialogue[None]:
    yield Say(b"ATD" + number.encode() + b"\r" if number else b"AT\r")
    result = yield from ear.expect(rb"CONNECT[^\r\n]*[\r\n]|NO CARRIER|BUSY|NO DIAL ?TONE|NO ANSWER|ERROR|OK")
    if not result[0].startswith(b"CONNECT" if number else b"OK"):
        raise Unavailable(f"the modem answers {quoted(result[0])}")


def _log_on(ear: Ear, password: bytes) -> Dialogue[None]:
    for _ in range(_ATTEMPTS):
        yield Say(b"\r")
        if (yield from ear.maybe(rb"ID=", _ID_WAIT)):
            break
    else:
        raise Unavailable("the terminal never says ID=; check baud and framing")
    for _ in range(_ATTEMPTS):
        yield Say(b"\x1bPG1" + password + b"\r", password)
        reply = yield from ear.expect(_REPLY)
        if reply[2] == _ACK:
            go_ahead = yield from ear.expect(rb"\x1b(\[p|\x04)")
            if go_ahead[1] == b"[p":
                return
        if reply[2] != _NAK:
            break
    raise Unavailable(f"the terminal refuses the logon: {quoted(reply[1])}; check the password")


def _send_block(ear: Ear, frame: bytes) -> Dialogue[Refused | Unavailable | None]:
    for _ in range(_ATTEMPTS):
        yield Say(frame)
        reply = yield from ear.expect(_REPLY)
        if reply[2] == _ACK:
            return None
        if reply[2] == _RS:
            return _refusal(reply[1])
        if reply[2] != _NAK:
            break
    raise Unavailable(f"the terminal does not take the block: {quoted(reply[1])}")


def _refusal(words: bytes) -> Refused | Unavailable:
    return (Unavailable if _PASSING.search(words) else Refused)(f"the terminal refuses the page: {quoted(words)}")


def call(page: Page | None, password: str = "", dial: str = "") -> Dialogue[None]:
    """Without a page it only logs on and off; behind a modem, where that would cost a call, it only asks the modem."""
    ear = Ear()
    yield from ear.forget()
    if dial:
        yield from _dial(ear, dial if page else "")
        if page is None:
            return
    yield from _log_on(ear, seven_bit(password))
    fault = None
    for frame in blocks(seven_bit(page.to), seven_bit(page.text)) if page else ():
        if fault := (yield from _send_block(ear, frame)):
            break
    # The page is the terminal's by now, however badly the call ends.
    with suppress(Unavailable):
        yield Say(b"\x04\r")
        while (closing := (yield from ear.maybe(_REPLY, _CLOSING_WAIT))) and closing[2] == _RS:
            fault = fault or (_refusal(closing[1]) if page else None)
    if fault:
        raise fault


class TapGateway(SerialGateway):
    farewell = b"\x04\r"

    def __init__(self, settings: Tap) -> None:
        super().__init__(settings)
        self._settings = settings

    def _call(self, page: Page | None, deadline: float) -> None:
        settings = self._settings
        deadline -= min(_HANGING_UP, (deadline - time.monotonic()) / 4)
        try:
            self.talk(call(page, settings.password.read() if settings.password else "", settings.dial), deadline)
        finally:
            # The terminal drops the line after a call, and dropping DTR hangs a modem up.
            if settings.dial or "://" in settings.port:
                self.close()

    def send(self, page: Page, deadline: float) -> None:
        self._call(page, deadline)

    def check(self, deadline: float) -> None:
        self._call(None, deadline)
