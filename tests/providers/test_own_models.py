"""Models that an organization adds while the server runs."""

from urllib.parse import quote

import pytest

from chalicelib.accounts import limits
from chalicelib.core.settings import Settings
from chalicelib.providers import own_entries, own_models, registry, table
from chalicelib.providers.own_entries import ModelEntry
from tests.harness import graphs
from tests.harness.api import at_once, problem

MODELS = "/api/v1/models"
SCHNELL = "fal/fal-ai/flux/schnell"
DEV = "fal/fal-ai/flux/krea"
CORE = "bedrock/stability.stable-image-core-v1:1"
SMALL = {"prompt": "a harbour", "width": 32, "height": 32}


def add(api, id_=DEV, **fields):
    return api.post(MODELS, 201, **{"id": id_, "like": SCHNELL, **fields})


def refused(api, status, code, field=None, **fields):
    response = api.http.post(MODELS, json={"id": DEV, "like": SCHNELL, **fields})
    return problem(response, status, code, field)["detail"]


def remove(api, id_=DEV):
    assert api.http.delete(f"{MODELS}/{id_}").status_code == 204


def start(caller, **body):
    return caller.http.post("/api/v1/generations", json=SMALL | {"model": DEV} | body)


def slot(api, generation):
    return api.ended(generation["id"])["predictions"][0]


def own(api):
    return [model["id"] for model in api.get(MODELS)["items"] if model["own"]]


@pytest.mark.parametrize("safe", ["", "/:"], ids=["encoded", "plain"])
def test_a_model_is_added_listed_and_removed(api, safe):
    id_ = "replicate/someone/model:0123abcd"
    added = add(api, id_, price=0.02, fallback="external/rig")

    assert (added["own"], added["price"], added["fallback"]) == (True, 0.02, ["external/rig"])
    assert added in api.get(MODELS)["items"]
    assert api.http.delete(f"{MODELS}/{quote(id_, safe=safe)}").status_code == 204
    assert own(api) == []
    problem(api.http.delete(f"{MODELS}/{quote(id_, safe=safe)}"), 404)


def test_it_runs_at_its_price_for_its_organization_alone_and_only_when_named(
    api, new_api, stand_in, configure
):
    fal, other = stand_in("fal"), new_api()
    add(api, price=0.025, defaults={"num_inference_steps": 12})

    made = slot(api, api.generate(**SMALL, model=DEV))

    assert (made["status"], made["model"], made["cost_usd"]) == ("COMPLETED", DEV, 0.025)
    sent = fal.calls[0].request
    assert (sent.path, sent.json()["num_inference_steps"]) == ("/fal-ai/flux/krea", 12)
    assert own(other) == []
    problem(start(other), 400, "unknown_model")
    refused(other, 400, "unknown_model", "like", id="fal/a/b", like=DEV)
    refused(other, 400, "unknown_model", "fallback", id="fal/a/b", fallback=[DEV])
    assert start(api, model=None, dry_run=True).json()["models"] == [SCHNELL]
    configure(default_model_generation=DEV)
    problem(start(api, model=None), 400, "unknown_model")


def test_a_token_and_a_workflow_can_name_it(api, new_api, stand_in):
    stand_in("fal")
    add(api, fallback=SCHNELL)
    [listed] = api.user("ann", models=[DEV]).get(MODELS)["items"]
    assert (listed["id"], listed["fallback"]) == (DEV, [])
    graph = graphs.graph(graphs.node("image", "image.TextToImage", model=DEV, **SMALL))
    api.post("/api/v1/workflows", 201, name="own", graph=graph)
    api.post("/api/v1/jobs", 202, graph=graph)
    assert DEV in problem(new_api().http.post("/api/v1/jobs", json={"graph": graph}), 400)["detail"]


def test_the_servers_models_cost_no_read(api, stand_in, monkeypatch):
    stand_in("fal")
    add(api)
    monkeypatch.setattr(own_models.OwnModels, "read", None)
    for model in (SCHNELL, "local/draft", "external/rig"):
        assert start(api, model=model, dry_run=True).status_code == 200


