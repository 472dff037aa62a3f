"""The vocabulary in which settings are declared: a base class, and the kinds of value with their parsers."""

import ipaddress
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, ClassVar, NamedTuple
from urllib.parse import urlsplit

from msgspec import Struct

from dispatchctl.errors import DispatchError
from dispatchctl.turnout.contact import padded_ric, parse_issi, parse_phone, parse_ric


class Settings(Struct, frozen=True, kw_only=True):
    """A YAML mapping. Each field is `Annotated[kind, "what it does"]`; the manual page is made from those texts."""

    # The field that a lone scalar stands for, as in `P01: pump`.
    shorthand: ClassVar[str | None] = None

    def faults(self) -> Iterator[tuple[str, str]]:
        """What is wrong between fields, as (key, cause and remedy)."""
        return iter(())


class Parsed(NamedTuple):
    """How a scalar is read. `parse` raises ValueError with the cause and the remedy."""

    name: str
    parse: Callable[[str], object]
    # Says what is allowed but probably not meant, or nothing.
    doubt: Callable[[str], str] | None = None
    # In a list, gives the items that one unquoted scalar was meant to be. Raises ValueError like `parse`.
    split: Callable[[str], list[str]] | None = None


class Device:
    """Marks a text that is a URL, or a path that starts at the configuration folder."""


class Secret(Struct, frozen=True):
    """A file that holds a secret, or `credential:NAME` for one that systemd hands over."""

    path: Path | None = None
    credential: str = ""

    def locate(self) -> Path:
        if self.path is not None:
            return self.path
        # Commands run outside the units, so they look where the units load credentials from.
        return Path(os.environ.get("CREDENTIALS_DIRECTORY", "/etc/credstore")) / self.credential

    def read(self) -> str:
        path = self.locate()
        try:
            secret = path.read_text(encoding="utf-8-sig").strip()
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "not UTF-8 text"
            raise DispatchError(f"cannot read the secret in {path}: {cause}; create it, readable by us") from None
        if not secret:
            raise DispatchError(f"{path} is empty; put the secret in it")
        return secret


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_local(self) -> bool:
        return self.host.startswith(("127.", "::1", "localhost"))


def known_host(host: str, port: int) -> str:
    """How a known_hosts file names an SSH server."""
    return host if port == 22 else f"[{host}]:{port}"


# `u` is the Dutch uur.
_SECONDS = {"y": 31557600, "w": 604800, "d": 86400, "h": 3600, "u": 3600, "m": 60, "min": 60, "s": 1, "ms": 0.001}
_AMOUNT = r"(\d{1,9}(?:\.\d+)?)\s*(ms|min|[smhudwy])\s*"
_UNITLESS = re.compile(r"\d+(\.\d+)?")


def parse_duration(text: str) -> float:
    """Seconds in `500ms`, `5s` or `1h30m`."""
    spelt = text.strip().lower()
    if not re.fullmatch(f"(?:{_AMOUNT})+", spelt):
        raise ValueError(f"'{text}' is not a duration; write it with a unit, like 500ms, 5s, 15m, 2h, 30d or 1y")
    seconds = sum(float(amount) * _SECONDS[unit] for amount, unit in re.findall(_AMOUNT, spelt))
    if not 0 < seconds <= 100 * _SECONDS["y"]:
        raise ValueError(f"'{text}' is out of range; give a time above zero and under 100 years")
    return seconds


def spell_duration(seconds: float) -> str:
    return next(f"{seconds / size:g}{unit}" for unit, size in _SECONDS.items() if seconds % size == 0 or unit == "ms")


def parse_retention(text: str) -> float:
    """A purge cannot be undone, so twelve months written as `12m` must not pass."""
    if (seconds := _parse_setting_duration(text)) < _SECONDS["d"]:
        raise ValueError(f"'{text}' is less than a day (m is minutes); write it like 30d, 26w or 1y")
    return seconds


def _parse_setting_duration(text: str) -> float:
    return parse_duration(f"{text}s" if _UNITLESS.fullmatch(text) else text)


def _doubt_duration(text: str) -> str:
    return f"{text} has no unit and is read as seconds; write {text}s or {text}m" if _UNITLESS.fullmatch(text) else ""


