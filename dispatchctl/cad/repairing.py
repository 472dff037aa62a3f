"""From a sloppy sender's bytes to an element. Each thing that had to be put right is named."""

import codecs
import html
import re
from functools import lru_cache

from lxml import etree

from dispatchctl.cad.framing import DOCTYPE, TOO_LARGE
from dispatchctl.cad.message import ATTRIBUTES, MAX_MESSAGE_BYTES, TRAIL, Unreadable

Element = etree._Element

_PARSER = etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True)
_WIDE = re.compile(rb"<(\0{1,3})[?!A-Za-z]\1")
_PADDING = " \t\r\n\0\x02\x03\x04\x0b\x0c\x1a\x1c\ufeff"
_DECLARATION = re.compile(r"<\?xml\s[^<>]{0,200}>", re.I)
_DECLARED = re.compile(rb"""encoding\s{0,9}=\s{0,9}["']?([\w.-]{1,30})""")
_ROOT = re.compile(r"<(?:[\w.-]{1,40}:)?intervention(?=[\s/>])", re.I)
_TRIP = re.compile(r"<(?:[\w.-]{1,40}:)?trip(?=[\s/>])", re.I)
_VALUELESS = r"(?:\s++[\w:.-]++(?!\s*+=))*+"
_ATTRIBUTE = re.compile(
    _VALUELESS + r"""\s*+(?:[\w.-]{1,40}:)?([A-Za-z_][\w.-]{0,60})\s*+=\s*+(?:(["'])|([^\s<>"']*?)(?=\s|/?>))"""
)
# A quote closes a value only before the tag's end or a quoted attribute, perhaps past a few without quotes or value.
# Where the quote is missing, the next attribute of the schema closes it.
_VALUE_ENDS = {
    quote: re.compile(
        quote
        + r"""(?=(?:\s{1,200}+[\w:.-]{1,60}+(?:=[^\s<>"']{0,60}+)?){0,5}?\s{0,200}+"""
        + rf"""(?:/?>(?![^<{quote}]{{0,300}}+{quote})|[\w:.-]{{1,60}}+\s{{0,9}}=\s{{0,9}}["'])|\s{{0,200}}+(?:<|\Z))"""
        + rf"|(?=\s(?:{'|'.join(ATTRIBUTES)})={quote})"
    )
    for quote in "\"'"
}
_TAG_END = re.compile(_VALUELESS + r"\s*+(?:(/?)>|(?=<))")
_ENTITY = re.compile(r"&(?:#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,30});")
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_ELEMENTS = 200


def _decode(raw: bytes, repairs: list[str]) -> str:
    if 0 in raw and (wide := _WIDE.search(raw, 0, 4096)):
        # Whichever the byte order, from its first character on the text reads as little-endian.
        width = len(wide[1]) + 1
        big = raw[: wide.start()].endswith(b"\0") and not re.search(rb"\xff\xfe", raw[: wide.start()])
        orders = ("be", "le") if big or b"\xfe\xff" in raw[: wide.start()] else ("le", "be")
        texts = []
        for order in orders:
            data = b"\0" * (width - 1) * (order == "be") + raw[wide.start() :]
            texts.append((data + b"\0" * (-len(data) % width)).decode(f"utf-{width * 8}-{order}", "replace"))
        # Only characters past Latin-1 tell the two apart: read wrongly, they spoil their neighbour too.
        return min(texts, key=lambda text: len(re.findall("[^\0-\x7f]", text)))
    if raw.isascii():
        return raw.decode()
    found = _DECLARED.search(raw[:300])
    try:
        declared = codecs.lookup(found[1].decode()).name if found else "utf-8"
    except LookupError:
        declared = "unknown"
    try:
        text, used = raw.decode(), "utf-8"
    except UnicodeDecodeError:
        single_byte = re.fullmatch(r"cp(125\d|437|85\d)|iso8859-([2-9]|1\d)|mac-roman", declared)
        used = declared if single_byte else "cp1252"
        # Byte by byte, so that one stray byte does not spoil what is UTF-8.
        mixed = raw.decode(errors="surrogateescape")
        text = re.sub("[\udc80-\udcff]", lambda it: bytes([ord(it[0]) & 0xFF]).decode(used, "replace"), mixed)
    if used != declared and (used, declared) != ("cp1252", "iso8859-1"):
        repairs.append(f"read as {used}, though it says {declared}")
    return text


