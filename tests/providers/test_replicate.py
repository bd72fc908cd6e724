"""Replicate's wire format, and its stand-in against Replicate's own client."""

import dataclasses
from io import BytesIO

import httpx
import pytest
import replicate as replicate_sdk
from replicate.exceptions import ReplicateError
from replicate.webhook import InvalidSignatureError

from chalicelib.providers.failures import (
    Crashed,
    Refused,
    Stopped,
    TaskFailed,
    Throttled,
)
from chalicelib.providers.replicate import images
from chalicelib.providers.tasks import Running
from tests.standins.queueing import failure_of, task_for
from tests.standins.replicate import problem

NAME = "black-forest-labs/flux-schnell"
HOOK = "https://api.example/hook"
CANCELLED = {"status": "canceled", "deadline": "2026-01-01T00:04:00.123456789Z"}


@pytest.fixture
def server(stand_in):
    return stand_in("replicate")


@pytest.fixture
def handle(server):
    return images.provider().submit(task_for(server.model), HOOK)


@pytest.fixture
def sdk(server):
    with httpx.HTTPTransport() as transport:
        yield replicate_sdk.Client(server.key, base_url=server.url, transport=transport)


def test_the_sdk_sends_the_same_submit(server, sdk, handle):
    ours = server.calls[0].request
    sdk.predictions.create(
        model=NAME, input=ours.json()["input"], webhook=HOOK, webhook_events_filter=["completed"]
    )
    theirs = server.calls[1].request
    assert (ours.path, ours.json()) == (theirs.path, theirs.json())
    assert ours.headers["Authorization"] == theirs.headers["Authorization"]


def test_the_sdk_follows_a_prediction_through_the_stand_in(server, sdk):
    server.script("slow", "slow", "rejected")
    first, second = (sdk.predictions.create(model=NAME, input={"prompt": p}) for p in "ab")
    server.calls[0].progress = 0.5
    first.reload()
    assert (first.status, first.progress.percentage) == ("processing", 0.5)
    server.calls[0].finished = True
    first.reload()
    assert (first.status, first.output) == ("succeeded", [server.file_of(server.calls[0])])
    second.cancel()
    assert second.status == "canceled"
    with pytest.raises(ReplicateError, match="unsupported sampler"):
        sdk.predictions.create(model=NAME, input={})


def test_the_sdk_uploads_to_the_stand_in(server, sdk):
    file = sdk.files.create(BytesIO(b"\x00\r\n\xff"), filename="a.png")
    assert server.uploads == {file.urls["get"]: b"\x00\r\n\xff"}


def test_the_sdk_accepts_the_stand_ins_signature(server, sdk, handle):
    headers, body = server.callback(server.calls[0])
    signed = {"headers": headers, "secret": sdk.webhooks.default.secret(), "tolerance": 300}
    sdk.webhooks.validate(body=body.decode(), **signed)
    with pytest.raises(InvalidSignatureError):
        sdk.webhooks.validate(body=body.decode() + " ", **signed)


def test_a_model_with_a_version_is_submitted_by_it(server):
    task, name = task_for(server.model), "tencentarc/gfpgan:" + "a" * 64
    model = task.model.model_copy(update={"id": f"replicate/{name}"})
    images.provider().submit(dataclasses.replace(task, model=model), None)
    request = server.calls[0].request
    assert (request.path, request.json()["version"]) == ("/v1/predictions", name)


@pytest.mark.parametrize(("seconds", "header"), [(89.5, "7410s"), (2, "7322s")])
def test_the_deadline_in_the_submit_covers_the_wait_and_the_run(server, seconds, header):
    task = dataclasses.replace(task_for(server.model), timeout_seconds=seconds)
    images.provider().submit(task, None)
    assert server.calls[0].request.headers["Cancel-After"] == header


@pytest.mark.parametrize(
    ("prediction", "expected"),
    [
        ({"status": "aborted"}, Stopped),
        (CANCELLED | {"completed_at": "2026-01-01T00:04:01Z"}, Stopped),
        (CANCELLED | {"completed_at": "2026-01-01T00:01:00Z"}, TaskFailed),
        ({"status": "canceled", "deadline": None}, TaskFailed),
        ({"status": "succeeded", "output": None, "data_removed": True}, TaskFailed),
        ({"status": "failed", "error": None}, TaskFailed),
        ({"status": "failed", "error": "NSFW"}, Refused),
        ({"status": "failed", "error": "Failed to generate: NSFW content detected"}, Refused),
        ({"status": "failed", "error": "NSFW checker: CUDA out of memory"}, Crashed),
        ({"status": "failed", "error": "KeyError: 'nsfw_image_detection'"}, TaskFailed),
    ],
)
def test_each_ending_has_its_own_failure(server, handle, prediction, expected):
    server.interrupt(handle["id"], 200, prediction)
    assert type(failure_of(images.provider().poll, handle)) is expected


def test_output_that_comes_before_the_end_is_not_taken(server, handle):
    server.interrupt(handle["id"], 200, {"status": "processing", "output": ["data:,preview"]})
    assert images.provider().poll(handle) == Running()


@pytest.mark.parametrize(
    ("detail", "headers", "seconds"),
    [
        ("Request was throttled. Expected available in 1 second.", {}, 1),
        ("Reduced to 6 requests per minute. Your rate limit resets in ~9s.", {}, 9),
        ("Request was throttled.", {"Retry-After": 12}, 12),
    ],
)
def test_a_wait_comes_from_the_header_or_the_words(server, detail, headers, seconds):
    server.interrupt("/predictions", *problem(429, detail), headers)
    error = failure_of(images.provider().submit, task_for(server.model), None)
    assert (type(error), error.wait_seconds) == (Throttled, seconds)
