"""ESPA 4.4.4, with either side as the control station."""

import re
import time
from collections import deque
from functools import partial, reduce
from operator import xor
from typing import NamedTuple

from dispatchctl.config.gateways import Espa
from dispatchctl.gateways.base import Delivered, Incoming, Page, Refused, Unavailable, Undelivered
from dispatchctl.gateways.dialogue import Dialogue, Ear, Say, seven_bit
from dispatchctl.gateways.serial_wire import SerialGateway

SOH, STX, ETX, EOT, ACK, NAK, RS, US = (bytes([code]) for code in (1, 2, 3, 4, 6, 0x15, 0x1E, 0x1F))

_PRIORITIES = {"urgent": b"1", "normal": b"3", "low": b"3"}
_DELIVERED = {b"3": "paged", b"71": "paged", b"6": "acknowledged"}
_UNDELIVERED = {b"4": "the pager is absent", b"72": "the pager is absent", b"8": "the paging system reports a fault"}
_REPLY = rb"\x06|([1-9]?)\x15"
_ATTEMPTS = 3
_BUSY_PAUSE = 0.2
_POLLED_LATELY = 15
_STATUS_WITHIN = 120
_CALLS_KEPT = 500


class _Call(NamedTuple):
    page: str
    address: bytes
    text: bytes
    at: float


def block(header: bytes, records: dict[bytes, bytes]) -> bytes:
    body = header + STX + RS.join(name + US + value for name, value in records.items()) + ETX
    return SOH + body + bytes([reduce(xor, body)])


class EspaStation:
    """Our end of the line."""

    def __init__(self, settings: Espa) -> None:
        self._settings = settings
        self._in_control = settings.control_station == "us"
        self._us, self._them = (b"%d\x05" % it for it in (settings.our_address, settings.their_address))
        self._ear = Ear()
        # A status has no call number, only the address and perhaps the text. These still await theirs, oldest first.
        self._calls: deque[_Call] = deque(maxlen=_CALLS_KEPT)
        self._says_paged = False
        self.incoming: list[Incoming] = []
        self.polls = 0

    def call(self, page: Page) -> Dialogue[None]:
        address = seven_bit(page.to)
        if not 0 < len(address) <= 16:
            raise Refused("an ESPA address has 1 to 16 characters")
        records = {b"1": address, b"2": seven_bit(page.text)}
        if self._settings.beep:
            records[b"3"] = b"%d" % self._settings.beep
        frame = block(b"1", records | {b"4": b"3", b"6": _PRIORITIES[page.priority]})
        while not (yield from self._offer(frame)):
            yield from self._ear.maybe(rb"(?!)" if self._in_control else rb"(?=.)", _BUSY_PAUSE)
        self._calls.append(_Call(page.id, address, records[b"2"], time.monotonic()))

    def _offer(self, frame: bytes) -> Dialogue[bool]:
        """False while the paging system is busy."""
        reply = yield from self._select()
        for _ in range(_ATTEMPTS if reply[0] == ACK else 0):
            yield Say(frame)
            reply = yield from self._ear.expect(_REPLY)
            if reply[0] == ACK or reply[1] in (b"2", b"3"):
                break
        else:
            if reply[0] != ACK and reply[1] == b"1":
                raise Unavailable("the paging system reports transmission errors; check baud and framing")
        yield Say(EOT)
        if reply[1] == b"3":
            raise Refused("the paging system does not understand this call")
        return reply[0] == ACK

    def _select(self) -> Dialogue[re.Match[bytes]]:
        while True:
            if self._in_control:
                yield from self._ear.forget()
            else:
                yield from self._await_poll(None)
            yield Say(self._us * self._in_control + self._them)
            reply = yield from self._ear.expect(_REPLY + rb"|\x04")
            if reply[0] != EOT:
                return reply
            # Some equipment ends each call with an EOT of its own, so the real reply may still follow.
            if self._in_control and (late := (yield from self._ear.maybe(_REPLY, 1))):
                return late

    def check(self) -> Dialogue[None]:
        yield from self._select() if self._in_control else self._await_poll(None)
        yield Say(EOT)

    def listen(self) -> Dialogue[None]:
        """Collect statuses; when they are in control, also answer their polls."""
        if self._in_control:
            yield from self._ear.forget()
            yield Say(self._them)
            reply = yield from self._ear.maybe(rb"\x04|" + self._us, 1)
            if reply is None:
                yield Say(EOT)
            elif reply[0] != EOT:
                yield from self._take_blocks()
        elif (yield from self._await_poll(0)):
            yield Say(EOT)

    def _await_poll(self, within: float | None) -> Dialogue[bool]:
        """After their poll of themselves, our address is a select and not a poll."""
        while found := (yield from self._ear.maybe(b"(%s)?%s" % (self._them, self._us), within)):
            self.polls += 1
            if found[1]:
                yield from self._take_blocks()
            # A poll that was followed by anything has been given up.
            elif not self._ear.heard:
                return True
        if within is None:
            raise Unavailable("the paging system does not poll us; check control_station and the addresses")
        return False

    def _take_blocks(self) -> Dialogue[None]:
        yield Say(ACK)
        while (found := (yield from self._ear.maybe(rb"^[^\x01]*?\x04|\x01([^\x03]*\x03)(.)", 2))) and found[1]:
            if reduce(xor, found[1]) != found[2][0]:
                yield Say(b"1" + NAK)
                continue
            yield Say(ACK)
            if found[1].startswith(b"2"):
                self._take_status(dict(record.partition(US)[::2] for record in found[1][2:-1].split(RS)))

    def _take_status(self, records: dict[bytes, bytes]) -> None:
        status, text = records.get(b"7", b""), records.get(b"2", b"")
        # An acknowledgement follows a "paged" that has already settled its call.
        if status not in _DELIVERED | _UNDELIVERED or (status == b"6" and self._says_paged):
            return
        self._says_paged |= _DELIVERED.get(status) == "paged"
        calls = [call for call in self._calls if call.address == records.get(b"1")]
        # A call whose status never came must not take those of all that follow it.
        recent = [call for call in calls if time.monotonic() - call.at < _STATUS_WITHIN] or calls[-1:]
        named = [call for call in recent if text and call.text.startswith(text)]
        # A failure that could be about several calls moves them all on: a page twice is better than none.
        for call in named[:1] or (recent[:1] if status in _DELIVERED else recent):
            self._calls.remove(call)
            told = Delivered if status in _DELIVERED else Undelivered
            self.incoming.append(told(call.page, (_DELIVERED | _UNDELIVERED)[status]))


class EspaGateway(SerialGateway):
    def __init__(self, settings: Espa) -> None:
        super().__init__(settings)
        self._station = EspaStation(settings)
        self._polled = settings.control_station == "them"
        self.poll_every = 0.05 if self._polled else settings.status_every
        self.farewell = b"" if self._polled else EOT
        self._polls_seen, self._polled_at = 0, float("-inf")

    def send(self, page: Page, deadline: float) -> None:
        self.talk_again_if_stale(partial(self._station.call, page), deadline)

    def check(self, deadline: float) -> None:
        if self._station.polls != self._polls_seen:
            self._polls_seen, self._polled_at = self._station.polls, time.monotonic()
        if not self._wire or time.monotonic() - self._polled_at > _POLLED_LATELY:
            self.talk_again_if_stale(self._station.check, deadline)

    def poll(self, deadline: float) -> list[Incoming]:
        self.talk(self._station.listen(), deadline)
        incoming, self._station.incoming = self._station.incoming, []
        return incoming
