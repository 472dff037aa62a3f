"""Passing messages on to other receivers, and asking another zone for help."""

from collections.abc import Sequence

from dispatchctl.cad.message import Message, Trip
from dispatchctl.dispatch.desk import Desk
from dispatchctl.errors import DispatchError
from dispatchctl.store.incident_events import Aided
from dispatchctl.store.outbox import Item
from dispatchctl.turnout.eventtypes import EventType, cad_code, is_reinforcement, lineage
from dispatchctl.turnout.incident import Aid, Incident
from dispatchctl.turnout.pagetext import without_caller
from dispatchctl.turnout.times import after, local


def _queue(desk: Desk, incident: Incident, url: str, document: bytes) -> None:
    expires_at = after(desk.now, desk.config.zones[incident.zone].expire_after)
    item = Item(
        id=desk.new_id(),
        kind="forward",
        recipient=url,
        text=document.decode(),
        priority=incident.priority,
        expires_at=expires_at,
    )
    desk.queue(incident, [item])


def forward_message(desk: Desk, incident: Incident, raw: bytes, event_type: str, stations: Sequence[str]) -> None:
    for rule in desk.config.zones[incident.zone].forward:
        if (not rule.stations or set(rule.stations) & set(stations)) and (
            not rule.types or set(rule.types) & set(lineage(event_type))
        ):
            from dispatchctl.cad.forwarding import forward

            _queue(desk, incident, rule.to, forward(raw, zone=incident.zone, omit=rule.omit))


def ask_for_aid(desk: Desk, incident: Incident, other: int, station: str, wanted: EventType, remarks: str) -> None:
    """`station` is the name by which the other zone knows its station."""
    from dispatchctl.cad.forwarding import write_message

    zone = desk.config.zones[incident.zone]
    if other not in zone.aid:
        file = desk.config.zone_files[zone.code][0]
        raise DispatchError(f"we have no address for zone {other}; add it under `aid` in {file}")
    if not is_reinforcement(wanted.code):
        raise DispatchError(f"{wanted.code} is no reinforcement; pick one from `dispatchctl eventlist search 5.5`")
    if incident.drill:
        raise DispatchError(f"{incident.number} is a drill, and the other zone would turn out for real; ring them")
    told = [incident.type_name, remarks or without_caller(incident.remarks, incident.caller)]
    message = Message(
        seqno=incident.number,
        code=cad_code(wanted.code),
        description=wanted.name,
        place=incident.place,
        remarks=" - ".join(filter(None, told))[:255],
        called_at=local(desk.now),
        call_reference=desk.new_id(),
        control_room=f"zone {zone.code} {zone.name}".strip(),
        service_name=station,
        resource_name=station,
        trips=(Trip("BW", station, "BW", station),),
        forwarded_by=(zone.code,),
    )
    desk.note(incident, Aided(Aid("asked", other, wanted.code)))
    _queue(desk, incident, zone.aid[other], write_message(message))
