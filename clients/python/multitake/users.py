"""Your users: their tokens, what they have used, and erasing them."""

from typing import Unpack

from multitake.generated import requests
from multitake.generated.answers import Token
from multitake.transport import Transport
from multitake.wire import request_body


class TokensApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def create(self, user_id: str, **fields: Unpack[requests.TokenFields]) -> Token:
        """A short-lived credential that sees and spends only what is this user's."""
        body = request_body(requests.TokenFields, fields, user_id=user_id)
        return Token.from_wire(self._transport.post("/api/v1/tokens", body, repeatable=True))
