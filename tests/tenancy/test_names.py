"""Names that hold the separators of our keys and topics."""

import secrets
from urllib.parse import quote

import pytest

from chalicelib.accounts import keys
from tests.harness import graphs
from tests.harness.api import problem

# Two (organization, name) pairs that a careless join or escape would give the same key.
TWINS = {
    "the same name": (("", "x"), ("2", "x")),
    **{f"moving {s}": ((f"{s}b", "c"), ("", f"b{s}c")) for s in ("#", ":", "/", "%23")},
    "an escaped organization": (("#b", "c"), ("%23b", "c")),
    "an escaped escape": (("%", "c%"), ("%25", "c%")),
    "a topic in the organization": (("#project:b", "c"), ("", "b#project:c")),
    "another case": (("b", "c"), ("B", "c")),
}


def _in_path(name):
    return quote(name, safe="")


def _make(api, name):
    """Uses `name` for a project, a job, a workflow, a pool and an idempotency key."""
    body = {"prompt": "a harbour", "model": f"external/{name}"}
    response = api.http.post("/api/v1/generations", json=body, headers={"Idempotency-Key": name})
    assert response.status_code == 202, response.text
    shot = api.create_shot(projectId=name)
    [task] = api.takes(shot["id"], 1)
    api.fail(task)
    assert graphs.run(api, name, name)["status"] == "running"
    api.stack.wait_until_idle()
    return response.json()["id"], shot["id"]


def _project(api, name):
    project = f"/workbench/projects/{_in_path(name)}"
    return (
        [shot["id"] for shot in api.get(f"{project}/shots")["items"]],
        [row["shotId"] for row in api.get(f"{project}/activity")["items"]],
        list({event["data"]["data"]["shot"]["id"] for event in api.events(f"project:{name}")}),
    )


@pytest.mark.parametrize("twins", TWINS.values(), ids=TWINS)
def test_twins_share_nothing(new_api, twins):
    stem = f"org-{secrets.token_hex(4)}"
    (first, one), (second, other) = ((new_api(stem + ending), name) for ending, name in twins)
    socket = second.socket().subscribe(f"project:{other}")
    socket.send(command="reconnect_job", data={"job_id": other})
    assert socket.receive()["code"] == "not_found"

    generation, shot = _make(first, one)

    assert socket.drain() == []
    assert _project(second, other) == ([], [], [])
    assert second.claim(pool=other) == []
    assert second.get("/api/v1/generations")["items"] == []
    assert second.get("/api/v1/queue")["running"] == []
    problem(second.http.get(f"/api/v1/jobs/{_in_path(other)}"), 404)
    assert [key.org for key in keys.list_keys(second.org)] == [second.org]

    own_generation, own_shot = _make(second, other)

    assert own_generation != generation
    assert {frame.get("topic") or frame["job_id"] for frame in socket.drain()} == {
        f"project:{other}",
        other,
    }
    assert second.post(f"/api/v1/jobs/{_in_path(other)}/cancel", 200)["status"] == "cancelled"
    assert first.get(f"/api/v1/jobs/{_in_path(one)}")["status"] == "running"
    assert _project(first, one) == ([shot],) * 3
    assert _project(second, other) == ([own_shot],) * 3
    assert [task["generation_id"] for task in first.claim(pool=one)] == [generation]


@pytest.mark.parametrize("ids", [("ann", "Ann"), ("ann", None), (None, "ann")], ids=str)
def test_names_are_each_users_own(api, ids):
    first, second = (api.user(user_id) if user_id else api for user_id in ids)
    socket = second.socket().subscribe("project:x")
    socket.send(command="reconnect_job", data={"job_id": "x"})
    assert socket.receive()["code"] == "not_found"

    generation, shot = _make(first, "x")

    assert socket.drain() == []
    assert _project(second, "x") == ([], [], [])
    problem(second.http.get("/api/v1/jobs/x"), 404)

    listener = second.socket().subscribe("project:x")
    api.claim()  # The first job's task is not for the second to fail.
    own_generation, own_shot = _make(second, "x")

    assert own_generation != generation
    assert {frame["data"]["data"]["shot"]["id"] for frame in listener.drain()} == {own_shot}
    assert second.post("/api/v1/jobs/x/cancel", 200)["status"] == "cancelled"
    assert first.get("/api/v1/jobs/x")["status"] == "running"
    assert _project(first, "x") == ([shot],) * 3
    assert _project(second, "x") == ([own_shot],) * 3


def test_a_stored_workflow_cannot_be_reached_through_a_longer_id(new_api):
    stranger = new_api()
    owner = new_api(f"{stranger.org}#b")
    flow = owner.post("/api/v1/workflows", 201, name="mine", graph=graphs.LAYER)["id"]
    for id_ in (f"b#{flow}", f"b%23{flow}"):
        problem(stranger.http.get(f"/api/v1/workflows/{_in_path(id_)}"), 404)
        run = stranger.http.post("/api/v1/jobs", json={"workflow_id": id_})
        problem(run, 400, field="workflow_id")
    assert owner.get(f"/api/v1/workflows/{flow}")["name"] == "mine"


def test_names_that_differ_only_by_an_escape_are_different_names(api):
    names = ["a#b", "a%23b", "a%2523b"]
    shots = [api.create_shot(projectId=name)["id"] for name in names]
    assert [_project(api, name)[0] for name in names] == [[shot] for shot in shots]
