"""Each slot's progress on standard error: bars on a terminal, plain lines anywhere else."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Column

from chalicelib.cli.output import story
from chalicelib.cli.output.terminal import plain, say
from multitake import GenerationUpdate, Prediction

LINES_PER_SLOT = 4

Show = Callable[[GenerationUpdate], None]

# These last until someone acts, and what to do is too long for the side of a bar.
_STUCK = ("no_worker", "pool_paused")


@contextmanager
def display() -> Iterator[Show]:
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    if not (sys.stderr.isatty() and console.is_interactive):
        yield _lines()
        return
    with Progress(
        TextColumn("{task.description}", style="bold", markup=False),
        BarColumn(bar_width=28),
        TimeElapsedColumn(),
        TextColumn(
            "{task.fields[state]}",
            markup=False,
            table_column=Column(no_wrap=True, overflow="ellipsis", ratio=1),
        ),
        console=console,
        expand=True,
        redirect_stdout=False,
    ) as progress:
        yield _bars(progress)


def _state(slot: Prediction, fraction: float) -> str:
    word = story.STATES.get(slot.status, slot.status.lower())
    if slot.has_ended:
        return plain(f"{word}: {slot.error.message}" if slot.error else word)
    if why := _why(slot):
        return plain(why)
    return f"generating {fraction:.0%}" if fraction else plain(word)


def _why(slot: Prediction) -> str | None:
    """Every slot is queued for a moment, which needs no explaining."""
    return story.why_it_waits(slot) if slot.waiting and slot.waiting.reason != "queued" else None


def _lines() -> Show:
    shown: dict[int, tuple[str, int]] = {}
    # A throttled slot starts and waits over and over, so each reason is given once.
    explained: set[tuple[int, str]] = set()

    def show(update: GenerationUpdate) -> None:
        for slot in update.generation.predictions:
            fraction = update.progress.get(slot.batch_index, 0)
            step = (slot.status, int(fraction * LINES_PER_SLOT))
            if why := _why(slot):
                if (slot.batch_index, why) not in explained:
                    explained.add((slot.batch_index, why))
                    say(f"take {slot.batch_index}: {why}")
            elif shown.get(slot.batch_index) != step:
                shown[slot.batch_index] = step
                say(f"take {slot.batch_index}: {_state(slot, fraction)}")

    return show


def _bars(progress: Progress) -> Show:
    bars: dict[int, TaskID] = {}
    explained: set[str] = set()

    def show(update: GenerationUpdate) -> None:
        for slot in update.generation.predictions:
            index = slot.batch_index
            if index not in bars:
                bars[index] = progress.add_task(f"take {index}", total=1, state="")
            why = _why(slot) if slot.waiting and slot.waiting.reason in _STUCK else None
            if why and why not in explained:
                explained.add(why)
                say(f"take {index}: {why}")
            fraction = update.progress.get(index, 0)
            # A full bar is drawn as finished, which a slot is only once its image is stored.
            completed = 1 if slot.status == "COMPLETED" else min(fraction, 0.99)
            progress.update(bars[index], completed=completed, state=_state(slot, fraction))
            if slot.has_ended:
                progress.stop_task(bars[index])

    return show
