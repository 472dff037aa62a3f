"""The checks before going live that a program can do, each with its remedy.

`health` says whether a node works at this moment. These also ask whether it would go on working: whether it has a second
gateway, a backup and a neighbour, and starts at boot. What needs no attention is `ok`. What costs alarms or data on a bad
night has `failed`. What a zone may have chosen to do without is a `warning`.
"""

import os
import re
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from dispatchctl.config.example import INSTALLED, is_sample_member
from dispatchctl.config.machine import denied, service_user
from dispatchctl.config.model import Config
from dispatchctl.config.reader import Fault
from dispatchctl.config.zone import Zone
from dispatchctl.dispatch.dispatcher.coverage import coverage
from dispatchctl.health.clock import is_synchronised
from dispatchctl.health.finding import Finding
from dispatchctl.health.neighbours import heard
from dispatchctl.health.overview import probe_file
from dispatchctl.store import log, roster
from dispatchctl.store.beats import live_pager
from dispatchctl.store.journal import Store
from dispatchctl.store.kinds import event_of
from dispatchctl.store.log_events import Received
from dispatchctl.store.presence import is_running
from dispatchctl.turnout.times import DAY, spoken
from dispatchctl.upkeep.archives import is_archive
from dispatchctl.upkeep.backups import last_backup

State = Literal["ok", "warning", "failed"]
_OLDEST_BACKUP = 2 * DAY
_TRIED_WITHIN = 10
# Searching further back than this many records, which is some months, would take too long.
_RECENT = 500_000
_FROM_HERE = re.compile(r"file |\w+ (127\.|::1\b|::ffff:127\.)")
_START = "systemctl enable --now dispatchctl.target, or without systemd `dispatchctl serve`"
# For the findings of `health`, by the first word of their part.
_REMEDIES = {
    "listener": f"{_START}; if it runs, see `journalctl -u dispatchctl-listen`",
    "gateway": "check its cable, address and key; `dispatchctl gateway test NAME --to ADDRESS --trace` shows the dialogue",
    "control": "check `control_room` in node.yaml, and that the firewall lets us reach it",
    "route": "mend one of the zone's gateways",
    "neighbour": "run `dispatchctl failover pair --check` on both nodes; after a new address or host key, pair again",
    "zone": "mend the cause that it names, or end a takeover with `dispatchctl failover handback`; then allow it 15 s",
    "configuration": "dispatchctl config check && systemctl reload dispatchctl",
    "clock": "keep the clock in step with chrony or systemd-timesyncd",
    "disk": "free some space on the disk of the state folder",
}


class Check(NamedTuple):
    check: str
    state: State
    detail: str
    remedy: str = ""


def judged(name: str, problem: str, remedy: str, fine: str, gravity: State = "failed") -> Check:
    return Check(name, gravity, problem, remedy) if problem else Check(name, "ok", fine)


def of_files(faults: Iterable[Fault]) -> list[Check]:
    checks = [
        Check(
            "files",
            "warning" if it.warning else "failed",
            f"{it.file}:{it.line}: {cause}",
            remedy or "correct that line",
        )
        for it in faults
        for cause, _, remedy in [it.problem.partition("; ")]
    ]
    return checks or [Check("files", "ok", "`config check` finds nothing")]


def _starts_at_boot(config: Config) -> Iterator[Check]:
    if config.folder == INSTALLED and Path("/run/systemd/system").exists():
        done = subprocess.run(["systemctl", "-q", "is-enabled", "dispatchctl.target"], capture_output=True, timeout=30)
        problem = "the services would not start after a reboot" * bool(done.returncode)
        yield judged("boot", problem, "systemctl enable dispatchctl.target", "the services start at boot")


def _services(config: Config) -> Iterator[Check]:
    names = ["listen", "page", "probe", *["board"] * bool(config.node.board)]
    stopped = [it for it in names if not is_running(config.state_dir, it)]
    remedy = "systemctl enable --now dispatchctl-board" if stopped == ["board"] else _START
    yield judged(
        "services", (stopped and f"not running: {', '.join(stopped)}") or "", remedy, f"{', '.join(names)} run"
    )
    yield from _starts_at_boot(config)


