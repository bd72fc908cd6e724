"""Running a job: each message does all that can be done now, and no function waits."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from chalicelib import generations
from chalicelib.accounts.user_limits import UserLimitReached
from chalicelib.core import clock, queues, telemetry
from chalicelib.core.errors import (
    ApiError,
    BadRequest,
    Conflict,
    Forbidden,
    LimitReached,
    Unavailable,
)
from chalicelib.core.schemas import Failure, GenerationWarning
from chalicelib.core.writes import TRIES, commit, tries
from chalicelib.generations import Plan
from chalicelib.workflows import messages, origin
from chalicelib.workflows.graph import checks, dry_run, nodes, outputs, values
from chalicelib.workflows.graph.checks import Step
from chalicelib.workflows.graph.images import Images
from chalicelib.workflows.messages import Frame, JobChange
from chalicelib.workflows.records import MAX_WARNINGS, Job, JobGraph, JobStatus
from chalicelib.workflows.scheduler import job_queue

log = logging.getLogger(__name__)

# How often a job that waits for its generations is looked at, in case a message was lost.
LOOK_EVERY = 2 * clock.MINUTE
WAIT_FOR_ROOM_SECONDS = 5
# SQS delays by whole seconds, and its clock is not ours.
EARLY = clock.SECOND


class _Overtaken(Exception):
    """Another handler has changed the job."""


def on_message(message: queues.Message) -> None:
    telemetry.tag(job_id=message.id)
    ended, seen = message.more.get(origin.ENDED), None
    for turn in tries(job_queue.QUEUE_TRIES):
        job = Job.read(Job.key_of(message.owner, message.id))
        if job is None or job.status == JobStatus.QUEUED:
            return
        if not job.is_open:
            if job.due_at is not None:
                # Whoever ended it may have died before the push, and no later message shows a gap.
                JobChange(job, messages.after(job, job.seq - 1, 1)).push()
                finalize(job)
            return
        if seen not in (None, job.revision):
            if _can_give_way(job, ended):
                return
            if turn >= TRIES:
                # A handler that is starting many nodes leaves no gap between its writes.
                queues.send(replace(message, delay_seconds=1))
                return
        run = _Run(job, ended)
        try:
            run.advance()
        except _Overtaken:
            seen = run.job.revision
            continue
        return


def _can_give_way(job: Job, ended: str | None) -> bool:
    """To the handler that wrote last, which goes on to start every node that is ready.

    Otherwise the endings of a wide graph would all race to start the same nodes.
    """
    if ended:
        return any(s.get("generation") == ended and s.get("done") for s in job.nodes.values())
    # The one message of a job that waits for room must leave another behind.
    return not job.retry_at


def finalize(job: Job) -> None:
    """Stop an ended job's generations, and pass its place on. It stays due until that is done."""
    for state in job.nodes.values():
        if not state.get("done") and (batch := generations.read_batch(state["generation"])):
            generations.stop_batch(batch)
    job_queue.pass_on(job)
    job.change(job.setting(**job.due(None))).apply()


