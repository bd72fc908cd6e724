"""OpenAI's routes. Each loads its code when it is first called."""

from typing import Annotated

from chalice.app import Response
from pydantic import Field

from chalicelib.core.error_codes import BUSY, DISK_FULL, MODEL_ERRORS, QUOTA_ERRORS, STOPPING
from chalicelib.core.errors import ErrorCode
from chalicelib.core.routing import USERS, Call, Dialect, RawRequest, Routes, Shapes

# An erasure reads a user's records whatever their kind, so every kind must be known.
from chalicelib.openai_api import hops, records  # noqa: F401
from chalicelib.openai_api.schemas import (
    OpenAIEditForm,
    OpenAIEditRequest,
    OpenAIError,
    OpenAIImageRequest,
    OpenAIImages,
    OpenAIModel,
    OpenAIModels,
)

routes = Routes(
    "OpenAI-compatible",
    "These routes follow OpenAI's Images API, in their errors too. Give a program that speaks it "
    "this server's address with `/v1` as its base URL, and a credential as its key.",
    dialect=Dialect(OpenAIError, hops.on_error),
)

_JSON = "application/json"
_SEE_OTHER = (
    "Follow `Location` with a GET. It leads to this API while the work goes on, and in the end to "
    "the answer, at an address that needs no credential."
)
_STARTING = (
    ErrorCode(400, "invalid_request", "The body cannot be read, or `param` names a wrong field."),
    ErrorCode(404, "not_found", "The generation or one of its images has been deleted."),
    *MODEL_ERRORS,
    *QUOTA_ERRORS,
    STOPPING,
)
_BODY = (
    ErrorCode(400, "unsupported_parameter", "A field that changes the result cannot be honoured."),
    ErrorCode(413, "body_too_large", "The body is too large."),
)
_HOLDING = (
    ErrorCode(400, "still_running", "The local stack is stopping. The message names the work."),
    ErrorCode(400, "not_started", "The local stack is stopping, and no work was seen to start."),
    ErrorCode(503, "too_many_waiting", "The local stack holds all the calls that it can."),
)
_INPUTS = (
    ErrorCode(400, "invalid_image", "An input cannot be fetched, or is not a usable image."),
    ErrorCode(400, "invalid_mask", "The mask has no transparent area, or not the image's shape."),
    ErrorCode(429, "daily_quota_reached", "The user has started all of today's uploads."),
)
_ENDINGS = (
    ErrorCode(400, "moderation_blocked", "A safety filter refused the request or its result."),
    ErrorCode(400, "generation_failed", "No picture was made. The message says why."),
    ErrorCode(400, "still_running", "The redirects ran out. The message names the generation."),
    ErrorCode(400, "not_started", "The redirects ran out before a generation was seen to start."),
)


@routes.route(
    "POST",
    "/v1/images/generations",
    errors=[*_STARTING, *_BODY, *_HOLDING],
    roles=USERS,
    shapes=Shapes({_JSON: OpenAIImageRequest}, OpenAIImages, _SEE_OTHER),
)
def openai_generate_images(call: Call, raw: RawRequest) -> Response:
    """Make pictures from a prompt, as OpenAI does

    It starts a generation, and leads to its pictures by redirects. A request whose
    `X-Stainless-Retry-Count` is above 0 joins the earlier one with the same content.
    """
    from chalicelib.openai_api import bodies, serving

    return serving.begin(call, bodies.of_generation(raw), raw)


@routes.route(
    "POST",
    "/v1/images/edits",
    errors=[*_STARTING, *_BODY, *_HOLDING, *_INPUTS],
    roles=USERS,
    shapes=Shapes(
        {_JSON: OpenAIEditRequest, "multipart/form-data": OpenAIEditForm}, OpenAIImages, _SEE_OTHER
    ),
)
def openai_edit_images(call: Call, raw: RawRequest) -> Response:
    """Edit a picture, as OpenAI does

    The inputs become media, which go after a day or with the generation, whichever is later. The
    request is refused if the model would not be sent every image. It is answered, and joined by a
    retry, as a request for new pictures is.
    """
    from chalicelib.openai_api import bodies, serving

    return serving.begin(call, bodies.of_edit(raw), raw)


@routes.route(
    "GET",
    "/v1/images/requests/{id}",
    errors=[*_STARTING, *_INPUTS, *_ENDINGS, BUSY, DISK_FULL],
    roles=USERS,
    shapes=Shapes({}, OpenAIImages, _SEE_OTHER),
)
def openai_await_images(
    call: Call,
    id: Annotated[str, Field(description="From a redirect's address.", examples=["REQUEST_ID"])],
    raw: RawRequest,
) -> Response:
    """Go on waiting for pictures

    A redirect leads here, so no program needs to build this address. Once a generation has been
    accepted, it gives no status for which OpenAI's SDKs would send their request again.
    """
    from chalicelib.openai_api import serving

    return serving.resume(call, id, raw)


@routes.route("GET", "/v1/models", roles=USERS)
def openai_list_models(call: Call) -> OpenAIModels:
    """List the models, as OpenAI does

    These are the models that make or edit pictures, the server's aliases, and `gpt-image-1`, which
    stands for the default model. A user gets only those that their token allows.
    """
    from chalicelib.openai_api import models

    return OpenAIModels(data=models.listed(call))


@routes.route("GET", "/v1/models/{id+}", roles=USERS)
def openai_get_model(
    call: Call,
    id: Annotated[str, Field(description="The model's name.", examples=["gpt-image-1"])],
) -> OpenAIModel:
    """Read a model, as OpenAI does

    It knows the names on the list, and any `dall-e-*` or `gpt-image-*` name.
    """
    from chalicelib.openai_api import models

    return models.find(call, id)
