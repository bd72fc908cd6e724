"""Following a project. Its events bring the changes, and reads supply what they leave out."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from multitake.errors import ClientError, ProblemError
from multitake.events import NOW, Event, EventsApi, EventStream
from multitake.generated.answers import ChatMessage, Shot
from multitake.generations import LONGEST_OUTAGE_SECONDS, listen
from multitake.project_view import ProjectState, ProjectView, ShotMessage
from multitake.shot_view import shot_id_of
from multitake.timing import Deadline

# Each shot costs the server a query, so a longer board is read less often.
SHOTS_AT_FULL_PACE = 25
# For more shots than this, the list is read in place of each.
MOST_SINGLE_READS = 4
# A burst of events, such as a replay, costs one read, or none if it explains itself.
GATHER_SECONDS = 0.2


@dataclass(frozen=True)
class Deleted:
    """This client has deleted a shot, or a project."""

    shot_id: str | None = None
    project_id: str | None = None


class Watchers:
    """Passes the answers of a client's own calls, from any thread, to its running watchers."""

    def __init__(self) -> None:
        self._running: set[ProjectWatcher] = set()

    def tell(self, answer: Shot | Deleted) -> None:
        for watcher in self._running.copy():
            watcher.inbox.append(answer)

    @contextmanager
    def telling(self, watcher: "ProjectWatcher") -> Iterator[None]:
        self._running.add(watcher)
        try:
            yield
        finally:
            self._running.discard(watcher)


class ProjectWatcher:
    def __init__(
        self,
        project_id: str,
        read_all: Callable[[], Iterable[Shot]],
        read_one: Callable[[str], Shot],
        poll_interval: float,
    ) -> None:
        self.inbox: deque[Shot | Deleted] = deque()
        self._project_id = project_id
        self._read_all = read_all
        self._read_one = read_one
        self._poll_interval = poll_interval
        self._state = ProjectState()
        self._messages: list[ShotMessage] = []
        # Shots that may have to be read.
        self._due: set[str] = set()
        self._next_list = self._gathered = Deadline(None)
        self._outage: Deadline | None = None

    def views(self, events: EventsApi, timeout: float | None) -> Generator[ProjectView, None, None]:
        deadline, told = Deadline(timeout), None
        with events.subscribe(f"project:{self._project_id}", after=NOW) as stream:
            self._list()
            while True:
                self._take_answers()
                if (shots := self._state.shots) != told or self._messages:
                    told, messages, self._messages = shots, self._messages, []
                    yield ProjectView(self._project_id, list(shots), messages)
                    if self.inbox and not deadline.passed:
                        continue
                deadline.check(f"project {self._project_id}")
                waits = (deadline, self._next_list, self._gathered, Deadline(GATHER_SECONDS))
                if event := listen(stream, min(wait.remaining for wait in waits)):
                    self._hear(event, stream)
                self._read_what_is_due()

    def _take_answers(self) -> None:
        while self.inbox:
            answer = self.inbox.popleft()
            if isinstance(answer, Shot):
                if answer.project_id == self._project_id:
                    self._state.take_shot(answer)
            elif answer.shot_id:
                self._state.remove(answer.shot_id)
            elif answer.project_id == self._project_id:
                for shot in self._state.shots:
                    self._state.remove(shot.id)

    def _hear(self, event: Event, stream: EventStream) -> None:
        shot_id = shot_id_of(event)
        if not event.payload or shot_id is None or shot_id in self._state.deleted:
            return
        if event.name != "SHOT_MESSAGE_ADDED":
            self._state.take_event(event, is_old=stream.predates(event))
            if self._state.needs_read(shot_id):
                self._due.add(shot_id)
                self._gathered = Deadline(min(self._gathered.remaining, GATHER_SECONDS))
        elif not stream.predates(event):
            message = ChatMessage.from_wire(event.payload.get("message"))
            self._messages.append(ShotMessage(shot_id, message))

    def _read_what_is_due(self) -> None:
        behind: set[str] = set()
        if self._gathered.passed:
            behind = set(filter(self._state.needs_read, self._due))
            self._due, self._gathered = set(), Deadline(None)
        try:
            if self._next_list.passed or (len(behind) > MOST_SINGLE_READS and not self._outage):
                self._list()
                self._outage = None
            elif not self._outage:
                self._read_each(behind)
        except ClientError as error:
            self._outage = self._outage or Deadline(LONGEST_OUTAGE_SECONDS)
            if not error.retryable or self._outage.passed:
                raise
            self._next_list = Deadline(self._poll_interval)

    def _list(self) -> None:
        shots = list(self._read_all())
        self._read_each(self._state.take_list(shots))
        slowness = math.ceil(len(shots) / SHOTS_AT_FULL_PACE) or 1
        self._next_list = Deadline(self._poll_interval * slowness)

    def _read_each(self, shot_ids: set[str]) -> None:
        for shot_id in shot_ids:
            try:
                self._state.confirm(self._read_one(shot_id))
            except ProblemError as error:
                if error.status != 404:
                    raise
                self._state.remove(shot_id)
