"""`multitake generate`: its arguments, checked before anything is started or paid for."""

from pathlib import Path
from typing import Annotated

import typer

from chalicelib.cli import interrupts
from chalicelib.cli.inputs import backend_options
from chalicelib.cli.inputs.arguments import (
    DEFAULT_OUT,
    Data,
    DryRun,
    Fallback,
    Model,
    Out,
    Prompt,
    Seed,
    UsageError,
    check_paths,
)
from chalicelib.cli.inputs.backend_options import ComfyUI, Device, Diffusers, Nodes, Workflows
from chalicelib.cli.output.terminal import Verbose, start_logging

MAX_TAKES = 4


def generate(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A sketch or a photo.")
    ] = None,
    prompt: Prompt = None,
    count: Annotated[
        int,
        typer.Option("--count", "-n", min=1, max=MAX_TAKES, metavar="N", help="How many takes."),
    ] = MAX_TAKES,
    model: Model = None,
    fallback: Fallback = None,
    seed: Seed = None,
    dry_run: DryRun = False,
    out: Out = DEFAULT_OUT,
    project: Annotated[
        str, typer.Option(metavar="NAME", help="The project that gets the shot.")
    ] = "cli",
    data: Data = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the final shot as JSON on standard output.")
    ] = False,
    comfyui: ComfyUI = None,
    workflows: Workflows = None,
    nodes: Nodes = None,
    diffusers: Diffusers = None,
    device: Device = None,
    verbose: Verbose = False,
) -> None:
    """Make takes from a sketch, a photo or a prompt, and a contact sheet of them.

    Give a FILE, a --prompt, or both. The first take to succeed is selected. Uses
    the server at MULTITAKE_URL with MULTITAKE_API_KEY, or else starts one of its
    own. With --comfyui or --diffusers, this machine makes the takes.
    """
    given = [*([str(file)] if file else []), *context.args]
    # One --workflow can be followed by several files, and no picture is JSON.
    more = [name for name in given if workflows and name.lower().endswith(".json")]
    pictures = [Path(name) for name in given if name not in more]
    if len(pictures) > 1:
        raise UsageError(f"Got an unexpected argument: {pictures[1]}")
    file, workflows = next(iter(pictures), None), [*(workflows or ()), *more]
    if file is None and prompt is None:
        raise UsageError("Give a FILE, a --prompt, or both.")
    backend = backend_options.chosen(
        comfyui=comfyui, workflows=workflows, nodes=nodes, diffusers=diffusers, device=device
    )
    folder = check_paths([file], out, data)

    start_logging(verbose)
    with interrupts.raised():
        from chalicelib.cli.runs.shot_run import Order, estimate, shoot

        order = Order(file, prompt, count, model, seed, project, fallback or None, backend)
        if dry_run:
            raise typer.Exit(estimate(order, data=data, as_json=as_json))
        raise typer.Exit(shoot(order, folder, data=data, as_json=as_json))
