"""Input at a stated limit is accepted, and one more is refused with the cause."""

import json

import pytest
from websockets.exceptions import ConnectionClosed

from chalicelib.events import connections
from tests.harness import graphs, pictures
from tests.harness.api import EXTERNAL, problem
from tests.input import crowded
from tests.input.stated import STATED

GENERATE, CREATE_SHOT = "/api/v1/generations", "/workbench/createShot"
NESTING = "Nesting of a body or a socket frame"


def text(length):
    """Four bytes a character, the most that one can take."""
    return "\U0001f30a" * length


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


def generation(**fields):
    return GENERATE, {"prompt": "a", "model": EXTERNAL, **fields}


def shot(**fields):
    return CREATE_SHOT, {"projectId": "film", **fields}


def workflow(*nodes, name="a", **more):
    nodes = nodes or [graphs.node("n", "constant.String")]
    return "/api/v1/workflows", {"name": name, "graph": graphs.graph(*nodes) | more}


def graph_of(size):
    spare = size - len(json.dumps([workflow(notes="")[1]["graph"], None]))
    return workflow(notes="x" * spare)


REQUESTS = {
    NESTING: lambda n: workflow(notes=nested(n - 2)),
    "`params` as compact JSON": lambda n: generation(params={"a": "x" * (n - 8)}),
    "Nesting of `params`": lambda n: generation(params={"a": nested(n - 1)}),
    "Prompt, or a text in a graph": lambda n: generation(prompt=text(n)),
    "Agentic prompt": lambda n: generation(prompt=text(n), generation_type="AGENTIC"),
    "Shot description": lambda n: shot(description=text(n)),
    "Camera angle": lambda n: shot(cameraAngle=text(n)),
    "Id, project name": lambda n: shot(projectId=text(n)),
    "`shot_type_string`": lambda n: generation(shot_type_string=text(n)),
    "Catalog name": lambda n: ("/api/v1/styles", {"name": text(n)}),
    "Catalog description": lambda n: ("/api/v1/styles", {"name": "a", "description": text(n)}),
    "Workflow name": lambda n: workflow(name=text(n)),
    "File name": lambda n: ("/api/v1/uploads", {"filename": text(n)}),
    "Job id, pool name": lambda n: ("/api/v1/tasks/claim", {"pool": text(n)}),
    "Node id, node type, handle": lambda n: workflow(graphs.node(text(n), "constant.String")),
    "Requested `width`, `height`": lambda n: generation(width=n),
    "Slots of a generation": lambda n: generation(batch_size=n),
    "Agentic attempts": lambda n: generation(generation_type="AGENTIC", max_attempts=n),
    "Tasks of a claim": lambda n: ("/api/v1/tasks/claim", {"pool": "other", "limit": n}),
    "Nodes": lambda n: workflow(*(graphs.node(str(i), "constant.String") for i in range(n))),
    "A graph with its `params`, as JSON": graph_of,
}


@pytest.mark.parametrize("name", REQUESTS)
def test_a_request(api, name):
    limit = STATED[name]
    path, body = REQUESTS[name](limit)
    accepted = api.http.post(path, json=body)
    assert accepted.is_success, accepted.text
    if path == GENERATE:
        api.post(f"{path}/{accepted.json()['id']}/cancel", 200)
    path, body = REQUESTS[name](limit + 1)
    refused = problem(api.http.post(path, json=body), 400)
    assert str(limit) in refused["detail"].replace(",", "")


def test_a_body(api):
    body = json.dumps({"name": "a"}).ljust(STATED["Body"])
    assert api.http.post("/api/v1/styles", content=body).status_code == 201
    refused = problem(api.http.post("/api/v1/styles", content=body + " "), 413, "body_too_large")
    assert f"{STATED['Body']:,}" in refused["detail"]


def test_brackets_in_a_text_are_not_nesting(api):
    description = '\\"[{' * 200
    assert api.create_shot(description=description)["description"] == description


