"""Answers that the real providers gave, replayed through the adapters.

They belong to other people, so they are kept beside the checkout. These tests skip without them.
"""

import json
import re
from pathlib import Path

import pytest

from chalicelib.providers import blocking, failures, language, registry
from chalicelib.providers.queueing import MAX_INLINE_BYTES
from chalicelib.providers.tasks import InputImage, Output, Ready, Running
from tests.harness import pictures
from tests.providers.blocking import serving
from tests.standins.queueing import task_for

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "recordings"
MANIFEST = FOLDER / "manifest.json"
ENTRIES = json.loads(MANIFEST.read_text()) if MANIFEST.exists() else []
TICKET = {"id": "request-0", "app": "fal-ai/flux"}
# Those whose cause decides what their slot does next.
CAUSES = {
    **dict.fromkeys(
        (
            "bedrock-bad-token",
            "gemini-bad-key",
            "gemini-free-tier",
            "openai-bad-key",
            "openai-no-credit",
            "replicate-bad-token",
        ),
        failures.AccountFault,
    ),
    **dict.fromkeys(
        (
            "bedrock-bad-model",
            "bedrock-needs-profile",
            "gemini-unknown-model",
            "openai-unknown-model",
        ),
        failures.Retired,
    ),
    "gemini-429": failures.Throttled,
}

pytestmark = pytest.mark.skipif(not ENTRIES, reason=f"the recordings are not at {FOLDER}")


def recorded(name, server):
    """The answer, with each of its addresses moved to the stand-in."""
    (entry,) = (entry for entry in ENTRIES if entry["file"] == name)
    body = re.sub(rb"https?://[\w.-]+", server.url.encode(), (FOLDER / name).read_bytes())
    return entry["status"], body, entry["headers"]


def replay(call, answer, server):
    """What the adapter makes of `answer`: a value, or the error that it raises."""
    usual, provider = server.answer, registry.provider_of(server.model)
    server.answer = lambda request: answer
    try:
        match call.split("."):
            case "language", name:
                turns = [language.Turn("user", "Hello")]
                return language.named(name, "model").complete("", turns, timeout=10)
            case _, "run":
                return provider.run(task_for(server.model), lambda fraction: None)
            case _, "submit":
                return provider.submit(task_for(server.model), None)
            case _, "poll":
                return provider.poll(TICKET)
            case _, "result":
                over = 200, {"status": "COMPLETED"}
                server.answer = lambda request: over if "/status" in request.path else answer
                return provider.poll(TICKET)
            case _, "upload":
                server.answer = lambda request: (
                    answer if request.path.endswith("/files") else usual(request)
                )
                large = InputImage("source", bytes(MAX_INLINE_BYTES + 1), "image/png")
                provider.submit(task_for(server.sketch_model, large), None)
                return server.calls[0].request.json()["input"]["control_image"]
    except failures.ProviderError as error:
        return error


def reading_of(name):
    (call,) = (entry["call"] for entry in ENTRIES if entry["file"] == name)
    with serving(name.partition("-")[0] if "openai" not in call else "openai") as server:
        answer = recorded(name, server)
        return replay(call, answer, server), json.loads(answer[1])


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["file"])
def test_each_recorded_answer_gets_its_right_reading(entry):
    read, body = reading_of(entry["file"])
    if kind := CAUSES.get(entry["file"].removesuffix(".json")):
        assert isinstance(read, kind)
        return
    match entry["right_reading"]:
        case "image":
            assert isinstance(read, Output)
            assert min(pictures.opened(read.content).size) > 0
        case "text":
            assert f'"text": {json.dumps(read.text)}' in json.dumps(body)
            assert ("4" in read.text, read.tool_calls) == (True, ())
        case "tool_call":
            (call,) = read.tool_calls
            assert (call.name, sorted(call.arguments)) == ("weather", ["latitude", "longitude"])
        case "ticket":
            assert read == {"id": body["id"]}
        case "address":
            assert read == body["urls"]["get"]
        case "Running":
            assert read == Running(0.38)
        case "Ready":
            assert read == Ready(body["output"][0] if "output" in body else body["data"][0]["url"])
        case "retry":
            assert isinstance(read, failures.TaskFailed)
            assert read.retryable
        case "Rejected":
            assert (type(read), read.status) == (blocking.Rejected, entry["status"])
        case kind:
            assert type(read) is getattr(failures, kind)


def test_geminis_quota_errors_say_how_long_to_wait_or_what_to_do():
    assert reading_of("gemini-429.json")[0].wait_seconds == 49
    assert "turn on its billing" in reading_of("gemini-free-tier.json")[0].message


def test_the_recorded_answer_with_an_address_becomes_a_take(api, stand_in):
    server = stand_in("openai")
    answer, file = recorded("xai-url.json", server), (200, pictures.flat(pictures.BLUE))
    server.answer = lambda request: file if request.path.endswith(".jpeg") else answer
    (take,) = api.ended(api.generate(model=server.model)["id"])["predictions"]
    assert pictures.is_colour(api.download(take["result_image_url"]), pictures.BLUE)
