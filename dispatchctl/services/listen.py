"""`serve listen`: accepts connections from 112 and watches the spool folder."""

import logging
import os
import socket
import time
from functools import partial

from dispatchctl.config.kinds import Endpoint
from dispatchctl.config.model import Config
from dispatchctl.errors import DispatchError
from dispatchctl.listening.connection import Connection, read_rules
from dispatchctl.listening.intake import Intake
from dispatchctl.listening.spool import SCAN_EVERY, Spool
from dispatchctl.services.lifecycle import Service
from dispatchctl.store.beats import ListenerBeat, listener_file

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 512
_FIRST_PASSED_DESCRIPTOR = 3


def _passed_by_systemd() -> dict[int, socket.socket]:
    """The sockets of the socket unit, by port."""
    ours = os.environ.pop("LISTEN_PID", "") == str(os.getpid())
    count = int(os.environ.pop("LISTEN_FDS", "0"))
    passed = [socket.socket(fileno=_FIRST_PASSED_DESCRIPTOR + index) for index in range(count if ours else 0)]
    return {door.getsockname()[1]: door for door in passed}


def _bind(address: Endpoint) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        return socket.create_server(address, family=family, backlog=1024, dualstack_ipv6=address.host == "::")
    except OSError as error:
        raise DispatchError(
            f"cannot listen on {address}: {error.strerror}; stop what holds it, or change `listen` in node.yaml"
        ) from None


class Listener(Service):
    name = "listen"

    def start(self) -> None:
        self._intake = Intake(self.config)
        self._started = self._intake.store.clock()
        self._beat = listener_file(self.config.state_dir)
        # Before it takes any message: a pager service that starts now tells new alarms from old work by this.
        self._beat.write(ListenerBeat(self._started))
        self._passed = _passed_by_systemd()
        self._doors: dict[Endpoint, socket.socket] = {}
        self._connections: list[Connection] = []
        self._tend_at = self._scan_at = 0.0
        self.reload(self.config)
        for port in self._passed.keys() - {address.port for address in self._doors}:
            log.error("the socket unit holds port %d, which `listen` in node.yaml does not name; make them agree", port)
        self.turn()

    def reload(self, config: Config) -> None:
        settings = config.node.listen
        rules = read_rules(settings)
        wanted = {address: name for name, address in (("tcp", settings.tcp), ("http", settings.http)) if address}
        if settings.tcp and settings.tcp == settings.http:
            raise DispatchError(f"listen.tcp and listen.http are both {settings.tcp}; give each a port of its own")
        doors = {it: self._doors.get(it) or self._passed.get(it.port) or _bind(it) for it in wanted}
        for door in self._doors.values():
            self.selector.unregister(door)
            if door not in (*doors.values(), *self._passed.values()):
                door.close()
        for address, door in doors.items():
            door.setblocking(False)
            self.watch(door, partial(self._accept, door, wanted[address]))
        for connection in self._connections:
            old = connection.rules
            connection.rules = rules
            if (old.settings.allow, old.settings.tls) != (settings.allow, settings.tls):
                connection.leaving = True
        self._doors, self._rules = doors, rules
        self._spool = settings.spool and Spool(settings.spool, self._intake, settings.spool_timeout)
        self.config = self._intake.config = config

    def _accept(self, door: socket.socket, protocol: str) -> None:
        try:
            peer, (host, *_) = door.accept()
        except OSError:
            return
        connection = Connection(peer, host, protocol, self._intake, self._rules)
        if len(self._connections) >= MAX_CONNECTIONS // 2 and not self._make_room(connection):
            log.warning("refused %s: too many connections", host)
            peer.close()
            return
        self._connections.append(connection)
        connection.thread.start()

    def _make_room(self, newcomer: Connection) -> bool:
        """Connections that merely stay open, and strangers, must never keep 112 out."""
        self._forget_ended()
        if len(self._connections) < MAX_CONNECTIONS // 2:
            return True
        if newcomer.allowed and (idle := [it for it in self._connections if it.idle and not it.leaving]):
            min(idle, key=lambda connection: connection.heard).leaving = True
        return newcomer.allowed and len(self._connections) < MAX_CONNECTIONS

    def _forget_ended(self) -> None:
        self._connections = [connection for connection in self._connections if connection.thread.is_alive()]

    def turn(self) -> float:
        now = time.monotonic()
        if self._spool and now >= self._scan_at:
            self._spool.scan()
            self._scan_at = time.monotonic() + SCAN_EVERY
        if now >= self._tend_at:
            self._tend_at = now + 1
            self._forget_ended()
            intake = self._intake
            intake.tend()
            problems = intake.problem, self._spool.problem if self._spool else ""
            self._beat.write(ListenerBeat(self._started, intake.last_message, dict(intake.answered), *problems))
        return (min(self._scan_at, self._tend_at) if self._spool else self._tend_at) - time.monotonic()

    def stop(self) -> None:
        for door in self._doors.values():
            door.close()
        deadline = time.monotonic() + self.config.node.listen.stall_timeout
        for connection in self._connections:
            connection.leaving = True
        for connection in self._connections:
            connection.thread.join(max(0, deadline - time.monotonic()))
