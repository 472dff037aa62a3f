"""When a member can be called: a weekly pattern, and periods that are exceptions to it."""

import re
from datetime import datetime
from typing import Literal

from msgspec import Struct

from dispatchctl.turnout.times import DAY, local, parse_weekdays, weekday_name

State = Literal["available", "unavailable", "shift"]

_MINUTES_A_DAY = 24 * 60


class Hours(Struct, frozen=True):
    """Hours of the week by the Brussels wall clock, so a clock change leaves no gap. They may run past midnight."""

    days: tuple[int, ...]
    start: int
    end: int

    def cover(self, moment: datetime) -> bool:
        minute = moment.hour * 60 + moment.minute
        if self.start < self.end:
            return moment.weekday() in self.days and self.start <= minute < self.end
        if minute >= self.start:
            return moment.weekday() in self.days
        return minute < self.end and (moment.weekday() - 1) % 7 in self.days

    def __str__(self) -> str:
        clock = "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (self.start, self.end))
        return f"{','.join(map(weekday_name, self.days))} {clock}"


def parse_hours(text: str) -> Hours:
    """`mon-fri 18:00-06:00`, or either half alone."""
    days, times = re.fullmatch(r"([^0-9]*)(.*)", text.strip(), re.S).groups()  # type: ignore[union-attr]
    found = re.fullmatch(r"(\d{1,2}):([0-5]\d)\s*-\s*(\d{1,2}):([0-5]\d)", times or "00:00-24:00")
    if found and text.strip():
        start, end = int(found[1]) * 60 + int(found[2]), int(found[3]) * 60 + int(found[4])
        if start < _MINUTES_A_DAY and end <= _MINUTES_A_DAY:
            return Hours(tuple(sorted(parse_weekdays(days.strip() or "mon-sun"))), start, end)
    raise ValueError(f"'{text}' is not hours of the week; write them like 'mon-fri 18:00-06:00' or 'sat,sun'")


class Slot(Struct, frozen=True):
    hours: Hours
    state: State


class Period(Struct, frozen=True, omit_defaults=True):
    state: State
    start: int
    end: int | None = None
    # Where a shift is served, when not at the member's own station.
    station: str = ""

    def covers(self, instant: int) -> bool:
        return self.start <= instant and (self.end is None or instant < self.end)


class Availability(Struct, frozen=True, omit_defaults=True):
    weekly: tuple[Slot, ...] = ()
    # Where periods overlap, the later one in this list holds.
    periods: tuple[Period, ...] = ()

    def at(self, instant: int) -> tuple[State, str]:
        """The state, and the station of a shift that is not served at home."""
        for period in reversed(self.periods):
            if period.covers(instant):
                return period.state, period.station
        if self.weekly:
            moment = local(instant)
            for slot in reversed(self.weekly):
                if slot.hours.cover(moment):
                    return slot.state, ""
            if any(slot.state == "available" for slot in self.weekly):
                return "unavailable", ""
        return "available", ""

    def on_shift(self, instant: int) -> bool:
        return bool(self.periods or self.weekly) and self.at(instant)[0] == "shift"

    def with_period(self, new: Period, now: int) -> "Availability":
        kept = [old for old in self._current(now) if old != new]
        if new.end is not None:
            return Availability(self.weekly, (*kept, new))
        kept = [old for old in kept if old.end is not None or old.start < new.start]
        # Being available again ends the absence that is running, and leaves shifts and planned absences standing.
        kept = [
            Period(old.state, old.start, new.start, old.station)
            if old.covers(new.start) and (old.end is None or old.state == "unavailable")
            else old
            for old in kept
        ]
        return Availability(self.weekly, (new, *kept) if new.state == "available" else (*kept, new))

    def with_pattern(self, weekly: tuple[Slot, ...]) -> "Availability":
        """A period without an end would hide the pattern for ever, so those go."""
        return Availability(weekly, tuple(period for period in self.periods if period.end is not None))

    def with_shifts(self, start: int, end: int, shifts: tuple[Period, ...], now: int) -> "Availability":
        """Replace the shifts that begin in a span. They go under every absence: the sick stay sick."""
        kept = [old for old in self._current(now) if old.state != "shift" or not start <= old.start < end]
        absences = [old for old in kept if old.state == "unavailable"]
        first = kept.index(absences[0]) if absences else len(kept)
        return Availability(self.weekly, (*kept[:first], *shifts, *kept[first:]))

    def _current(self, now: int) -> list[Period]:
        return [period for period in self.periods if period.end is None or period.end > now - DAY]
