"""Reading a result under `compute/`: is it usable, and what will its files be?"""

import shutil
import tempfile
from dataclasses import dataclass, replace

from chalicelib.core.schemas import GenerationWarning
from chalicelib.core.settings import settings
from chalicelib.generations import compositing, masks
from chalicelib.generations.state import provenance
from chalicelib.generations.state.records import MAX_CLIP_BYTES, Generation, Slot
from chalicelib.media import bucket, imaging
from chalicelib.media.bucket import Download
from chalicelib.media.imaging.xmp import with_mark
from chalicelib.media.marks import Mark, SourceType
from chalicelib.providers.models import TaskType


@dataclass(frozen=True)
class ResultFiles:
    extension: str
    content_type: str
    size: tuple[int, int]
    # None when the source is stored as it is.
    converted: bytes | None
    thumbnail: bytes
    placeholder: str
    mark: Mark
    is_clip: bool = False
    # Whether it shows another picture than the source does.
    is_composite: bool = False
    warnings: tuple[GenerationWarning, ...] = ()


def examine(slot: Slot, source: Download) -> ResultFiles:
    """Raises `BadImage`."""
    mark, generation = _known_mark(slot, source), None
    if mark is None:
        generation = _generation_of(slot)
        mark = provenance.mark_of(slot, generation)
    if not slot.makes_clip:
        imaging.check_size(source.size)
        data = source.body.read()
        # A worker has put its own back.
        composite = _put_back(slot, generation, data) if slot.pool and generation else None
        return _files_of(composite, mark) if composite else _still(data, mark)
    if source.size > MAX_CLIP_BYTES:
        raise imaging.BadImage(f"It has {source.size:,} bytes; a clip may have {MAX_CLIP_BYTES:,}.")
    with tempfile.TemporaryFile() as file:
        shutil.copyfileobj(source.body, file)
        file.seek(0)
        clip = imaging.inspect_clip(file)
        if clip and clip.is_video:
            thumbnail = _thumbnail_of_source(generation or _generation_of(slot))
            files = _files(imaging.decode(thumbnail), None, mark)
            files = replace(files, thumbnail=with_mark(thumbnail, mark))
        else:
            imaging.check_size(source.size)
            file.seek(0)
            data = file.read()
            if clip is None:
                return _still(data, mark)
            files = _files(imaging.decode(data), _remarked(data, mark), mark)
    return replace(
        files,
        extension=clip.extension,
        content_type=clip.content_type,
        size=(clip.width, clip.height),
        is_clip=True,
    )


def _known_mark(slot: Slot, source: Download) -> Mark | None:
    """The mark, where it needs no read. A worker says what its own is, and a pool is not asked."""
    if settings().embed_recipe:
        return None
    if slot.task_type == TaskType.GENERATION:
        return Mark(source_type=SourceType.GENERATED)
    told = None if slot.pool else source.metadata.get(provenance.SOURCE_TYPE)
    if told is None:
        return None
    return Mark(source_type=None if told == provenance.UNMARKED else SourceType(told))


def _generation_of(slot: Slot) -> Generation:
    generation = Generation.read(Generation.key_of(slot.generation_id))
    if generation is None:
        raise imaging.BadImage("Its generation has been deleted.")
    return generation


def _still(data: bytes, mark: Mark) -> ResultFiles:
    picture = imaging.decode(data)
    if imaging.is_stored_form(data):
        return _files(picture, _remarked(data, mark), mark)
    return _files(picture, with_mark(imaging.to_stored(picture).data, mark), mark)


def _remarked(webp: bytes, mark: Mark) -> bytes | None:
    """None if it has this mark and no other, as a worker's file does."""
    marked = with_mark(webp, mark)
    return None if marked == webp else marked


def _put_back(slot: Slot, generation: Generation, data: bytes) -> compositing.Composite | None:
    """A pool's masked edit or shrunken cut-out, on its source."""
    if slot.task_type not in (TaskType.EDITING, TaskType.BACKGROUND_FIX):
        return None
    recipe = generation.recipe
    if masks.MODE in recipe.options:
        return compositing.through_mask(imaging.decode(data), generation)
    if list(recipe.options.get("background", ()))[3:] == [0]:
        made = imaging.decode(data)
        if made.has_alpha and made.size[0] < recipe.width:
            return compositing.cut_out(made, recipe)
    return None


def _files_of(composite: compositing.Composite, mark: Mark) -> ResultFiles:
    files = _files(composite.picture, with_mark(composite.stored().data, mark), mark)
    return replace(files, is_composite=True, warnings=composite.warnings)


def _files(picture: imaging.Picture, converted: bytes | None, mark: Mark) -> ResultFiles:
    small, placeholder = imaging.to_previews(picture)
    thumbnail = with_mark(small.data, mark)
    return ResultFiles("webp", "image/webp", picture.size, converted, thumbnail, placeholder, mark)


def _thumbnail_of_source(generation: Generation) -> bytes:
    """There is no video decoder here, and a clip starts from its source image."""
    data = bucket.read(bucket.thumbnail_key(generation.recipe.inputs[0].media_id))
    if not data:
        raise imaging.BadImage("Its source image has been deleted.")
    return data
