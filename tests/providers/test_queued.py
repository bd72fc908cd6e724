"""Providers with a queue: polls, callbacks, cancels and downloads."""

import json
import random

import pytest

from chalicelib.core import aws
from chalicelib.providers.supported import PROVIDERS
from tests.harness import pictures
from tests.harness.api import at_once, named, problem, until

SMALL = {"width": 128, "height": 128}


@pytest.fixture(params=[name for name, provider in PROVIDERS.items() if provider.queued])
def provider(request, stand_in):
    return stand_in(request.param)


@pytest.fixture
def submit(api, provider, queues):
    """Starts a slot and runs its first message. Gives its generation's id and the paid call."""

    def go(behaviour="slow"):
        provider.script(behaviour)
        generation = api.generate(model=provider.model, **SMALL)["id"]
        (message,) = queues.tasks.take()
        assert queues.tasks.deliver(message)
        return generation, provider.calls[-1]

    return go


@pytest.fixture
def callbacks(api, provider, configure):
    if not provider.sends_callbacks:
        pytest.skip("This provider sends no callbacks.")
    configure(callback_url=api.stack.api_url)


@pytest.fixture
def sweep(stack, queues, skip_time):
    def go(seconds):
        queues.tasks.purge()
        skip_time(seconds)
        stack.sweeper.run()
        queues.run(between=lambda: skip_time(2))

    return go


def call_back(api, provider, call, **options):
    headers, body = provider.callback(call, **options)
    return api.anonymous.post(call.callback_url, content=body, headers=headers)


def prediction(api, generation):
    return api.generation(generation)["predictions"][0]


def test_polling_alone_finishes_a_batch_on_the_running_stack(api, provider, faults):
    done = api.ended(api.generate(model=provider.model, batch_size=4, **SMALL)["id"])
    assert [p["status"] for p in done["predictions"]] == ["COMPLETED"] * 4
    assert [call.callback_url for call in provider.calls] == [None] * 4
    sent = [c.params["Entries"] for c in faults.calls if c.operation == "SendMessageBatch"]
    assert {entry["DelaySeconds"] for entries in sent for entry in entries} == {0, 1}


def test_repeated_poll_messages_do_not_multiply(api, provider, submit, queues):
    generation, call = submit()
    for _ in range(3):
        (message,) = queues.tasks.take()
        assert all(queues.tasks.deliver(message) for _ in range(2))
    call.finished = True
    queues.run()
    assert (prediction(api, generation)["status"], len(provider.calls)) == ("COMPLETED", 1)


def test_progress_reaches_the_socket(api, submit, queues):
    generation, call = submit()
    socket = api.socket().subscribe(f"generation:{generation}")
    call.progress = 0.5
    queues.tasks.deliver(*queues.tasks.take())
    assert [p["progress"] for p in named(socket.drain(), "PREDICTION_PROGRESS")] == [0.5]


def test_a_callback_finishes_the_slot_without_waiting_for_a_poll(
    api, provider, callbacks, submit, queues
):
    generation, call = submit()
    queues.tasks.purge()
    call.finished = True
    assert call_back(api, provider, call).status_code == 204
    queues.run()
    assert prediction(api, generation)["status"] == "COMPLETED"
    assert call_back(api, provider, call).status_code == 204
    assert queues.take() == []


def test_a_poll_and_a_callback_at_once_collect_once(api, provider, callbacks, submit, queues):
    for _ in range(3):
        generation, call = submit("ok")
        call_back(api, provider, call)
        call_back(api, provider, call)
        assert all(
            at_once(*(lambda m=message: queues.tasks.deliver(m) for message in queues.tasks.take()))
        )
        queues.run()
        assert (prediction(api, generation)["status"], len(call.downloads)) == ("COMPLETED", 1)


def test_a_callback_needs_its_address_a_fresh_signature_and_its_own_request(
    api, provider, callbacks, submit, queues
):
    _, other = submit()
    queues.tasks.purge()
    _, call = submit()
    queues.tasks.purge()
    headers, body = provider.callback(call)
    post = api.anonymous.post
    problem(post(call.callback_url, content=body), 401)
    problem(post(call.callback_url, content=body + b" ", headers=headers), 401)
    problem(post(call.callback_url[:-4] + "é000", content=body, headers=headers), 401)
    problem(post(other.callback_url, content=body, headers=headers), 401)
    problem(call_back(api, provider, call, age=600), 401)
    assert queues.take() == []


def test_polling_finishes_a_job_whose_callback_never_comes(api, callbacks, submit, queues):
    generation, _ = submit("ok")
    queues.run()
    assert prediction(api, generation)["status"] == "COMPLETED"


def test_the_sweeper_finishes_a_job_whose_polls_were_lost(api, provider, submit, sweep):
    generation, _ = submit("ok")
    sweep(65)
    assert (prediction(api, generation)["status"], len(provider.calls)) == ("COMPLETED", 1)


