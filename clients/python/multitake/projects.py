"""Projects: the names under which shots are kept."""

from collections.abc import Generator

from multitake.events import EventsApi
from multitake.generated.answers import Project
from multitake.listing import Listing
from multitake.project_view import ProjectView
from multitake.project_watching import Deleted, ProjectWatcher, Watchers
from multitake.shots import ShotsApi
from multitake.transport import Transport, segment

POLL_SECONDS = 10.0
LARGEST_PAGE = 100


class ProjectsApi:
    def __init__(
        self, transport: Transport, shots: ShotsApi, events: EventsApi, watchers: Watchers
    ) -> None:
        self._transport = transport
        self._shots = shots
        self._events = events
        self._watchers = watchers

    def list(self, *, page_size: int | None = None) -> Listing[Project]:
        """The projects that have shots."""
        return self._transport.listing(Project, "/workbench/projects", limit=page_size)

    def delete(self, project_id: str) -> None:
        """Delete all of its shots. The server finishes that in the background."""
        self._transport.delete(f"/workbench/projects/{segment(project_id)}")
        self._watchers.tell(Deleted(project_id=project_id))

    def follow(
        self, project_id: str, *, timeout: float | None = None, poll_interval: float = POLL_SECONDS
    ) -> Generator[ProjectView, None, None]:
        """Yield all of the project's shots, now and after each change, whoever makes it.

        It does not end by itself: leave the loop, or give a `timeout`. In case the socket fails,
        the list is also read once in `poll_interval` seconds for each 25 shots that it has.
        """
        watcher = ProjectWatcher(
            project_id,
            # In order of creation, since a shot that is moved could slip between two pages.
            lambda: self._shots.list(project_id, page_size=LARGEST_PAGE),
            self._shots.get,
            poll_interval,
        )
        with self._watchers.telling(watcher):
            yield from watcher.views(self._events, timeout)
