"""The calls that wait for a busy station: the duty officer's digest, confirming them, and offering them in turn."""

from collections import Counter

from msgspec.structs import replace

from dispatchctl.config.zone import Zone
from dispatchctl.dispatch import confirming
from dispatchctl.dispatch.alarming import dispatch
from dispatchctl.dispatch.calling import Call
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.means import book_incidents, means_for, zone_means
from dispatchctl.dispatch.pages import notice
from dispatchctl.store import incidents, outbox
from dispatchctl.store.incidents import Waiting
from dispatchctl.store.outbox import Entry
from dispatchctl.turnout.incident import Incident, Order
from dispatchctl.turnout.phrases import phrase
from dispatchctl.turnout.staffing import is_occupied
from dispatchctl.turnout.times import after

_SLOT = "digest"
_SHORTEST_GAP_MS = 5000
# So much in one transaction, and then an urgent alarm gets its turn.
_BATCH = 10


def tend_waiting(desk: Desk, zone: Zone) -> bool:
    """Do some of what the waiting list needs. Returns whether there is more to do at once."""
    waiting = incidents.waiting(desk.db, zone.code)
    if not waiting:
        return False
    digests = outbox.latest_in_slot(desk.db, zone.code, _SLOT, 5)
    if _offer(desk, zone, waiting):
        return True
    _send_digest(desk, zone, waiting, digests[0] if digests else None)
    return _confirm(desk, zone, waiting, digests)


def _offer(desk: Desk, zone: Zone, waiting: list[Waiting]) -> bool:
    """Offer the oldest call that its station can take again."""
    means = book_incidents(zone_means(desk.config, desk.tables, zone, desk.now), desk.tables, zone.code)
    for proposed in incidents.proposed(desk.db, zone.code):
        means.book(proposed.proposal, proposed.number)
    # Calls that need the same of the same station have the same answer, so only the oldest of them is asked.
    asked: set[tuple[str, str]] = set()
    for call_waiting in waiting:
        need = (call_waiting.station, call_waiting.kinds)
        if need in asked or call_waiting.station not in zone.stations:
            continue
        order = Order(id="", station=call_waiting.station, kinds=tuple(call_waiting.kinds.split()))
        if is_occupied(means, order):
            asked.add(need)
        elif (incident := desk.tables.incident(zone.code, call_waiting.incident)) and _can_go(desk, zone, incident):
            call = Call(desk, incident)
            dispatch(call, [])
            call.send()
            return True
    return False


def _can_go(desk: Desk, zone: Zone, incident: Incident) -> bool:
    """The incident's own past counts too: a member who has said no to it is not free for it."""
    orders = [order for order in incident.held_orders if order.held == "waiting" and order.station in zone.stations]
    means = means_for(desk, incident, (order.station for order in orders))
    return not all(is_occupied(means, order) for order in orders)


def _news_since(call: Waiting) -> int:
    return call.untold_since or call.since


def _send_digest(desk: Desk, zone: Zone, waiting: list[Waiting], last: Entry | None) -> None:
    """The first call is told at once. The longer a storm lasts, the longer the gaps, up to `digest_every`."""
    new = [call for call in waiting if last is None or _news_since(call) > last.queued_at]
    if last:
        gap = min(max(last.queued_at - waiting[0].since, _SHORTEST_GAP_MS), zone.follow_up.digest_every * 1000)
        if last.state == "pending" or 0 <= desk.now - last.queued_at < gap:
            return
        new = new if last.sent else waiting
    if not new:
        return
    if len(new) == 1 and (incident := desk.tables.incident(zone.code, new[0].incident)):
        what = f"{incident.place.address} - {incident.type_name}"
    else:
        what = ", ".join(f"{station} {count}" for station, count in Counter(it.station for it in waiting).most_common())
    text = phrase(zone.language, "digest", count=len(waiting), new=len(new), what=what)
    item = notice(desk, zone.duty_officer.contact, text, slot=_SLOT, priority="normal")
    desk.queue_alone(zone.code, replace(item, role="digest"))


def _confirm(desk: Desk, zone: Zone, waiting: list[Waiting], digests: list[Entry]) -> bool:
    """A call is processed once a digest that counts it has been accepted, and failed while none gets through."""
    told_at = max((digest.queued_at for digest in digests if digest.sent), default=-1)
    first_untold = min((it.queued_at for it in digests if it.queued_at > told_at), default=None)
    stuck = first_untold is not None and after(first_untold, zone.failed_after) <= desk.now
    due = [it for it in waiting if it.untold_since and (it.untold_since <= told_at or (stuck and not it.failed))]
    for call in due[:_BATCH]:
        incident = desk.tables.incident_to_change(zone.code, call.incident)
        for request in [request for request in incident.requests if request.needs == "digest"]:
            if request.at <= told_at:
                confirming.confirm(desk, incident, request, "processed")
            else:
                confirming.confirm(
                    desk, incident, request, "failed", "the station is busy, and its officer unreachable"
                )
    return len(due) > _BATCH
