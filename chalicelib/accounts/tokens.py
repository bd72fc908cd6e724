"""Users' tokens, shaped `mtu_<claims>.<signature>`. None is stored."""

import base64
import hashlib
import hmac
import re

from pydantic import Field

from chalicelib.accounts import users
from chalicelib.accounts.keys import MAX_ORG_NAME
from chalicelib.accounts.records import ApiKey
from chalicelib.accounts.users import User, UserStatus
from chalicelib.core import clock
from chalicelib.core.errors import BadRequest, Unauthorized
from chalicelib.core.owner import Grant, Owner, Role
from chalicelib.core.routing import Caller
from chalicelib.core.schemas import Id, Stored
from chalicelib.core.table import Record

PREFIX = "mtu_"
# API Gateway takes 10,240 bytes for a request's line and all its headers, and a cookie holds 4,096.
MAX_CLAIMS = 3900
_TOKEN = re.compile(rf"{PREFIX}([\w-]{{1,{MAX_CLAIMS}}})\.([0-9a-f]{{64}})", re.ASCII)


class _Claims(Stored):
    """Anyone can write these, and they name records before their signature can be checked."""

    org: str = Field(min_length=1, max_length=MAX_ORG_NAME)
    user: Id
    expires_at: int
    # The key that minted it, if a key did. Revoking that key voids the token.
    key_id: Id | None = None
    grant: Grant = Grant()


def mint(minter: Caller, user_id: str, grant: Grant, expires_at: int) -> str:
    claims = _Claims(
        org=minter.org, user=user_id, expires_at=expires_at, key_id=minter.key_id, grant=grant
    )
    text = claims.model_dump_json(exclude_defaults=True).encode()
    body = base64.urlsafe_b64encode(text).decode().rstrip("=")
    if len(body) > MAX_CLAIMS:
        raise BadRequest.field("models", "would make the token too long for a header. Name fewer")
    return f"{PREFIX}{body}.{_signature(users.find_or_create(Owner(minter.org, user_id)), body)}"


def verify(token: str) -> Caller:
    wrong = Unauthorized("The token is wrong or has been voided.")
    if not (shaped := _TOKEN.fullmatch(token)):
        raise wrong
    body, signature = shaped.groups()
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
        signature, _signature(user, body)
    ):
        raise wrong
    if any(isinstance(key, ApiKey) and key.revoked_at is not None for key in found):
        raise wrong
    if claims.expires_at <= clock.now():
        raise Unauthorized("The token has expired.")
    return Caller(
        claims.org, claims.key_id or "", claims.expires_at, Role.USER, claims.user, claims.grant
    )


def _signature(user: User, body: str) -> str:
    return hmac.new(user.secret.encode(), body.encode(), hashlib.sha256).hexdigest()
