"""A rate limit slows a batch and never fails it, and a slot says why it waits."""

import random

import pytest

from chalicelib.core import clock
from chalicelib.generations.finish import pacing
from chalicelib.generations.run import polls
from chalicelib.generations.state.records import Slot
from chalicelib.providers import registry
from chalicelib.providers.failures import AccountFault, Throttled
from chalicelib.providers.queueing import MAX_INLINE_BYTES
from chalicelib.providers.tasks import InputImage
from tests.harness.api import named
from tests.providers.blocking import serving
from tests.providers.simulated import deliver_on_time, paced
from tests.standins.limits import RateLimit
from tests.standins.queueing import failure_of, task_for

SMALL = {"width": 128, "height": 128}
TOO_MANY = 429, {"detail": "Too many requests"}
HOUR = 3600


@pytest.fixture(autouse=True)
def seeded():
    before = random.getstate()
    random.seed(18)
    yield
    random.setstate(before)


@pytest.fixture
def fal(stand_in):
    return stand_in("fal")


@pytest.fixture
def turn(api, queues, skip_time):
    """After some seconds, delivers the messages that are waiting, and returns the first slot."""

    def go(generation, seconds=2):
        skip_time(seconds)
        for queue, body in queues.take():
            assert queue.deliver(body)
        return api.generation(generation)["predictions"][0]

    return go


@pytest.mark.parametrize("retry_after", [False, True])
@pytest.mark.parametrize("seconds", [1, 10])
@pytest.mark.parametrize(("requests", "batch_size"), [(1, 16), (4, 16), (1, 1)])
def test_48_slots_take_at_most_twice_the_least_time(requests, batch_size, seconds, retry_after):
    for _ in range(5):
        run = paced(seconds, retry_after=retry_after, requests=requests, batch_size=batch_size)
        assert 1 <= run.slowness <= 2
        assert run.refused_submits <= 48 * (22 if batch_size > 1 else 45)


def test_polls_of_a_slow_model_leave_turns_for_the_other_slots(api, fal, turn):
    assert paced(1, retry_after=False, requests=4, runs_for=10).slowness <= 2
    fal.script("rate_limited", "slow")
    generation = api.generate(model=fal.model, **SMALL)["id"]
    for seconds in (0, 60, 1):
        turn(generation, seconds)
    assert fal.calls[1].polls == 1
    assert Slot.read(Slot.key_of(generation, 0)).poll_at - clock.now() > 5 * clock.SECOND


def test_a_limit_that_counts_refused_requests_is_got_through_too():
    assert paced(1, retry_after=False, counts_refused=True).slowness < 6


def test_a_wait_is_what_was_asked_for_or_at_most_the_time_waited_so_far():
    assert pacing.before_submit(0, 60, 16, 0) == pacing.before_free_call(0, 60) == 60
    assert max(pacing.before_submit(30, 0, 16, 0) for _ in range(100)) <= 30
    assert pacing.before_submit(20 * HOUR, 0, 16, 0) <= 450


@pytest.mark.parametrize(("name", "requests"), [("openai", 1), ("fal", 4)])
def test_a_throttled_batch_completes_and_each_call_is_made_once(
    api, queues, stand_in, skip_time, name, requests
):
    provider = stand_in(name)
    limit = RateLimit(provider, 10, retry_after=True, everything=True)
    generation = api.generate(model=provider.model, batch_size=3, **SMALL)["id"]
    seconds = deliver_on_time(queues)
    slots = api.generation(generation)["predictions"]
    assert [slot["status"] for slot in slots] == ["COMPLETED"] * 3
    assert (len(provider.calls), len(limit.passed)) == (3, 3 * requests)
    assert len({slot["cost_usd"] for slot in slots}) == 1
    assert seconds <= 2 * 10 * (3 * requests - 1)


def test_a_submit_waits_against_a_deadline_and_only_then_gives_way(api, fal, turn, configure):
    configure(rate_limit_wait_seconds=12 * HOUR)
    fal.script(*["rate_limited"] * 20)
    generation = api.generate(model=fal.model, fallback_models=["local/draft"], **SMALL)["id"]
    waits = [turn(generation, HOUR)["waiting"] for _ in range(12)]
    assert len({(wait["reason"], wait["since"]) for wait in waits}) == 1
    assert waits[0]["reason"] == "rate_limited"
    assert turn(generation, HOUR)["model"] == "local/draft"


