"""With COMFYUI_URL set, these tests run on that ComfyUI, which nobody else should be using."""

import json
import os
from contextlib import ExitStack, closing

import pytest
import urllib3

from multitake.worker.comfyui import ComfyUI, execution
from tests.standins.comfyui import ComfyStandIn


@pytest.fixture
def fake():
    """The stand-in, for what a test cannot do to a real server."""
    with ComfyStandIn() as running:
        yield running


@pytest.fixture
def url(request):
    return os.environ.get("COMFYUI_URL") or request.getfixturevalue("fake").url


@pytest.fixture
def ask(url):
    with urllib3.PoolManager() as http:

        def send(path, body=None):
            answer = http.request("POST" if body else "GET", url + path, json=body, timeout=60)
            assert answer.status == 200, answer.data
            return answer.json() if answer.data else None

        yield send


@pytest.fixture
def classes(ask):
    return ask("/object_info")


@pytest.fixture
def written(tmp_path):
    def write(graph, name="workflow.json"):
        (tmp_path / name).write_text(json.dumps(graph))
        return str(tmp_path / name)

    return write


@pytest.fixture
def started(url, written, monkeypatch):
    """A started back end, with what it printed as `said`. A keyword is a task type."""
    monkeypatch.setattr(execution, "POLL_SECONDS", 0.05)
    with ExitStack() as running:

        def start(graph=None, *overrides, at=url, files=(), **typed):
            files = [*files, *([written(graph)] if graph else [])]
            files += [f"{kind}={written(each, f'{kind}.json')}" for kind, each in typed.items()]
            backend = running.enter_context(closing(ComfyUI(at, files, overrides)))
            backend.said = []
            backend.start(backend.said.append)
            return backend

        yield start
