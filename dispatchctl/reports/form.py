"""The report's fields, box by box. A value is text as it is typed; an empty one is not filled in."""

import re
from typing import NamedTuple

from dispatchctl.tables.cells import parse_yes
from dispatchctl.turnout.codes import code_table
from dispatchctl.turnout.times import parse_moment, spoken


class Field(NamedTuple):
    box: str
    name: str
    # fixed, text, yes, count, time, type, types, donors, a code table, or a code table and `+` for several.
    kind: str
    nl: str
    fr: str


def _grid(box: str, rows: dict[str, tuple[str, str]], columns: dict[str, tuple[str, str]]) -> list[Field]:
    return [
        Field(box, f"{row}_{column}", "count", f"{row_nl}: {nl}", f"{row_fr}: {fr}")
        for row, (row_nl, row_fr) in rows.items()
        for column, (nl, fr) in columns.items()
    ]


BOXES = {
    "A": ("Zone, plaats en melding", "Zone, lieu et appel"),
    "B": ("Tijd", "Temps"),
    "C": ("Interventie", "Intervention"),
    "D": ("Personeel", "Personnel"),
    "E": ("Slachtoffers", "Victimes"),
    "F": ("Geredde personen", "Personnes sauvées"),
    "G": ("Versterking", "Renfort"),
    "H": ("Beknopt verslag", "Rapport succinct"),
}
_FIELDS = [
    Field("A", "number", "fixed", "Nr. oproep", "N° d'appel"),
    Field("A", "zone", "fixed", "Zone", "Zone"),
    Field("A", "competent", "yes", "Territoriaal bevoegd", "Territorialement compétente"),
    Field("A", "date", "fixed", "Datum", "Date"),
    Field("A", "street", "text", "Straat", "Rue"),
    Field("A", "house", "text", "Nummer", "Numéro"),
    Field("A", "city", "text", "Gemeente", "Commune"),
    Field("A", "source", "fixed", "Melding via", "Appel via"),
    Field("A", "centre", "zones", "Code NC 112", "Code CU 112"),
    Field("A", "reported_at", "time", "Melding", "Appel"),
    Field("A", "alarmed_at", "time", "Alarmering", "Alerte"),
    Field("B", "no_turnout", "yes", "Geen uitruk", "Pas de départ"),
    Field("B", "first_departure", "fixed", "Eerste vertrek", "Premier départ"),
    Field("B", "first_arrival", "fixed", "Eerste aankomst", "Première arrivée"),
    Field("B", "last_left", "fixed", "Laatste vertrek ter plaatse", "Dernier départ des lieux"),
    Field("C", "reported_type", "fixed", "Gemeld incident", "Incident signalé"),
    Field("C", "established_type", "type", "Vastgesteld incident", "Incident constaté"),
    Field("C", "established_count", "count", "Aantal", "Nombre"),
    Field("C", "other_types", "types", "Andere incidenten", "Autres incidents"),
    Field("C", "medical_help", "yes", "Dringende medische hulp", "Aide médicale urgente"),
    Field("C", "radioactivity", "yes", "Radioactiviteit", "Radioactivité"),
    Field("C", "hazardous_substances", "text", "Gevaarlijke stoffen", "Substances dangereuses"),
    Field("C", "solar_panels", "yes", "Zonnepanelen", "Panneaux photovoltaïques"),
    Field("C", "psychosocial_impact", "yes", "Psychosociale impact", "Impact psychosocial"),
    Field("C", "fire_evaluation", "yes", "Brandevaluatie gemaakt", "Évaluation faite"),
    Field("C", "cause", "causes", "Vermoedelijke brandoorzaak", "Cause présumée"),
    Field("C", "aggression", "aggression", "Agressie", "Agression"),
    Field("C", "buildings", "buildings+", "Type gebouwen", "Type de bâtiments"),
    Field("C", "vehicle_type", "vehicle-types+", "Type voertuig", "Type de véhicule"),
    Field("C", "weather", "weather", "Oorsprong schade", "Origine des dégâts"),
    Field("C", "actions", "actions+", "Acties", "Actions"),
    *_grid(
        "D",
        {"professional": ("Beroeps", "Professionnels"), "volunteer": ("Vrijwilligers", "Volontaires")},
        {"officers": ("officieren", "officiers"), "ncos": ("onderofficieren", "sous-officiers")}
        | {"firefighters": ("kpl. en bwm.", "cpx et sapeurs"), "reserve": ("reserve", "réserve")},
    ),
    *_grid(
        "E",
        {
            "treated": ("Ter plaatse verzorgd", "Soignés sur place"),
            "hospital": ("Naar ziekenhuis", "Hospitalisés"),
            "dead": ("Overleden", "Décédés"),
        },
        {
            "under_15": ("< 15 jaar", "< 15 ans"),
            "15_to_60": ("15-60 jaar", "15-60 ans"),
            "over_60": ("> 60 jaar", "> 60 ans"),
        }
        | {"firefighters": ("brandweer", "pompiers")},
    ),
    Field("E", "male", "count", "Mannelijk", "Hommes"),
    Field("E", "female", "count", "Vrouwelijk", "Femmes"),
    *_grid(
        "F",
        {"rescued": ("Gered", "Sauvés")},
        {
            "exit": ("(nood)uitgang", "sortie"),
            "platform": ("autoladder", "auto-échelle"),
            "ladder": ("ladder", "échelle"),
            "other": ("andere", "autre"),
        },
    ),
    Field("F", "evacuated", "count", "Geëvacueerd", "Évacués"),
    Field("G", "joint", "yes", "Gezamenlijke interventie", "Intervention conjointe"),
    Field("G", "received_fastest", "zones+", "Ontvangen voor SAH", "Reçu pour l'AAPR"),
    Field("G", "received_reinforcement", "zones+", "Ontvangen als versterking", "Reçu en renfort"),
    Field("G", "donor_vehicles", "donors", "Donorzone:voertuig:aantal", "Zone:véhicule:nombre"),
    Field("G", "special_team", "text", "Speciaal team van elders", "Équipe spéciale externe"),
    Field("G", "given_fastest", "zones+", "Geboden voor SAH", "Fourni pour l'AAPR"),
    Field("G", "given_reinforcement", "zones+", "Geboden als versterking", "Fourni en renfort"),
    Field("H", "summary", "text", "Verslag", "Rapport"),
]
FIELDS = {field.name: field for field in _FIELDS}
_LONGEST = 20_000


