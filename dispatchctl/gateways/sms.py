"""SMS through a GSM modem in PDU mode."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from dispatchctl.config.gateways import Sms
from dispatchctl.errors import DispatchError
from dispatchctl.gateways import pdu
from dispatchctl.gateways.at import AtDevice, AtError, AtGateway
from dispatchctl.gateways.base import Delivered, Page, Refused, TextReceived, Unavailable, Undelivered
from dispatchctl.gateways.dialogue import Dialogue
from dispatchctl.turnout.contact import parse_phone

T = TypeVar("T")

# The number is not assigned, rejects the message, or is unknown. Barring is about our own SIM, so it is not here.
_PERMANENT = (1, 21, 28, 30)
# 15 minutes. An alarm that reaches a phone hours later does harm.
_VALIDITY = 2
# Not inserted, failed, busy: the PIN was not even looked at.
_SIM_NOT_READY = (10, 13, 14)
_SENT = re.compile(r"\+CMGS: *(\d{1,3})")
_MOST_UNFINISHED = 50


class Modem(AtDevice):
    two_line_news = ("+CMT:", "+CDS:")

    def __init__(self, settings: Sms) -> None:
        super().__init__()
        self._settings = settings
        # Three wrong tries lock the SIM, so a PIN is entered only until it has been refused.
        self.pin_refused = False
        self._reference = os.urandom(1)[0]
        # By the network's reference: the page, and the number, of each part that has no report yet.
        self._awaited: dict[int, tuple[str, str]] = {}
        self._parts: dict[tuple[str, int], dict[int, str]] = {}
        self._stored_news = True
        # Whether the next listing holds only what came before we were there to hear of it.
        self._backlog = False
        self._handed_out: list[str] = []

    def set_up(self) -> Dialogue[None]:
        if "SIM PIN" in "".join((yield from self.command("AT+CPIN?"))):
            yield from self._enter_pin()
        self.pin_refused = False
        yield from self.command("AT+CMGF=0")
        yield from self.optional("AT+CSMS=0")
        if not (yield from self.optional("AT+CNMI=2,1,0,1,0")):
            yield from self.optional("AT+CNMI=2,1,0,0,0")
        self._stored_news = self._backlog = True

    def _enter_pin(self) -> Dialogue[None]:
        pin = self._settings.pin.read() if self._settings.pin else ""
        if not pin.isdigit() or self.pin_refused:
            raise Unavailable("the SIM wants a PIN; put the right one in the file that `pin` names")
        self.pin_refused = True
        try:
            yield from self.command(f'AT+CPIN="{pin}"', secret=pin)
        except AtError as error:
            self.pin_refused = error.code not in _SIM_NOT_READY
            raise

    def check(self) -> Dialogue[None]:
        registration = "".join((yield from self.command("AT+CREG?")))
        if not re.search(r"\+CREG: *\d, *[15]\b", registration):
            raise Unavailable("the modem is on no network; check the antenna and the SIM")
        # An announcement can be missed.
        self._stored_news = True

    def submit(self, page: Page) -> Dialogue[None]:
        if not re.fullmatch(r"\+?[0-9]{3,20}", page.to):
            raise Refused(f"'{page.to}' is not a phone number")
        self._reference = (self._reference + 1) % 256
        report = self._settings.reports
        # A part that is reported before the next is sent must not count as the whole.
        self._awaited[-1] = (page.id, page.to)
        try:
            for part in pdu.submit(page.to, page.text, reference=self._reference, report=report, validity=_VALIDITY):
                payload = part.hex().upper().encode() + b"\x1a"
                lines = yield from self.command(f"AT+CMGS={len(part) - 1}", payload=payload, prompted=True)
                if not any(map(_SENT.search, lines)):
                    raise Unavailable("the modem does not say that it sent the message")
        except AtError as error:
            raise Refused(str(error)) if error.code in _PERMANENT and "CMS" in str(error) else error from None
        finally:
            del self._awaited[-1]

    def news(self, line: str, data: str = "") -> bool:
        if line.startswith(("+CMTI:", "+CDSI:")):
            self._stored_news, self._backlog = True, False
            return True
        # At once, since its report may come before the OK.
        if (sent := _SENT.search(line)) and -1 in self._awaited:
            self._awaited[int(sent[1])] = self._awaited[-1]
        if data:
            self._take(data)
        return bool(data)

    def follow_up(self) -> Dialogue[None]:
        yield from self.drain()
        # Only now, since what the last poll returned has been handed on by this time.
        while self._handed_out:
            yield from self.optional(f"AT+CMGD={self._handed_out[-1]}")
            self._handed_out.pop()
        if self._stored_news:
            self._stored_news = False
            # A modem that cannot list can still send.
            with suppress(AtError):
                listing = "\n".join((yield from self.command("AT+CMGL=4")))
                for index, data in re.findall(
                    r"^\+CMGL: *(\d+),.*\n(?:(?!\+CMGL).*\n)*?([0-9A-Fa-f]+)$", listing, re.M
                ):
                    self._take(data, backlog=self._backlog)
                    self._handed_out.append(index)
            self._backlog = False

    def _take(self, data: str, *, backlog: bool = False) -> None:
        try:
            message = pdu.decode(data)
        except ValueError:
            return
        if isinstance(message, pdu.Report):
            self._take_report(message)
            return
        text = message.text
        if message.part:
            reference, total, index = message.part
            if len(self._parts) > _MOST_UNFINISHED:
                del self._parts[next(iter(self._parts))]
            parts = self._parts.setdefault((message.sender, reference), {})
            parts[index] = text
            if len(parts) < total:
                return
            text = "".join(part for _, part in sorted(self._parts.pop((message.sender, reference)).items()))
        with suppress(ValueError):
            self.incoming.append(TextReceived(parse_phone(message.sender), text, message.at if backlog else None))

    def _take_report(self, report: pdu.Report) -> None:
        page, number = self._awaited.get(report.reference, ("", ""))
        if not page or number[-8:] != report.recipient[-8:] or 0x20 <= report.status < 0x40:
            return
        del self._awaited[report.reference]
        others = [reference for reference, (other, _) in self._awaited.items() if other == page]
        if report.status >= 0x40:
            self._awaited.update(dict.fromkeys(others, ("", "")))
            self.incoming.append(Undelivered(page, f"the network gave up, with status {report.status:02X}"))
        elif not others and report.status == 0:
            self.incoming.append(Delivered(page))


class SmsGateway(AtGateway):
    def __init__(self, settings: Sms) -> None:
        self._modem, self._settings = Modem(settings), settings
        # The marker that the disk would not take, which our own memory stands in for.
        self._unwritten: Path | None = None
        super().__init__(settings, self._modem)

    def talk(self, dialogue: Dialogue[T], deadline: float) -> T:
        """A refused PIN is remembered across processes and restarts."""
        if self._modem.ready or not (self.state_dir and self._settings.pin):
            return super().talk(dialogue, deadline)
        digest = ""
        with suppress(DispatchError):
            digest = hashlib.sha256(f"{self._settings.port} {self._settings.pin.read()}".encode()).hexdigest()[:16]
        marker = self.state_dir / f"refused-pin-{digest}"
        self._modem.pin_refused = marker.exists() or marker == self._unwritten
        try:
            return super().talk(dialogue, deadline)
        finally:
            self._unwritten = marker if self._modem.pin_refused else None
            with suppress(OSError):
                if self._modem.pin_refused:
                    marker.touch()
                    self._unwritten = None
                else:
                    marker.unlink()
