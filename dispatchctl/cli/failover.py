"""`failover`."""

import time

import click

from dispatchctl.cli.app import App, json_option, pass_app, zone_option
from dispatchctl.cli.output import say, show, show_table
from dispatchctl.config.kinds import spell_duration
from dispatchctl.config.zone import Zone
from dispatchctl.dispatch.lookup import zones_of
from dispatchctl.dispatch.texts import page_text
from dispatchctl.errors import DispatchError
from dispatchctl.failover.exchange import SILENT_AFTER, Hello
from dispatchctl.failover.takeover import active_node, hand_over, make_active
from dispatchctl.health.neighbours import heard
from dispatchctl.store import incidents, outbox, standing
from dispatchctl.store.beats import live_pager, neighbour_file
from dispatchctl.store.presence import BeatFile
from dispatchctl.store.standing import DECLARED, ZONE, LevelChanged, LevelDeclared
from dispatchctl.turnout.phrases import phrase


@click.group()
def failover() -> None:
    """Work with the backup neighbour, and set the outage level by hand."""


def _shared(app: App, code: int | None) -> list[Zone]:
    if zones := [zone for zone in zones_of(app.config, code) if app.config.partner(zone)]:
        return zones
    raise DispatchError("no zone is shared with a neighbour; set primary and backup, and add neighbours/NAME.yaml")


@failover.command()
@zone_option
@json_option
@pass_app
def status(app: App, zone: int | None, as_json: bool) -> None:
    """Show who serves each zone, its outage level, the lag and the last contact, in seconds.

    \b
    Examples:
      dispatchctl failover status
    """
    config, tables, rows = app.config, app.store.tables, []
    for each in zones_of(config, zone):
        partner, level = config.partner(each), standing.level(tables, each.code)
        beat = neighbour_file(config.state_dir, partner).read()
        link = BeatFile(config.state_dir, f"link-{partner}", str).read()
        row = {"zone": each.code, "active": active_node(config, tables, each), "level": level.level if level else 0}
        lag = round(beat.age + beat.body.behind, 2) if beat and beat.body.behind is not None else None
        row |= {"neighbour": partner or None, "alive": bool(heard(config, partner)), "lag": lag}
        problem = link and link.body
        if beat and beat.age < SILENT_AFTER and not row["alive"]:
            problem = f"the link works, but the pager service of {partner} is stopped or frozen"
        row |= {"last_contact": beat and round(beat.age, 2), "problem": problem}
        rows.append(row | {"booked_twice": list(incidents.booked_twice(app.store.db, each.code))})
    show_table(rows, list(rows[0]), as_json=as_json)


def _switch(word: str, to_backup: bool, text: str) -> None:
    @failover.command(word, help=f"{text} Run it on either node.\n\n\b\nExamples:\n  dispatchctl failover {word}")
    @click.option("--reason", default=f"{word} by hand", metavar="TEXT", help="For 112 and the journal.")
    @zone_option
    @pass_app
    def command(app: App, reason: str, zone: int | None) -> None:
        config, zones = app.config, _shared(app, zone)
        if len({it.primary for it in zones}) > 1:
            raise DispatchError("these nodes back each other up; give --zone")
        node = zones[0].backup if to_backup else zones[0].primary
        if not (live_pager(config.state_dir) if node == config.node.name else heard(config, node)):
            raise DispatchError(f"the pager service of {node} is not heard, so nothing is changed; start it first")
        with app.desk() as desk:
            already = all(active_node(config, desk.tables, each) == node for each in zones)
            for each in zones:
                make_active(desk, each, node, reason, by_hand=to_backup)
        say(f"{node} {'already ' * already}serves zone {', '.join(str(it.code) for it in zones)}")
        if not (already or to_backup):
            say(f"112 hears level 0 once all has been well for {spell_duration(config.node.probe.lower_after)}")


_switch("takeover", True, "Let the backup serve the zone until it is handed back.")
_switch("handback", False, "Let the primary serve the zone again.")


@failover.command()
@click.argument("level", type=click.IntRange(0, 3))
@click.option("--reason", metavar="TEXT", help="For 112 and the duty officer. Needed unless LEVEL is 0.")
@zone_option
@pass_app
def declare(app: App, level: int, reason: str | None, zone: int | None) -> None:
    """Set the outage level of every zone, or of one, by hand; 0 lifts it. The probe may still report a higher one.

    \b
    Examples:
      dispatchctl failover declare 3 --reason 'evacuation of the server room'
    """
    from dispatchctl.health.announcing import level_items, record_level

    if level and not reason:
        raise click.UsageError("112 has to know why; give --reason")
    with app.desk() as desk:
        for each in zones_of(app.config, zone):
            before, told = standing.declared(desk.tables, each.code), standing.level(desk.tables, each.code)
            declared = LevelDeclared(level=level, reason=reason or "back to normal")
            desk.tx.record(each.code, DECLARED.subject(ZONE), declared)
            current = told.level if told else 0
            # A level that the probe has raised is the probe's to lower.
            if level > current or (level < current and before and before.level == current):
                change = LevelChanged(level=level, node=desk.tx.node, since=desk.now, reason=declared.reason)
                record_level(desk, each, change, level_items(app.config, each, change))
    say(f"level {level} is declared" if level else "the declared level is lifted")
    app.warn_unless_paging()


