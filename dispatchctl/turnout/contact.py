"""The addresses at which someone can be reached, one for each kind of gateway."""

import re
from itertools import compress
from typing import Literal, get_args

from msgspec import Struct
from msgspec.structs import astuple

AddressKind = Literal["ric", "phone", "issi", "notify"]
ADDRESS_KINDS: tuple[AddressKind, ...] = get_args(AddressKind)

MAX_RIC = 2**21 - 1
MAX_ISSI = 2**24 - 1


class Contact(Struct, frozen=True, omit_defaults=True):
    ric: str = ""
    phone: str = ""
    issi: str = ""
    # What a `notify` gateway fills into its URL: a mail address, a push topic, a chat id.
    notify: str = ""

    def address(self, kind: AddressKind) -> str:
        address: str = getattr(self, kind)
        return address

    @property
    def kinds(self) -> frozenset[AddressKind]:
        return frozenset(compress(ADDRESS_KINDS, astuple(self)))

    @property
    def first(self) -> str:
        return self.ric or self.phone or self.issi or self.notify


def parse_ric(text: str) -> str:
    """A POCSAG address, kept as written."""
    if not re.fullmatch(r"[0-9]{1,16}", text):
        raise ValueError(f"'{text}' is not a RIC; write digits only, such as 0100101")
    if int(text) > MAX_RIC:
        raise ValueError(f"RIC {text} is out of range; a RIC runs from 0 to {MAX_RIC}")
    return text


def padded_ric(ric: str) -> str:
    """With the leading zeros that a spreadsheet drops. Up to four digits is an in-house address, meant as written."""
    return ric.zfill(7) if len(ric) > 4 else ric


def parse_issi(text: str) -> str:
    if not re.fullmatch(r"[0-9]{1,8}", text) or not 0 < int(text) <= MAX_ISSI:
        raise ValueError(f"'{text}' is not an ISSI; give a number from 1 to {MAX_ISSI}")
    return str(int(text))


def parse_phone(text: str) -> str:
    """The international form of a number as Belgians write it, or as a spreadsheet left it without its 0 or +."""
    digits = re.sub(r"[\s./()-]", "", text.replace("(0)", ""))
    for pattern, prefix in (
        (r"(?:\+|00)320?([1-9][0-9]{7,8})", "+32"),
        (r"(?:\+|00)(?!32)([1-9][0-9]{7,14})", "+"),
        (r"(?:0|32)([1-9][0-9]{7,8})", "+32"),
        (r"(4[5-9][0-9]{7})", "+32"),
    ):
        if found := re.fullmatch(pattern, digits):
            return prefix + found[1]
    raise ValueError(f"'{text}' is not a phone number; write it like 0470 00 00 01 or +32470000001")
