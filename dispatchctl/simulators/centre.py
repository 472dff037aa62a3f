"""A 112 centre: it sends messages, and its control room takes confirmations."""

import socket
import time
from typing import NamedTuple
from xml.etree import ElementTree

from dispatchctl.simulators.server import Server


class Line(NamedTuple):
    kind: str
    fields: dict[str, str]
    text: str
    at: float


def read_line(text: bytes) -> Line:
    element = ElementTree.fromstring(text)
    return Line(element.tag, element.attrib, text.decode().strip(), time.monotonic())


def send_message(port: int, document: bytes, timeout: float = 15) -> Line:
    """Send one message to a listener on loopback, and return its answer."""
    with socket.create_connection(("127.0.0.1", port), timeout) as peer:
        peer.sendall(document)
        if not (answer := peer.makefile("rb").readline()).endswith(b"\n"):
            raise ConnectionResetError("the listener closed the connection without an answer")
        return read_line(answer)


class ControlRoom(Server[Line]):
    @property
    def url(self) -> str:
        return f"tcp://127.0.0.1:{self.port}"

    def serve(self, peer: socket.socket) -> None:
        for text in peer.makefile("rb"):
            if text.endswith(b"\n"):
                self.see(read_line(text))

    def statuses(self, seqno: str) -> list[str]:
        return [line.fields["status"] for line in self.seen if line.fields.get("seqno") == seqno]

    def levels(self) -> list[int]:
        return [int(line.fields["level"]) for line in self.seen if line.kind == "outage"]
