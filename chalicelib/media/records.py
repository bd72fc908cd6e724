"""Media in the table."""

from enum import StrEnum
from typing import Any

from pynamodb.attributes import BooleanAttribute, UnicodeAttribute, UnicodeSetAttribute

from chalicelib.accounts import list_shards, ownership
from chalicelib.core import clock, ids
from chalicelib.core.attributes import IntegerAttribute, ModelAttribute
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message, Queue
from chalicelib.core.schemas import Failure
from chalicelib.core.table import Key, OwnedRecord, Record
from chalicelib.core.writes import Write
from chalicelib.media import bucket
from chalicelib.media.marks import Mark, SourceType

# Its kind among a user's things.
MEDIA = "media"
MEDIA_STEP = "media"


class MediaStatus(StrEnum):
    PENDING = "PENDING"
    READY = "READY"
    REJECTED = "REJECTED"


class Media(OwnedRecord, discriminator="media"):
    id = UnicodeAttribute()
    status = UnicodeAttribute()
    created_at = IntegerAttribute()
    # An upload has the name that it came with. A result has none.
    filename = UnicodeAttribute(null=True)
    # The digest of an upload's file: as its request declared, and once READY as it arrived.
    sha256 = UnicodeAttribute(null=True)
    # Whether its file came with the request or from a URL, and not through a form.
    imported = BooleanAttribute(null=True)
    # Where to download it from. That can be a secret, so it is kept only while PENDING.
    source_url = UnicodeAttribute(null=True)
    # How many rounds of tries at the download have failed.
    failed_rounds = IntegerAttribute(null=True)
    extension = UnicodeAttribute(null=True)
    content_type = UnicodeAttribute(null=True)
    # The content type cannot say it: an animated WebP has that of a still one.
    is_clip = BooleanAttribute(null=True)
    width = IntegerAttribute(null=True)
    height = IntegerAttribute(null=True)
    size = IntegerAttribute(null=True)
    error = ModelAttribute(Failure, null=True)
    placeholder = UnicodeAttribute(null=True)
    # Read it as `mark`.
    stored_mark = ModelAttribute(Mark, null=True, attr_name="mark")
    # A result's generation. An older result does not name it.
    generation_id = UnicodeAttribute(null=True)
    # Whether the model's bytes show this very picture. After a mask or a cut-out, they do not.
    master_is_picture = BooleanAttribute(null=True)
    # The keys of its renditions and exports. Each is noted before its file is written.
    derived = UnicodeSetAttribute(default=set, null=True)
    # What signs the addresses of its exports. The first export sets it.
    export_secret = UnicodeAttribute(null=True)
    # When an upload that was given a time to live goes, if nothing refers to it.
    expires_at = IntegerAttribute(null=True)
    # The key of the sRGB copy that models get. An upload has one from the start, a result from
    # its first use.
    input_key = UnicodeAttribute(null=True)
    # How many records refer to it. The count moves only in the transaction that creates or
    # removes the referring record, so no repeat can move it twice.
    references = IntegerAttribute(default=0, attr_name="holders")
    # The ids of a few of those records, for a refusal to name. They move with the count.
    referrers = UnicodeSetAttribute(default=set, null=True)
    # How many `ReferenceShard`s have the rest of the count, once it has been sharded.
    reference_shards = IntegerAttribute(null=True, attr_name="counters")
    deleting = BooleanAttribute(null=True)

    @staticmethod
    def key_of(media_id: str) -> Key:
        return ids.key("media", media_id), "media"

    @property
    def is_result(self) -> bool:
        return self.filename is None

    @property
    def has_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= clock.now()

    @property
    def mark(self) -> Mark:
        """An older result does not say which task made it, and is taken to be generated."""
        assumed = Mark(source_type=SourceType.GENERATED if self.is_result else None)
        return self.stored_mark or assumed

    @property
    def keys(self) -> list[str]:
        """Every key in the bucket that it can have."""
        return [*bucket.keys_of(self.id), *sorted(self.derived)]

    @staticmethod
    def list_of(owner: Owner) -> str:
        return owner.organization.key("media-list")

    @property
    def position(self) -> str:
        """Its place in a list, oldest first."""
        return f"{self.created_at:013d}-{self.id}"

    def creation(self) -> list[Write[Any]]:
        """The writes that store it, and put it on its organization's list and its user's."""
        listed = self.but(**list_shards.entry(self.owner, self.list_of(self.owner), self.position))
        return [listed.create(), *ownership.made(self.owner, MEDIA, self.position, self.key)]

    def removal(self) -> list[Write[Any]]:
        """The writes that end a deletion."""
        write = self.remove()
        if self.references > 0:
            write = self._remnant().put(Media.references == self.references)
        return [write, *ownership.gone(self.owner, MEDIA, self.position)]

    def _remnant(self) -> "Media":
        """What stays of an erased user's media while an admin's things refer to it.

        It is hidden, has no file and names nobody. It goes with the last reference.
        """
        return Media.at(
            self.key,
            self.owner.organization,
            id=self.id,
            status=MediaStatus.REJECTED,
            created_at=0,
            deleting=True,
            references=self.references,
            # A task that is already under way still prices this input, and signs its address.
            width=self.width,
            height=self.height,
            input_key=self.input_key,
        )

    def message(self) -> Message:
        return Message(MEDIA_STEP, self.id, self.owner, queue=Queue.INGEST)


class ReferenceShard(Record, discriminator="holder-counter"):
    """Part of a sharded reference count. It goes in the transaction that condemns its media."""

    references = IntegerAttribute(default=0, attr_name="holders")

    @staticmethod
    def key_of(media_id: str, number: int) -> Key:
        return ids.key("holders", media_id, str(number)), "holders"
