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

__all__ = [
    "Backend",
    "BackendDown",
    "Cancelled",
    "Refused",
    "Result",
    "SetupError",
    "TaskError",
    "Work",
]
