"""`serve probe`: watches the chain, tells of each change of outage level, and keeps the links to the neighbours."""

import logging
import socket
import ssl
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING

from dispatchctl.cad.message import Message
from dispatchctl.config.model import Config
from dispatchctl.config.zone import Zone
from dispatchctl.dispatch.deciding import SELF_TEST
from dispatchctl.dispatch.desk import working
from dispatchctl.dispatch.pages import notice
from dispatchctl.failover.takeover import active_node
from dispatchctl.health import announcing
from dispatchctl.health.finding import Finding
from dispatchctl.health.level import Situation, Steady, outage_level
from dispatchctl.health.neighbours import heard
from dispatchctl.health.survey import Survey, own_address, survey
from dispatchctl.services.lifecycle import Service
from dispatchctl.store import standing
from dispatchctl.store.beats import FROZEN_AFTER, neighbour_file
from dispatchctl.store.database import StoreError
from dispatchctl.store.journal import Store
from dispatchctl.store.log_events import FaultSeen
from dispatchctl.store.outbox import Item
from dispatchctl.store.presence import BeatFile
from dispatchctl.store.records import NODE
from dispatchctl.store.standing import SHORTAGES, LevelChanged
from dispatchctl.turnout.eventtypes import TEST, cad_code
from dispatchctl.turnout.incident import NO_ZONE
from dispatchctl.turnout.phrases import phrase, seat_name
from dispatchctl.turnout.times import local, system_clock

if TYPE_CHECKING:
    from dispatchctl.failover.link import Link

log = logging.getLogger(__name__)


