"""The order of a project's shots, and the positions that move one within it."""

import math
from collections.abc import Iterable

from multitake.errors import ClientError
from multitake.generated.answers import Shot

SMALLEST_STEP = 1e-6


def in_story_order(shots: Iterable[Shot]) -> list[Shot]:
    return sorted(shots, key=lambda shot: (_position(shot), shot.id))


def moves_to(shot_id: str, shots: Iterable[Shot], index: int) -> list[tuple[str, float]]:
    """The new positions that leave a shot at `index`, its own last; none if it is there already.

    It goes midway between its neighbours. Where they leave no room, as few as possible of the
    shots after it are renumbered, in an order that keeps the story whole if it stops halfway.
    """
    story = in_story_order(shots)
    others = [shot for shot in story if shot.id != shot_id]
    if not 0 <= index <= len(others):
        raise ClientError(
            f"`index` must be from 0 to {len(others)}, not {index}.", code="bad_index"
        )
    if not others or (index < len(story) and story[index].id == shot_id):
        return []
    if index == 0:
        return [(shot_id, _position(others[0]) - 1)]
    low = _position(others[index - 1])
    crowd, step = others[index:], 1.0
    for count, shot in enumerate(others[index:]):
        room = (_position(shot) - low) / (count + 2)
        if room >= max(SMALLEST_STEP, 8 * math.ulp(low)):
            crowd, step = crowd[:count], room
            break
    moves = [(shot, low + step * place) for place, shot in enumerate(crowd, start=2)]
    rising = [(shot.id, to) for shot, to in moves if to > _position(shot)]
    falling = [(shot.id, to) for shot, to in moves if to < _position(shot)]
    return [*reversed(rising), *falling, (shot_id, low + step)]


def _position(shot: Shot) -> float:
    # An older server gives none, and its shots' ids sort by age.
    return shot.position or 0
