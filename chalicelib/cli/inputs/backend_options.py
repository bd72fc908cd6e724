"""The options that choose a back end, for `worker`, `serve` and `generate`.

Their help is also in the client's `multitake.worker.options`, which is too slow to import here.
"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from chalicelib.cli.inputs.arguments import UsageError

if TYPE_CHECKING:
    from multitake.worker.options import Options

ComfyUI = Annotated[
    str | None,
    typer.Option("--comfyui", metavar="URL", help="Run tasks on the ComfyUI at this address."),
]
Workflows = Annotated[
    list[str] | None,
    typer.Option(
        "--workflow",
        metavar="[TASK_TYPE=]FILE",
        help="A graph from ComfyUI's Export (API). Can be repeated. Without it, text to image on "
        "the first checkpoint.",
    ),
]
Nodes = Annotated[
    list[str] | None,
    typer.Option(
        "--node",
        metavar="NAME=NODE",
        help="Which node of a graph takes an input, such as prompt=6. Can be repeated.",
    ),
]
Diffusers = Annotated[
    str | None,
    typer.Option(
        "--diffusers",
        metavar="MODEL",
        help="Run tasks on this diffusers pipeline: a hub name or a folder.",
    ),
]
Device = Annotated[
    str | None,
    typer.Option(
        "--device",
        metavar="D",
        help="For --diffusers: cuda, mps or cpu. Without it, the best there is.",
    ),
]
# Lets one --workflow be followed by several files, as a shell's `*.json` gives them.
MORE_WORKFLOWS = {"allow_extra_args": True}


def workflows_of(context: typer.Context, workflows: list[str] | None) -> list[str]:
    if context.args and not workflows:
        raise UsageError(f"Got an unexpected argument: {context.args[0]}")
    return [*(workflows or ()), *context.args]


def chosen(*, required: bool = False, **given: Any) -> "Options | None":
    """None if no back end was asked for."""
    given = {name: value for name, value in given.items() if value not in (None, [])}
    if not (given or required):
        return None
    from multitake.worker.options import Options

    options = Options(**given)
    if fault := options.fault(required=required):
        raise UsageError(fault)
    return options
