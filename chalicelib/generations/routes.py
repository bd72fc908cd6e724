"""Routes for generations and their tasks."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from chalicelib.core import waiting
from chalicelib.core.error_codes import MEDIA_NOT_READY, MODEL_ERRORS, QUOTA_ERRORS
from chalicelib.core.errors import ErrorCode
from chalicelib.core.paging import Page, PageQuery
from chalicelib.core.routing import USERS, WORKERS, Call, RawRequest, Routes
from chalicelib.events.webhooks import deliveries
from chalicelib.events.webhooks.schemas import WebhookDelivery
from chalicelib.generations import announcements, listing, results
from chalicelib.generations.accept import dispatch, estimates, plans, strategies
from chalicelib.generations.accept.estimates import Estimate
from chalicelib.generations.accept.plans import Strategy
from chalicelib.generations.finish import control, removal
from chalicelib.generations.listing import GenerationQuery
from chalicelib.generations.pools import claims, priorities, reports
from chalicelib.generations.pools.requests import ClaimRequest, TaskEvent
from chalicelib.generations.requests import GenerationChange
from chalicelib.generations.run import callbacks
from chalicelib.generations.schemas import ClaimedTasks, Generation, TaskResult
from chalicelib.generations.state import batches
from chalicelib.generations.state.records import Priority

_GenerationId = Annotated[
    str, Field(description="The generation's id.", examples=["GENERATION_ID"])
]
_BatchIndex = Annotated[
    int, Field(description="The slot's place in its generation, counted from 0.", examples=[1])
]
_TaskId = Annotated[
    str, Field(description="The task's id, from a prediction or a claim.", examples=["TASK_ID"])
]
_Token = Annotated[
    str,
    Field(description="The secret in the address that the provider was given.", examples=["TOKEN"]),
]

routes = Routes(
    "Generations",
    "A generation is accepted at once, and its slots run in the background. Follow it by "
    "reading it, on the WebSocket, or with a webhook. Machines of your own can claim its tasks.",
)


def _current(call: Call, generation_id: str) -> Generation:
    return Generation.of(batches.find(call.owner, generation_id), call.owner)


def _ended(call: Call, answer: Generation | Estimate, deadline: float) -> Generation | Estimate:
    if isinstance(answer, Estimate):
        return answer
    return waiting.for_end(
        answer, lambda: _current(call, answer.id), lambda found: found.completed_at, deadline
    )


def _serve(strategy: Strategy[Any]) -> None:
    def view(call: Call, body: Any) -> Generation | Estimate:
        plan = plans.plan(call.owner, strategy, body)
        if body.dry_run:
            return estimates.estimate(call.owner, plan)
        batch = dispatch.draft(call.owner, plan)
        dispatch.accept(batch, plan, call.idempotency_record(batch.generation.id))
        return Generation.of(batch)

    view.__name__, view.__doc__ = f"create_{strategy.task_type.lower()}", strategy.summary
    view.__annotations__ |= {"body": strategy.request, "return": Generation}
    path = f"/api/v1/generations{strategy.path}"
    errors = [MEDIA_NOT_READY, *MODEL_ERRORS, *QUOTA_ERRORS]
    if "mask_media_id" in strategy.request.model_fields:
        errors.append(ErrorCode(400, "invalid_mask", "The mask has another shape than the source."))
    routes.route(
        "POST",
        path,
        status=202,
        replay=_current,
        errors=errors,
        roles=USERS,
        or_200=Estimate,
        hold=_ended,
    )(view)


for _strategy in strategies.every():
    _serve(_strategy)


@routes.route("GET", "/api/v1/generations", roles=USERS)
def list_generations(call: Call, query: GenerationQuery) -> Page[Generation]:
    """List generations, newest first

    The list includes those that shots and jobs started. A page ends early at about 3 MB. With
    `status` or `has_errors` it also ends after 300 generations have been examined, so a page can be
    empty and still have a cursor.
    """
    items, cursor = listing.page(call.owner, query)
    return Page[Generation](items=items, next_cursor=cursor)


@routes.route("GET", "/api/v1/generations/{id}", roles=USERS, hold=_ended)
def get_generation(call: Call, id: _GenerationId) -> Generation:
    """Read a generation

    Each slot shows its result as soon as it has one. The generation has ended when `completed_at`
    is set.
    """
    return _current(call, id)


@routes.route("PATCH", "/api/v1/generations/{id}", roles=USERS)
def change_generation(call: Call, id: _GenerationId, body: GenerationChange) -> Generation:
    """Change a generation's priority

    Its waiting tasks move in their pools' queues, and keep their age. The priority also holds for
    later tries and retries. `GENERATION_UPDATED` tells of it, and `request` stays as it was.
    """
    return Generation.of(priorities.change(call.owner, id, Priority(body.priority)), call.owner)


@routes.route(
    "DELETE",
    "/api/v1/generations/{id}",
    status=204,
    errors=[
        ErrorCode(409, "still_running", "A slot is still open. Cancel the generation first."),
        ErrorCode(409, "generation_in_use", "It belongs to a shot. Delete the shot instead."),
    ],
    roles=USERS,
)
def delete_generation(call: Call, id: _GenerationId) -> None:
    """Delete a generation

    Its results go with it. A result that something else refers to stays until that is deleted too.
    """
    removal.delete(call.owner, id)


@routes.route("POST", "/api/v1/generations/{id}/cancel", roles=USERS)
def cancel_generation(call: Call, id: _GenerationId) -> Generation:
    """Cancel a generation

    Its open slots end as `ERROR` with the code `cancelled`, and finished slots keep their images. A
    generation that has ended is left as it is. If telling its listeners takes over 10 seconds, the
    generation's own status follows after the answer.
    """
    return Generation.of(control.cancel(call.owner, id), call.owner)


@routes.route(
    "POST",
    "/api/v1/generations/{id}/predictions/{batch_index}/retry",
    status=202,
    replay=_current,
    errors=[
        ErrorCode(409, "not_retryable", "The slot is not in `ERROR`, or its job has ended."),
        *QUOTA_ERRORS,
    ],
    roles=USERS,
    hold=_ended,
)
def retry_prediction(call: Call, id: _GenerationId, batch_index: _BatchIndex) -> Generation:
    """Run a slot in ERROR again, under a new task id

    The slot starts again from its first model, keeps its seed and its earlier `attempts`, and its
    generation opens again. The retry counts towards the daily quota.
    """
    return Generation.of(control.retry(call, id, batch_index), call.owner)


@routes.route("GET", "/api/v1/generations/{id}/webhook-deliveries")
def list_webhook_deliveries(
    call: Call, id: _GenerationId, query: PageQuery
) -> Page[WebhookDelivery]:
    """List a generation's webhook deliveries, newest first

    There is one for each time that the generation ended, if it has a `webhook_url`. A delivery is
    listed until about a week after its last attempt.
    """
    batches.find(call.owner, id)
    found, cursor = deliveries.newest_first(call.owner, f"{announcements.TOPIC}:{id}", query)
    return Page[WebhookDelivery](items=list(map(WebhookDelivery.of, found)), next_cursor=cursor)


@routes.route(
    "GET",
    "/api/v1/tasks/{task_id}/result",
    errors=[
        ErrorCode(
            409, "no_result", "The task is unfinished, has failed, or was replaced by another."
        )
    ],
    roles=USERS,
)
def get_task_result(call: Call, task_id: _TaskId) -> TaskResult:
    """Read a task's result and its recipe

    To make the take again alone, repeat its request with the recipe's `model`, `prompt` and `seed`
    and a `batch_size` of 1, and without `auto_generate_prompt` or the agentic fields.
    """
    return results.result_of(call.owner, task_id)


@routes.route("POST", "/api/v1/tasks/claim", roles=WORKERS)
def claim_tasks(call: Call, body: ClaimRequest) -> ClaimedTasks:
    """Claim a pool's next waiting tasks for a machine of your own

    Tasks come by `priority` and then by age, and a paused pool gives none.
    No task goes to two machines. PUT each result to its `result_upload_url` before the lease
    expires, which takes 5 minutes by default, or report progress to renew the lease.

    The answer does not wait for work, and stops short of `limit` at about 3 MB or after 10 seconds.
    A slot that nobody claims ends with `provider_timeout`, by default after a day.

    The topic `pool:<name>` says when to claim. A task can take a moment to reach the queue after
    its `TASKS_OFFERED`, so repeat a claim that finds nothing, and also claim now and then unasked.
    """
    return ClaimedTasks(tasks=claims.claim(call.owner, body.pool, body.limit, body.task_types))


@routes.route(
    "POST",
    "/api/v1/tasks/{task_id}/events",
    status=204,
    errors=[
        ErrorCode(
            409,
            "task_not_wanted",
            "The task has ended, was cancelled or replaced, or is not a pool's. Stop working on "
            "it.",
        )
    ],
    roles=WORKERS,
)
def report_task_event(call: Call, task_id: _TaskId, body: TaskEvent) -> None:
    """Report on a claimed task: its start, progress, completion or failure, or hand it back

    A start and progress renew the lease, for 6 hours in all. Success needs no report: PUT the
    result to the task's `result_upload_url`. `task.completed` after that spares the wait for S3's
    own event, and is answered 204 also if the task has completed already.

    The slot can complete as soon as the upload ends. So send `metadata` and `warnings` with a
    report of progress before it. Those that come later are added to the completed slot, unless it
    is agentic, but its webhook may have left without them.
    """
    reports.report(call.owner, task_id, body.root)


@routes.route(
    "POST",
    callbacks.PATH,
    status=204,
    errors=[
        ErrorCode(401, "unauthorized", "The token or the provider's signature is wrong."),
        ErrorCode(503, "unavailable", "The signature cannot be checked at the moment. Try again."),
    ],
)
def receive_provider_callback(task_id: _TaskId, token: _Token, raw: RawRequest) -> None:
    """For model providers: report on a request

    Your own programs never call this. The server gives the address to a provider, whose signature
    and the token take the place of a credential. The body is in the provider's own format.
    """
    callbacks.receive(task_id, token, raw.headers, raw.body)
