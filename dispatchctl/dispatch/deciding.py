"""What one readable message does to one zone's incident: open it, add to it, update it, or nothing."""

from msgspec.structs import replace

from dispatchctl.cad.message import Caller, Message
from dispatchctl.config.model import folded
from dispatchctl.config.zone import Zone
from dispatchctl.dispatch import confirming
from dispatchctl.dispatch.addressing import Addressee, Addressees, Meaning, demand_of, digest, facts_of, meaning_of
from dispatchctl.dispatch.alarming import dispatch, still_needed
from dispatchctl.dispatch.calling import Call
from dispatchctl.dispatch.desk import Desk, unsent_by_subject
from dispatchctl.dispatch.forwarding import forward_message
from dispatchctl.dispatch.pages import Pages
from dispatchctl.store import eventlists, incidents
from dispatchctl.store.incident_events import (
    Adopted,
    Aided,
    Closed,
    Flagged,
    Opened,
    Requested,
    SheetFilled,
    Updated,
    is_overruled,
)
from dispatchctl.store.log_events import Repeated
from dispatchctl.store.outbox import HandedOver
from dispatchctl.store.records import INCIDENT
from dispatchctl.turnout.eventtypes import TEST, is_reinforcement
from dispatchctl.turnout.incident import Aid, Incident, Order, Request
from dispatchctl.turnout.plans import PRIORITIES
from dispatchctl.turnout.times import after, instant_of

# The control room named in the test messages that we send ourselves. 112 hears nothing of those.
SELF_TEST = "dispatchctl self-test"


def open_incident(desk: Desk, zone: int, number: str, opened: Opened) -> Incident:
    desk.tx.record(zone, INCIDENT + number, opened)
    return desk.tables.incident_to_change(zone, number)


def _called_at(message: Message) -> int:
    return instant_of(message.called_at) if message.called_at else 0


def opening(desk: Desk, zone: Zone, message: Message, meaning: Meaning) -> Opened:
    return Opened(
        source="zone" if message.control_room == SELF_TEST else "112",
        called_at=_called_at(message) or None,
        close_at=after(desk.now, zone.follow_up.free_after),
        event_type=meaning.event_type,
        type_name=meaning.name,
        priority=meaning.plan.priority,
        place=message.place,
        remarks=message.remarks,
        caller=message.caller,
    )


def decide(desk: Desk, message: Message, raw: bytes, addressed: Addressees) -> tuple[Incident, bool]:
    """The incident, and whether the message brought anything new."""
    zone = addressed.zone
    meaning = meaning_of(desk.config, zone, eventlists.event_list(desk.tables, zone.code, desk.now), message)
    known = desk.tables.incident(zone.code, message.seqno)
    facts = facts_of(message)
    incident = known or open_incident(
        desk,
        zone.code,
        message.seqno,
        replace(opening(desk, zone, message, meaning), ranking=addressed.ranking, facts=facts),
    )
    changes = _changes(incident, message, facts) if known else Updated()
    fresh: list[tuple[Addressee, Request]] = []
    for addressee in addressed.stations:
        demand = demand_of(message, meaning, addressee)
        request_id = digest(demand, facts)
        # The id of a correction back to facts that were seen before.
        again_id = digest(request_id, message.called_at)
        earlier = [request for request in incident.requests if request.demand == demand]
        if earlier and not changes.is_news:
            _repeat(desk, incident, incident.request(again_id) or incident.request(request_id) or earlier[-1])
        else:
            request = Request(
                id=again_id if incident.request(request_id) else request_id,
                station=addressee.station,
                service_name=addressee.service_name,
                demand=demand,
                facts=facts,
                called_at=_called_at(message),
                at=desk.now,
                fail_at=after(desk.now, zone.failed_after),
            )
            fresh.append((addressee, request))
    if not fresh:
        if changes.agreed:
            desk.note(incident, replace(changes, caller=None))
            # Other receivers have not heard the dispatcher's correction.
            forward_message(desk, incident, raw, meaning.event_type, [it.station for it in addressed.stations])
        return incident, False

    if meaning.event_type == TEST:
        _test(desk, incident, message, [request for _, request in fresh])
    else:
        _act(Call(desk, incident), message, meaning, changes, fresh, opened=known is None)
    forward_message(desk, incident, raw, meaning.event_type, [addressee.station for addressee, _ in fresh])
    return incident, True


def _changes(incident: Incident, message: Message, facts: str) -> Updated:
    changes = Updated()
    if message.caller not in (Caller(), incident.caller):
        changes.caller = message.caller
    if incident.has_heard(facts, _called_at(message)):
        return changes
    changed = []
    for field, given, standing in (
        ("address", message.place.address, incident.place.address),
        ("remarks", message.remarks, incident.remarks),
    ):
        # A field that is left empty, as a forward may leave it, takes nothing away.
        if not given or is_overruled(incident, field, given):
            continue
        if folded(given) == folded(standing):
            if field not in incident.overruled:
                continue
            changes.agreed += (field,)
        changed.append(field)
    changes.place = message.place if "address" in changed else None
    changes.remarks = message.remarks if "remarks" in changed else None
    if changed:
        changes.facts, changes.called_at = facts, _called_at(message)
    return changes


def _repeat(desk: Desk, incident: Incident, request: Request) -> None:
    desk.note(incident, Repeated(request.station))
    desk.reasons.append("this is a repeat, which pages nobody")
    node = desk.config.node.name
    # 112 has turned to us, so the node that decided may be dead: carry out its decision.
    theirs = [entry for entry in desk.entries(incident) if entry.holder != node]
    for ids in unsent_by_subject(theirs).values():
        desk.note(incident, HandedOver(ids, "112 sent the message here too", node))
    if incident.node != node and incident.due_at is not None:
        desk.note(incident, Adopted("112 sent the message here too"))
    confirming.send_status(desk, incident, request)