def _code(table: str, code: str) -> str:
    if code.rstrip(".") not in code_table(table):
        raise ValueError(f"'{code}' is not in the table; see `dispatchctl codes {table}`")
    return code.rstrip(".")


def tidy(field: Field, text: str, now: int, opened_at: int) -> str:
    """A typed value in its stored form. Raises ValueError. A code is repeated to count it twice."""
    kind, words = field.kind, text.replace(",", " ").split()
    if kind == "fixed":
        raise ValueError("it follows from the incident; correct vehicle times with `vehicle status --at`")
    if len(text) > _LONGEST:
        raise ValueError(f"it is longer than {_LONGEST} characters; shorten it")
    if kind == "text" or not words:
        return text.strip()
    if kind == "yes":
        return "yes" if parse_yes(text) else "no"
    if kind == "time":
        return moment(parse_moment(text, now, ahead=False, around=opened_at))
    if len(words) > 1 and kind not in ("types", "donors") and not kind.endswith("+"):
        raise ValueError(f"'{text}' is several values; give one")
    shapes = {
        "count": (r"[0-9]{1,6}", "3"),
        "type": (r"\d\.\d\d?\.\d\d?", "1.8.0"),
        "donors": (r"\d\d:\d\d?:\d\d?", "42:4:1"),
    }
    if shape := shapes.get("type" if kind == "types" else kind):
        if not all(re.fullmatch(shape[0], word) for word in words):
            raise ValueError(f"'{text}' does not fit; write it like {shape[1]}")
        for zone, vehicle, _ in (word.split(":") for word in words if kind == "donors"):
            _code("zones", zone)
            _code("vehicles", vehicle)
        return " ".join(words)
    return " ".join(_code(kind.rstrip("+"), word) for word in words)


def moment(instant: int | None) -> str:
    """Brussels time, as a spreadsheet reads it."""
    return spoken(instant) if instant else ""
