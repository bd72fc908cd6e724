"""`multitake show`: its arguments."""

from typing import Annotated

import typer

from chalicelib.cli import interrupts
from chalicelib.cli.commands.jobs import AsJson
from chalicelib.cli.inputs.arguments import StoredData, UsageError, check_text, stored_data


def show(
    id_: Annotated[
        str,
        typer.Argument(
            metavar="ID",
            callback=check_text,
            help="A generation, one of its predictions or tasks, or a shot, for its newest.",
        ),
    ],
    data: StoredData = None,
    as_json: AsJson = False,
) -> None:
    """Print a generation's request, why its takes wait, their attempts and the cost.

    Uses the server at MULTITAKE_URL with MULTITAKE_API_KEY, or else a data
    folder, whether or not its stack is running. It starts no work.
    """
    if not id_:
        raise UsageError("ID is empty.")
    folder = stored_data(data)
    with interrupts.raised():
        from chalicelib.cli.runs import show_run

        show_run.show(id_.strip(), folder, as_json=as_json)
