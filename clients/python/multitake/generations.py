"""Generations: reading, controlling and watching them."""

import logging
import time
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Unpack, overload

from multitake.errors import ClientError
from multitake.events import Event, EventsApi, EventStream
from multitake.frames import Progress
from multitake.generated.answers import Estimate, Generation, Prediction, TaskResult
from multitake.generated.requests import GenerationOptions
from multitake.listing import Listing
from multitake.task_types import ROUTES, TaskTypes
from multitake.timing import Deadline
from multitake.transport import Transport, segment
from multitake.wire import given

POLL_SECONDS = 2.0
LONGEST_OUTAGE_SECONDS = 30

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class GenerationUpdate:
    """All that is known so far. `progress` is 0 to 1 by batch index, for running slots."""

    generation: Generation
    progress: Mapping[int, float] = field(default_factory=dict)


class GenerationsApi(TaskTypes):
    def __init__(self, transport: Transport, events: EventsApi) -> None:
        super().__init__(transport)
        self._events = events

    def get(self, generation_id: str, *, wait: int | None = None) -> Generation:
        """With `wait`, the answer comes when it has ended or after that many seconds, up to 25."""
        return Generation.from_wire(self._transport.get_held(_path(generation_id), wait))

    def list(
        self,
        *,
        status: str | None = None,
        has_errors: bool | None = None,
        user_id: str | None = None,
        page_size: int | None = None,
    ) -> Listing[Generation]:
        """Every generation that the caller can see and that passes the filters, newest first."""
        return self._transport.listing(
            Generation,
            "/api/v1/generations",
            status=status,
            has_errors=has_errors,
            user_id=user_id,
            limit=page_size,
        )

    def cancel(self, generation_id: str) -> Generation:
        path = f"{_path(generation_id)}/cancel"
        return Generation.from_wire(self._transport.post(path, {}, repeatable=True))

    def set_priority(
        self, generation_id: str, priority: Literal["low", "normal", "high"]
    ) -> Generation:
        """Move its waiting tasks in their pools' queues. It holds for later retries too."""
        answer = self._transport.patch(_path(generation_id), {"priority": priority})
        return Generation.from_wire(answer)

    def retry(
        self,
        generation_id: str,
        batch_index: int,
        *,
        idempotency_key: str | None = None,
        wait: int | None = None,
    ) -> Generation:
        """Run a failed slot again."""
        path = f"{_path(generation_id)}/predictions/{segment(batch_index)}/retry"
        return Generation.from_wire(self._transport.start(path, {}, idempotency_key, wait))

    @overload
    def rerun(
        self,
        generation_id: str,
        *,
        dry_run: Literal[False] = False,
        **changes: Unpack[GenerationOptions],
    ) -> Generation: ...
    @overload
    def rerun(
        self, generation_id: str, *, dry_run: Literal[True], **changes: Unpack[GenerationOptions]
    ) -> Estimate: ...
    def rerun(
        self, generation_id: str, *, dry_run: bool = False, **changes: Unpack[GenerationOptions]
    ) -> Generation | Estimate:
        """Make a new generation from an earlier one's `request`, with any `changes`.

        Naming other models leaves out the earlier `params`, which were written for its own.
        """
        earlier = self.get(generation_id)
        if earlier.request is None or earlier.generation_strategy not in ROUTES:
            message = f"Generation {generation_id} has no request that can be sent again."
            raise ClientError(message, code="no_request")
        fields = _changed(earlier.request, given(**changes))
        return self._start(earlier.generation_strategy, dry_run, fields)

    def delete(self, generation_id: str) -> None:
        self._transport.delete(_path(generation_id))

    def task_result(self, task_id: str) -> TaskResult:
        return TaskResult.from_wire(self._transport.get(f"/api/v1/tasks/{segment(task_id)}/result"))

    def wait(
        self,
        generation_id: str,
        *,
        timeout: float | None = None,
        poll_interval: float = POLL_SECONDS,
    ) -> Generation:
        """The generation once it has ended, whether or not a slot succeeded."""
        for update in self.watch(generation_id, timeout=timeout, poll_interval=poll_interval):
            generation = update.generation
        return generation

    def watch(
        self,
        generation_id: str,
        *,
        timeout: float | None = None,
        poll_interval: float = POLL_SECONDS,
    ) -> Generator[GenerationUpdate, None, None]:
        """Yield the present state, then each change, until the generation has ended.

        The socket makes this prompt. Reading again every `poll_interval` seconds makes it
        right, even if the socket never works.
        """
        deadline = Deadline(timeout)
        state = GenerationUpdate(self.get(generation_id))
        yield state
        next_read, outage = Deadline(poll_interval), None
        with self._events.subscribe(f"generation:{generation_id}") as stream:
            while not state.generation.has_ended:
                previous = state
                if event := listen(stream, min(next_read.remaining, deadline.remaining)):
                    state = _apply(state, event)
                if next_read.passed or deadline.passed or _announces_end(state, event):
                    try:
                        state, outage = _reread(state, self.get(generation_id)), None
                    except ClientError as error:
                        outage = outage or Deadline(LONGEST_OUTAGE_SECONDS)
                        if not error.retryable or outage.passed:
                            raise
                    next_read = Deadline(poll_interval)
                if state != previous:
                    yield state
                if not state.generation.has_ended:
                    deadline.check(f"generation {generation_id}")


