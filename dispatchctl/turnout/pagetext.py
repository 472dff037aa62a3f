"""What a pager shows: filling a template, and fitting the result to a gateway."""

import re
import string
from collections.abc import Mapping, Sequence

from dispatchctl.cad.message import Caller

FIELDS = ("vehicle", "type", "code", "address", "seat", "remarks", "incident", "station", "priority", "time")
DEFAULT_TEMPLATE = "{vehicle} {type} - {address} - {seat} - {remarks} - {incident}"

# However long the rest is, a type's name keeps this many characters.
_SHORTEST = 16
_NO_DIGIT = re.compile(r"\D+")
_MAY_BE_MARKUP = re.compile(r"[<&*_`~\]]")
# These are seldom needed, so they are not compiled at every start.
_TAG = r"</?([A-Za-z][\w:-]{0,20})(?:\s+[\w:-]+=[^<>]{0,500})?\s*/?>"
_STRUCK = r"(?i)<(s|del|strike)>[^<]{0,300}</\1>"
_BREAKS = ("br", "p", "div", "li", "td", "tr")
_ENTITY = r"&#?\w{1,10};"
_LINK = r"\[([^\[\]]+)\]\(\w+:[^()\s]*\)"
_EMPHASIS = r"(?<![\w*])(\*\*?|__?|`|~~)(?=\S)([^*_`~]+)(?<=\S)\1(?![\w*])"
_SPARE_SEPARATORS = re.compile(r"(?: -)+(?= -(?: |$))")


def parse_template(template: str) -> str:
    try:
        used = [(name, spec or flag) for _, name, spec, flag in string.Formatter().parse(template) if name is not None]
    except ValueError:
        raise ValueError("the template has an unpaired brace; write {{ and }} for the braces themselves") from None
    for name, extra in used:
        if name not in FIELDS or extra:
            raise ValueError(f"{{{name}}} cannot be filled in; use {', '.join(f'{{{field}}}' for field in FIELDS)}")
    if "address" not in dict(used):
        raise ValueError("the template would send a crew nowhere; add {address}")
    return template


def plain(text: str) -> str:
    """One line with no control or invisible formatting character."""
    if not text.isprintable():
        text = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(text.split()) if "  " in text else text.strip()


def without_markup(text: str) -> str:
    """Text that was pasted from a web page or a chat, as it looked there. `< 5 m` and `<50 l>` are no markup."""
    if not _MAY_BE_MARKUP.search(text):
        return text
    from html import unescape

    for _ in range(2):
        text = re.sub(_STRUCK, "", text)
        text = re.sub(_TAG, lambda tag: " " * (tag[1].lower() in _BREAKS), text)
        text = re.sub(_ENTITY, lambda entity: unescape(entity[0]), text)
    return plain(re.sub(_EMPHASIS, r"\2", re.sub(_LINK, r"\1", text)))


def render(template: str, fields: Mapping[str, str]) -> str:
    """Fill a template, without the separators that its empty fields leave behind."""
    text = plain(template.format_map(fields))
    return (_SPARE_SEPARATORS.sub("", text) if " - -" in text else text).strip(" -")


def without_caller(remarks: str, caller: Caller) -> str:
    """Operators copy the caller's name and number into remarks, and anyone can listen to a paging network."""
    # Each caller takes patterns of their own, which are slow to build, so first see whether they could match.
    if len(digits := _NO_DIGIT.sub("", remarks)) >= 6:
        national = re.sub(r"^(0032|32(?=\d{8})|0)", "", _NO_DIGIT.sub("", caller.phone))[:20]
        if len(national) >= 6 and national in digits:
            spaced = r"[\s./-]?".join(national)
            remarks = re.sub(rf"(?:(?:\+|00)?32[\s./-]?(?:\(0\)\s?)?|0)?{spaced}", "", remarks)
    parts = caller.name[:200].replace(",", " ").split()
    if len(caller.name) >= 3 and any(part.casefold() in remarks.casefold() for part in parts):
        # Parts of the name on their own only as they are capitalised: a Mr Brand must not cost us the word "brand".
        remarks = re.sub(rf"(?<!\w){re.escape(caller.name[:200])}(?!\w)", "", remarks, flags=re.I * (len(parts) > 1))
        for part in (part for part in parts if len(part) > 3):
            remarks = re.sub(rf"(?<!\w){re.escape(part.title())}(?!\w)", "", remarks)
    return plain(remarks)


def fit(text: str, essentials: Sequence[str], *, limit: int, ascii_only: bool) -> str:
    """Cut a text to a gateway's limit so that something of each essential, and the last one whole, survives."""
    if ascii_only and not text.isascii():
        from anyascii import anyascii

        text, essentials = anyascii(text), [anyascii(part) for part in essentials]
    text = plain(text)
    if len(text) <= limit:
        return text
    parts = [part for part in map(plain, essentials) if part and part in text]
    if all(part in text[:limit] for part in parts):
        return text[:limit].rstrip(" -")
    rest = text
    for part in parts:
        rest = rest.replace(part, "", 1)
    # The address comes last and gives way last, by losing the end of its city.
    for index in sorted(range(len(parts) - 1), key=lambda index: -len(parts[index])):
        excess = len(" ".join(parts)) - limit
        if excess > 0:
            parts[index] = parts[index][: max(min(_SHORTEST, limit // 5), len(parts[index]) - excess)].rstrip()
    return render("{kept} - {rest}", {"kept": " ".join(parts), "rest": rest})[:limit].rstrip(" -")
