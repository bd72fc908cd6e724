"""What each of OpenAI's fields does, and how a request is refused."""

import base64
import io

import pytest
from PIL import Image

from chalicelib.core.errors import ConfigurationError
from chalicelib.core.settings import Settings
from tests.openai_api.calls import (
    EDITS,
    GENERATIONS,
    answer,
    error,
    follow,
    generations,
    images,
    png,
    send,
    send_form,
)

BLUE = (40, 90, 160)


def test_size_format_and_count_are_honoured_and_the_rest_is_ignored(api):
    extras = {"quality": "hd", "style": None, "background": "auto", "user": "ann", "toy": [1]}
    body = answer(api, send(api, model="dall-e-3", n=2, size="70x33", **extras))
    assert [(image.format, image.size) for image in images(body)] == [("PNG", (70, 33))] * 2
    assert body["data"][0] != body["data"][1]
    (generation,) = generations(api)
    assert (generation["id"], generation["user_id"]) == (body["generation_id"], None)

    body = answer(api, send(api, size="32x32", output_format="jpeg", response_format="url"))
    assert Image.open(io.BytesIO(api.download(body["data"][0]["url"]))).format == "JPEG"


def test_what_cannot_be_honoured_is_refused_by_name(api):
    for field, value, code in [
        ("stream", True, "unsupported_parameter"),
        ("output_compression", 101, "invalid_request"),
        ("frame_count", 8, "unsupported_parameter"),
        ("output_format", "svg", "invalid_request"),
        ("size", "8x8", "invalid_request"),
        ("n", 11, "invalid_request"),
        ("prompt", " ", "invalid_request"),
        ("model", "imagen", "unknown_model"),
    ]:
        response = send(api, **{field: value})
        error(response, 400, code, field)
        assert response.headers["x-should-retry"] == "false"
    error(api.anonymous.post(GENERATIONS, json={}), 401, "unauthorized")
    error(api.http.get(GENERATIONS), 405, "method_not_allowed")
    error(send_form(api, [("mask", png())]), 400, "invalid_request", "image")
    error(send_form(api, [("image", png())], model="imagen"), 400, "unknown_model", "model")
    cut = {
        "content": b"--b\r\n\r\nx",
        "headers": {"Content-Type": "multipart/form-data; boundary=b"},
    }
    error(api.http.post(EDITS, **cut), 400, "invalid_request")
    by_id = {"prompt": "warmer", "images": [{"file_id": "file-1"}]}
    error(api.http.post(EDITS, json=by_id), 400, "unsupported_parameter", "file_id")
    assert generations(api) == api.every("/api/v1/media") == []


def changed(image):
    return [image.convert("RGB").getpixel(at) for at in ((12, 24), (56, 24))]


def near(pixel, colour):
    return max(abs(a - b) for a, b in zip(pixel, colour, strict=True)) <= 3


def test_only_the_masks_transparent_area_changes(api):
    mask = png((255, 255, 255, 255), hole=(0, 0, 32, 48))
    (image,) = images(answer(api, send_form(api, [("image[]", png()), ("mask", mask)])))
    inside, outside = changed(image)
    assert not near(inside, BLUE)
    assert near(outside, BLUE)
    assert all(media["expires_at"] for media in api.every("/api/v1/media") if media["filename"])


def test_a_lone_images_transparency_is_a_mask_for_dall_e_2_alone(api):
    holed = [("image", png(hole=(0, 0, 32, 48)))]
    answer(api, send_form(api, holed, model="dall-e-2"))
    answer(api, send_form(api, [("image", png())], model="dall-e-2"))
    (kept,) = images(answer(api, send_form(api, holed, model="gpt-image-1")))
    (flat,) = images(answer(api, send_form(api, holed, background="opaque")))
    masked = ["mask_media_id" in each["request"] for each in reversed(generations(api))]
    assert masked == [True, False, False, False]
    assert kept.convert("RGBA").getpixel((8, 24))[3] == 0
    assert flat.convert("RGBA").getpixel((8, 24)) == (255, 255, 255, 255)


def test_an_edit_can_be_json(api):
    url = f"data:image/png;base64,{base64.b64encode(png()).decode()}"
    body = {
        "prompt": "make it warmer",
        "images": [{"image_url": url}],
        "mask": None,
        "size": "32x32",
    }
    assert images(answer(api, api.http.post(EDITS, json=body)))[0].size == (32, 32)


def test_a_bad_input_is_named(api):
    error(follow(api, send_form(api, [("image", b"words")])), 400, "invalid_image", "image")
    for mask in (png(), png(hole=(0, 0, 9, 9), size=(20, 60))):
        response = follow(api, send_form(api, [("image", png()), ("mask", mask)]))
        error(response, 400, "invalid_mask", "mask")


def test_images_that_a_model_would_not_get_are_refused(api):
    response = send_form(api, [("image[]", png())] * 3)
    assert "2 of these 3" in error(response, 400, "model_does_not_fit", "image")


def test_aliases_are_listed_and_used(api, configure):
    configure(model_aliases=("dall-e-3=external/rig", "quick = local/draft"))
    listed = [model["id"] for model in api.get("/v1/models")["data"]]
    assert listed == ["local/draft", "dall-e-3", "quick", "gpt-image-1"]
    assert api.get("/v1/models/local/draft")["owned_by"] == "local"
    error(api.http.get("/v1/models/imagen"), 404, "not_found")
    assert answer(api, send(api, model="quick", size="16x16"))["model"] == "local/draft"

    user = api.user("ann", models=["local/draft"])
    assert "dall-e-3" not in [model["id"] for model in user.get("/v1/models")["data"]]
    error(send(user, model="dall-e-3"), 403, "forbidden", "model")


@pytest.mark.parametrize("text", ["quick", "=local/draft", "a=draft", "a=local/draft,a=fal/b"])
def test_a_bad_alias_names_its_setting(text):
    with pytest.raises(ConfigurationError, match="MULTITAKE_MODEL_ALIASES: '"):
        Settings.from_environment({"MULTITAKE_MODEL_ALIASES": text})


def test_a_browser_may_send_the_sdks_headers(api, configure):
    configure(cors_origins=("https://app.example",))
    asked = "authorization,x-stainless-os,x-stainless-retry-count"
    headers = {"Origin": "https://app.example", "Access-Control-Request-Headers": asked}
    for path in (GENERATIONS, "/v1/images/requests/1"):
        allowed = api.anonymous.options(path, headers=headers).headers
        assert allowed["access-control-allow-headers"] == asked
        assert "X-Should-Retry" in allowed["access-control-expose-headers"]
