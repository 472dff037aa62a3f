"""Settings of each type of gateway."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import field

from dispatchctl.config.kinds import Device, Duration, Name, Parsed, Port, Secret, Settings, Timer, url, whole_number
from dispatchctl.turnout.contact import AddressKind

Length = Annotated[int, whole_number(40, 4000)]


class GatewaySettings(Settings, frozen=True, kw_only=True, tag_field="type"):
    """What every gateway has. Where a type lists one of these again, it has another default."""

    timeout: Annotated[Duration, "How long it may take to accept a page before the next gateway gets it."] = 5
    address: Annotated[AddressKind, "Which of a recipient's addresses it sends to."] = "ric"
    max_length: Annotated[Length, "Longer text is cut; type, address and vehicle survive."] = 128
    ascii: Annotated[bool, "Transliterate text to 7-bit ASCII."] = True
    links: Annotated[bool, "End a member's page with the link to their page on the board."] = False

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def allowance(self) -> float:
        """The seconds that one page may take."""
        return self.timeout


def _parse_framing(text: str) -> str:
    if not re.fullmatch(r"[78][NEO][12]", text.upper()):
        raise ValueError(f"'{text}' is not a framing; write data bits, parity and stop bits, such as 7E2 or 8N1")
    return text.upper()


def _parse_ascii(text: str) -> str:
    if not re.fullmatch(r"[!-~]{1,64}", text):
        raise ValueError(f"'{text}' cannot go on the line; use up to 64 ASCII characters without spaces")
    return text


HTTP_FIELDS = ("id", "incident", "to", "text", "priority", "secret")
PLACEHOLDER = re.compile(r"\{(\w+)\}")


def _parse_http_template(text: str) -> str:
    for name in PLACEHOLDER.findall(text):
        if name not in HTTP_FIELDS:
            raise ValueError(f"{{{name}}} cannot be filled in; use {', '.join(f'{{{it}}}' for it in HTTP_FIELDS)}")
    return text


def _parse_http_url(text: str) -> str:
    url("http", "https").parse(text)
    if "{" in urlsplit(text).netloc:
        raise ValueError("a page must not choose the server; keep placeholders to the path and the query")
    return _parse_http_template(text)


Framing = Annotated[str, Parsed("framing", _parse_framing)]
Ascii = Annotated[str, Parsed("text", _parse_ascii)]
Baud = Annotated[int, whole_number(50, 4_000_000)]
HttpTemplate = Annotated[str, Parsed("template", _parse_http_template)]
Digit = Annotated[int, whole_number(0, 9)]


class SerialSettings(GatewaySettings, frozen=True, kw_only=True):
    port: Annotated[str, Device, "A serial device, or a socket:// or rfc2217:// URL."]
    baud: Annotated[Baud, "The line's speed."] = 9600
    framing: Annotated[Framing, "Data bits, parity and stop bits."] = "8N1"
    flow: Annotated[Literal["none", "rtscts", "xonxoff"], "Flow control."] = "none"

    def faults(self) -> Iterator[tuple[str, str]]:
        if "://" in self.port and not re.fullmatch(r"(socket|rfc2217)://[^/\s]+:\d{1,5}(\?\S*)?", self.port):
            yield "port", f"'{self.port}' is no usable port; write a device, socket://HOST:PORT or rfc2217://HOST:PORT"


class Espa(SerialSettings, frozen=True, kw_only=True, tag="espa"):
    """A paging system that speaks ESPA 4.4.4."""

    framing: Annotated[Framing, "Data bits, parity and stop bits."] = "7E2"
    control_station: Annotated[Literal["us", "them"], "Which side polls the line."] = "us"
    our_address: Annotated[Digit, "Our station's address."] = 1
    their_address: Annotated[Digit, "The paging system's address."] = 2
    beep: Annotated[Digit, "The beep coding; 0 leaves it to the paging system."] = 0
    status_every: Annotated[Timer, "Poll this often for paged, absent and fault, if the equipment tells."] = None

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.our_address == self.their_address:
            yield "their_address", "it is the same as our_address; two stations usually are 1 and 2"


class Http(GatewaySettings, frozen=True, kw_only=True, tag="http"):
    """A web service. Templates take {id}, {incident}, {to}, {text}, {priority} and {secret}, each escaped."""

    url: Annotated[str, Parsed("URL template", _parse_http_url), "Where each page goes."]
    method: Annotated[Literal["POST", "PUT", "GET"], "The request's method."] = "POST"
    headers: Annotated[dict[Name, HttpTemplate], "More headers. Content-Type decides how the body is escaped."] = {}
    body: Annotated[HttpTemplate | None, "The body; by default, JSON with id, incident, to, text and priority."] = None
    secret: Annotated[Secret | None, "What {secret} stands for."] = None
    ca: Annotated[Path | None, "The authority for its certificate; by default, the system's."] = None
    refusals: Annotated[list[Annotated[int, whole_number(300, 599)]], "Statuses that mean no such recipient."] = field(
        default_factory=lambda: [410, 422]
    )
    check_url: Annotated[str, url("http", "https"), "Fetched to check it; by default we only connect."] = ""
    max_length: Annotated[Length, "Longer text is cut; type, address and vehicle survive."] = 240

    def faults(self) -> Iterator[tuple[str, str]]:
        if not self.secret and any("{secret}" in it for it in (self.url, self.body or "", *self.headers.values())):
            yield "secret", "a template uses {secret}; add `secret:` with the file that holds it"


class Tap(SerialSettings, frozen=True, kw_only=True, tag="tap"):
    """A paging terminal that speaks TAP 1.8, on a serial line, behind a modem, or over TCP with socket://."""

    framing: Annotated[Framing, "Data bits, parity and stop bits."] = "7E1"
    password: Annotated[Secret | None, "The logon password."] = None
    dial: Annotated[Ascii, "The number for a Hayes modem to dial."] = ""
    dial_timeout: Annotated[Duration, "With `dial`, this is allowed on top of `timeout`."] = 45
    max_length: Annotated[Length, "Longer text is cut; type, address and vehicle survive."] = 240

    @property
    def allowance(self) -> float:
        return self.timeout + (self.dial_timeout if self.dial else 0)


