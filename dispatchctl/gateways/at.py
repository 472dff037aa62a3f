"""AT commands, for GSM modems and TETRA radios. Unsolicited lines may come at any moment, also inside a reply."""

import re
from abc import ABC, abstractmethod

from dispatchctl.config.gateways import SerialSettings
from dispatchctl.gateways.base import Incoming, Page, Unavailable
from dispatchctl.gateways.dialogue import Dialogue, Ear, Say, quoted
from dispatchctl.gateways.serial_wire import SerialGateway

_LINE = rb"^[\r\n]*(> |[^\r\n]+(?=[\r\n]))"
_LATE_REPLY = 0.3
_FINAL = re.compile(r"OK$|ERROR$|\+CM[SE] ERROR")


class AtError(Unavailable):
    def __init__(self, command: str, final: str) -> None:
        super().__init__(f"{command.partition('=')[0]} is answered with {final}")
        self.code = int(found[0]) if (found := re.search(r"\d{1,4}", final)) else None


class AtDevice(ABC):
    # Unsolicited lines that have their data on the next line.
    two_line_news: tuple[str, ...]

    def __init__(self) -> None:
        self._ear = Ear()
        self._header = ""
        self.ready = self._had_fault = False
        self.incoming: list[Incoming] = []

    @abstractmethod
    def set_up(self) -> Dialogue[None]: ...

    @abstractmethod
    def submit(self, page: Page) -> Dialogue[None]: ...

    @abstractmethod
    def check(self) -> Dialogue[None]: ...

    @abstractmethod
    def follow_up(self) -> Dialogue[None]:
        """Do what the news that has come in calls for."""

    @abstractmethod
    def news(self, line: str, data: str = "") -> bool:
        """Take an unsolicited line. False if it is none."""

    def _line(self, within: float | None) -> Dialogue[str | None]:
        """The next line that is not unsolicited."""
        while found := (yield from self._ear.expect(_LINE) if within is None else self._ear.maybe(_LINE, within)):
            line = found[1].decode("latin-1").strip()
            header, self._header = self._header, ""
            if header and re.fullmatch(r"[0-9A-Fa-f]+", line):
                self.news(header, line)
            elif line.startswith(self.two_line_news):
                self._header = line
            elif not self.news(line):
                return line
        return None

    def drain(self, silence: float = 0) -> Dialogue[None]:
        while (line := (yield from self._line(silence))) is not None:
            self.stray(line)

    def stray(self, line: str) -> None:  # noqa: B027 (optional)
        """Take a line that answers no command that is under way."""

    def command(
        self, text: str, *, payload: bytes = b"", prompted: bool = False, secret: str = ""
    ) -> Dialogue[list[str]]:
        """The lines of the reply, before its OK. A payload follows the prompt, or else the command at once."""
        yield from self.drain()
        yield Say(text.encode() + b"\r" + (b"\n" + payload if payload and not prompted else b""), secret.encode())
        lines: list[str] = []
        while not _FINAL.match(line := (yield from self._line(None)) or ""):
            if line == ">" and prompted:
                prompted = False
                yield Say(payload)
            elif len(lines) < 1000:
                lines.append(line)
        if line != "OK" or prompted:
            raise AtError(text, quoted(line.encode("latin-1")))
        return lines

    def optional(self, text: str) -> Dialogue[bool]:
        try:
            yield from self.command(text)
        except AtError:
            return False
        return True

    def when_ready(self, dialogue: Dialogue[None]) -> Dialogue[None]:
        """After any fault the device may have restarted and lost its settings, so it is set up again."""
        try:
            if not self.ready:
                # A reply that is still on its way would put every later one a command behind.
                yield from self.drain(_LATE_REPLY if self._had_fault else 0)
                yield from self.command("ATE0")
                yield from self.optional("AT+CMEE=1")
                yield from self.set_up()
                self.ready = True
            yield from dialogue
        except Unavailable:
            self.ready, self._had_fault = False, True
            raise


class AtGateway(SerialGateway):
    poll_every = 0.25
    # Escape leaves a prompt for a message.
    farewell = b"\x1b"

    def __init__(self, settings: SerialSettings, device: AtDevice) -> None:
        super().__init__(settings)
        self._device = device

    def send(self, page: Page, deadline: float) -> None:
        self.talk(self._device.when_ready(self._device.submit(page)), deadline)

    def check(self, deadline: float) -> None:
        self.talk(self._device.when_ready(self._device.check()), deadline)

    def poll(self, deadline: float) -> list[Incoming]:
        self.talk(self._device.when_ready(self._device.follow_up()), deadline)
        incoming, self._device.incoming = self._device.incoming, []
        return incoming
