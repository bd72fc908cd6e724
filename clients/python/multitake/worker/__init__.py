"""A worker that runs a pool's tasks on a machine of your own."""

from multitake.worker.backend import (
    Backend,
    BackendDown,
    Cancelled,
    Refused,
    Result,
    SetupError,
    TaskError,
    Work,
)
from multitake.worker.function import Function
from multitake.worker.running import run

__all__ = [
    "Backend",
    "BackendDown",
    "Cancelled",
    "Function",
    "Refused",
    "Result",
    "SetupError",
    "TaskError",
    "Work",
    "run",
]
