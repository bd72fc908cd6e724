"""`multitake pools`."""

import json
import os
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated

import typer

from chalicelib.cli.commands.jobs import AsJson
from chalicelib.cli.inputs.arguments import UsageError, check_text
from chalicelib.cli.output.terminal import print_table, say
from chalicelib.core.errors import MultitakeError

if TYPE_CHECKING:
    from multitake import Multitake, Pool

app = typer.Typer(help="List the pools at MULTITAKE_URL, and pause or resume one.")

Name = Annotated[
    str,
    typer.Argument(metavar="NAME", callback=check_text, help="The pool, without external/."),
]


@app.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_pools()


@app.command("list")
def list_pools(as_json: AsJson = False) -> None:
    """List the pools, with their waiting tasks and their last claim."""
    with _remote() as client:
        pools = list(client.pools.list())
    if as_json:
        print(json.dumps([pool.raw for pool in pools], indent=2))
    elif pools:
        print_table([["POOL", "WAITING", "STATE", "LAST CLAIM"], *map(_row, pools)])
    else:
        say("No pool has a waiting task, and no machine has claimed one.")


@app.command()
def pause(name: Name) -> None:
    """Hand out none of a pool's tasks until it is resumed. Those that are running go on."""
    with _remote(name) as client:
        _tell(client.pools.pause(name), "is paused")


@app.command()
def resume(name: Name) -> None:
    """Hand out a paused pool's tasks again."""
    with _remote(name) as client:
        _tell(client.pools.resume(name), "is open")


def _tell(pool: "Pool", state: str) -> None:
    tasks = "1 task waits" if pool.waiting == 1 else f"{pool.waiting} tasks wait"
    say(f"{pool.name} {state}, and {tasks}.")
    if pool.last_claim_at is None:
        say("No machine has ever claimed from it. Check the name with: multitake pools")


def _remote(name: str | None = None) -> "AbstractContextManager[Multitake]":
    if name == "":
        raise UsageError("NAME is empty.")
    if not os.environ.get("MULTITAKE_URL"):
        raise MultitakeError("Set MULTITAKE_URL and MULTITAKE_API_KEY to the pools' server.")
    from chalicelib.cli.runs import session

    return session.server(None, None)


def _row(pool: "Pool") -> list[str]:
    claimed = f"{pool.last_claim_at:%Y-%m-%d %H:%M:%S} UTC" if pool.last_claim_at else "never"
    return [pool.name, str(pool.waiting), "paused" if pool.paused else "open", claimed]
