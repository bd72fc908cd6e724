"""How a photo command comes to have the shared options, and to run."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from chalicelib.cli import interrupts
from chalicelib.cli.inputs.arguments import (
    UsageError,
    check_paths,
)
from chalicelib.cli.inputs.photo_options import Options
from chalicelib.cli.output.terminal import start_logging

if TYPE_CHECKING:
    from chalicelib.cli.runs.photo_run import Inputs
    from multitake import Estimate, Generation

_JUDGING = ("agentic", "min_score", "max_attempts", "judge")


@dataclass(frozen=True)
class Job:
    """A command's own part of a run.

    `prepare` uploads `files` and answers the client's method, lacking only the shared options.
    """

    files: Sequence[Path | None]
    prepare: "Callable[[Inputs], Callable[..., Generation | Estimate]]"
    # For the contact sheet, which otherwise names the files.
    title: str | None = None


def photo_command(
    describe: Callable[..., Job], *, count: int = 1, judged: bool = True
) -> Callable[..., None]:
    """A command with the arguments of `describe` and then `Options`, which runs the job."""
    own = inspect.signature(describe).parameters
    shared = [
        parameter.replace(default=count) if name == "count" else parameter
        for name, parameter in inspect.signature(Options).parameters.items()
        if judged or name not in _JUDGING
    ]

    def command(**given: Any) -> None:
        job = describe(**{name: given.pop(name) for name in own})
        _run(job, Options(**given))

    # Typer reads a command's arguments and help from these.
    parameters = [*own.values(), *shared]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__name__, command.__doc__ = describe.__name__, describe.__doc__
    return command


def _run(job: Job, options: Options) -> None:
    tuning = (options.min_score, options.max_attempts, options.judge)
    if not options.agentic and any(value is not None for value in tuning):
        raise UsageError("--min-score, --max-attempts and --judge need --agentic.")
    folder = check_paths(job.files, options.out, options.data)

    start_logging(options.verbose)
    with interrupts.raised():
        from chalicelib.cli.runs.photo_run import run

        raise typer.Exit(run(job.files, job.prepare, job.title, options, folder))
