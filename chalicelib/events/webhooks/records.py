"""Signing secrets and deliveries in the table."""

from enum import StrEnum

from pynamodb.attributes import JSONAttribute, UnicodeAttribute

from chalicelib.core import clock, ids
from chalicelib.core.attributes import IntegerAttribute, ModelAttribute, PackedAttribute
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message, Queue
from chalicelib.core.schemas import Failure
from chalicelib.core.table import Key, OwnedRecord, Record

DELIVERY_STEP = "webhook"


class SigningSecret(Record, discriminator="webhook-secret"):
    secret = UnicodeAttribute()
    created_at = IntegerAttribute()
    # The secrets that it replaced, newest first: `{secret, expires_at}`.
    retired = JSONAttribute(null=True)

    @staticmethod
    def key_of(org: str) -> Key:
        return ids.key("webhook-secret", org), "secret"

    def still_signing(self) -> dict[str, int]:
        """The retired secrets that have not expired, and when each will."""
        now = clock.now()
        return {r["secret"]: r["expires_at"] for r in self.retired or [] if r["expires_at"] > now}


class DeliveryStatus(StrEnum):
    PENDING = "PENDING"
    DELIVERED = "DELIVERED"
    FAILED = "FAILED"


class Delivery(OwnedRecord, discriminator="webhook-delivery"):
    """One event for one address. It is due until it has been delivered or given up."""

    topic = UnicodeAttribute()
    event_id = UnicodeAttribute()
    # Both are dropped at the end: a URL can hold a token, and a frame holds the prompt.
    url = UnicodeAttribute(null=True)
    frame = PackedAttribute(null=True)
    created_at = IntegerAttribute()

    status = UnicodeAttribute(default=DeliveryStatus.PENDING.value)
    next_attempt_at = IntegerAttribute(null=True)
    leased_until = IntegerAttribute(default=0)
    # An attempt counts once its outcome is stored, so a crash of ours uses up only a lease.
    leases = IntegerAttribute(default=0)
    attempts = IntegerAttribute(default=0)
    last_attempt_at = IntegerAttribute(null=True)
    response_status = IntegerAttribute(null=True)
    error = ModelAttribute(Failure, null=True)

    @staticmethod
    def partition(owner: Owner, topic: str) -> str:
        return owner.organization.key("webhooks", topic)

    def message(self) -> Message:
        return Message(
            DELIVERY_STEP,
            self.topic,
            self.owner,
            {"delivery": self.sk, "attempts": str(self.attempts)},
            Queue.WEBHOOKS,
            delay_seconds=((self.next_attempt_at or 0) - clock.now()) / clock.SECOND,
        )
