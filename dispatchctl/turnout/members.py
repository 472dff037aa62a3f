"""The people who can be called."""

from datetime import date
from typing import Literal

from msgspec import Struct

from dispatchctl.turnout.availability import Availability
from dispatchctl.turnout.contact import Contact

Status = Literal["volunteer", "professional"]


class Member(Struct, frozen=True, kw_only=True, omit_defaults=True):
    id: str
    name: str
    station: str
    also: tuple[str, ...] = ()
    rank: str = ""
    status: Status = "volunteer"
    contact: Contact = Contact()
    # Each qualification, with the last day on which it holds.
    qualifications: dict[str, date | None] = {}
    retired: bool = False
    availability: Availability = Availability()

    def holds(self, qualification: str, day: date) -> bool:
        return qualification in self.qualifications and day <= (self.qualifications[qualification] or day)
