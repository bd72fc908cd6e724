"""A generation with its slots, and the status that follows from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from chalicelib.core.errors import NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.table import Key, Record
from chalicelib.generations.state.records import (
    MAX_BATCH,
    Generation,
    GenerationStatus,
    Slot,
    SlotStatus,
    TaskId,
)

# A slot can have over 100 KB, so a list that is cut short should not have read them all.
READ_AT_ONCE = 25


@dataclass(frozen=True)
class Batch:
    generation: Generation
    slots: Sequence[Slot]

    @property
    def ended(self) -> bool:
        # A query is not a snapshot: a retry can commit between the generation and its slots.
        return not self.generation.open and not any(slot.is_open for slot in self.slots)

    @property
    def status(self) -> GenerationStatus:
        if self.ended:
            succeeded = any(slot.status == SlotStatus.COMPLETED for slot in self.slots)
            return GenerationStatus.COMPLETED if succeeded else GenerationStatus.FAILED
        if all(slot.status == SlotStatus.PENDING and slot.run == 0 for slot in self.slots):
            return GenerationStatus.PENDING
        return GenerationStatus.PROCESSING

    @property
    def version(self) -> int:
        """Rises with every change to the generation or to one of its slots."""
        return 1 + self.generation.changes + sum(slot.version - 1 for slot in self.slots)

    @property
    def expires_at(self) -> int | None:
        """When it goes, or None for never. Expiry asks only this, so a reason to keep a batch
        belongs here. The write that gives it one has to move the generation's `changes`.
        """
        expires_at: int | None = self.generation.expires_at
        return expires_at

    @property
    def completed_at(self) -> int | None:
        return max(slot.ended_at for slot in self.slots) if self.ended else None


def read(generation_id: str) -> Batch | None:
    partition, _ = Generation.key_of(generation_id)
    records = list(Record.read_range(partition, Record.sk < "slot$", limit=MAX_BATCH + 1))
    generation = next((record for record in records if isinstance(record, Generation)), None)
    slots = [record for record in records if isinstance(record, Slot)]
    return _whole(generation, slots) if generation else None


def find(owner: Owner, generation_id: str) -> Batch:
    batch = read(generation_id)
    if batch is None or not owner.owns(batch.generation) or batch.generation.deleting:
        raise NotFound("generation")
    return batch


def find_task(owner: Owner, task_id: str) -> tuple[TaskId, Slot]:
    task = TaskId.parse(task_id)
    slot = Slot.of_task(task) if task else None
    if task is None or slot is None or not owner.owns(slot) or task.attempt > slot.attempt:
        raise NotFound("task")
    return task, slot


def read_many(keys: Sequence[Key]) -> Iterator[Batch]:
    for first in range(0, len(keys), READ_AT_ONCE):
        yield from _read_together(keys[first : first + READ_AT_ONCE])


def _read_together(keys: Sequence[Key]) -> list[Batch]:
    generations = [g for g in Generation.read_many(keys) if not g.deleting]
    slots = Slot.read_many(Slot.key_of(g.id, i) for g in generations for i in range(g.batch_size))
    found = (_whole(g, [slot for slot in slots if slot.pk == g.pk]) for g in generations)
    return [batch for batch in found if batch]


def _whole(generation: Generation, slots: list[Slot]) -> Batch | None:
    """None for a batch that was deleted while it was being read."""
    return Batch(generation, slots) if len(slots) == generation.batch_size else None