class _Run:
    def __init__(self, job: Job, ended: str | None) -> None:
        self.job = job
        # The one generation to read, as each of the others has its own message. None reads all.
        self.ended = ended
        self.images = Images(job.owner)
        self.values: dict[str, Any] = {}

    def advance(self) -> None:
        if clock.now() >= self.job.deadline:
            self._finish(
                JobStatus.TIMED_OUT, error=Failure.of("timed_out", "The job ran past its deadline.")
            )
            return
        graph, seq = JobGraph.read(JobGraph.key_of(self.job)), self.job.seq
        if graph is None:  # The job has been cancelled and erased.
            return
        self.images = Images(self.job.owner, graph.lent or ())
        if self._has_waited() and not self._can_still_run(graph.steps):
            return
        for step in self._ready(graph.steps):
            try:
                self._take(step)
            except Unavailable:
                raise
            except ApiError as error:
                if isinstance(error, LimitReached) and error.code == "too_many_open_slots":
                    if isinstance(error, UserLimitReached):
                        self._step_aside()
                    self._come_back()
                    continue
                self._fail(error, step)
                return
        if len(self.values) == len(graph.steps):
            result = {"outputs": outputs.by_name(graph.steps, self.values)}
            self._finish(JobStatus.COMPLETED, result=result)
        elif self.ended is None:
            due = self.job.due(min(self.job.deadline, clock.now() + LOOK_EVERY))
            self.job.change(self.job.setting(**due), Job.status == JobStatus.RUNNING).apply()
            # Only a look that finds no news, so that a busy job does not read the queue each time.
            if self.job.seq == seq:
                job_queue.wake(self.job.owner)

    def _has_waited(self) -> bool:
        """Whether it was queued, and has done nothing since."""
        return self.job.seq > 1 and not self.job.nodes and not self.job.retry_at

    def _can_still_run(self, steps: list[Step]) -> bool:
        """While it waited, an image may have been deleted, a key removed or the quota spent."""
        try:
            dry_run.check(self.job.owner, steps, self.images.lent)
        except dry_run.BadNode as error:
            self._fail(error.cause, error.step)
        except (BadRequest, Forbidden, LimitReached) as error:
            self._fail(error)
        else:
            return True
        return False

    def _fail(self, error: ApiError, step: Step | None = None) -> None:
        failure = Failure.of(error.code, error.as_told_to(self.job.user).message)
        told = [_node_update(step, "error", error=failure.message)] if step else []
        self._finish(JobStatus.FAILED, *told, error=failure)

    def _step_aside(self) -> None:
        """A job that waits for its user's own slots holds no place that others need."""
        if not self.job.set_aside:
            if (aside := job_queue.set_aside(self.job)) is None:
                raise _Overtaken
            self.job = aside

    def _come_back(self) -> None:
        """One delayed message at a time, however many nodes wait and however often this runs."""
        now = clock.now()
        if now < self.job.retry_at - EARLY:
            return
        change = JobChange.of(self.job, retry_at=now + WAIT_FOR_ROOM_SECONDS * clock.SECOND)
        self._adopt(change, commit(change.writes()))
        queues.send(self.job.message(WAIT_FOR_ROOM_SECONDS))

    def _ready(self, steps: list[Step]) -> Iterator[Step]:
        return (step for step in steps if all(id_ in self.values for id_ in step["after"]))

    def _take(self, step: Step) -> None:
        """A computed value is not stored: the graph never changes, so it comes out the same."""
        kind, state = nodes.types()[step["type"]], self.job.nodes.get(step["id"], {})
        inputs = checks.inputs_of(step, self.values)
        if "value" in state:
            self.values[step["id"]] = state["value"]
        elif kind.compute:
            self.values[step["id"]] = value = kind.compute(self.images, inputs)
            if not state:
                self._complete(step, value, {"done": True}, _node_update(step, "running"))
        elif not state:
            assert kind.plan is not None
            self._generate(step, kind.plan(self.images, inputs))
        elif self.ended in (None, state["generation"]) and (
            result := _result_of(state["generation"])
        ):
            value, warnings = result
            self.values[step["id"]] = value
            self._complete(step, value, state | {"done": True, "value": value}, warnings=warnings)

    def _generate(self, step: Step, plan: Plan) -> None:
        batch = generations.draft_batch(
            self.job.owner, plan, origin.NAME, origin.id_for(self.job, step["id"])
        )
        states = self.job.nodes | {step["id"]: {"generation": batch.generation.id}}
        warnings = batch.generation.recipe.warnings
        running = _node_update(step, "running", warnings, generation_id=batch.generation.id)
        change = JobChange.of(self.job, running, nodes=states, warnings=self._with(warnings))
        # With the job's own write, so that a node starts one generation however often this runs.
        self._adopt(change, generations.accept_batch(batch, plan, change.writes()))

    def _complete(
        self,
        step: Step,
        value: Any,
        state: dict[str, Any],
        *before: Frame,
        warnings: Sequence[GenerationWarning] = (),
    ) -> None:
        held, told = self.job.outputs, list(before)
        if step["is_output"]:
            held = outputs.added(held, step, value)
            told.append(_output_update(step, value))
        told.append(_node_update(step, "completed", warnings))
        states = self.job.nodes | {step["id"]: state}
        change = JobChange.of(
            self.job, *told, nodes=states, outputs=held, warnings=self._with(warnings)
        )
        self._adopt(change, commit(change.writes()))

    def _with(self, warnings: Sequence[GenerationWarning]) -> list[dict[str, str]] | None:
        """The job's warnings, once these are among them."""
        known = [GenerationWarning(**warning) for warning in self.job.warnings or ()]
        different = [*dict.fromkeys([*known, *warnings])][:MAX_WARNINGS]
        return [warning.model_dump() for warning in different] or None

    def _adopt(self, change: JobChange, committed: bool) -> None:
        if not committed:
            raise _Overtaken
        self.job = change.job
        change.push()

    def _finish(self, status: JobStatus, *told: Frame, **more: Any) -> None:
        ended = job_queue.finish(self.job, status, *told, **more)
        if ended is None:
            raise _Overtaken
        finalize(ended)


def _result_of(generation_id: str) -> tuple[dict[str, str], list[GenerationWarning]] | None:
    """The node's value, and the warnings that its result added."""
    batch = generations.read_batch(generation_id)
    if batch is None:
        raise Conflict("Its generation was deleted.", code="generation_deleted")
    slot = batch.slots[0]
    if slot.error:
        raise Conflict(slot.error.message, code=slot.error.code)
    kind = "video" if slot.makes_clip else "image"
    if not slot.media_id:
        return None
    return values.asset(slot.media_id, slot.extension, kind), slot.warnings


def _about(step: Step) -> Frame:
    return {"node_id": step["id"], "node_name": step["type"].rpartition(".")[2]}


def _node_update(
    step: Step, status: str, warnings: Sequence[GenerationWarning] = (), **more: Any
) -> Frame:
    if warnings:
        more["warnings"] = [warning.model_dump() for warning in warnings]
    return {
        "type": "node_update",
        **_about(step),
        "node_type": step["type"],
        "status": status,
        **more,
    }


def _output_update(step: Step, value: Any) -> Frame:
    kinds = {"output_name": outputs.name_of(step), "output_type": values.kind_of(value)}
    return {"type": "output_update", **_about(step), **kinds, "value": value, "metadata": {}}
