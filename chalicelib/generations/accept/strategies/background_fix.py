"""Replace an image's background with a colour, another image or transparency

The task type is `BACKGROUND_FIX`. The draft engine can replace a plain backdrop, and fails on a
busy one.
"""

from pydantic import Field

from chalicelib.core import colours
from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import Id, examples
from chalicelib.generations.accept import plans
from chalicelib.generations.accept.plans import Brief, Strategy
from chalicelib.generations.requests import SourceRequest
from chalicelib.providers.models import TaskType

_KEEP = "Leave the subject exactly as it is."


class BackgroundFixRequest(SourceRequest):
    """An image, and the background to give it."""

    model_config = examples({"source_media_id": "MEDIA_ID", "background": "#f4f1ea"})

    background: str | None = Field(
        default=None,
        max_length=100,
        description="The new background: `transparent`, or a CSS colour as a name, `#hex`, "
        "`rgb()` or `hsl()`. The default is white.",
    )
    background_media_id: Id | None = Field(
        default=None,
        description="The id of a `READY` image to put behind the subject, in place of "
        "`background`.",
    )


def brief(owner: Owner, request: BackgroundFixRequest) -> Brief:
    if request.background_media_id is None:
        text = "white" if request.background is None else request.background
        rgba = list(colours.rgba(text, "background"))
        stock = f"{_in_words(rgba)} {_KEEP}"
        options = {"background": rgba}
        return plans.same_size(
            owner, request, options=options, stock_prompt=stock, transparent=rgba[3] < 255
        )
    if request.background is not None:
        raise BadRequest.field("background", "give background or background_media_id, not both")
    ground = plans.source_of(
        owner, request.background_media_id, "background_media_id", "background"
    )
    stock = f"Replace the first image's background with the second image. {_KEEP}"
    return plans.same_size(owner, request, [ground], stock_prompt=stock)


def _in_words(rgba: list[int]) -> str:
    colour, alpha = f"#{bytes(rgba[:3]).hex()}", rgba[3]
    if alpha == 0:
        return "Remove the background, and leave it transparent."
    if alpha == 255:
        return f"Replace the background with the plain colour {colour}."
    opacity = min(99, max(1, round(alpha / 2.55)))
    return f"Make the background partly transparent: {colour} at {opacity}% opacity."


STRATEGY = Strategy(
    TaskType.BACKGROUND_FIX, "/background-fix", BackgroundFixRequest, brief, __doc__
)
