"""What a member's text message means."""

import re

from msgspec import Struct

from dispatchctl.turnout.times import HOUR, parse_moment

_YES = {"ja", "oui", "1", "yes", "j", "ok"}
_NO = {"nee", "neen", "non", "0", "no", "n"}
# These also start "j'peux pas" and "no problem".
_ONLY_ALONE = {"j", "n", "no"}
_NEGATION = re.compile(
    r"\b(niet|nie|geen(?! probleem)|nee|pas(?! de (souci|probl))|non|impossible|not|cannot|can.?t)\b"
)
_AVAILABLE = {"beschikbaar", "disponible", "dispo", "available"}
_UNAVAILABLE = {"onbeschikbaar", "indisponible", "indispo", "unavailable"}


class Coming(Struct, frozen=True):
    coming: bool
    minutes: int | None = None


class Available(Struct, frozen=True):
    available: bool
    until: int | None = None


def read_reply(text: str, now: int) -> Coming | Available | None:
    """`ja`, `oui 5`, `nee`, `beschikbaar`, `indisponible 4h`, `onbeschikbaar tot 18:00`. Anything doubtful is None."""
    tidy = re.sub(r"^(niet|pas|non|not) (?=beschikbaar|dispo|available)", "!", " ".join(text[:200].lower().split()))
    found = re.fullmatch(r"(!?)(\w+)[\s,.!]*(.*?)[\s.!]*", tidy)
    if not found:
        return None
    negated, word, rest = found.groups()
    minutes = re.fullmatch(r"(?:(?:in|binnen|over|dans) )?(\d{1,3}) ?(?:m\w*|')?", rest)
    if (word, rest.strip("'’ ")) == ("j", "arrive"):
        return Coming(True)
    if word in _ONLY_ALONE and rest not in ("", "sorry") and not minutes:
        return None
    if word in _NO:
        return Coming(False)
    if word in _YES:
        return None if _NEGATION.search(rest) else Coming(True, int(minutes[1]) if minutes else None)
    if word not in _AVAILABLE | _UNAVAILABLE:
        return None
    available = word in _AVAILABLE and not negated
    if not rest:
        return Available(available)
    if hours := re.fullmatch(r"([1-9]\d{0,2}) ?(?:h|u|uur|heures?)", rest):
        return Available(available, now + int(hours[1]) * HOUR)
    moment = re.sub(r"^(tot|until|jusqu\W?(a|à|au)) ", "", rest)
    try:
        until = parse_moment(re.sub(r"^(\d{1,2})[uh]$", r"\1:00", moment), now, ahead=True, ending=True)
    except ValueError:
        return None
    return Available(available, until) if until > now else None
