"""From what is asked of stations to vehicles with crews, and why not others."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from itertools import cycle, islice

from msgspec import Struct
from msgspec.structs import replace

from dispatchctl.turnout.contact import AddressKind
from dispatchctl.turnout.incident import Order, Seat, Unit, vehicle_key
from dispatchctl.turnout.matching import assign
from dispatchctl.turnout.members import Member
from dispatchctl.turnout.plans import KEY_SEATS, STAND_INS
from dispatchctl.turnout.times import local

# A member behind what decides their turn: on the way already, on shift, called longest ago, and the id.
_Turn = tuple[bool, bool, int, str, Member]


class Means(Struct, kw_only=True):
    """What a zone has at one instant."""

    now: int
    # By station, each vehicle's kind.
    fleet: Mapping[str, Mapping[str, str]]
    seats: Mapping[str, Sequence[str]]
    cover: Mapping[str, Sequence[str]]
    # By station, the members who serve it.
    roster: Mapping[str, Sequence[Member]]
    # For a station, when each of its members was last called.
    last_called: Callable[[str], Mapping[str, int]]
    reachable: frozenset[AddressKind]
    inactive: frozenset[str] = frozenset()
    out_of_service: frozenset[str] = frozenset()
    # The incident that each is on.
    busy_vehicles: dict[str, str] = {}
    busy_members: dict[str, str] = {}
    # Members who are not to be asked, with the reason.
    excused: dict[str, str] = {}
    # Members who are already on their way, and so go before all others.
    called: frozenset[str] = frozenset()

    def book(self, units: Iterable[Unit], incident: str = "this incident") -> None:
        for unit in units:
            self.busy_vehicles[unit.key] = incident
            self.busy_members.update(dict.fromkeys(unit.members, incident))

    def vehicles_for(self, station: str, kind: str) -> list[str]:
        owned = [name for name, its_kind in self.fleet[station].items() if its_kind == kind]
        return owned or (self.vehicles_for(station, STAND_INS[kind]) if kind in STAND_INS else [])

    def is_free(self, station: str, vehicle: str) -> bool:
        key = vehicle_key(station, vehicle)
        return station not in self.inactive and key not in self.out_of_service and key not in self.busy_vehicles

    def objection(self, member: Member, station: str) -> str:
        """Why a member cannot turn out from a station, or nothing."""
        if member.id in self.excused:
            return self.excused[member.id]
        if member.id in self.busy_members:
            return f"on {self.busy_members[member.id]}"
        if member.id in self.called:
            return ""
        state, elsewhere = member.availability.at(self.now)
        if state == "unavailable":
            return "unavailable"
        if state == "shift" and (elsewhere or member.station) != station:
            return f"on shift at {elsewhere or member.station}"
        if not any(map(member.contact.address, self.reachable)):
            return "has no address that a gateway on the route can reach"
        return ""


class Turnout(Struct):
    units: list[Unit] = []
    # (station, kind) for which no vehicle was found, there or at its cover.
    missing: list[tuple[str, str]] = []
    reasons: list[str] = []


def _candidates(means: Means, station: str, skills: set[str], enough: int) -> dict[str, list[_Turn]]:
    """For each skill, the first `enough` members whose turn it is at a station."""
    now, called, last_called = means.now, means.called, means.last_called(station)
    turns = [
        (one.id not in called, not one.availability.on_shift(now), last_called.get(one.id, 0), one.id, one)
        for one in means.roster[station]
    ]
    turns.sort()
    day = local(now).date()
    found: dict[str, list[_Turn]] = {skill: [] for skill in skills}
    for turn in turns:
        member = turn[-1]
        if (wanted := skills.intersection(member.qualifications)) and not means.objection(member, station):
            for skill in wanted:
                if member.holds(skill, day):
                    found[skill].append(turn)
                    if len(found[skill]) == enough:
                        skills = skills - {skill}
            if not skills:
                break
    return found


def fill(means: Means, vacancies: Sequence[tuple[str, Seat]]) -> None:
    """Seat members in (station, seat) pairs, as many as can be, earlier pairs first, and book them."""
    skills: dict[str, set[str]] = {}
    for station, seat in vacancies:
        skills.setdefault(station, set()).add(seat.qualification)
    # With as many candidates as there are seats, one is always left over, so nobody further down can matter.
    found = {station: _candidates(means, station, skills[station], len(vacancies)) for station in skills}
    fits = [found[station][seat.qualification] for station, seat in vacancies]
    ranked = sorted({turn[3]: turn for turns in fits for turn in turns}.values())
    rank_of = {turn[3]: rank for rank, turn in enumerate(ranked)}
    for index, rank in assign([[rank_of[turn[3]] for turn in turns] for turns in fits]).items():
        member = ranked[rank][-1]
        seat_member(vacancies[index][1], member)
        means.busy_members[member.id] = "this incident"


def seat_member(seat: Seat, member: Member) -> None:
    seat.member, seat.rank, seat.status = member.id, member.rank, member.status


def man(means: Means, units: Sequence[Unit]) -> None:
    """Fill the units' empty seats: leaders and drivers before the others, the first vehicle before the second."""
    vacancies = [(unit.station, seat) for unit in units for seat in unit.seats if not seat.member]
    fill(means, sorted(vacancies, key=lambda vacancy: vacancy[1].qualification not in KEY_SEATS))


