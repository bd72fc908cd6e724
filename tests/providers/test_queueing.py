"""What every queue adapter promises, called directly."""

import dataclasses

import pytest

from chalicelib.core.errors import Unauthorized
from chalicelib.providers import queueing, registry
from chalicelib.providers.failures import (
    AccountFault,
    InvalidResult,
    LockedOut,
    NoAnswer,
    NotStarted,
    ProviderError,
    Refused,
    Retired,
    TaskFailed,
    Throttled,
    TooOften,
    TryLater,
)
from chalicelib.providers.supported import PROVIDERS
from chalicelib.providers.tasks import InputImage, Running
from tests.standins.queueing import failure_of, task_for

FILE = "https://files.example/a.png"
LARGE = InputImage("source", bytes(range(256)) * 4000, "image/png")


@pytest.fixture(params=[name for name, provider in PROVIDERS.items() if provider.queued])
def server(request, stand_in):
    return stand_in(request.param)


@pytest.fixture
def adapter(server):
    return registry.provider_of(server.model)


@pytest.fixture
def read(server, adapter):
    """Checks a callback about one finished request, with some headers changed."""
    if not server.sends_callbacks:
        pytest.skip("This provider sends no callbacks.")
    task = task_for(server.model)
    adapter.submit(task, None)

    def go(age=0, change=lambda name, value: value):
        headers, body = server.callback(server.calls[0], age)
        headers = {name.lower(): change(name.lower(), value) for name, value in headers.items()}
        return adapter.read_callback(task.model, headers, body)["id"]

    return go


@pytest.mark.parametrize(
    "output",
    [
        FILE,
        [None, FILE, "https://files.example/b.png"],
        {"images": [{"content_type": "image/png", "url": FILE}]},
        {"mask_image": {"url": "https://files.example/mask.png"}, "image": {"url": FILE}},
        {"video": {"url": FILE}},
        {"caption": "a harbour", "restored": FILE},
    ],
)
def test_an_output_of_any_shape_gives_its_first_file(output):
    assert queueing.output_address(output) == FILE


@pytest.mark.parametrize(
    "output", [None, "", [], [None], {}, {"images": [], "description": "No.", "mask": FILE}]
)
def test_an_output_with_no_file_is_a_refusal(output):
    assert type(failure_of(queueing.output_address, output)) is Refused


def test_an_output_of_words_is_invalid():
    assert type(failure_of(queueing.output_address, ["a", "harbour"])) is InvalidResult


def test_progress_is_the_last_bar_even_on_one_line():
    assert queueing.progress_in(" 25%|##  | 1/4 [..]\r 75%|### | 3/4 [..]\nGPU at 99%") == 0.75
    assert queueing.progress_in("GPU at 99%") is None


def test_an_inline_output_is_stored_and_stays_out_of_the_records(api, server, queues, faults):
    server.script("inline")
    generation = api.generate(model=server.model, width=128, height=128)["id"]
    queues.run()
    assert api.generation(generation)["predictions"][0]["status"] == "COMPLETED"
    # The placeholder is a `data:` URL too, of a WebP.
    assert not any(call.mentions("image/png;base64,") for call in faults.calls)


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        *((status, NoAnswer) for status in (200, 500, 502, 504)),
        (429, Throttled),
        (503, NotStarted),
        (301, TaskFailed),
        (402, AccountFault),
        (404, Retired),
    ],
)
def test_a_submit_may_be_repeated_only_if_nothing_started(server, adapter, status, expected):
    server.interrupt("", status, b"<html>nginx</html>", {"Location": server.url})
    assert type(failure_of(adapter.submit, task_for(server.model), None)) is expected
    assert len(server.requests) == 1


def test_a_wrong_key_is_named_and_does_not_end_a_paid_request(server, adapter):
    handle = adapter.submit(task_for(server.model), None)
    server.key = "another"
    error = failure_of(adapter.submit, task_for(server.model), None)
    assert (type(error), registry.SWITCHES[server.name] in error.message) == (AccountFault, True)
    assert {type(failure_of(step, handle)) for step in (adapter.poll, adapter.cancel)} == {
        LockedOut
    }


@pytest.mark.parametrize("status", [301, 408, 429, 500, 503])
def test_a_failed_poll_or_cancel_is_tried_later(server, adapter, status):
    handle = adapter.submit(task_for(server.model), None)
    for step in (adapter.poll, adapter.cancel):
        server.interrupt("", status, b"", {"Retry-After": 7})
        error = failure_of(step, handle)
        assert (type(error), error.wait_seconds) == (TooOften if status == 429 else TryLater, 7)


@pytest.mark.parametrize("body", [{"status": "warming_up", "logs": 3}, {"status": []}, b"<html>"])
def test_an_unknown_status_keeps_running(server, adapter, body):
    handle = adapter.submit(task_for(server.model), None)
    server.interrupt("", 200, body)
    assert adapter.poll(handle) == Running()


def test_a_request_that_is_over_or_forgotten_counts_as_cancelled(server, adapter):
    handle = adapter.submit(task_for(server.model), None)
    adapter.cancel(handle)
    server.calls.clear()
    adapter.cancel(handle)
    assert type(failure_of(adapter.poll, handle)) is TaskFailed


def test_an_image_goes_by_its_url_or_inline_or_by_upload(server, adapter):
    small = dataclasses.replace(LARGE, data=b"small")
    for image in (dataclasses.replace(LARGE, url=FILE), small, LARGE):
        adapter.submit(task_for(server.sketch_model, image), None)
    assert FILE.encode() in server.calls[0].request.body
    assert [call.images for call in server.calls] == [[], [small.data], [LARGE.data]]
    assert list(server.uploads.values()) == ([LARGE.data] if server.takes_uploads else [])


@pytest.mark.parametrize("status", [200, 500])
def test_a_failed_upload_starts_nothing(server, adapter, status):
    if not server.takes_uploads:
        pytest.skip("This provider takes no uploads.")
    server.interrupt("", status, {})
    error = failure_of(adapter.submit, task_for(server.sketch_model, LARGE), None)
    assert (type(error), server.calls) == (NotStarted, [])


def test_a_callback_is_good_for_five_minutes_either_way(server, read):
    assert read(290) == read(-290) == server.calls[0].id
    for age in (310, -310):
        with pytest.raises(Unauthorized, match="300 seconds"):
            read(age)


@pytest.mark.parametrize("header", ["id", "timestamp", "signature"])
@pytest.mark.parametrize("junk", ["", "é²", "v1,", "9" * 5000], ids=len)
def test_a_malformed_callback_header_is_unauthorized(read, header, junk):
    with pytest.raises(Unauthorized):
        read(change=lambda name, value: junk if name.endswith(header) else value)


def test_signing_keys_are_kept_and_a_rotation_is_picked_up(server, read, skip_time):
    assert read() == read()
    server.signing_key = bytes(32)
    with pytest.raises(Unauthorized):
        read()
    assert len(server.requests) == 2
    skip_time(61)
    server.interrupt("", 503, b"")
    assert type(failure_of(read)) is TryLater
    assert read() == server.calls[0].id


def test_the_live_check_is_one_call_that_runs_no_model(server, adapter):
    assert "accepted" in adapter.check()
    assert (len(server.requests), server.calls) == (1, [])
    server.key = "another"
    with pytest.raises(ProviderError, match=registry.SWITCHES[server.name]):
        adapter.check()
