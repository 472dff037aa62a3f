"""An address without its house number, wherever a typist has put that."""

import re

_MONTHS = "jan|f[eé][bv]|maart|mars|apr|avr|mei|mai|jun|jul|jui|aug|ao[uû]|sep|o[ck]t|nov|d[eé]c"
_FRENCH_WAYS = "rue|av|chauss|boul|bd|place|chemin|route|quai|all[eé]e|dr[eè]ve|impasse|clos|square"
# Numbers that belong to the name: E40, km 23, Rue du 11 Novembre, 2de Zijweg.
_NUMBER = re.compile(
    rf"(?P<name>\b[abenr]\d+\b|\b(?:km|kmp|bk|pk|afrit|sortie) ?[\d.,]+|\b\d\d?(?:er)? (?:{_MONTHS})"
    rf"|^\d+(?:de|ste|e)? (?!{_FRENCH_WAYS})(?=[^\W\d]{{4}}))"
    r"|(?P<leading>^\d+\w{0,3},? )|(?:\b(?:nr|no|n°)\.? ?)?\d",
    re.I,
)
_FROM_POSTCODE = re.compile(r"\b[1-9]\d{3} [^\W\d]\D*")


def street_only(street: str) -> str:
    return " / ".join(map(_cut_at_number, street.split(" / "))) if re.search(r"\d", street) else street


def city_only(city: str) -> str:
    named = _FROM_POSTCODE.findall(city)
    return named[-1].strip(" ,") if named else re.sub(r"\S*\d\S*", "", city).strip(" ,")


def _cut_at_number(text: str) -> str:
    start = 0
    for found in _NUMBER.finditer(text):
        if found["leading"]:
            start = found.end()
        elif not found["name"]:
            return text[start : found.start()].strip(" ,")
    return text[start:]
