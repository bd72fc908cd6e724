"""What the stand-ins of the queue providers share: files in and out, and scripted answers."""

import base64

import pytest

from chalicelib.core import clock
from chalicelib.providers import table
from chalicelib.providers.failures import ProviderError
from chalicelib.providers.models import TaskType
from chalicelib.providers.tasks import Task
from tests.standins.base import StandIn


def task_for(model_id, *inputs):
    model = table.models()[model_id]
    return Task("task", TaskType.GENERATION, model, "a harbour", 41, 512, 512, 90, inputs=inputs)


def failure_of(step, *arguments):
    """For comparing exact classes: each kind of failure is also a `TaskFailed`."""
    with pytest.raises(ProviderError) as caught:
        step(*arguments)
    return caught.value


class QueueStandIn(StandIn):
    """A subclass defines `route(request)` for everything but its result files."""

    # If so, `callback(call, age=0)` gives the headers and body of one signed `age` seconds ago.
    sends_callbacks = True
    # If not, an image of any size goes inline.
    takes_uploads = True

    def __init__(self):
        super().__init__()
        # Uploaded files, by the address that names them in a model's input.
        self.uploads = {}
        self._interruptions = []

    def interrupt(self, path_end, *answer):
        """Give `answer`, once, to the next request whose path ends so."""
        self._interruptions.append((path_end, answer))

    def answer(self, request):
        for entry in self._interruptions:
            if request.path.endswith(entry[0]):
                self._interruptions.remove(entry)
                return entry[1]
        if not request.path.startswith("/cdn/"):
            return self.route(request)
        call = self.find(request.path.removeprefix("/cdn/").removesuffix(".png"))
        call.downloads.append(request)
        if call.behaviour == "flaky_download" and len(call.downloads) <= 2:
            return 503, b"Service Unavailable"
        return 200, call.picture, {"Content-Type": "image/png"}

    def find(self, id_):
        return next((call for call in self.calls if call.id == id_), None)

    def waited_past(self, call, seconds):
        """Whether it has still not started, this long after it was submitted."""
        waiting = not (call.started or call.finished)
        return waiting and clock.now() > call.submitted_at + float(seconds) * clock.SECOND

    def file_of(self, call):
        if call.behaviour == "inline":
            return "data:image/png;base64," + base64.b64encode(call.picture).decode()
        return f"{self.url}/cdn/{call.id}.png"

    def images_in(self, arguments):
        values = [v for a in arguments.values() for v in (a if isinstance(a, list) else [a])]
        return [
            self.uploads.get(value) or base64.b64decode(value.partition(",")[2], validate=True)
            for value in values
            if isinstance(value, str) and (value in self.uploads or value.startswith("data:"))
        ]

    def log_lines(self, call):
        if call.progress is None:
            return ["Loading weights"]
        bars = (
            f"{done:3d}%|{'█' * (done // 10):10}| {done}/100 [00:01<00:01, 9.1it/s]"
            for done in (0, round(call.progress * 100))
        )
        return ["Loading weights", *bars]
