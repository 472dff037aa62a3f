"""Settings of each type of gateway."""

from typing import Annotated

from dispatchctl.config.kinds import Duration, Settings, whole_number
from dispatchctl.turnout.contact import AddressKind


class GatewaySettings(Settings, frozen=True, kw_only=True, tag_field="type"):
    """What every gateway has. Each subclass is one `type:`, named by its tag, and may declare other defaults."""

    timeout: Annotated[Duration, "How long it may take to accept a page before the next gateway gets it."] = 5
    address: Annotated[AddressKind, "Which of a recipient's addresses it sends to."] = "ric"
    max_length: Annotated[int, whole_number(40, 4000), "Longer text is cut; type, address and vehicle survive."] = 128
    ascii: Annotated[bool, "Transliterate text to 7-bit ASCII."] = True
    links: Annotated[bool, "End a member's page with the link to their page on the board."] = False
