"""What a machine sends: its claims, and its reports on a task."""

import json
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, RootModel

from chalicelib.core.schemas import Body, Params, examples
from chalicelib.providers.models import POOL_PATTERN

MAX_TASK_TYPES = 50
# Both are stored on the slot, once for each agentic attempt, and warnings travel in its events.
MAX_FACTS_BYTES = 2048
KEPT_WARNINGS = 5
KEPT_WARNING_BYTES = 300


def _check_facts(facts: dict[str, Any]) -> dict[str, Any]:
    if len(json.dumps(facts, ensure_ascii=False, separators=(",", ":")).encode()) > MAX_FACTS_BYTES:
        raise ValueError(f"must be at most {MAX_FACTS_BYTES:,} bytes as JSON")
    return facts


class ClaimRequest(Body):
    """A machine's request for work."""

    model_config = examples({"pool": "gpu", "limit": 4})

    pool: str = Field(
        pattern=POOL_PATTERN,
        description="The pool's name, of up to 100 characters. Its tasks are the slots whose "
        "model is `external/<pool>`.",
    )
    limit: int = Field(default=1, ge=1, le=100, description="The most tasks to claim.")
    task_types: list[Annotated[str, Field(pattern=r"^[A-Z][A-Z0-9_]{0,63}$")]] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_TASK_TYPES,
        description="The task types that the machine can do, such as `EDITING`. Here `SKETCH` is "
        "a `GENERATION` from a source image, and `GENERATION` is one without. Other tasks are "
        "passed over, and keep their places. The default is every type.",
    )


class Remarks(Body):
    metadata: Annotated[Params, AfterValidator(_check_facts)] | None = Field(
        default=None,
        description="A few facts about how the result is made, such as the checkpoint, in up to "
        f"{MAX_FACTS_BYTES:,} bytes of JSON. The recipe shows them as `worker`. They replace "
        "those of an earlier report on this task.",
    )
    warnings: list[str] | None = Field(
        default=None,
        max_length=100,
        description="What the task asked for and does not get. The completed slot shows the first "
        f"{KEPT_WARNINGS}, each cut to {KEPT_WARNING_BYTES} bytes, as `not_carried_out` warnings, "
        "also to a user. They replace those of an earlier report on this task.",
    )


class TaskStart(Remarks):
    """A report that work on a task has begun, which renews its lease."""

    type: Literal["task.started"] = Field(description="This marks the report as a start.")


class TaskProgress(Remarks):
    """A report that a task is still running, which renews its lease."""

    type: Literal["task.progress"] = Field(description="This marks the report as one of progress.")
    progress: float = Field(ge=0, le=1, description="How much of the work is done.")


class TaskCompletion(Remarks):
    """A report that a task's result has been uploaded, which asks for it to be ingested now."""

    type: Literal["task.completed"] = Field(description="This marks the report as a completion.")


class TaskFailure(Body):
    """A report that a task gave no result."""

    type: Literal["task.failed"] = Field(description="This marks the report as a failure.")
    error: str = Field(
        description="What went wrong. Its first 500 characters become the message of the slot's "
        "`error`."
    )
    retryable: bool = Field(
        default=False,
        description="Whether another try could work. If so, the slot is offered again at once, up "
        "to three tasks in all.",
    )
    code: Literal["refused"] | None = Field(
        default=None,
        description="Send `refused` if a safety filter flagged the request or its result. The slot "
        "then ends with that code, whatever `retryable` says. The default is `provider_error`.",
    )


class TaskRelease(Body):
    """A report that hands back a task which the machine could not begin.

    The slot is offered again in its old place. This does not count among its three tasks, but a
    slot that is handed back ten times goes to its fallback, or fails.
    """

    type: Literal["task.released"] = Field(description="This marks the report as a handing back.")
    reason: str | None = Field(
        default=None,
        description="Why. Its first 500 characters become the error of this try in `attempts`.",
    )


Report = TaskStart | TaskProgress | TaskCompletion | TaskFailure | TaskRelease


class TaskEvent(RootModel[Report], defer_build=True):
    """A machine's report on a task that it has claimed."""

    model_config = examples(
        {"type": "task.progress", "progress": 0.5},
        {"type": "task.started"},
        {"type": "task.completed", "metadata": {"checkpoint": "sd_xl_base_1.0", "steps": 20}},
        {"type": "task.failed", "error": "out of memory", "retryable": True},
        {"type": "task.released", "reason": "ComfyUI is restarting"},
    )

    root: Report = Field(discriminator="type")
