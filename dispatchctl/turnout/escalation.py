"""What to try next for a vehicle that is short of crew or has not left."""

from typing import Literal

from dispatchctl.turnout.incident import Unit

Step = Literal["members", "general", "cover", "officer"]
STEPS: tuple[Step, ...] = ("members", "general", "cover", "officer")


def trouble(unit: Unit, *, must_leave: bool) -> str:
    """Why a unit needs escalating now that its timer has run out, or nothing."""
    if unit.left or unit.freed:
        return ""
    if unit.empty_seats:
        return f"{unit.key} lacks {', '.join(unit.empty_seats)}"
    return f"{unit.key} has not left in time" if must_leave else ""


def steps_left(unit: Unit) -> list[Step]:
    return [step for step in STEPS if step not in unit.steps]
