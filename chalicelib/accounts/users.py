"""An organization's users. One exists from its first token or request until it is erased."""

import secrets
from enum import StrEnum
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pynamodb.attributes import UnicodeAttribute

from chalicelib.core import clock
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.errors import Conflict, Unauthorized
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.schemas import UserId
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.table import Key, OwnedRecord
from chalicelib.core.writes import Write

ERASURE_STEP = "erase_user"
ID_RULE = "1 to 200 printable characters, with no space at either end, and not only dots"
# Longer than a JWT should last.
TOMBSTONE_LIFETIME = 90 * clock.DAY


class UserStatus(StrEnum):
    ACTIVE = "active"
    ERASING = "erasing"
    # A tombstone. It has no name, and is there to refuse the JWTs that were issued before it.
    ERASED = "erased"


class User(OwnedRecord, discriminator="user"):
    status = UnicodeAttribute()
    # Signs the user's tokens, which are therefore void once it is gone.
    secret = UnicodeAttribute(null=True)
    created_at = IntegerAttribute()
    # When the last erasure of this id ended. A fresh user takes it over from the tombstone.
    erased_at = IntegerAttribute(null=True)

    @staticmethod
    def key_of(owner: Owner) -> Key:
        return owner.key("account"), "user"

    def message(self) -> Message | None:
        erasing = self.status == UserStatus.ERASING
        return Message(ERASURE_STEP, self.sk, self.owner) if erasing else None


def is_id(text: str) -> bool:
    try:
        _ids().validate_python(text)
    except ValidationError:
        return False
    return True


def find(owner: Owner) -> User | None:
    """None if the user is unknown or has been erased."""
    return _unless_erased(User.read(User.key_of(owner)))


def find_or_create(owner: Owner, *, issued_at: int | None = None) -> User:
    """The active user. `issued_at` is a JWT's, which an erasure since then has voided."""
    user = User.read(User.key_of(owner))
    if user is None or (user.status == UserStatus.ERASED and not _voids(user, issued_at)):
        fresh = User.at(
            User.key_of(owner),
            owner,
            status=UserStatus.ACTIVE,
            secret=secrets.token_hex(32),
            created_at=clock.now(),
            erased_at=user.erased_at if user else None,
        )
        vacant = User.pk.does_not_exist()
        user = (
            fresh.put(vacant | (User.revision == user.revision) if user else vacant).apply().record
        )
    if user is not None and _voids(user, issued_at):
        raise erased()
    if user is None or user.status != UserStatus.ACTIVE:
        raise Conflict("This user is being erased. Try again later.", code="user_erasing")
    return user


def begin_erasure(owner: Owner) -> User | None:
    """Void the user's tokens, and make the erasure due. None if there is no such user."""
    user = User.at(User.key_of(owner))
    erasing = user.setting(
        status=UserStatus.ERASING, secret=None, **user.due(clock.now() + PATIENCE)
    )
    return _unless_erased(user.change(erasing, User.status == UserStatus.ACTIVE).apply().record)


def finish_erasure(user: User) -> None:
    """Leave a tombstone. A late repeat spares a fresh user of the same id."""
    now = clock.now()
    tombstone = User.at(
        user.key,
        user.owner.organization,
        status=UserStatus.ERASED,
        created_at=now,
        erased_at=now,
        ttl=(now + TOMBSTONE_LIFETIME) // clock.SECOND,
    )
    tombstone.put((User.status == UserStatus.ERASING) & (User.revision == user.revision)).apply()


def still_active(owner: Owner) -> list[Write[Any]]:
    """Commit this with whatever a user creates, so that nothing is made once an erasure begins."""
    if owner.user is None:
        return []
    user = User.at(User.key_of(owner))
    return [user.check(User.status == UserStatus.ACTIVE, refusal=lambda _: erased())]


def erased() -> Unauthorized:
    return Unauthorized("This user has been erased.")


@cache
def _ids() -> TypeAdapter[str]:
    return TypeAdapter(UserId)


def _unless_erased(user: User | None) -> User | None:
    return None if user is None or user.status == UserStatus.ERASED else user


def _voids(user: User, issued_at: int | None) -> bool:
    if issued_at is None:
        return False
    return user.status == UserStatus.ERASING or issued_at <= (user.erased_at or -1)
