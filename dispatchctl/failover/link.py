"""Calling a neighbour over SSH. A command makes one call, and the probe keeps a `Link`, which redials after any break."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path

import paramiko

from dispatchctl.config.kinds import known_host
from dispatchctl.config.model import Config
from dispatchctl.config.node import Neighbour
from dispatchctl.errors import DispatchError
from dispatchctl.failover.exchange import SILENT_AFTER, Channel, Hello, exchange, greet_only, our_hello
from dispatchctl.store.beats import link_file
from dispatchctl.store.database import StoreError
from dispatchctl.store.journal import Store

log = logging.getLogger(__name__)
logging.getLogger("paramiko").setLevel(logging.CRITICAL)

_OPEN_WITHIN = 15
# For a call during which the other side reloads its services, or calls us back.
PATIENT = 70


def pin_host_keys(client: paramiko.SSHClient, known_hosts: Path) -> None:
    try:
        client.load_system_host_keys(str(known_hosts))
    except paramiko.hostkeys.InvalidHostKey:
        raise DispatchError(
            f"{known_hosts} has a line that we cannot read; write each as `HOST ssh-ed25519 AAAA...`, "
            "with `[HOST]:PORT` for another port than 22"
        ) from None


def pinned_fingerprints(settings: Neighbour) -> str:
    try:
        known = paramiko.HostKeys(str(settings.known_hosts))
    except (OSError, paramiko.hostkeys.InvalidHostKey):
        return "unknown"
    keys = known.lookup(known_host(settings.host, settings.port))
    return " or ".join(it.fingerprint for it in keys.values()) if keys else "unknown"


def call(config: Config, name: str, patience: float = SILENT_AFTER) -> AbstractContextManager[Channel]:
    settings = config.neighbours[name]
    command = settings.command or f"dispatchctl failover serve --neighbour {config.node.name}"
    return call_at(settings, name, command, patience, "check its sshd, our key and known_hosts")


def problem_calling(config: Config, name: str) -> str:
    """Call a neighbour, and hang up once it has said who it is. Returns what went wrong, or nothing."""
    try:
        with call(config, name, _OPEN_WITHIN) as channel:
            channel.send(Hello(config.node.name))
            theirs = channel.hello(name).zones
    except DispatchError as error:
        return str(error)
    if lacking := [str(code) for code in config.shared_with(name) if code not in theirs]:
        return f"{name} answers, but does not share zone {', '.join(lacking)} with us; pair again"
    return ""


@contextmanager
def call_at(settings: Neighbour, name: str, command: str, patience: float, remedy: str) -> Iterator[Channel]:
    """Whatever goes wrong is a DispatchError. `patience` is the seconds of silence after which a read gives up."""
    client, session = paramiko.SSHClient(), None
    # paramiko's own timeouts do not cover starting a command, so a timer closes the transport.
    timer = threading.Timer(_OPEN_WITHIN, client.close)
    timer.daemon = True
    try:
        pin_host_keys(client, settings.known_hosts)
        key = paramiko.PKey.from_path(settings.key)
        peer = socket.create_connection((settings.host, settings.port), SILENT_AFTER)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        timer.start()
        client.connect(
            settings.host,
            settings.port,
            settings.user,
            pkey=key,
            sock=peer,
            allow_agent=False,
            look_for_keys=False,
            banner_timeout=SILENT_AFTER,
        )
        stdin, _, _ = client.exec_command(command, timeout=patience)
        timer.cancel()
        session = stdin.channel
        yield Channel(lambda: stdin.channel.recv(1 << 20), session.sendall)
    except paramiko.BadHostKeyException as error:
        raise DispatchError(
            f"no link to {name}: its host key is {error.key.fingerprint}, and known_hosts has "
            f"{error.expected_key.fingerprint}; if its sysadmin confirms the new one, pair again"
        ) from None
    except Exception as error:
        said = session.recv_stderr(500).decode(errors="replace") if session and session.recv_stderr_ready() else ""
        advice = "" if isinstance(error, DispatchError) else f"; {remedy}"
        raise DispatchError(f"no link to {name}: {said.strip() or str(error) or 'it is silent'}{advice}") from None
    finally:
        timer.cancel()
        client.close()


class Link:
    def __init__(self, config: Config, name: str) -> None:
        self._closed = threading.Event()
        threading.Thread(target=self._keep, args=(config, name), daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _keep(self, config: Config, name: str) -> None:
        problems, last = link_file(config.state_dir, name), ""
        problems.write("")
        while not self._closed.is_set():
            try:
                store = Store(config.state_dir, config.node.name)
            except StoreError:
                store = None
            try:
                with closing(store) if store else nullcontext(), call(config, name) as channel:
                    channel.send(our_hello(config, store, name))
                    theirs = channel.hello(name)
                    problems.write(last := "")
                    if store:
                        log.info("linked to %s", name)
                        exchange(config, store, channel, theirs, lambda: not self._closed.is_set())
                    else:
                        greet_only(config, channel, theirs)
            except DispatchError as error:
                if str(error) != last:
                    log.warning("%s", error)
                    since = problems.read() if last else None
                    problems.write(last := str(error), since.age if since else 0)
            self._closed.wait(1)
