"""How shots refer to media: by their sketches. Their takes do so as generations."""

from collections.abc import Iterator, Sequence

from chalicelib.core.errors import Referrer
from chalicelib.core.table import Key
from chalicelib.media.records import Media
from chalicelib.media.referrers import Kind, Reference
from chalicelib.shots.records import SHOT, Shot


def _as_sketch(media: Media, keys: Sequence[Key]) -> Iterator[Reference]:
    for shot in Shot.read_many(keys):
        if shot.sketch_media_id == media.id and not shot.deleting:
            yield Reference(shot.id, shot.owner, Referrer(SHOT, shot.id))


KIND = Kind(SHOT, "shot", lambda _, shot_id: Shot.key_of(shot_id), _as_sketch)
