"""The joiner's side: answering an invitation, and trying the new link in both directions."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from dispatchctl.config.kinds import known_host
from dispatchctl.config.model import Config
from dispatchctl.config.node import Neighbour
from dispatchctl.errors import DispatchError
from dispatchctl.failover.exchange import Channel
from dispatchctl.failover.keys import private_key_of, put_file
from dispatchctl.failover.link import PATIENT, call_at, problem_calling
from dispatchctl.failover.pairing.cards import Terms, card_for
from dispatchctl.failover.pairing.invitation import Door, Line, claim_on, invitations
from dispatchctl.failover.pairing.inviting import Step, forget_outdated, next_step
from dispatchctl.failover.pairing.own_sshd import Account
from dispatchctl.failover.sharing import Reload


class Pairing(NamedTuple):
    config: Config
    # Why we cannot call the other node, and why it cannot call us.
    out: str
    back: str
    warnings: list[str]


@contextmanager
def _answering(line: Line, host: str) -> Iterator[Channel]:
    door = line.door
    with tempfile.TemporaryDirectory() as scratch:
        key, known = Path(scratch, "key"), Path(scratch, "known_hosts")
        key.write_bytes(private_key_of(line.seed))
        known.write_text(f"{known_host(host, door.port)} {door.host_key}\n")
        settings = Neighbour(host=host, port=door.port, user=door.user, key=key, known_hosts=known)
        remedy = (
            f"check that we can reach port {door.port} of {host}, or have the line made again with the right --address"
        )
        with call_at(settings, door.node, "dispatchctl failover serve", PATIENT, remedy) as channel:
            yield channel


def try_own_door(line: Line, host: str, account: Account) -> None:
    """Log in here as the joiner will, so that a fault in our sshd's settings is found by the one who can mend it."""
    try:
        with _answering(line, host) as channel:
            channel.send(Step())
            next_step(channel)
    except DispatchError as error:
        raise DispatchError(
            f"our own sshd does not let a neighbour in ({str(error).partition(': ')[2].partition('; check')[0]}); see "
            f"`journalctl -u ssh`. It must allow the user {account.user.pw_name}, who needs a shell, and read "
            f"{account.authorized_keys}; name another file with --authorized-keys"
        ) from None


def join(config: Config, account: Account, door: Door, line: Line, zone: int | None, reload: Reload) -> Pairing:
    other, folder = line.door.node, config.folder
    account.open_folders()
    ours, key = card_for(config, door, other, zone), f"keys/{other}.key"
    with _answering(line, line.door.host) as channel:
        channel.send(Step(replace(ours, claim=claim_on(folder, line))))
        card = next_step(channel).card
        if not card or card.door != line.door or not re.fullmatch(r"ssh-ed25519 [\w+/=]+", card.public_key, re.A):
            raise DispatchError("it is not the node of this invitation")
        terms = Terms(config, ours, card, key)
        put_file(folder / key, private_key_of(card.link_seed), 0o600)
        for earlier in (it for it in invitations(folder) if it.neighbour == other):
            earlier.discard(folder)
        forget_outdated(config, account, [account.entry(card.public_key, f"--neighbour {other}")], other)
        terms.sign()
        try:
            channel.send(Step())
            last = next_step(channel)
        except (DispatchError, OSError, EOFError) as error:
            raise DispatchError(
                f"{str(error) or 'it fell silent'}. This node has written its files, and {other} may not have. Run this "
                f"again before you start or reload the services, or they will take {other} for dead"
            ) from None
    refusals = {other: last.refusal, config.node.name: "; ".join(filter(None, reload(config.state_dir).values()))}
    warnings = [f"warning: the services of {name} keep their old files: {why}" for name, why in refusals.items() if why]
    return Pairing(terms.after, problem_calling(terms.after, other), last.problem, terms.warnings + warnings)
