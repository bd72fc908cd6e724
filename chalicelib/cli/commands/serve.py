"""`multitake serve`."""

import shlex
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from chalicelib.cli import interrupts
from chalicelib.cli.inputs import backend_options
from chalicelib.cli.inputs.backend_options import ComfyUI, Device, Diffusers, Nodes, Workflows
from chalicelib.cli.output.terminal import Verbose, plain, say, start_logging


def serve(
    context: typer.Context,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="The port. Without it, the one this folder last had, or any free one.",
        ),
    ] = None,
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder that keeps records and images.")
    ] = Path(".multitake"),
    comfyui: ComfyUI = None,
    workflows: Workflows = None,
    nodes: Nodes = None,
    diffusers: Diffusers = None,
    device: Device = None,
    verbose: Verbose = False,
) -> None:
    """Run the whole stack on this machine, with no AWS account.

    It listens on 127.0.0.1, prints a link to the studio, and writes its address
    and an API key to DIR/server.json. After a restart on the same folder,
    accepted work carries on. With --comfyui or --diffusers it also runs a
    worker, which is the default model for the task types that it can do.
    """
    options = backend_options.chosen(
        comfyui=comfyui,
        workflows=backend_options.workflows_of(context, workflows),
        nodes=nodes,
        diffusers=diffusers,
        device=device,
    )
    start_logging(verbose)
    with suppress(KeyboardInterrupt), interrupts.raised(), ExitStack() as running:
        from chalicelib.accounts.credentials import warnings_about
        from chalicelib.cli.runs import own_stack, own_worker
        from chalicelib.core.settings import settings
        from multitake import Multitake

        own, worker = None, None
        if options:
            pool = own_worker.pool_for(options)
            own = running.enter_context(own_worker.started(options, pool, patient=True))
        stack = running.enter_context(own_stack.running(data, port, own.defaults if own else {}))
        running.callback(say, "Stopping.")
        running.callback(stack.wind_down)
        if own:
            client = running.enter_context(Multitake(stack.api_url, stack.api_key))
            worker = running.enter_context(own.working(client, finish=True))
            say(f"{own.model} is the default model for {', '.join(own.task_types)}.")
        for warning in warnings_about(settings()):
            say(warning)
        print(_welcome(stack.api_url, stack.studio_link, data), flush=True)
        while True:
            # In short steps: a signal that lands on another thread does not end a sleep.
            time.sleep(0.05)
            if worker:
                worker.wait_until_over(0)


def _welcome(url: str, studio_link: str, data: Path) -> str:
    """The key itself is left out, because this output often ends up in a log."""
    server_file = plain(str(data / "server.json"))
    folder = shlex.quote(plain(str(data.resolve())))
    return (
        f"Multitake is ready at {url}\n"
        "\n"
        f"  Open the studio: {studio_link}\n"
        "\n"
        f"The address and an API key are in {server_file}. To try it in another terminal:\n"
        "\n"
        f"  export MULTITAKE_URL={url}\n"
        f"  export MULTITAKE_API_KEY=$(multitake keys create --org local --data {folder})\n"
        '  multitake generate --prompt "lighthouse at sunset"\n'
        "\n"
        "Press Ctrl-C to stop."
    )
