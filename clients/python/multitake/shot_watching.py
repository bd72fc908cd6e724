"""Following a shot. Events bring its changes and progress, and say when to read it again.

Of generateShotImage, events hold only the first take to land and the end, so reads supply the rest.
"""

from collections.abc import Callable, Generator

from multitake.errors import ClientError, ProblemError
from multitake.events import NOW, Event, EventsApi, EventStream
from multitake.frames import Progress
from multitake.generated.answers import Prediction, Shot
from multitake.generations import LONGEST_OUTAGE_SECONDS, listen
from multitake.shot_view import ShotState, ShotView, shot_id_of
from multitake.timing import Deadline, backoff

# A burst of events, such as a replay, costs one read.
GATHER_SECONDS = 0.05


def follow_shot(
    read: Callable[[], Shot], events: EventsApi, timeout: float | None, poll_interval: float
) -> Generator[ShotView, None, None]:
    deadline = Deadline(timeout)
    shot = read()
    state = ShotState(shot)
    told, outage, early_reads = None, None, 0
    next_read = Deadline(GATHER_SECONDS if state.awaits_selection else poll_interval)
    followed: set[str] = set()
    with events.subscribe(f"project:{shot.project_id}", after=NOW) as stream:
        while True:
            if (view := state.view) != told:
                followed = _follow_open_batches(stream, view, followed)
                told = view
                yield view
            deadline.check(f"shot {shot.id}")
            event = listen(stream, min(next_read.remaining, deadline.remaining))
            if event and _apply(state, shot.id, event) and outage is None:
                next_read = Deadline(min(next_read.remaining, GATHER_SECONDS))
            if next_read.passed or deadline.passed:
                try:
                    state.take_shot(read())
                    outage = None
                except ClientError as error:
                    outage = outage or Deadline(LONGEST_OUTAGE_SECONDS)
                    if not error.retryable or outage.passed:
                        raise
                early_reads = early_reads + 1 if state.awaits_selection else 0
                soon = backoff(early_reads, first=GATHER_SECONDS, longest=poll_interval)
                next_read = Deadline(soon if early_reads else poll_interval)


def _follow_open_batches(stream: EventStream, view: ShotView, followed: set[str]) -> set[str]:
    wanted = {f"generation:{batch.id}" for batch in view.batches if not batch.done}
    for topic in followed - wanted:
        stream.unsubscribe(topic)
    for topic in wanted - followed:
        stream.subscribe(topic)
    return wanted


def _apply(state: ShotState, shot_id: str, event: Event) -> bool:
    """Take what the event tells, and say whether the shot has to be read."""
    payload = event.payload or {}
    if event.name == "PREDICTION_PROGRESS":
        report = Progress.from_wire(payload)
        generation_id = event.topic.removeprefix("generation:")
        state.take_progress(generation_id, report.batch_index, report.progress)
        return False
    if event.name == "PREDICTION_UPDATED" and payload:
        slot = Prediction.from_wire(payload.get("prediction"))
        state.take_slot(slot)
        return slot.has_ended
    if (about := shot_id_of(event)) != shot_id:
        return about is None
    if event.name == "SHOT_DELETED":
        raise ProblemError("The shot has been deleted.", status=404, code="not_found")
    return not state.take_event(event) or state.awaits_selection
