"""An offered slot's place on its pool's list, which is all that a claim sees before it reads one.

A place is the slot's id and then its type. The id begins with the time of its acceptance. The first
release stored the id alone.
"""

from typing import Any

from chalicelib.accounts import list_shards
from chalicelib.core import ids
from chalicelib.generations.state.recipes import Recipe
from chalicelib.generations.state.records import Slot
from chalicelib.providers.models import TaskType

SKETCH = "SKETCH"


def type_of(task_type: str, recipe: Recipe) -> str:
    """As a claim names it."""
    return SKETCH if task_type == TaskType.GENERATION and recipe.has("source") else task_type


def of(slot: Slot) -> dict[str, Any]:
    """The attributes that put the slot on its pool's list."""
    name = f"{slot.generation_id}-{slot.index:02d}"
    entry = list_shards.entry(slot.owner, Slot.pool_list(slot.org, slot.pool or ""), name)
    return entry | {"list_sk": ids.key(name, slot.claimed_as) if slot.claimed_as else name}


def type_at(place: str) -> str | None:
    return place.partition(ids.SEPARATOR)[2] or None