def reman(means: Means, unit: Unit) -> list[Seat]:
    """The unit's seats with its vacancies filled: by its spares, by others, or by moving its crew round."""

    def attempt(crew_may_move: bool) -> list[Seat]:
        fixed = [seat if not crew_may_move else Seat(seat.qualification) for seat in unit.seats if not seat.spare]
        trial = replace(unit, seats=[copy(seat) for seat in fixed])
        loose = frozenset(unit.members) - set(trial.members)
        busy = {member: on for member, on in means.busy_members.items() if member not in loose}
        man(replace(means, busy_members=busy, called=means.called | loose), [trial])
        for seat in trial.seats:
            seat.answer_by = next((old.answer_by for old in unit.seats if old.member == seat.member), None)
        return trial.seats + [seat for seat in unit.seats if seat.spare and seat.member not in trial.members]

    def crew(seats: list[Seat]) -> set[str]:
        return {seat.member for seat in seats if seat.member and not seat.spare}

    seats = attempt(crew_may_move=False)
    if not all(seat.member for seat in seats):
        moved = attempt(crew_may_move=True)
        if len(crew(moved)) > len(crew(seats)) and crew(unit.seats) <= crew(moved):
            seats = moved
    means.book([replace(unit, seats=seats)])
    return seats


def spares_for(means: Means, unit: Unit, count: int) -> list[Seat]:
    """Up to `count` more members, who between them can stand in for each seat in turn."""
    needed = [seat.qualification for seat in unit.seats if not seat.spare]
    spares = [Seat(qualification, spare=True) for qualification in islice(cycle(needed), count)]
    fill(means, [(unit.station, seat) for seat in spares])
    return [seat for seat in spares if seat.member]


def empty_unit(means: Means, station: str, vehicle: str, kind: str, named: str) -> Unit:
    seats = [Seat(qualification) for qualification in means.seats.get(kind, ())]
    return Unit(station=station, vehicle=vehicle, kind=kind, named=named, seats=seats)


def _take_vehicle(means: Means, station: str, kind: str, named: str, wanted: str = "") -> Unit | None:
    for vehicle in filter(None, [wanted, *means.vehicles_for(station, kind)]):
        if means.is_free(station, vehicle):
            unit = empty_unit(means, station, vehicle, kind, named)
            means.book([unit])
            return unit
    return None


