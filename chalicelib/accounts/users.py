"""An organization's users. One exists from its first token or request until it is erased."""

import secrets
from enum import StrEnum
from typing import Any

from pynamodb.attributes import UnicodeAttribute

from chalicelib.core import clock
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.errors import Conflict, Unauthorized
from chalicelib.core.owner import Owner
from chalicelib.core.table import Key, OwnedRecord
from chalicelib.core.writes import Write


class UserStatus(StrEnum):
    ACTIVE = "active"
    ERASING = "erasing"


class User(OwnedRecord, discriminator="user"):
    status = UnicodeAttribute()
    # Signs the user's tokens, which are therefore void once it is gone.
    secret = UnicodeAttribute(null=True)
    created_at = IntegerAttribute()

    @staticmethod
    def key_of(owner: Owner) -> Key:
        return owner.key("account"), "user"


def find_or_create(owner: Owner) -> User:
    user = User.read(User.key_of(owner))
    if user is None:
        new = User.at(
            User.key_of(owner),
            owner,
            status=UserStatus.ACTIVE,
            secret=secrets.token_hex(32),
            created_at=clock.now(),
        )
        user = new.create().apply().record
    if user is None or user.status != UserStatus.ACTIVE:
        raise Conflict("This user is being erased. Try again later.", code="user_erasing")
    return user


def still_active(owner: Owner) -> list[Write[Any]]:
    """Commit this with whatever a user creates, so that nothing is made once an erasure begins."""
    if owner.user is None:
        return []
    user = User.at(User.key_of(owner))
    return [user.check(User.status == UserStatus.ACTIVE, refusal=lambda _: erased())]


def erased() -> Unauthorized:
    return Unauthorized("This user has been erased.")
