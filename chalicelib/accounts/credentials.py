"""Who is calling."""

from typing import Any

from chalicelib.accounts import keys, tokens
from chalicelib.accounts.records import ApiKey
from chalicelib.core.errors import Unauthorized
from chalicelib.core.routing import Caller
from chalicelib.core.settings import settings
from chalicelib.core.writes import Write


def authenticate(header: str | None) -> Caller:
    scheme, _, credential = (header or "").strip().partition(" ")
    if scheme.lower() != "bearer" or not credential.strip():
        raise Unauthorized("Send a credential as `Authorization: Bearer <credential>`.")
    if credential.strip().startswith(tokens.PREFIX):
        return tokens.verify(credential.strip())
    if settings().oidc_issuer and credential.count(".") == 2:
        # Imported here because its cryptography is slow to load, and API keys do not need it.
        from chalicelib.accounts import oidc

        return oidc.verify(credential.strip())
    key = keys.find(credential.strip())
    if key is None:
        raise Unauthorized("The API key is wrong or has been revoked.")
    return Caller(key.org, key.id)


def still_good(caller: Caller) -> list[Write[Any]]:
    """Checks that make a transaction fail once the caller's credential has been revoked."""
    if caller.expires_at is not None:
        return []  # A token cannot be revoked here. It expires.
    key = ApiKey.at(ApiKey.key_of(caller.credential_id))
    return [key.check(ApiKey.revoked_at.does_not_exist())]
