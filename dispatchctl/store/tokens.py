"""The board's tokens. Only their hashes are stored."""

from typing import Literal

from dispatchctl.store.standing import Standing
from dispatchctl.store.tables import Topic

BoardRole = Literal["screen", "member", "dispatcher"]


class Token(Standing, kw_only=True):
    kind = "token"
    digest: str
    role: BoardRole
    # A station, a member's id or a dispatcher's name.
    holder: str
    issued_at: int
    revoked_at: int | None = None

    @property
    def id(self) -> str:
        return self.digest[:8]

    def describe(self) -> str:
        return f"board token {self.id} for {self.role} {self.holder} {'revoked' if self.revoked_at else 'issued'}"


TOKENS = Token.topic = Topic("token", Token)
