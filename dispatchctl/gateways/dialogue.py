"""Protocols without I/O. A dialogue is a generator that yields what to say and when to listen; `wire` carries it out."""

import re
from collections.abc import Generator
from typing import NamedTuple, TypeVar

T = TypeVar("T")

_MOST_KEPT = 16384


class Say(NamedTuple):
    data: bytes
    # The part of it that a trace must not show.
    secret: bytes = b""


class Hear(NamedTuple):
    """Answered with the next bytes, or with none after `within` seconds. Without that, the deadline ends the wait."""

    within: float | None = None


Dialogue = Generator[Say | Hear, bytes, T]


class Ear:
    """What has been heard and not yet understood."""

    def __init__(self) -> None:
        self.heard = b""

    def maybe(self, pattern: bytes, within: float | None) -> Dialogue[re.Match[bytes] | None]:
        """Listen until the pattern turns up, and forget all up to its end. None after `within` seconds of silence."""
        while not (found := re.search(pattern, self.heard, re.S)):
            data = yield Hear(within)
            if not data:
                return None
            self.heard = (self.heard + data)[-_MOST_KEPT:]
        self.heard = self.heard[found.end() :]
        return found

    def expect(self, pattern: bytes) -> Dialogue[re.Match[bytes]]:
        while not (found := (yield from self.maybe(pattern, None))):
            pass
        return found

    def forget(self) -> Dialogue[None]:
        """A late reply to something earlier must not pass for the reply to what comes next."""
        yield from self.maybe(rb"(?!)", 0)
        self.heard = b""


def seven_bit(text: str) -> bytes:
    """Printable ASCII only, so that no text can be a protocol's control character."""
    return re.sub(r"[^ -~]", lambda found: "?" if found[0].isprintable() else " ", text).encode()


def quoted(data: bytes) -> str:
    """The other side's words, fit for an error message."""
    return " ".join(re.sub(rb"[^ -~]", b" ", data).decode().split())[:120]