@pytest.mark.parametrize(
    ("provider", "like", "id_"),
    [("fal", SCHNELL, DEV), ("bedrock", CORE, "bedrock/stability.sd3-5-large-v1:0")],
)
def test_removing_it_breaks_neither_a_waiting_slot_nor_a_retry(
    api, stand_in, monkeypatch, provider, like, id_
):
    # The stand-in for Bedrock knows only shipped ids.
    rest = {name: model for name, model in table.models().items() if name != id_}
    monkeypatch.setattr(table, "models", lambda: rest)
    server = stand_in(provider)
    server.script("rejected", "ok")
    add(api, id_, like=like, price=0.5)
    tasks = api.stack.queue("TasksQueue")
    tasks.pause()
    try:
        generation = api.generate(**SMALL, model=id_)
        remove(api, id_)
        problem(start(api, model=id_), 400, "unknown_model")
        add(api, id_, like=like, price=9, prompt="text")
        assert server.calls == []
    finally:
        tasks.resume()

    assert "unsupported sampler" in slot(api, generation)["error"]["message"]
    remove(api, id_)
    api.retry(generation["id"], 0)
    api.stack.wait_until_idle()

    made = slot(api, generation)
    assert (made["status"], made["cost_usd"]) == ("COMPLETED", 0.5)
    assert [call.prompt for call in server.calls] == ["a harbour"] * 2


def test_its_fallback_takes_over_and_is_left_out_once_removed(api, stand_in):
    stand_in("fal").script("retired", "ok")
    add(api, "fal/a/spare")
    add(api, fallback=["fal/a/spare"])
    assert add(api, "fal/a/copy", like=DEV)["fallback"] == []
    assert slot(api, api.generate(**SMALL, model=DEV))["model"] == "fal/a/spare"
    remove(api, "fal/a/spare")
    [warning] = start(api, dry_run=True).json()["warnings"]
    assert warning["code"] == "fallback_skipped"


def test_its_price_counts_under_a_tokens_budget(api, stand_in):
    stand_in("fal")
    add(api, price=0.4)
    ann = api.user("ann", limits={"daily_budget_usd": 0.5})
    assert start(ann).status_code == 202
    problem(start(ann), 429, "daily_budget_reached")


@pytest.mark.parametrize("price", [0, 0.001])
def test_its_price_does_not_count_under_the_operators_budget(api, stand_in, configure, price):
    fal = stand_in("fal")
    fal.script("rejected", "ok")
    add(api, price=price)
    failed = api.generate(**SMALL, model=DEV)
    assert slot(api, failed)["status"] == "ERROR"
    # Another process sets the budget, so this one still has its reading from before.
    stale = limits._readings[api.org]
    limits.set_own(api.org, daily_budget=100_000_000)
    limits._readings[api.org] = stale

    assert DEV in problem(start(api), 400, "model_not_priced")["detail"]
    # This leaves a reading that has the budget, and room in it.
    assert slot(api, api.generate(**SMALL, model=SCHNELL))["status"] == "COMPLETED"
    for body in ({}, {"dry_run": True}, {"model": SCHNELL, "fallback_models": [DEV]}):
        problem(start(api, **body), 400, "model_not_priced")
    problem(start(api.user("ann")), 400, "model_not_priced")
    retry = api.http.post(f"/api/v1/generations/{failed['id']}/predictions/0/retry")
    problem(retry, 400, "model_not_priced")
    assert len(fal.calls) == 2


def test_turned_off_it_is_refused_and_kept(api, configure):
    assert not Settings.from_environment({}).org_models
    configure(FAL_KEY="key")
    add(api)
    configure(org_models=False)
    assert "MULTITAKE_ORG_MODELS" in refused(api, 403, "forbidden", id="fal/a/b")
    assert "MULTITAKE_ORG_MODELS" in problem(api.http.delete(f"{MODELS}/{DEV}"), 403)["detail"]
    problem(start(api), 400, "unknown_model")
    assert own(api) == []
    configure(org_models=True)
    assert own(api) == [DEV]


