"""`multitake show`: its arguments."""

import os
from pathlib import Path
from typing import Annotated

import typer

from chalicelib.cli import interrupts
from chalicelib.cli.commands.jobs import AsJson
from chalicelib.cli.inputs.arguments import UsageError, check_text


def show(
    id_: Annotated[
        str,
        typer.Argument(
            metavar="ID",
            callback=check_text,
            help="A generation, one of its predictions or tasks, or a shot, for its newest.",
        ),
    ],
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A local stack's folder; .multitake by default."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print a generation's request, why its takes wait, their attempts and the cost.

    Uses the server at MULTITAKE_URL with MULTITAKE_API_KEY, or else a data
    folder, whether or not its stack is running. It starts no work.
    """
    if not id_:
        raise UsageError("ID is empty.")
    if data is not None and os.environ.get("MULTITAKE_URL"):
        raise UsageError("--data and MULTITAKE_URL each name a stack. Drop one of them.")
    with interrupts.raised():
        from chalicelib.cli.runs import show_run

        show_run.show(id_.strip(), data or Path(".multitake"), as_json=as_json)
