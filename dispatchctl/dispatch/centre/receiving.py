"""Taking a document from 112. Whatever it is, it is kept, and somebody hears of it."""

import logging
from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace

from dispatchctl.cad.framing import Frame, Framer, is_one_plain_document
from dispatchctl.cad.message import Message, Unreadable
from dispatchctl.cad.reading import read_message
from dispatchctl.config.model import Config
from dispatchctl.dispatch.centre.addressing import addressees, really_asked
from dispatchctl.dispatch.centre.messages import SELF_TEST, decide, number_for, overhear
from dispatchctl.dispatch.centre.strays import for_no_station, keep_undecided, keep_unreadable
from dispatchctl.dispatch.desk import Desk, working
from dispatchctl.dispatch.outcome import Outcome, explain, summarise
from dispatchctl.record import INCIDENT
from dispatchctl.store import eventlists, incidents
from dispatchctl.store import log as journal
from dispatchctl.store.database import LOCK_WAIT, UNUSABLE, StoreError
from dispatchctl.store.journal import Store
from dispatchctl.store.kinds import event_of
from dispatchctl.store.log_events import Received

log = logging.getLogger(__name__)


def frames_of(data: bytes) -> list[Frame]:
    """The documents in a whole file or request. An empty one is answered too."""
    if is_one_plain_document(data):
        return [Frame(data.rstrip())]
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
    read: Callable[[bytes], Message] = read_message,
) -> Outcome:
    """Store and decide one document in one transaction. `received` means that this is on the disk."""
    message = None
    try:
        try:
            if frame.fault:
                raise Unreadable(frame.fault)
            message = read(frame.raw)
            with working(config, store, actor, wait=LOCK_WAIT, dry_run=dry_run) as desk:
                outcome = take(desk, message, frame.raw, sender, detail)
        except Unreadable as cause:
            outcome = Outcome(incident=cause.seqno or None, status="rejected", reason=str(cause))
            with working(config, store, actor, wait=LOCK_WAIT, dry_run=dry_run) as desk:
                keep_unreadable(desk, frame.raw, sender, cause)
                explain(desk, outcome, [], {})
        except StoreError:
            raise
        except Exception as error:
            log.exception("a message from %s could not be decided", sender)
            with working(config, store, actor, wait=LOCK_WAIT, dry_run=dry_run) as desk:
                done = keep_undecided(desk, frame.raw, sender, message, error)
            outcome = Outcome(status="failed", reason=f"a fault in our software; {done}")
    except StoreError as error:
        return not_stored(frame, error)
    except Exception:
        log.exception("a message from %s could not even be kept", sender)
        outcome = Outcome(status="failed", reason="a fault in our software; the message is not stored", stored=False)
    return _named(outcome, message)


def as_repeat(store: Store, frame: Frame) -> Outcome | None:
    """A message that cannot be stored may be in the database already, with help on its way. That needs no write."""
    with suppress(Unreadable, *UNUSABLE):
        message = read_message(frame.raw)
        found = [it for it in incidents.namesakes(store.db, message.seqno) if it.state == "open" and it.requests]
        for incident in found:
            records = journal.timeline(store.db, incident.zone, INCIDENT + incident.number)
            events = (event_of(record) for record in records if record.kind == Received.kind)
            is_stored = any(isinstance(event, Received) and event.original == frame.raw for event in events)
            if not is_stored or any(request.status == "failed" for request in incident.requests):
                return None
        if found:
            return _named(replace(summarise(found[0]), repeat=True), message)
    return None


def not_stored(frame: Frame, error: StoreError) -> Outcome:
    message = None
    with suppress(Unreadable):
        message = None if frame.fault else read_message(frame.raw)
    return _named(Outcome(status="failed", reason=f"the message could not be stored: {error}", stored=False), message)


def _named(outcome: Outcome, message: Message | None) -> Outcome:
    """Add what the sender knows its message by."""
    if message:
        outcome.self_test = message.control_room == SELF_TEST
        outcome.incident, outcome.repairs = message.seqno, message.repairs
        outcome.service_name = message.service_name or next((trip.service_name for trip in message.trips), "")
        if message.medical:
            outcome.resource_name = message.resource_name or next((it.resource_name for it in message.trips), "")
    return outcome


def take(desk: Desk, message: Message, raw: bytes, sender: str, detail: bool = False) -> Outcome:
    received = Received(sender=sender, repairs=message.repairs).holding(raw)
    addressed = [
        really_asked(desk.config, eventlists.event_list(desk.tables, it.zone.code, desk.now), message, it)
        for it in addressees(desk.config, message)
    ]
    # A message that a zone passed on itself is no news to that zone, and must not go round again.
    concerned = [it for it in addressed if it.stations and it.zone.code not in message.forwarded_by]
    echoed = [zone for code in message.forwarded_by if (zone := desk.config.zones.get(code))]
    # A zone that we only back up forwards to our own zones, as any other zone would.
    for_our_own = all(map(desk.config.is_backup, echoed)) and desk.config.zones.keys() - {*message.forwarded_by}
    if not concerned and echoed and not for_our_own:
        desk.tx.record(echoed[0].code, f"echo/{desk.new_id()}", received)
        return Outcome(zone=echoed[0].code, repeat=True, reasons=["we forwarded this message ourselves"])

    touched, earlier, news = [], {}, False
    for each in concerned:
        number = number_for(desk, each.zone.code, message)
        known = desk.tables.incident(each.zone.code, number)
        earlier[each.zone.code] = len(known.units) if known else 0
        desk.tx.record(each.zone.code, INCIDENT + number, received)
        incident, new = decide(desk, message, raw, each, number)
        touched.append(incident)
        news |= new
    for named in (it for it in addressed if not it.stations):
        overhear(desk, message, named.zone)
    outcome = replace(summarise(touched[0]), repeat=not news) if concerned else for_no_station(desk, message, received)
    return explain(desk, outcome, touched, earlier) if detail else outcome
