"""What two nodes tell each other when they pair, and which files that makes on each."""

import json
import re
from collections.abc import Mapping

from msgspec import Struct

from dispatchctl.config.kinds import known_host, parse_name
from dispatchctl.config.loading import errors_of, examine
from dispatchctl.config.model import Config
from dispatchctl.errors import DispatchError
from dispatchctl.failover.keys import fingerprint, put_file, require_plain
from dispatchctl.failover.link import pinned_fingerprints
from dispatchctl.failover.pairing.invitation import Door
from dispatchctl.failover.sharing import require_nothing_local
from dispatchctl.health.neighbours import heard


class Card(Struct):
    door: Door
    # The files of the sender's own zones, and its copies of the receiver's, which a reinstalled receiver has lost.
    zones: dict[int, str]
    copies: dict[int, str]
    # The joiner's claim on the invitation.
    claim: str = ""
    # The inviter's public key, and the private key with which the joiner is to call it.
    public_key: str = ""
    link_seed: bytes = b""


def with_keys(text: str, values: Mapping[str, object]) -> str:
    """A YAML file's text with these top-level keys set. The rest stays as its author wrote it, comments included."""
    for key, value in values.items():
        line = f"{key}: {value if re.fullmatch(r'[A-Za-z0-9][A-Za-z0-9./_-]*', str(value)) else json.dumps(value)}"
        found = re.search(rf"^{key} *:.*", text, re.M) or re.search(rf"^# ?{key}:.*", text, re.M)
        if not found:
            text = f"{text.rstrip()}\n{line}\n".lstrip("\n")
        elif found[0].partition(" #")[0].strip() != line:
            text = text[: found.start()] + line + text[found.end() :]
    return text


def card_for(config: Config, door: Door, other: str, only: int | None) -> Card:
    """It offers each of our own zones that has no other backup, in a file that now names `other`."""
    us, card = config.node.name, Card(door, {}, {})
    for code, zone in config.zones.items():
        if zone.primary in ("", us) and zone.backup in ("", other) and only in (None, code):
            card.zones[code] = with_keys(config.zone_files[code][1], {"primary": us, "backup": other})
        elif (zone.primary, zone.backup) == (other, us):
            card.copies[code] = config.zone_files[code][1]
    return card


def _require_sound(door: Door, us: str) -> None:
    if door.node == us:
        raise DispatchError(f"both nodes are called '{us}'; give each its own `name` in node.yaml")
    try:
        parse_name(door.node)
    except ValueError as error:
        raise DispatchError(str(error)) from None
    if not re.fullmatch(r"[\w.:%-]{1,253} [\w@.-]+ [\w+/=]+", f"{door.host} {door.host_key}", re.A):
        raise DispatchError(f"'{door.host[:80]}' is no address, or its host key is damaged; give --address HOST[:PORT]")


def _require_no_loss(config: Config, ours: Card, theirs: Card) -> None:
    """Pairing again may replace a link and a zone's copy, but not by those of a stranger or of an empty server."""
    us, other = config.node.name, theirs.door.node
    if other not in config.neighbours:
        for code in (it for it in ours.zones if theirs.copies.get(it, ours.zones[it]) != ours.zones[it]):
            raise DispatchError(
                f"{other} has another file for zone {code}, from before {us} was set up anew; to get that one back, "
                f"remove {config.zone_files[code][0]} on {us}, or else remove the copy on {other}"
            )
    elif heard(config, other) and fingerprint(theirs.door.host_key) not in pinned_fingerprints(
        config.neighbours[other]
    ):
        raise DispatchError(f"{us} is linked to another node that is called '{other}'; change `name` in node.yaml")


class Terms:
    """The files that a pairing makes on this node. They have been checked together, and nothing is written until `sign`."""

    def __init__(self, config: Config, ours: Card, theirs: Card, key: str) -> None:
        """`key` is the file of the key with which we will call the other node."""
        us, door = config.node.name, theirs.door
        _require_sound(door, us)
        _require_no_loss(config, ours, theirs)
        self._folder, self._door = config.folder, door
        self._pinned = f"keys/{door.node}.known_hosts"
        existing = (it for it in config.files if it in (f"neighbours/{door.node}.yaml", f"neighbours/{door.node}.yml"))
        neighbour = next(existing, f"neighbours/{door.node}.yaml")
        earlier = config.files.get(
            neighbour, "# Written by `dispatchctl failover pair`. dispatchctl-config(5) has more keys."
        )
        settings = {"host": door.host, "port": door.port, "user": door.user, "key": key, "known_hosts": self._pinned}
        self._files = {neighbour: with_keys(earlier, settings)}
        for code in theirs.zones.keys() & config.zones.keys():
            if config.zones[code].primary != door.node:
                raise DispatchError(
                    f"both nodes have a zone {code} of their own; on the backup, remove its file from zones/"
                )
        received = {code: text for code, text in theirs.copies.items() if code not in config.zones} | theirs.zones
        for code, text in (received | ours.zones).items():
            known = config.zone_files.get(code)
            self._files[str(known[0].relative_to(config.folder)) if known else f"zones/zone-{code}.yaml"] = text
        after, faults = examine(config.folder, files=config.files | self._files, zoneless=True)
        if not after:
            raise DispatchError(
                "\n".join([f"the configuration of {us} would have errors:", *map(str, errors_of(faults))])
            )
        if not (shared := after.shared_with(door.node)) or not {*ours.zones, *received} <= {*shared}:
            raise DispatchError(
                "neither node has a zone to share; a zone is offered by its `primary`, unless it has another `backup`"
            )
        for code in received:
            require_nothing_local(config, after.zones[code])
        for name in (self._pinned, *self._files):
            require_plain(config.folder / name)
        self.after, self.warnings = after, [str(it) for it in faults]

    def sign(self) -> None:
        door = self._door
        host = known_host(door.host, door.port)
        put_file(self._folder / self._pinned, f"{host} {door.host_key}\n".encode(), 0o640)
        for name, text in self._files.items():
            put_file(self._folder / name, text.encode(), 0o640)