def test_a_submit_with_no_answer_is_saved_by_its_callback(api, provider, callbacks, submit, queues):
    generation, call = submit("drop")
    assert prediction(api, generation)["status"] == "GENERATING"
    assert call_back(api, provider, call).status_code == 204
    queues.run()
    assert (prediction(api, generation)["status"], len(provider.calls)) == ("COMPLETED", 1)


def test_a_submit_with_no_answer_and_no_callback_ends_unknown(
    api, provider, callbacks, submit, sweep
):
    generation, _ = submit("drop")
    sweep(3600)
    assert (prediction(api, generation)["error"]["code"], len(provider.calls)) == (
        "outcome_unknown",
        1,
    )


def test_a_submit_that_times_out_is_never_sent_again(api, provider, submit, queues, configure):
    configure(provider_timeout_seconds=0.5)
    generation, _ = submit("hang")
    queues.run()
    assert (prediction(api, generation)["error"]["code"], len(provider.calls)) == (
        "outcome_unknown",
        1,
    )


def test_a_worker_that_dies_before_storing_the_handle_never_submits_again(
    api, provider, queues, faults, sweep
):
    generation = api.generate(model=provider.model)["id"]
    (message,) = queues.tasks.take()
    faults.breaks("PutItem", when=lambda call: call.mentions("ticket"))
    assert not queues.tasks.deliver(message)
    assert queues.tasks.deliver(message)
    sweep(331)
    assert (prediction(api, generation)["error"]["code"], len(provider.calls)) == (
        "outcome_unknown",
        1,
    )


def test_a_cancel_reaches_the_provider_and_a_late_finish_changes_nothing(
    api, provider, callbacks, submit, queues
):
    generation, call = submit()
    cancelled = api.post(f"/api/v1/generations/{generation}/cancel", 200)
    queues.run()
    assert call.cancelled
    call.finished, call.cancelled = True, False
    assert call_back(api, provider, call).status_code == 204
    queues.run()
    assert api.generation(generation) == cancelled


def test_a_cancel_during_the_submit_reaches_the_provider(api, provider, faults):
    def cancel(call):
        api.post(f"/api/v1/generations/{call.params['Item']['generation_id']['S']}/cancel", 200)

    provider.script("slow")
    faults.on("PutItem", cancel, when=lambda call: call.mentions("'ticket'"))
    api.generate(model=provider.model)
    assert until(lambda: provider.calls and provider.calls[0].cancelled)


def test_a_job_that_fails_in_the_queue_ends_with_its_reason(api, provider, submit, queues):
    generation, _ = submit("fails")
    queues.run()
    error = prediction(api, generation)["error"]
    assert (error["code"], "CUDA out of memory" in error["message"]) == ("provider_error", True)
    assert len(provider.calls) == 1


def test_a_failed_download_is_retried_without_paying_again_or_sending_the_key(
    api, provider, submit, queues
):
    generation, call = submit("flaky_download")
    queues.run()
    assert prediction(api, generation)["status"] == "COMPLETED"
    assert (len(provider.calls), len(call.downloads)) == (1, 3)
    assert provider.key not in str([download.headers.items() for download in call.downloads])


def test_a_result_that_can_never_be_stored_ends_without_paying_again(
    api, provider, submit, queues, faults
):
    generation, _ = submit("ok")
    faults.breaks("PutObject", times=float("inf"))
    queues.run()
    assert "could not be collected" in prediction(api, generation)["error"]["message"]
    assert len(provider.calls) == 1


def test_a_dead_lettered_poll_does_not_lose_a_paid_request(
    api, stack, provider, submit, queues, sweep
):
    generation, _ = submit("ok")
    (message,) = queues.tasks.take()
    assert json.loads(message)["more"] == {"poll": "1"}
    assert stack.queue("TasksDeadLetters").deliver(message)
    sweep(65)
    assert prediction(api, generation)["status"] == "COMPLETED"


def test_a_cancel_whose_message_was_never_sent_still_reaches_the_provider(
    api, stack, submit, queues, faults
):
    generation, call = submit()
    (poll,) = queues.tasks.take()
    faults.breaks("SendMessageBatch")
    api.post(f"/api/v1/generations/{generation}/cancel", 200)
    assert stack.queue("TasksDeadLetters").deliver(poll)
    queues.run()
    assert call.cancelled


@pytest.mark.parametrize(("seconds", "outcome"), [(300, "COMPLETED"), (3000, "ERROR")])
@pytest.mark.parametrize("noise", [(503, b"down"), (404, b"<html>No such page</html>")])
def test_polls_that_get_no_answer_never_cause_a_second_payment(
    api, provider, submit, queues, skip_time, monkeypatch, seconds, outcome, noise
):
    generation, _ = submit("ok")
    with monkeypatch.context() as outage:
        outage.setattr(provider, "answer", lambda request: noise)
        for _ in range(3):
            skip_time(seconds / 3)
            for message in queues.tasks.take():
                if json.loads(message)["step"] == "slot":
                    assert queues.tasks.deliver(message)
    queues.run()
    assert (prediction(api, generation)["status"], len(provider.calls)) == (outcome, 1)