def _addresses(config: Config) -> Check:
    listen = config.node.listen
    doors = [it for it in (listen.tcp, listen.http) if it]
    remedy = "in node.yaml, give `listen` an address that 112 can reach, and add the centre to `allow`"
    if not (doors or listen.spool):
        return Check("addresses", "failed", "no message from 112 can come in", remedy)
    is_local = not listen.spool and all(it.is_local for it in doors)
    if doors and not (is_local or listen.spool) and all(it.is_loopback for it in listen.allow):
        return Check("addresses", "failed", "every message from outside is rejected", "add the 112 centre to `allow`")
    where = ", ".join(map(str, filter(None, [*doors, listen.spool])))
    return judged(
        "addresses",
        f"only this machine can reach {where}" * is_local,
        remedy,
        f"messages come in on {where}",
        "warning",
    )


def _permissions(config: Config) -> Iterator[Check]:
    user, state_dir, both = service_user(config.folder, config.state_dir), config.state_dir, os.R_OK | os.W_OK
    who = user.pw_name if user else "this user"
    if user and os.geteuid() not in (0, user.pw_uid):
        yield Check(
            "permissions", "warning", f"not checked, since only root can see what {who} may do", "run this as root"
        )
        return
    own = [state_dir, *state_dir.glob("dispatchctl.db*"), *state_dir.glob("run"), *state_dir.glob("run/*")]
    own += [config.folder / "zones"] * any(map(config.is_backup, config.zones.values()))
    shut = denied(user, [it for it in own if it.exists()], both)
    names = " ".join(map(str, shut[:5]))
    yield judged(
        "permissions", names and f"{who} cannot write {names}", f"chown {who} {names}", f"{who} can write its state"
    )
    for name, gateway in config.node.gateways.items():
        if isinstance(port := getattr(gateway, "port", None), str) and "://" not in port:
            problem, remedy = (
                "",
                f"give it to the group dialout, which the units have: chgrp dialout {port}; chmod g+rw {port}",
            )
            if not os.path.exists(port):
                problem, remedy = (
                    f"there is no {port}",
                    "plug the device in, or correct `port`; see `ls /dev/serial/by-id`",
                )
            elif denied(user, [Path(port)], both, also="dialout"):
                problem = f"{who} cannot open {port}"
            yield judged(f"port {name}", problem, remedy, f"{who} can open {port}")


def await_first_tries(config: Config) -> None:
    """Services that have only just started have not yet tried their lines, surveyed the node or heard the neighbour."""
    deadline = time.monotonic() + _TRIED_WITHIN
    while (pager := live_pager(config.state_dir)) and time.monotonic() < deadline:
        lines = (*pager.gateways.values(), *pager.control_rooms.values())
        beats = (heard(config, name) for name in config.neighbours)
        is_linked = all(it and it.caught_up and not it.deaf for it in beats)
        is_surveyed = probe_file(config.state_dir).read() or not is_running(config.state_dir, "probe")
        if is_linked and is_surveyed and all(it.works is not None for it in lines):
            return
        time.sleep(0.1)


def _of_chain(config: Config, findings: Iterable[Finding]) -> Iterator[Check]:
    if not live_pager(config.state_dir):
        for name in ("gateways", "control room"):
            yield Check(name, "failed", "not tried, since the pager service does not work", _START)
    for it in findings:
        sort = it.part.split()[0]
        if it.detail == "not tried yet":
            yield Check(it.part, "warning", "it has not answered yet", _REMEDIES.get(sort, "run this again later"))
        elif it.part == "time sync":
            gravity: State = "warning" if it.state == "ok" else "failed"
            yield judged(
                it.part,
                "nothing keeps the clock in step" * (not is_synchronised()),
                _REMEDIES["clock"],
                it.detail,
                gravity,
            )
        elif it.state != "ok":
            remedy = _START if sort in ("pager", "probe") else _REMEDIES.get(sort, "look it up in the runbook")
            detail, _, own = it.detail.rpartition("; ")
            if sort != "neighbour" or not own.startswith(("run ", "have ")):
                detail, own = it.detail, ""
            yield Check(
                it.part, "warning" if sort in ("outlet", "112", "bookings") else "failed", detail, own or remedy
            )
        elif sort in _REMEDIES or sort == "database":
            yield Check(it.part, "ok", it.detail)


def _of_zone(config: Config, zone: Zone) -> Iterator[Check]:
    code, gateways = zone.code, list(dict.fromkeys(config.gateways_of(zone.code)))
    problem = f"zone {code} has only the gateway {gateways[0]}" * (len(gateways) < 2)
    yield judged(
        f"two routes {code}",
        problem,
        "add a second gateway to node.yaml, and to "
        + ("`routes` there" if code in config.node.routes else "the zone's `route` if it has one"),
        ", ".join(gateways),
    )
    if not config.control_room(code):
        yield Check(
            f"control room {code}", "failed", "112 never hears that help is coming", "set `control_room` in node.yaml"
        )
    if not config.partner(zone):
        yield Check(
            f"neighbour {code}", "warning", "no node takes over when this one dies", "dispatchctl failover pair"
        )


