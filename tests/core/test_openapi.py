"""The OpenAPI document is enough to work from: all is described, and what it says is true."""

import json
import re
from pathlib import Path

import jsonschema
import pytest

import chalicelib
from chalicelib.core.errors import Conflict
from chalicelib.deploy.template import gateways
from chalicelib.generations.finish.control import CANCELLED
from chalicelib.media import library
from chalicelib.providers.failures import ProviderError
from tests.harness import documented
from tests.tenancy.operations import CALLBACK
from tests.tenancy.world import World

JSON = "application/json"


@pytest.fixture
def document(api):
    return api.get("/openapi.json")


def operations(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}", operation


def parts(document):
    """Everything that must be described, each with a name to find it by."""
    yield "info", document["info"]
    yield from ((f"tag {tag['name']}", tag) for tag in document["tags"])
    for name, operation in operations(document):
        yield name, operation
        yield from ((f"{name} {p['name']}", p) for p in operation["parameters"])
        for response in operation["responses"].values():
            yield from ((f"{name} {e['code']}", e) for e in response.get("x-error-codes", []))
    for name, schema in document["components"]["schemas"].items():
        yield name, schema
        yield from ((f"{name}.{f}", field) for f, field in schema.get("properties", {}).items())


def listed_in(document, schema, field):
    text = document["components"]["schemas"][schema]["properties"][field]["description"]
    return set(re.findall(r"^- `(\w+)`: ", text, re.MULTILINE))


def test_everything_is_described_in_sentences(document):
    sentences = re.compile(r"[A-Z`].*\.", re.DOTALL)
    found = [(name, part.get("description", "")) for name, part in parts(document)]

    assert [name for name, text in found if not sentences.fullmatch(text)] == []
    assert [name for name, text in found if text.count("`") % 2] == []
    assert [name for name, operation in operations(document) if not operation["summary"]] == []


def test_every_body_and_required_parameter_has_a_valid_example(document):
    for name, operation in operations(document):
        holders = [parameter for parameter in operation["parameters"] if parameter["required"]]
        holders += operation.get("requestBody", {}).get("content", {}).values()
        for holder in holders:
            assert "example" in holder, f"{name} lacks an example"
            schema = holder["schema"] | {"components": document["components"]}
            jsonschema.validate(holder["example"], schema)


def test_every_example_is_accepted_once_its_ids_are_real(api, document):
    deletable = {"media": api.upload()["id"]}
    deletable["generation"], [task] = api.claimed()
    api.fail(task)
    world = World(api).ids
    answers, expected = {}, {}

    for name, operation in sorted(operations(document), key=lambda op: "DELETE" in op[0]):
        # Only a provider or a redirect can give these addresses.
        if name in (CALLBACK, "GET /v1/images/requests/{id}"):
            continue
        method, path = name.split()
        ids = world | {"entry": world.get(path.removeprefix("/api/v1/").partition("/")[0])}
        ids |= deletable if method == "DELETE" else {}
        for number, request in enumerate(example_requests(document, path, operation)):
            if name == "POST /api/v1/tasks/{task_id}/events":  # A report can end its task.
                ids["task"] = api.claimed()[1][-1]["task_id"]
            text = json.dumps(request)
            text = re.sub(r"\b([A-Z]+)_ID\b", lambda word, ids=ids: ids[word[1].lower()], text)
            response = api.http.request(method, **json.loads(text), follow_redirects=True)
            answers[name, number] = response.status_code if response.is_success else response.text
            expected[name, number] = int(next(iter(operation["responses"])))

    api.stack.wait_until_idle(120)
    assert answers == expected


def example_requests(document, path, operation):
    def given(place):
        found = (p for p in operation["parameters"] if p["in"] == place and "example" in p)
        return {parameter["name"]: parameter["example"] for parameter in found}

    request = {"url": path.format(**given("path")), "params": given("query")}
    if "requestBody" not in operation:
        return [request]
    name = operation["requestBody"]["content"][JSON]["schema"]["$ref"].rpartition("/")[2]
    return [
        request | {"json": body} for body in document["components"]["schemas"][name]["examples"]
    ]


def test_a_route_lists_its_own_errors_and_those_that_follow_from_its_shape(document):
    found = dict(operations(document))
    edit, read = found["POST /workbench/editShotImage"], found["GET /api/v1/media/{id}"]

    assert documented.codes_of(edit, 409) == [
        "nothing_selected",
        "idempotency_in_progress",
        "user_erasing",
    ]
    assert documented.codes_of(edit, 503) == ["unavailable", "busy", "stopping"]
    assert "- `nothing_selected`: The shot has no" in edit["responses"]["409"]["description"]
    assert list(read["responses"]) == [
        "200",
        "400",
        "401",
        "403",
        "404",
        "429",
        "500",
        "502",
        "503",
        "504",
        "default",
    ]
    assert "401" not in found["GET /health"]["responses"]


def test_what_a_deployed_gateway_answers_by_itself_is_listed(document):
    operation = document["paths"]["/api/v1/generations"]["post"]
    otherwise = operation["responses"]["default"]["description"]

    for status, code, _ in (gateways._ANSWERS | gateways._FALLBACKS).values():
        assert code in documented.codes_of(operation, status) or f"{status} `{code}`" in otherwise


def test_an_answer_that_is_not_listed_fails_its_test(api, monkeypatch, pytestconfig):
    def refuse(*_):
        raise Conflict("Not today.", code="unheard_of")

    monkeypatch.setattr(library, "delete", refuse)
    api.http.delete("/api/v1/media/any")

    with pytest.raises(pytest.fail.Exception, match=r"DELETE .*media.*: 409 unheard_of"):
        pytestconfig.pluginmanager.get_plugin(documented.PLUGIN).verify()


def test_every_code_that_a_slot_can_end_with_is_described(document):
    def codes(kind):
        return {kind.code}.union(*map(codes, kind.__subclasses__()))

    assert listed_in(document, "Prediction", "error") == codes(ProviderError) | {CANCELLED.code}


def test_every_code_that_an_upload_can_be_rejected_with_is_described(document):
    media = Path(chalicelib.__file__).parent / "media"
    source = "".join(
        path.read_text()
        for path in [media / "uploads.py", media / "fetching.py", *media.glob("imaging/*.py")]
    )

    in_code = set(re.findall(r'(?:code ?= ?|Failure\.of\()"(\w+)"', source))
    assert listed_in(document, "Media", "error") == in_code
