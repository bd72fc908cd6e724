"""The requests that the workbench takes."""

from typing import Annotated

from pydantic import AfterValidator, Field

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
        "to you if you are a user. A project needs no creating."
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
