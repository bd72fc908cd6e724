"""Users' workflows and jobs, and their turns in the organization's job queue."""

import pytest

from chalicelib.accounts.ownership import Ownership
from chalicelib.core.table import Record
from chalicelib.events import connections
from chalicelib.workflows.erasure import ERASERS
from chalicelib.workflows.records import JobQueue, QueuedJob
from chalicelib.workflows.scheduler import admission, job_queue, job_shards
from tests.harness.api import EXTERNAL, problem
from tests.harness.graphs import LAYER, graph, job, node, run, statuses, tasks, told

FLOWS, JOBS = "/api/v1/workflows", "/api/v1/jobs"


@pytest.fixture(params=["queue", "shards"])
def places(request, api, monkeypatch):
    if request.param == "shards":
        monkeypatch.setattr(job_shards, "QUEUE_CAPACITY", 0)
    yield
    api.stack.wait_until_idle()


def queue(api):
    api.stack.wait_until_idle()
    found = api.get("/api/v1/queue")
    return sorted(found["running"]), [(p["jobId"], p["position"]) for p in found["positions"]]


def test_job_ids_workflow_locks_and_positions_are_each_users_own(api, places):
    ann, bob = api.user("ann"), api.user("bob")
    answers = [run(user, id_) for id_ in "ab" for user in (ann, bob)]
    assert [a["queue_position"] or a["status"] for a in answers] == ["running", "running", 1, 1]
    assert (answers[1]["user_id"], queue(bob)) == ("bob", (["a"], [("b", 1)]))
    everyones = api.get("/api/v1/queue")
    assert [p["user_id"] for p in everyones["positions"]] == ["ann", "bob"]
    assert {held["user_id"] for held in everyones["running_for_users"]} == {"ann", "bob"}
    problem(api.http.get(f"{JOBS}/a"), 404)

    socket = bob.socket()
    socket.send(command="reconnect_job", data={"job_id": "b", "last_seq": 1})
    socket.drain()
    ann.post(f"{JOBS}/a/cancel", 200)
    assert (queue(ann), queue(bob)) == ((["b"], []), (["a"], [("b", 1)]))
    socket.send(command="get_status", data={})
    [status] = socket.drain()
    assert [active["job_id"] for active in status["active_jobs"]] == ["a"]


def test_a_flood_leaves_places_and_room_to_wait(api, configure, monkeypatch, places):
    configure(max_concurrent_jobs=2)
    monkeypatch.setattr(job_queue, "MAX_WAITING_PER_USER", 2)
    ann, bob, cy = (api.user(name) for name in ("ann", "bob", "cy"))
    assert [run(ann, id_, None)["queue_position"] for id_ in "abc"] == [None, 1, 2]
    problem(ann.http.post(JOBS, json={"graph": LAYER}), 429, "too_many_waiting_jobs")
    assert [run(bob, "x")["status"], run(cy, "y")["status"]] == ["running", "queued"]
    ann.post(f"{JOBS}/a/cancel", 200)
    assert queue(api) == (["x", "y"], [("b", 1), ("c", 2)])
    cy.post(f"{JOBS}/y/cancel", 200)
    assert statuses(told(ann, "c")) == [2, 1]


def test_a_job_at_its_users_limit_gives_up_its_place(api, configure, places, skip_time):
    configure(max_concurrent_jobs=1)
    ann, bob = api.user("ann", limits={"max_open_slots": 1}), api.user("bob")
    _, [open_] = ann.generate(model=EXTERNAL), api.claim()
    run(ann, "a")
    run(ann, "b", None)
    run(bob, "x")
    assert queue(api) == (["a", "x"], [("b", 1)])
    started = tasks(api)
    assert list(started) == ["x"]

    api.land(open_)
    api.land(started["x"])
    skip_time(180)
    api.stack.sweeper.run()
    api.land(tasks(api)["a"])
    assert (job(ann, "a")["status"], queue(api)) == ("completed", (["b"], []))


def test_users_take_turns_and_each_ones_jobs_keep_their_order():
    running, waiting = [QueuedJob("a1", None, False, user="a")], []
    for id_ in ("a2", "a3", "a4", "b1", "b2", "c1", "b3"):
        waiting = admission.join(running, waiting, QueuedJob(id_, None, False, user=id_[0]))
    assert [queued.job_id for queued in waiting] == ["b1", "c1", "a2", "b2", "a3", "b3", "a4"]


def test_users_cannot_outgrow_the_queues_item(api, monkeypatch):
    ann = api.user("ann")
    run(ann, "a")
    monkeypatch.setattr(job_queue, "FULL_BYTES", 10)
    body = {"graph": LAYER, "workflow_id": "flow"}
    problem(ann.http.post(JOBS, json=body), 429, "too_many_waiting_jobs")


