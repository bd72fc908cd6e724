"""Running a worker in the foreground, until a signal stops it."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from multitake.client import Multitake
from multitake.errors import ClientError
from multitake.worker.backend import Backend, Work
from multitake.worker.function import Function
from multitake.worker.loop import Worker, check_key
from multitake.worker.runner import STEP_SECONDS, Runner

INTERRUPTED = 130
# A wrapper such as `timeout` passes on a signal that its whole group also gets.
ECHO_SECONDS = 0.1
# How long a worker that must stop at once tries to hand its tasks back.
HAND_BACK_SECONDS = 5
FINISHING = "Finishing the task under way. Press Ctrl-C again to hand it back and stop at once."


def say(message: str) -> None:
    """One line on standard error, with nothing in it that a terminal would obey."""
    line = " ".join(message.splitlines())
    plain = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)
    # A closed terminal loses the message, and not the work.
    with suppress(OSError, ValueError):
        sys.stderr.write(f"{plain}\n")
        sys.stderr.flush()


def run(
    pool: str,
    backend: Backend | Callable[[Work], object],
    *,
    client: Multitake | None = None,
    say: Callable[[str], None] = say,
) -> int:
    """Run the pool's tasks until Ctrl-C or SIGTERM, and give an exit status.

    The first signal lets the running task finish, and a second hands it back. Without `client`, it
    uses `MULTITAKE_URL` and `MULTITAKE_API_KEY`. A refused key or a bad setup is a `SetupError`.
    """
    with ExitStack() as running:
        client = client or running.enter_context(Multitake.from_environment())
        signals = running.enter_context(_counted_signals())
        try:
            # Before the back end starts, since a model can take minutes to load.
            client.events.ticket()
        except ClientError as error:
            check_key(client, error)
        runner = Runner(Function(backend) if callable(backend) else backend, say)
        running.callback(runner.close)
        runner.start(patient=True, stopped=lambda: bool(signals))
        if signals:
            return 0
        worker = Worker(client, pool, runner)
        kinds = runner.backend.task_types
        what = "any task" if kinds is None else ", ".join(sorted(kinds))
        say(f"Ready for the model external/{pool}: {what}. Press Ctrl-C to stop.")
        worker.start()
        while not signals and not worker.wait_until_over(STEP_SECONDS):
            pass
        worker.stop()
        say(FINISHING if worker.busy else "Stopping.")
        while not worker.wait_until_over(STEP_SECONDS):
            if len(signals) > 1:
                worker.abort()
                if not worker.wait_until_over(HAND_BACK_SECONDS):
                    say("The server did not answer. It offers the task again when its lease ends.")
                return INTERRUPTED
        return 0


@contextmanager
def _counted_signals() -> Iterator[list[float]]:
    """A list that gets the time of each wish to stop. The handler takes no lock."""
    times: list[float] = []
    hangup = getattr(signal, "SIGHUP", None)

    def count(number: int, frame: object) -> None:
        # Closing a terminal can send several hangups, and none of them is a wish to lose work.
        if not times or (number != hangup and time.monotonic() > times[0] + ECHO_SECONDS):
            times.append(time.monotonic())

    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under `nohup` it is ignored, and stays so.
    if hangup and signal.getsignal(hangup) != signal.SIG_IGN:
        numbers.append(hangup)
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, count) for number in numbers if in_main}
    try:
        yield times
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
