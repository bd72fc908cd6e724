"""Finding generations and media again."""

import pytest

from chalicelib.generations import listing
from tests.harness.api import EXTERNAL, named, problem

GENERATIONS = "/api/v1/generations"


def ids(api, path=GENERATIONS, **query):
    return [item["id"] for item in api.every(path, **query)]


@pytest.fixture
def made(api):
    """One generation of each outcome, oldest first."""
    found = {}
    for name, outcomes in {"good": "++", "mixed": "+-", "failed": "--", "running": "-?"}.items():
        found[name], tasks = api.claimed(2)
        for task, outcome in zip(tasks, outcomes, strict=True):
            {"+": api.land, "-": api.fail, "?": id}[outcome](task)
    found["waiting"] = api.generate(model=EXTERNAL)["id"]
    return found


def test_filters_list_only_what_matches_at_any_page_size(api, made, monkeypatch):
    cases = [
        ({"status": "FAILED"}, ["failed"]),
        ({"status": "COMPLETED"}, ["mixed", "good"]),
        ({"status": "PROCESSING"}, ["running"]),
        ({"status": "PENDING"}, ["waiting"]),
        ({"has_errors": "true"}, ["running", "failed", "mixed"]),
        ({"has_errors": "false"}, ["waiting", "good"]),
        ({"has_errors": "true", "status": "COMPLETED"}, ["mixed"]),
    ]
    for examined, limit in ((300, 25), (300, 1), (2, 1), (2, 25)):
        monkeypatch.setattr(listing, "MOST_EXAMINED", examined)
        for query, names in cases:
            assert ids(api, limit=limit, **query) == [made[name] for name in names], query
            assert len(api.get(GENERATIONS, limit=limit, **query)["items"]) <= limit


@pytest.mark.parametrize(
    ("name", "value"),
    [("status", "failed"), ("status", ""), ("has_errors", "maybe"), ("user_id", "")],
)
def test_a_bad_filter_is_refused_and_never_lists_everything(api, name, value):
    problem(api.http.get(GENERATIONS, params={name: value}), 400, "invalid_request", name)


def test_generations_and_media_are_listed_by_user(api):
    ann, bob = api.user("ann"), api.user("bob")
    generations, media = {}, {}
    for who in (ann, bob, api):
        upload = who.upload()
        made = who.ended(who.generate(width=64, height=64)["id"])
        assert made["user_id"] == upload["user_id"] == who.user_id
        generations[who] = [made["id"]]
        media[who] = [made["predictions"][0]["media_id"], upload["id"]]

    for path, things in ((GENERATIONS, generations), ("/api/v1/media", media)):
        assert ids(api, path, limit=2) == things[api] + things[bob] + things[ann]
        assert ids(api, path, user_id="bob", limit=1) == things[bob]
        assert ids(ann, path, limit=1) == ids(ann, path, user_id="ann") == things[ann]
        assert ids(ann, path, user_id="bob") == ids(api, path, user_id="nobody") == []

    assert ann.http.delete(f"{GENERATIONS}/{generations[ann][0]}").status_code == 204
    assert ids(ann) == []
    assert ids(ann, "/api/v1/media") == media[ann][1:]


def test_metadata_comes_back_as_it_went_in(api):
    metadata = {"sku": "007", "note": '<b>"été"</b> {x}\n'}
    made = api.generate(metadata=metadata, width=64, height=64)
    assert made["metadata"] == api.ended(made["id"])["metadata"] == metadata
    told = named(api.events(f"generation:{made['id']}"), "GENERATION_UPDATED")
    assert [event["generation"]["metadata"] for event in told] == [metadata] * 2


@pytest.mark.parametrize(
    "metadata",
    [
        {"count": 1},
        {"": "x"},
        {"k" * 65: "x"},
        {"k": "x" * 513},
        {str(n): "x" for n in range(17)},
        {str(n): "語" * 400 for n in range(2)},
    ],
)
def test_metadata_that_is_too_much_or_not_text_is_refused(api, metadata):
    refused = problem(api.http.post(GENERATIONS, json={"prompt": "a", "metadata": metadata}), 400)
    assert refused["errors"][0]["field"].startswith("metadata")
    assert ids(api) == []


@pytest.mark.parametrize(
    "path", [GENERATIONS, "/api/v1/models", "/api/v1/styles", "/workbench/projects/film/shots"]
)
def test_a_list_ignores_a_parameter_that_it_does_not_know_and_says_so(api, path):
    api.generate(model=EXTERNAL)
    plain, asked = api.get(path), api.get(path, state="FAILED")
    assert asked["items"] == plain["items"]
    assert plain["warnings"] == []
    [warning] = asked["warnings"]
    assert warning["code"] == "unknown_parameter"
    assert "'state'" in warning["message"]
