"""A slot moves to its next model when the present one cannot work, and at no other time."""

import pytest

from tests.harness import pictures
from tests.harness.api import EXTERNAL, problem

GENERATIONS = "/api/v1/generations"
SMALL = {"width": 128, "height": 128}


@pytest.fixture
def first(stand_in):
    return stand_in("fal")


@pytest.fixture
def second(stand_in):
    return stand_in("openai")


@pytest.fixture
def run(api, first, second, queues, skip_time):
    """Runs a request to its end, and gives its one slot."""

    def go(**body):
        body = {"model": first.model, "fallback_models": [second.model], **SMALL, **body}
        return finish(api.generate(**body)["id"])

    def finish(generation_id):
        queues.run(between=lambda: skip_time(301))
        [slot] = api.get(f"{GENERATIONS}/{generation_id}")["predictions"]
        return slot

    go.finish = finish
    return go


def tried(slot):
    return [(a["model"], a["error"] and a["error"]["code"]) for a in slot["attempts"]]


def test_a_model_that_is_down_gives_way_at_once_and_keeps_its_params(
    api, first, second, queues, run
):
    first.script("overloaded")
    made = api.generate(
        model=first.model, fallback_models=[second.model], params={"steps": 3}, **SMALL
    )
    (message,) = queues.tasks.take()
    assert queues.tasks.deliver(message)
    [between] = api.get(f"{GENERATIONS}/{made['id']}")["predictions"]
    assert (between["model"], between["waiting"]["reason"]) == (second.model, "retrying")
    assert "next_try_at" not in between["waiting"]

    slot = run.finish(made["id"])
    assert (slot["status"], slot["model"]) == ("COMPLETED", second.model)
    assert tried(slot) == [(first.model, "provider_error"), (second.model, None)]
    assert b"steps" in first.calls[0].request.body
    assert b"steps" not in second.calls[0].request.body
    recipe = api.get(f"/api/v1/tasks/{slot['task_id']}/result")["metadata"]
    assert (recipe["model"], recipe["params"]) == (second.model, {})
    assert (
        slot["cost_usd"] == recipe["estimated_cost"] == api.get("/api/v1/usage")["cost_today_usd"]
    )


@pytest.mark.parametrize(
    ("behaviour", "code"),
    [("rejected", "provider_error"), ("drop", "outcome_unknown"), ("refusal", "refused")],
)
def test_no_other_model_runs_after_a_mistake_a_refusal_or_a_lost_answer(
    first, second, run, behaviour, code
):
    first.script(first.refusals[0] if behaviour == "refusal" else behaviour)
    assert tried(run()) == [(first.model, code)]
    assert second.calls == []


def test_a_cancelled_slot_does_not_move_on(api, first, second, queues, run):
    first.script("slow")
    made = api.generate(model=first.model, fallback_models=[second.model], **SMALL)["id"]
    assert queues.tasks.deliver(*queues.tasks.take())
    api.post(f"{GENERATIONS}/{made}/cancel", 200)
    assert tried(run.finish(made)) == [(first.model, "cancelled")]
    assert second.calls == []


def test_the_first_model_is_tried_again_when_its_fallback_cannot_be_used(
    api, first, second, run, configure
):
    first.script("overloaded", "overloaded")
    made = api.generate(model=first.model, fallback_models=[second.model], params={"a": 1}, **SMALL)
    configure(**dict.fromkeys(second.environment, ""))
    slot = run.finish(made["id"])
    assert slot["status"] == "COMPLETED"
    assert [model for model, _ in tried(slot)] == [first.model, second.model, *[first.model] * 2]
    assert b'"a": 1' in first.calls[-1].request.body


def test_each_model_has_its_own_attempts_and_a_retry_starts_from_the_first(api, first, second, run):
    first.script(*["overloaded"] * 10)
    second.script(*["overloaded"] * 10)
    slot = run()
    assert (slot["status"], slot["cost_usd"]) == ("ERROR", 0)
    assert (len(first.calls), len(second.calls)) == (10, 10)

    assert api.retry(slot["generation_id"], 0).status_code == 202
    again = run.finish(slot["generation_id"])
    assert tried(again)[-2:] == [(second.model, "provider_error"), (first.model, None)]


def test_a_pool_that_takes_over_gets_its_inputs_and_can_give_way_too(api, stand_in):
    provider = stand_in("fal")
    provider.script("overloaded")
    _, [task] = api.claimed()
    api.land(task)
    result = api.get(GENERATIONS)["items"][0]["predictions"][0]["media_id"]
    made = api.generate(
        model=provider.sketch_model, fallback_models=[EXTERNAL], source_media_id=result
    )["id"]
    api.stack.wait_until_idle()

    [task] = api.claim()
    assert pictures.is_colour(api.download(task["inputs"][0]["url"]), pictures.RED)
    api.fail(task, retryable=True)
    [slot] = api.ended(made)["predictions"]
    assert [model for model, _ in tried(slot)] == [
        provider.sketch_model,
        EXTERNAL,
        provider.sketch_model,
    ]


