"""What the worker's loop asks of a back end, and how a back end answers."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from multitake.errors import ClientError
from multitake.generated.answers import Task

# A claim's name for a GENERATION that starts from a source image.
SKETCH = "SKETCH"


class SetupError(ClientError):
    """The back end cannot work as it is set up. The message says what to change."""

    code = "bad_setup"


class BackendDown(ClientError):
    """The back end cannot be reached, or has lost the task. It may come back."""

    code = "backend_down"


class TaskError(ClientError):
    """The task gave no picture. The message becomes the slot's error."""

    code = "provider_error"

    def __init__(self, message: str, *, retryable: bool = False) -> None:
        super().__init__(message)
        self.retryable = retryable


class Refused(TaskError):
    """A safety filter flagged the picture."""

    code = "refused"


class Cancelled(Exception):
    """The task is no longer wanted."""


@dataclass(frozen=True)
class Work:
    """A claimed task, with its input images downloaded."""

    task: Task
    # Each is a role and an sRGB PNG or JPEG, in the task's order. A mask is a grey PNG of the
    # source's size, white where the picture may change.
    images: Sequence[tuple[str, bytes]] = ()
    # Set once the task is no longer wanted.
    cancelled: threading.Event = field(default_factory=threading.Event)
    on_progress: Callable[[float], None] = lambda _: None

    @property
    def task_type(self) -> str:
        """As a claim names it."""
        from_image = self.task.task_type == "GENERATION" and self.image("source") is not None
        return SKETCH if from_image else self.task.task_type

    def image(self, role: str) -> bytes | None:
        return next((data for name, data in self.images if name == role), None)

    def progress(self, fraction: float) -> None:
        """Report 0 to 1. It never waits for the network, and raises `Cancelled` to stop you."""
        if self.cancelled.is_set():
            raise Cancelled
        self.on_progress(min(1.0, max(0.0, fraction)))


@dataclass(frozen=True)
class Result:
    """An image or a clip in any supported format."""

    data: bytes
    # A few short facts for the recipe, such as the checkpoint and the number of steps.
    metadata: Mapping[str, Any] = field(default_factory=dict)
    # What the task asked for and did not get, such as an input that has nowhere to go.
    warnings: Sequence[str] = ()


class Backend(Protocol):
    """The loop calls it from one thread, and holds the task's lease meanwhile."""

    @property
    def task_types(self) -> Collection[str] | None:
        """What it can do, or None for anything. It is read after `start`."""

    def start(self, say: Callable[[str], None]) -> None:
        """Check the setup, and `say` what was found. Raises `SetupError` or `BackendDown`."""

    def check(self) -> None:
        """Raises `BackendDown` unless it can take a task now. It is cheap."""

    def run(self, work: Work) -> Result:
        """Raises `TaskError`, `BackendDown` or `Cancelled`."""

    def close(self) -> None: ...