def _doubt_ric(text: str) -> str:
    whole = padded_ric(text)
    return (
        "" if whole == text else f"RIC {text} is sent as written, while a crew file's has seven digits; write {whole}"
    )


def _parse_timer(text: str) -> float | None:
    return None if text.lower() in ("off", "never", "no") else _parse_setting_duration(text)


def whole_number(low: int, high: int) -> Parsed:
    def parse(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", text) or not low <= int(text) <= high:
            raise ValueError(f"'{text}' is not allowed here; give a whole number from {low} to {high}")
        return int(text)

    return Parsed(f"number, {low} to {high}", parse)


def _parse_endpoint(text: str) -> Endpoint:
    found = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+)):([0-9]{1,5})", text)
    if not found or not 0 < int(found[3]) < 65536:
        raise ValueError(f"'{text}' is not an address and port; write it like 127.0.0.1:7112 or [::1]:7112")
    return Endpoint(found[1] or found[2], int(found[3]))


def parse_network(text: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        return ipaddress.ip_network(text, strict=False)
    except ValueError:
        raise ValueError(f"'{text}' is not an IP address or network; write it like 192.0.2.7 or 192.0.2.0/24") from None


def url(*schemes: str) -> Parsed:
    spelt = ", ".join(f"{scheme}://" for scheme in schemes)

    def parse(text: str) -> str:
        try:
            parts = urlsplit(text)
            usable = parts.scheme in schemes and parts.hostname and (parts.port or parts.scheme != "tcp")
        except ValueError:
            usable = False
        if not usable or re.search(r"\s", text):
            shown = re.sub(r"(?<=\w)[/?#].*", "/...", re.sub(r"(?s)(^|(?<=//))(?!\w+:?//).*@", "", text), flags=re.S)
            raise ValueError(f"'{shown}' is not a usable URL; start it with {spelt} and give the host and port")
        if parts.password:
            raise ValueError("the URL holds a password; put secrets in a file")
        return text

    return Parsed(f"URL ({spelt})", parse)


NETWORK_SCHEMES = ("tcp", "tls", "http", "https")
# In front of the name of a file that holds a URL. See `destinations`.
SECRET_URL = "secret:"


def parse_destination(text: str) -> str:
    """A URL, or a secret that holds one. A secret's path has a slash, so that a mistyped URL does not pass for one."""
    if text.startswith("credential:"):
        return f"{SECRET_URL}credential:{parse_name(text.removeprefix('credential:'))}"
    if re.fullmatch(r"[^:?\s\0]*/[^:?\s\0]+", text) and "//" not in text:
        return SECRET_URL + text
    return str(url(*NETWORK_SCHEMES).parse(text))


def parse_name(text: str) -> str:
    if len(names := re.split(r"[,; ]+", text.strip())) > 1 and all(names):
        raise ValueError(f"'{text}' cannot be a name, which is one word; write several as [{', '.join(names)}]")
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,62}", text):
        raise ValueError(f"'{text}' cannot be a name; use up to 63 letters, digits, dots, hyphens and underscores")
    return text


Duration = Annotated[float, Parsed("duration", _parse_setting_duration, _doubt_duration)]
Retention = Annotated[float, Parsed("duration", parse_retention, _doubt_duration)]
Timer = Annotated[float | None, Parsed("duration, or off", _parse_timer, _doubt_duration)]
Name = Annotated[str, Parsed("name", parse_name)]
Port = Annotated[int, whole_number(1, 65535)]
Address = Annotated[Endpoint, Parsed("address:port", _parse_endpoint)]
Network = Annotated[ipaddress.IPv4Network | ipaddress.IPv6Network, Parsed("IP network", parse_network)]
Ric = Annotated[str, Parsed("RIC", parse_ric, _doubt_ric)]
Phone = Annotated[str, Parsed("phone number", parse_phone)]
Issi = Annotated[str, Parsed("ISSI", parse_issi)]
ControlRoomUrl = Annotated[
    str, Parsed("URL (tcp://, tls://, http://, https://), or a secret that holds it", parse_destination)
]
Route = list[Name | list[Name]]
