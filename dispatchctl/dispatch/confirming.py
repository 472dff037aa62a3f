"""Telling 112: processed, failed, and what else its control room has to know."""

from collections.abc import Iterable
from typing import Literal

from dispatchctl.cad.writing import confirmation
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.pages import Pages
from dispatchctl.store.incident_events import Acknowledged, Confirmed, Reached
from dispatchctl.store.outbox import Item
from dispatchctl.turnout.incident import Incident, Request
from dispatchctl.turnout.times import local


def line_to_112(desk: Desk, says: str, line: str, slot: str = "") -> Item:
    return Item(id=desk.new_id(), kind="control_room", recipient=says, text=line, slot=slot)


def send_status(desk: Desk, incident: Incident, request: Request) -> None:
    """Queue a request's status, if it has one yet and the zone has a control room."""
    if request.status and desk.config.control_room(incident.zone):
        line = confirmation(
            seqno=incident.number,
            servicename=request.service_name,
            status=request.status,
            node=desk.config.node.name,
            time=local(desk.now),
            reason=request.reason,
            operator=request.operator,
            template=desk.config.node.confirmations.confirmation,
        )
        slot = f"failed {incident.number} {request.id}" if request.status == "failed" else ""
        desk.queue(incident, [line_to_112(desk, request.status, line, slot)])


def confirm(
    desk: Desk, incident: Incident, request: Request, status: Literal["processed", "failed"], reason: str = ""
) -> None:
    if request.status in ("processed", status):
        return
    if request.status == "failed":
        # It must not arrive after the good news.
        stale = (it for it in desk.entries(incident) if it.item.slot == f"failed {incident.number} {request.id}")
        desk.withdraw(stale, "processed after all")
    desk.note(incident, Confirmed(request=request.id, service_name=request.service_name, status=status, reason=reason))
    send_status(desk, incident, request)


def reached(desk: Desk, incident: Incident, request_ids: Iterable[str]) -> None:
    """A gateway has accepted a page that these requests were waiting for."""
    requests = [it for it in map(incident.request, request_ids) if it and it.status != "processed" and not it.reached]
    if unacknowledged := [request.id for request in requests if request.ack_by]:
        desk.note(incident, Reached(unacknowledged))
    late = any(request.status == "failed" and request.needs == "crew" for request in requests)
    for request in requests:
        if not request.ack_by:
            confirm(desk, incident, request, "processed")
    if late and incident.zone in desk.config.zones:
        pages = Pages(desk, incident)
        desk.queue(incident, [pages.to_officer(pages.say("late"))])


def fail_hopeless(desk: Desk, incident: Incident, reason: str, just_queued: Iterable[Item] = ()) -> None:
    """Tell 112 at once of the requests for which no page is on its way, so that it can send someone else."""
    held = {order.station for order in incident.held_orders}
    hoped = {id for item in just_queued for id in item.confirms}
    doubtful = [it for it in incident.requests if not (it.status or it.reached or it.station in held or it.id in hoped)]
    if doubtful:
        hoped = {id for entry in desk.entries(incident) if entry.state == "pending" for id in entry.item.confirms}
        for request in doubtful:
            if request.id not in hoped:
                confirm(desk, incident, request, "failed", reason)


def settle(desk: Desk, incident: Incident, acknowledged: Acknowledged) -> None:
    """Lift the wait for a dispatcher, and confirm the requests that were waiting for nothing else."""
    desk.note(incident, acknowledged)
    for request in incident.requests:
        if request.reached:
            confirm(desk, incident, request, "processed")
