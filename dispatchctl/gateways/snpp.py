"""SNPP levels 1 and 2 (RFC 1861). One recipient a connection, since SEND gives one verdict for all."""

from contextlib import suppress

from dispatchctl.config.gateways import Snpp
from dispatchctl.gateways.base import Page, Refused, Unavailable
from dispatchctl.gateways.dialogue import Dialogue, Ear, Say, quoted, seven_bit
from dispatchctl.gateways.wire import SocketWire, Wire, WiredGateway, cause_of


def _exchange(ear: Ear, line: bytes, secret: bytes = b"") -> Dialogue[bytes]:
    if line:
        yield Say(line + b"\r\n", secret)
    while not (reply := (yield from ear.expect(rb"^[^\n]*\n"))[0].strip()) or reply.startswith(b"214"):
        pass
    return reply


def _demand(
    ear: Ear, line: bytes, wanted: bytes = b"250", *, about_page: bool = True, secret: bytes = b""
) -> Dialogue[None]:
    reply = yield from _exchange(ear, line, secret)
    if not reply.startswith(wanted):
        raise (Refused if about_page and reply.startswith(b"550") else Unavailable)(
            f"the server answers {quoted(reply)}"
        )


def session(page: Page | None, level: int = 1, login: str = "", password: str = "") -> Dialogue[None]:
    ear = Ear()
    yield from _demand(ear, b"", b"220", about_page=False)
    if login:
        secret = seven_bit(password)
        yield from _demand(ear, (b"LOGI %s %s" % (login.encode(), secret)).strip(), about_page=False, secret=secret)
    if page:
        if level == 2 and page.priority == "urgent":
            # A server may know no levels, which is no reason not to page.
            yield from _exchange(ear, b"LEVE 0")
        yield from _demand(ear, b"PAGE " + seven_bit(page.to).replace(b" ", b""))
        text = seven_bit(page.text)
        if level == 2 and (yield from _exchange(ear, b"DATA")).startswith(b"354"):
            yield from _demand(ear, b"." * text.startswith(b".") + text + b"\r\n.")
        else:
            yield from _demand(ear, b"MESS " + text)
        yield from _demand(ear, b"SEND")
    with suppress(Unavailable):
        yield Say(b"QUIT\r\n")
        yield from ear.maybe(rb"\n", 0.1)


class SnppGateway(WiredGateway):
    def __init__(self, settings: Snpp) -> None:
        self._settings = settings

    def open(self, deadline: float) -> Wire:
        host, port = self._settings.host, self._settings.port
        try:
            return SocketWire(host, port, deadline)
        except OSError as error:
            raise OSError(f"cannot connect to {host}:{port}: {cause_of(error)}") from None

    def _session(self, page: Page | None, deadline: float) -> None:
        settings = self._settings
        password = settings.password.read() if settings.password else ""
        try:
            self.talk(session(page, settings.level, settings.login, password), deadline)
        finally:
            self.close()

    def send(self, page: Page, deadline: float) -> None:
        self._session(page, deadline)

    def check(self, deadline: float) -> None:
        self._session(None, deadline)
