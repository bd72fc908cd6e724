"""What is kept of where a result came from: its mark, and the model's own bytes."""

import logging
from collections.abc import Callable

from chalicelib.core.settings import settings
from chalicelib.generations.state.recipes import Recipe
from chalicelib.generations.state.records import Generation, Slot
from chalicelib.media.marks import Mark, SourceType
from chalicelib.media.records import Media
from chalicelib.providers import mapping
from chalicelib.providers.models import DRAFT, TaskType

log = logging.getLogger(__name__)

# S3 metadata entries, in which a worker tells ingest of the mark and of the master that it kept.
SOURCE_TYPE = "source-type"
UNMARKED = "none"
MASTER = "master"
SAME_PICTURE, OTHER_PICTURE = "same-picture", "other-picture"
MASTER_TRIES = 2

# IPTC's "augmentation, correction or enhancement using a generative model".
_ENHANCE = (
    TaskType.BACKGROUND_FIX,
    TaskType.REFINE,
    TaskType.FACE_ENHANCER,
    TaskType.DETAIL_ENHANCER,
    TaskType.IMAGE_ADJUSTER,
)


def mark_of(slot: Slot, generation: Generation) -> Mark:
    source_type = _source_type(slot, generation.recipe)
    if not (source_type and settings().embed_recipe):
        return Mark(source_type=source_type)
    model = generation.entry_of(slot.model)
    return Mark(
        source_type=source_type,
        prompt=slot.prompt or generation.prompt,
        model=slot.model,
        seed=mapping.sent_seed(model, slot.seed) if model and model.seed else slot.seed,
    )


def _source_type(slot: Slot, recipe: Recipe) -> SourceType | None:
    # A provider's model adjusts a picture by painting it again. A pool is taken at its word.
    if slot.task_type == TaskType.IMAGE_ADJUSTER and (slot.model == DRAFT or slot.pool):
        return _inherited(recipe)
    keeps_source = slot.task_type in _ENHANCE or recipe.has("mask")
    if keeps_source and _inherited(recipe) != SourceType.GENERATED:
        return SourceType.EDITED
    return SourceType.GENERATED


def _inherited(recipe: Recipe) -> SourceType | None:
    if recipe.source_mark:
        return recipe.source_mark.source_type
    source = recipe.has("source") and Media.read(Media.key_of(recipe.media_for("source")))
    return source.mark.source_type if source else None


def keeps_masters() -> bool:
    return settings().master_days != 0


def keep_master(write: Callable[[], bool]) -> bool | None:
    """What `write` says, or None if none is kept. No failure here may lose the paid picture."""
    for _ in range(MASTER_TRIES if keeps_masters() else 0):
        try:
            return write()
        except Exception:
            log.warning("A master could not be kept", exc_info=True)
    return None
