"""Members' answers, and finding others for those who do not come."""

from copy import copy
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from dispatchctl.dispatch.alarming import await_answers, record_turnout
from dispatchctl.dispatch.calling import Call
from dispatchctl.dispatch.desk import Desk
from dispatchctl.dispatch.lookup import zone_of
from dispatchctl.dispatch.means import means_for
from dispatchctl.store.unit_events import Answered, Escalated, Seated
from dispatchctl.turnout.incident import Incident, Seat, Unit
from dispatchctl.turnout.members import Member
from dispatchctl.turnout.staffing import Turnout, find_cover, reman, seat_member
from dispatchctl.turnout.times import local, spoken


class Reply(Struct, frozen=True):
    """What an answer came to. `answer_` and the result name the phrase that a member gets back."""

    result: Literal["yes", "no", "repeated", "late", "closed", "unasked"]
    explanation: str

    @property
    def taken(self) -> bool:
        return self.result in ("yes", "no", "repeated")


def reseat(
    call: Call,
    unit: Unit,
    seats: list[Seat],
    reason: str,
    *,
    text: str = "",
    passed: tuple[str, ...] = (),
    refill: bool = True,
) -> list[str]:
    """Give a unit these seats, with the empty ones filled where that can be done. Returns who is new."""
    if refill and unit.station in call.zone.stations:
        means = means_for(call.desk, call.incident, [unit.station])
        means.excused.update(dict.fromkeys(passed, reason))
        seats = reman(means, replace(unit, seats=seats))
    new = [seat for seat in seats if seat.member and seat.member not in unit.members]
    await_answers(call, new)
    called = [seat.member for seat in new]
    seated = Seated(unit=unit.key, seats=seats, reason=reason, text=text, called=called, passed=list(passed))
    call.desk.note(call.incident, seated)
    return called


def send_cover(call: Call, unit: Unit, why: str) -> bool:
    """Send a whole crew from a cover station beside a unit that falls short."""
    if unit.named not in call.zone.stations:
        return False
    means = means_for(call.desk, call.incident, [unit.named])
    cover = find_cover(means, unit.named, unit.kind, complete=True)
    if cover:
        cover.extra, cover.steps = True, ["cover"]
        record_turnout(call, means, Turnout([cover], reasons=[f"{why}, so {cover.key} covers"]))
        call.tell_officer("covered", cover.key)
    return cover is not None


def vacate(call: Call, unit: Unit, members: tuple[str, ...], reason: str) -> list[str]:
    """Replace members who will not come. Returns who goes instead."""
    kept = [seat for seat in unit.seats if not (seat.spare and seat.member in members)]
    seats = [Seat(seat.qualification) if seat.member in members else seat for seat in kept]
    vacancies = len(unit.empty_seats)
    called = reseat(call, unit, seats, reason, passed=members, refill=not unit.left)
    if len(unit.empty_seats) > vacancies and not unit.left:
        call.report_shortage(unit)
        why = f"{unit.key} cannot leave"
        if unit.grounded and "cover" not in unit.steps and send_cover(call, unit, why):
            call.desk.note(
                call.incident, Escalated(unit=unit.key, steps=["cover"], next_at=unit.escalate_at, reason=why)
            )
    return called


def answer(desk: Desk, incident: Incident, member: Member, coming: bool, minutes: int | None = None) -> Reply:
    zone_of(desk.config, incident)
    number, who, word = incident.number, member.id, "yes" if coming else "no"
    if incident.state != "open":
        return Reply(
            "closed", f"{number} was {incident.state} at {spoken(incident.closed_at or 0)}; {who} need not come"
        )
    seated, earlier = incident.seat_of(who), incident.answers.get(who)
    if earlier and earlier.coming == coming and minutes in (None, earlier.minutes) and bool(seated) == coming:
        return Reply("repeated", f"{who} had already answered {word} at {spoken(earlier.at)}; nothing changes")
    call = Call(desk, incident)
    if not seated and coming:
        seated = _volunteer(call, member)
    if not seated and who not in incident.passed and not _general_call_heard(incident, member):
        finished = any(who in unit.members for unit in incident.units)
        why = "has been stood down from" if finished else "was not paged for"
        return Reply(
            "late" if finished else "unasked", f"{who} {why} {number}; see `dispatchctl incident show {number}`"
        )

    desk.note(incident, Answered(member=who, coming=coming, minutes=minutes if coming else None))
    if not seated:
        if coming:
            return Reply("late", f"{who} answers too late: no seat on {number} is free for them, so they need not come")
        return Reply("no", f"{who} is not coming, and had no seat on {number}")
    unit, seat = seated
    if coming:
        return Reply("yes", f"{who} is coming, as {'spare' if seat.spare else seat.qualification} on {unit.key}")
    called = vacate(call, unit, (who,), f"{who} is not coming")
    call.send()
    if called:
        return Reply("no", f"{who} is not coming; {', '.join(called)} is paged instead")
    short = unit.empty_seats and not unit.left
    return Reply("no", f"{who} is not coming; " + ("nobody can replace them" if short else "nobody else is needed"))


def _general_call_heard(incident: Incident, member: Member) -> bool:
    return any("general" in it.steps and it.station in (member.station, *member.also) for it in incident.live_units)


def _volunteer(call: Call, member: Member) -> tuple[Unit, Seat] | None:
    """Seat someone who comes on the general call, or after all, if a seat that they can take is still empty."""
    desk, incident = call.desk, call.incident
    if member.retired or member.id in means_for(desk, incident, ()).busy_members:
        return None
    day = local(desk.now).date()
    for unit in incident.live_units:
        seats = [copy(seat) for seat in unit.seats]
        seat = next((it for it in seats if not it.member and member.holds(it.qualification, day)), None)
        if seat and not unit.left and unit.station in (member.station, *member.also):
            seat_member(seat, member)
            reseat(call, unit, seats, f"{member.id} comes of their own accord", refill=False)
            return incident.seat_of(member.id)
    return None
