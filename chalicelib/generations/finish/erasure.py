"""Erasing a user's generations."""

from chalicelib.accounts import ownership
from chalicelib.accounts.ownership import Eraser, Ownership
from chalicelib.core.owner import Owner
from chalicelib.core.writes import tries
from chalicelib.generations.finish import control, removal
from chalicelib.generations.state import batches
from chalicelib.generations.state.records import GENERATION, Generation

# An older one that is still open is stopped when its turn to be erased comes.
LIKELY_OPEN = 100


def stop_users_work(owner: Owner) -> None:
    """Cancel what would go on spending while the rest is erased."""
    rows = ownership.newest(owner, GENERATION, LIKELY_OPEN)
    for generation in Generation.read_many(row.thing for row in rows):
        if generation.open and (batch := batches.read(generation.id)):
            control.stop(batch)


def _erase(owner: Owner, row: Ownership) -> bool:
    """The user's shots must have gone first: each takes its own generations with it."""
    for _ in tries():
        batch = batches.read(row.name)
        if batch is None:
            return Ownership.read(row.key) is None
        if any(slot.is_open for slot in batch.slots):
            control.stop(batch)
        elif removal.erase(batch):
            return True
    return False


ERASERS: dict[str, Eraser] = {GENERATION: _erase}
