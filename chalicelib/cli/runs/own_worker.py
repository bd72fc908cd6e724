"""A worker that `serve` or `generate` runs itself."""

import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from chalicelib.cli import interrupts
from chalicelib.cli.output.terminal import say
from chalicelib.core.errors import MultitakeError
from multitake import ClientError, Multitake
from multitake.worker.loop import Worker
from multitake.worker.options import Options
from multitake.worker.runner import STEP_SECONDS, Runner
from multitake.worker.running import FINISHING, HAND_BACK_SECONDS

# What a back end that takes any task is the default for.
_USUAL_TYPES = ("GENERATION", "SKETCH", "EDITING", "REFINE")

log = logging.getLogger(__name__)


def pool_for(options: Options, *, shared_server: bool = False) -> str:
    """On a server that others use, a name of its own keeps their tasks off this model."""
    [kind] = options.kinds
    return f"{kind}-{secrets.token_hex(4)}" if shared_server else kind


@dataclass(frozen=True)
class OwnBackend:
    runner: Runner
    pool: str

    @property
    def model(self) -> str:
        return f"external/{self.pool}"

    @property
    def task_types(self) -> list[str]:
        kinds = self.runner.backend.task_types
        return sorted(_USUAL_TYPES if kinds is None else kinds)

    @property
    def defaults(self) -> dict[str, str]:
        """The settings that make it the default model for what it can do."""
        return {f"MULTITAKE_DEFAULT_MODEL_{kind}": self.model for kind in self.task_types}

    def require(self, task_type: str) -> None:
        if task_type not in self.task_types:
            what = "a FILE" if task_type == "SKETCH" else "a prompt alone"
            raise MultitakeError(
                f"Starting from {what} is the task type {task_type}, and this back end does only "
                f"{', '.join(self.task_types)}."
            )

    @contextmanager
    def working(self, client: Multitake, *, finish: bool) -> Iterator[Worker]:
        """With `finish`, leaving waits for the running task, until a second interrupt."""
        worker = Worker(client, self.pool, self.runner, report=log.info)
        worker.start()
        try:
            # Or the first takes would be said to have no worker.
            worker.wait_until_claiming()
            yield worker
        finally:
            with suppress(ClientError):
                _stop(worker, finish=finish)


@contextmanager
def started(options: Options, pool: str, *, patient: bool) -> Iterator[OwnBackend]:
    runner = Runner(options.backend(), say)
    try:
        runner.start(patient=patient)
        yield OwnBackend(runner, pool)
    finally:
        runner.close()


def _stop(worker: Worker, *, finish: bool) -> None:
    worker.stop()
    try:
        if finish and worker.busy and not interrupts.repeated():
            say(FINISHING)
            while not worker.wait_until_over(STEP_SECONDS):
                pass
    finally:
        worker.abort()
        worker.wait_until_over(HAND_BACK_SECONDS)