class Probe(Service):
    name = "probe"

    def start(self) -> None:
        self._store: Store | str = "not opened yet"
        self._beat = BeatFile(self.config.state_dir, "probe", list[Finding])
        self._steady: dict[object, Steady] = {}
        self._journalled: set[str] = set()
        # Levels that are not in the journal yet, each with what is still to be sent of it.
        self._unrecorded: dict[int, tuple[LevelChanged, list[Item]]] = {}
        self._senders = ThreadPoolExecutor(4)
        self._sending: dict[str, Future[bool]] = {}
        self._own: dict[str, Finding] = {}
        self._coverage_at, self._tested_at = 0.0, time.monotonic()
        self._links: list[Link] = []
        self.reload(self.config)

    def reload(self, config: Config) -> None:
        self.stop()
        self.config = config
        if config.neighbours:
            from dispatchctl.failover.link import Link

            self._links = [Link(config, name) for name in config.neighbours if config.shared_with(name)]

    def stop(self) -> None:
        for link in self._links:
            link.close()
        self._links = []

    def turn(self) -> float:
        config, now = self.config, time.monotonic()
        try:
            self._store = self._store if isinstance(self._store, Store) else Store(config.state_dir, config.node.name)
        except StoreError as error:
            self._store = str(error)
        seen = survey(config, self._store)
        seen.findings += self._own.values()
        self._beat.write(list(self._own.values()))
        for zone in config.zones.values():
            self._judge(zone, seen, now)
            self._announce(zone, directly=seen.pager is None)
        if isinstance(store := self._store, Store):
            with suppress(StoreError):
                self._journal_faults(store, seen, now)
                self._watch_minimums(store, now)
        if (every := config.node.probe.test_every) and now - self._tested_at >= every:
            self._tested_at = now
            self._senders.submit(self._send_tests)
        return config.node.probe.every

    def _holds(self, what: object, told: int, seen: int, now: float, raise_after: float | None = None) -> bool:
        probe = self.config.node.probe
        steady = self._steady.setdefault(what, Steady())
        return steady.settle(
            told, seen, now, probe.raise_after if raise_after is None else raise_after, probe.lower_after
        )

    def _judge(self, zone: Zone, seen: Survey, now: float) -> None:
        config, tables = self.config, self._store.tables if isinstance(self._store, Store) else None
        partner = config.partner(zone)
        neighbour = heard(config, partner)
        active = active_node(config, tables, zone) if tables else config.node.name
        # One node speaks for a zone. The other does so only when nobody is left to take over.
        if active != config.node.name and (neighbour or seen.pager):
            self._steady.pop(zone.code, None)
            return
        changed = standing.active(tables, zone.code) if tables and config.is_backup(zone) else None
        last_heard = neighbour_file(config.state_dir, partner).read() if changed else None
        others = {f"route {it}" for it in config.zones} | {f"gateway {it}" for it in config.node.gateways}
        others -= {f"route {zone.code}", *(f"gateway {it}" for it in config.gateways_of(zone.code))}
        faults = (finding for finding in seen.findings if finding.state != "ok")
        level, reason = outage_level(
            Situation(
                faults=[it for it in faults if it.part not in others and (zone.code in it.zones or not it.zones)],
                can_page=bool(seen.pager and zone.code in seen.pager.can_page),
                neighbour_fit=bool(neighbour and zone.code in neighbour.fit_for),
                neighbour_pages=bool(neighbour and neighbour.pager and zone.code in neighbour.pager.can_page),
                standing_in=changed.reason if changed else "",
                behind=bool(changed)
                and not (last_heard and last_heard.body.behind is not None and last_heard.body.behind < FROZEN_AFTER),
            )
        )
        declared = standing.declared(tables, zone.code) if tables else None
        if declared and declared.level >= level:
            level, reason = declared.level, declared.reason
        told = self._unrecorded.get(zone.code, [standing.level(tables, zone.code) if tables else None])[0]
        # A takeover has had its waiting time already.
        if self._holds(
            zone.code,
            told.level if isinstance(told, LevelChanged) else 0,
            level,
            now,
            0 if changed and level == 1 else None,
        ):
            log.warning("zone %d is at outage level %d: %s", zone.code, level, reason)
            change = LevelChanged(level=level, node=config.node.name, since=system_clock(), reason=reason)
            self._unrecorded[zone.code] = (change, announcing.level_items(config, zone, change))

    def _announce(self, zone: Zone, *, directly: bool) -> None:
        if zone.code not in self._unrecorded:
            return
        change, unsent = self._unrecorded[zone.code]
        for item in [it for it in unsent if it.id in self._sending and self._sending[it.id].done()]:
            if self._sending.pop(item.id).result():
                unsent.remove(item)
        if (
            not (directly and unsent)
            and not any(it.id in self._sending for it in unsent)
            and isinstance(self._store, Store)
        ):
            with suppress(StoreError):
                with working(self.config, self._store, "probe", wait=0.5) as desk:
                    announcing.record_level(desk, zone, change, unsent)
                del self._unrecorded[zone.code]
                return
        for item in (it for it in unsent if it.id not in self._sending):
            self._sending[item.id] = self._senders.submit(announcing.send_directly, self.config, zone, item)

    def _journal_faults(self, store: Store, seen: Survey, now: float) -> None:
        for finding in seen.findings:
            faulty = finding.state != "ok"
            if self._holds(finding.part, finding.part in self._journalled, faulty, now):
                event = FaultSeen(finding.part, finding.detail if faulty else "")
                log.warning("%s", event.describe())
                with store.transaction("probe", wait=0.5) as tx:
                    tx.record(NO_ZONE, NODE, event)
                self._journalled ^= {finding.part}

    def _watch_minimums(self, store: Store, now: float) -> None:
        config, probe = self.config, self.config.node.probe
        if not probe.coverage_ahead or now < self._coverage_at:
            return
        self._coverage_at = now + probe.coverage_after / 2
        for zone in (it for it in config.zones.values() if active_node(config, store.tables, it) == config.node.name):
            for found in announcing.shortages(config, store.tables, zone, store.clock(), probe.coverage_ahead):
                told = store.tables.shelf(SHORTAGES, zone.code).documents.get(found.station)
                before, after = (bool(it and it.start) + bool(it and it.current) for it in (told, found))
                if self._holds((zone.code, found.station), before, after, now, probe.coverage_after):
                    with working(config, store, "probe", wait=0.5) as desk:
                        desk.tx.record(zone.code, SHORTAGES.subject(found.station), found)
                        if found.start and after > before:
                            name, when = (
                                "below_minimum" if found.current else "will_be_below",
                                f"{local(found.start):%H:%M}",
                            )
                            what = " ".join(seat_name(zone.language, seat) for seat in found.lacking.split())
                            text = phrase(zone.language, name, station=found.station, when=when, what=what)
                            desk.queue_alone(zone.code, notice(desk, zone.duty_officer.contact, text, priority="low"))

    def _send_tests(self) -> None:
        from dispatchctl.cad.forwarding import write_message

        listen, problem = self.config.node.listen, ""
        for zone in (it for it in self.config.zones.values() if it.test_pager):
            name = next((name for station in zone.stations.values() for name in station.cad_names), "")
            seqno = f"TEST-{self.config.node.name}-{zone.code}-{system_clock() // 1000}"
            try:
                if not listen.tcp:
                    raise OSError("it needs listen.tcp")
                peer = socket.create_connection(own_address(listen.tcp), 5)
                if listen.tls:
                    # We are talking to ourselves, under an address that our certificate does not name.
                    context = ssl.create_default_context()
                    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
                    context.load_cert_chain(listen.tls.certificate, listen.tls.key.locate())
                    peer = context.wrap_socket(peer)
                with peer:
                    peer.sendall(
                        write_message(
                            Message(seqno=seqno, code=cad_code(TEST), service_name=name, control_room=SELF_TEST)
                        )
                    )
                    answer = peer.recv(4096)
                if b"received" not in answer:
                    raise OSError(f"the listener answers {answer[:200]!r}")
            except OSError as error:
                problem = f"did not go through: {error}"
        self._own = {"test": Finding.of("test message", problem, "warning", "went through")}
