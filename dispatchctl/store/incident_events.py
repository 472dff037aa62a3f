"""What happens to an incident as a whole. Two nodes may both have decided, so each event allows for any state."""

from copy import copy
from typing import Any, Literal

from dispatchctl.cad.message import Caller, Place
from dispatchctl.config.model import folded
from dispatchctl.store.records import Event, Record
from dispatchctl.store.tables import Tables
from dispatchctl.turnout.incident import Aid, Incident, Note, Order, Request, Source
from dispatchctl.turnout.plans import PRIORITIES, Priority


class IncidentEvent(Event):
    def apply(self, tables: Tables, record: Record) -> None:
        self.change(tables.incident_to_change(record.zone, record.incident), record)

    def change(self, incident: Incident, record: Record) -> None:
        raise NotImplementedError


class Opened(IncidentEvent, kw_only=True):
    kind = "opened"
    source: Source = "112"
    drill: bool = False
    called_at: int | None = None
    close_at: int | None = None
    event_type: str
    type_name: str
    priority: Priority
    place: Place = Place()
    remarks: str = ""
    caller: Caller = Caller()
    ranking: tuple[str, ...] = ()
    # Those of its message, if it had one; see `Request.facts`.
    facts: str = ""

    def change(self, incident: Incident, record: Record) -> None:
        if not incident.opened_at:
            for field in self.__struct_fields__:
                if field != "facts":
                    setattr(incident, field, getattr(self, field))
            incident.opened_at, incident.node, incident.reported_type = record.at, record.origin, self.event_type
        elif self.facts:
            incident.priority = min(incident.priority, self.priority, key=PRIORITIES.index)
            # Two nodes each opened it, and one may have done so on a correction. The messages' times tell which, if
            # they differ: the nodes' clocks may not.
            if not self.called_at or self.called_at >= (incident.called_at or 0):
                Updated(
                    place=self.place if self.place.address else None,
                    remarks=self.remarks or None,
                    facts=self.facts,
                    called_at=self.called_at or 0,
                ).change(incident, record)

    def describe(self) -> str:
        what = " ".join(filter(None, ["drill:" * self.drill, self.event_type, self.type_name]))
        return f"{what} at {self.place.address or 'no address'} ({self.priority})"


def is_overruled(incident: Incident, field: str, given: str) -> bool:
    """Whether 112 only says again what a dispatcher has corrected."""
    return field in incident.overruled and folded(given) == folded(incident.overruled[field])


class Updated(IncidentEvent, kw_only=True):
    kind = "updated"
    event_type: str | None = None
    type_name: str | None = None
    priority: Priority | None = None
    place: Place | None = None
    remarks: str | None = None
    caller: Caller | None = None
    by_dispatcher: bool = False
    # The message that changes the address or remarks, and which of the two it merely brings in line with a dispatcher's.
    facts: str = ""
    called_at: int = 0
    agreed: tuple[str, ...] = ()

    def change(self, incident: Incident, record: Record) -> None:
        for field in ("event_type", "type_name", "priority", "caller"):
            if (value := getattr(self, field)) is not None:
                setattr(incident, field, value)
        if self.facts:
            # A node that was cut off takes for news what the other has long had.
            if incident.has_heard(self.facts, self.called_at):
                return
            incident.heard[self.facts] = self.called_at
        if self.place is not None and self._prevails(incident, "address", self.place.address, incident.place.address):
            incident.place = self.place
        if self.remarks is not None and self._prevails(incident, "remarks", self.remarks, incident.remarks):
            incident.remarks = self.remarks

    @property
    def moves(self) -> bool:
        return self.place is not None and "address" not in self.agreed

    @property
    def is_news(self) -> bool:
        """Whether those who were alerted have yet to hear its address or remarks."""
        return self.moves or (self.remarks is not None and "remarks" not in self.agreed)

    def _prevails(self, incident: Incident, field: str, new: str, old: str) -> bool:
        """It also keeps `overruled` up to date."""
        if self.by_dispatcher:
            incident.overruled.setdefault(field, old)
        elif is_overruled(incident, field, new):
            return False
        else:
            incident.overruled.pop(field, None)
        return True

    def describe(self) -> str:
        changes = [
            self.type_name and f"type {self.event_type} {self.type_name}",
            self.priority and f"priority {self.priority}",
            self.place and self.moves and f"place {self.place.address}",
            self.remarks and "remarks" not in self.agreed and f"remarks '{self.remarks}'",
            self.caller and "the caller's details",
            *(f"112 now has the corrected {field}" for field in self.agreed),
        ]
        return "changed: " + (", ".join(change for change in changes if isinstance(change, str) and change) or "text")


class Requested(IncidentEvent):
    kind = "requested"
    request: Request

    def change(self, incident: Incident, record: Record) -> None:
        if not incident.request(self.request.id):
            incident.requests.append(copy(self.request))

    def describe(self) -> str:
        return f"112 addresses {self.request.service_name or self.request.station or 'no station'}"


class Held(IncidentEvent):
    """Orders that are not alarmed yet, or that pass from one hold to another."""

    kind = "held"
    orders: list[Order]

    def change(self, incident: Incident, record: Record) -> None:
        reopen(incident, record)
        for order in self.orders:
            known = next((it for it in incident.orders if it.id == order.id), None)
            if known is None:
                incident.orders.append(copy(order))
            elif known.held:
                known.held, known.release_at = order.held, order.release_at
            for request in incident.unconfirmed(order.station):
                if not request.reached:
                    request.needs = "digest" if order.held == "waiting" else "crew"
                    request.ack_by, request.fail_at = order.release_at, None

    def describe(self) -> str:
        why = {"dispatcher": "awaits a dispatcher", "waiting": "waits: the station is busy"}
        return "; ".join(f"{', '.join(it.kinds)} of {it.station} {why.get(it.held)}" for it in self.orders)


