"""Idempotency keys. The record is written in the transaction that accepts the work."""

import hashlib
from dataclasses import dataclass, field

from pynamodb.attributes import UnicodeAttribute

from chalicelib.core import clock
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.errors import BadRequest, Conflict, KeyReused
from chalicelib.core.owner import Owner
from chalicelib.core.table import Key, Record
from chalicelib.core.writes import Write

LIFETIME = clock.DAY
MAX_KEY = 255


class IdempotencyRecord(Record, discriminator="receipt"):
    fingerprint = UnicodeAttribute()
    result = UnicodeAttribute()
    expires_at = IntegerAttribute()


@dataclass(frozen=True)
class IdempotencyKey:
    key: Key
    fingerprint: str
    # The revisions of the records that this request has made.
    own: set[str | None] = field(default_factory=set)

    @classmethod
    def of(cls, owner: Owner, header: str, request: str) -> "IdempotencyKey":
        if not 0 < len(header) <= MAX_KEY:
            raise BadRequest.field("Idempotency-Key", f"must have 1 to {MAX_KEY} characters")
        if owner.user is not None:
            return cls((partition_of_user(owner), _digest(header)), _digest(request))
        return cls((owner.key("receipt", _digest(header)), "receipt"), _digest(request))

    def earlier_result(self) -> str | None:
        """What another request with this key has started."""
        record = IdempotencyRecord.read(self.key)
        if record is None or record.expires_at <= clock.now() or record.revision in self.own:
            return None
        if record.fingerprint != self.fingerprint:
            raise KeyReused("This Idempotency-Key was used for a different request.")
        return record.result

    def record(self, result: str) -> Write[IdempotencyRecord]:
        now = clock.now()
        record = IdempotencyRecord.at(
            self.key,
            fingerprint=self.fingerprint,
            result=result,
            expires_at=now + LIFETIME,
            ttl=(now + LIFETIME) // clock.SECOND,
        )
        write = record.put(
            IdempotencyRecord.pk.does_not_exist() | (IdempotencyRecord.expires_at <= now),
            refusal=lambda _: Conflict(
                "A request with this Idempotency-Key is being accepted. Try again.",
                code="idempotency_in_progress",
            ),
        )
        self.own.add(write.revision)
        return write


def partition_of_user(owner: Owner) -> str:
    """A user's records share one, where an erasure finds them."""
    return owner.key("receipts")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:40]
