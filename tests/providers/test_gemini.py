"""The Gemini adapter, and its stand-in as Google's SDK sees it."""

import pytest
from google import genai
from google.genai import errors, types

from chalicelib.providers.blocking import Rejected, ServerFault
from chalicelib.providers.failures import (
    AccountFault,
    InvalidResult,
    NoAnswer,
    NotStarted,
    Refused,
    TaskFailed,
    TimedOut,
)
from chalicelib.providers.gemini import api, images
from chalicelib.providers.tasks import InputImage
from tests.harness import pictures
from tests.providers.blocking import PROMPT, always, run, serving
from tests.standins.base import WAIT_SECONDS
from tests.standins.gemini import APOLOGY, body_of, candidate, error

NAME = "gemini-nano-banana-2.1"


@pytest.fixture
def server():
    with serving("gemini") as running:
        yield running


@pytest.fixture
def sdk(server):
    options = types.HttpOptions(base_url=server.url, client_args={"trust_env": False})
    with genai.Client(api_key=server.key, vertexai=False, http_options=options) as client:
        yield client


def test_our_request_is_the_one_that_the_sdk_sends(server, sdk):
    photo = pictures.flat(format="JPEG")
    answer = sdk.models.generate_content(
        model=NAME,
        contents=[types.Part.from_bytes(data=photo, mime_type="image/jpeg"), PROMPT],
        config=types.GenerateContentConfig(
            response_modalities=["IMAGE"],
            image_config=types.ImageConfig(aspect_ratio="16:9", image_size="2K"),
        ),
    )
    made = run(server.model, InputImage("source", photo, "image/jpeg"))
    assert [p.inline_data.data for p in answer.parts if p.inline_data and not p.thought] == [made]
    assert pictures.is_colour(made, pictures.GREEN)
    bodies = [body_of(call.request) for call in server.calls]
    for body in bodies:
        # The API takes either alphabet of base64 and either spelling of the type's field, so the
        # stand-in checks the type, and the images are compared as bytes.
        del body["contents"][0]["parts"][0]["inlineData"]
    assert bodies[0] == bodies[1]
    assert [call.images for call in server.calls] == [[photo]] * 2


def test_the_sdk_understands_the_stand_ins_refusals_errors_and_list(server, sdk):
    server.script("blocked_prompt", "IMAGE_SAFETY", "rate_limited")
    blocked, unsafe = (sdk.models.generate_content(model=NAME, contents="x") for _ in range(2))
    assert blocked.prompt_feedback.block_reason is types.BlockedReason.PROHIBITED_CONTENT
    assert unsafe.candidates[0].finish_reason is types.FinishReason.IMAGE_SAFETY
    with pytest.raises(errors.ClientError) as raised:
        sdk.models.generate_content(model=NAME, contents="x")
    assert (raised.value.code, raised.value.status) == (429, "RESOURCE_EXHAUSTED")
    assert f"models/{NAME}" in [model.name for model in sdk.models.list()]


@pytest.mark.parametrize("reason", api.SAFETY_REASONS)
def test_a_safety_block_is_a_refusal_and_not_an_empty_success(server, reason):
    server.script(types.FinishReason[reason].value)
    with pytest.raises(Refused, match=reason):
        api.call(NAME, {"contents": [{"parts": [{"text": "x"}]}]}, 10)


def test_an_answer_in_words_alone_is_a_refusal_that_quotes_them(server):
    server.script("text_only")
    with pytest.raises(Refused, match=APOLOGY):
        run(server.model)


def test_the_wait_in_a_rate_limits_body_gets_one_more_second(server):
    server.script("rate_limited")
    with pytest.raises(NotStarted) as raised:
        run(server.model)
    assert raised.value.wait_seconds == WAIT_SECONDS + 1


def test_a_dropped_connection_is_not_sent_again(server):
    server.script("drop")
    with pytest.raises(NoAnswer):
        run(server.model)
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("answer", "kind"),
    [
        (error(529, "UNAVAILABLE", "Busy."), NotStarted),
        (error(504, "DEADLINE_EXCEEDED", "Late."), TimedOut),
        (error(500, "INTERNAL", "Broken."), ServerFault),
        ((502, b"<html>Bad gateway</html>"), Rejected),
        ((200, b"<html>Sign in</html>"), InvalidResult),
        ((200, {"candidates": [{"content": {"parts": "odd"}}]}), Refused),
        (candidate({"inlineData": {"data": "not base64!"}}), InvalidResult),
        (candidate(finish="PUP_LIMITED_DISABLED"), AccountFault),
    ],
)
def test_each_failure_has_its_class(server, answer, kind):
    always(server, *answer)
    with pytest.raises(TaskFailed) as raised:
        run(server.model)
    assert type(raised.value) is kind


def test_a_seed_goes_only_to_a_model_that_takes_one(server):
    run(server.model)
    run(server.seeded_model)
    assert [call.seed for call in server.calls] == [None, 41]
    with pytest.raises(Rejected, match="seed"):
        run(server.model, seed=41)


def test_params_go_into_the_generation_config(server):
    run(server.model, imageConfig={"imageSize": "1K"})
    config = server.calls[0].request.json()["generationConfig"]
    assert config["imageConfig"] == {"aspectRatio": "16:9", "imageSize": "1K"}
    with pytest.raises(Rejected, match="Unknown name 'steps'"):
        run(server.model, steps=4)


def test_the_check_is_free_and_names_a_wrong_key(server):
    assert "accepts" in images.provider().check()
    assert server.calls == []
    server.key = "another"
    with pytest.raises(Rejected, match="check GEMINI_API_KEY"):
        images.provider().check()
