"""The Bedrock adapter, and its stand-in as boto3 sees it."""

import base64
import json
from contextlib import closing

import boto3
import pytest
from botocore.config import Config

from chalicelib.core import settings
from chalicelib.providers.bedrock import api, images
from chalicelib.providers.blocking import Rejected, ServerFault
from chalicelib.providers.failures import (
    Crashed,
    InvalidResult,
    NoAnswer,
    NotStarted,
    TaskFailed,
    Throttled,
    TimedOut,
)
from chalicelib.providers.tasks import InputImage
from tests.harness import pictures
from tests.providers.blocking import PROMPT, always, run, serving
from tests.standins.bedrock import MODELS, NOVA, REGION, error


@pytest.fixture
def server():
    # A session keeps the credentials that it found, and some of these tests change them.
    api._session.cache_clear()
    with serving("bedrock") as running:
        yield running
    api._session.cache_clear()


@pytest.fixture
def sdk(server):
    config = Config(retries={"total_max_attempts": 1}, proxies={})
    client = boto3.Session().client(
        "bedrock-runtime", REGION, endpoint_url=server.url, config=config
    )
    with closing(client):
        yield client


def invoke(sdk, model, **body):
    answer = sdk.invoke_model(
        modelId=model.removeprefix("bedrock/"),
        body=json.dumps(body),
        contentType="application/json",
        accept="application/json",
    )
    return json.load(answer["body"])


def test_our_request_is_the_one_that_the_sdk_sends(server, sdk):
    sketch = pictures.flat(size=(64, 64))
    image = base64.b64encode(sketch).decode()
    answer = invoke(
        sdk, server.sketch_model, prompt=PROMPT, seed=41, image=image, output_format="png"
    )
    made = run(server.sketch_model, InputImage("source", sketch, "image/png"))
    assert base64.b64decode(answer["images"][0]) == made
    theirs, ours = server.requests
    assert (ours.path, ours.json()) == (theirs.path, theirs.json())
    assert sorted(ours.headers.keys()) == sorted(theirs.headers.keys())


def test_the_sdk_understands_the_stand_ins_errors(server, sdk):
    server.script("rate_limited", "overloaded")
    with pytest.raises(sdk.exceptions.ThrottlingException):
        invoke(sdk, server.model, prompt="x")
    with pytest.raises(sdk.exceptions.ServiceUnavailableException):
        invoke(sdk, server.model, prompt="x")
    with pytest.raises(sdk.exceptions.ValidationException):
        invoke(sdk, server.model, prompt="x", width=512)


def test_an_answer_with_a_modelled_shape_is_parsed(server):
    message = {"role": "assistant", "content": [{"text": "Hello."}]}
    always(server, 200, {"output": {"message": message}, "stopReason": "end_turn"})
    assert api.call("converse", 10, modelId="any")["output"] == {"message": message}


def test_a_dropped_connection_is_not_sent_again(server):
    server.script("drop")
    with pytest.raises(NoAnswer):
        run(server.model)
    assert len(server.requests) == 1


def test_a_failed_handshake_is_known_to_have_sent_nothing(server):
    secure = server.url.replace("http:", "https:")
    settings.use(
        settings.Settings.from_environment(server.environment | {"MULTITAKE_BEDROCK_URL": secure})
    )
    with pytest.raises(NotStarted):
        run(server.model)
    assert server.requests == []


@pytest.mark.parametrize(
    ("answer", "kind"),
    [
        (error(429, "ModelNotReadyException", "Loading."), NotStarted),
        (error(408, "ModelTimeoutException", "Late."), TimedOut),
        (error(500, "InternalServerException", "Broken."), ServerFault),
        (error(424, "ModelErrorException", "Broken."), Rejected),
        (error(400, "ServiceQuotaExceededException", "Too much."), Throttled),
        ((200, {"finish_reasons": ["Inference error"]}), Crashed),
        ((200, {"images": ["not base64!"], "finish_reasons": [None]}), InvalidResult),
    ],
)
def test_each_failure_has_its_class_after_one_attempt(server, answer, kind):
    always(server, *answer)
    with pytest.raises(TaskFailed) as raised:
        run(server.model)
    assert (type(raised.value), len(server.requests)) == (kind, 1)


def test_missing_credentials_are_named(server, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(TaskFailed, match="needs AWS credentials"):
        run(server.model)
    assert server.requests == []


def test_a_bad_signature_does_not_leak_the_session_token(server, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    monkeypatch.setenv("AWS_SESSION_TOKEN", "dummy/session+token")
    with pytest.raises(Rejected, match=r"token:\[secret\].*check the AWS credentials"):
        images.provider().check()


def test_a_missing_subscription_has_its_remedy_and_the_check_finds_it_on_any_model(server):
    server.unsubscribed = [server.sketch_model.removeprefix("bedrock/")]
    remedy = "must subscribe to this model once.*aws-marketplace:Subscribe"
    with pytest.raises(Rejected, match=remedy):
        run(server.sketch_model, InputImage("source", pictures.flat(), "image/png"))
    with pytest.raises(Rejected, match=f"control-sketch.*{remedy}"):
        images.provider().check()


def test_a_model_that_needs_a_profile_has_its_remedy(server):
    with pytest.raises(Rejected, match=r"put us\., eu\. or global\. before its id"):
        api.call("invoke_model", 10, modelId=NOVA, body=b"{}")


@pytest.mark.parametrize(("region", "offered"), [("us-east-1", 4), ("eu-west-1", 0)])
def test_the_check_passes_in_a_region_with_fewer_image_models(server, region, offered):
    server.region = region
    settings.use(settings.Settings.from_environment(server.environment))
    assert f"has {offered} of" in images.provider().check()
    assert len(server.requests) == max(1, offered)


def test_the_check_runs_no_model_and_notices_one_that_the_region_lacks(server):
    assert REGION in images.provider().check()
    assert (len(server.requests), server.calls) == (len(MODELS), [])
    always(server, *error(400, "ValidationException", "The provided model identifier is invalid."))
    with pytest.raises(Rejected, match="model identifier"):
        images.provider().check()
