"""The record of a request, by which a hop finds its work and a retry joins it.

OpenAI's SDKs send no idempotency key. They only number their retries, so a retry is matched by its
content, and each record is given to at most one retry of each number.
"""

import hashlib
import secrets
from typing import TYPE_CHECKING

from pynamodb.attributes import BinaryAttribute, BooleanAttribute, JSONAttribute, UnicodeAttribute

from chalicelib.accounts import users
from chalicelib.core import clock, idempotency, ids
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.owner import Owner
from chalicelib.core.table import Key, Record
from chalicelib.core.writes import commit
from chalicelib.openai_api.schemas import OpenAIImageRequest

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    from chalicelib.openai_api.bodies import Sent

LIFETIME = 60 * clock.MINUTE
# The SDKs wait ten minutes for an answer before they try again, and that try can be lost too.
UNANSWERED_FOR = 45 * clock.MINUTE
# A retry follows a refusal, or a failed download of the answer, within this time.
ANSWERED_FOR = 3 * clock.MINUTE
MOST_TWINS = 100
_NONCE = 12


class ImageRequest(Record, discriminator="image-request"):
    name = UnicodeAttribute()
    # Its options, prompt included, under a key that only the caller has.
    sealed = BinaryAttribute(legacy_encoding=False)
    # The number of the latest try that has joined it.
    retry = IntegerAttribute()
    seen_at = IntegerAttribute()
    answered_at = IntegerAttribute(null=True)
    refused_at = IntegerAttribute(null=True)
    is_edit = BooleanAttribute(null=True)
    # For an edit: each input's field and media id, in order.
    inputs = JSONAttribute(null=True)
    # Set by the transaction that accepts the generation, so there is only ever one.
    generation_id = UnicodeAttribute(null=True)

    @staticmethod
    def key_of(owner: Owner, secret: str, name: str) -> Key:
        digest = hashlib.sha256(secret.encode()).hexdigest()[:40]
        if owner.user is None:
            return owner.key("image-requests", digest), ids.key("image-request", name)
        return idempotency.partition_of_user(owner), ids.key("image-request", digest, name)

    def options(self, secret: str) -> OpenAIImageRequest:
        text = _cipher(secret).decrypt(self.sealed[:_NONCE], self.sealed[_NONCE:], None)
        return OpenAIImageRequest.model_validate_json(text)

    def note(self, **values: int) -> None:
        self.change(self.setting(**values)).apply()


def secret_of(owner: Owner, content: str) -> str:
    return hashlib.sha256(f"{owner.key('image-request')}\n{content}".encode()).hexdigest()


def create(owner: Owner, secret: str, sent: "Sent", retry: int) -> ImageRequest:
    name, now, nonce = ids.sortable("req"), clock.now(), secrets.token_bytes(_NONCE)
    record = ImageRequest.at(
        ImageRequest.key_of(owner, secret, name),
        name=name,
        sealed=nonce
        + _cipher(secret).encrypt(nonce, sent.options.model_dump_json().encode(), None),
        is_edit=bool(sent.inputs),
        retry=retry,
        seen_at=now,
        ttl=(now + LIFETIME) // clock.SECOND,
    )
    commit([record.create(), *users.still_active(owner)])
    return record


def join(owner: Owner, secret: str, retry: int, *, answered: bool = True) -> ImageRequest | None:
    """Take over the request that a retry most likely repeats, if there is one.

    That is one that was refused, or else the one whose caller has been silent for longest, or else,
    with `answered`, one whose answer may just have been lost.
    """
    partition, prefix = ImageRequest.key_of(owner, secret, "")
    where, now = ImageRequest.sk.startswith(prefix), clock.now()
    twins = [
        twin
        for twin in ImageRequest.read_range(partition, where, limit=MOST_TWINS, backwards=True)
        if twin.retry < retry and _is_recent(twin, now) and (answered or not twin.answered_at)
    ]
    for twin in sorted(twins, key=_likeliest_first):
        # By this, a write whose answer was lost recognises itself when it is sent again.
        mine = secrets.token_urlsafe(6)
        taken = twin.setting(
            revision=mine, retry=retry, seen_at=now, answered_at=None, refused_at=None
        )
        stored = twin.change(taken, ImageRequest.retry < retry).apply().record
        if stored and stored.revision == mine:
            return stored
    return None


def _likeliest_first(record: ImageRequest) -> tuple[int, int]:
    if record.answered_at:
        return 2, -record.answered_at
    return 0 if record.refused_at else 1, record.seen_at


def _is_recent(record: ImageRequest, now: int) -> bool:
    if ended_at := record.answered_at or record.refused_at:
        return now - ended_at < ANSWERED_FOR
    return now - record.seen_at < UNANSWERED_FOR


def _cipher(secret: str) -> "AESGCM":
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    return AESGCM(bytes.fromhex(secret))
