"""Getting a document to a control room or another receiver: over TCP, TLS or HTTP, or into a folder."""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

from dispatchctl.config.kinds import Secret
from dispatchctl.gateways.base import Refused, Unavailable
from dispatchctl.gateways.dialogue import Dialogue, Ear, Say, quoted
from dispatchctl.gateways.http_client import once, request
from dispatchctl.gateways.wire import Broken, HungUp

# A receiver that is another dispatchctl answers at once, or in 3 s if it cannot store. Others may never answer.
_ANSWER_WAIT = 3.5
# In TLS 1.3, a server that wants a certificate of us says so only after the handshake has seemed to succeed.
_ALERT_WAIT = 0.1


def _hand_in(body: bytes, url: str, await_answer: bool) -> Dialogue[None]:
    if body:
        yield Say(body)
    tls, answer = url.startswith("tls:"), None
    try:
        if await_answer or tls:
            answer = yield from Ear().maybe(rb"[^\n]*\n", _ANSWER_WAIT if await_answer else _ALERT_WAIT)
    except HungUp as end:
        if tls and isinstance(end, Broken):
            raise
    if await_answer and answer and (status := re.search(rb'status="(rejected|failed)".*', answer[0])):
        raise (Refused if status[1] == b"rejected" else Unavailable)(f"it answers {quoted(status[0])}")


def _folder(url: str) -> Path:
    return Path(unquote(urlsplit(url).path))


def _drop(folder: Path, name: str, body: bytes) -> None:
    try:
        with (folder / f".{name}").open("wb") as file:
            file.write(body)
            file.flush()
            os.fsync(file.fileno())
        (folder / f".{name}").replace(folder / name)
    except OSError as error:
        raise Unavailable(f"cannot write in {folder}: {error.strerror}; create it, writable for us") from None


def deliver(
    url: str,
    body: bytes,
    *,
    name: str,
    deadline: float,
    await_answer: bool = False,
    ca: Path | None = None,
    token: Secret | None = None,
) -> None:
    """`name` is the file's, in a folder. Raises Unavailable or Refused."""
    if url.startswith("file:"):
        _drop(_folder(url), name, body)
    elif url.startswith("http"):
        headers = {"Content-Type": "application/xml; charset=utf-8", "Connection": "close"}
        headers |= {"Authorization": f"Bearer {token.read()}"} if token else {}
        status, _ = once(url, ca, deadline, request("POST", url, headers, body))
        if not 200 <= status < 300:
            raise (Refused if status in (400, 413, 422) else Unavailable)(f"it answers HTTP {status}")
    else:
        once(url, ca, deadline, _hand_in(body, url, await_answer))


def check(url: str, *, deadline: float, ca: Path | None = None) -> None:
    """Connects, and sends nothing."""
    if not url.startswith("file:"):
        once(url, ca, deadline, _hand_in(b"", url, await_answer=False))
    elif not os.access(_folder(url), os.W_OK):
        raise Unavailable(f"cannot write in {_folder(url)}; create it, writable for us")
