"""A web service that takes pages in the HTTP gateway's default form."""

import json
import re
import socket
import time

from dispatchctl.simulators.base import Paged
from dispatchctl.simulators.server import Server

_STATUSES = {"accept": 200, "fail": 503, "refuse": 410}


class HttpReceiver(Server[Paged]):
    # Head and body of the last request, whatever its form.
    last_request = (b"", b"")

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}/page"

    def serve(self, peer: socket.socket) -> None:
        stream = peer.makefile("rb")
        while head := b"".join(iter(lambda: stream.readline().removeprefix(b"\r\n"), b"")):
            length = re.search(rb"content-length: *(\d+)", head, re.I)
            body = stream.read(int(length[1]) if length else 0)
            self.last_request, mood = (head, body), self.mood
            if mood == "accept":
                try:
                    fields = json.loads(body)
                except ValueError:
                    fields = {}
                named = (str(fields.get(name, "")) for name in ("id", "incident", "priority"))
                self.see(Paged(fields.get("to", ""), fields.get("text") or body.decode(), time.monotonic(), *named))
            if mood != "hang":
                peer.sendall(b"HTTP/1.1 %d -\r\nContent-Length: 0\r\n\r\n" % _STATUSES[mood])