def reopen(incident: Incident, record: Record) -> None:
    """Whichever node sends help runs the incident from there on."""
    incident.state, incident.closed_at, incident.node = "open", None, record.origin


class Reached(IncidentEvent):
    """A page for these requests has been accepted, while 112 cannot be told yet."""

    kind = "reached"
    requests: list[str]

    def change(self, incident: Incident, record: Record) -> None:
        for request in filter(None, map(incident.request, self.requests)):
            request.reached, request.fail_at = True, None

    def describe(self) -> str:
        return "the crew is paged; the confirmation awaits the dispatcher's acknowledgement"


class Acknowledged(IncidentEvent, kw_only=True):
    kind = "acknowledged"
    # Empty when the timer did it.
    operator: str = ""
    by_phone: bool = False

    def change(self, incident: Incident, record: Record) -> None:
        for request in incident.requests:
            if request.status != "processed":
                request.ack_by, request.operator = None, self.operator

    def describe(self) -> str:
        how = "; the crew was alerted another way" if self.by_phone else ""
        return f"acknowledged by {self.operator}{how}" if self.operator else "acknowledged automatically"


class Confirmed(IncidentEvent, kw_only=True):
    kind = "confirmed"
    request: str
    service_name: str
    status: Literal["processed", "failed"]
    reason: str = ""

    def change(self, incident: Incident, record: Record) -> None:
        request = incident.request(self.request)
        if request and request.status != "processed":
            request.status, request.reason, request.ack_by, request.fail_at = self.status, self.reason, None, None

    def describe(self) -> str:
        return f"{self.status} for {self.service_name}" + (f": {self.reason}" if self.reason else "")


class Closed(IncidentEvent, kw_only=True):
    kind = "closed"
    cancelled: bool = False
    reason: str = ""
    text: str = ""

    def change(self, incident: Incident, record: Record) -> None:
        if incident.state == "open":
            incident.state, incident.closed_at = "cancelled" if self.cancelled else "closed", record.at
        incident.close_at, incident.proposal = None, []
        for unit in incident.units:
            unit.freed, unit.free_at = True, None
        for order in incident.orders:
            order.held = ""

    def describe(self) -> str:
        return ": ".join(filter(None, ["cancelled" if self.cancelled else "closed", self.reason, self.text]))


class Adopted(IncidentEvent):
    kind = "adopted"
    reason: str

    def change(self, incident: Incident, record: Record) -> None:
        incident.node = record.origin

    def describe(self) -> str:
        return f"this node runs the incident from here on: {self.reason}"


class Noted(IncidentEvent):
    kind = "noted"
    text: str = ""

    def change(self, incident: Incident, record: Record) -> None:
        incident.notes.append(Note(record.at, record.actor, self.text))

    def describe(self) -> str:
        return f"note: {self.text}"


class SheetFilled(IncidentEvent):
    """Fields of the call sheet. An empty value removes one."""

    kind = "sheet_filled"
    sheet: dict[str, str] = {}

    def change(self, incident: Incident, record: Record) -> None:
        incident.sheet = {name: value for name, value in (incident.sheet | self.sheet).items() if value}

    def describe(self) -> str:
        return "call sheet: " + ", ".join(f"{name} = {value}" for name, value in self.sheet.items())


class Flagged(IncidentEvent):
    kind = "flagged"
    others: list[str]

    def change(self, incident: Incident, record: Record) -> None:
        incident.similar = list(dict.fromkeys(incident.similar + self.others))

    def describe(self) -> str:
        return f"possibly the same incident as {', '.join(self.others)}"


class Linked(IncidentEvent):
    kind = "linked"
    other: str
    undone: bool = False

    def change(self, incident: Incident, record: Record) -> None:
        incident.links = [it for it in incident.links if it != self.other] + ([] if self.undone else [self.other])

    def describe(self) -> str:
        return f"{'no longer linked' if self.undone else 'linked'} to {self.other}"


class Aided(IncidentEvent):
    kind = "aided"
    aid: Aid

    def change(self, incident: Incident, record: Record) -> None:
        incident.aid.append(self.aid)

    def describe(self) -> str:
        who = "we ask zone {}" if self.aid.direction == "asked" else "zone {} asks us"
        return f"{who.format(self.aid.zone)} for {self.aid.event_type}"


class ReportEdited(IncidentEvent, kw_only=True):
    """Fields of the report that the officer sets; None gives a field back to what the incident says."""

    kind = "report_edited"
    fields: dict[str, Any] = {}
    summary: str | None = None

    def change(self, incident: Incident, record: Record) -> None:
        incident.report = {name: value for name, value in (incident.report | self.fields).items() if value is not None}
        if self.summary is not None:
            incident.summary = self.summary
        if incident.finalised_at:
            incident.corrected_at = record.at

    def describe(self) -> str:
        changes = [f"{name} = {value}" for name, value in self.fields.items()]
        return "report: " + ", ".join(changes + ["summary"] * (self.summary is not None))


class ReportFinalised(IncidentEvent):
    kind = "report_finalised"

    def change(self, incident: Incident, record: Record) -> None:
        if not incident.finalised_at:
            incident.finalised_at, incident.finalised_by = record.at, record.actor

    def describe(self) -> str:
        return "report finalised"
