"""`multitake export`: its arguments."""

from pathlib import Path
from typing import Annotated

import typer

from chalicelib.cli import interrupts
from chalicelib.cli.inputs.arguments import StoredData, UsageError, check_text, stored_data


def export(
    project: Annotated[
        str, typer.Option(metavar="NAME", callback=check_text, help="The storyboard's project.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the files go, in place of an earlier export.")
    ],
    data: StoredData = None,
) -> None:
    """Write a storyboard as numbered JPEG files, with manifest.csv.

    Each shot gives its selected take, or else its sketch, as
    001-<description>.jpg and so on. Uses the server at MULTITAKE_URL with
    MULTITAKE_API_KEY, or else a data folder, whether or not its stack is
    running. It starts no work.
    """
    if not project:
        raise UsageError("--project is empty.")
    folder = stored_data(data)
    with interrupts.raised():
        from chalicelib.cli.export import storyboard
        from chalicelib.cli.runs import session

        with session.reading(folder) as client:
            storyboard.export(client, project, out)
