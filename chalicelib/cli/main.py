"""The entry point: the commands, and how a failure reaches the user.

Command modules import what is heavy inside their functions, so that `--help` is quick and
talking to a remote server never loads the local stack.
"""

import atexit
import gc
import sys
from typing import TYPE_CHECKING, NoReturn

import typer

from chalicelib.cli.commands import (
    deploy,
    doctor,
    generate,
    jobs,
    keys,
    limits,
    models,
    photo_commands,
    pools,
    serve,
)
from chalicelib.cli.commands.export import export
from chalicelib.cli.commands.show import show
from chalicelib.cli.commands.smoke_command import smoke
from chalicelib.cli.commands.worker import worker
from chalicelib.cli.inputs.backend_options import MORE_WORKFLOWS
from chalicelib.cli.interrupts import INTERRUPTED
from chalicelib.cli.output.terminal import say
from chalicelib.core.errors import MultitakeError

if TYPE_CHECKING:
    from multitake import ClientError

app = typer.Typer(
    help="Several takes of an image in parallel, watched live.",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(context_settings=MORE_WORKFLOWS)(generate.generate)
for command in photo_commands.COMMANDS:
    app.command()(command)
app.command()(show)
app.command()(export)
app.command()(jobs.run)
app.command()(jobs.jobs)
app.command()(jobs.cancel)
app.command(context_settings=MORE_WORKFLOWS)(serve.serve)
app.command(context_settings=MORE_WORKFLOWS)(worker)
app.command()(doctor.doctor)
app.command()(smoke)
app.command()(limits.limits)
app.command()(deploy.package)
app.command()(deploy.deploy)
app.command()(deploy.destroy)
app.add_typer(keys.app, name="keys")
app.add_typer(models.app, name="models")
app.add_typer(pools.app, name="pools")


def main() -> NoReturn:
    # Nearly all that the imports make lives as long as the process. Searching it for garbage, as it
    # loads and again on the way out, would be a quarter of a short command's time.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    try:
        status = app(sys.argv[1:] or ["--help"], prog_name="multitake", standalone_mode=False)
    except typer.TyperException as error:
        _fail(f"{error.format_message()} (see --help)", error.exit_code)
    except _expected_errors() as error:
        _fail(error.message)
    except OSError as error:
        reason = error.strerror or str(error)
        _fail(f"{error.filename}: {reason}." if error.filename else reason)
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    _exit(status)


def _exit(status: int) -> NoReturn:
    if "multitake.worker" in sys.modules:
        from multitake.worker.command import leave

        leave(status or 0)
    sys.exit(status)


def _expected_errors() -> "tuple[type[MultitakeError], type[ClientError]]":
    from multitake import ClientError

    return MultitakeError, ClientError


def _fail(message: str, status: int = 1) -> NoReturn:
    say(f"Error: {message}")
    sys.exit(status)
