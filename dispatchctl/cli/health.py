"""`health`, `status` and `metrics`."""

from pathlib import Path
from typing import NoReturn

import click

from dispatchctl.cli.app import App, destination, json_option, output_option, pass_app
from dispatchctl.cli.output import show, show_json, show_table
from dispatchctl.errors import DispatchError
from dispatchctl.failover.takeover import active_node
from dispatchctl.health.finding import Finding
from dispatchctl.health.reloading import awaiting_reload
from dispatchctl.health.survey import survey
from dispatchctl.store import standing
from dispatchctl.store.database import StoreError
from dispatchctl.store.presence import BeatFile

_STATES = ("ok", "warning", "critical")
_UNITS = {"seconds": "s", "bytes": "B"}
_UNKNOWN = 3


def _look(app: App) -> list[Finding]:
    config = app.config
    beat = BeatFile(config.state_dir, "probe", list[Finding]).read_if_running()
    alive = beat and beat.age < 10 + 3 * config.node.probe.every
    findings = [
        Finding.of("probe", "" if alive else "not running, or frozen", "critical", "alive"),
        *(beat.body if beat and alive else []),
    ]
    stale = ", ".join(awaiting_reload(config))
    remedy = f"changed since {stale} read it; run `systemctl reload dispatchctl.target`"
    findings.append(Finding.of("configuration", stale and remedy, "warning", "loaded"))
    try:
        store = app.store
    except StoreError as error:
        return findings + survey(config, str(error)).findings
    findings += survey(config, store).findings
    for code, zone in config.zones.items():
        told = standing.level(store.tables, code)
        level = told.level if told else 0
        detail = f"level {level}, served by {active_node(config, store.tables, zone)}" + (
            f": {told.reason}" if told and level else ""
        )
        findings.append(
            Finding(
                f"zone {code}",
                "critical" if level > 1 else "warning" if level else "ok",
                detail,
                {"outage_level": level},
            )
        )
    return findings


class _Plugin(click.Command):
    """To a monitor, the 2 of wrong usage would mean CRITICAL."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            _unknown(error.format_message())


def _one_line(text: str) -> str:
    """A monitor reads one line, and takes what follows a bar for figures."""
    return " ".join(text.replace("|", "/").split())


def _unknown(cause: str) -> NoReturn:
    show(f"DISPATCHCTL UNKNOWN - {_one_line(cause)}")
    raise SystemExit(_UNKNOWN)


@click.command(cls=_Plugin)
@pass_app
def health(app: App) -> None:
    """A monitoring plugin: exits with 0 for OK, 1 for WARNING, 2 for CRITICAL and 3 for UNKNOWN.

    \b
    Examples:
      dispatchctl health
    """
    try:
        findings = sorted(_look(app), key=lambda it: -_STATES.index(it.state))
    except (DispatchError, OSError) as error:
        _unknown(str(error))
    told = "; ".join(f"{it.part}: {it.detail}" for it in findings if it.state != "ok") or "the whole chain works"
    figures = (
        f"{name}{''.join('_' + code for code in it.part.split()[1:])}={value}{_UNITS.get(name.rpartition('_')[2], '')}"
        for it in findings
        for name, value in it.figures.items()
    )
    show(f"DISPATCHCTL {findings[0].state.upper()} - {_one_line(told)} | {' '.join(figures)}")
    raise SystemExit(_STATES.index(findings[0].state))


@click.command()
@json_option
@pass_app
def status(app: App, as_json: bool) -> None:
    """The whole chain on one screen.

    \b
    Examples:
      dispatchctl status
    """
    findings = _look(app)
    if as_json:
        show_json({"node": app.config.node.name, "chain": findings})
        return
    opened = sum(it.figures.get("open_incidents", 0) for it in findings)
    show(f"node {app.config.node.name}, open incidents: {opened}\n")
    show_table(
        [{"part": it.part, "state": it.state, "detail": it.detail} for it in findings], ["part", "state", "detail"]
    )


@click.command()
@output_option
@pass_app
def metrics(app: App, output: Path | None) -> None:
    """Write Prometheus metrics, for the node exporter's textfile collector.

    \b
    Examples:
      dispatchctl metrics --output /var/lib/prometheus/node-exporter/dispatchctl.prom
    """
    from prometheus_client import CollectorRegistry, Gauge, generate_latest

    registry = CollectorRegistry()
    Gauge("dispatchctl_surveyed_timestamp_seconds", "When these were taken.", registry=registry).set_to_current_time()
    gauges = {"state": Gauge("dispatchctl_state", "0 is ok, 1 a warning, 2 critical.", ["part"], registry=registry)}
    for finding in _look(app):
        for name, value in {"state": _STATES.index(finding.state), **finding.figures}.items():
            if name not in gauges:
                gauges[name] = Gauge(f"dispatchctl_{name}", name.replace("_", " "), ["part"], registry=registry)
            gauges[name].labels(finding.part).set(value)
    with destination(output, 0o644) as file:
        file.write(generate_latest(registry))