def test_a_key_with_a_line_break_is_neither_sent_nor_quoted(api, provider, configure):
    configure(**{PROVIDERS[provider.name].switch.name: "first-half\nsecond-half"})
    error = api.ended(api.generate(model=provider.model)["id"])["predictions"][0]["error"]
    assert (error["code"], "half" in error["message"], provider.calls) == (
        "provider_error",
        False,
        [],
    )


def test_a_failure_ends_its_slot_though_the_callbacks_records_are_stale(
    api, provider, callbacks, submit, queues
):
    generation, call = submit("fails")
    (poll,) = queues.tasks.take()
    call.finished = False
    call_back(api, provider, call)
    (called_back,) = queues.tasks.take()
    assert queues.tasks.deliver(poll)
    assert prediction(api, generation)["status"] == "GENERATING"
    call.finished = True

    assert queues.tasks.deliver(called_back)

    assert prediction(api, generation)["error"]["code"] == "provider_error"


def test_a_repeated_first_message_finishes_what_its_stale_records_cannot(
    api, provider, queues, skip_time
):
    generation = api.generate(model=provider.model, **SMALL)["id"]
    (first,) = queues.tasks.take()
    assert "records" in json.loads(first)["more"]
    assert queues.tasks.deliver(first)
    queues.tasks.purge()

    assert queues.tasks.deliver(first)
    queues.run()

    assert (prediction(api, generation)["status"], len(provider.calls)) == ("COMPLETED", 1)


@pytest.mark.parametrize("deleted", [False, True])
def test_a_first_message_that_comes_after_a_cancel_pays_for_nothing(api, provider, queues, deleted):
    generation = api.generate(model=provider.model)["id"]
    (first,) = queues.tasks.take()
    cancelled = api.post(f"/api/v1/generations/{generation}/cancel", 200)
    if deleted:
        api.http.delete(f"/api/v1/generations/{generation}").raise_for_status()

    assert queues.tasks.deliver(first)

    assert (provider.calls, queues.take()) == ([], [])
    if deleted:
        problem(api.http.get(f"/api/v1/generations/{generation}"), 404)
    else:
        assert api.generation(generation) == cancelled
        assert "GENERATING" not in json.dumps(api.events(f"generation:{generation}"))


def test_records_too_large_for_a_message_are_read_instead(api, provider, queues):
    generation = api.generate(
        model=provider.model,
        prompt="".join(map(chr, random.Random(1).choices(range(0x4E00, 0x9FFF), k=4000))),
        **SMALL,
    )["id"]
    (first,) = queues.tasks.take()
    assert json.loads(first)["more"] == {}

    assert queues.tasks.deliver(first)
    queues.run()

    assert prediction(api, generation)["status"] == "COMPLETED"


def test_a_start_is_logged_though_its_worker_dies_before_the_handle(api, provider, queues, faults):
    generation = api.generate(model=provider.model)["id"]
    faults.breaks("PutItem", when=lambda call: call.mentions("'ticket'"))

    assert not queues.tasks.deliver(*queues.tasks.take())

    told = named(api.events(f"generation:{generation}"), "PREDICTION_UPDATED")
    assert [event["prediction"] for event in told] == [prediction(api, generation)]


@pytest.mark.parametrize("provider", ["fal"], indirect=True)
def test_two_collections_that_differ_never_mix_their_files(
    api, provider, submit, queues, faults, skip_time, monkeypatch
):
    answer, colours, held_up = provider.answer, iter([pictures.RED, pictures.BLUE]), []

    def another_picture_each_time(request):
        if not request.path.startswith("/cdn/"):
            return answer(request)
        return 200, pictures.flat(next(colours)), {"Content-Type": "image/png"}

    def hold_up(call):
        held_up.append(call.params | {"Body": call.params["Body"].read()})
        return 200, {}

    def land_the_first(call):
        at_once(lambda: aws.s3().put_object(**held_up[0]))
        assert at_once(lambda: queues.ingest.deliver(*queues.ingest.take())) == [True]

    monkeypatch.setattr(provider, "answer", another_picture_each_time)
    generation, _ = submit("ok")
    (poll,) = queues.tasks.take()
    faults.on("PutObject", hold_up, when=lambda call: call.mentions("compute/"))
    assert queues.tasks.deliver(poll)
    skip_time(331)
    # The first upload arrives while ingest is between the second's file and its thumbnail.
    faults.on("PutObject", land_the_first, when=lambda call: call.mentions("thumb"))

    assert queues.tasks.deliver(poll)
    queues.run()

    landed = prediction(api, generation)
    master = api.get(f"/api/v1/media/{landed['media_id']}/original")["url"]
    for url in (landed["result_image_url"], landed["thumbnail_url"], master):
        assert pictures.is_colour(api.download(url), pictures.RED)
