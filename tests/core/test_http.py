import json

import pytest
from openapi_spec_validator import validate

from tests.harness.api import EXTERNAL, problem


def test_health_and_the_api_document_need_no_credential(api):
    assert api.anonymous.get("/health").json() == {"status": "ok"}
    document = api.anonymous.get("/openapi.json").json()
    validate(document)
    operation = document["paths"]["/api/v1/generations"]["post"]
    name = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].split("/")[-1]
    request = document["components"]["schemas"][name]
    assert request["properties"]["batch_size"]["maximum"] == 16
    assert request["additionalProperties"] is False
    assert "Idempotency-Key" in [parameter["name"] for parameter in operation["parameters"]]


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"promt": "typo"}, "promt"),
        ({"batch_size": 17}, "batch_size"),
        ({"batch_size": 0}, "batch_size"),
        ({"batch_size": "4"}, "batch_size"),
        ({"batch_size": True}, "batch_size"),
        ({"batch_size": 1.5}, "batch_size"),
        ({"seed": -2}, "seed"),
        ({"seed": 2**53}, "seed"),
        ({"prompt": "x" * 8001}, "prompt"),
        ({"width": 5000}, "width"),
        ({"params": {"text": "x" * 5000}}, "params"),
        ({"params": {"deep": [[[[[[[[[1]]]]]]]]]}}, "params"),
        ({"model": "nobody/nothing"}, "model"),
        ({"model": "external/"}, "model"),
        ({"model": "local/draft", "models": ["local/draft"]}, "models"),
        ({"batch_size": 2, "models": ["local/draft"]}, "models"),
        ({"batch_size": 2, "models": ["local/draft", "local/nope"]}, "models.1"),
        ({"source_media_id": "missing"}, "source_media_id"),
    ],
)
def test_a_bad_field_is_refused_by_name_and_creates_nothing(api, body, field):
    problem(api.http.post("/api/v1/generations", json=body), 400, field=field)
    assert api.get("/api/v1/generations")["items"] == []


@pytest.mark.parametrize(
    "content",
    [
        b"{",
        b"[]",
        b"null",
        b'{"prompt": "\xe9"}',
        b'{"prompt": "\\ud800"}',
        b"[" * 5000,
        b'{"params": {"a": NaN}}',
    ],
)
def test_a_body_that_is_not_a_json_object_is_refused(api, content):
    problem(api.http.post("/api/v1/generations", content=content), 400, "invalid_request")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_body_saved_on_windows_reads_the_same(api, encoding):
    body = json.dumps({"prompt": "café", "model": EXTERNAL}, ensure_ascii=False, indent=1)
    response = api.http.post(
        "/api/v1/generations", content=body.replace("\n", "\r\n").encode(encoding)
    )
    assert response.json()["generated_prompt"] == "café"


def test_a_huge_body_is_refused(api):
    problem(api.http.post("/api/v1/generations", json={"prompt": "x" * 2**20}), 413)


def test_unknown_routes_methods_and_ids_are_problems(api):
    problem(api.http.get("/api/v1/nothing"), 404)
    problem(api.http.put("/api/v1/generations"), 405)
    problem(api.http.get("/api/v1/generations/" + "x" * 3000), 404)
    problem(api.retry(api.generate(model=EXTERNAL)["id"], "first"), 404)


def test_a_server_fault_is_a_problem_that_leaks_nothing(api, faults):
    faults.breaks("Query")
    assert "injected" not in str(
        problem(api.http.get("/api/v1/generations"), 500, "internal_error")
    )


def test_cors_is_open_to_the_configured_origins_alone(api, configure):
    configure(cors_origins=("https://app.example",))
    ours, theirs = {"Origin": "https://app.example"}, {"Origin": "https://other.example"}
    preflight = api.anonymous.options("/api/v1/generations", headers=ours)
    assert preflight.headers["access-control-allow-origin"] == "https://app.example"
    assert "Idempotency-Key" in preflight.headers["access-control-allow-headers"]
    refused = api.anonymous.get("/api/v1/generations", headers=ours)
    assert refused.headers["access-control-allow-origin"] == "https://app.example"
    assert "access-control-allow-origin" not in api.http.get("/health", headers=theirs).headers


def test_lists_are_paged_newest_first(api):
    made = [api.generate(model=EXTERNAL, batch_size=2)["id"] for _ in range(5)]
    assert [item["id"] for item in api.every("/api/v1/generations", limit=2)] == made[::-1]
    assert api.get("/api/v1/generations", limit=5)["next_cursor"] is None


@pytest.mark.parametrize(
    "query", [{"limit": 101}, {"limit": 0}, {"limit": "x"}, {"cursor": "é!"}, {"cursor": "abcd"}]
)
def test_a_bad_page_is_refused(api, query):
    problem(api.http.get("/api/v1/generations", params=query), 400, field=next(iter(query)))
