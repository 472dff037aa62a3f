"""The `report` commands that cover a period."""

import re
import sys
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import click

from dispatchctl.cli.app import App, Parsing, destination, json_option, output_option, pass_app, zone_option
from dispatchctl.cli.output import show_table
from dispatchctl.config.reader import suggest
from dispatchctl.dispatch.lookup import zones_of
from dispatchctl.errors import DispatchError
from dispatchctl.reports import exporting, statistics
from dispatchctl.reports.filling import report_of
from dispatchctl.tables.cells import parse_day
from dispatchctl.tables.writing import write_csv
from dispatchctl.turnout.incident import Incident
from dispatchctl.turnout.times import day_start, local, system_clock

_DAY = timedelta(days=1)


def parse_period(text: str, today: date) -> tuple[date, date]:
    """The first day and the last."""
    monday, before = today - today.weekday() * _DAY, today.replace(day=1) - _DAY
    days = {
        "today": (today, today),
        "yesterday": (today - _DAY, today - _DAY),
        "last-week": (monday - 7 * _DAY, monday - _DAY),
    }
    named = {
        "this-month": f"{today:%Y-%m}",
        "last-month": f"{before:%Y-%m}",
        "this-year": f"{today.year}",
        "last-year": f"{today.year - 1}",
    }
    if found := re.fullmatch(r"(20\d\d)(?:-(0[1-9]|1[0-2]))?", named.get(text, text)):
        year, month = int(found[1]), int(found[2] or 12)
        return date(year, int(found[2] or 1), 1), date(year + month // 12, month % 12 + 1, 1) - _DAY
    if text not in days:
        raise ValueError(f"'{text}' is no period; use {', '.join([*days, *named])}, 2026 or 2026-01")
    return days[text]


def _period_options(command: Callable[..., None]) -> Callable[..., None]:
    period, day = (
        Parsing("period", lambda text: parse_period(text, local(system_clock()).date())),
        Parsing("date", parse_day),
    )
    command = click.option("--period", type=period, help="Such as yesterday, last-month, last-year, 2026 or 2026-01.")(
        command
    )
    command = click.option("--to", "last", type=day, help="The last day, included.")(zone_option(command))
    return click.option("--from", "first", type=day, help="The first day, by the time of the call.")(command)


def _calls(app: App, options: dict[str, Any], changed_after: int | None = None) -> Iterator[Incident]:
    if options["period"] and (options["first"] or options["last"]):
        raise click.UsageError("give --period, or --from and --to")
    first, last = options["period"] or (options["first"], options["last"])
    if first and last and first > last:
        raise click.UsageError("--from is after --to")
    zones = [zone.code for zone in zones_of(app.config, options["zone"])]
    span = (day_start(first) if first else 0, day_start(min(last, date.max - _DAY) + _DAY) if last else 2**62)
    return (
        it for it in exporting.incidents_between(app.store.db, zones, *span, changed_after) if not (it.drill or it.test)
    )


def _write(app: App, form: str, file: BinaryIO, rows: Iterator[exporting.Row], options: dict[str, Any]) -> None:
    columns = exporting.FULL_COLUMNS if options["full"] else exporting.COLUMNS
    if form != "csv":
        (exporting.write_xml if form == "xml" else exporting.write_geojson)(file, columns, rows)
        return
    maps = [list(zone.reports.columns.items()) for zone in zones_of(app.config, options["zone"])]
    if any(other != maps[0] for other in maps):
        raise DispatchError("the zones map their columns differently; give --zone")
    mapped = dict(maps[0]) if maps[0] and not options["full"] else {name: name for name in columns}
    if unknown := next((name for name in mapped.values() if name not in columns), None):
        raise DispatchError(f"reports.columns names '{unknown}', which is not exported; {suggest(unknown, columns)}")
    if options["full"]:
        rows = (row | {name: row[name].replace(".", ",") for name in ("latitude", "longitude")} for row in rows)
    write_csv(file, list(mapped), ([row[name] for name in mapped.values()] for row in rows))


def _export(form: str) -> click.Command:
    text = f"Write one report for each call as {form.upper()}, without drills and tests. Silent on success."
    text += " With no period it takes all. {month} in the --output name becomes the period's first month."

    @click.command(
        f"export-{form}",
        help=f"{text}\n\n\b\nExamples:\n  dispatchctl report export-{form} --period last-month -o out.{form}",
    )
    @_period_options
    @click.option("--since-last", is_flag=True, help="Only what has changed since the last such export succeeded.")
    @click.option("--job", default="", metavar="NAME", help="Gives this export its own --since-last, beside others.")
    @click.option("--full", is_flag=True, help="For the zone's own use: with house number, box H and the caller.")
    @click.option("--sftp", is_flag=True, help="Deliver the --output file as `reports.sftp` says.")
    @output_option
    @pass_app
    def command(app: App, /, output: Path | None, since_last: bool, sftp: bool, **options: Any) -> None:
        store, mark = app.store, f"export {form} {options['zone']} {options['full']} {sftp} {options['job']}".rstrip()
        target = app.config.zone(options["zone"]).reports.sftp if sftp else None
        if sftp and not (target and output):
            raise click.UsageError("--sftp needs --output, and `reports.sftp` in the zone's file")
        if since_last and (options["period"] or options["first"] or options["last"]):
            raise click.UsageError(
                "with a period, --since-last would skip corrections outside it; give one or the other"
            )
        if output and "{month}" in output.name:
            if not (first := options["period"][0] if options["period"] else options["first"]):
                raise click.UsageError("{month} in --output needs --period or --from")
            output = output.with_name(output.name.replace("{month}", f"{first:%Y-%m}"))
        # Read before the rows, so that what changes meanwhile comes again next time.
        position = store.position()
        calls = _calls(app, options, int(store.mark(mark) or 0) if since_last else None)
        hidden = not (output and sys.stderr.isatty())
        with (
            destination(output) as file,
            click.progressbar(calls, file=sys.stderr, hidden=hidden, show_pos=True, update_min_steps=500) as each,
        ):
            rows = (exporting.row_of(app.config.zones[it.zone], it, full=options["full"]) for it in each)
            _write(app, form, file, rows, options)
            file.flush()
        if target and output:
            from dispatchctl.reports.sftp import deliver

            deliver(target, output)
        if since_last:
            with store.transaction(app.actor):
                store.set_mark(mark, str(position))

    return command


@click.command("list")
@_period_options
@click.option("--draft", is_flag=True, help="Only those that are not final yet.")
@json_option
@pass_app
def list_reports(app: App, /, draft: bool, as_json: bool, **options: Any) -> None:
    """List the reports and their state.

    \b
    Examples:
      dispatchctl report list --draft --period last-month
    """
    columns = ["number", "zone", "date", "reported_type", "established_type", "city"]
    reports = (report_of(app.config.zones[it.zone], it) for it in _calls(app, options))
    rows = [
        {name: it.values[name] for name in columns} | {"incident": it.incident.number, "state": it.state}
        for it in reports
        if it.state == "draft" or not draft
    ]
    show_table(rows, ["incident", *columns[1:], "state"], as_json=as_json, empty="no reports")


@click.command()
@_period_options
@click.option("--by", multiple=True, type=click.Choice(statistics.GROUPINGS), help="Repeatable; by default, type.")
@json_option
@pass_app
def stats(app: App, /, by: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Count calls, with the median and 90th percentile of the seconds from alarm to departure and to arrival.

    \b
    Examples:
      dispatchctl report stats --by station --by month --period this-year
    """
    rows = statistics.summarise(_calls(app, options), by or ["type"])
    show_table(rows, list(rows[0]) if rows else [], as_json=as_json, empty="no calls")


COMMANDS = [list_reports, stats, *map(_export, ("csv", "xml", "geojson"))]
