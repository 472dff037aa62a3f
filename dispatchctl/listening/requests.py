"""Cutting a stream of bytes into HTTP requests, without I/O."""

from collections import deque
from http import HTTPStatus

import httptools
from msgspec import Struct

# Bytes that may come without adding to a body or ending a request.
_LONGEST_HEAD = 64 * 1024
_FRAMING = (b"content-length", b"transfer-encoding")


class Request(Struct):
    method: bytes = b""
    target: bytes = b""
    headers: dict[bytes, bytes] = {}
    body: bytearray = bytearray()
    keep_alive: bool = False
    # How far it has come: its headers, and all of it.
    headed: bool = False
    whole: bool = False


class RequestReader:
    """The `on_` methods are the parser's callbacks."""

    def __init__(self) -> None:
        # The last one may still be growing. Whoever answers them takes them off.
        self.requests: deque[Request] = deque()
        # Why nothing more can be read.
        self.fault = ""
        self._request = Request(whole=True)
        self._head_size = 0
        self._parser = self._new_parser()

    def _new_parser(self) -> httptools.HttpRequestParser:
        parser = httptools.HttpRequestParser(self)
        # We are no proxy, so a sloppy sender's line ends cannot smuggle anything past us.
        parser.set_dangerous_leniencies(lenient_optional_cr_before_lf=True, lenient_spaces_after_chunk_size=True)
        return parser

    def feed(self, data: bytes) -> None:
        self._head_size += len(data)
        while data and not self.fault:
            try:
                self._parser.feed_data(data)
                data = b""
            except httptools.HttpParserUpgrade as upgrade:
                data = self._decline_upgrade() + data[upgrade.args[0] :]
            except httptools.HttpParserError as error:
                self.fault = f"this is not HTTP as we know it: {error}"
        if self._head_size > _LONGEST_HEAD:
            self.fault = self.fault or "the headers are longer than 64 KiB; send fewer"

    def _decline_upgrade(self) -> bytes:
        """Java's client and others offer HTTP/2 with a message. The parser would skip its body, so a new one reads it."""
        self._parser = self._new_parser()
        framing = (b"%b: %b\r\n" % header for header in self._request.headers.items() if header[0] in _FRAMING)
        return b"POST / HTTP/1.1\r\n" + b"".join(framing) + b"\r\n"

    def on_message_begin(self) -> None:
        if self._request.whole:
            self._request = Request()
            self.requests.append(self._request)

    def on_url(self, part: bytes) -> None:
        if not self._request.headed:
            self._request.target += part

    def on_header(self, name: bytes, value: bytes) -> None:
        if not self._request.headed:
            self._request.headers[name.lower()] = value.strip()

    def on_headers_complete(self) -> None:
        request = self._request
        if not request.headed:
            request.method, request.keep_alive = self._parser.get_method(), self._parser.should_keep_alive()
            request.headed = True

    def on_body(self, part: bytes) -> None:
        self._request.body += part
        self._head_size = 0

    def on_message_complete(self) -> None:
        self._request.whole = not self._parser.should_upgrade()
        self._head_size = 0


def response(status: int, body: bytes, *, staying: bool, head_only: bool = False) -> bytes:
    extra = {401: "WWW-Authenticate: Bearer\r\n", 405: "Allow: POST\r\n"}.get(status, "")
    head = (
        f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\nContent-Type: application/xml; charset=utf-8\r\n"
        f"Content-Length: {len(body)}\r\nConnection: {'keep-alive' if staying else 'close'}\r\n{extra}\r\n"
    )
    return head.encode() + (b"" if head_only else body)
