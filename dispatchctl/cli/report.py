"""`report`: one incident's report. The commands over a period are in `report_exports`."""

import json
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

import click
import yaml

from dispatchctl.cli import report_exports
from dispatchctl.cli.app import App, assignments, destination, json_option, pass_app, zone_option
from dispatchctl.cli.incident import number_argument
from dispatchctl.cli.output import say, show, show_json, show_table
from dispatchctl.config.reader import suggest
from dispatchctl.dispatch.lookup import find_incident, zone_of
from dispatchctl.errors import DispatchError
from dispatchctl.reports import rules
from dispatchctl.reports.filling import Report, report_of
from dispatchctl.reports.form import FIELDS, moment, tidy
from dispatchctl.store.eventlists import event_list
from dispatchctl.store.incident_events import ReportEdited, ReportFinalised
from dispatchctl.turnout.eventtypes import Language

_UNQUOTED = re.compile(r"""^(\w+): +([^\s"'|>].*)$(?!\n[ \t]+\S)""", re.M)
_HINTS = {"yes": "yes or no", "count": "a number"}


@click.group(commands=report_exports.COMMANDS)
def report() -> None:
    """Fill in, check, print and export intervention reports."""


def _report(app: App, number: str, zone: int | None) -> Report:
    incident = find_incident(app.store.tables, number, zone)
    if incident.drill or incident.test:
        raise DispatchError(f"{incident.number} is a drill or a test, and has no report")
    return report_of(zone_of(app.config, incident), incident)


def _faults(app: App, found: Report) -> list[str]:
    return rules.faults(found, event_list(app.store.tables, found.incident.zone, found.incident.opened_at))


@report.command("show")
@number_argument
@zone_option
@json_option
@pass_app
def show_report(app: App, number: str, zone: int | None, as_json: bool) -> None:
    """Show a report, box by box.

    \b
    Examples:
      dispatchctl report show FO000044628
    """
    found = _report(app, number, zone)
    vehicles = [dict(zip(it._fields, [*it[:3], *map(moment, it[3:])], strict=True)) for it in found.vehicles]
    if as_json:
        show_json(
            {**found.values, "state": found.state, "finalised_by": found.incident.finalised_by, "vehicles": vehicles}
        )
        return
    show(f"{found.incident.number}: {found.state}\n")
    rows = [{"box": FIELDS[name].box, "field": name, "value": value} for name, value in found.values.items() if value]
    show_table(rows, ["box", "field", "value"])
    show()
    show_table(vehicles, list(vehicles[0]) if vehicles else [])


def _set(app: App, number: str, zone: int | None, typed: Mapping[str, str]) -> None:
    values: dict[str, str | None] = {}
    problems, opened_at = [], _report(app, number, zone).incident.opened_at
    for name, text in typed.items():
        try:
            cleared = text.strip() == "-"
            value = tidy(FIELDS[name], "" if cleared else text, app.store.clock(), opened_at)
            values[name] = value if value or cleared or name == "summary" else None
        except KeyError:
            problems.append(f"a report has no field '{name}'; {suggest(name, FIELDS)}")
        except ValueError as error:
            problems.append(f"box {FIELDS[name].box}, {name}: {error}")
    if problems:
        raise DispatchError("\n".join(["nothing was changed, because of:", *problems]))
    with app.desk() as desk:
        unedited, summary = _report(app, number, zone), values.pop("summary", None)
        incident, before = unedited.incident, _faults(app, unedited)
        desk.note(incident, ReportEdited(fields=values, summary=summary))
        if incident.finalised_at and (
            new := [it for it in _faults(app, _report(app, number, zone)) if it not in before]
        ):
            raise DispatchError("\n".join(["a final report has to stay valid, so nothing was changed:", *new]))
    say(f"{incident.number}: set {', '.join(typed)}")


