"""The shapes of OpenAI's requests, answers and errors."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from chalicelib.core.schemas import Answer, Prompt, absent_when_none, examples, not_blank

MAX_IMAGES = 16
_SQUARE = "data:image/webp;base64,UklGRhwAAABXRUJQVlA4TBAAAAAvD8ADAAdQwChg/wMR0f8A"
_File = Annotated[str, Field(json_schema_extra={"format": "binary"})]


class _Lenient(BaseModel):
    """A form has only text, so values are coerced. A null counts as left out."""

    model_config = ConfigDict(defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, sent: Any) -> Any:
        if not isinstance(sent, dict):
            return sent
        return {name: value for name, value in sent.items() if value not in (None, "")}


class OpenAIImageRequest(_Lenient):
    """What to make. `quality`, `style`, `moderation`, `user` and unknown fields are ignored."""

    model_config = examples({"prompt": "a harbour at dawn", "size": "768x512"})

    prompt: Annotated[Prompt, AfterValidator(not_blank)] = Field(
        description="The words for the model, passed on as typed."
    )
    model: str | None = Field(
        default=None,
        max_length=200,
        description="An id from `GET /v1/models`. Any other `dall-e-*` or `gpt-image-*` name, or "
        "none, means the server's default model.",
    )
    n: int = Field(
        default=1,
        ge=1,
        le=10,
        description="How many pictures to make. If only some succeed, the answer has those.",
    )
    size: str = Field(
        default="auto",
        max_length=20,
        description="`WIDTHxHEIGHT`, with sides of 16 to 4,096. The model's picture is scaled and "
        "cropped to exactly this. With `auto`, it keeps the size that it was made at.",
    )
    output_format: Literal["png", "jpeg", "webp"] = Field(
        default="png", description="The format of the files."
    )
    background: Literal["auto", "opaque", "transparent"] = Field(
        default="auto",
        description="`opaque` puts any transparency on white, and `auto` keeps it. `transparent` "
        "needs `png` or `webp`, and a model that can draw on transparency.",
    )
    output_compression: int | None = Field(
        default=None,
        ge=0,
        le=100,
        description="The quality of a `jpeg` or `webp` file. A lower number gives a smaller file.",
    )
    response_format: Literal["b64_json", "url"] = Field(
        default="b64_json",
        description="Whether each picture comes as base64, or as an address that lasts an hour.",
    )
    stream: bool = Field(default=False, description="Streaming is refused, so this must be false.")


class OpenAIImageReference(_Lenient):
    """An input image."""

    image_url: str = Field(description="A public `https:` address, or a `data:` URL.")


class OpenAIEditRequest(OpenAIImageRequest):
    """Images, and what to change in them."""

    model_config = examples({"prompt": "make it warmer", "images": [{"image_url": _SQUARE}]})

    images: list[OpenAIImageReference] = Field(
        min_length=1,
        max_length=MAX_IMAGES,
        description="The image to edit, and then any others for the model to see.",
    )
    mask: OpenAIImageReference | None = Field(
        default=None, description="Its transparent area is the part of the first image to change."
    )


class OpenAIEditForm(OpenAIImageRequest):
    """Files, and what to change in them."""

    model_config = examples({"prompt": "make it warmer", "image": ["FILE"]})

    image: list[_File] = Field(
        description="The image to edit, and then any others for the model to see. The field can "
        "also be named `image[]`."
    )
    mask: _File | None = Field(
        default=None, description="Its transparent area is the part of the first image to change."
    )


class OpenAIImage(Answer):
    """One picture."""

    b64_json: str | None = absent_when_none("The file as base64, unless `url` was asked for.")
    url: str | None = absent_when_none("The file's address, if that was asked for.")


class OpenAIImages(Answer):
    """The pictures that were made."""

    created: int = Field(description="When the generation was accepted, in Unix seconds.")
    data: list[OpenAIImage] = Field(description="The pictures. There can be fewer than `n`.")
    output_format: str = Field(description="The format of the files.")
    size: str = Field(description="The size of the first picture, as `WIDTHxHEIGHT`.")
    model: str = Field(description="The model that made the first picture.")
    generation_id: str = Field(description="The generation's id under `/api/v1/generations`.")


class OpenAIModel(Answer):
    """A name that a request can give as its `model`."""

    id: str = Field(description="The name to give as a request's `model`.")
    object: Literal["model"] = Field(default="model", description="This is always `model`.")
    created: int = Field(default=0, description="This is always 0, as the date is not known.")
    owned_by: str = Field(description="The model's provider, or `multitake` for an alias.")


class OpenAIModels(Answer):
    """Every model that makes or edits pictures, and the aliases."""

    object: Literal["list"] = Field(default="list", description="This is always `list`.")
    data: list[OpenAIModel] = Field(description="The models, all on one page.")


class OpenAIFault(Answer):
    """What went wrong."""

    message: str = Field(description="What went wrong, in words for a person.")
    type: str = Field(description="The kind of error, such as `invalid_request_error`.")
    param: str | None = Field(description="The field at fault, or null if none is.")
    code: str = Field(description="A stable name for the cause. Each route lists its codes.")


class OpenAIError(Answer):
    """The body of every error under `/v1`."""

    error: OpenAIFault = Field(description="What went wrong, and which field is to blame.")
