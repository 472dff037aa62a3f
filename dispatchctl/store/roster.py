"""Members and their availability."""

from bisect import bisect_left
from collections.abc import Mapping
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from dispatchctl.record import Event, Record
from dispatchctl.store.tables import Tables, Topic
from dispatchctl.turnout.availability import Availability, Period, Slot
from dispatchctl.turnout.members import Member
from dispatchctl.turnout.times import spoken


def _mend(memo: dict[str, Any], old: Member, new: Member) -> bool:
    """Members change their availability all day, and sorting a large zone by station again would cost an alarm 3 ms."""
    if (old.station, old.also, old.retired) != (new.station, new.also, new.retired):
        return False
    for key in [it for it in memo if not it.startswith("ids ")]:
        if key.startswith("by station "):
            memo[key] = serving = dict(memo[key])
            # Under renames, the key of a member's station may be any.
            for station in serving if key != "by station " else {old.station, *old.also} & serving.keys():
                its = serving[station]
                if (at := bisect_left(its, old.id, key=_ID)) < len(its) and its[at] is old:
                    serving[station] = [*its[:at], new, *its[at + 1 :]]
        else:
            del memo[key]
    return True


MEMBERS = Topic("member", Member, _mend)
_ID = attrgetter("id")
_NO_RENAMES: Mapping[str, str] = {}


def members(tables: Tables, zone: int) -> dict[str, Member]:
    """By id, the retired included."""
    return tables.shelf(MEMBERS, zone).documents


def member(tables: Tables, zone: int, member_id: str) -> Member | None:
    return tables.document(MEMBERS, zone, MEMBERS.subject(member_id))


def by_station(tables: Tables, zone: int, renamed: Mapping[str, str] = _NO_RENAMES) -> dict[str, list[Member]]:
    """The members who serve each station. `renamed` has today's key for each former one."""
    shelf = tables.shelf(MEMBERS, zone)
    if (key := f"by station {renamed or ''}") not in shelf.memo:
        serving: dict[str, list[Member]] = {}
        for one in sorted(shelf.documents.values(), key=_ID):
            for station in () if one.retired else {renamed.get(it, it) for it in (one.station, *one.also)}:
                serving.setdefault(station, []).append(one)
        shelf.memo[key] = serving
    found: dict[str, list[Member]] = shelf.memo[key]
    return found


def last_called(tables: Tables, zone: int, station: str, renamed: Mapping[str, str] = _NO_RENAMES) -> dict[str, int]:
    """When those who serve a station were last called."""
    memo = tables.shelf(MEMBERS, zone).memo
    if (key := f"ids {station} {renamed or ''}") not in memo:
        memo[key] = [one.id for one in by_station(tables, zone, renamed).get(station, ())]
    return tables.last_called(zone, memo[key])


class MemberSaved(Event):
    """Everything about a member but their availability, which has its own records."""

    kind = "member_saved"
    member: Member

    def apply(self, tables: Tables, record: Record) -> None:
        old = tables.document(MEMBERS, record.zone, record.subject)
        new = replace(self.member, availability=old.availability) if old else self.member
        tables.put(MEMBERS, record.zone, record.subject, new)

    def describe(self) -> str:
        return f"{self.member.id} of {self.member.station} {'retired' if self.member.retired else 'saved'}"


class AvailabilityEvent(Event):
    def apply(self, tables: Tables, record: Record) -> None:
        if old := tables.document(MEMBERS, record.zone, record.subject):
            new = replace(old, availability=self.change(old.availability, record.at))
            tables.put(MEMBERS, record.zone, record.subject, new)

    def change(self, availability: Availability, now: int) -> Availability:
        raise NotImplementedError


class PeriodSet(AvailabilityEvent):
    kind = "availability"
    period: Period

    def change(self, availability: Availability, now: int) -> Availability:
        return availability.with_period(self.period, now)

    def describe(self) -> str:
        if self.period.end is None and self.period.state == "available":
            return f"available from {spoken(self.period.start)}"
        until = "further notice" if self.period.end is None else spoken(self.period.end)
        return f"{self.period.state} from {spoken(self.period.start)} until {until}"


class PatternSet(AvailabilityEvent):
    kind = "pattern"
    weekly: tuple[Slot, ...]

    def change(self, availability: Availability, now: int) -> Availability:
        return availability.with_pattern(self.weekly)

    def describe(self) -> str:
        return "weekly pattern: " + ("; ".join(f"{slot.state} {slot.hours}" for slot in self.weekly) or "none")


class ShiftsSet(AvailabilityEvent):
    """Replaces the member's shifts that begin within a span. With no stations it replaces none, and brings absences."""

    kind = "shifts"
    start: int
    end: int
    shifts: tuple[Period, ...]
    # Only those served at these stations, where "" is the member's own. None is all.
    stations: tuple[str, ...] | None = None
    # The absences of an earlier file that no longer hold.
    withdrawn: tuple[Period, ...] = ()

    def change(self, availability: Availability, now: int) -> Availability:
        return availability.without(self.withdrawn).with_shifts(self.start, self.end, self.shifts, now, self.stations)

    def describe(self) -> str:
        what = "shifts" if self.stations != () else f"other periods, and {len(self.withdrawn)} withdrawn,"
        return f"{len(self.shifts)} {what} from {spoken(self.start)} to {spoken(self.end)}"
