"""A slot says why it waits, what it tried and what that cost; a dry run says so beforehand."""

import pytest

from tests.harness.api import EXTERNAL, named, problem

GENERATIONS = "/api/v1/generations"
SMALL = {"width": 128, "height": 128}


def slot_of(api, generation_id):
    return api.get(f"{GENERATIONS}/{generation_id}")["predictions"][0]


@pytest.fixture
def priced(stand_in, configure, tmp_path):
    """A stand-in, and two models of its own: one at 2 cents and one with no price."""
    provider = stand_in("fal")
    table = tmp_path / "models.toml"
    like = f'like = "{provider.model}"'
    table.write_text(
        f'[[model]]\nid = "fal/ours/priced"\n{like}\nprice = 0.02\n'
        f'[[model]]\nid = "fal/ours/unpriced"\n{like}\n'
    )
    configure(models_file=str(table))
    return provider


def test_a_pool_says_whether_it_has_a_machine(api, skip_time):
    made = api.generate(model="external/mistyped")
    assert made["predictions"][0]["waiting"]["reason"] == "no_worker"

    assert api.claim() == []
    busy = api.generate(model=EXTERNAL)
    assert busy["predictions"][0]["waiting"]["reason"] == "pool_busy"
    skip_time(400)
    assert slot_of(api, busy["id"])["waiting"]["reason"] == "no_worker"

    api.claim()
    running = slot_of(api, busy["id"])
    assert running["waiting"] is None
    assert [attempt["ended_at"] for attempt in running["attempts"]] == [None]


def test_a_slot_that_is_retrying_says_so_with_each_error(api, priced, queues, configure):
    configure(retry_base_seconds=2)
    priced.script("overloaded")
    made = api.generate(model=priced.model, **SMALL)
    [new] = made["predictions"]
    assert (new["waiting"]["reason"], new["attempts"], new["cost_usd"]) == ("queued", [], 0)

    assert queues.tasks.deliver(*queues.tasks.take())
    slot = slot_of(api, made["id"])
    assert slot["waiting"]["reason"] == "retrying"
    assert slot["waiting"]["next_try_at"] >= slot["waiting"]["since"]
    [attempt] = slot["attempts"]
    assert attempt["task_id"] == new["task_id"]
    assert "fal answered 5" in attempt["error"]["message"]
    told = named(api.events(f"generation:{made['id']}"), "PREDICTION_UPDATED")
    assert told[-1]["prediction"] == slot


def test_cost_counts_billed_failures_through_a_retry_at_the_accepted_price(api, priced, configure):
    priced.script("fails")
    made = api.ended(api.generate(model="fal/ours/priced", **SMALL)["id"])
    assert (made["status"], made["cost_usd"]) == ("FAILED", 0.02)

    configure(models_file="")
    assert api.retry(made["id"], 0).status_code == 202
    [slot] = api.ended(made["id"])["predictions"]
    assert (slot["status"], slot["cost_usd"]) == ("COMPLETED", 0.04)
    assert [bool(attempt["error"]) for attempt in slot["attempts"]] == [True, False]


def test_a_cost_that_is_not_known_is_null_and_never_0(api, priced):
    body = {"models": ["fal/ours/priced", "fal/ours/unpriced"], "batch_size": 2, **SMALL}
    estimate = api.post(GENERATIONS, 200, prompt="a", dry_run=True, **body)
    assert estimate["estimated_cost_usd"] is None
    made = api.ended(api.generate(**body)["id"])
    assert [slot["cost_usd"] for slot in made["predictions"]] == [0.02, None]
    assert made["cost_usd"] is None


def test_a_dry_run_checks_and_prices_a_request_and_creates_nothing(api, priced):
    body = {"prompt": "a", "model": "fal/ours/priced", "batch_size": 3, "dry_run": True}
    agentic = {"generation_type": "AGENTIC", "max_attempts": 2, "fallback_models": [EXTERNAL]}
    answer = api.http.post(GENERATIONS, json=body | agentic, headers={"Idempotency-Key": "1"})
    assert (answer.status_code, answer.json()) == (
        200,
        {
            "models": ["fal/ours/priced"] * 3,
            "fallback_models": [[EXTERNAL]] * 3,
            "prompt": "a",
            "estimated_cost_usd": 0.06,
            "reserved_cost_usd": 0.12,
            "warnings": [],
        },
    )
    problem(api.http.post(GENERATIONS, json=body | {"model": "fal/no/such"}), 400, "unknown_model")
    poor = api.user("ann", limits={"daily_budget_usd": 0.05})
    problem(poor.http.post(GENERATIONS, json=body), 429, "daily_budget_reached")

    usage = api.get("/api/v1/usage")
    assert (usage["images_today"], usage["cost_today_usd"], priced.calls) == (0, 0, [])
    assert api.get(GENERATIONS)["items"] == []
    real = {"prompt": "a", "model": EXTERNAL}
    assert (
        api.http.post(GENERATIONS, json=real, headers={"Idempotency-Key": "1"}).status_code == 202
    )


def test_the_request_as_accepted_makes_the_generation_again(api, configure):
    configure(allow_private_webhooks=True)
    source = api.upload()["id"]
    body = {"prompt": "é {x}", "model": EXTERNAL, "seed": 7, "metadata": {"a": "b"}}
    made = api.generate(**body, source_media_id=source, webhook_url="http://127.0.0.1:9/secret")
    assert made["request"] == body | {"source_media_id": source}

    shot = api.create_shot(sketchMediaId=source)["id"]
    api.claim()
    config = {"model": EXTERNAL, "params": {"steps": 2}}
    api.post("/workbench/generateShotImage", 202, shotId=shot, count=1, seed=7, modelConfig=config)
    api.stack.wait_until_idle()
    api.post(GENERATIONS, 202, **api.get(GENERATIONS)["items"][0]["request"])
    asked = ("prompt", "seed", "width", "height", "params", "task_type")
    one, other = ([task[name] for name in asked] for task in api.claim())
    assert one == other


def test_a_task_of_a_type_that_no_machine_asks_for_has_no_worker(api):
    source = api.upload()["id"]
    api.post("/api/v1/tasks/claim", 200, pool="rig", task_types=["GENERATION"])
    plain, sketch = (
        api.generate(model=EXTERNAL),
        api.generate(model=EXTERNAL, source_media_id=source),
    )
    reasons = [slot_of(api, made["id"])["waiting"]["reason"] for made in (plain, sketch)]
    assert reasons == ["pool_busy", "no_worker"]
