"""Pages by HTTP, and the HTTP client that the couriers share."""

import json
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote, urlsplit

import h11

from dispatchctl.config.gateways import PLACEHOLDER, Http
from dispatchctl.errors import DispatchError
from dispatchctl.gateways.base import Page, Refused, Unavailable
from dispatchctl.gateways.dialogue import Dialogue, Ear, Hear, Say, seven_bit
from dispatchctl.gateways.wire import SocketWire, Wire, WiredGateway, converse

T = TypeVar("T")

_DEFAULT_BODY = '{"id": "{id}", "incident": "{incident}", "to": "{to}", "text": "{text}", "priority": "{priority}"}'
_XML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;"})
# The status decides. A body that takes longer than this only costs us the connection.
_BODY_WAIT = 0.02


def connect(url: str, deadline: float, ca: Path | None) -> Wire:
    parts = urlsplit(url)
    port = parts.port or (443 if parts.scheme == "https" else 80)
    try:
        return SocketWire(parts.hostname or "", port, deadline, tls=parts.scheme in ("https", "tls"), ca=ca)
    except OSError as error:
        raise OSError(f"cannot connect to {parts.hostname}:{port}: {error.strerror or error}") from None


def request(
    method: str, url: str, headers: Mapping[str, str], body: bytes, *, private: bool = False
) -> Dialogue[tuple[int, bool]]:
    """The status, and whether the connection can take another request. A `private` one is not traced."""
    parts = urlsplit(url)
    target = quote((parts.path or "/") + "?" * bool(parts.query) + parts.query, safe="%/?&=:@!$'()*+,;~")
    fields = {"host": parts.netloc.rpartition("@")[2], "user-agent": "dispatchctl"}
    fields |= {name.lower(): value.strip() for name, value in headers.items()} | {"content-length": str(len(body))}
    conversation = h11.Connection(h11.CLIENT)
    status = 0
    try:
        head = h11.Request(method=method, target=target, headers=list(fields.items()))
        data = b"".join(conversation.send(event) or b"" for event in (head, h11.Data(body), h11.EndOfMessage()))
        yield from Ear().forget()
        yield Say(data, data if private else b"")
        while not isinstance(event := conversation.next_event(), h11.EndOfMessage):
            if isinstance(event, h11.Response):
                status = event.status_code
            elif event is h11.NEED_DATA:
                if heard := (yield Hear(_BODY_WAIT if status else None)):
                    conversation.receive_data(heard)
                elif status:
                    break
            elif not isinstance(event, h11.Data | h11.InformationalResponse):
                break
    except (h11.ProtocolError, UnicodeError) as error:
        if not status:
            raise Unavailable(f"no valid HTTP exchange ({type(error).__name__}); check the URL and headers") from None
    except Unavailable:
        if not status:
            raise
    return status, conversation.their_state is h11.DONE


def _body_escape(content_type: str) -> Callable[[str], str]:
    if "json" in content_type:
        return lambda value: json.dumps(value)[1:-1]
    if "xml" in content_type or "html" in content_type:
        return lambda value: value.translate(_XML)
    return partial(quote, safe="") if "urlencoded" in content_type else str


class HttpGateway(WiredGateway):
    def __init__(self, settings: Http) -> None:
        self._settings = settings

    def open(self, deadline: float) -> Wire:
        return connect(self._settings.url, deadline, self._settings.ca)

    def send(self, page: Page, deadline: float) -> None:
        settings = self._settings
        try:
            secret = settings.secret.read() if settings.secret else ""
        except DispatchError as error:
            raise Unavailable(str(error)) from None
        values = {"secret": secret} | {name: getattr(page, name) for name in page.__struct_fields__}

        def fill(template: str, escape: Callable[[str], str]) -> str:
            return PLACEHOLDER.sub(lambda found: escape(values[found[1]]), template)

        headers = {
            name.lower(): fill(it, lambda value: seven_bit(value).decode()) for name, it in settings.headers.items()
        }
        body = b""
        if settings.body is not None or settings.method != "GET":
            template = _DEFAULT_BODY if settings.body is None else settings.body
            guess = "xml" if template.startswith("<") else "json" if '"' in template else "x-www-form-urlencoded"
            body = fill(
                template, _body_escape(headers.setdefault("content-type", f"application/{guess}").lower())
            ).encode()
        url = fill(settings.url, partial(quote, safe=""))
        exchange = partial(request, settings.method, url, headers, body, private=bool(secret))
        status, reusable = self.talk_again_if_stale(exchange, deadline)
        if not reusable:
            self.close()
        if not 200 <= status < 300:
            raise (Refused if status in settings.refusals else Unavailable)(f"it answers HTTP {status}")

    def check(self, deadline: float) -> None:
        settings = self._settings
        status = once(settings.check_url or settings.url, settings.ca, deadline, _fetch(settings.check_url))
        if not 200 <= status < 300:
            raise Unavailable(f"its check_url answers HTTP {status}")


def _fetch(url: str) -> Dialogue[int]:
    """With no URL, having connected is enough."""
    return (yield from request("GET", url, {}, b""))[0] if url else 200


def once(url: str, ca: Path | None, deadline: float, dialogue: Dialogue[T]) -> T:
    """Hold one dialogue on a connection of its own."""
    try:
        wire = connect(url, deadline, ca)
    except OSError as error:
        raise Unavailable(str(error)) from None
    with closing(wire):
        return converse(wire, dialogue, deadline)
