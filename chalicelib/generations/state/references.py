"""How generations refer to media: by their inputs, and by their results."""

from collections.abc import Iterable, Iterator, Sequence

from chalicelib.core import clock
from chalicelib.core.errors import Referrer
from chalicelib.core.table import Key
from chalicelib.generations.state import batches, origins
from chalicelib.generations.state.records import GENERATION, Generation
from chalicelib.media.records import Media
from chalicelib.media.referrers import Kind, Reference

# For a result that does not name its generation. Their slots have to be read too.
MOST_MAKERS_SEARCHED = 100


def _reference(generation: Generation) -> Reference:
    noun = origins.of(generation).noun
    referrer = Referrer(noun, generation.origin_id) if noun else Referrer(GENERATION, generation.id)
    return Reference(generation.id, generation.owner, referrer)


def _as_input(media: Media, keys: Sequence[Key]) -> Iterator[Reference]:
    for generation in Generation.read_many(keys):
        uses = any(image.media_id == media.id for image in generation.recipe.inputs)
        if uses and not generation.deleting:
            yield _reference(generation)


def _as_result(media: Media) -> Iterable[Reference]:
    if media.generation_id:
        keys = [Generation.key_of(media.generation_id)]
    else:
        end = media.created_at + clock.SECOND
        keys = KIND.keys_between(media.owner, 0, end, MOST_MAKERS_SEARCHED, backwards=True)
    for batch in batches.read_many(keys):
        if any(media.id in slot.kept for slot in batch.slots):
            return [_reference(batch.generation)]
    return []


KIND = Kind(
    GENERATION,
    "gen",
    lambda _, generation_id: Generation.key_of(generation_id),
    _as_input,
    Generation.list_of,
    _as_result,
)