def parse(raw: bytes) -> tuple[Element, list[str]]:
    if len(raw) > MAX_MESSAGE_BYTES:
        raise Unreadable(TOO_LARGE)
    repairs: list[str] = []
    text = _decode(raw, repairs).strip(_PADDING)
    if "<!" in text and re.search("<!DOCTYPE", text, re.I):
        raise Unreadable(DOCTYPE)
    if declaration := _DECLARATION.match(text):
        text = text[declaration.end() :]
    try:
        root = etree.fromstring(text.encode(errors="replace"), _PARSER)
    except etree.XMLSyntaxError as error:
        root = _salvage(text, repairs)
        repairs.append(f"not well-formed XML: {error.msg}"[:200])
    if local_name(root.tag) != "intervention":
        inner = [element for element in root.iter("*") if local_name(element.tag) == "intervention"]
        if len(inner) != 1:
            raise Unreadable(f"its root is <{local_name(root.tag)[:40]}>; send one <intervention> a document")
        repairs.append("taken out of its envelope")
        root = inner[0]
    return root, repairs


@lru_cache(256)
def local_name(name: str | bytes) -> str:
    return str(name).rpartition("}")[2].lower()


def _attributes(text: str, at: int, repairs: list[str]) -> tuple[dict[str, str], re.Match[str] | None]:
    """A tag's attributes, and its end, which is None when the text stops before it."""
    attributes: dict[str, str] = {}
    while len(attributes) < _MOST_ELEMENTS and (found := _ATTRIBUTE.match(text, at)):
        value, at = found[3], found.end()
        if found[2]:
            if not (end := _VALUE_ENDS[found[2]].search(text, at)):
                return attributes, None
            value, at = text[at : end.start()], end.end()
        name = found[1].lower() if found[1].isascii() else "unnamed"
        value = _FORBIDDEN.sub(" ", _ENTITY.sub(lambda entity: html.unescape(entity[0]), value))
        if attributes.get(name, value) not in ("", value) and f"{name} is given twice" not in repairs:
            repairs.append(f"{name} is given twice")
        if "xmlns" not in found[0]:
            attributes[name] = attributes.get(name) or value
    return attributes, _TAG_END.match(text, at)


def _salvage(text: str, repairs: list[str]) -> Element:
    """Read the attributes of the root and its trips one by one. lxml's own recovery drops text without a word."""
    start = _ROOT.search(text)
    if start is None:
        raise Unreadable("this is not an <intervention> document; send the XML message")
    attributes, end = _attributes(text, start.end(), repairs)
    seqno = attributes.get("seqno", "")[:64]
    if end is None:
        raise Unreadable("the message is cut short or garbled among its attributes; send it again, whole", seqno)
    root = etree.Element("intervention", attributes)
    for trail in re.findall(rf"<\?{TRAIL} ([\d ]{{1,300}})\?>", text)[:1]:
        root.append(etree.ProcessingInstruction(TRAIL, trail))
    closed = end[1] == "/" or re.search(r"</[\w.:-]{0,41}intervention", text[end.end() :], re.I)
    while len(root) < _MOST_ELEMENTS and (trip := _TRIP.search(text, end.end())):
        attributes, end = _attributes(text, trip.end(), repairs)
        if end is None:
            break
        etree.SubElement(root, "trip", attributes)
    # Without its end we cannot know which stations are missing, unless all that is lacking is the last tag.
    if end is None or not (closed or (len(root) and end[1] == "/" and not text[end.end() :].strip())):
        raise Unreadable("the message is cut short before </intervention>; send it again, whole", seqno)
    return root
