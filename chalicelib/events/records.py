"""Logged events, tickets, connections and subscriptions in the table."""

import hashlib
from typing import Any, Self

from pynamodb.attributes import BooleanAttribute, UnicodeAttribute, UnicodeSetAttribute

from chalicelib.accounts import list_shards
from chalicelib.core import ids
from chalicelib.core.attributes import IntegerAttribute, ModelAttribute, PackedAttribute
from chalicelib.core.owner import Grant, Owner, Role
from chalicelib.core.queues import Message
from chalicelib.core.routing import Caller
from chalicelib.core.table import Key, OwnedRecord, Record
from chalicelib.events import topics

EVENT_STEP = "event"


class LoggedEvent(Record, discriminator="event"):
    """One event. Its sort key is its cursor."""

    frame = PackedAttribute()
    # On an event that is due until it has been pushed.
    org = UnicodeAttribute(null=True)
    user = UnicodeAttribute(null=True)
    # The number of its shard, unless that is 0.
    part = IntegerAttribute(null=True)

    @staticmethod
    def partition(owner: Owner, topic: str, part: int = 0) -> str:
        return list_shards.numbered(topics.namespace(owner, topic).key("log", topic), part)

    @property
    def log_name(self) -> dict[str, str]:
        """With its organization and its cursor, this finds it."""
        return {"topic": self.frame["topic"]} | ({"part": str(self.part)} if self.part else {})

    def message(self) -> Message:
        return Message(EVENT_STEP, self.sk, Owner(self.org, self.user), self.log_name)


class _CallersRecord(OwnedRecord):
    credential_id = UnicodeAttribute()
    role = UnicodeAttribute(default=Role.ADMIN.value)
    grant = ModelAttribute(Grant, null=True)

    @classmethod
    def of(cls, key: Key, caller: Caller, **attributes: Any) -> Self:
        held = {"credential_id": caller.credential_id, "role": caller.role, "grant": caller.grant}
        return cls.at(key, caller.owner, **held, **attributes)

    @property
    def owner(self) -> Owner:
        return Owner(self.org, self.user, self.grant)

    def _caller(self, expires_at: int | None) -> Caller:
        role = Role(self.role)
        return Caller(self.org, self.credential_id, expires_at, role, self.user, self.grant)


class Ticket(_CallersRecord, discriminator="ticket"):
    credential_expires_at = IntegerAttribute(null=True)
    expires_at = IntegerAttribute()

    @staticmethod
    def key_of(digest: str) -> Key:
        return ids.key("ticket", digest), "ticket"

    @property
    def caller(self) -> Caller:
        return self._caller(self.credential_expires_at)


class Connection(_CallersRecord, discriminator="connection"):
    id = UnicodeAttribute()
    expires_at = IntegerAttribute()
    topics = UnicodeSetAttribute(default=set, null=True)

    @staticmethod
    def key_of(connection_id: str) -> Key:
        return ids.key("socket", connection_id), "socket"

    @property
    def caller(self) -> Caller:
        return self._caller(None)


class CredentialConnection(Record, discriminator="credential-connection"):
    """Finds a credential's sockets when it is revoked. Its sort key is the connection's id."""

    @staticmethod
    def partition(credential_id: str) -> str:
        return ids.key("sockets", credential_id)


class UserPointer(Record, discriminator="user-pointer"):
    """Finds a user's ticket, connection or unlisted subscription when the user is erased."""

    target_pk = UnicodeAttribute()
    target_sk = UnicodeAttribute()

    @staticmethod
    def partition(owner: Owner) -> str:
        return owner.key("sockets")

    @classmethod
    def to(cls, owner: Owner, target: Record) -> Self:
        name = hashlib.sha256(ids.key(*target.key).encode()).hexdigest()[:32]
        key = cls.partition(owner), name
        return cls.at(key, target_pk=target.pk, target_sk=target.sk, ttl=target.ttl)

    @property
    def target(self) -> Key:
        return self.target_pk, self.target_sk


class Subscription(Record, discriminator="subscription"):
    """A listener of a topic. Its sort key is the connection's id."""

    expires_at = IntegerAttribute()
    # Set while a backlog is being replayed. Once it has passed, that replay has died.
    quiet_until = IntegerAttribute(default=0)
    # Not among its connection's `topics`, so it stays behind when the connection is forgotten.
    unlisted = BooleanAttribute(default=False)

    @staticmethod
    def partition(owner: Owner, topic: str) -> str:
        return topics.namespace(owner, topic).key("listeners", topic)
