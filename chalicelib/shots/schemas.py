"""The workbench's answers and events. Its names are camelCase."""

from collections.abc import Sequence
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, SerializeAsAny

from chalicelib.core.paging import Listed, NextCursor
from chalicelib.core.schemas import (
    Answer,
    Failure,
    GenerationWarning,
    Time,
    absent_when_none,
)
from chalicelib.media import bucket
from chalicelib.media.schemas import Height, Placeholder, Width
from chalicelib.shots import records
from chalicelib.shots.reading import Board
from chalicelib.shots.records import ActivityType, ImageStatus, ShotImage

_Item = TypeVar("_Item")
TakeStatus = Annotated[
    ImageStatus,
    Field(
        description="A take is `processing` until it ends as `completed` or `failed`. A retry "
        "makes it `processing` again."
    ),
]
TakeError = Annotated[
    Failure | None,
    Field(
        description="Why the take failed, with the same codes as a `Prediction`'s `error`. It is "
        "null unless the take has failed."
    ),
]


class UsedModelConfig(Answer):
    """The model that makes a take."""

    model: str = Field(description="The model's id, whether you named it or it was the default.")
    params: dict[str, Any] | None = absent_when_none(
        description="The `params` that the request gave. It is left out if there were none."
    )


class GenerationRef(Answer):
    """An image that a take was made from."""

    role: str = Field(
        description="This is `sketch` for the shot's sketch, and `selected` for the image that "
        "was edited."
    )
    mediaId: str = Field(description="The image's media id.")
    imageId: str | None = Field(description="The image's id on the shot. It is null for a sketch.")
    imageURL: str = Field(description="The image's address.")

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "GenerationRef":
        media_id = stored["media_id"]
        url = bucket.file_url(media_id, "webp")
        return cls(role=stored["role"], mediaId=media_id, imageId=stored["image_id"], imageURL=url)


class ImageParams(Answer):
    """How a take is made, and how far it has come."""

    assetGenJobId: str = Field(
        description="The id of the take's job, which is also its prediction's id."
    )
    assetGenModelConfig: UsedModelConfig = Field(description="The model that makes the take.")
    assetGenJobStatus: TakeStatus
    batchId: str | None = absent_when_none(
        description="The id of the take's batch, which is its generation's id. It is left out for "
        "a single take."
    )
    batchSize: int | None = absent_when_none(
        description="The number of takes in the batch. It is left out for a single take."
    )
    batchIndex: int | None = absent_when_none(
        description="The take's place in the batch, counted from 0. It is left out for a single "
        "take."
    )
    generationRefs: list[GenerationRef] | None = absent_when_none(
        description="The images that the take was made from. It is left out if there were none."
    )


class ImageMedia(Answer):
    """One take of a shot. It appears at once, with no picture yet."""

    id: str = Field(description="The image's id on the shot, by which it is selected.")
    imageURL: str = Field(
        description="The picture's address. It is an empty string until the take is completed."
    )
    thumbnailURL: str = Field(
        description="The address of a small copy. It is an empty string until the take is "
        "completed."
    )
    width: Width
    height: Height
    placeholder: Placeholder
    isSelected: bool = Field(
        description="Whether this is the shot's selected image. At most one is, and it is always "
        "completed."
    )
    version: int = Field(
        description="This rises when the take changes, but not when the selection moves. Of two "
        "copies, keep the one with the higher version."
    )
    imageParams: ImageParams = Field(description="The take's status, model and batch.")
    generationId: str = Field(
        description="The id of the generation that makes the take. Use it with the generation "
        "routes to cancel or retry."
    )
    mediaId: str | None = Field(
        description="The picture's media id. It is null until the take is completed."
    )
    error: TakeError
    warnings: list[GenerationWarning] = Field(
        description="What was asked for and is not done: the warnings of the take's generation, "
        "and then those of its prediction."
    )

    @classmethod
    def of(cls, image: ShotImage, selected: str | None) -> "ImageMedia":
        batched = image.batch_size > 1
        media_id = image.media_id
        return cls(
            id=image.id,
            imageURL=bucket.file_url(media_id, image.extension) if media_id else "",
            thumbnailURL=bucket.thumbnail_url(media_id) if media_id else "",
            width=image.width,
            height=image.height,
            placeholder=image.placeholder,
            isSelected=image.id == selected,
            version=image.version,
            imageParams=ImageParams(
                assetGenJobId=image.job_id,
                assetGenModelConfig=UsedModelConfig(model=image.model, params=image.params),
                assetGenJobStatus=ImageStatus(image.status),
                batchId=image.generation_id if batched else None,
                batchSize=image.batch_size if batched else None,
                batchIndex=image.index if batched else None,
                generationRefs=[GenerationRef.of(ref) for ref in image.references or []] or None,
            ),
            generationId=image.generation_id,
            mediaId=media_id,
            error=image.error,
            warnings=[*(image.request_warnings or ()), *(image.result_warnings or ())],
        )


