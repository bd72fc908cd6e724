"""What the API function loads. It runs in a process of its own, as this one has Pillow already."""

import json
import subprocess
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

import pytest

from chalicelib.generations.accept import strategies
from chalicelib.local.functions import API
from tests.tenancy import operations
from tests.tenancy.world import World

SLOW_TO_LOAD = {"PIL", "pillow_heif", "boto3", "jwt", "cryptography"}

FUNCTION = """
import gc, json, pathlib, sys, types
from chalicelib.core import settings
from chalicelib.local.attach import attach

attach(pathlib.Path(sys.argv[1]))
settings.use(settings.settings().model_copy(update={"org_models": True}))
from app import app

assert gc.isenabled()
for line in sys.stdin:
    answer = app(json.loads(line), types.SimpleNamespace(aws_request_id="apart"))
    print(json.dumps([answer, list(sys.modules)]), flush=True)
"""


@pytest.fixture
def loaded(api, stack, monkeypatch):
    """Has a fresh process answer the API. Gives the route that first loaded each module."""
    first, lock, invoke = {}, threading.Lock(), stack.invoke

    def apart(function, event):
        if function != API:
            return invoke(function, event)
        with lock:
            print(json.dumps(event), file=process.stdin, flush=True)
            answer, modules = json.loads(process.stdout.readline())
            for name in modules:
                first.setdefault(name, f"{event['httpMethod']} {event['path']}")
        return answer

    with subprocess.Popen(
        [sys.executable, "-c", FUNCTION, stack.data_dir],
        cwd=Path(__file__).parents[2],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        monkeypatch.setattr(stack, "invoke", apart)
        yield first
        monkeypatch.undo()


def test_a_plain_generation_loads_no_code_that_calls_a_model(api, loaded):
    api.generation(api.generate(width=32, height=32)["id"])
    later = ("providers.tasks", "providers.language", "generations.run.worker", "shots.chat.turns")
    assert all(find_spec(f"chalicelib.{name}") for name in later)
    assert {f"chalicelib.{name}" for name in later} & loaded.keys() == set()


def test_no_route_loads_pillow_or_another_slow_package(api, loaded):
    ids = World(api).ids
    every = operations.every(api)
    statuses = {}
    for op in sorted(every, key=lambda op: op.method == "DELETE"):
        if str(op) != operations.CALLBACK:
            statuses[str(op)] = api.http.request(**op.request(ids)).status_code
    assert api.http.post(f"/api/v1/callbacks/{ids['task']}/{'0' * 32}").status_code == 401
    assert api.http.get("/").status_code == 200

    assert {statuses[f"POST /api/v1/generations{s.path}"] for s in strategies.every()} == {202}
    assert max(statuses.values()) < 500
    assert "pynamodb" in loaded
    assert {name: loaded[name] for name in SLOW_TO_LOAD & loaded.keys()} == {}
