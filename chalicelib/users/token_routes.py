"""The route that mints users' tokens."""

from chalicelib.accounts import tokens
from chalicelib.accounts.schemas import Token, TokenRequest
from chalicelib.core import clock
from chalicelib.core.error_codes import MODEL_ERRORS
from chalicelib.core.routing import Call, Routes
from chalicelib.providers import registry, table

_NO_SUCH_MODEL = ("unknown_model", "model_not_configured")

routes = Routes(
    "Users", "Each of your users can hold a token that sees and spends only what is their own."
)


@routes.route(
    "POST",
    "/api/v1/tokens",
    status=201,
    errors=[error for error in MODEL_ERRORS if error.code in _NO_SUCH_MODEL],
)
def create_token(call: Call, body: TokenRequest) -> Token:
    """Mint a short-lived token for one of your users

    Call this from your backend, and hand the token to the user's browser. Erasing the user voids
    it, and so does revoking the key that minted it.
    """
    for model in body.models or ():
        # One that only lacks its provider's key passes, so that nobody's sign-in depends on that.
        if model not in table.models():
            registry.find(model, "models", call.org)
    expires_at = clock.now() + body.ttl_seconds * clock.SECOND
    token = tokens.mint(call.caller, body.user_id, body.grant, expires_at)
    return Token(token=token, expires_at=expires_at)
