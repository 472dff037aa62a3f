"""Pages by HTTP."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from urllib.parse import quote

from msgspec.structs import asdict

from dispatchctl.config.gateways import PLACEHOLDER, Http
from dispatchctl.errors import DispatchError
from dispatchctl.gateways.base import Page, Refused, Unavailable
from dispatchctl.gateways.dialogue import Dialogue, seven_bit
from dispatchctl.gateways.http_client import connect, once, request
from dispatchctl.gateways.wire import Wire, WiredGateway

_DEFAULT_BODY = '{"id": "{id}", "incident": "{incident}", "to": "{to}", "text": "{text}", "priority": "{priority}"}'
_XML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;"})


def _body_escape(content_type: str) -> Callable[[str], str]:
    if "json" in content_type:
        return lambda value: json.encoder.encode_basestring_ascii(value)[1:-1]
    if "xml" in content_type or "html" in content_type:
        return lambda value: value.translate(_XML)
    return partial(quote, safe="") if "urlencoded" in content_type else str


class _Template:
    def __init__(self, text: str, escape: Callable[[str], str]) -> None:
        # Fixed text and placeholders' names, in turn.
        self._parts = PLACEHOLDER.split(text)
        self._escape = escape

    def fill(self, values: Mapping[str, str]) -> str:
        parts = self._parts.copy()
        for index in range(1, len(parts), 2):
            parts[index] = self._escape(values[parts[index]])
        return "".join(parts)


class HttpGateway(WiredGateway):
    def __init__(self, settings: Http) -> None:
        self._settings = settings
        headers = {name.lower(): value for name, value in settings.headers.items()}
        body = "" if settings.method == "GET" else _DEFAULT_BODY
        body = body if settings.body is None else settings.body
        if body:
            guess = "xml" if body.startswith("<") else "json" if '"' in body else "x-www-form-urlencoded"
            headers.setdefault("content-type", f"application/{guess}")
        self._url = _Template(settings.url, partial(quote, safe=""))
        self._headers = {name: _Template(it, lambda value: seven_bit(value).decode()) for name, it in headers.items()}
        self._body = _Template(body, _body_escape(headers.get("content-type", "").lower()))

    def open(self, deadline: float) -> Wire:
        return connect(self._settings.url, deadline, self._settings.ca)

    def send(self, page: Page, deadline: float) -> None:
        settings = self._settings
        try:
            secret = settings.secret.read() if settings.secret else ""
        except DispatchError as error:
            raise Unavailable(str(error)) from None
        values = asdict(page) | {"secret": secret}
        headers = {name: template.fill(values) for name, template in self._headers.items()}
        url, body = self._url.fill(values), self._body.fill(values).encode()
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
