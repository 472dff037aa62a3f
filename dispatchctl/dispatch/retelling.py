"""After a merge: a node that did not know of a correction must not have the last word on a pager."""

from dispatchctl.dispatch.calling import CALL_OUT, Call
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.pages import paged_address
from dispatchctl.store import log
from dispatchctl.store.kinds import event_of
from dispatchctl.store.outbox import Accepted, Entry
from dispatchctl.store.records import INCIDENT
from dispatchctl.turnout.incident import Incident


def _last_words(desk: Desk, incident: Incident) -> list[Entry]:
    """For each recipient who is called out, the page that they get or got last. Each node's unsent ones may be that."""
    entries = {
        it.item.id: it
        for it in desk.entries(incident)
        if it.item.role in CALL_OUT and (it.item.role == "general" or incident.seat_of(it.item.recipient))
    }
    unsent = {
        (it.item.recipient, it.holder): it
        for it in sorted(entries.values(), key=lambda it: it.queued_at)
        if it.state == "pending"
    }
    sent = {}
    for record in log.timeline(desk.db, incident.zone, INCIDENT + incident.number):
        if isinstance(event := event_of(record), Accepted) and event.item in entries:
            sent[event.recipient] = entries[event.item]
    waiting = {recipient for recipient, _ in unsent}
    return [*unsent.values(), *(entry for recipient, entry in sent.items() if recipient not in waiting)]


def retell_address(desk: Desk, zone: int, number: str) -> None:
    """Each node makes up for its own pages, so that the update follows them on the same line."""
    incident = desk.tables.incident(zone, number)
    if not incident or incident.state != "open" or not (address := paged_address(incident)):
        return
    if any(it.holder == desk.config.node.name and address not in it.item.keep for it in _last_words(desk, incident)):
        call = Call(desk, incident)
        call.news = "update"
        call.send()
