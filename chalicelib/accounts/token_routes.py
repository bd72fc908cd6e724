"""The route that mints users' tokens."""

from chalicelib.accounts import tokens
from chalicelib.accounts.schemas import Token, TokenRequest
from chalicelib.core import clock
from chalicelib.core.routing import Call, Routes

routes = Routes(
    "Users", "Each of your users can hold a token that sees and spends only what is their own."
)


@routes.route("POST", "/api/v1/tokens", status=201)
def create_token(call: Call, body: TokenRequest) -> Token:
    """Mint a short-lived token for one of your users

    Call this from your backend, and hand the token to the user's browser. Erasing the user voids
    it, and so does revoking the key that minted it.
    """
    expires_at = clock.now() + body.ttl_seconds * clock.SECOND
    token = tokens.mint(call.caller, body.user_id, body.grant, expires_at)
    return Token(token=token, expires_at=expires_at)
