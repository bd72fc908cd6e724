"""`multitake-worker`, and the part of it that `multitake worker` shares."""

import argparse
import os
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from multitake.client import Multitake
from multitake.errors import ClientError
from multitake.worker import running
from multitake.worker.options import HELP, Options
from multitake.worker.runner import THREAD_NAME


def main() -> NoReturn:
    parser = argparse.ArgumentParser(
        prog="multitake-worker",
        description="Run a pool's tasks on this machine, for the server at MULTITAKE_URL, with "
        "the key in MULTITAKE_API_KEY.",
    )
    add = parser.add_argument
    add("--pool", required=True, metavar="P", help=HELP["pool"])
    add("--comfyui", metavar="URL", help=HELP["comfyui"])
    add(
        "--workflow",
        dest="workflows",
        action="extend",
        nargs="+",
        default=[],
        metavar="[TASK_TYPE=]FILE",
        help=HELP["workflow"],
    )
    add("--node", dest="nodes", action="append", default=[], metavar="NAME=NODE", help=HELP["node"])
    add("--diffusers", metavar="MODEL", help=HELP["diffusers"])
    add("--device", metavar="D", help=HELP["device"])
    add("--function", metavar="MODULE:NAME", help=HELP["function"])
    add(
        "--task-type",
        dest="task_types",
        action="append",
        default=[],
        metavar="T",
        help=HELP["task_type"],
    )
    given = vars(parser.parse_args())
    pool, options = given.pop("pool"), Options(**given)
    if fault := options.fault(required=True):
        parser.error(fault)
    work(pool, options)


def work(pool: str, options: Options) -> NoReturn:
    try:
        with Multitake.from_environment() as client:
            status = running.run(pool, options.backend(), client=client)
    except ClientError as error:
        running.say(f"Error: {error.message}")
        status = 1
    except KeyboardInterrupt:
        status = running.INTERRUPTED
    leave(status)


def leave(status: int) -> NoReturn:
    """Exit, even if a back end is in a call whose own threads Python would wait for."""
    if any(thread.name == THREAD_NAME for thread in threading.enumerate()):
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
