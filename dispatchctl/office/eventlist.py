"""The event list as a file: flat, in the circular's layout, or with the CAD's own codes."""

import re
from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from dispatchctl.errors import DispatchError
from dispatchctl.tables.reading import Column, Row, bare, read_table
from dispatchctl.turnout.eventtypes import EventList, EventType, Role, dotted, lineage
from dispatchctl.turnout.plans import Plan, plan_for, starter_plans

COLUMNS = (
    Column("code", "type,event type,gebeurtenistype,typecode,kode", required=True),
    Column("main_group", "hoofdgroep,groupe principal"),
    Column("group", "groep,groupe"),
    Column("name", "naam,nom,subgroep,subgroup,sous-groupe,benaming,libelle,name nl"),
    Column("name_fr", "nom fr,naam fr,frans,francais,french"),
    Column("description", "omschrijving,omschrijving/definitie,description/definition"),
    Column("cad_code", "interventioncode,interventiecode,code cad,cad,code d'intervention"),
    Column("role", "rol"),
    Column("competent", "bevoegd,bevoegd niet snelst,competent pas le plus rapide"),
    Column("fastest", "snelst,snelste,bevoegd snelst,le plus rapide"),
)
EXPORTED = ("code", "main_group", "group", "name", "name_fr", "cad_code", "role")
# A new edition changes a few types. One that drops more than this part of them is probably cut short.
_MOST_REMOVED = 0.1


def _parse_code(text: str) -> str:
    if re.fullmatch(r"[1-9]\.(0|[1-9]\d?)\.(0|[1-9]\d?)\.?", text):
        return text.rstrip(".")
    if re.fullmatch(r"\d{7}", text):
        return dotted(text)
    if re.fullmatch(r"\d{1,4}([/.:-]\w{1,4}){1,2}( .*)?|[34]\d{4}", text) and not re.fullmatch(r"\d\.\d\d?", text):
        raise ValueError(f"'{text}' looks like a code that a spreadsheet turned into a date; format the column as text")
    raise ValueError(f"'{text}' is not an event code; write it like 1.8.0")


def _parse_part(text: str) -> str:
    if not re.fullmatch(r"\d{1,2}\.?", text):
        raise ValueError(f"'{text}' is not a part of a code; give one number, and format the column as text")
    return str(int(text.rstrip(".")))


def _parse_cad_code(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]{3,20}", text):
        raise ValueError(f"'{text}' is not an intervention code; give it as the CAD sends it, such as 1080011")
    return text


def _parse_role(text: str) -> Role | None:
    words = re.sub(r"(niet|not|non|pas)(leplus|the)?(snelste?|fastest|rapide|bevoegde?|competente?)", "-", bare(text))
    if re.search("snelst|fastest|rapide", words):
        return "fastest"
    if re.search("bevoegd|competent", words):
        return "competent"
    if "-" not in words:
        raise ValueError(f"'{text}' is no role; write fastest or competent")
    return None


def _cad_codes(row: Row) -> dict[str, Role | None]:
    own = row.text("code") if re.fullmatch(r"\d{7}", row.text("code")) else None
    given: list[tuple[str | None, Role | None]] = [
        (row.get("cad_code", _parse_cad_code) or own, row.get("role", _parse_role)),
        (row.get("competent", _parse_cad_code), "competent"),
        (row.get("fastest", _parse_cad_code), "fastest"),
    ]
    return {code: role for code, role in given if code}


class EventFile(Struct):
    types: tuple[EventType, ...]
    warnings: list[str]


def read_event_list(data: bytes, name: str, current: EventList) -> EventFile:
    """What a file leaves out of a type that we know, such as its French name or its CAD codes, is kept."""
    table = read_table(data, name, COLUMNS, repeatable="code")
    named_by = "name" if "name" in table.headers else "description"
    types: dict[str, EventType] = {}
    rows: dict[str, int] = {}
    main = group = main_name = group_name = ""
    for row in table.rows:
        if "code 3" in table.headers:
            # A group's cells are filled only on its first row.
            if (part := row.get("code", _parse_part)) and part != main:
                main, main_name, group = part, row.text("main_group"), ""
            if (part := row.get("code 2", _parse_part)) and part != group:
                group, group_name = part, row.text("group")
            if not row.text("code 3") and not row.text(named_by):
                continue
            subgroup = row.get("code 3", _parse_part, required=True)
            if subgroup and not (main and group):
                row.fault("code", "no main group and group stand above this row; fill them in")
            code = f"{main}.{group}.{subgroup}" if main and group and subgroup else None
        else:
            code = row.get("code", _parse_code, required=True)
            main_name, group_name = row.text("main_group"), row.text("group")
        cad_codes = _cad_codes(row)
        if not code:
            continue
        for claim in cad_codes or [code]:
            if rows.setdefault(claim, row.number) != row.number:
                row.fault("code", f"{claim} is listed twice, also in row {rows[claim]}; remove one")
        old = types.get(code) or replace(current.types.get(code, EventType(code, "")), cad_codes={})
        label = row.get(named_by, str, required=not old.name or not cad_codes) or old.name
        french = row.get("name_fr", str) or (old.name_fr if label == old.name else "")
        types[code] = EventType(
            code, label, french, main_name or old.main_group, group_name or old.group, old.cad_codes | cad_codes
        )
    table.check()
    if not table.headers.keys() & {"cad_code", "competent", "fastest"} and not any(
        it.cad_codes for it in types.values()
    ):
        kept = (it for it in current.types.values() if it.code in types)
        types |= {it.code: replace(types[it.code], cad_codes=it.cad_codes) for it in kept}
    if not types:
        raise DispatchError(f"{name} has no event types under its header; give the complete list")
    ordered = sorted(types.values(), key=lambda it: [int(part) for part in it.code.split(".")])
    return EventFile(tuple(ordered), table.warnings)


def as_rows(entry: EventType) -> list[tuple[str, ...]]:
    named = (entry.code, entry.main_group, entry.group, entry.name, entry.name_fr)
    return [(*named, code, role or "") for code, role in (entry.cad_codes or {"": None}).items()]


class Difference(Struct):
    added: list[str]
    renamed: list[str]
    removed: list[str]
    # Types whose CAD codes change.
    recoded: list[str]
    without_plan: list[str]
    plans_without_type: list[str]
    looks_partial: bool


def compare(current: EventList, new: EventList, own_plans: Mapping[str, Plan]) -> Difference:
    before, after = current.types, new.types
    kept = [code for code in after if code in before]
    removed = [code for code in before if code not in after]
    covered = {prefix for code in after for prefix in lineage(code)}
    orphans = [code for code in own_plans if code not in covered and not code.startswith("6")]
    return Difference(
        added=[code for code in after if code not in before],
        renamed=[code for code in kept if after[code].name != before[code].name],
        removed=removed,
        recoded=[code for code in kept if after[code].cad_codes != before[code].cad_codes],
        without_plan=[code for code in after if plan_for(code, own_plans) is None],
        plans_without_type=list(dict.fromkeys(orphans + [code for code in removed if code in starter_plans()])),
        looks_partial=len(removed) > _MOST_REMOVED * len(before) or any(code[0] not in covered for code in removed),
    )
