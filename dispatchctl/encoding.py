"""Text files as editors and spreadsheets save them."""

import codecs


def decode_text(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; what is none of those is Windows-1252."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        damaged = data.decode(errors="replace")
    # Mostly sound UTF-8 with a stray byte is not Windows-1252. The mark that stands for that byte can be refused.
    sound = sum(char > "\x7f" for char in damaged) - damaged.count("\ufffd")
    return damaged if sound > damaged.count("\ufffd") else data.decode("cp1252", "replace")
