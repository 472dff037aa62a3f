"""`gateway`."""

import time
from contextlib import closing

import click

from dispatchctl.cli.app import App, json_option, pass_app
from dispatchctl.cli.output import say, show, show_table
from dispatchctl.config.reader import suggest
from dispatchctl.dispatch.pages import as_sent
from dispatchctl.dispatch.texts import page_text
from dispatchctl.errors import DispatchError
from dispatchctl.gateways.base import Page, Refused, Unavailable
from dispatchctl.gateways.registry import open_gateway
from dispatchctl.paging.trace import ByteTrace
from dispatchctl.store import log, outbox
from dispatchctl.store.beats import LineState, live_pager
from dispatchctl.store.kinds import event_of
from dispatchctl.store.outbox import Item, Traced
from dispatchctl.store.presence import is_running
from dispatchctl.turnout.contact import Contact, parse_issi, parse_phone, parse_ric
from dispatchctl.turnout.phrases import phrase


@click.group()
def gateway() -> None:
    """See and commission the gateways."""


@gateway.command("list")
@json_option
@pass_app
def list_gateways(app: App, as_json: bool) -> None:
    """List the gateways, and what the pager service knows of them.

    \b
    Examples:
      dispatchctl gateway list
    """
    config, pager = app.config, live_pager(app.config.state_dir)
    rows = [
        {
            "name": name,
            "type": it.type,
            "address": it.address,
            "zones": [z for z in config.zones if name in config.gateways_of(z)],
        }
        | {
            "state": {None: "unknown", True: "up", False: "down"}[state.works],
            "accepted": state.accepted,
            "problem": state.problem,
        }
        for name, it in config.node.gateways.items()
        for state in [(pager and pager.gateways.get(name)) or LineState()]
    ]
    show_table(rows, list(rows[0]), as_json=as_json)


@gateway.command()
@click.argument("name")
@click.option("--to", required=True, metavar="ADDRESS", help="A RIC, number, ISSI or address, as the gateway takes.")
@click.option("--text", metavar="TEXT", help="Instead of a line that says that this is a test.")
@click.option("--trace", is_flag=True, help="Show the bytes that cross the line.")
@pass_app
def test(app: App, name: str, to: str, text: str | None, trace: bool) -> None:
    """Send one page through one gateway. While the pager service holds the port, it does the sending.

    \b
    Examples:
      dispatchctl gateway test pagers --to 0100002 --trace
    """
    config = app.config
    if name not in config.node.gateways:
        raise DispatchError(f"there is no gateway '{name}'; {suggest(name, config.node.gateways)}")
    settings, zone = config.node.gateways[name], next(iter(config.zones.values()))
    try:
        address = {"ric": parse_ric, "phone": parse_phone, "issi": parse_issi}.get(settings.address, str)(to)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--to") from None
    contact, text = (
        Contact(**{settings.address: address}),
        text or phrase(zone.language, "test_page", node=config.node.name),
    )
    if is_running(config.state_dir, "page"):
        with app.desk() as desk:
            item = page_text(desk, zone, address, contact, text, role="test", via=name, trace=trace)
        problem, traced = _await(app, item, 2 * settings.allowance + 5)
    else:
        problem, traced = _send(
            app, name, Item(id=f"test{time.time_ns():x}", recipient=address, contact=contact, text=text)
        )
    if trace:
        show(traced)
    if problem:
        raise DispatchError(f"{name} did not accept the page: {problem}")
    say(f"{name} accepted the page for {address}")


def _send(app: App, name: str, item: Item) -> tuple[str, str]:
    settings, trace = app.config.node.gateways[name], ByteTrace()
    with closing(open_gateway(settings, app.config.state_dir)) as line:
        line.trace = trace.add
        try:
            line.send(
                Page(item.id, "", *as_sent(app.config, name, item), "normal"), time.monotonic() + settings.allowance
            )
        except (Unavailable, Refused) as error:
            return str(error), str(trace)
    return "", str(trace)


def _await(app: App, item: Item, timeout: float) -> tuple[str, str]:
    deadline = time.monotonic() + timeout
    while (entry := outbox.entry(app.store.db, item.id)) and entry.state == "pending" and time.monotonic() < deadline:
        time.sleep(0.05)
    if entry is None or entry.state == "pending":
        with app.desk() as desk:
            desk.withdraw(filter(None, [entry]), "the test gave up waiting")
        return "the pager service did not get to it; see `dispatchctl status`", ""
    events = map(event_of, log.timeline(app.store.db, entry.zone, entry.subject))
    return "" if entry.sent else entry.progress.reason, "\n".join(it.text for it in events if isinstance(it, Traced))
