"""Composing pages: to members, a station's general call and the duty officer."""

from collections.abc import Collection, Sequence

from dispatchctl.config.model import Config
from dispatchctl.config.zone import Zone
from dispatchctl.dispatch.desk import Desk
from dispatchctl.store import roster
from dispatchctl.store.outbox import Item, PageRole
from dispatchctl.turnout.contact import Contact
from dispatchctl.turnout.incident import NO_ZONE, Incident, Seat, Unit
from dispatchctl.turnout.pagetext import fit, plain, render, without_caller
from dispatchctl.turnout.phrases import phrase, seat_name
from dispatchctl.turnout.plans import Priority
from dispatchctl.turnout.times import after, local

OFFICER = "duty officer"
# More than any gateway takes; it keeps a huge remark from being stored once for each member.
_LONGEST_REMARK = 1000


def paged_address(incident: Incident) -> str:
    return plain(incident.place.address[:300])


class Pages:
    """The pages about one incident, as it stands now. `mark` is a phrase's text that goes in front."""

    def __init__(self, desk: Desk, incident: Incident, zone: Zone | None = None) -> None:
        self.desk = desk
        self.incident = incident
        self.zone = zone or desk.config.zones[incident.zone]
        self._fields = {
            "type": plain(incident.type_name[:200]),
            "code": incident.event_type,
            "address": paged_address(incident),
            "remarks": without_caller(incident.remarks[:_LONGEST_REMARK], incident.caller),
            "incident": incident.number,
            "priority": incident.priority,
            "time": f"{local(incident.opened_at):%H:%M}" if "{time}" in self.zone.page_text else "",
        }
        self._texts: dict[tuple[str, str, str, str], tuple[str, tuple[str, ...]]] = {}
        self._expires_at = after(desk.now, self.zone.expire_after)

    def say(self, name: str, what: object = "") -> str:
        return phrase(self.zone.language, name, what=what)

    def page(
        self,
        role: PageRole,
        recipient: str,
        contact: Contact,
        mark: str = "",
        *,
        vehicle: str = "",
        station: str = "",
        seat: str = "",
        confirms: Sequence[str] = (),
    ) -> Item:
        # A crew's seats are mostly alike.
        if (key := (mark, vehicle, station, seat)) not in self._texts:
            self._texts[key] = self._compose(*key)
        text, keep = self._texts[key]
        return Item(
            id=self.desk.new_id(),
            role=role,
            recipient=recipient,
            contact=contact,
            text=text,
            keep=keep,
            priority=self.incident.priority,
            confirms=tuple(confirms),
            # What is late is of no use to a volunteer, but the duty officer has to hear of it whenever that can be.
            expires_at=None if role in ("officer", "dispatcher") else self._expires_at,
        )

    def _compose(self, mark: str, vehicle: str, station: str, seat: str) -> tuple[str, tuple[str, ...]]:
        """The text, and the parts of it that must survive a cut."""
        fields = self._fields | {"vehicle": vehicle, "station": station, "seat": seat}
        marks = [self.say("drill") if self.incident.drill else "", mark and plain(mark)]
        text = " ".join(filter(None, [*marks, render(self.zone.page_text, fields)]))
        return text, tuple(filter(None, [*marks, vehicle, fields["type"], fields["address"]]))

    def _settles(self, *stations: str, any_request: bool = False) -> list[str]:
        """News for those who are already out does not answer a request for one more vehicle."""
        requests = self.incident.unconfirmed(*stations)
        return [it.id for it in requests if any_request or not self.incident.lacks_vehicle(it)]

    def to_member(self, unit: Unit, seat: Seat, mark: str = "", role: PageRole = "crew") -> Item:
        member = roster.members(self.desk.tables, self.zone.code).get(seat.member)
        return self.page(
            role,
            seat.member,
            member.contact if member else Contact(),
            mark,
            vehicle=unit.vehicle,
            station=unit.station,
            seat=seat_name(self.zone.language, "spare" if seat.spare else seat.qualification),
            confirms=self._settles(unit.named),
        )

    def to_station(self, station: str, mark: str = "", *, for_want_of_vehicle: bool = False) -> list[Item]:
        """The general call, if the station has one."""
        settings = self.zone.stations.get(station)
        if settings is None or not settings.contact.kinds:
            return []
        units = [unit for unit in self.incident.live_units if unit.station == station]
        short = [unit for unit in units if unit.empty_seats] or units
        return [
            self.page(
                "general",
                station,
                settings.contact,
                " ".join(filter(None, [mark, self.say("general")])),
                vehicle=" ".join(unit.vehicle for unit in short),
                station=station,
                confirms=self._settles(station, *(unit.named for unit in units), any_request=for_want_of_vehicle),
            )
        ]

    def call_off(self, earlier: Item, why: str) -> Item:
        """Tell whoever got an earlier page not to come."""
        return self.page("text", earlier.recipient, earlier.contact, self.say(why))

    def to_officer(self, *notices: str, contact: Contact | None = None) -> Item:
        waiting = (it.id for it in self.incident.requests if it.needs == "officer" and not it.status)
        contact = contact or self.zone.duty_officer.contact
        return self.page("officer", OFFICER, contact, ", ".join(dict.fromkeys(notices)) + ":", confirms=list(waiting))


def notice(desk: Desk, contact: Contact, text: str, *, slot: str = "", priority: Priority = "urgent") -> Item:
    """A page to the duty officer about no incident in particular."""
    text = plain(text[:_LONGEST_REMARK])
    return Item(
        id=desk.new_id(), role="officer", recipient=OFFICER, contact=contact, text=text, slot=slot, priority=priority
    )


def node_officers(config: Config, but: Collection[int] = ()) -> list[tuple[int, Zone, Contact]]:
    """Who hears of what belongs to no zone: (the zone whose route is used, whose language, the address)."""
    zones = list(config.zones.values())
    if config.node.duty_officer:
        return [(NO_ZONE, zones[0], config.node.duty_officer.contact)]
    # Zones are left out first, or an officer whom two zones share would go with the one that is left out.
    zones = [zone for zone in zones if zone.code not in but]
    return list({zone.duty_officer.contact: (zone.code, zone, zone.duty_officer.contact) for zone in zones}.values())


def as_sent(config: Config, gateway: str, item: Item, reserve: int = 0) -> tuple[str, str]:
    """The address and the text as one gateway gets them, leaving room for `reserve` more characters."""
    settings = config.node.gateways[gateway]
    text = fit(item.text, item.keep, limit=settings.max_length - reserve, ascii_only=settings.ascii)
    return item.contact.address(settings.address), text
