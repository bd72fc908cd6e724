"""What the commands that make takes have in common, checked before anything is paid for."""

import os
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from chalicelib.cli.output.takes_folder import TakesFolder
from chalicelib.core.errors import MultitakeError

MAX_SEED = 2**53 - 1
DEFAULT_OUT = Path("takes")


class UsageError(typer.TyperException):
    exit_code = 2


def check_text(option: typer.CallbackParam, value: str | list[str] | None) -> object:
    # Python hands over an argument's undecodable bytes as lone surrogates.
    if any("\ud800" <= character <= "\udfff" for character in "".join(value or "")):
        raise UsageError(f"{option.opts[0]} is not valid text in this terminal's encoding.")
    return None if isinstance(value, str) and not value.strip() else value


Prompt = Annotated[
    str | None,
    typer.Option("--prompt", "-p", metavar="TEXT", callback=check_text, help="What to make."),
]
Model = Annotated[
    str | None, typer.Option(metavar="M", help="provider/name. Without it, the server's default.")
]
Fallback = Annotated[
    list[str] | None,
    typer.Option(
        metavar="MODEL",
        callback=check_text,
        help="A model to take over if the one before it is down. Can be repeated.",
    ),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Check the request and print its cost. Make nothing.")
]
Seed = Annotated[
    int | None,
    typer.Option(min=-1, max=MAX_SEED, metavar="S", help="Take i gets seed S + i. -1 means any."),
]
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="Where the takes go. Earlier ones move to DIR/earlier.")
]
Data = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Keep the command's own stack in this folder.")
]
StoredData = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A local stack's folder; .multitake by default.")
]


def stored_data(data: Path | None) -> Path:
    if data is not None and os.environ.get("MULTITAKE_URL"):
        raise UsageError("--data and MULTITAKE_URL each name a stack. Drop one of them.")
    return data or Path(".multitake")


def check_paths(files: Iterable[Path | None], out: Path, data: Path | None) -> TakesFolder:
    if data is not None and os.environ.get("MULTITAKE_URL"):
        raise UsageError("--data starts a stack, but MULTITAKE_URL names one. Drop one of them.")
    for file in filter(None, files):
        _check_source(file)
    folder = TakesFolder(out)
    folder.check_writable()
    return folder


def _check_source(file: Path) -> None:
    mode = file.stat().st_mode
    if stat.S_ISDIR(mode):
        raise MultitakeError(f"{file} is a folder. FILE must be one image.")
    # A pipe is fine, but a device can be read for ever.
    if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
        raise MultitakeError(f"{file} is not a file.")
