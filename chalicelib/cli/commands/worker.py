"""`multitake worker`."""

from typing import Annotated

import typer

from chalicelib.cli.inputs import backend_options
from chalicelib.cli.inputs.backend_options import ComfyUI, Device, Diffusers, Nodes, Workflows
from chalicelib.cli.output.terminal import Verbose, start_logging


def worker(
    context: typer.Context,
    pool: Annotated[
        str,
        typer.Option(
            metavar="P", help="The pool to claim from. Requests name it as the model external/P."
        ),
    ],
    comfyui: ComfyUI = None,
    workflows: Workflows = None,
    nodes: Nodes = None,
    diffusers: Diffusers = None,
    device: Device = None,
    function: Annotated[
        str | None, typer.Option(metavar="MODULE:NAME", help="Run tasks on this Python function.")
    ] = None,
    task_types: Annotated[
        list[str] | None,
        typer.Option(
            "--task-type",
            metavar="T",
            help="For --function: claim only this type. Can be repeated.",
        ),
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Run a pool's tasks on ComfyUI, diffusers or a Python function.

    Uses the server at MULTITAKE_URL with MULTITAKE_API_KEY, which can be a
    worker's key. Ctrl-C or SIGTERM lets the running task finish, and a second
    one hands it back.
    """
    options = backend_options.chosen(
        required=True,
        comfyui=comfyui,
        workflows=backend_options.workflows_of(context, workflows),
        nodes=nodes,
        diffusers=diffusers,
        device=device,
        function=function,
        task_types=task_types,
    )
    assert options is not None
    start_logging(verbose)
    from multitake.worker.command import work

    work(pool, options)
