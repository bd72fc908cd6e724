"""What reaches a provider's stand-in, and how its answers reach the caller."""

import io

from PIL import Image

from tests.harness import pictures
from tests.harness.api import EXTERNAL
from tests.openai_api.calls import answer, error, follow, generations, images, png, send, send_form
from tests.standins.base import WAIT_SECONDS
from tests.standins.openai import form

CLEAR = {"background": "transparent", "size": "64x64"}


def alphas(body):
    return [image.convert("RGBA").getchannel("A").getextrema() for image in images(body)]


def test_a_model_that_can_is_asked_for_transparency(api, stand_in):
    openai = stand_in("openai")
    assert alphas(answer(api, send(api, model="gpt-image-1", **CLEAR))) == [(0, 255)]
    edit = send_form(api, [("image", png())], output_format="webp", **CLEAR)
    assert alphas(answer(api, edit)) == [(0, 255)]
    assert alphas(answer(api, send(api, size="64x64"))) == [(255, 255)]
    made, edited, plain = (call.request for call in openai.calls)
    assert made.json()["background"] == form(edited)[0]["background"] == "transparent"
    assert "background" not in plain.json()


def test_an_opaque_picture_is_kept_but_is_not_the_answer(api, stand_in):
    stand_in("openai").script("opaque", "opaque")
    message = error(follow(api, send(api, **CLEAR)), 400, "generation_failed")
    (generation,) = generations(api)
    assert generation["id"] in message
    assert generation["status"] == "COMPLETED"
    assert "the picture is opaque" in str(api.generation(generation["id"]))
    assert alphas(answer(api, send(api, n=2, **CLEAR))) == [(0, 255)]


def test_transparency_that_cannot_be_made_is_refused_before_paying(api, stand_in):
    fal = stand_in("fal")
    for model in (fal.model, "gpt-image-1", EXTERNAL):
        message = error(send(api, model=model, **CLEAR), 400, "model_does_not_fit", "background")
        assert "(local/draft)" in message
    error(send_form(api, [("image", png())], **CLEAR), 400, "model_does_not_fit", "background")
    error(send(api, output_format="jpeg", **CLEAR), 400, "invalid_request", "background")
    assert fal.calls == generations(api) == []


def test_the_draft_engine_makes_transparency(api):
    assert alphas(answer(api, send(api, **CLEAR))) == [(0, 255)]
    photo, file = Image.new("RGB", (96, 96), "white"), io.BytesIO()
    photo.paste((160, 30, 30), (28, 28, 68, 68))
    photo.save(file, "PNG")
    (cut,) = images(answer(api, send_form(api, [("image", file.getvalue())], **CLEAR)))
    assert [cut.getpixel(at)[3] for at in ((2, 2), (32, 32))] == [0, 255]


def test_a_lower_output_compression_gives_a_smaller_file(api):
    for kind in ("jpeg", "webp"):
        asked = {"size": "128x128", "output_format": kind}
        low, high = (answer(api, send(api, output_compression=q, **asked)) for q in (0, 100))
        assert len(low["data"][0]["b64_json"]) < len(high["data"][0]["b64_json"]) * 0.8


def test_a_safety_filters_refusal_is_moderation_blocked(api, stand_in):
    openai = stand_in("openai")
    openai.script("moderated")
    response = follow(api, send(api))
    error(response, 400, "moderation_blocked")
    assert (response.headers["x-should-retry"], len(openai.calls)) == ("false", 1)


def test_a_providers_rate_limit_is_waited_out(api, stand_in, queues, skip_time, monkeypatch):
    monkeypatch.setattr("chalicelib.openai_api.hops.HOLD_SECONDS", 0)
    openai = stand_in("openai")
    openai.script("rate_limited")
    response = send(api, size="64x64")
    ((queue, message),) = queues.take()
    assert queue.deliver(message)
    response = api.http.send(response.next_request)
    assert (response.status_code, len(openai.calls)) == (303, 1)
    skip_time(2 * WAIT_SECONDS)
    queues.run()
    body = answer(api, response)
    assert (len(images(body)), len(openai.calls)) == (1, 2)


def test_only_a_fallback_that_can_make_transparency_takes_over(api, stand_in, configure, tmp_path):
    openai, fal, able = stand_in("openai"), stand_in("fal"), "openai/gpt-image-2.6-sunburst"
    chain = [fal.model, EXTERNAL, able]
    (tmp_path / "models.toml").write_text(f'[[model]]\nid = "{openai.model}"\nfallback = {chain}')
    configure(models_file=str(tmp_path / "models.toml"))
    openai.script("no_credit")
    body = answer(api, send(api, model=openai.model, **CLEAR))
    assert (body["model"], alphas(body), fal.calls) == (able, [(0, 255)], [])


def test_an_edits_second_image_reaches_the_model(api, stand_in):
    openai = stand_in("openai")
    files = [("image[]", png(colour)) for colour in ((200, 0, 0, 255), (0, 0, 200, 255))]
    answer(api, send_form(api, files))
    (call,) = openai.calls
    seen = [pictures.opened(data).convert("RGB").getpixel((5, 5)) for data in call.images]
    assert [pixel.index(max(pixel)) for pixel in seen] == [0, 2]
