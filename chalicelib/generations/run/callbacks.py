"""A provider's callback. It speeds a poll up, and finds a request whose submit got no answer."""

import hmac
from collections.abc import Mapping

from chalicelib.core import queues, telemetry
from chalicelib.core.errors import Unauthorized, Unavailable
from chalicelib.core.settings import settings
from chalicelib.core.table import Record
from chalicelib.generations.state import messages
from chalicelib.generations.state.records import SLOT_STEP, Generation, Phase, Slot, TaskId
from chalicelib.providers.failures import TaskFailed, TryLater

PATH = "/api/v1/callbacks/{task_id}/{token}"


def url_for(slot: Slot) -> str | None:
    """It names our task, because the callback can arrive before the handle is stored."""
    if not settings().callback_url:
        return None
    token = slot.secret_for(f"callback:{slot.attempt}")
    return settings().callback_url.rstrip("/") + PATH.format(task_id=slot.task_id, token=token)


def receive(task_id: str, token: str, headers: Mapping[str, str], body: bytes) -> None:
    from chalicelib.generations.run import polls

    task = TaskId.parse(task_id)
    records = _read(task) if task else None
    # fal signs with the same keys for every customer, so a signature alone does not prove that a
    # callback is about a request of ours.
    if not (task and records) or not hmac.compare_digest(
        token.encode(), records[1].secret_for(f"callback:{task.attempt}").encode()
    ):
        raise Unauthorized("This is not the callback address of a task.")
    generation, slot = records
    if slot.chain and task.attempt != slot.attempt:
        return  # It is late, and may be from another provider than the slot's present one.
    try:
        provider = polls.queue_provider(slot.model)
        handle = provider.read_callback(generation.model(slot.model), headers, body)
    except (TryLater, TaskFailed) as error:
        raise Unavailable(error.message) from None
    if not slot.wants(task):
        return
    if slot.handle is None:
        polls.track(slot, handle)
    elif slot.handle["id"] != handle["id"]:
        raise Unauthorized("The callback is about another request.")
    message = queues.Message(SLOT_STEP, str(task), slot.owner)
    if slot.phase == Phase.SUBMITTED:
        message = messages.inline(message, generation, slot)
    queues.send(message)


def _read(task: TaskId) -> tuple[Generation, Slot] | None:
    task.tag_logs()
    keys = Generation.key_of(task.generation_id), Slot.key_of(task.generation_id, task.slot)
    match Record.read_many(keys):
        case [Generation() as generation, Slot() as slot]:
            telemetry.tag(org=slot.org)
            return generation, slot
    return None
