"""The options that the photo commands share."""

from dataclasses import dataclass
from typing import Annotated

import typer

from chalicelib.cli.inputs.arguments import (
    DEFAULT_OUT,
    Data,
    DryRun,
    Fallback,
    Model,
    Out,
    Seed,
)
from chalicelib.cli.output.terminal import Verbose

MAX_TAKES = 16
MAX_ATTEMPTS = 5

_AGENTIC = "Agentic mode"


@dataclass(frozen=True)
class Options:
    count: Annotated[
        int,
        typer.Option("--count", "-n", min=1, max=MAX_TAKES, metavar="N", help="How many takes."),
    ] = 1
    model: Model = None
    fallback: Fallback = None
    seed: Seed = None
    dry_run: DryRun = False
    out: Out = DEFAULT_OUT
    data: Data = None
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the final generation as JSON on standard output.")
    ] = False
    verbose: Verbose = False
    agentic: Annotated[
        bool,
        typer.Option(
            "--agentic",
            help="Score each take, and run the model again if it scores too low.",
            rich_help_panel=_AGENTIC,
        ),
    ] = False
    min_score: Annotated[
        float | None,
        typer.Option(
            min=0, max=1, metavar="X", help="The lowest score to accept.", rich_help_panel=_AGENTIC
        ),
    ] = None
    max_attempts: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_ATTEMPTS,
            metavar="N",
            help="The most tries at one take. If none passes, the best is saved.",
            rich_help_panel=_AGENTIC,
        ),
    ] = None
    judge: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Who scores: local, or a vision model.", rich_help_panel=_AGENTIC
        ),
    ] = None
