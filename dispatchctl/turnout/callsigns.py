"""The Netherlands' numbering plan for fire vehicles and radios. A Belgian zone names its own freely."""

import re
from typing import NamedTuple

# The Netherlands' country code, and the network code that we assume for C2000: the plan gives only its length.
NETWORK = "2041000"

_DISCIPLINES = (
    *("C2000 and tests", "customs", "fire service", "uniformed police", "plain-clothes police", "military police"),
    *("ambulance service", "military", "several disciplines", "national affiliates"),
)
_REGIONS = (
    *("Groningen", "Friesland", "Drenthe", "IJsselland", "Twente", "Noord- en Oost Gelderland", "Gelderland-Midden"),
    *("Gelderland-Zuid", "Utrecht", "Noord-Holland Noord", "Zaanstreek-Waterland", "Kennemerland"),
    *("Amsterdam-Amstelland", "Gooi- en Vechtstreek", "Haaglanden", "Hollands Midden", "Rotterdam-Rijnmond"),
    *("Zuid-Holland Zuid", "Zeeland", "Midden- en West Brabant", "Brabant Noord", "Brabant Zuid-Oost"),
    *("Limburg-Noord/Midden", "Limburg-Zuid", "Flevoland"),
)
# Each with its nearest code in table 4 of the report.
_KINDS = (
    *(("personnel transport", 99), ("water rescue", 10), ("hazardous materials", 11), ("pump", 1), ("forest pump", 2)),
    *(("ladder or platform", 4), ("special firefighting", 99), ("technical rescue", 8), ("other", 99), ("command", 5)),
)
_FIRE = "2"
_GROUPS_FROM = 50


class CallSign(NamedTuple):
    issi: str
    network: str = NETWORK

    @property
    def itsi(self) -> str:
        return self.network + self.issi

    @property
    def callsign(self) -> str:
        """Only a fire vehicle has one."""
        vehicle = self.issi[0] == _FIRE and 0 < int(self.issi[1:3]) <= len(_REGIONS) and self.issi[3:5] != "00"
        return f"{self.issi[1:3]}-{self.issi[3:]}" if vehicle else ""

    @property
    def report_code(self) -> int:
        return _KINDS[int(self.issi[5])][1]

    def explain(self) -> dict[str, str]:
        group, region = divmod(int(self.issi[1:3]), _GROUPS_FROM)
        special = {0: "above the regions", _GROUPS_FROM - 1: "training institutes"}
        name = special.get(region) or (_REGIONS[region - 1] if region <= len(_REGIONS) else "not assigned")
        facts = {
            "callsign": self.callsign,
            "issi": self.issi,
            "itsi": self.itsi,
            "discipline": _DISCIPLINES[int(self.issi[0])],
            "range": "group" if group else "individual",
            "region": f"{region:02} {name}",
        }
        if self.callsign:
            facts |= {"station": self.issi[3:5], "kind": _KINDS[int(self.issi[5])][0], "number": self.issi[6]}
        return facts


def parse_callsign(text: str) -> CallSign:
    digits = re.sub(r"[\s.\N{EN DASH}-]", "", text)
    if not re.fullmatch(r"[0-9]{6}|[0-9]{7}|[0-9]{14}", digits):
        raise ValueError(f"'{text}' is no call sign; write 12-0123, its ISSI 2120123, or the 14 digits of its ITSI")
    if len(digits) == 14 and not digits.startswith(NETWORK[:3]):
        raise ValueError(f"'{text}' has country code {digits[:3]}; the Netherlands' ITSIs start with {NETWORK[:3]}")
    if len(digits) > 6:
        return CallSign(digits[-7:], digits[:-7] or NETWORK)
    sign = CallSign(_FIRE + digits)
    if not sign.callsign:
        raise ValueError(
            f"'{text}' is outside the plan; regions run from 01 to {len(_REGIONS)}, stations from 01 to 99"
        )
    return sign