def test_throttled_downloads_use_up_no_collections(api, fal, queues, turn):
    for _ in range(polls.MAX_COLLECTIONS):
        fal.interrupt(".png", 429, b"Slow down")
    fal.script("flaky_download")
    generation = api.generate(model=fal.model, **SMALL)["id"]
    turn(generation)
    waits = [turn(generation, HOUR)["waiting"]["reason"] for _ in range(polls.MAX_COLLECTIONS + 1)]
    assert waits == ["rate_limited"] * polls.MAX_COLLECTIONS + ["retrying"]
    assert Slot.read(Slot.key_of(generation, 0)).collections == 1
    queues.run()
    assert api.generation(generation)["status"] == "COMPLETED"
    assert [call.polls for call in fal.calls] == [1]


def test_hours_of_throttled_polls_are_no_timeout_and_no_silence(api, fal, queues, turn, configure):
    configure(rate_limit_wait_seconds=0)
    for answer in (TOO_MANY, TOO_MANY, (502, b"Bad gateway")):
        fal.interrupt("/status", *answer)
    generation = api.generate(model=fal.model, **SMALL)["id"]
    turn(generation)
    reasons = [turn(generation, wait)["waiting"]["reason"] for wait in (HOUR, 10 * HOUR, 600)]
    assert reasons == ["rate_limited", "rate_limited", "retrying"]
    queues.run()
    assert (api.generation(generation)["status"], len(fal.calls)) == ("COMPLETED", 1)


def test_a_limit_on_polls_that_never_lifts_ends_the_slot_without_paying_again(api, fal, turn):
    fal.interrupt("/status", *TOO_MANY)
    generation = api.generate(model=fal.model, fallback_models=["local/draft"], **SMALL)["id"]
    turn(generation)
    slot = turn(generation, 24 * HOUR)
    assert (slot["error"]["code"], len(slot["attempts"])) == ("provider_timeout", 1)
    assert "rate limit did not lift in 24 hours" in slot["error"]["message"]


def test_a_submitted_slot_says_why_it_waits_and_announces_only_changes(api, fal, turn, caplog):
    caplog.set_level("INFO")
    fal.script("queued")
    generation = api.generate(model=fal.model, **SMALL)["id"]
    seen = [turn(generation) for _ in range(3)]
    for answer in (
        (202, {"status": "IN_QUEUE", "queue_position": 0}),
        TOO_MANY,
        TOO_MANY,
        (401, {}),
    ):
        fal.interrupt("/status", *answer)
        seen.append(turn(generation))
    fal.calls[0].started = True
    seen += [turn(generation), turn(generation)]

    def why(slot):
        return slot["waiting"] and (slot["waiting"]["reason"], slot["waiting"].get("position"))

    queued, next_up = ("provider_queue", 2), ("provider_queue", 0)
    limited, failing = ("rate_limited", None), ("retrying", None)
    expected = [None, queued, queued, next_up, limited, limited, failing, None, None]
    assert [why(slot) for slot in seen] == expected
    assert seen[1]["waiting"]["since"] == seen[3]["waiting"]["since"]
    events = named(api.events(f"generation:{generation}"), "PREDICTION_UPDATED")
    told = [why(event["prediction"]) for event in events]
    assert told == [None, queued, next_up, limited, failing, None]
    assert caplog.text.count("key or balance is at fault") == 1


@pytest.mark.parametrize(("name", "path"), [("fal", "/initiate"), ("replicate", "/files")])
def test_an_upload_that_is_turned_away_counts_as_its_submit_would(name, path):
    large = InputImage("source", bytes(MAX_INLINE_BYTES + 1), "image/png")
    with serving(name) as server:
        submit = registry.provider_of(server.model).submit
        for status, kind in ((429, Throttled), (401, AccountFault), (402, AccountFault)):
            server.interrupt(path, status, {"detail": "No"})
            assert type(failure_of(submit, task_for(server.sketch_model, large), None)) is kind
        assert server.calls == []