class Snpp(GatewaySettings, frozen=True, kw_only=True, tag="snpp"):
    """An SNPP server (RFC 1861)."""

    host: Annotated[str, "The server."]
    port: Annotated[Port, "Its port."] = 444
    level: Annotated[Literal[1, 2], "At level 2, urgent pages ask for priority and text goes with DATA."] = 1
    login: Annotated[Ascii, "The user for LOGI."] = ""
    password: Annotated[Secret | None, "The password for LOGI."] = None
    max_length: Annotated[Length, "Longer text is cut; type, address and vehicle survive."] = 240


class Sms(SerialSettings, frozen=True, kw_only=True, tag="sms"):
    """A GSM modem in PDU mode. Members can answer, and set their availability, by SMS."""

    baud: Annotated[Baud, "The line's speed."] = 115200
    pin: Annotated[Secret | None, "The SIM's PIN. A wrong one is tried once."] = None
    reports: Annotated[bool, "Ask for delivery reports."] = True
    timeout: Annotated[Duration, "How long it may take to accept a page before the next gateway gets it."] = 60
    address: Annotated[AddressKind, "Which of a recipient's addresses it sends to."] = "phone"
    max_length: Annotated[Length, "Longer text is cut; type, address and vehicle survive."] = 300
    ascii: Annotated[bool, "Transliterate text to 7-bit ASCII."] = False
    links: Annotated[bool, "End a member's page with the link to their page on the board."] = True


class Tetra(SerialSettings, frozen=True, kw_only=True, tag="tetra"):
    """A TETRA radio's PEI, for short data and status messages."""

    baud: Annotated[Baud, "The line's speed."] = 38400
    reports: Annotated[bool, "Ask for delivery reports."] = True
    setup: Annotated[list[Ascii], "Commands that route messages to the port; a refusal is no fault."] = field(
        default_factory=lambda: ["AT+CTSP=1,3,130", "AT+CTSP=2,2,20"]
    )
    timeout: Annotated[Duration, "How long it may take to accept a page before the next gateway gets it."] = 10
    address: Annotated[AddressKind, "Which of a recipient's addresses it sends to."] = "issi"
    max_length: Annotated[Length, "Longer text is cut; type, address and vehicle survive."] = 140


class Notify(GatewaySettings, frozen=True, kw_only=True, tag="notify"):
    """Mail, push or chat through Apprise."""

    url: Annotated[Secret, "A file with the Apprise URL, in which {to} stands for the recipient's address."]
    timeout: Annotated[Duration, "How long it may take to accept a page before the next gateway gets it."] = 15
    address: Annotated[AddressKind, "Which of a recipient's addresses it sends to."] = "notify"
    max_length: Annotated[Length, "Longer text is cut; type, address and vehicle survive."] = 1000
    ascii: Annotated[bool, "Transliterate text to 7-bit ASCII."] = False
    links: Annotated[bool, "End a member's page with the link to their page on the board."] = True


AnyGateway = Espa | Http | Tap | Snpp | Sms | Tetra | Notify
