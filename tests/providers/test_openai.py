"""The OpenAI adapter, and its stand-in as OpenAI's SDK sees it."""

import base64
from io import BytesIO

import openai as official
import pytest
from PIL import Image

from chalicelib.providers.blocking import AccountRejected, Rejected, ServerFault
from chalicelib.providers.failures import (
    InvalidResult,
    NoAnswer,
    Refused,
    TaskFailed,
    Throttled,
    TimedOut,
)
from chalicelib.providers.openai import api, images
from chalicelib.providers.tasks import InputImage
from tests.harness import pictures
from tests.providers.blocking import PROMPT, always, run, serving
from tests.standins.openai import error, form

ASKED = {"model": "gpt-image-2.6-flare", "prompt": PROMPT, "size": "1536x864", "n": 1}
DRAWING = InputImage("source", pictures.flat(), "image/png")
PHOTO = InputImage("style", pictures.flat(size=(20, 20), format="JPEG"), "image/jpeg")


@pytest.fixture
def server():
    with serving("openai") as running:
        yield running


@pytest.fixture
def sdk(server):
    with official.OpenAI(
        api_key=server.key,
        base_url=f"{server.url}/v1",
        max_retries=0,
        http_client=official.DefaultHttpxClient(trust_env=False),
    ) as client:
        yield client


def test_our_generation_is_the_one_that_the_sdk_sends(server, sdk):
    answer = sdk.images.generate(**ASKED, quality="low")
    assert base64.b64decode(answer.data[0].b64_json) == run(server.model, quality="low")
    theirs, ours = server.requests
    assert (ours.path, ours.json()) == (theirs.path, theirs.json())


@pytest.mark.parametrize("images", [[PHOTO], [DRAWING, PHOTO]], ids=["one", "several"])
def test_our_edit_is_the_sdks_with_each_parts_real_content_type(server, sdk, images):
    files = [("file", image.data, image.content_type) for image in images]
    sdk.images.edit(**ASKED, image=files if len(files) > 1 else files[0], output_compression=80)
    run(server.model, *images, output_compression=80)
    theirs, ours = server.requests
    assert (ours.path, form(ours)) == (theirs.path, form(theirs))


def test_the_stand_in_turns_away_what_openai_does(server, sdk):
    with pytest.raises(official.BadRequestError, match="unsupported mimetype"):
        sdk.images.edit(**ASKED, image=("file", PHOTO.data, "application/octet-stream"))
    with pytest.raises(official.BadRequestError, match="Invalid size"):
        sdk.images.generate(**ASKED | {"size": "512x512"})
    with pytest.raises(official.BadRequestError, match="response_format"):
        sdk.images.generate(**ASKED, extra_body={"response_format": "b64_json"})
    assert server.calls == []


def test_the_sdk_understands_the_stand_ins_errors_and_list(server, sdk):
    server.script("moderated", "rate_limited")
    with pytest.raises(official.BadRequestError) as raised:
        sdk.images.generate(**ASKED)
    assert raised.value.code == "moderation_blocked"
    with pytest.raises(official.RateLimitError):
        sdk.images.generate(**ASKED)
    assert ASKED["model"] in [model.id for model in sdk.models.list()]


def test_a_masks_white_becomes_transparent_at_the_first_images_size(server):
    mask, file = Image.new("RGB", (200, 100)), BytesIO()
    mask.paste((250, 250, 250), (0, 0, 100, 100))
    mask.save(file, "JPEG")
    run(server.model, DRAWING, PHOTO, InputImage("mask", file.getvalue(), "image/jpeg"))
    name, _, data = form(server.requests[0])[1][-1]
    alpha = pictures.opened(data).getchannel("A")
    assert (name, alpha.size) == ("mask", (48, 32))
    assert (alpha.getpixel((20, 16)), alpha.getpixel((28, 16))) == (0, 255)


def test_a_mask_with_no_image_costs_nothing(server):
    with pytest.raises(TaskFailed, match="needs an image"):
        run(server.model, InputImage("mask", pictures.flat(), "image/png"))
    assert server.requests == []


def test_a_dropped_connection_is_not_sent_again(server):
    server.script("drop")
    with pytest.raises(NoAnswer):
        run(server.model)
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("answer", "kind", "wait"),
    [
        (error(429, "Wait.", headers={"retry-after-ms": 1500, "retry-after": 2}), Throttled, 1.5),
        (error(429, "Wait.", headers={"retry-after-ms": "nan", "retry-after": 2}), Throttled, 2),
        (error(429, "No credit.", "insufficient_quota"), AccountRejected, 0),
        (error(503, "Gone.", headers={"x-should-retry": "false"}), ServerFault, 0),
        (error(500, "Broken.", headers={"x-should-retry": "true"}), ServerFault, 0),
        (error(400, "Limit reached.", "billing_hard_limit_reached"), AccountRejected, 0),
        (error(403, "Your input was flagged."), Rejected, 0),
        ((403, b"<html>Blocked</html>"), Rejected, 0),
        ((500, b"<html>A gateway broke</html>"), Rejected, 0),
        (error(408, "Late."), TimedOut, 0),
        ((200, {}), Refused, 0),
        ((200, {"data": [{"b64_json": "not base64!"}]}), InvalidResult, 0),
        ((200, b'{"data": [', {"Content-Length": 999}), NoAnswer, 0),
    ],
)
def test_each_failure_has_its_class_and_its_wait(server, answer, kind, wait):
    always(server, *answer)
    with pytest.raises(TaskFailed) as raised:
        run(server.model)
    assert (type(raised.value), raised.value.wait_seconds) == (kind, wait)


def test_a_caller_can_tell_a_missing_route(server):
    with pytest.raises(Rejected) as raised:
        api.call("/nothing", {}, 10)
    assert raised.value.status == 404


def test_a_key_is_hidden_even_where_a_long_reason_is_cut(server):
    always(server, *error(400, "x" * 485 + server.key))
    with pytest.raises(Rejected) as raised:
        run(server.model)
    assert server.key[:10] not in raised.value.message


def test_the_check_is_free_and_names_a_wrong_key(server):
    assert "2 models" in images.provider().check()
    assert server.calls == []
    server.key = "another"
    with pytest.raises(Rejected, match=r"provided: \[secret\]. \(check OPENAI_API_KEY"):
        images.provider().check()
