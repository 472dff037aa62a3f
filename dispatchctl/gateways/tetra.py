"""TETRA short data through a radio's PEI: text with delivery reports, and status messages."""

import re

from dispatchctl.config.gateways import Tetra
from dispatchctl.gateways.at import AtDevice, AtGateway
from dispatchctl.gateways.base import Delivered, Page, Refused, StatusReceived, TextReceived, Unavailable, Undelivered
from dispatchctl.gateways.dialogue import Dialogue, quoted

_TEXT, _STATUS = "12", "13"
_LATE_ERROR = 0.15
_TRANSPORTED = (0x82, 0x89)
_CODINGS = {0x01: "latin-1", 0x0D: "iso8859-15", 0x1A: "utf-16-be"}
# What the low two bits of a short report come to, as a delivery status.
_SHORT_REPORTS = (0x50, 0x52, 0x00, 0x02)


def transfer(text: str, reference: int, *, report: bool) -> bytes:
    return bytes([0x82, 0x06 if report else 0x02, reference, 0x01]) + text.encode("latin-1", "replace")


class Radio(AtDevice):
    two_line_news = ("+CTSDSR:",)

    def __init__(self, settings: Tetra) -> None:
        super().__init__()
        self._settings = settings
        self._reference = 0
        self._awaited: dict[int, tuple[str, str]] = {}
        # Whether the radio has said +CMGS to the last message, and that one's reference until its outcome is known.
        self._taken = False
        self._unsettled: int | None = None
        self._owed: list[tuple[str, bytes]] = []

    def set_up(self) -> Dialogue[None]:
        for command in self._settings.setup:
            yield from self.optional(command)

    def check(self) -> Dialogue[None]:
        yield from self.command("AT")
        # A radio that has restarted answers just the same, without its routing.
        yield from self.set_up()

    def _send(self, issi: str, data: bytes) -> Dialogue[None]:
        yield from self.command("AT+CTSDS=12,0,0,0,0")
        self._unsettled, self._taken = None, False
        yield from self.command(f"AT+CMGS={issi},{8 * len(data)}", payload=data.hex().upper().encode() + b"\x1a")
        if not self._taken:
            yield from self.drain(_LATE_ERROR)
        if not self._taken:
            raise Unavailable("the radio does not say that it has the message")

    def submit(self, page: Page) -> Dialogue[None]:
        if not re.fullmatch(r"[0-9]{1,8}", page.to):
            raise Refused(f"'{page.to}' is not an ISSI")
        self._reference = (self._reference + 1) % 256
        self._awaited[self._reference] = (page.id, str(int(page.to)))
        yield from self._send(page.to, transfer(page.text, self._reference, report=self._settings.reports))
        self._unsettled = self._reference
        # Before the next command, to which an error about this page would seem the answer.
        yield from self.drain(_LATE_ERROR)

    def stray(self, line: str) -> None:
        """Some radios send an error after their OK."""
        if line.startswith("+CME ERROR") and self._unsettled is not None:
            if awaited := self._awaited.pop(self._unsettled, None):
                self.incoming.append(Undelivered(awaited[0], f"the radio reports {quoted(line.encode('latin-1'))}"))
            self._unsettled = None

    def follow_up(self) -> Dialogue[None]:
        yield from self.drain()
        while self._owed:
            yield from self._send(*self._owed.pop(0))

    def news(self, line: str, data: str = "") -> bool:
        self._taken |= line.startswith("+CMGS:")
        if outcome := re.fullmatch(r"\+CMGS: *\d+, *(\d+), *(\d{1,3})", line):
            self._unsettled = None if int(outcome[2]) == self._unsettled else self._unsettled
            if outcome[1] == "5" and (awaited := self._awaited.pop(int(outcome[2]), None)):
                self.incoming.append(Undelivered(awaited[0], "the radio could not send it"))
            return True
        fields = [field.strip() for field in line.partition(":")[2].split(",")]
        # The short forms of the line name no sender.
        sender = str(int(fields[1])) if len(fields) >= 6 and re.fullmatch(r"[0-9]{1,14}", fields[1]) else ""
        octets = bytes.fromhex(data[: len(data) // 2 * 2])
        if fields[0] == _STATUS and len(octets) == 2:
            if octets[0] >> 2 == 0b011111:
                self._report(sender, _SHORT_REPORTS[octets[0] & 3], octets[1])
            elif sender:
                self.incoming.append(StatusReceived(sender, int.from_bytes(octets)))
        elif fields[0] == _TEXT and len(octets) >= 3:
            self._short_data(sender, octets)
        return bool(data)

    def _short_data(self, sender: str, octets: bytes) -> None:
        if octets[0] in (0x02, 0x09):
            self._text(sender, octets[1:])
        elif octets[0] in _TRANSPORTED and len(octets) >= 4 and octets[1] >> 4 == 1:
            self._report(sender, octets[2], octets[3])
            if octets[1] & 0x08 and sender:
                self._owed.append((sender, bytes([0x82, 0x20, 0x03 if octets[2] == 0x02 else 0x01, octets[3]])))
        elif octets[0] in _TRANSPORTED and len(octets) >= 5 and octets[1] >> 4 == 0:
            # Store-and-forward fields: a validity, and an address whose size follows from its type.
            skipped = 1 + {0: 1, 1: 3, 2: 6}.get(octets[3] & 7, 0) if octets[1] & 1 else 0
            self._text(sender, octets[3 + skipped :])
            if octets[1] & 0x04 and sender:
                self._owed.append((sender, bytes([0x82, 0x10, 0x00, octets[2]])))

    def _text(self, sender: str, octets: bytes) -> None:
        if sender and octets and (coding := _CODINGS.get(octets[0] & 0x7F)):
            self.incoming.append(TextReceived(sender, octets[4 if octets[0] & 0x80 else 1 :].decode(coding, "replace")))

    def _report(self, sender: str, status: int, reference: int) -> None:
        page, issi = self._awaited.get(reference, ("", ""))
        if page and status in (0x00, 0x02) and sender in ("", issi):
            self.incoming.append(Delivered(page, "read" if status else "received"))
        elif page and 0x40 <= status < 0x60:
            self.incoming.append(Undelivered(page, f"the network reports status {status:02X}"))
        else:
            return
        del self._awaited[reference]


class TetraGateway(AtGateway):
    def __init__(self, settings: Tetra) -> None:
        super().__init__(settings, Radio(settings))
