"""Settings of the board."""

from typing import Annotated

from dispatchctl.config.kinds import Address, Endpoint, Settings


class Board(Settings, frozen=True, kw_only=True):
    listen: Annotated[Address, "Where the board listens."] = Endpoint("127.0.0.1", 7180)
