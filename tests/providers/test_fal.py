"""fal's wire format, and its stand-in against fal's own client."""

import json

import fal_client
import httpx
import pytest

from chalicelib.providers.failures import (
    Crashed,
    LockedOut,
    NotStarted,
    Refused,
    Retired,
    Stopped,
    TaskFailed,
    TooOften,
    TryLater,
)
from chalicelib.providers.fal import images
from chalicelib.providers.tasks import InputImage, Ready
from tests.standins.fal import Provider, model_error, platform_error
from tests.standins.queueing import failure_of, task_for

APP = "fal-ai/flux/schnell"
HOOK = "https://api.example/hook?a=b&c=d"
LARGE = InputImage("source", bytes(1_100_000), "image/png")


@pytest.fixture
def server(stand_in):
    return stand_in("fal")


@pytest.fixture
def handle(server):
    return images.provider().submit(task_for(server.model), HOOK)


@pytest.fixture
def sdk(server, monkeypatch):
    """fal's client, with a transport that can reach only the stand-in."""

    class Loopback(httpx.HTTPTransport):
        def handle_request(self, request):
            assert str(request.url).startswith(f"{server.url}/")
            return super().handle_request(request)

    monkeypatch.setattr(fal_client.client, "QUEUE_URL_FORMAT", f"{server.url}/")
    monkeypatch.setattr(fal_client.client, "BackupDomainTransport", Loopback)
    client = fal_client.SyncClient(key=server.key)
    with client._client:
        yield client


def test_the_sdk_sends_the_same_submit(server, sdk, handle):
    ours = server.calls[0].request
    sdk.submit(APP, ours.json(), webhook_url=HOOK, start_timeout=7320)
    theirs = server.calls[1].request
    assert (ours.path, ours.query) == (theirs.path, theirs.query)
    assert ours.headers["Authorization"] == theirs.headers["Authorization"]
    assert {float(r.headers["X-Fal-Request-Timeout"]) for r in (ours, theirs)} == {7320}


def test_the_sdk_follows_a_request_through_the_stand_in(server, sdk):
    server.script("queued", "slow")
    handle = sdk.get_handle(APP, sdk.submit(APP, {"prompt": "a", "seed": 3}).request_id)
    assert handle.status() == fal_client.Queued(position=2)
    server.calls[0].started, server.calls[0].progress = True, 0.5
    assert "50/100" in handle.status(with_logs=True).logs[-1]["message"]
    server.calls[0].finished = True
    assert handle.get()["images"][0]["url"] == server.file_of(server.calls[0])
    sdk.submit(APP, {"prompt": "b"}).cancel()
    assert server.calls[1].cancelled


def test_the_sdk_finds_a_failure_only_in_the_result(server, sdk):
    server.script("policy")
    handle = sdk.submit(APP, {"prompt": "a"})
    assert isinstance(handle.status(), fal_client.Completed)
    with pytest.raises(fal_client.FalClientHTTPError, match="content_policy_violation"):
        handle.get()


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ((422, model_error("content_policy_violation", "No")), Refused),
        ((422, model_error("image_too_small", "No")), TaskFailed),
        ((500, model_error("internal_server_error", "The NSFW checker crashed")), Crashed),
        ((500, {"detail": "Internal Server Error"}, {"X-Fal-Request-Id": "1"}), Crashed),
        ((404, {"detail": "Request not found"}), TaskFailed),
        ((404, {"detail": "Path /v0 not found"}), Retired),
        ((503, platform_error("runner_disconnected", "Gone")), NotStarted),
        ((504, b"", {"X-Fal-Error-Type": "startup_timeout"}), NotStarted),
        ((504, platform_error("request_timeout", "Slow")), Stopped),
        ((504, b"", {"X-Fal-Request-Timeout-Type": "user"}), Stopped),
        ((502, b"<html>nginx</html>"), TryLater),
        ((429, {"detail": "Slow down"}), TooOften),
        ((401, {"detail": "Who?"}), LockedOut),
        ((200, b"<html>"), TryLater),
    ],
)
def test_a_completed_request_is_judged_by_its_result(server, handle, answer, expected):
    server.interrupt(handle["id"], *answer)
    assert type(failure_of(images.provider().poll, handle)) is expected


def test_an_error_in_the_status_is_final_even_if_the_result_cannot_be_read(server, handle):
    server.interrupt("/status", 200, {"status": "COMPLETED", "error": "Bad weights"})
    server.interrupt(handle["id"], 502, b"")
    error = failure_of(images.provider().poll, handle)
    assert (type(error), error.message) == (TaskFailed, "fal answered 502: Bad weights.")


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ((502, platform_error("runner_connection_error", "No runner")), NotStarted),
        ((422, model_error("content_policy_violation", "No")), Refused),
    ],
)
def test_a_submit_is_judged_by_the_type_of_its_error(server, answer, expected):
    server.interrupt(APP, *answer)
    assert type(failure_of(images.provider().submit, task_for(server.model), None)) is expected


def test_a_seed_is_reported_as_text_only_if_it_differs(server, handle):
    assert images.provider().poll(handle).metadata == {}
    server.calls[0].seed = 2**63 + 1
    assert images.provider().poll(handle).metadata == {"model_seed": "9223372036854775809"}


def test_follow_up_urls_are_used_only_on_the_configured_origin(server, handle):
    server.interrupt("/moved", 202, {"status": "IN_QUEUE"})
    assert not isinstance(
        images.provider().poll(handle | {"status_url": f"{server.url}/moved"}), Ready
    )
    with Provider() as other:
        moved = {name: value.replace(server.url, other.url) for name, value in handle.items()}
        assert isinstance(images.provider().poll(moved), Ready)
        images.provider().cancel(moved)
    assert other.requests == []


def test_an_upload_sends_its_type_and_no_key(server):
    images.provider().submit(task_for(server.sketch_model, LARGE), None)
    begin, put, _ = server.requests
    assert begin.json() == {"content_type": "image/png", "file_name": "source.png"}
    assert (put.headers["Content-Type"], put.headers["Authorization"]) == ("image/png", None)


def test_a_queue_url_alone_keeps_every_call_on_that_host(server, configure):
    configure(MULTITAKE_FAL_REST_URL="")
    adapter, task = images.provider(), task_for(server.sketch_model, LARGE)
    assert adapter.rest_url is None
    adapter.submit(task, None)
    assert (server.calls[0].images, server.uploads) == ([LARGE.data], {})
    headers, body = server.callback(server.calls[0])
    found = adapter.read_callback(task.model, {k.lower(): v for k, v in headers.items()}, body)
    assert adapter.poll(found).url == json.loads(body)["payload"]["images"][0]["url"]
    assert "accepted" in adapter.check()
