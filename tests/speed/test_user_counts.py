"""The AWS calls of a request to each main route, for an admin and for a user."""

import pytest

from bench.meter import Meter, uses_of
from chalicelib.core import clock
from chalicelib.generations.state import pools
from tests.harness import graphs
from tests.harness.api import EXTERNAL

# An admin's, as measured on a server that knows nothing of users. Offering tasks to a pool
# takes one call, which finds its listeners. An event takes that one, and one to leave the outbox.
CALLS = {
    "upload": 3,
    "get media": 2,
    "generate": 4,
    "get generation": 2,
    "list generations": 5,
    "list events": 3,
    "retry": 7,
    "cancel": 12,
    "delete generation": 3,
    "edit": 5,
    "create style": 4,
    "list styles": 3,
    "delete style": 5,
    "create shot": 6,
    "takes": 7,
    "get shot": 2,
    "list shots": 5,
    "chat": 10,
    "create workflow": 3,
    "list workflows": 3,
    "run job": 9,
    "get job": 2,
    "get queue": 2,
    "cancel job": 17,
    "socket ticket": 2,
}


@pytest.fixture(autouse=True)
def _nothing_of_a_pool_goes_stale(monkeypatch):
    for name in ("NOTE_EVERY", "ASK_WHILE_BUSY"):
        monkeypatch.setattr(pools, name, clock.HOUR)


def _counts(api, meter):
    counts = {}

    def send(name, method, path, /, **body):
        meter.take()
        headers = {"Idempotency-Key": name} if method == "POST" else {}
        answer = api.http.request(method, path, json=body or None, headers=headers)
        counts[name] = len(uses_of(i for i in meter.take() if i.function == "api"))
        return answer.raise_for_status().json() if answer.content else None

    # The first request also makes an organization's counters.
    api.generate(model=EXTERNAL)
    # A pool that has no machine is looked up, so that its slots can say so.
    api.land(*api.claim())
    media = api.upload()["id"]
    send("upload", "POST", "/api/v1/uploads", filename="a.png")
    send("get media", "GET", f"/api/v1/media/{media}")
    made = send("generate", "POST", "/api/v1/generations", prompt="a", model=EXTERNAL)
    generation = f"/api/v1/generations/{made['id']}"
    send("get generation", "GET", generation)
    send("list generations", "GET", "/api/v1/generations")
    send("list events", "GET", f"/api/v1/events?topic=generation:{made['id']}")
    api.fail(*api.claim())
    send("retry", "POST", f"{generation}/predictions/0/retry")
    send("cancel", "POST", f"{generation}/cancel")
    send("delete generation", "DELETE", generation)
    edit = {"prompt": "a", "source_media_id": media, "model": EXTERNAL}
    send("edit", "POST", "/api/v1/generations/edit", **edit)
    style = send("create style", "POST", "/api/v1/styles", name="ink", media_ids=[media])
    send("list styles", "GET", "/api/v1/styles")
    send("delete style", "DELETE", f"/api/v1/styles/{style['id']}")
    created = send("create shot", "POST", "/workbench/createShot", projectId="p", description="a")
    shot = created["shot"]["id"]
    send(
        "takes",
        "POST",
        "/workbench/generateShotImage",
        shotId=shot,
        modelConfig={"model": EXTERNAL},
    )
    send("get shot", "GET", f"/workbench/shots/{shot}")
    send("list shots", "GET", "/workbench/projects/p/shots")
    send("chat", "POST", "/workbench/guruChat", shotId=shot, message="What is this?")
    flow = send("create workflow", "POST", "/api/v1/workflows", name="a", graph=graphs.LAYER)
    send("list workflows", "GET", "/api/v1/workflows")
    job = send("run job", "POST", "/api/v1/jobs", workflow_id=flow["id"])["job_id"]
    send("get job", "GET", f"/api/v1/jobs/{job}")
    send("get queue", "GET", "/api/v1/queue")
    send("cancel job", "POST", f"/api/v1/jobs/{job}/cancel")
    send("socket ticket", "POST", "/api/v1/socket-tickets")
    return counts


def _over(counts, allowance):
    assert counts.keys() == CALLS.keys()
    return {name: count for name, count in counts.items() if count > CALLS[name] + allowance}


def test_an_admin_pays_nothing_for_there_being_users(api):
    with Meter(api.stack) as meter:
        assert _over(_counts(api, meter), 0) == {}


def test_a_user_pays_at_most_two_calls_more(api):
    with Meter(api.stack) as meter:
        assert _over(_counts(api.user("ann"), meter), 2) == {}
