"""Your users: their tokens, what they have used, and erasing them."""

from typing import TypedDict, Unpack

from multitake.generated import requests
from multitake.generated.answers import Token, User
from multitake.transport import Transport, segment
from multitake.wire import request_body


class TokenLimits(TypedDict, total=False):
    """One that is left out is the server's default."""

    max_open_slots: int
    daily_image_quota: int
    daily_budget_usd: float


class TokensApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def create(
        self,
        user_id: str,
        *,
        limits: TokenLimits | None = None,
        **fields: Unpack[requests.TokenFields],
    ) -> Token:
        """A short-lived credential that sees and spends only what is this user's."""
        body = request_body(requests.TokenFields, fields, user_id=user_id, limits=limits)
        return Token.from_wire(self._transport.post("/api/v1/tokens", body, repeatable=True))


class UsersApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def get(self, user_id: str) -> User:
        return User.from_wire(self._transport.get(_path(user_id)))

    def erase(self, user_id: str) -> None:
        """Void the user's tokens, and start to remove all that they made.

        It has finished when `get` answers 404.
        """
        self._transport.delete(_path(user_id))


def _path(user_id: str) -> str:
    return f"/api/v1/users/{segment(user_id)}"
