"""After a merge: a node that did not know of a correction must not have the last word on a pager."""

from collections.abc import Callable

from dispatchctl.config.model import folded
from dispatchctl.dispatch.calling import CALL_OUT, Call
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.pages import paged_address
from dispatchctl.store import log
from dispatchctl.store.kinds import event_of
from dispatchctl.store.outbox import Accepted, Entry, Item, Queued
from dispatchctl.store.records import INCIDENT
from dispatchctl.turnout.incident import Incident


def _unsent(ours: list[Entry], is_current: Callable[[Item], bool]) -> set[str]:
    """The outdated pages that no current one is waiting behind."""
    last = {it.item.recipient: it.item for it in sorted(ours, key=lambda it: it.queued_at)}
    return {it.item.id for it in ours if not is_current(it.item) and not is_current(last[it.item.recipient])}


def _misled(desk: Desk, incident: Incident, pages: dict[str, Item], is_current: Callable[[Item], bool]) -> set[str]:
    """Those whose last page was an outdated one from us. An update that was tried since counts, even if it failed."""
    misled: set[str] = set()
    for record in log.timeline(desk.db, incident.zone, INCIDENT + incident.number):
        event = event_of(record)
        if isinstance(event, Queued):
            misled -= {it.recipient for it in event.items if it.id in pages and is_current(it)}
        elif isinstance(event, Accepted) and event.item in pages:
            misled.discard(event.recipient)
            if record.origin == desk.config.node.name and not is_current(pages[event.item]):
                misled.add(event.recipient)
    return misled


def retell_address(desk: Desk, zone: int, number: str) -> None:
    """Each node makes up for the pages that it has sent or is to send."""
    incident = desk.tables.incident(zone, number)
    if not incident or incident.state != "open" or not (address := folded(paged_address(incident))):
        return

    def is_current(page: Item) -> bool:
        return address in map(folded, page.keep)

    entries = [
        it
        for it in desk.entries(incident)
        if it.item.role in CALL_OUT and (it.item.role == "general" or incident.seat_of(it.item.recipient))
    ]
    waiting = [it for it in entries if it.state == "pending"]
    outdated = _unsent([it for it in waiting if it.holder == desk.config.node.name], is_current)
    misled = _misled(desk, incident, {it.item.id: it.item for it in entries}, is_current)
    if outdated or misled - {it.item.recipient for it in waiting if is_current(it.item)}:
        call = Call(desk, incident)
        call.news, call.replaces = "update", outdated
        call.send()