def test_an_id_is_taken_once(api):
    for id_ in (SCHNELL, "fal/fal-ai/FLUX/schnell", "local/draft"):
        refused(api, 409, "model_id_taken", "id", id=id_)
    problem(api.http.delete(f"{MODELS}/{SCHNELL}"), 404)
    assert add(api, price=1) == add(api, price=1)
    refused(api, 409, "model_id_taken", "id", price=2)


def test_their_number_is_bounded_for_requests_at_once(api, monkeypatch):
    monkeypatch.setattr(own_models, "MAX_MODELS", 3)
    bodies = [{"id": f"fal/a/m{n}", "like": SCHNELL} for n in range(5)]
    answers = at_once(*[lambda body=body: api.http.post(MODELS, json=body) for body in bodies])
    assert sorted(own(api)) == [a.json()["id"] for a in answers if a.status_code == 201]
    assert [a.json()["code"] for a in answers if a.status_code != 201] == ["too_many_models"] * 2


def test_an_id_names_only_a_model(api):
    for id_ in (
        "local/other",
        "external/rig",
        "other/a/b",
        "fal/alone",
        "fal/a/../b",
        "fal/a//b",
        "fal/a/b?x=1",
        "fal/a/b#x",
        "fal/a/b%2Fc",
        "fal/a/b\n",
        "fal/a/b:c",
        "fal/a/b/requests/1/cancel",
        "fal/storage/upload/initiate",
        "replicate/a/b/versions/1/trainings",
        "gemini/a:countTokens",
        "gemini/a/b",
        "bedrock/arn:aws:bedrock:us-west-2:000000000000:provisioned-model/a",
        "bedrock/amazon.nova-pro-v1:0",
    ):
        refused(api, 400, "invalid_request", "id", id=id_)
    assert own(api) == []


def test_a_bad_field_is_refused_by_name(api):
    for field, value in (
        ("base_url", "https://models.invalid"),
        ("api_key", "secret"),
        ("replaceable", True),
        ("default", True),
        ("defaults", {"loras": [{"path": "https://models.invalid/a"}]}),
        ("fixed", {"openai_api_key": "secret"}),
        ("fixed", {"a": {"webhook": "x"}}),
        ("fixed", {"a." * 500 + "a": 1}),
        ("prompt", "api_key"),
        ("prompt", ""),
        ("tasks", ["DANCING"]),
        ("tasks", []),
        ("price", -1),
        ("price", "1"),
        ("max_seed", 10**30),
        ("max_input_pixels", 10**9),
        ("size", {"form": "sides", "min_pixels": 10**400}),
        ("options", {"duration_seconds": {"field": "n", "choices": [-5], "sends": [1]}}),
    ):
        refused(api, 400, "invalid_request", field, **{field: value})
    refused(api, 400, "invalid_request", "like", like=None)
    refused(api, 400, "invalid_request", "body", fixed={"a": "x" * 4000})
    for name in ("fal/no/such", "external/", DEV):
        refused(api, 400, "unknown_model", "fallback", fallback=[name])
    assert own(api) == []


def test_every_shipped_entry_could_be_posted_whole():
    assert ModelEntry.model_fields.keys() == {*table.Model.model_fields, "like"}
    for model in table.load("").values():
        if model.provider != "local":
            entry = ModelEntry.model_validate_json(model.model_dump_json(exclude={"default"}))
            assert own_entries.model_of(entry, None) == model.model_copy(update={"default": False})


def test_the_manuals_example_can_be_added_though_it_ships(api, new_api, configure):
    configure(FAL_KEY="key")
    shipped, other = "fal/fal-ai/flux/dev", new_api()
    add(api, shipped, price=0.5)
    for caller, price in ((api, 0.5), (other, 0.025)):
        listed = [m["price"] for m in caller.get(MODELS)["items"] if m["id"] == shipped]
        assert listed == [price]
        assert registry.find(shipped, "model", caller.org).entry.price == price
