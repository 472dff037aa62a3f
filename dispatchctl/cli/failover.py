"""`failover`."""

from contextlib import nullcontext

import click

from dispatchctl.cli.app import App, json_option, parse_instant, pass_app, zone_option
from dispatchctl.cli.output import say, show, show_table, warn
from dispatchctl.cli.pairing import pair
from dispatchctl.config.kinds import known_host, spell_duration
from dispatchctl.dispatch.lookup import zones_of
from dispatchctl.errors import DispatchError
from dispatchctl.failover.sharing import push_zone_file, shared_zones, zones_to_push
from dispatchctl.failover.status import ZoneStatus, zone_status
from dispatchctl.failover.switching import successor, switch
from dispatchctl.store.database import StoreError

_OLD_BACKUP = "it runs an earlier release, so its sysadmin has to reload its services"


@click.group(commands=[pair])
def failover() -> None:
    """Work with the neighbour, and set the outage level."""


@failover.command()
@zone_option
@json_option
@pass_app
def status(app: App, zone: int | None, as_json: bool) -> None:
    """Show who serves each zone, and how the link is.

    It gives the outage level, and the lag and the last contact in seconds.

    \b
    Examples:
      dispatchctl failover status
    """
    rows = [zone_status(app.config, app.store, each)._asdict() for each in zones_of(app.config, zone)]
    show_table(rows, ZoneStatus._fields, as_json=as_json)


def _switch(word: str, to_backup: bool, text: str) -> None:
    @failover.command(word, help=f"{text} Run it on either node.\n\n\b\nExamples:\n  dispatchctl failover {word}")
    @click.option("--reason", default=f"{word} by hand", metavar="TEXT", help="For 112 and the journal.")
    @zone_option
    @pass_app
    def command(app: App, reason: str, zone: int | None) -> None:
        config, zones = app.config, shared_zones(app.config, zone)
        node = successor(config, zones, to_backup=to_backup)
        with app.desk() as desk:
            already = switch(desk, zones, node, reason, to_backup=to_backup)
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
    """Set the outage level by hand.

    It holds for every zone, or for one, and 0 lifts it. The probe may still report a higher one.

    \b
    Examples:
      dispatchctl failover declare 3 --reason 'evacuation of the server room'
    """
    from dispatchctl.health.declaring import declare_level

    if level and not reason:
        raise click.UsageError("112 has to know why; give --reason")
    with app.desk() as desk:
        for each in zones_of(app.config, zone):
            declare_level(desk, each, level, reason)
    say(f"level {level} is declared" if level else "the declared level is lifted")
    app.warn_unless_paging()


@failover.command()
@click.option("--takeover", is_flag=True, help="Let the backup serve the zone during the test, and then hand it back.")
@zone_option
@pass_app
def test(app: App, takeover: bool, zone: int | None) -> None:
    """Have the backup send a test page.

    It pages the zone's test pager, or else its duty officer, and we wait until we hear that it has.

    \b
    Examples:
      dispatchctl failover test
    """
    from dispatchctl.failover.rehearsal import page_through_backup, taken_over

    zones = shared_zones(app.config, zone)
    # Where two nodes back each other up, the neighbour's zone is taken over only if --zone names it.
    own = [it for it in zones if not app.config.is_backup(it)]
    for each in own if takeover and own else zones:
        with taken_over(app.config, app.store, app.actor, each) if takeover else nullcontext():
            gateways = page_through_backup(app.config, app.store, app.actor, each)
        say(f"zone {each.code}: the test page was accepted by {', '.join(gateways)}")
        if takeover:
            say(f"zone {each.code}: {each.backup} served it meanwhile, and {each.primary} has it back")


@failover.command()
@zone_option
@pass_app
def push(app: App, zone: int | None) -> None:
    """Copy our zones' files to their backup.

    The backup checks each file first, and then reloads its services.

    \b
    Examples:
      dispatchctl failover push
    """
    for each in zones_to_push(app.exact_config, zone):
        answer = push_zone_file(app.exact_config, each)
        reloaded = answer.reloaded
        warn(answer.warnings)
        effect = f"it has reloaded {', '.join(reloaded)}" if reloaded else "none of its services is running"
        say(f"{each.backup} has the file of zone {each.code}; {_OLD_BACKUP if reloaded is None else effect}")


@failover.command()
@click.argument("neighbour")
@pass_app
def keygen(app: App, neighbour: str) -> None:
    """Make our key for a link that is set up by hand.

    An existing key is kept. It prints the line that the neighbour's sysadmin needs; `failover pair` does all of this.

    \b
    Examples:
      dispatchctl failover keygen gent
    """
    from dispatchctl.failover.keys import authorized_keys_line, ensure_key

    settings, name = app.config.neighbours.get(neighbour), app.config.node.name
    if settings is None:
        raise DispatchError(f"there is no neighbour '{neighbour}'; write neighbours/{neighbour}.yaml first")
    ensure_key(settings.key)
    line = authorized_keys_line(app.config, neighbour)
    say(f"On {neighbour}, add this line to ~{settings.user}/.ssh/authorized_keys, and write neighbours/{name}.yaml:")
    show(line)
    host = known_host(settings.host, settings.port)
    say(f"Here, add this line to {settings.known_hosts}, with the key from its /etc/ssh/ssh_host_ed25519_key.pub:")
    say(f"{host} ssh-ed25519 AAAA...")


@failover.command()
@click.option("--neighbour", metavar="NAME", help="Who is calling, if we have several neighbours.")
@click.option("--invitation", metavar="ID", help="The caller answers this invitation of `failover pair`.")
@click.option("--invited", metavar="ID", help="The caller is the neighbour that has answered this invitation.")
@pass_app
def serve(app: App, neighbour: str | None, invitation: str | None, invited: str | None) -> None:
    """Exchange journals with a neighbour; sshd runs this.

    It speaks on standard input and output, as the forced command of the neighbour's key.

    \b
    Examples:
      dispatchctl failover serve --neighbour aalst
    """
    from dispatchctl.failover import serving
    from dispatchctl.services.reloading import reload_all

    if invitation:
        from dispatchctl.failover.pairing.inviting import answer_joiner

        answer_joiner(app.folder.absolute(), serving.standard_channel(30), invitation, parse_instant("now"), reload_all)
        return
    if invited:
        from dispatchctl.failover.pairing.invitation import invitation_with

        if not (neighbour := invitation_with(app.folder, invited).neighbour):
            raise DispatchError("nobody has answered this invitation yet; run `dispatchctl failover pair LINE`")
    if not neighbour and len(app.config.neighbours) != 1:
        raise click.UsageError("say who is calling, with --neighbour in the key's forced command")
    try:
        store = app.store
    except StoreError as error:
        store = None
        say(str(error))
    serving.serve(app.config, store, neighbour or next(iter(app.config.neighbours)), reload_all)
