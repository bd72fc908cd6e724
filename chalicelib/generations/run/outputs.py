"""From what a model gave to a checked Display P3 WebP under `compute/`."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from io import BytesIO
from typing import IO, Any, TypeVar

from botocore.exceptions import BotoCoreError, ClientError

from chalicelib.core import clock
from chalicelib.core.errors import Busy
from chalicelib.core.schemas import GenerationWarning, shortened
from chalicelib.core.writes import tries
from chalicelib.generations import compositing
from chalicelib.generations.ingest import relocation
from chalicelib.generations.state import pricing
from chalicelib.generations.state.records import OWN_MEDIA_ID, WARNINGS, Generation, Slot
from chalicelib.media import bucket, imaging
from chalicelib.providers import mapping
from chalicelib.providers.failures import InvalidResult, Refused
from chalicelib.providers.models import TaskType
from chalicelib.providers.tasks import Output

log = logging.getLogger(__name__)

# A JPEG of pure black decodes to a level or two above it.
BLACK = 2
# A larger image of the shape that was asked for, within this, is scaled down to the exact size.
SHAPE_TOLERANCE = 0.01
# S3 allows 2 KB of metadata.
MAX_METADATA_BYTES = 1800
MAX_WARNING = 400
STORE_TRIES = 4
# These change how a picture looks, and move nothing in it.
_KEEP_THE_OUTLINE = (
    TaskType.REFINE,
    TaskType.FACE_ENHANCER,
    TaskType.DETAIL_ENHANCER,
    TaskType.IMAGE_ADJUSTER,
)

_Result = TypeVar("_Result")


def store(slot: Slot, generation: Generation, output: Output) -> None:
    """Raises `Refused` or `InvalidResult` for an output that must not become a take."""
    model = generation.entry_of(slot.model)
    facts: dict[str, Any] = {
        "model_ms": clock.now() - slot.started_at,
        "seed_ignored": model is None or model.seed is None,
    }
    if model and model.seed and (sent := mapping.sent_seed(model, slot.seed)) != slot.seed:
        facts["model_seed"] = sent
    cuts_out = bool(model and model.cuts_out) and slot.task_type == TaskType.BACKGROUND_FIX
    data, content_type, warnings = _patiently(
        lambda: _file(slot, generation, output, facts, cuts_out=cuts_out)
    )
    if model:
        made = facts.get("model_size")
        facts[pricing.COST] = pricing.estimate(slot, generation.recipe, model, made)
    described = _described(facts, output.metadata, [*output.warnings, *warnings])
    metadata = {relocation.METADATA: described, OWN_MEDIA_ID: slot.own_media_id}

    def put() -> None:
        data.seek(0)
        bucket.put(slot.result_key, data, content_type, metadata)

    _patiently(put)


def _patiently(step: Callable[[], _Result]) -> _Result:
    """The worker may hold the only copy of a paid image, so S3 gets more tries than usual."""
    for number in tries(STORE_TRIES):
        try:
            return step()
        except (BotoCoreError, ClientError):
            if number + 1 == STORE_TRIES:
                raise
            log.warning("A result could not be stored; trying again")
    raise Busy


def _described(
    facts: Mapping[str, Any], more: Mapping[str, Any], warnings: Sequence[GenerationWarning]
) -> str:
    """As JSON that fits. The provider's own metadata gives way first, and then long messages."""
    longest = MAX_WARNING
    while True:
        told = [{"code": w.code, "message": shortened(w.message, longest)} for w in warnings]
        text = json.dumps({**facts, **more, **({WARNINGS: told} if told else {})})
        if len(text) <= MAX_METADATA_BYTES or longest == 1:
            return text
        longest, more = longest if more else longest // 2, {}


def _file(
    slot: Slot, generation: Generation, output: Output, facts: dict[str, Any], *, cuts_out: bool
) -> tuple[IO[bytes], str, Sequence[GenerationWarning]]:
    recipe, made = generation.recipe, output.content
    asked = recipe.width, recipe.height
    if isinstance(made, imaging.Encoded):
        return BytesIO(made.data), made.content_type, ()
    is_draft = isinstance(made, imaging.Picture)
    if not isinstance(made, imaging.Picture):
        file = BytesIO(made) if isinstance(made, bytes) else made
        if slot.makes_clip:
            return file, _clip_type(file), ()
        file.seek(0)
        made = _checked(file.read())
        if made.size != asked:
            facts |= {"requested_size": asked, "model_size": made.size}
    if recipe.has("mask"):
        composite = compositing.through_mask(made, generation)
    elif cuts_out:
        # The draft engine works at full size, and puts the ground behind its cut-out itself.
        composite = compositing.Composite(made) if is_draft else compositing.cut_out(made, recipe)
    else:
        made = made if is_draft or made.size == asked else _scaled_down(made, asked)
        composite = compositing.Composite(made)
        if slot.task_type in _KEEP_THE_OUTLINE and not is_draft:
            composite = compositing.within_outline(made, recipe)
        lossless = recipe.lossless and imaging.fits_lossless(made)
        encoded = imaging.to_stored(composite.picture, lossless=lossless)
        return BytesIO(encoded.data), encoded.content_type, composite.found
    encoded = composite.stored()
    return BytesIO(encoded.data), encoded.content_type, composite.warnings


def _clip_type(file: IO[bytes]) -> str:
    file.seek(0)
    try:
        clip = imaging.inspect_clip(file)
    except imaging.BadImage as error:
        raise InvalidResult(f"The model's output is not a usable clip. {error.message}") from None
    if clip is None:
        raise InvalidResult("The model's output is not an MP4, MOV, WebM or animated WebP.")
    return clip.content_type


def _checked(data: bytes) -> imaging.Picture:
    try:
        picture = imaging.decode(data)
    except imaging.BadImage as error:
        raise InvalidResult(f"The model's output is not a usable image. {error.message}") from None
    lit = picture.to_srgb().point(lambda level: int(level > BLACK)).getbbox()
    # A black product on a transparent ground is a picture. Black from edge to edge is a filter.
    # With transparency, only the alpha band counts as lit.
    if lit is None:
        raise Refused(
            "The model returned a black or clear image, which is how a safety filter refuses."
        )
    return picture


def _scaled_down(picture: imaging.Picture, size: tuple[int, int]) -> imaging.Picture:
    width, height = picture.size
    if width < size[0] or abs(width / height * size[1] / size[0] - 1) > SHAPE_TOLERANCE:
        return picture
    return picture.resized(size)
