"""A stack that a command runs itself, and that finishes its paid calls before it stops."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from chalicelib.cli import interrupts
from chalicelib.cli.output.terminal import say
from chalicelib.local.schedule import Schedule
from chalicelib.local.stack import SWEEP_SECONDS, Stack

# A wait for anything but a model is not worth a line until it has lasted this long.
QUIET_SECONDS = 2


class IdleStack(Stack):
    """Answers requests and reads no queue, so the work left in its folder calls no model."""

    def _make_event_sources(self) -> None:
        self.sweeper = Schedule("sweeper", SWEEP_SECONDS, lambda: None)


@contextmanager
def running(
    data: Path, port: int | None = None, settings: Mapping[str, str] | None = None
) -> Iterator[Stack]:
    """`settings` go before those in the environment."""
    with ExitStack() as started:
        # From its first moment a stack may be calling models, for the work left in its folder.
        with interrupts.postponed():
            stack = started.enter_context(Stack(data, port, {**os.environ, **(settings or {})}))
            started.callback(_leave, stack)
        yield stack


def finish_calls(stack: Stack) -> None:
    """Take no new work, and wait for what is under way. A second interrupt ends the wait."""
    stack.wind_down()
    began, told = time.monotonic(), False
    while not interrupts.repeated() and (left := stack.unfinished()):
        if left.calls and not told:
            told = True
            say(
                f"Waiting for {_count(left.calls, 'call')} to models, so that what is paid for is "
                "kept. Press Ctrl-C again to stop at once."
            )
        elif not told and time.monotonic() > began + QUIET_SECONDS:
            told = True
            what = _count(left.requests, "open request") if left.requests else "work to be stored"
            say(f"Waiting for {what}. Press Ctrl-C again to stop at once.")
        time.sleep(0.02)


def _leave(stack: Stack) -> None:
    try:
        with interrupts.postponed():
            finish_calls(stack)
    finally:
        left = stack.unfinished()
        if left.calls:
            say(
                f"Stopped with {_count(left.calls, 'call')} to models unfinished. Each may be "
                "billed with no result, and billed again if its data folder is started again."
            )
        if left.requests and interrupts.repeated():
            say(
                f"Stopped with {_count(left.requests, 'request')} unanswered. An upload has to be "
                "sent again, and a chat message may be billed with no reply."
            )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