def _test(desk: Desk, incident: Incident, message: Message, requests: list[Request]) -> None:
    for request in requests if message.control_room != SELF_TEST else ():
        desk.note(incident, Requested(replace(request, needs="officer")))
        confirming.reached(desk, incident, [request.id])
    finish_test(desk, incident)


def finish_test(desk: Desk, incident: Incident) -> None:
    pages = Pages(desk, incident)
    if pages.zone.test_pager:
        desk.queue(incident, [pages.page("test", "test pager", pages.zone.test_pager.contact, pages.say("test"))])
    if incident.test:
        desk.note(incident, Closed(reason="a test"))


def _retype(incident: Incident, meaning: Meaning, changes: Updated) -> None:
    """A reinforcement, a warning or a code that we do not know says less about a fire than its own type does."""
    telling = meaning.event_type and meaning.plan.send and not is_reinforcement(meaning.event_type)
    if meaning.event_type != incident.event_type and (telling or not incident.orders):
        changes.event_type, changes.type_name = meaning.event_type, meaning.name
    if PRIORITIES.index(meaning.plan.priority) < PRIORITIES.index(incident.priority):
        changes.priority = meaning.plan.priority


def _act(
    call: Call,
    message: Message,
    meaning: Meaning,
    changes: Updated,
    fresh: list[tuple[Addressee, Request]],
    opened: bool,
) -> None:
    desk, incident = call.desk, call.incident
    demands = {request.demand for request in incident.requests}
    if not opened and any(request.demand not in demands for _, request in fresh):
        _retype(incident, meaning, changes)
    if changes != Updated():
        desk.note(incident, changes)
    if changes.is_news or changes.type_name:
        call.news = "update"

    orders = []
    for addressee, request in fresh:
        order = None
        if request.demand not in demands:
            order = _order(call, meaning, addressee, request, request.demand)
        elif _is_unserved(incident, request, changes):
            order = _order(call, meaning, addressee, request, request.id)
        if order:
            orders.append(order)
        elif not meaning.kinds(addressee):
            request.needs = "officer"
            call.tell_officer("no_turnout")
        elif not _crew_hears(call, addressee.station):
            call.tell_officer("update")
        desk.note(incident, Requested(request))
    if meaning.unplanned:
        call.tell_officer("no_plan" if meaning.event_type else "unknown_type", meaning.event_type or message.code[:20])
        desk.reasons.append(f"there is no plan for code '{message.code[:20]}', so the default plan goes")
    _keep_particulars(desk, incident, message, meaning, asked=bool(orders))
    if opened:
        flag_similar(desk, incident)

    dispatch(call, orders)
    cause = "no member or general call can be paged" if incident.state == "open" else f"it is {incident.state} here"
    confirming.fail_hopeless(desk, incident, f"{cause}; the duty officer is told", just_queued=call.send())


def _is_unserved(incident: Incident, request: Request, changes: Updated) -> bool:
    """Whether an update finds nobody on the way, because no vehicle ever went or because it went to another address."""
    sent = [unit for unit in incident.units if unit.named == request.station]
    if (sent and incident.live_units) or any(it.station == request.station for it in incident.held_orders):
        return False
    return changes.moves or (not sent and incident.state == "open")


def _order(call: Call, meaning: Meaning, addressee: Addressee, request: Request, order_id: str) -> Order | None:
    kinds, reinforcement = meaning.kinds(addressee), is_reinforcement(meaning.event_type)
    if not reinforcement and not addressee.team:
        kinds = still_needed(call.incident, addressee.station, kinds)
    if not kinds:
        return None
    return Order(
        id=order_id,
        station=addressee.station,
        kinds=kinds,
        vehicle=addressee.vehicle,
        extra=reinforcement,
        demand=request.demand if reinforcement or addressee.team else "",
        since=call.desk.now,
    )


def _crew_hears(call: Call, station: str) -> bool:
    """Whether a message that sends no vehicle still gets to the station's crew, now or when it is released."""
    incident = call.incident
    if any(order.station == station for order in incident.held_orders):
        return True
    if any(unit.named == station for unit in incident.live_units):
        call.news = "update"
        return True
    return False


def _keep_particulars(desk: Desk, incident: Incident, message: Message, meaning: Meaning, *, asked: bool) -> None:
    sheet = {
        "patients": str(message.casualties or ""),
        "hospital": next((trip.hospital for trip in message.trips if trip.hospital), ""),
    }
    if new := {name: value for name, value in sheet.items() if value and incident.sheet.get(name) != value}:
        desk.note(incident, SheetFilled(new))
    if asked and message.forwarded_by and is_reinforcement(meaning.event_type):
        desk.note(incident, Aided(Aid("given", message.forwarded_by[-1], meaning.event_type)))


def flag_similar(desk: Desk, incident: Incident) -> None:
    follow_up = desk.config.zones[incident.zone].follow_up
    since = after(desk.now, -follow_up.similar_within)
    if not incident.drill and (others := incidents.similar(desk.db, incident, since, follow_up.similar_metres)):
        desk.note(incident, Flagged(others))
        desk.reasons.append(f"possibly the same incident as {', '.join(others)}")
        # The first is the one that a dispatcher is most likely to be looking at.
        first = desk.tables.incident(incident.zone, others[0])
        if first and len(first.similar) < 10:
            desk.note(first, Flagged([incident.number]))