def test_an_edit_with_every_text_at_its_limit(api):
    longest = {
        "description": text(STATED["Shot description"]),
        "cameraAngle": text(STATED["Camera angle"]),
    }
    shot_id = api.create_shot(**longest)["id"]
    api.land(*api.takes(shot_id, 1))
    socket = api.socket().subscribe("project:film")
    instruction = text(STATED["Edit instruction, chat message"])
    edit = {"shotId": shot_id, "modelConfig": {"model": EXTERNAL}, **longest}
    api.post("/workbench/editShotImage", 400, instruction=instruction + "x", **edit)
    api.post("/workbench/editShotImage", 202, instruction=instruction, **edit)
    api.stack.wait_until_idle()
    [task] = api.claim()
    assert instruction in task["prompt"]
    api.land(task)
    told = [event["data"] for event in socket.drain()]
    assert [news["event"] for news in told] == ["SHOT_CHANGED", "SHOT_UPDATED"]
    assert {news["data"]["shot"]["description"] for news in told} == {longest["description"]}


@pytest.mark.parametrize(
    ("name", "make", "code"),
    [
        ("Frames of a GIF, PNG or WebP", crowded.gif_frames, "too_many_frames"),
        ("Frames of a GIF, PNG or WebP", crowded.png_frames, "too_many_frames"),
        ("Frames of a GIF, PNG or WebP", crowded.webp_frames, "too_many_frames"),
        ("Scans of a JPEG", crowded.jpeg_scans, "too_many_parts"),
        ("Chunks, segments or boxes of a file", crowded.png_chunks, "too_many_parts"),
        ("Side", lambda n: pictures.flat(size=(n, 1)), "side_too_long"),
    ],
)
def test_an_image(api, name, make, code):
    limit = STATED[name]
    assert api.upload(make(limit))["error"] is None
    error = api.upload(make(limit + 1))["error"]
    assert error["code"] == code
    assert f"{limit:,}" in error["message"]


def test_a_frame_from_a_client(api):
    socket = api.socket()
    socket.send(type="ping", notes=nested(STATED[NESTING] - 1))
    assert socket.receive()["type"] == "pong"
    socket.send(type="ping", notes=nested(STATED[NESTING]))
    assert f"{STATED[NESTING]} deep" in socket.receive()["message"]

    frame = json.dumps({"type": "ping"}).ljust(STATED["Frame from a client"])
    socket.connection.send(frame)
    assert socket.receive()["type"] == "pong"
    socket.connection.send(frame + " ")
    with pytest.raises(ConnectionClosed, match="1009"):
        socket.receive()


def test_subscriptions_and_listeners(api, monkeypatch):
    # Lowered: the real figures take hundreds of sockets and transactions.
    monkeypatch.setattr(connections, "MAX_TOPICS", 2)
    monkeypatch.setattr(connections, "MAX_LISTENERS", 2)
    full = api.socket().subscribe("project:a").subscribe("project:b").subscribe("project:a")
    full.send(type="subscribe", topic="project:c")
    assert full.receive()["code"] == "too_many_topics"
    api.socket().subscribe("project:a")
    late = api.socket()
    late.send(type="subscribe", topic="project:a")
    assert late.receive()["code"] == "too_many_listeners"


@pytest.mark.parametrize(
    ("name", "others", "empty"),
    [
        ("One output of a job, as JSON", "", [""]),
        ("A job's outputs, as JSON", "abc", {id_: [""] for id_ in "abcn"}),
    ],
)
def test_a_jobs_outputs(api, name, others, empty):
    def outputs(size):
        lengths = dict.fromkeys(others, 25_000)
        lengths["n"] = size - len(json.dumps(empty)) - sum(lengths.values())
        return graphs.graph(
            *(graphs.node(id_, "constant.List", value=["x" * n]) for id_, n in lengths.items())
        )

    limit = STATED[name]
    graphs.run(api, "fits", graph=outputs(limit))
    assert graphs.job(api, "fits")["status"] == "completed"
    refused = problem(api.http.post("/api/v1/jobs", json={"graph": outputs(limit + 1)}), 400)
    assert "node 'n' has a bad output" in refused["detail"]
    assert f"{limit:,}" in refused["detail"]
