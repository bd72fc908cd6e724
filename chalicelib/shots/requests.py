"""The requests that the workbench takes."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from chalicelib.core.paging import PageQuery
from chalicelib.core.schemas import (
    Body,
    Id,
    Params,
    examples,
    not_blank,
)
from chalicelib.generations import Fallbacks, ModelName, Seed

SHOT_IMAGE_GEN_MAX_BATCH_COUNT = 4
MAX_DESCRIPTION = 4_000
MAX_CAMERA_ANGLE = 200
MAX_MESSAGE = 4_000
# Well below 2^53, so that adding one to a position always gives a higher one.
MAX_POSITION = 10**15
MAX_RATIO = 8


def ratio_of(aspect_ratio: str) -> float:
    width, height = map(float, aspect_ratio.split(":"))
    return width / height if height else 0


def _check_ratio(text: str) -> str:
    if not re.fullmatch(r"[0-9]{1,5}(\.[0-9]{1,4})?:[0-9]{1,5}(\.[0-9]{1,4})?", text):
        raise ValueError("must be a width and a height, such as 16:9 or 2.39:1")
    if not 1 / MAX_RATIO <= ratio_of(text) <= MAX_RATIO:
        raise ValueError(f"must be between 1:{MAX_RATIO} and {MAX_RATIO}:1")
    return text


def _without_default(schema: dict[str, Any]) -> None:
    schema.pop("default", None)


AspectRatio = Annotated[str, AfterValidator(_check_ratio)]
Position = Annotated[float, Field(ge=-MAX_POSITION, le=MAX_POSITION)]
Count = Annotated[int, Field(ge=1, le=SHOT_IMAGE_GEN_MAX_BATCH_COUNT)]
Description = Annotated[str, Field(max_length=MAX_DESCRIPTION)]
CameraAngle = Annotated[str, Field(max_length=MAX_CAMERA_ANGLE)]
Spoken = Annotated[str, Field(max_length=MAX_MESSAGE), AfterValidator(not_blank)]
ShotId = Annotated[Id, Field(description="The shot's id.")]


class ModelConfig(Body):
    """A model, and more inputs for it."""

    model: ModelName = Field(
        description="An id from `GET /api/v1/models`, or `external/<pool>` for your own machines."
    )
    params: Params | None = Field(
        default=None,
        description="More inputs for the model, under the model's own names. They can take 4,096 "
        "bytes as JSON, nested 8 deep.",
    )
    fallbackModels: Fallbacks = None


class CreateShotRequest(Body):
    """A new shot."""

    model_config = examples(
        {
            "projectId": "harbour-film",
            "description": "A ferry leaves at dawn",
            "cameraAngle": "wide",
            "sketchMediaId": "MEDIA_ID",
        }
    )

    projectId: Id = Field(
        description="Your own name for the project, which is private to your organization, or "
        "to you if you are a user. A project needs no creating. A new one's name cannot be "
        "blank, `.` or `..`."
    )
    description: Description | None = Field(
        default=None,
        description="What the shot shows, which becomes the prompt of its takes. The default is "
        "empty.",
    )
    cameraAngle: CameraAngle | None = Field(
        default=None, description="The camera angle, in words that are added to the prompt."
    )
    sketchMediaId: Id | None = Field(
        default=None, description="The id of a `READY` image that the shot's takes start from."
    )
    aspectRatio: AspectRatio | None = Field(
        default=None,
        description="The shape of the takes that are made from its words or its sketch, such as "
        "`16:9` or `2.39:1`. The default is the sketch's shape, or else a square.",
    )
    position: Position | None = Field(
        default=None, description="Its place in the story, lowest first. By default it goes last."
    )


class UpdateShotRequest(Body):
    """Changes to a shot. A field that is left out stays as it is, and null clears one."""

    model_config = examples({"description": "A ferry returns at dusk", "position": 1.5})

    description: Description | None = Field(
        default=None, description="A new description. The old one moves to `descriptionHistory`."
    )
    cameraAngle: CameraAngle | None = Field(
        default=None, description="A new camera angle. The old one moves to `descriptionHistory`."
    )
    sketchMediaId: Id | None = Field(
        default=None, description="The id of a `READY` image that later takes start from."
    )
    aspectRatio: AspectRatio | None = Field(
        default=None,
        description="The shape of later takes from its words or its sketch, such as `16:9`.",
    )
    position: Position = Field(
        default=0,
        json_schema_extra=_without_default,
        description="Its place in the story. To move it between two shots, send the midpoint of "
        "their positions. It cannot be null.",
    )


class ShotsQuery(PageQuery):
    order: Literal["newest", "position"] = Field(
        default="newest",
        description="`newest` gives the newest shot first. `position` gives the story's order: by "
        "position, and then by id.",
    )


class ProjectsQuery(PageQuery):
    # It holds a name, which can take 800 bytes.
    cursor: str | None = Field(
        default=None, max_length=1_100, description=PageQuery.model_fields["cursor"].description
    )


class BatchRequest(Body):
    shotId: ShotId
    count: Count = Field(default=1, description="How many takes to make.")
    modelConfig: ModelConfig | None = Field(
        default=None,
        description="The model for every take. The default is the server's for this kind of "
        "request.",
    )
    modelConfigs: list[ModelConfig] | None = Field(
        default=None,
        max_length=SHOT_IMAGE_GEN_MAX_BATCH_COUNT,
        description="One model for each take, in place of `modelConfig`. It must have `count` "
        "entries.",
    )


class GenerateRequest(BatchRequest):
    """A request for takes of a shot as it stands."""

    model_config = examples({"shotId": "SHOT_ID", "count": 2})

    seed: Seed | None = Field(
        default=None,
        description="The first take's seed, from 0 to 2^53-1. Take `i` gets `seed + i`. The "
        "default, and -1, is a random one.",
    )


class RestartRequest(BatchRequest):
    """A request for new takes from a shot's sketch."""

    model_config = examples({"shotId": "SHOT_ID", "description": "A ferry returns at dusk"})

    description: Description | None = Field(
        default=None,
        description="A new description for the shot. The old one moves to `descriptionHistory`. "
        "Without it, the description stays.",
    )
    cameraAngle: CameraAngle | None = Field(
        default=None,
        description="A new camera angle for the shot. The old one moves to `descriptionHistory`. "
        "Without it, the angle stays.",
    )


class EditRequest(RestartRequest):
    """A request to edit a shot's selected image."""

    model_config = examples({"shotId": "SHOT_ID", "instruction": "make it warmer", "count": 2})

    instruction: Spoken = Field(
        description="What to change. It is the whole prompt, and must not be blank."
    )


class SelectionRequest(Body):
    """The image to select on a shot."""

    model_config = examples({"shotId": "SHOT_ID", "imageId": "IMAGE_ID"})

    shotId: ShotId
    imageId: Id = Field(description="The `id` of one of the shot's completed images.")
