"""Taking a document from 112. Whatever it is, it is kept, and somebody hears of it."""

import logging

from msgspec.structs import replace

from dispatchctl.cad.framing import Frame, Framer
from dispatchctl.cad.message import MAX_MESSAGE_BYTES, Message, Unreadable
from dispatchctl.cad.reading import read_message
from dispatchctl.config.model import Config
from dispatchctl.dispatch import confirming
from dispatchctl.dispatch.addressing import addressees, digest, facts_of, meaning_of
from dispatchctl.dispatch.deciding import SELF_TEST, decide, open_incident, opening
from dispatchctl.dispatch.desk import Desk, working
from dispatchctl.dispatch.outcome import Outcome, explain, summarise
from dispatchctl.dispatch.pages import Pages, node_officers, notice
from dispatchctl.store import eventlists, outbox
from dispatchctl.store.database import StoreError
from dispatchctl.store.incident_events import Requested, Updated
from dispatchctl.store.journal import Store
from dispatchctl.store.log_events import Received, Rejected, Repeated, Undecided
from dispatchctl.store.records import INCIDENT
from dispatchctl.turnout.eventtypes import is_reinforcement
from dispatchctl.turnout.incident import NO_ZONE, Incident, Request
from dispatchctl.turnout.phrases import phrase

log = logging.getLogger(__name__)

# 112 is better off hearing `failed`, and turning to the backup, than waiting longer for a locked database.
LOCK_WAIT = 3
_FLOOD_MS = 5 * 60_000


def frames_of(data: bytes) -> list[Frame]:
    """The documents in a whole file or request. An empty one is answered too."""
    framer = Framer()
    return framer.feed(data) + framer.finish() or [Frame(data, "it is empty; send an <intervention> document")]


def receive(
    config: Config,
    store: Store,
    frame: Frame,
    sender: str,
    *,
    actor: str = "112",
    dry_run: bool = False,
    detail: bool = False,
) -> Outcome:
    """Store and decide one document in one transaction. `received` means that this is on the disk."""
    message = None
    try:
        try:
            if frame.fault:
                raise Unreadable(frame.fault)
            message = read_message(frame.raw)
            with working(config, store, actor, wait=LOCK_WAIT, dry_run=dry_run) as desk:
                outcome = _take(desk, message, frame.raw, sender, detail)
        except Unreadable as cause:
            outcome = Outcome(incident=cause.seqno or None, status="rejected", reason=str(cause))
            with working(config, store, actor, wait=LOCK_WAIT, dry_run=dry_run) as desk:
                _keep_unreadable(desk, frame.raw, sender, cause)
                explain(desk, outcome, [], {})
        except StoreError:
            raise
        except Exception as error:
            log.exception("a message from %s could not be decided", sender)
            outcome = Outcome(status="failed", reason="a fault in our software; the duty officer is told")
            with working(config, store, actor, wait=LOCK_WAIT, dry_run=dry_run) as desk:
                _keep_undecided(desk, frame.raw, sender, message, error)
    except StoreError as error:
        outcome = Outcome(status="failed", reason=f"the message could not be stored: {error}", stored=False)
    except Exception:
        log.exception("a message from %s could not even be kept", sender)
        outcome = Outcome(status="failed", reason="a fault in our software; the message is not stored", stored=False)
    if message:
        outcome.self_test = message.control_room == SELF_TEST
        outcome.incident, outcome.repairs = message.seqno, message.repairs
        outcome.service_name = message.service_name or next((trip.service_name for trip in message.trips), "")
    return outcome


def _take(desk: Desk, message: Message, raw: bytes, sender: str, detail: bool) -> Outcome:
    received = Received(sender=sender, repairs=message.repairs).holding(raw)
    addressed = addressees(desk.config, message)
    # A message that a zone passed on itself is no news to that zone, and must not go round again.
    concerned = [it for it in addressed if it.zone.code not in message.forwarded_by]
    echoed = [zone for code in message.forwarded_by if (zone := desk.config.zones.get(code))]
    # A zone that we only back up forwards to our own zones, as any other zone would.
    for_our_own = all(map(desk.config.is_backup, echoed)) and desk.config.zones.keys() - {*message.forwarded_by}
    if not concerned and echoed and not for_our_own:
        desk.tx.record(echoed[0].code, f"echo/{desk.new_id()}", received)
        return Outcome(zone=echoed[0].code, repeat=True, reasons=["we forwarded this message ourselves"])

    touched, earlier, news = [], {}, False
    for each in concerned:
        known = desk.tables.incident(each.zone.code, message.seqno)
        earlier[each.zone.code] = len(known.units) if known else 0
        desk.tx.record(each.zone.code, INCIDENT + message.seqno, received)
        incident, new = decide(desk, message, raw, each)
        touched.append(incident)
        news |= new
    if concerned:
        outcome = replace(summarise(touched[0]), repeat=not news)
    else:
        desk.tx.record(NO_ZONE, INCIDENT + message.seqno, received)
        outcome = _for_no_station(desk, message)
    return explain(desk, outcome, touched, earlier) if detail else outcome


