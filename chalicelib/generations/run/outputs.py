"""From what a model gave to a checked Display P3 WebP under `compute/`, and its master."""

import json
import logging
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import IO, Any, TypeVar

from botocore.exceptions import BotoCoreError, ClientError

from chalicelib.core import clock
from chalicelib.core.errors import Busy
from chalicelib.core.schemas import GenerationWarning, shortened
from chalicelib.core.writes import tries
from chalicelib.generations import compositing
from chalicelib.generations.ingest import relocation
from chalicelib.generations.state import pricing, provenance
from chalicelib.generations.state.records import OWN_MEDIA_ID, WARNINGS, Generation, Slot
from chalicelib.media import bucket, file_types, imaging
from chalicelib.media.imaging.xmp import with_mark
from chalicelib.media.marks import Mark
from chalicelib.providers import mapping
from chalicelib.providers.failures import InvalidResult, Refused
from chalicelib.providers.models import TRANSPARENT, TaskType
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

_WEBP = "image/webp"
_OPAQUE = GenerationWarning(
    code="not_carried_out",
    message="A transparent background was asked for, and the picture is opaque.",
)

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class _Files:
    result: IO[bytes]
    content_type: str
    warnings: Sequence[GenerationWarning] = ()
    # A video has none: its result is the model's own bytes.
    master: bytes | None = None
    master_is_picture: bool = False


def store(slot: Slot, generation: Generation, output: Output) -> None:
    """Raises `Refused` or `InvalidResult` for an output that must not become a take."""
    model = generation.entry_of(slot.model)
    facts: dict[str, Any] = {
        "model_ms": clock.now() - slot.started_at,
        "seed_ignored": model is None or model.seed is None,
    }
    if model and model.seed and (sent := mapping.sent_seed(model, slot.seed)) != slot.seed:
        facts["model_seed"] = sent
    mark = _patiently(lambda: provenance.mark_of(slot, generation))
    files = _patiently(lambda: _files(slot, generation, output, facts, mark))
    if model:
        made = facts.get("model_size")
        facts[pricing.COST] = pricing.estimate(slot, generation.recipe, model, made)
    described = _described(facts, output.metadata, [*output.warnings, *files.warnings])
    metadata = {
        relocation.METADATA: described,
        OWN_MEDIA_ID: slot.own_media_id,
        provenance.SOURCE_TYPE: mark.source_type or provenance.UNMARKED,
        # Before the result, so that it is there by the time that anyone hears of the picture.
        **_keep_master(slot, files),
    }

    def put() -> None:
        files.result.seek(0)
        bucket.put(slot.result_key, files.result, files.content_type, metadata)

    _patiently(put)


def _keep_master(slot: Slot, files: _Files) -> dict[str, str]:
    """The lease has noted its id, so whoever ends the slot deletes it unless its result wins."""
    data = files.master or b""

    def put() -> bool:
        bucket.put(bucket.master_key(slot.own_media_id), data, file_types.of(data)[0])
        return True

    if not (data and provenance.keep_master(put)):
        return {}
    shows = provenance.SAME_PICTURE if files.master_is_picture else provenance.OTHER_PICTURE
    return {provenance.MASTER: shows}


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


def _files(
    slot: Slot, generation: Generation, output: Output, facts: dict[str, Any], mark: Mark
) -> _Files:
    made = output.content
    if isinstance(made, imaging.Encoded):
        return _as_it_is(made.data, mark, is_picture=not slot.makes_clip)
    if isinstance(made, imaging.Picture):
        return _still(slot, generation, made, None, mark)
    file = BytesIO(made) if isinstance(made, bytes) else made
    if slot.makes_clip and (content_type := _clip_type(file)) != _WEBP:
        return _Files(file, content_type)
    file.seek(0)
    given = file.read()
    if slot.makes_clip:
        return _as_it_is(given, mark, is_picture=False)
    picture, asked = _checked(given), (generation.recipe.width, generation.recipe.height)
    if picture.size != asked:
        facts |= {"requested_size": asked, "model_size": picture.size}
    return _still(slot, generation, picture, given, mark)


def _as_it_is(webp: bytes, mark: Mark, *, is_picture: bool) -> _Files:
    return _Files(BytesIO(with_mark(webp, mark)), _WEBP, (), webp, is_picture)


def _still(
    slot: Slot, generation: Generation, made: imaging.Picture, given: bytes | None, mark: Mark
) -> _Files:
    """`given` is the model's file. The draft engine gives none."""
    recipe, model = generation.recipe, generation.entry_of(slot.model)
    asked, is_draft = (recipe.width, recipe.height), given is None
    cuts_out = bool(model and model.cuts_out) and slot.task_type == TaskType.BACKGROUND_FIX
    if recipe.has("mask"):
        composite = compositing.through_mask(made, generation)
        encoded, warnings = composite.stored(), composite.warnings
    elif cuts_out:
        # The draft engine works at full size, and puts the ground behind its cut-out itself.
        composite = compositing.Composite(made) if is_draft else compositing.cut_out(made, recipe)
        encoded, warnings = composite.stored(), composite.warnings
    else:
        made = made if is_draft or made.size == asked else _scaled_down(made, asked)
        composite = compositing.Composite(made)
        if slot.task_type in _KEEP_THE_OUTLINE and not is_draft:
            composite = compositing.within_outline(made, recipe)
        # Where the master shows another picture, the next task starts from this file.
        exact = recipe.lossless or composite.picture is not made
        lossless = exact and imaging.fits_lossless(made)
        encoded, warnings = imaging.to_stored(composite.picture, lossless=lossless), composite.found
    if recipe.options.get(TRANSPARENT) and not composite.picture.has_alpha:
        warnings = (*warnings, _OPAQUE)
    result = BytesIO(with_mark(encoded.data, mark))
    return _Files(result, _WEBP, warnings, given or _as_png(made), composite.picture is made)


def _as_png(drafted: imaging.Picture) -> bytes | None:
    """The draft engine's master. It draws in sRGB, so the file needs no profile."""
    if not (provenance.keeps_masters() and imaging.fits_lossless(drafted)):
        return None
    file = BytesIO()
    drafted.pixels.save(file, "PNG", compress_level=1, compress_type=zlib.Z_RLE)
    return file.getvalue()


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