def test_a_late_callback_from_the_model_before_changes_nothing(
    api, first, second, queues, run, configure
):
    configure(callback_url=api.stack.api_url)
    first.script("overloaded")
    slot = run()
    call = first.calls[0]
    headers, body = first.callback(call)
    assert api.anonymous.post(call.callback_url, headers=headers, content=body).status_code == 204
    assert run.finish(slot["generation_id"]) == slot


def test_a_shots_take_shows_the_model_that_made_it(api, first, second):
    first.script("overloaded")
    shot = api.create_shot()["id"]
    config = {"model": first.model, "params": {"a": 1}, "fallbackModels": [second.model]}
    api.post("/workbench/generateShotImage", 202, shotId=shot, count=1, modelConfig=config)
    api.ended(api.get(GENERATIONS)["items"][0]["id"])
    [take] = api.shot(shot)["images"]
    used = take["imageParams"]["assetGenModelConfig"]
    assert (used["model"], used.get("params")) == (second.model, None)


def test_every_model_of_the_chain_is_checked_on_accepting(api, first, second):
    def refused(who, fallback, status, code):
        body = {"prompt": "a", "model": first.model, "fallback_models": [fallback], **SMALL}
        return problem(who.http.post(GENERATIONS, json=body), status, code)

    assert refused(api, "fal/no/such", 400, "unknown_model")["detail"].startswith(
        "fallback_models.0"
    )
    refused(api, first.sketch_model, 400, "model_does_not_fit")
    refused(api.user("ann", models=[first.model]), second.model, 403, "forbidden")
    cheap = api.post(GENERATIONS, 200, prompt="a", model=first.model, dry_run=True, **SMALL)
    poor = api.user("bob", limits={"daily_budget_usd": cheap["estimated_cost_usd"]})
    refused(poor, second.model, 429, "daily_budget_reached")
    assert api.get(GENERATIONS)["items"] == []


def test_the_tables_fallback_applies_unless_the_request_has_its_own(
    api, first, second, run, configure, tmp_path
):
    table = tmp_path / "models.toml"
    names = f'["{first.sketch_model}", "{second.model}"]'
    table.write_text(f'[[model]]\nid = "{first.model}"\nfallback = {names}\n')
    configure(models_file=str(table))

    first.script("overloaded")
    slot = run(fallback_models=None)
    assert slot["model"] == second.model
    [warning] = api.get(f"{GENERATIONS}/{slot['generation_id']}")["warnings"]
    assert warning["code"] == "fallback_skipped"
    assert first.sketch_model in warning["message"]

    first.script("overloaded")
    assert [model for model, _ in tried(run(fallback_models=[]))] == [first.model] * 2


def test_a_request_that_finishes_as_its_wait_runs_out_is_collected_and_not_bought_again(
    api, first, second, queues, run, skip_time, monkeypatch
):
    first.script("queued")
    made = api.generate(model=first.model, fallback_models=[second.model], **SMALL)["id"]
    assert queues.tasks.deliver(*queues.tasks.take())
    route = first.route

    def finishing_first(request):
        if request.path.endswith("/cancel"):
            first.calls[0].started = first.calls[0].finished = True
            first.interrupt("/status", 429, {"detail": "Too many requests"})
        return route(request)

    monkeypatch.setattr(first, "route", finishing_first)
    skip_time(2 * 3600 + 1)
    assert tried(run.finish(made)) == [(first.model, None)]
    assert second.calls == []


def test_a_throttled_fallback_hands_back_to_a_model_that_has_recovered(first, second, run):
    first.script("overloaded")
    second.script(*["rate_limited"] * 5)
    slot = run()
    assert (slot["status"], slot["model"]) == ("COMPLETED", first.model)


def test_an_agentic_slot_names_the_model_of_the_attempt_that_it_kept(first, second, run):
    first.script("ok", "no_credit")
    second.script("no_credit")
    slot = run(generation_type="AGENTIC", min_confidence_score=1, evaluation_provider="local")
    assert [model for model, _ in tried(slot)] == [first.model, first.model, second.model]
    assert (slot["status"], slot["model"]) == ("COMPLETED", first.model)


def test_an_admin_is_told_both_the_providers_words_and_that_a_budget_stopped_a_user(
    api, first, queues, skip_time
):
    price = api.post(GENERATIONS, 200, prompt="a", model=first.model, dry_run=True)
    ann = api.user("ann", limits={"daily_budget_usd": price["estimated_cost_usd"]})
    first.script("slow")
    made = ann.generate(model=first.model)["id"]
    queues.run(between=lambda: skip_time(100))
    message = api.get(f"{GENERATIONS}/{made}")["predictions"][0]["error"]["message"]
    assert message.startswith("The daily budget allows no other attempt. The model did not finish")
