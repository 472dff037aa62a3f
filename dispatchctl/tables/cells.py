"""Cells as Belgians write them. Each parser raises ValueError with the cause and the remedy."""

import re
from datetime import date, time

from dispatchctl.tables.reading import bare

_YES = {"yes", "y", "ja", "j", "oui", "o", "true", "waar", "vrai", "1", "x"}
_NO = {"no", "n", "nee", "neen", "non", "false", "onwaar", "faux", "0"}


def parse_yes(text: str) -> bool:
    if bare(text) not in _YES | _NO:
        raise ValueError(f"'{text}' is neither yes nor no; write yes, no, ja, nee, oui or non")
    return bare(text) in _YES


def parse_day(text: str) -> date:
    """ISO, or day first."""
    spelt = re.sub(r"[ T]00:00(:00)?$", "", text)
    try:
        if found := re.fullmatch(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d\d)", spelt):
            return date(int(found[3]) + 2000 * (len(found[3]) == 2), int(found[2]), int(found[1]))
        if found := re.fullmatch(r"(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})", spelt):
            return date(int(found[1]), int(found[2]), int(found[3]))
    except ValueError:
        pass
    raise ValueError(f"'{text}' is not a date; write the day first, like 31/12/2027, or 2027-12-31")


def parse_day_and_time(text: str) -> tuple[date | None, time | None]:
    """A date, a time of day, or both. 24:00 is midnight."""
    found = re.fullmatch(r"(?:(\S+)[ T])?(\d{1,2})(?::(\d\d)(?::\d\d(?:\.\d+)?)?|[uh](\d\d)?)", text)
    if not found:
        return parse_day(text), None
    hour, minute = int(found[2]), int(found[3] or found[4] or 0)
    if minute > 59 or hour * 60 + minute > 24 * 60:
        raise ValueError(f"'{text}' is not a time; write it like 18:30")
    return parse_day(found[1]) if found[1] else None, time(hour % 24, minute)