@report.command("set")
@number_argument
@click.argument("fields", metavar="FIELD=VALUE...", nargs=-1, required=True)
@zone_option
@pass_app
def set_fields(app: App, number: str, fields: tuple[str, ...], zone: int | None) -> None:
    """Set fields, which `report edit` lists. An empty value gives a field back to the incident, and - clears it.

    \b
    Examples:
      dispatchctl report set FO000044628 established_type=1.8.0 buildings=1.1 actions=2,16
    """
    _set(app, number, zone, assignments(fields))


@report.command()
@number_argument
@zone_option
@pass_app
def edit(app: App, number: str, zone: int | None) -> None:
    """Fill in a report as a commented form, in $EDITOR.

    \b
    Examples:
      dispatchctl report edit FO000044628
    """
    found = _report(app, number, zone)
    language = app.config.zones[found.incident.zone].language
    lines = ["# `dispatchctl codes` has the tables. A + means that several codes may be given."]
    for name, field in ((name, field) for name, field in FIELDS.items() if field.kind != "fixed"):
        value = json.dumps(found.values[name], ensure_ascii=False)
        lines += [
            f"# {field.box}: {getattr(field, language)} ({_HINTS.get(field.kind, field.kind)})",
            f"{name}: {value}",
        ]
    if (text := click.edit("\n".join(lines) + "\n", extension=".yaml")) is None:
        say("nothing was changed")
        return
    try:
        # What is typed without quotes is meant as it stands, with any # or colon in it.
        quoted = _UNQUOTED.sub(lambda line: f"{line[1]}: {json.dumps(line[2].strip(), ensure_ascii=False)}", text)
        typed = yaml.load(quoted, yaml.BaseLoader)
        if not isinstance(typed, dict) or not all(isinstance(it, str) for it in typed.values()):
            raise DispatchError("each line has to read `field: value`")
        if changed := {name: it for name, it in typed.items() if it != found.values.get(name)}:
            _set(app, number, zone, changed)
    except (DispatchError, yaml.YAMLError) as error:
        with tempfile.NamedTemporaryFile("w", prefix="report-", suffix=".yaml", delete=False) as kept:
            kept.write(text)
        raise DispatchError(f"{error}\nwhat you typed is kept in {kept.name}") from None


@report.command()
@number_argument
@zone_option
@pass_app
def check(app: App, number: str, zone: int | None) -> None:
    """Apply the circular's rules, and name the box and field of each fault.

    \b
    Examples:
      dispatchctl report check FO000044628
    """
    if faults := _faults(app, _report(app, number, zone)):
        raise DispatchError("\n".join(["the report is not complete:", *faults]))
    show("ok")


@report.command()
@number_argument
@zone_option
@pass_app
def finalise(app: App, number: str, zone: int | None) -> None:
    """Mark a report that passes its check as final. Later corrections are journalled.

    \b
    Examples:
      dispatchctl report finalise FO000044628
    """
    with app.desk() as desk:
        found = _report(app, number, zone)
        if faults := _faults(app, found) + ["the incident is still open; close it first"] * (
            found.incident.state == "open"
        ):
            raise DispatchError("\n".join(["the report cannot be final yet:", *faults]))
        desk.note(found.incident, ReportFinalised())
    say(f"the report of {found.incident.number} is final")


@report.command("print")
@number_argument
@click.option("--language", type=click.Choice(["nl", "fr"]), help="By default, the zone's.")
@click.option("--output", "-o", type=click.Path(path_type=Path), metavar="FILE", help="Where the PDF goes.")
@zone_option
@pass_app
def print_report(app: App, number: str, language: Language | None, output: Path | None, zone: int | None) -> None:
    """Make a PDF of the form, with room for the signature; by default in report-NUMBER.pdf.

    \b
    Examples:
      dispatchctl report print FO000044628 --language fr
    """
    from dispatchctl.reports.printing import as_pdf

    found = _report(app, number, zone)
    if found.state == "medical":
        raise DispatchError(f"{found.incident.number} is an ambulance-only call, which gets no fire report")
    output = output or Path(f"report-{''.join(filter(str.isalnum, found.incident.number))}.pdf")
    with destination(output) as file:
        file.write(as_pdf(found, language or app.config.zones[found.incident.zone].language))
    say(f"wrote {output}")
