"""Who is calling."""

import re
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

from chalicelib.accounts import keys, tokens, users
from chalicelib.accounts.records import ApiKey
from chalicelib.core.errors import BadRequest, Forbidden, Unauthorized
from chalicelib.core.owner import Grant, Role
from chalicelib.core.routing import USER_HEADER, Caller, Credentials
from chalicelib.core.settings import PREFIX, Settings, settings
from chalicelib.core.writes import Write

_PERCENT_ENCODED = re.compile(r"(?:[ -$&-~]|%[0-9A-Fa-f]{2})+")


def authenticate(sent: Credentials) -> Caller:
    caller = _bearer(sent.authorization)
    if sent.user is None:
        return caller
    user_id = _decoded(sent.user)
    if caller.user == user_id:
        return caller
    if caller.role != Role.ADMIN:
        raise Forbidden.field(USER_HEADER, "only an admin may act as a user")
    acting = replace(caller, role=Role.USER, user=user_id, grant=Grant())
    # Looking at what a user has must not make one, or bring an erased one's name back.
    if not sent.only_reads:
        users.find_or_create(acting.owner)
    return acting


def still_good(caller: Caller) -> list[Write[Any]]:
    """Checks that make a transaction fail once the caller's key has been revoked."""
    if caller.key_id is None:
        return []
    return [ApiKey.at(ApiKey.key_of(caller.key_id)).check(ApiKey.revoked_at.does_not_exist())]


def warnings_about(chosen: Settings) -> list[str]:
    if not chosen.oidc_issuer or chosen.oidc_role:
        return []
    return [
        f"Warning: everyone who signs in at {chosen.oidc_issuer} is an admin, who can see and "
        f"delete all that their organization has. Set {PREFIX}OIDC_ROLE to user so that each sees "
        "only their own, or to admin if this is what you want."
    ]


def _bearer(header: str | None) -> Caller:
    scheme, _, rest = (header or "").strip().partition(" ")
    credential = rest.strip()
    if scheme.lower() != "bearer" or not credential:
        raise Unauthorized("Send a credential as `Authorization: Bearer <credential>`.")
    if credential.startswith(tokens.PREFIX):
        return tokens.verify(credential)
    if settings().oidc_issuer and credential.count(".") == 2:
        # Imported here because its cryptography is slow to load, and API keys do not need it.
        from chalicelib.accounts import oidc

        return oidc.verify(credential)
    key = keys.find(credential)
    if key is None:
        raise Unauthorized("The API key is wrong or has been revoked.")
    return Caller(key.org, key.id, role=Role(key.role))


def _decoded(header: str) -> str:
    try:
        user_id = unquote(header, errors="strict") if _PERCENT_ENCODED.fullmatch(header) else ""
    except UnicodeDecodeError:
        user_id = ""
    if not users.is_id(user_id):
        raise BadRequest.field(USER_HEADER, f"must be percent-encoded UTF-8 for {users.ID_RULE}")
    return user_id
