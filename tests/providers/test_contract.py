"""What every image provider promises, through the API and against its stand-in."""

import socket

import pytest

from chalicelib.providers import registry
from chalicelib.providers.supported import PROVIDERS
from chalicelib.providers.tasks import BlockingProvider, QueueProvider
from tests.harness import pictures
from tests.harness.api import named, stored_keys
from tests.standins.base import WAIT_SECONDS

DRAFT = "local/draft"
PROMPT = 'a "harbour" at {night}\r\n--boundary 50% é'


@pytest.fixture(params=list(PROVIDERS))
def provider(request, stand_in):
    return stand_in(request.param)


@pytest.fixture
def run(api, queues, provider, skip_time):
    """One slot, run to its end with no real waiting."""

    def go(*behaviours, **body):
        provider.script(*behaviours)
        body = {"model": provider.model, "width": 128, "height": 128, **body}
        generation = api.generate(**body)["id"]
        queues.run(between=lambda: skip_time(2), rounds=200)
        return api.generation(generation)["predictions"][0]

    return go


def metadata(api, prediction):
    return api.get(f"/api/v1/tasks/{prediction['task_id']}/result")["metadata"]


def test_the_adapter_has_the_shape_that_its_descriptor_says_and_checks_its_key(provider):
    adapter = registry.provider_of(provider.model)
    shape = QueueProvider if PROVIDERS[provider.name].queued else BlockingProvider
    assert isinstance(adapter, shape)
    assert adapter.check()
    assert provider.requests


def test_a_prompt_becomes_a_stored_take_with_one_paid_call(api, provider, run):
    prediction = run(prompt=PROMPT, seed=41)
    assert prediction["status"] == "COMPLETED", prediction["error"]
    (call,) = provider.calls
    assert call.prompt == PROMPT
    assert prediction["result_image_url"].startswith(api.stack.api_url)
    data = api.download(prediction["result_image_url"])
    assert pictures.is_colour(data, pictures.GREEN)
    assert pictures.opened(data).size == (128, 128)
    told = metadata(api, prediction)
    assert told["model"] == provider.model
    assert call.seed == (None if told["seed_ignored"] else 41)
    assert told["seed_ignored"] == (not provider.takes_seed)


def test_a_size_that_the_model_did_not_give_is_in_the_metadata(api, provider, run):
    prediction = run(width=4096, height=200)
    size = pictures.opened(api.download(prediction["result_image_url"])).size
    assert size == provider.calls[0].size != (4096, 200)
    told = metadata(api, prediction)
    assert (told["requested_size"], told["model_size"]) == ([4096, 200], list(size))


def test_a_source_image_reaches_the_model_in_srgb(api, provider, queues, run):
    upload = api.post("/api/v1/uploads", 201, filename="sketch.png")
    api.send_file(upload, pictures.flat((255, 0, 0), (256, 256)))
    queues.run()
    prediction = run(prompt=PROMPT, model=provider.sketch_model, source_media_id=upload["media_id"])
    assert prediction["status"] == "COMPLETED", prediction["error"]
    (image,) = provider.calls[0].images
    assert pictures.opened(image).getpixel((5, 5)) == (255, 0, 0)
    assert provider.calls[0].prompt == PROMPT


def test_a_key_makes_a_real_model_the_default_and_it_never_falls_back(api, provider, run):
    prediction = run("rejected", model=None)
    assert prediction["model"].startswith(f"{provider.name}/")
    assert (prediction["status"], prediction["media_id"]) == ("ERROR", None)


def test_a_rate_limit_is_retried_after_the_wait_that_it_asks_for(api, provider, run):
    prediction = run("rate_limited")
    told = metadata(api, prediction)
    assert [attempt["code"] for attempt in told["attempts"]] == ["provider_error", "completed"]
    assert told["timings"]["queued_ms"] >= (WAIT_SECONDS - 1) * 1000
    assert len(provider.calls) == 2