class EarlierDescription(Answer):
    """A description and a camera angle that a shot once had."""

    description: str = Field(description="The description that was replaced.")
    cameraAngle: str | None = Field(
        description="The camera angle that went with it, or null if there was none."
    )
    replacedAt: Time = Field(description="When a patch, an edit or a restart replaced them.")


class Shot(Answer):
    """One frame of a storyboard: its description, its sketch and its takes."""

    id: str = Field(description="The shot's id.")
    projectId: str = Field(
        description="Your name for its project. Its events have the topic `project:<projectId>`."
    )
    userId: str | None = absent_when_none("The user who made it. It is left out if none did.")
    position: float = Field(
        description="Its place in the story, lowest first. Shots of one position go by their ids."
    )
    aspectRatio: str | None = Field(
        description="The shape of the takes that are made from its words or its sketch, such as "
        "`16:9`. If it is null, they follow the sketch, or else are square."
    )
    description: str = Field(description="What the shot shows. It can be empty.")
    cameraAngle: str | None = Field(description="The camera angle, or null if none was given.")
    descriptionHistory: list[EarlierDescription] = Field(
        description="The last 10 earlier descriptions, or fewer if they are long, oldest first."
    )
    sketchMediaId: str | None = Field(
        description="The sketch's media id, or null if the shot has no sketch."
    )
    sketchURL: str | None = Field(
        description="The sketch's address, or null if the shot has no sketch."
    )
    images: list[ImageMedia] = Field(
        description="The newest 24 takes and always the selected one, oldest first."
    )
    imageCount: int = Field(
        description="The number of takes in all, including failed ones and those beyond `images`."
    )
    version: int = Field(
        description="This rises when the shot is patched or reworded, or its number of takes "
        "changes. Each image and the selection have versions of their own."
    )
    selectionVersion: int = Field(
        description="This starts at 0, and rises by one each time that the selection moves."
    )

    @classmethod
    def of(cls, board: Board) -> "Shot":
        shot = board.shot
        sketch = shot.sketch_media_id
        return cls(
            id=shot.id,
            projectId=shot.project_id,
            userId=shot.user,
            position=shot.place,
            aspectRatio=shot.aspect_ratio,
            description=shot.description,
            cameraAngle=shot.camera_angle,
            descriptionHistory=[EarlierDescription(**old) for old in shot.history or []],
            sketchMediaId=sketch,
            sketchURL=bucket.file_url(sketch, "webp") if sketch else None,
            images=[ImageMedia.of(image, shot.selected) for image in board.images],
            imageCount=shot.image_count,
            version=shot.version,
            selectionVersion=shot.selection_version,
        )


class Job(Answer):
    """The work on one take of a shot. It has nothing to do with a workflow's job."""

    id: str = Field(description="The job's id, which its image has as `assetGenJobId`.")
    status: TakeStatus
    generationId: str = Field(
        description="The id of the generation that makes the take. Use it with the generation "
        "routes to cancel or retry."
    )
    error: TakeError

    @classmethod
    def of(cls, image: ShotImage) -> "Job":
        return cls(
            id=image.job_id,
            status=ImageStatus(image.status),
            generationId=image.generation_id,
            error=image.error,
        )