@failover.command()
@zone_option
@pass_app
def test(app: App, zone: int | None) -> None:
    """Have the backup page the zone's test pager, or else its duty officer, and wait until we hear that it has.

    \b
    Examples:
      dispatchctl failover test
    """
    for each in _shared(app, zone):
        if not heard(app.config, app.config.partner(each)):
            raise DispatchError(f"{app.config.partner(each)} is not heard; see `dispatchctl failover status`")
        contact, text = (
            (each.test_pager or each.duty_officer).contact,
            phrase(each.language, "test_page", node=each.backup),
        )
        with app.desk() as desk:
            item = page_text(desk, each, "test pager", contact, text, role="test")
            hand_over(desk, [item.id], each.backup, "failover test")
        deadline = time.monotonic() + 20
        while (
            (entry := outbox.entry(app.store.db, item.id)) and entry.state == "pending" and time.monotonic() < deadline
        ):
            time.sleep(0.05)
        if not entry or not any(label.startswith(f"{each.backup}/") for label in entry.progress.accepted):
            with app.desk() as desk:
                desk.withdraw(filter(None, [entry]), "the test gave up waiting")
            raise DispatchError(f"{each.backup} did not send the test page; run `dispatchctl status` there")
        say(f"zone {each.code}: the test page was accepted by {', '.join(entry.progress.accepted)}")


@failover.command()
@zone_option
@pass_app
def push(app: App, zone: int | None) -> None:
    """Copy our zones' files to their backup, which checks them first.

    \b
    Examples:
      dispatchctl failover push
    """
    from dispatchctl.failover.link import call

    config = app.config
    if not (ours := [it for it in _shared(app, zone) if not config.is_backup(it)]):
        raise DispatchError("this node is only a backup; push from the primary")
    for each in ours:
        with call(config, each.backup) as channel:
            channel.send(Hello(config.node.name, push={each.code: config.zone_files[each.code][1]}))
            channel.hello(each.backup)
        say(f"{each.backup} has the file of zone {each.code}; its services use it once they are reloaded")


@failover.command()
@click.argument("neighbour")
@pass_app
def keygen(app: App, neighbour: str) -> None:
    """Make our key for a neighbour, unless it exists, and print the line that its sysadmin needs.

    \b
    Examples:
      dispatchctl failover keygen gent
    """
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    from dispatchctl.store.statedir import make_folder, open_file

    settings, name = app.config.neighbours.get(neighbour), app.config.node.name
    if settings is None:
        raise DispatchError(f"there is no neighbour '{neighbour}'; write neighbours/{neighbour}.yaml first")
    if not settings.key.exists():
        make_folder(settings.key.parent)
        with open(open_file(settings.key, 0o600), "wb") as file:
            file.write(
                Ed25519PrivateKey.generate().private_bytes(
                    forms.Encoding.PEM, forms.PrivateFormat.OpenSSH, forms.NoEncryption()
                )
            )
    public = forms.load_ssh_private_key(settings.key.read_bytes(), None).public_key()
    say(f"On {neighbour}, add this line to ~{settings.user}/.ssh/authorized_keys, and write neighbours/{name}.yaml:")
    command = (settings.command or f"dispatchctl failover serve --neighbour {name}").replace('"', '\\"')
    show(
        f'restrict,command="{command}" {public.public_bytes(forms.Encoding.OpenSSH, forms.PublicFormat.OpenSSH).decode()} {name}'
    )
    host = settings.host if settings.port == 22 else f"[{settings.host}]:{settings.port}"
    say(f"Here, add this line to {settings.known_hosts}, with the key from its /etc/ssh/ssh_host_ed25519_key.pub:")
    say(f"{host} ssh-ed25519 AAAA...")


@failover.command()
@click.option("--neighbour", metavar="NAME", help="Who is calling, if we have several neighbours.")
@pass_app
def serve(app: App, neighbour: str | None) -> None:
    """Exchange journals with a neighbour on standard input and output. sshd runs this.

    \b
    Examples:
      dispatchctl failover serve --neighbour aalst
    """
    from dispatchctl.failover import serving

    if not neighbour and len(app.config.neighbours) != 1:
        raise click.UsageError("say who is calling, with --neighbour in the key's forced command")
    serving.serve(app.config, app.store, neighbour or next(iter(app.config.neighbours)))
