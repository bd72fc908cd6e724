"""A shot, its images, its activity and its chat. They share a partition."""

import re
from collections.abc import Sequence
from enum import StrEnum
from typing import Any

from pynamodb.attributes import BooleanAttribute, JSONAttribute, MapAttribute, UnicodeAttribute

from chalicelib.accounts import list_shards
from chalicelib.core import clock, ids
from chalicelib.core.attributes import IntegerAttribute, ModelAttribute
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.schemas import Failure, GenerationWarning, Stored
from chalicelib.core.table import Key, OwnedRecord, Record
from chalicelib.generations import Slot

# Its kind among a user's things.
SHOT = "shot"
IMAGES = "image#"
MESSAGES = "chat#"
REMOVAL_STEP = "delete-shot"


class ImageStatus(StrEnum):
    PROCESSING = "processing"
    COMPLETED = "completed"
    FAILED = "failed"


class ActivityType(StrEnum):
    GENERATE = "GENERATE_SHOT_IMAGE"
    EDIT = "EDIT_SHOT_IMAGE"


class Reference(Stored):
    """An image that a take was made from."""

    role: str
    media_id: str
    image_id: str | None = None


def _project_list(owner: Owner, kind: str, project_id: str, epoch: int | None) -> str:
    return owner.key(f"{kind}-{epoch}" if epoch else kind, project_id)


class Shot(OwnedRecord, discriminator="shot"):
    """Sorts after its images, so one backwards query reads the shot and then the newest of them."""

    id = UnicodeAttribute()
    project_id = UnicodeAttribute()
    # Its project's epoch when it was made. A shot without one is in epoch 0.
    epoch = IntegerAttribute(null=True)
    # As JSON text, which holds any float exactly. Read it as `place`.
    position = JSONAttribute(null=True)
    aspect_ratio = UnicodeAttribute(null=True)
    description = UnicodeAttribute(default="")
    camera_angle = UnicodeAttribute(null=True)
    sketch_media_id = UnicodeAttribute(null=True)
    # Earlier descriptions, oldest first, as the API gives them.
    history = JSONAttribute(null=True)
    deleting = BooleanAttribute(null=True)
    created_at = IntegerAttribute()
    version = IntegerAttribute(default=1)
    image_count = IntegerAttribute(default=0)
    # The selection is this one pointer, so two selections cannot exist.
    selected = UnicodeAttribute(null=True)
    selection_version = IntegerAttribute(default=0)
    # The batches that may still take the selection: generation id to that generation's round.
    promotable: MapAttribute[str, Any] = MapAttribute(default=dict)

    @staticmethod
    def key_of(shot_id: str) -> Key:
        return ids.key("shot", shot_id), "shot"

    @staticmethod
    def list_of(owner: Owner, project_id: str, epoch: int | None = None) -> str:
        return _project_list(owner, "shots", project_id, epoch)

    @property
    def place(self) -> float:
        """A shot that has no position comes before the others, in its order of creation."""
        return float(self.created_at / 1000 - 1e10 if self.position is None else self.position)

    def message(self) -> Message:
        return Message(REMOVAL_STEP, self.id, self.owner)


class ShotImage(Record, discriminator="shot-image"):
    """One slot, as its shot shows it. It changes only in that slot's transactions."""

    generation_id = UnicodeAttribute()
    index = IntegerAttribute()
    batch_size = IntegerAttribute()
    model = UnicodeAttribute()
    params = JSONAttribute(null=True)
    references = JSONAttribute(null=True)
    status = UnicodeAttribute(default=ImageStatus.PROCESSING.value)
    media_id = UnicodeAttribute(null=True)
    extension = UnicodeAttribute(null=True)
    width = IntegerAttribute(null=True)
    height = IntegerAttribute(null=True)
    placeholder = UnicodeAttribute(null=True)
    error = ModelAttribute(Failure, null=True)
    # Its generation's warnings, and its slot's.
    request_warnings = JSONAttribute(null=True)
    result_warnings = JSONAttribute(null=True)
    version = IntegerAttribute(default=1)

    @classmethod
    def for_slot(
        cls,
        slot: Slot,
        references: Sequence[Reference] = (),
        warnings: Sequence[GenerationWarning] = (),
    ) -> "ShotImage":
        return cls.at(
            cls.key_of(slot.origin_id, cls.id_of(slot.generation_id, slot.index)),
            generation_id=slot.generation_id,
            index=slot.index,
            batch_size=slot.batch_size,
            model=slot.model,
            params=slot.params,
            references=[reference.model_dump() for reference in references] or None,
            request_warnings=[warning.model_dump() for warning in warnings] or None,
        )

    @staticmethod
    def id_of(generation_id: str, index: int) -> str:
        return f"img_{generation_id.removeprefix('gen_')}-{index}"

    @staticmethod
    def key_of(shot_id: str, image_id: str) -> Key:
        return Shot.key_of(shot_id)[0], IMAGES + image_id

    @staticmethod
    def is_id(text: str) -> bool:
        return re.fullmatch(r"img_[0-9a-f]{28}-[0-9]", text) is not None

    @property
    def id(self) -> str:
        return self.sk.removeprefix(IMAGES)

    @property
    def job_id(self) -> str:
        """The id of the slot's prediction."""
        return f"{self.generation_id}-{self.index}"


class Activity(Record, discriminator="activity"):
    """One slot, as its project's feed shows it. It changes only in that slot's transactions."""

    type = UnicodeAttribute()
    status = UnicodeAttribute(default=ImageStatus.PROCESSING.value)
    shot_id = UnicodeAttribute()
    job_id = UnicodeAttribute()
    created_at = IntegerAttribute()

    @classmethod
    def for_image(cls, shot: Shot, image: ShotImage, kind: ActivityType) -> "Activity":
        feed = cls.list_of(shot.owner, shot.project_id, shot.epoch)
        return cls.at(
            cls.key_of(shot.id, image.id),
            type=kind,
            shot_id=shot.id,
            job_id=image.job_id,
            created_at=clock.now(),
            **list_shards.entry(shot.owner, feed, image.id),
        )

    @staticmethod
    def key_of(shot_id: str, image_id: str) -> Key:
        return Shot.key_of(shot_id)[0], ids.key("activity", image_id)

    @staticmethod
    def list_of(owner: Owner, project_id: str, epoch: int | None = None) -> str:
        return _project_list(owner, "activity", project_id, epoch)


class ChatMessage(Record, discriminator="chat-message"):
    role = UnicodeAttribute()
    content = UnicodeAttribute()
    created_at = IntegerAttribute()
    # On a user's message. A repeat of its request may answer it once this time has passed.
    reference_data = JSONAttribute(null=True)
    answering_until = IntegerAttribute(null=True)
    # On a reply. `said` is the planner's own part, and all that a language model is shown later.
    said = UnicodeAttribute(null=True)
    planner = UnicodeAttribute(null=True)
    tool = UnicodeAttribute(null=True)
    generation_id = UnicodeAttribute(null=True)
    # On a reply: what it offers to start, and what a restart added to the description.
    proposal = JSONAttribute(null=True)
    addition = JSONAttribute(null=True)

    @staticmethod
    def key_of(shot_id: str, message_id: str) -> Key:
        return Shot.key_of(shot_id)[0], MESSAGES + message_id

    @property
    def reply_key(self) -> Key:
        return self.pk, f"{self.sk}-reply"