def _of_members(config: Config, store: Store, zone: Zone) -> Iterator[Check]:
    serving = [it for it in roster.members(store.tables, zone.code).values() if not it.retired]
    name, samples = f"members {zone.code}", [it.id for it in serving if is_sample_member(it.name)]
    yield judged(
        name, "the zone has no members" * (not serving), "dispatchctl crew import FILE", f"{len(serving)} members"
    )
    problem = f"{len(samples)} sample members would be paged" * bool(samples)
    yield judged(f"sample members {zone.code}", problem, f"dispatchctl crew retire {' '.join(samples)}", "none is left")
    kinds = [config.node.gateways[it].address for it in dict.fromkeys(config.gateways_of(zone.code))]
    if len(kinds) > 1 and serving:
        few = [it.id for it in serving if sum(kind in it.contact.kinds for kind in kinds) < 2]
        yield judged(
            f"two addresses {zone.code}",
            f"fewer than two gateways can reach {len(few)} of the members, such as {', '.join(few[:5])}" * bool(few),
            f"give them a {' and a '.join(dict.fromkeys(kinds))} in the crew file, and import it again",
            "two gateways can reach every member",
            "failed" if len(few) == len(serving) else "warning",
        )
    [stations] = coverage(config, store.tables, zone, store.clock()).values()
    short = ", ".join(it.station for it in stations if it.lacking and not it.inactive)
    remedy = "`dispatchctl crew coverage` shows what is missing"
    yield judged(
        f"coverage {zone.code}",
        short and f"too few members now at {short}",
        remedy,
        "every station can turn out",
        "warning",
    )


def _reached_by_112(config: Config, store: Store) -> Check:
    """A message that was given to `receive`, or sent from this machine, says nothing of the path from the centre."""
    recent = log.search(
        store.db, kinds=["received"], origin=config.node.name, after=store.position() - _RECENT, last=500
    )
    outside = [
        (record.at, event.sender)
        for _, record in recent
        if isinstance(event := event_of(record), Received) and not _FROM_HERE.match(event.sender)
    ]
    if not outside:
        remedy = "ask the centre for a test message (9.1.0) for each station"
        return Check("112", "warning", "no message from outside has reached this node", remedy)
    return Check("112", "ok", f"the last message came {spoken(outside[-1][0])}, from {outside[-1][1]}")


def _is_gone(file: Path) -> bool:
    """A file in a folder that this user may not enter is not gone."""
    try:
        file.stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return False


def _backup(config: Config, now: int) -> Check:
    at, file = last_backup(config.state_dir) or (0, Path())
    problem = (
        "no backup has been made" if not at else f"the last backup is of {spoken(at)}" * (now - at > _OLDEST_BACKUP)
    )
    remedy = "systemctl enable --now dispatchctl-backup.timer; if it is on, see `journalctl -u dispatchctl-backup`"
    if not problem and file.is_absolute() and _is_gone(file):
        # A copy from `db backup` may well have been moved to another machine.
        return Check("backup", "failed" if is_archive(file) else "warning", f"the last one, {file}, is gone", remedy)
    return judged("backup", problem, remedy, f"made {spoken(at)}, to {file}")


def _scenarios(config: Config, play: Callable[[Path], str]) -> Iterator[Check]:
    files = sorted(config.folder.glob("scenarios/[!.]*.y*ml"))
    if not files and not all(map(config.is_backup, config.zones.values())):
        yield Check(
            "scenarios",
            "warning",
            "the zone has none",
            f"write some in {config.folder / 'scenarios'}; see dispatchctl-rehearse(1)",
        )
    for file in files:
        yield judged(f"scenario {file.stem}", play(file), f"dispatchctl rehearse {file}", "passes")


def checks(
    config: Config, store: Store | None, findings: Iterable[Finding], play: Callable[[Path], str]
) -> Iterator[Check]:
    """None of these pages anyone. `play` rehearses a scenario, and returns its first failure or nothing."""
    yield from _services(config)
    yield _addresses(config)
    yield from _permissions(config)
    yield from _of_chain(config, findings)
    for zone in config.zones.values():
        yield from _of_zone(config, zone)
        yield from _of_members(config, store, zone) if store else ()
    if store:
        yield _reached_by_112(config, store)
        yield _backup(config, store.clock())
        yield from _scenarios(config, play)