def test_being_turned_away_does_not_use_up_the_three_attempts(provider, run):
    assert run(*["overloaded"] * 4)["status"] == "COMPLETED"
    assert len(provider.calls) == 5


def test_a_provider_that_cannot_be_reached_is_tried_ten_times(provider, run, configure):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        configure(
            **{
                PROVIDERS[
                    provider.name
                ].base_url.name: f"http://127.0.0.1:{closed.getsockname()[1]}"
            }
        )
        prediction = run()
    assert (prediction["error"]["code"], prediction["task_id"][-3:]) == ("provider_error", "-10")


def test_a_connection_that_drops_after_sending_is_never_sent_again(provider, run):
    assert run("drop")["error"]["code"] == "outcome_unknown"
    assert len(provider.calls) == 1


def test_a_timeout_gets_three_attempts_and_is_cancelled_upstream(api, provider, run, configure):
    queued = PROVIDERS[provider.name].queued
    configure(provider_timeout_seconds=10 if queued else 0.5)
    stall = "slow" if queued else "hang"
    assert run(stall, stall, stall)["error"]["code"] == "provider_timeout"
    assert [call.cancelled for call in provider.calls] == [queued] * 3
    if queued:
        attempts = metadata(api, run(stall))["attempts"]
        assert [attempt["code"] for attempt in attempts] == ["provider_timeout", "completed"]


def test_a_refusal_in_any_disguise_is_never_retried_or_selected(api, provider, queues, skip_time):
    disguises = ("black", *provider.refusals)
    provider.script(*disguises)
    before = stored_keys()
    shot = api.create_shot()["id"]
    for disguise in disguises:
        api.post(
            "/workbench/generateShotImage", 202, shotId=shot, modelConfig={"model": provider.model}
        )
        queues.run(between=lambda: skip_time(2))
        update = named(api.events("project:film"), "SHOT_UPDATED")[-1]
        assert update["job"]["error"]["code"] == "refused", disguise
    assert len(provider.calls) == len(disguises) > 1
    assert api.shot(shot)["selectionVersion"] == 0
    assert stored_keys() == before


def test_output_that_is_not_an_image_is_an_invalid_result(provider, run):
    assert run("junk")["error"]["code"] == "invalid_result"
    assert len(provider.calls) == 1


def test_any_other_error_ends_its_slot_alone_with_the_reason_and_no_secret(api, provider, run):
    failed = run("rejected", batch_size=2)
    predictions = api.generation(failed["generation_id"])["predictions"]
    (error,) = [p["error"] for p in predictions if p["status"] != "COMPLETED"]
    assert error["code"] == "provider_error"
    assert "unsupported sampler" in error["message"]
    assert provider.key not in error["message"]
    assert len(provider.calls) == 2


def story_of(prediction):
    return [(a["model"], a["error"] and a["error"]["code"]) for a in prediction["attempts"]]


def test_a_model_that_is_down_or_unusable_gives_way_at_once(provider, run, caplog):
    # Whether each is the operator's to mend.
    caplog.set_level("INFO")
    faults = {"wrong_key": 1, "no_credit": 1, "retired": 0, "overloaded": 0, "fails": 0}
    for fault, alarms in faults.items():
        caplog.clear()
        prediction = run(fault, fallback_models=[DRAFT])
        assert story_of(prediction) == [(provider.model, "provider_error"), (DRAFT, None)], fault
        assert caplog.text.count("key or balance is at fault") == alarms, fault
        assert fault == "fails" or prediction["cost_usd"] == 0, fault
    assert len(provider.calls) == len(faults)


def test_a_refusal_a_mistake_or_an_unknown_outcome_never_gives_way(provider, run):
    codes = {
        provider.refusals[0]: "refused",
        "rejected": "provider_error",
        "drop": "outcome_unknown",
    }
    for fault, code in codes.items():
        assert story_of(run(fault, fallback_models=[DRAFT])) == [(provider.model, code)]
