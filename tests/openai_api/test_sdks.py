"""OpenAI's SDKs for Python and JavaScript, and Vercel's AI SDK, with only a base URL and a key."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

from tests.harness import masks, pictures
from tests.harness.api import EXTERNAL, until
from tests.openai_api import sdks

OFFICIAL = ["python", "openai"]
VERCEL = ["@ai-sdk/openai", "@ai-sdk/openai-compatible"]
DRAFT = {"model": "local/draft", "prompt": "a harbour", "size": "256x256"}
# The test plays this model's machine, so it decides when and what the model answers.
BY_HAND = DRAFT | {"model": EXTERNAL}
TIMED_OUT = 504, {"message": "Endpoint request timed out"}, {"retry-after-ms": "1"}

every_sdk = pytest.mark.parametrize("sdk", OFFICIAL + VERCEL, indirect=True)
official_sdks = pytest.mark.parametrize("sdk", OFFICIAL, indirect=True)


@pytest.fixture(scope="module")
def node():
    with sdks.node() as process:
        yield process


@pytest.fixture
def sdk(request, api, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    if request.param == "python":
        return sdks.Python(api.stack.api_url, api.key)
    process = request.getfixturevalue("node")
    return sdks.JavaScript(api.stack.api_url, api.key, process, request.param)


@pytest.fixture
def short_hold(monkeypatch):
    monkeypatch.setattr("chalicelib.openai_api.hops.HOLD_SECONDS", 0.1)


@pytest.fixture
def background():
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit


def refusal(sdk, **fields):
    with pytest.raises(sdks.Refused) as raised:
        sdk.pictures(**fields)
    return raised.value


def generations(api):
    return api.every("/api/v1/generations")


@every_sdk
def test_two_pictures_come_in_the_size_and_format_asked_for(sdk):
    made = sdk.pictures(**DRAFT | {"size": "300x200"}, n=2, output_format="jpeg")

    assert len(set(made)) == 2
    assert {(image.format, image.size) for image in map(pictures.opened, made)} == {
        ("JPEG", (300, 200))
    }


@every_sdk
def test_an_edit_changes_only_the_masks_transparent_area(sdk):
    source = pictures.flat(pictures.RED, masks.SIZE)
    mask = masks.png(masks.boxed(masks.CLEAR, masks.WHITE))

    [made] = sdk.pictures(model="local/draft", prompt="paint it blue", image=source, mask=mask)

    image = pictures.opened(made)
    assert (image.format, image.size) == ("PNG", masks.SIZE)
    assert masks.changed(image, source, tolerance=0) == masks.BOX
    red, _, blue = image.convert("RGB").getpixel((42, 31))
    assert blue > red


@official_sdks
def test_the_models_are_listed(sdk):
    assert "local/draft" in sdk.models()


@every_sdk
def test_errors_have_the_sdks_own_types_and_name_their_cause(sdk, api, request):
    size = refusal(sdk, **DRAFT | {"size": "0x0"})
    model = refusal(sdk, **DRAFT | {"model": "no-such-model"})
    sdk.key = "not-a-key"
    key = refusal(sdk, **DRAFT)

    assert (size.status, size.param) == (400, "size")
    assert (model.status, model.code) == (400, "unknown_model")
    assert "no-such-model" in model.message
    assert (key.status, key.code) == (401, "unauthorized")
    official = request.node.callspec.params["sdk"] in OFFICIAL
    kinds = ["BadRequestError", "BadRequestError", "AuthenticationError"]
    assert [size.kind, model.kind, key.kind] == (kinds if official else ["APICallError"] * 3)
    assert generations(api) == []


@pytest.mark.parametrize("sdk", ["@ai-sdk/openai"], indirect=True)
def test_four_identical_requests_are_four_paid_calls_and_four_pictures(sdk, api, background):
    colours = [pictures.RED, pictures.GREEN, pictures.BLUE, (220, 200, 40)]
    with sdks.Proxy(api.stack) as proxy:
        sdk.url = proxy.url
        call = background(sdk.pictures, **BY_HAND, n=4)
        tasks = []
        until(lambda: tasks.extend(api.claim()) or len(tasks) >= 4)
        for task, colour in zip(tasks, colours, strict=True):
            api.put_result(task, pictures.flat(colour, (256, 256)))
        made = call.result(60)

    bodies = [request.body for request in proxy.sent("POST")]
    assert bodies == bodies[:1] * 4
    assert len({task["seed"] for task in tasks}) == 4
    assert [sum(pictures.is_colour(data, colour) for data in made) for colour in colours] == [1] * 4


@every_sdk
def test_a_slow_model_is_awaited_over_several_redirects(sdk, api, short_hold, background):
    with sdks.Proxy(api.stack) as proxy:
        sdk.url = proxy.url
        call = background(sdk.pictures, **BY_HAND)
        [task] = until(api.claim)
        until(lambda: len(proxy.sent("GET")) >= 3 or call.done())
        api.put_result(task, pictures.flat(pictures.BLUE, (256, 256)))
        [made] = call.result(60)

    assert pictures.is_colour(made, pictures.BLUE)
    assert len(proxy.sent("POST")) == len(generations(api)) == 1


@official_sdks
@pytest.mark.parametrize(
    ("loss", "inputs"),
    [(None, {}), (TIMED_OUT, {"image": pictures.flat(size=(256, 256))})],
    ids=["a generation is hung up on", "an edit gets a 504"],
)
def test_a_lost_answer_is_asked_for_again_and_paid_for_once(sdk, api, stand_in, loss, inputs):
    provider = stand_in("openai")
    with sdks.Proxy(api.stack, loss) as proxy:
        sdk.url = proxy.url
        [made] = sdk.pictures(**DRAFT | {"model": provider.model}, **inputs)

    assert pictures.is_colour(made, pictures.GREEN)
    assert len(proxy.sent("POST")) == 2
    assert len(provider.calls) == len(generations(api)) == 1


@every_sdk
def test_a_request_whose_pictures_all_fail_is_not_sent_again(sdk, api, stand_in):
    provider = stand_in("openai")
    provider.script("rejected")
    with sdks.Proxy(api.stack) as proxy:
        sdk.url = proxy.url
        error = refusal(sdk, model=provider.model, prompt="a harbour")

    assert "unsupported sampler" in error.message
    assert len(proxy.sent("POST")) == len(provider.calls) == 1


@official_sdks
def test_an_answer_of_over_six_megabytes_arrives_whole(sdk, api, background):
    size = (1280, 1280)
    noise = Image.frombytes("RGB", size, random.Random(0).randbytes(3 * size[0] * size[1]))

    call = background(sdk.pictures, **BY_HAND | {"size": "1280x1280"})
    [task] = until(api.claim)
    api.put_result(task, masks.png(noise))
    [made] = call.result(60)

    assert len(made) * 4 / 3 > 6 * 2**20
    assert masks.changed(pictures.opened(made), noise, tolerance=0) is None