def _for_no_station(desk: Desk, message: Message) -> Outcome:
    zone = next(iter(desk.config.zones.values()))
    meaning = meaning_of(desk.config, zone, eventlists.event_list(desk.tables, zone.code, desk.now), message)
    opened = replace(opening(desk, zone, message, meaning), priority="urgent")
    known = desk.tables.incident(NO_ZONE, message.seqno)
    incident = known or open_incident(desk, NO_ZONE, message.seqno, opened)
    name = message.service_name or next((trip.service_name for trip in message.trips), "") or message.resource_name
    reason = f"no station here is called '{name[:80]}'; the duty officer is told"
    desk.reasons.append(f"{reason}. If it is ours, add that name to its cad_names")
    request_id = digest(name, message.resource_name, message.code, facts_of(message))
    repeated = incident.request(request_id)
    if repeated:
        desk.note(incident, Repeated(name))
        _say_failed(desk, incident, repeated, reason, message)
    else:
        if known:
            desk.note(incident, Updated(type_name=meaning.name, place=message.place, remarks=message.remarks))
        desk.note(incident, Requested(Request(id=request_id, station="", service_name=name, at=desk.now)))
        _say_failed(desk, incident, incident.requests[-1], reason, message)
        _tell_node_officers(desk, incident, name, message)

    outcome = replace(summarise(incident), repeat=bool(repeated))
    if message.forwarded_by:
        if is_reinforcement(meaning.event_type):
            outcome.status, outcome.reason = "rejected", reason
    elif not desk.config.node.control_room:
        # Its own connection is then the only place where 112 can hear it.
        outcome.status, outcome.reason = "failed", reason
    return outcome


def _say_failed(desk: Desk, incident: Incident, request: Request, reason: str, message: Message) -> None:
    # Another zone's copy is that zone's to confirm.
    if request.status:
        confirming.send_status(desk, incident, request)
    elif not message.forwarded_by:
        confirming.confirm(desk, incident, request, "failed", reason)


def _tell_node_officers(desk: Desk, incident: Incident, name: str, message: Message) -> None:
    for route, zone, contact in node_officers(desk.config, but=message.forwarded_by):
        pages = Pages(desk, incident, zone)
        why = ("forwarded", message.forwarded_by[-1]) if message.forwarded_by else ("unknown_station", name[:40])
        desk.queue(incident, [replace(pages.to_officer(pages.say(*why), contact=contact), route=route)])


def _keep_unreadable(desk: Desk, raw: bytes, sender: str, cause: Unreadable) -> None:
    rejected = Rejected(sender=sender, text=str(cause)).holding(raw[:MAX_MESSAGE_BYTES])
    desk.tx.record(NO_ZONE, f"unreadable/{desk.new_id()}", rejected)
    for route, zone, contact in node_officers(desk.config):
        last = outbox.latest_in_slot(desk.db, route, "unreadable")
        if not last or not 0 <= desk.now - last[0].queued_at < _FLOOD_MS:
            text = phrase(zone.language, "unreadable", what=f"{cause.seqno} {sender}")
            desk.queue_alone(route, notice(desk, contact, text, slot="unreadable"))


def _keep_undecided(desk: Desk, raw: bytes, sender: str, message: Message | None, error: Exception) -> None:
    undecided = Undecided(sender=sender, error=type(error).__name__).holding(raw)
    desk.tx.record(NO_ZONE, f"unreadable/{desk.new_id()}", undecided)
    facts = [message.place.address, message.description, message.service_name, message.seqno] if message else [sender]
    for route, zone, contact in node_officers(desk.config):
        desk.queue_alone(route, notice(desk, contact, f"{phrase(zone.language, 'undecided')}: {' - '.join(facts)}"))
