"""A paging system that speaks ESPA 4.4.4, as station 2."""

import re
import time
from functools import reduce
from operator import xor
from pathlib import Path

from dispatchctl.simulators.base import Paged
from dispatchctl.simulators.device import Device

_NAKS = {"fail": b"2\x15", "refuse": b"3\x15"}


class EspaSystem(Device):
    utterance = re.compile(rb"^[^\x01]*?(?:(\d)\x05|(\x04)|(\x06)|\x01([^\x03]*\x03)(.))", re.S)

    def __init__(self, link: Path, *, in_control: bool = False) -> None:
        super().__init__(link)
        # The call status that it reports for each page when it is polled: 3 for paged, 4 for absent.
        self.status = ""
        self._in_control = in_control
        self._master_is_them = False
        self._statuses: list[bytes] = []
        self._reporting = False

    def idle(self) -> None:
        if self._in_control and self.mood != "hang":
            self._master_is_them = True
            self.say(b"\x041\x05")

    def hear(self, said: re.Match[bytes]) -> None:
        address, end, acknowledged, body, checksum = said.groups()
        if end:
            self._master_is_them = False
        elif address == b"1":
            self._master_is_them = True
        elif address and self._master_is_them:
            self.say(b"\x06")
        elif address:
            self._reporting = bool(self._statuses)
            self.say(b"1\x05" if self._reporting else b"\x04")
        elif acknowledged and self._reporting:
            self._reporting = bool(self._statuses)
            status = self._statuses.pop(0) if self._statuses else b""
            self.say(b"\x01" + status + bytes([reduce(xor, status)]) if status else b"\x04")
        elif body:
            self.say(self._take(body, checksum[0]))

    def _take(self, body: bytes, checksum: int) -> bytes:
        if reduce(xor, body) != checksum or not body.isascii():
            return b"1\x15"
        if self.mood in _NAKS:
            return _NAKS[self.mood]
        records = dict(record.split("\x1f") for record in body[2:-1].decode().split("\x1e"))
        if self.status:
            self._statuses.append(f"2\x021\x1f{records['1']}\x1e7\x1f{self.status}\x03".encode())
        self.see(Paged(records["1"], records["2"], time.monotonic(), priority=records.get("6", "")))
        return b"\x06"
