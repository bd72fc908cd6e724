"""Deleting a generation, on request or when it expires, and letting go of its media."""

from collections.abc import Sequence
from typing import Any

from chalicelib.accounts import ownership
from chalicelib.core import clock
from chalicelib.core.errors import Conflict
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.writes import Write, commit, tries
from chalicelib.events import erasure as event_erasure
from chalicelib.generations import announcements, masks
from chalicelib.generations.finish import endings
from chalicelib.generations.state import batches, origins
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.recipes import OrchestratedShot
from chalicelib.generations.state.records import GENERATION, Generation, Phase
from chalicelib.media import bucket, library, orphans


def delete(owner: Owner, generation_id: str) -> None:
    for _ in tries():
        batch = batches.find(owner, generation_id)
        if noun := origins.of(batch.slots[0]).noun:
            message = f"This generation belongs to a {noun}. Delete that instead."
            raise Conflict(message, code="generation_in_use")
        if any(slot.is_open for slot in batch.slots):
            raise Conflict(
                "This generation is still running. Cancel it first.", code="still_running"
            )
        if _remove(batch):
            return


def on_message(message: Message) -> None:
    """Finish a deletion, or start one for a generation that has expired."""
    for _ in tries():
        batch = batches.read(message.id)
        if batch is None or (erase(batch) if batch.generation.deleting else _expire(batch)):
            return


def _expire(batch: Batch) -> bool:
    """False if it has to be read again first."""
    generation = batch.generation
    if batch.expires_at is None:
        unchanged = Generation.changes == generation.changes
        return generation.change(generation.setting(**generation.due(None)), unchanged).apply().won
    # It stays due, so the sweeper asks again.
    if clock.now() < batch.expires_at or any(slot.is_open for slot in batch.slots):
        return True
    return _remove(batch)


def _remove(batch: Batch) -> bool:
    """Delete a batch that has ended. False if it has to be read again first."""
    if not any(slot.kept - {slot.media_id} for slot in batch.slots):
        return erase(batch)
    if hidden := _hide(batch.generation):
        _finish(batch.generation.id)
    return hidden


def _hide(generation: Generation) -> bool:
    gone = generation.setting(
        deleting=True, list_pk=None, list_sk=None, **generation.due(clock.now() + PATIENCE)
    )
    # `changes` moves too, so that a retry which has read the generation loses.
    write = generation.change(
        [*gone, Generation.changes.add(1)], Generation.changes == generation.changes
    )
    stored = write.apply().record
    return stored is None or bool(stored.deleting)


def _finish(generation_id: str) -> None:
    for _ in tries():
        batch = batches.read(generation_id)
        if batch is None or not batch.generation.deleting or erase(batch):
            return


def erase(batch: Batch, alongside: Sequence[Write[Any]] = ()) -> bool:
    """Remove an ended batch and let go of its media. False if it has to be read again first."""
    if unfinished := [slot for slot in batch.slots if slot.phase != Phase.FINALIZED]:
        for slot in unfinished:
            endings.finalize(slot)
        return False
    # All the attempts of a large agentic batch would not fit in one transaction.
    if crowded := [slot for slot in batch.slots if slot.kept - {slot.media_id}]:
        for slot in crowded:
            spare = slot.kept - {slot.media_id}
            bare = slot.but(orchestrated=OrchestratedShot(), copies=set())
            drops = [library.drop_reference(media_id, slot.generation_id) for media_id in spare]
            if commit([bare.replace(), *drops]):
                for media_id in spare:
                    library.collect(media_id)
        return False
    generation = batch.generation
    held = {image.media_id for image in generation.recipe.inputs}
    held.update(slot.media_id for slot in batch.slots if slot.media_id)
    readings = (
        [orphans.of(generation.owner, generation.id)] if generation.recipe.has("mask") else []
    )
    writes = [
        generation.remove(Generation.changes == generation.changes),
        *ownership.gone(generation.owner, GENERATION, generation.id),
        *event_erasure.left_behind(generation.owner, f"{announcements.TOPIC}:{generation.id}"),
        *(slot.remove() for slot in batch.slots),
        *(library.drop_reference(media_id, generation.id) for media_id in held),
        *(orphan.put() for orphan in readings),
        *alongside,
    ]
    if not commit(writes) and Generation.read(generation.key):
        return False
    if readings:
        bucket.delete([masks.reading_key(generation)])
        orphans.schedule(readings)
    for media_id in held:
        library.collect(media_id)
    return True
