"""Paging what has changed. An operation alters an incident's units; a `Call` then tells everyone whom that concerns."""

from msgspec.structs import replace

from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.pages import Pages
from dispatchctl.store.outbox import Entry, Item
from dispatchctl.store.unit_events import Escalated
from dispatchctl.turnout.incident import Incident, Seat, Unit
from dispatchctl.turnout.phrases import phrase, seat_name
from dispatchctl.turnout.times import after

# The pages that send people to an incident, or keep them up to date on the way.
CALL_OUT = ("crew", "general", "info")


def _seating(incident: Incident) -> dict[str, tuple[Unit, Seat]]:
    return {seat.member: (unit, seat) for unit in incident.live_units for seat in unit.seats if seat.member}


class Call:
    """Made before the change, and sent after it."""

    def __init__(self, desk: Desk, incident: Incident) -> None:
        self.desk = desk
        self.incident = incident
        self.zone = desk.config.zones[incident.zone]
        self._before = _seating(incident)
        self._earlier = desk.entries(incident) if incident.orders or incident.requests else []
        self._notices: list[str] = []
        # Stations whose general call is to go out, and those of them that have no vehicle to send.
        self.general: dict[str, None] = {}
        self.without_vehicle: set[str] = set()
        # The phrase for those who were alerted before.
        self.news = ""
        # The ids of unsent pages that the news replaces rather than follows.
        self.replaces: set[str] = set()
        # The dispatcher has something to release.
        self.proposal = False

    def tell_officer(self, name: str, what: object = "") -> None:
        self._notices.append(phrase(self.zone.language, name, what=what))

    def report_shortage(self, unit: Unit) -> None:
        names = dict.fromkeys(seat_name(self.zone.language, seat) for seat in unit.empty_seats)
        self.tell_officer("short", f"{unit.key} {'/'.join(names)}" if unit.members else unit.key)

    def send(self) -> list[Item]:
        self._shore_up()
        pages = Pages(self.desk, self.incident)
        items = self._to_members(pages) + self._to_stations(pages)
        if self.proposal:
            who = (self.zone.dispatcher or self.zone.duty_officer).contact
            vehicles = " ".join(unit.vehicle for unit in self.incident.proposal)
            items.append(
                pages.page(
                    "dispatcher", "dispatcher", who, pages.say("release", self.incident.number), vehicle=vehicles
                )
            )
        if self.news == "update" and any(entry.item.role == "officer" for entry in self._earlier):
            self._notices.insert(0, pages.say("update"))
        if self._notices:
            items.append(pages.to_officer(*self._notices))
        self.desk.queue(self.incident, items)
        return items

    def _shore_up(self) -> None:
        """Seats that stay empty bring out the general call and the duty officer at once, and cover a step later."""
        escalation = self.zone.escalation
        for unit in self.incident.live_units:
            if unit.empty_seats and not unit.left and "general" not in unit.steps:
                self.general[unit.station] = None
                self.report_shortage(unit)
                steps = ["members", "general"] + ["officer"] * (escalation.leave_within is None)
                may_cover = unit.members and self.incident.priority == "urgent" and "cover" not in unit.steps
                next_at = after(self.desk.now, escalation.step_every) if may_cover else unit.escalate_at
                reason = f"{unit.key} lacks {', '.join(unit.empty_seats)}: general call and duty officer"
                self.desk.note(self.incident, Escalated(unit=unit.key, steps=steps, next_at=next_at, reason=reason))

    def _replaced(self, recipient: str) -> list[Entry]:
        """A page that is overtaken by a more urgent update would arrive as the latest word."""
        return [
            it
            for it in self._earlier
            if (it.item.recipient, it.state) == (recipient, "pending")
            and it.item.role in CALL_OUT
            and (it.item.id in self.replaces or it.item.priority != self.incident.priority)
        ]

    def _to_members(self, pages: Pages) -> list[Item]:
        items, outdated = [], set()
        seating = _seating(self.incident)
        for member, (unit, seat) in seating.items():
            old_unit, old_seat = self._before.get(member, (None, None))
            if old_unit is None or old_seat is None:
                items.append(pages.to_member(unit, seat))
            elif (old_unit.key, old_seat.qualification, old_seat.spare) != (unit.key, seat.qualification, seat.spare):
                items.append(pages.to_member(unit, seat, pages.say("update")))
                outdated.add(member)
            elif self.news == "update" or (self.news and not unit.left):
                items.append(pages.to_member(unit, seat, pages.say(self.news), "info"))
                if self.news != "update" or self._replaced(member):
                    outdated.add(member)
        paged = {entry.item.recipient: entry.item for entry in self._earlier if entry.sent}
        for member in self._before:
            if member not in seating:
                outdated.add(member)
                if member in paged and member not in self.incident.passed:
                    items.append(pages.call_off(paged[member], "stood_down"))
        stale = (it for it in self._earlier if it.item.role in CALL_OUT and it.item.recipient in outdated)
        self.desk.withdraw(stale, "no longer holds")
        return items

    def _to_stations(self, pages: Pages) -> list[Item]:
        items = []
        for station in self.general:
            items += pages.to_station(station, for_want_of_vehicle=station in self.without_vehicle)
        if self.news and self.incident.state == "open":
            for station in dict.fromkeys(it.item.recipient for it in self._earlier if it.item.role == "general"):
                if station not in self.general:
                    items += pages.to_station(station, pages.say(self.news))
        return [self._in_place_of_unsent(item) for item in items]

    def _in_place_of_unsent(self, general_call: Item) -> Item:
        replaced = self._replaced(general_call.recipient)
        self.desk.withdraw(replaced, "no longer holds")
        confirms = [*general_call.confirms, *(request for it in replaced for request in it.item.confirms)]
        return replace(general_call, confirms=tuple(dict.fromkeys(confirms)))
