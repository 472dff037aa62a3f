"""What follows when a gateway accepts, delivers or refuses an item, or when one has waited too long."""

from collections.abc import Sequence

from dispatchctl.dispatch import confirming
from dispatchctl.dispatch.answering import vacate
from dispatchctl.dispatch.calling import CALL_OUT, Call
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.pages import Pages, notice
from dispatchctl.store import outbox
from dispatchctl.store.outbox import Accepted, Entry, Refused
from dispatchctl.turnout.incident import Incident
from dispatchctl.turnout.phrases import phrase


def _incident(desk: Desk, entry: Entry) -> Incident | None:
    known = entry.incident and entry.zone in desk.config.zones
    return desk.tables.incident(entry.zone, entry.incident) if known else None


def accepted(desk: Desk, item_id: str, gateway: str) -> None:
    entry = outbox.entry(desk.db, item_id)
    if entry is None:
        return
    item = entry.item
    desk.tx.record(entry.zone, entry.subject, Accepted(item.id, item.recipient, gateway))
    # All that follows from a page has been done when a first gateway accepted it.
    if item.kind != "page" or entry.sent or not (item.confirms or entry.state == "withdrawn"):
        return
    if not (incident := _incident(desk, entry)):
        return
    cancelled = incident.state == "cancelled"
    unwanted = cancelled or (item.role != "general" and not incident.seat_of(item.recipient))
    if entry.state != "withdrawn" or item.role not in CALL_OUT or not unwanted:
        confirming.reached(desk, incident, item.confirms)
    elif item.recipient not in incident.passed:
        # It was already on the line when it was withdrawn.
        desk.queue(incident, [Pages(desk, incident).call_off(item, "cancelled" if cancelled else "stood_down")])


def refused(desk: Desk, item_id: str, gateway: str, reason: str) -> None:
    """The item goes on to the next gateway, unless it is of no use any more."""
    if entry := outbox.entry(desk.db, item_id):
        desk.tx.record(entry.zone, entry.subject, Refused(item_id, entry.item.recipient, gateway, reason))
        incident = _incident(desk, entry)
        if entry.sent and entry.item.role in CALL_OUT and incident and incident.state != "open":
            desk.withdraw(filter(None, [outbox.entry(desk.db, item_id)]), f"the incident is {incident.state}")


def give_up(desk: Desk, item_ids: Sequence[str], reason: str, *, replace_members: bool) -> None:
    """Items of one subject will never be sent. The duty officer hears of it, unless they were the officer's own."""
    entries = [it for id in item_ids if (it := outbox.entry(desk.db, id)) and it.state == "pending"]
    if not entries:
        return
    desk.withdraw(entries, reason, failed=True)
    first = entries[0]
    missed = [it.item for it in entries if it.item.role not in ("officer", "digest") and not it.item.via]
    who = " ".join(dict.fromkeys("112" if item.kind == "control_room" else item.recipient for item in missed))
    if incident := _incident(desk, first):
        call = Call(desk, incident)
        for item in missed if replace_members else ():
            if item.role == "crew" and (seated := incident.seat_of(item.recipient)):
                vacate(call, seated[0], (item.recipient,), f"{item.recipient} cannot be reached")
        if missed:
            call.tell_officer("unsent", who)
        call.send()
        confirming.fail_hopeless(desk, incident, f"nobody could be alerted: {reason}")
    elif missed and (zone := desk.config.zones.get(first.zone)):
        text = f"{phrase(zone.language, 'unsent', what=who)}: {first.item.text}"
        desk.queue_alone(zone.code, notice(desk, zone.duty_officer.contact, text, priority="normal"))
