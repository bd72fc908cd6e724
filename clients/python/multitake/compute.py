"""Your own compute: claiming and finishing slots whose model is `external/<pool>`."""

from typing import Any, Unpack

from multitake.generated import requests
from multitake.generated.answers import ClaimedTasks, Task
from multitake.transport import Transport, segment
from multitake.wire import request_body


class ComputeApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def claim(self, pool: str, **fields: Unpack[requests.ClaimFields]) -> list[Task]:
        """Take waiting tasks, by priority and then age; there may be none.

        Never retried: a claim whose answer was lost holds its tasks until their leases expire,
        and a repeat would take still more.
        """
        body = request_body(requests.ClaimFields, fields, pool=pool)
        answer = self._transport.post("/api/v1/tasks/claim", body, repeatable=False)
        return ClaimedTasks.from_wire(answer).tasks

    def report_start(self, task: Task, **fields: Unpack[requests.TaskStartFields]) -> None:
        """Say that work has begun, and renew the lease."""
        event = request_body(requests.TaskStartFields, fields)
        self._report(task, {"type": "task.started", **event})

    def report_progress(
        self, task: Task, progress: float, **fields: Unpack[requests.TaskProgressFields]
    ) -> None:
        """Report 0 to 1 and renew the lease. A 409 means that the task is no longer wanted.

        Send the result's `metadata` and `warnings` here, before `put_result`, so that the slot
        has them from the moment that it completes.
        """
        event = request_body(requests.TaskProgressFields, fields, progress=progress)
        self._report(task, {"type": "task.progress", **event})

    def report_failure(
        self,
        task: Task,
        error: str,
        *,
        retryable: bool = False,
        **fields: Unpack[requests.TaskFailureFields],
    ) -> None:
        event = request_body(requests.TaskFailureFields, fields, error=error, retryable=retryable)
        self._report(task, {"type": "task.failed", **event})

    def report_completion(
        self, task: Task, **fields: Unpack[requests.TaskCompletionFields]
    ) -> None:
        """After `put_result`: ask for the result to be ingested now. The upload alone suffices."""
        event = request_body(requests.TaskCompletionFields, fields)
        self._report(task, {"type": "task.completed", **event})

    def release(self, task: Task, **fields: Unpack[requests.TaskReleaseFields]) -> None:
        """Hand back a task that could not be begun. It is not one of the slot's three tries."""
        event = request_body(requests.TaskReleaseFields, fields)
        self._report(task, {"type": "task.released", **event})

    def put_result(self, task: Task, image: bytes) -> None:
        """Finish the task with an image in any supported format."""
        self._transport.transfer("PUT", task.result_upload_url, image, "application/octet-stream")

    def _report(self, task: Task, event: dict[str, Any]) -> None:
        path = f"/api/v1/tasks/{segment(task.task_id)}/events"
        self._transport.post(path, event, repeatable=True)