def test_a_shared_workflow_runs_with_what_it_names_and_nothing_else(api):
    ann, photo, private = api.user("ann"), api.upload()["id"], api.upload()["id"]
    coat = api.post("/api/v1/products", 201, name="Coat", media_ids=[api.upload()["id"]])["id"]
    dress = graph(
        node("photo", "input.ImageInput", name="photo", value=photo),
        node("edit", "multitake.image.Edit", product_id=coat, model=EXTERNAL),
        links="photo>edit.image",
    )
    flow = api.post(FLOWS, 201, name="Dress", graph=dress)
    path, body = f"{FLOWS}/{flow['id']}", {"name": "Dress", "graph": dress}
    problem(ann.http.post(JOBS, json={"workflow_id": flow["id"]}), 400, field="workflow_id")
    problem(ann.http.post(FLOWS, json=body | {"shared": True}), 403, field="shared")
    own = ann.post(FLOWS, 201, **body)
    api.http.put(path, json=body | {"shared": True})
    shared = api.http.put(path, json=body).json()
    assert (own["user_id"], ann.every(FLOWS), api.every(FLOWS)) == ("ann", *[[own, shared]] * 2)
    problem(ann.http.put(path, json=body), 403)
    problem(ann.http.delete(path), 403)
    problem(api.user("bob").http.put(f"{FLOWS}/{own['id']}", json=body), 404)

    for refused in (
        {"workflow_id": own["id"]},
        {"workflow_id": flow["id"], "graph": dress},
        {"workflow_id": flow["id"], "params": {"photo": private}},
    ):
        problem(ann.http.post(JOBS, json=refused), 400, "invalid_graph")
    ann.post(JOBS, 202, job_id="j", workflow_id=flow["id"])
    api.land(*tasks(api).values())
    assert ann.media(job(ann, "j")["outputs"]["edit"]["asset_id"])["status"] == "READY"


def test_a_job_is_held_to_its_token_and_told_no_setting(api):
    def drawing(**data):
        return {"graph": graph(node("n", "image.TextToImage", prompt="a", **data))}

    ann = api.user("ann", models=[EXTERNAL])
    for data in ({"model": "external/other"}, {"params": {"steps": 9}}):
        assert "'n'" in problem(ann.http.post(JOBS, json=drawing(**data)), 403)["detail"]
    ann.post(JOBS, 202, **drawing())
    assert list(tasks(api)) == ["a"]

    linked = graph(
        node("m", "constant.String", value="fal/flux"),
        node("n", "image.TextToImage", prompt="a"),
        links="m>n.model",
    )
    for body in (drawing(model="fal/flux"), {"graph": linked}):
        assert "for the server" in problem(api.http.post(JOBS, json=body), 400)["detail"]
        detail = problem(api.user("bob").http.post(JOBS, json=body), 400)["detail"]
        assert detail.endswith("is not available here")


def test_a_job_over_its_budget_is_refused_before_its_first_node_is_paid(api, stand_in):
    stand_in("fal")
    chain = graph(
        node("first", "image.TextToImage", prompt="a"),
        node("then", "multitake.image.Edit", prompt="b"),
        links="first>then.image",
    )
    ann = api.user("ann", limits={"daily_budget_usd": 0.004})
    problem(ann.http.post(JOBS, json={"graph": chain}), 429, "daily_budget_reached")
    assert api.every("/api/v1/generations") == []


def test_erasing_jobs_and_workflows_leaves_nothing_and_frees_their_places(api, configure, places):
    configure(max_concurrent_jobs=1)
    ann, bob = api.user("ann"), api.user("bob")
    flow = ann.post(FLOWS, 201, name="Layer", graph=LAYER)["id"]
    socket = ann.socket()
    for id_ in "ab":
        socket.send(command="run_job", data={"job_id": id_, "workflow_id": flow})
    socket.send(command="reconnect_job", data={"job_id": "none"})
    socket.drain()
    run(bob, "a")
    [task] = tasks(api).values()

    for kind, name in (("workflow", flow), ("job", "a"), ("job", "b")):
        row = Ownership.read(Ownership.key_of(ann.owner, kind, name))
        assert ERASERS[kind](ann.owner, row)
        assert (Ownership.read(row.key), [*Record.read_range(row.thing_pk, limit=1)]) == (None, [])
        assert ERASERS[kind](ann.owner, row)
    assert not any(connections.listeners(ann.owner, f"job:{id_}") for id_ in ("a", "b", "none"))
    assert api.generation(task["generation_id"])["status"] == "FAILED"
    assert (queue(api), job(bob, "a")["status"]) == ((["a"], []), "running")
    assert "ann" not in str(JobQueue.of(api.org).jobs)
