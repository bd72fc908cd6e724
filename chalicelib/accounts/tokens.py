"""Users' tokens, shaped `mtu_<claims>.<signature>`. None is stored."""

import base64
import hashlib
import hmac

from chalicelib.accounts import users
from chalicelib.accounts.records import ApiKey
from chalicelib.accounts.users import User, UserStatus
from chalicelib.core import clock
from chalicelib.core.errors import Unauthorized
from chalicelib.core.owner import Grant, Owner, Role
from chalicelib.core.routing import Caller
from chalicelib.core.schemas import Stored
from chalicelib.core.table import Record

PREFIX = "mtu_"


class _Claims(Stored):
    org: str
    user: str
    expires_at: int
    # The key that minted it, if a key did. Revoking that key voids the token.
    key_id: str | None = None
    grant: Grant = Grant()


def mint(minter: Caller, user_id: str, grant: Grant, expires_at: int) -> str:
    user = users.find_or_create(Owner(minter.org, user_id))
    key_id = minter.credential_id if minter.expires_at is None else None
    claims = _Claims(
        org=minter.org, user=user_id, expires_at=expires_at, key_id=key_id, grant=grant
    )
    text = claims.model_dump_json(exclude_defaults=True).encode()
    body = base64.urlsafe_b64encode(text).decode().rstrip("=")
    return f"{PREFIX}{body}.{_signature(user, body)}"


def verify(token: str) -> Caller:
    wrong = Unauthorized("The token is wrong or has been voided.")
    body, _, signature = token.removeprefix(PREFIX).partition(".")
    try:
        claims = _Claims.model_validate_json(base64.urlsafe_b64decode(body + "=="))
    except ValueError:
        raise wrong from None
    keys = [User.key_of(Owner(claims.org, claims.user))]
    keys += [ApiKey.key_of(claims.key_id)] if claims.key_id else []
    found = Record.read_many(keys)
    if len(found) != len(keys) or not isinstance(user := found[0], User):
        raise wrong
    if user.status != UserStatus.ACTIVE or not hmac.compare_digest(
        signature.encode(), _signature(user, body).encode()
    ):
        raise wrong
    if any(isinstance(key, ApiKey) and key.revoked_at for key in found):
        raise wrong
    if claims.expires_at <= clock.now():
        raise Unauthorized("The token has expired.")
    return Caller(
        claims.org, claims.key_id or "", claims.expires_at, Role.USER, claims.user, claims.grant
    )


def _signature(user: User, body: str) -> str:
    return hmac.new(user.secret.encode(), body.encode(), hashlib.sha256).hexdigest()