class ShotAnswer(Answer):
    """An answer that holds one shot."""

    shot: Shot = Field(description="The shot as it stands.")


class ShotWithJobs(Answer):
    """A shot, and the jobs of one batch of its takes."""

    shot: Shot = Field(description="The shot, with an image for each take.")
    job: Job = Field(description="The first of `jobs`.")
    jobs: list[Job] = Field(description="One job for each take, in the batch's order.")

    @classmethod
    def of(cls, board: Board, images: Sequence[ShotImage]) -> "ShotWithJobs":
        jobs = [Job.of(image) for image in images]
        return cls(shot=Shot.of(board), job=jobs[0], jobs=jobs)


class Pending(Answer):
    """A batch of takes that has been accepted."""

    status: Literal["pending"] = Field(
        default="pending",
        description="This is always `pending`. Each take's own status is on its image.",
    )
    batchId: str | None = absent_when_none(
        description="The batch's id, which is the same as `generationId`. It is left out for a "
        "single take."
    )
    batchSize: int | None = absent_when_none(
        description="The number of takes in the batch. It is left out for a single take."
    )
    placeholderJobIds: list[str] = Field(
        description="The `assetGenJobId` of each new image, in the batch's order."
    )
    generationId: str = Field(
        description="The id of the generation that makes the takes. Use it with the generation "
        "routes to cancel or retry."
    )
    shot: Shot = Field(description="The shot, with an image for each take.")

    @classmethod
    def of(cls, board: Board, images: Sequence[ShotImage]) -> "Pending":
        generation_id, batched = images[0].generation_id, len(images) > 1
        return cls(
            batchId=generation_id if batched else None,
            batchSize=len(images) if batched else None,
            placeholderJobIds=[image.job_id for image in images],
            generationId=generation_id,
            shot=Shot.of(board),
        )


class Activity(Answer):
    """One take, as its project's feed shows it."""

    id: str = Field(description="The id of this row of the feed.")
    type: ActivityType = Field(
        description="An edit's take is `EDIT_SHOT_IMAGE`, and any other is `GENERATE_SHOT_IMAGE`."
    )
    status: str = Field(description="The take's status: `PROCESSING`, `COMPLETED` or `FAILED`.")
    shotId: str = Field(description="The id of the take's shot.")
    jobId: str = Field(
        description="The id of the take's job, which its image has as `assetGenJobId`."
    )
    createdAt: Time = Field(description="When the take was asked for.")

    @classmethod
    def of(cls, row: records.Activity) -> "Activity":
        return cls(
            id=row.job_id.replace("gen_", "act_"),
            type=ActivityType(row.type),
            status=row.status.upper(),
            shotId=row.shot_id,
            jobId=row.job_id,
            createdAt=row.created_at,
        )


class Project(Answer):
    """A storyboard: the shots that were made in one name."""

    projectId: str = Field(description="Your name for the project.")


class Listing(Listed, Generic[_Item]):
    model_config = ConfigDict(json_schema_extra={"description": "One page of a list."})

    items: list[_Item] = Field(description="The items of this page, in the list's order.")
    nextCursor: NextCursor


class SlotUpdated(Answer):
    shotId: str
    batchId: str
    batchIndex: int
    batchSize: int
    jobId: str
    status: ImageStatus
    images: list[ImageMedia]
    error: Failure | None = absent_when_none()
    selectionVersion: int


class ImageRetried(Answer):
    shotId: str
    image: ImageMedia


class SelectionUpdated(Answer):
    shotId: str
    imageId: str
    selectionVersion: int


class ShotDeleted(Answer):
    shotId: str


class MessageAdded(Answer):
    shotId: str
    message: SerializeAsAny[BaseModel]
