"""An offered slot's place on its pool's list, which is all that a claim sees before it reads one.

A place is the slot's id and then its type. The id begins with the time of its acceptance, which a
priority shifts. The first release stored the id alone, which is the place of a normal priority.
"""

from typing import Any

from chalicelib.accounts import list_shards
from chalicelib.core import clock, ids
from chalicelib.generations.state.recipes import Recipe
from chalicelib.generations.state.records import Priority, Slot
from chalicelib.providers.models import TaskType

SKETCH = "SKETCH"
# A task that has waited this much longer than another makes up for one level of priority.
LEVEL = 30 * clock.MINUTE
_SHIFTS: dict[str, int] = {Priority.LOW: LEVEL, Priority.NORMAL: 0, Priority.HIGH: -LEVEL}


def type_of(task_type: str, recipe: Recipe) -> str:
    """As a claim names it."""
    return SKETCH if task_type == TaskType.GENERATION and recipe.has("source") else task_type


def of(slot: Slot) -> dict[str, Any]:
    """The attributes that put the slot on its pool's list."""
    name = f"{slot.generation_id}-{slot.index:02d}"
    entry = list_shards.entry(slot.owner, Slot.pool_list(slot.org, slot.pool or ""), name)
    place = ids.shifted(name, _SHIFTS[slot.priority])
    return entry | {"list_sk": ids.key(place, slot.claimed_as) if slot.claimed_as else place}


def type_at(place: str) -> str | None:
    return place.partition(ids.SEPARATOR)[2] or None
