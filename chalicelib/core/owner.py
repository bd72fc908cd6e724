"""Whose a thing is. Every check of ownership, and every key that holds an owner, is made here."""

import hashlib
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

from chalicelib.core import ids
from chalicelib.core.schemas import Stored


class Role(StrEnum):
    ADMIN = "admin"
    USER = "user"
    WORKER = "worker"


class Grant(Stored):
    """What a user's token allows. A limit that is None is the settings' default."""

    models: tuple[str, ...] = ()
    allow_params: bool = False
    max_open_slots: int | None = None
    daily_image_quota: int | None = None
    daily_budget_usd: float | None = None

    def allows(self, model: str) -> bool:
        return not self.models or model in self.models


@dataclass(frozen=True)
class Owner:
    """An organization, or one of its users."""

    org: str
    user: str | None = None
    # Set when the user is the one who asks: in a request, or in a job that a request started.
    grant: Grant | None = field(default=None, compare=False)
    # How far its counters were sharded when a record was made, if the record says. Only `accounts`
    # reads this, to choose a shard without a read.
    shards: int | None = field(default=None, compare=False)

    @property
    def organization(self) -> "Owner":
        return Owner(self.org, shards=self.shards)

    def owns(self, thing: "Owned") -> bool:
        """An organization owns all that its users do."""
        other = thing.owner
        return other.org == self.org and self.user in (None, other.user)

    def may_use(self, thing: "Shareable") -> bool:
        return self.owns(thing) or (bool(thing.shared) and self.organization.owns(thing))

    def key(self, kind: str, *names: str) -> str:
        """The table key of a thing whose names need be unique only among this owner's.

        A user is in it as a digest, so that no key holds a name.
        """
        if self.user is None:
            return ids.key(kind, self.org, *names)
        digest = hashlib.sha256(self.user.encode(errors="surrogatepass")).hexdigest()[:32]
        return ids.key("user", self.org, digest, kind, *names)


class Owned(Protocol):
    @property
    def owner(self) -> Owner: ...


class Shareable(Owned, Protocol):
    @property
    def shared(self) -> bool | None: ...