def _path(generation_id: str) -> str:
    return f"/api/v1/generations/{segment(generation_id)}"


def _changed(request: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    choice = ("model", "models")
    moved = any(name in changes and changes[name] != request.get(name) for name in choice)
    left_out = (*choice, "params") if moved else ()
    return {**{name: value for name, value in request.items() if name not in left_out}, **changes}


def listen(stream: EventStream, seconds: float) -> Event | None:
    """The next event within `seconds`. A socket that is refused only makes this a pause."""
    deadline = Deadline(seconds)
    try:
        if event := stream.receive(seconds):
            return event
    except ClientError as error:
        log.debug("Watching without the socket: %s", error)
        stream.close()
    time.sleep(deadline.remaining)
    return None


def _announces_end(state: GenerationUpdate, event: Event | None) -> bool:
    """Only a prompt to read again: a retry may have reopened the generation since."""
    if event is None or event.name != "GENERATION_UPDATED" or not event.payload:
        return False
    announced = Generation.from_wire(event.payload.get("generation"))
    return announced.has_ended and announced.version >= state.generation.version


def _apply(state: GenerationUpdate, event: Event) -> GenerationUpdate:
    if event.name == "PREDICTION_UPDATED" and event.payload:
        prediction = Prediction.from_wire(event.payload.get("prediction"))
        return _merge(state, state.generation, [prediction])
    if event.name == "PREDICTION_PROGRESS" and event.payload:
        report = Progress.from_wire(event.payload)
        running = {p.batch_index for p in state.generation.predictions if not p.has_ended}
        index = report.batch_index
        if index in running and report.progress > state.progress.get(index, 0):
            return replace(state, progress={**state.progress, index: report.progress})
    return state


def _reread(state: GenerationUpdate, generation: Generation) -> GenerationUpdate:
    if generation.version < state.generation.version:
        return state
    return _merge(state, generation, generation.predictions)


def _merge(
    state: GenerationUpdate, generation: Generation, arrived: Sequence[Prediction]
) -> GenerationUpdate:
    """`generation`, holding the highest version of each slot."""
    slots = {slot.batch_index: slot for slot in state.generation.predictions}
    progress = dict(state.progress)
    for slot in arrived:
        known = slots.get(slot.batch_index, slot)
        if slot.version >= known.version:
            slots[slot.batch_index] = slot
            # Progress belongs to one try at a slot.
            if slot.has_ended or slot.task_id != known.task_id:
                progress.pop(slot.batch_index, None)
    predictions = [slots[index].raw for index in sorted(slots)]
    merged = Generation.from_wire({**generation.raw, "predictions": predictions})
    return GenerationUpdate(merged, progress)
