"""The benchmark's counts, so that they cannot creep. Nothing here is timed."""

import random
import string

import pytest

from bench import batches, calls, delivery, growth
from bench.meter import Meter, uses_of
from chalicelib.core import clock
from chalicelib.generations.state import pools
from tests.harness.api import EXTERNAL


@pytest.fixture
def meter(api):
    with Meter(api.stack) as running:
        yield running


def test_accepting_takes_four_calls_whatever_the_size(api, meter):
    assert calls.to_accept(api, meter).value == 4


@pytest.mark.parametrize(("name", "expected"), [("fal", 19), ("gemini", 17)])
def test_an_image_takes_few_calls_and_three_encodes(api, meter, stand_in, name, expected):
    per_image, encodes = calls.per_image(api, meter, stand_in(name), name)

    assert (per_image.value, encodes.value) == (expected, 3)


def test_a_callback_adds_two_calls(api, meter, stand_in, configure):
    provider = stand_in("fal")
    configure(callback_url=provider.url)

    assert calls.per_image(api, meter, provider, "fal")[0].value == 21


def test_the_master_and_the_mark_add_one_call(api, meter, stand_in):
    assert delivery.keeping(api, meter, stand_in("fal"), rounds=1)[0].value == 1


def letters(count):
    return "".join(random.Random(count).choices(string.ascii_letters, k=count))


def test_long_prompts_params_and_fallbacks_add_no_call(api, meter, stand_in, configure):
    provider = stand_in("fal")
    configure(callback_url=provider.url)
    fallbacks = [stand_in("replicate").model, stand_in("openai").model, "local/draft", EXTERNAL]
    most = {"prompt": letters(2000), "params": {"a": letters(1400)}, "fallback_models": fallbacks}

    _, plain, full = (
        len(uses_of(batches.run(api, meter, provider, 1, **more))) for more in ({}, {}, most)
    )

    assert full == plain


def test_a_pool_is_read_once_for_a_claim_and_once_for_each_of_its_tasks(api, meter, monkeypatch):
    for name in ("NOTE_EVERY", "ASK_WHILE_BUSY"):
        monkeypatch.setattr(pools, name, clock.HOUR)
    api.land(*api.claimed()[1])
    meter.take()

    _, tasks = api.claimed(batch_size=4)
    for task in tasks:
        api.land(task)

    assert [u.operation for u in uses_of(meter.take()) if b"pools#" in u.body] == ["GetItem"] * 5


def test_no_handler_runs_while_a_queue_provider_does(api, queues, stand_in):
    provider = stand_in("fal")
    provider.script("slow")
    api.generate(model=provider.model)

    for _ in range(3):
        assert queues.tasks.deliver(*queues.tasks.take())

    [call] = provider.calls
    assert (call.finished, call.polls) == (False, 2)


def test_more_data_means_no_more_items_read(new_api, meter, queues):
    # Delivered by the test, so that jobs stay where they are.
    queues.ingest.resume()
    small, large = (growth.Organization(new_api(), slots) for slots in (30, 120))

    figures = growth.compare(small, large, meter, rounds=1)

    assert [figure.value for figure in figures if "items" in figure.name] == [1] * 4