def _give_back(means: Means, unit: Unit) -> None:
    del means.busy_vehicles[unit.key]
    for member in unit.members:
        del means.busy_members[member]


def find_cover(means: Means, named: str, kind: str, *, complete: bool) -> Unit | None:
    """The first cover station's vehicle that has a whole crew; unless `complete`, else the one that comes closest."""
    best: Unit | None = None
    for station in means.cover[named]:
        if unit := _take_vehicle(means, station, kind, named):
            man(means, [unit])
            if not unit.empty_seats:
                return unit
            _give_back(means, unit)
            if not complete and (best is None or len(unit.members) > len(best.members)):
                best = unit
    if best:
        means.book([best])
    return best


def staff(means: Means, orders: Sequence[Order]) -> Turnout:
    """Staff the stations that were named. Cover is added only for a vehicle that is lacking or cannot leave."""
    turnout = Turnout()
    lacking: list[tuple[Order, str]] = []
    for order in orders:
        for kind in order.kinds:
            if unit := _take_vehicle(means, order.station, kind, order.station, order.vehicle):
                unit.extra, unit.demand = order.extra, order.demand
                turnout.units.append(unit)
                if order.vehicle not in ("", unit.vehicle):
                    turnout.reasons.append(f"{order.vehicle} is not free, so {unit.key} goes instead")
            else:
                lacking.append((order, kind))
    man(means, turnout.units)

    # A station without a roster has its general call; that nobody is listed does not mean that nobody comes.
    for short in [unit for unit in turnout.units if unit.empty_seats and unit.grounded and means.roster[unit.station]]:
        if cover := find_cover(means, short.named, short.kind, complete=True):
            cover.extra, cover.steps = True, ["cover"]
            short.steps.append("cover")
            turnout.units.append(cover)
            turnout.reasons.append(f"{short.key} cannot leave with the members available, so {cover.key} covers")
    for order, kind in lacking:
        cause = "is inactive" if order.station in means.inactive else f"has no free {kind}"
        if cover := find_cover(means, order.station, kind, complete=False):
            cover.extra, cover.demand = order.extra, order.demand
            turnout.units.append(cover)
            turnout.reasons.append(f"{order.station} {cause}, so {cover.key} covers")
        else:
            turnout.missing.append((order.station, kind))
            turnout.reasons.append(f"{order.station} {cause}, and no cover station has a free {kind}")
    return turnout


def is_occupied(means: Means, order: Order) -> bool:
    """Whether other incidents are what keeps a station from an order: it could do better if they were over."""

    def strength(busy_vehicles: dict[str, str], busy_members: dict[str, str]) -> tuple[int, int]:
        trial = replace(means, busy_vehicles=busy_vehicles, busy_members=busy_members)
        units = [unit for kind in order.kinds if (unit := _take_vehicle(trial, order.station, kind, order.station))]
        man(trial, units)
        return len(units), sum(len(unit.members) for unit in units)

    return strength(dict(means.busy_vehicles), dict(means.busy_members)) < strength({}, {})


def passed_over(means: Means, units: Sequence[Unit], stations: Iterable[str]) -> Iterator[tuple[str, str, str]]:
    """(station, member, reason) for everyone at these stations who was not chosen."""
    day = local(means.now).date()
    chosen = {member for unit in units for member in unit.members}
    for station in stations:
        wanted = {seat.qualification for unit in units if unit.station == station for seat in unit.seats}
        for member in means.roster[station]:
            if member.id in chosen:
                continue
            if objection := means.objection(member, station):
                reason = objection
            elif not wanted:
                reason = "no vehicle goes from this station"
            elif any(member.holds(skill, day) for skill in wanted):
                reason = "not needed: others are on shift or were called longer ago"
            elif expired := sorted(wanted & member.qualifications.keys()):
                reason = f"qualification expired: {', '.join(expired)}"
            else:
                reason = f"not qualified as {', '.join(sorted(wanted))}"
            yield station, member.id, reason
