"""A task's result, with the recipe that made it."""

from chalicelib.core.errors import Conflict
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import Failure
from chalicelib.generations.schemas import TaskResult
from chalicelib.generations.state import batches
from chalicelib.generations.state.records import SlotStatus
from chalicelib.media import bucket


def result_of(owner: Owner, task_id: str) -> TaskResult:
    task, slot = batches.find_task(owner, task_id)
    if task.attempt != slot.attempt:
        raise Conflict(
            f"This task gave no result; {slot.task_id} took its place.", code="no_result"
        )
    if slot.status != SlotStatus.COMPLETED:
        reason = f"it failed: {slot.error.message}" if slot.error else "it has not finished."
        raise Conflict(f"This task has no result: {reason}", code="no_result")
    generation = batches.find(owner, slot.generation_id).generation
    told = {name: value for name, value in slot.metadata.items() if name != "placeholder"}
    timings = {
        "queued_ms": slot.started_at - slot.queued_at,
        "model_ms": told.pop("model_ms", None),
        "total_ms": slot.ended_at - slot.queued_at,
    }
    failed = [
        attempt
        | Failure(**attempt).as_told_to(owner.user, attempt.get("model", slot.model)).model_dump()
        for attempt in slot.failed_attempts or []
    ]
    return TaskResult(
        result_image_url=bucket.file_url(slot.media_id, slot.extension),
        seed=slot.seed,
        metadata={
            "model": slot.model,
            "prompt": slot.prompt or generation.prompt,
            "task_type": slot.task_type,
            "options": generation.recipe.options,
            "inputs": [image.model_dump() for image in generation.recipe.inputs],
            "seed": slot.seed,
            "params": slot.params or {},
            **told,
            "timings": timings,
            "attempts": [*failed, {"task_id": task_id, "code": "completed"}],
        },
    )
