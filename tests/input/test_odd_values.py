"""Values that generators seldom make, in bodies, addresses, graphs and socket frames."""

import json
from urllib.parse import quote

import pytest

from chalicelib.core.paging import cursor_at
from tests.harness import graphs
from tests.harness.api import EXTERNAL, problem

# As JSON text, since Python would not write some of them.
NOT_JSON = [
    r'"\ud800"',
    r'"a\udfffb"',
    r'{"\ud800":1}',
    "9" * 5000,
    "[" * 900 + "]" * 900,
    '{"a":' * 900 + "1" + "}" * 900,
]
NOT_FINITE = ["NaN", "-Infinity", "1e999"]
ODD = [r'"a\u0000b"', '"\u202e\U0001f30a\ufeff"', "9" * 400, "-1e308", "[[]]", '{"id":[1]}', "true"]
HOLE = "<hole>"


def filled(document, value):
    return json.dumps(document).replace(f'"{HOLE}"', value)


@pytest.fixture
def bodies(api):
    shot = api.create_shot()["id"]
    pool = {"model": EXTERNAL}
    constant = graphs.graph(graphs.node("n", "constant.List", value=[HOLE]))
    return [
        ("/api/v1/generations", {"prompt": HOLE, **pool}),
        ("/api/v1/generations", {"prompt": "a", "seed": HOLE, **pool}),
        ("/api/v1/generations", {"prompt": "a", "params": {"x": HOLE}, **pool}),
        ("/api/v1/generations", {"generation_type": "AGENTIC", "min_confidence_score": HOLE}),
        ("/api/v1/generations", {"source_media_id": HOLE}),
        ("/api/v1/models", {"id": "fal/a/b", "like": "local/draft", "price": HOLE}),
        ("/api/v1/models", {"id": "fal/a/c", "like": "local/draft", "fixed": {"x": HOLE}}),
        ("/api/v1/uploads", {"filename": HOLE}),
        ("/api/v1/styles", {"name": HOLE}),
        ("/api/v1/workflows", {"name": "a", "graph": constant}),
        ("/api/v1/jobs", {"graph": constant}),
        ("/workbench/createShot", {"projectId": HOLE}),
        (
            "/workbench/generateShotImage",
            {"shotId": shot, "modelConfig": {"params": {"x": HOLE}, **pool}},
        ),
    ]


def test_what_json_cannot_carry_is_refused_wherever_it_stands(api, bodies):
    for path, body in bodies:
        for value in NOT_JSON + NOT_FINITE:
            problem(api.http.post(path, content=filled(body, value)), 400)


def test_an_odd_value_is_taken_or_refused(api, bodies):
    answers = {
        api.http.post(path, content=filled(body, value)).status_code
        for path, body in bodies
        for value in ODD
    }
    # A model's id is taken by the first odd value that passes.
    assert answers == {201, 202, 400, 409}
    for task in api.claim(100):
        api.fail(task)


@pytest.mark.parametrize("text", ["a\0b", "\u202e\U0001f30a\ufeff", "\U0001f30a" * 200, "%#" * 100])
def test_odd_text_comes_back_as_it_was_sent(api, text):
    shot = api.create_shot(projectId=text, description=text)
    [listed] = api.get(f"/workbench/projects/{quote(text, safe='')}/shots")["items"]
    assert (listed["id"], listed["projectId"], listed["description"]) == (shot["id"], text, text)


def test_odd_addresses_and_headers_are_refused(api):
    generation = api.generate(model=EXTERNAL)["id"]
    api.fail(*api.claim())
    for odd in ("%00", "%ED%A0%80", "%FF", "%C2%B2", "%D9%A3", "9" * 200, "9" * 5000, "-1"):
        for path in ("/api/v1/media/{}", "/api/v1/jobs/{}", "/api/v1/tasks/{}/result"):
            problem(api.http.get(path.format(odd)), 404)
        problem(api.retry(generation, odd), 404)
        for query in ("limit", "cursor"):
            problem(api.http.get(f"/api/v1/generations?{query}={odd}"), 400, field=query)
    for position in ("\0", "\U0001f30a" * 100):
        assert api.http.get(f"/api/v1/generations?cursor={cursor_at(position)}").status_code == 200
    for credential in (b"\xff\xfe", b"mt_\xed\xa0\x80_x", b"a.b.c", b"9" * 5000):
        problem(
            api.http.get("/api/v1/usage", headers={"Authorization": b"Bearer " + credential}), 401
        )


@pytest.mark.parametrize("strength", ["0.5", 10**400, -1, True], ids=lambda value: str(value)[:4])
def test_a_strength_that_no_model_could_use_is_refused(api, strength):
    inputs = {"image": api.upload()["id"], "model": EXTERNAL, "strength": strength}
    made = graphs.graph(graphs.node("n", "image.ImageToImage", **inputs))
    refused = problem(api.http.post("/api/v1/jobs", json={"graph": made}), 400)
    assert refused["detail"].endswith("strength: must be a number from 0 to 1")


def test_a_socket_answers_every_odd_frame_and_stays_usable(api):
    socket = api.socket()
    frames = [
        HOLE,
        {"type": HOLE},
        {"type": "subscribe", "topic": HOLE},
        {"type": "subscribe", "topic": "project:a", "after": HOLE},
        {"command": "run_job", "data": HOLE},
        {"command": "run_job", "data": {"graph": {"nodes": [HOLE]}}},
        {"command": "reconnect_job", "data": {"job_id": "a", "last_seq": HOLE}},
        {"command": "cancel_job", "data": {"job_id": HOLE}},
        {"command": "get_status", "data": {"job_id": HOLE}},
        {"command": "set_mode", "data": {"mode": HOLE}},
    ]
    texts = [filled(frame, value) for frame in frames for value in NOT_JSON + NOT_FINITE + ODD]
    for text in [*texts, "", "\0", "{", "\ufeff", '"' + '\\"' * 15_000]:
        socket.connection.send(text)
        [answer] = socket.drain()
        assert answer["type"] == "error", text[:80]
        assert answer["code"] != "internal_error", text[:80]
