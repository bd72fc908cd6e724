"""The nodes and model objects that nodetool's editor writes."""

from io import BytesIO

import pytest
from PIL import Image

from tests.harness import pictures
from tests.harness.api import problem
from tests.harness.graphs import graph, job, node, run

UNSET = {"type": "image", "uri": "", "asset_id": None, "data": None}
SCHNELL = {"type": "image_model", "provider": "huggingface_fal_ai", "id": "fal-ai/flux/schnell"}
VEO = {"type": "video_model", "provider": "gemini", "id": "veo-3.1-generate-preview"}
FILL = "fal/fal-ai/flux-pro/v1/fill"


def refusal(api, made, status=400, **body):
    return problem(api.http.post("/api/v1/jobs", json={"graph": made, **body}), status)["detail"]


def said(done):
    return " ".join(warning["message"] for warning in done.get("warnings", []))


def inpainting(api):
    mask, file = Image.new("L", (48, 32)), BytesIO()
    mask.paste(255, (0, 0, 24, 32))
    mask.save(file, "PNG")
    images = {"image": api.upload()["id"], "mask": api.upload(file.getvalue())["id"]}
    return graph(node("paint", "image.Inpaint", prompt="moss", model=SCHNELL, seed=0, **images))


def test_an_export_is_stored_and_its_unset_image_is_asked_for_by_name(api):
    made = graph(
        node("note", "workflows.base_node.Comment", comment={"root": {}}),
        node("in", "input.ImageInput", name="photo", value=UNSET),
        node("out", "output.ImageOutput", name="same", value=None),
        links="in>out.value",
    )
    stored = api.post("/api/v1/workflows", 201, name="w", graph=made, id="x", access="public")
    assert stored["shared"] is False
    problem(api.http.post("/api/v1/workflows", json={"name": "w", "graph": made, "shred": 1}), 400)
    assert "set the param 'photo'" in refusal(api, None, workflow_id=stored["id"])
    run(api, "j", stored["id"], None, params={"photo": api.upload()["id"]})
    assert list(job(api, "j")["outputs"]) == ["out"]


def test_the_providers_default_repaints_the_white_of_a_mask(api, ended, stand_in):
    stand_in("fal")
    run(api, "j", graph=inpainting(api))
    done = ended("j")
    assert f"so {FILL} runs in its place" in said(done)
    made = pictures.seen(api.download(done["outputs"]["paint"]["uri"]))
    for x, colour in ((4, pictures.GREEN), (44, pictures.RED)):
        assert made.getpixel((x, 16)) == pytest.approx(colour, abs=12)


def test_a_removed_background_is_transparent(api, ended, stand_in):
    stand_in("fal").script("cut_out")
    run(api, "j", graph=graph(node("cut", "image.RemoveBackground", image=api.upload()["id"])))
    made = pictures.opened(api.download(ended("j")["outputs"]["cut"]["uri"]))
    assert [made.getpixel(place)[3] for place in ((1, 1), (24, 16))] == [0, 255]


def test_a_replacement_must_be_one_that_the_users_token_allows(api, stand_in):
    fal, ann = stand_in("fal"), api.user("ann", models=["fal/fal-ai/flux/schnell"])
    assert "allows only" in refusal(ann, inpainting(ann), 403)
    assert not fal.calls


def test_a_clip_keeps_its_settings_or_says_why_not(api, ended, stand_in):
    fal = stand_in("fal")
    asked = {"aspect_ratio": "9:16", "resolution": "1080p", "negative_prompt": "fog"}
    more = {"duration": 7.5, "timeout_seconds": 9, "fps": 60, "image": api.upload()["id"]}
    run(api, "j", graph=graph(node("clip", "video.ImageToVideo", model=VEO, **asked, **more)))
    done = ended("j")
    assert done["outputs"]["clip"]["type"] == "video"
    assert fal.calls[0].request.json().items() >= (asked | {"duration": "8s"}).items()
    for words in ("through fal", "makes 8 seconds", "timeout_seconds", "'fps'"):
        assert words in said(done)
    assert len(done["warnings"]) == 4


def test_what_an_image_model_cannot_take_is_a_warning(api, ended, stand_in):
    stand_in("fal").script("fails")
    data = {"model": SCHNELL, "prompt": "a", "negative_prompt": "b", "resolution": "4K"}
    run(api, "j", graph=graph(node("a", "image.TextToImage", **data)))
    for words in ("takes no negative_prompt", "makes 2048 by 2048, and not 4096 by 4096"):
        assert words in said(ended("j"))


def test_a_model_without_a_key_or_an_entry_is_refused_with_the_remedy(api, configure):
    made = graph(
        node("m", "input.ImageModelInput", name="model", value=SCHNELL),
        node("a", "image.TextToImage", prompt="a", width=32),
        links="m>a.model",
    )
    assert "set FAL_KEY for the server, or give the node the model local/draft" in refusal(
        api, made
    )
    run(api, "j", graph=made, params={"model": "local/draft"})
    assert job(api, "j")["status"] == "completed"
    configure(FAL_KEY="key")
    detail = refusal(api, made, params={"model": SCHNELL | {"id": "a/b"}})
    assert "'fal/a/b' is not a known model" in detail
    assert "MULTITAKE_MODELS_FILE" in detail


def formatting(template):
    return graph(
        node("who", "input.StringInput", name="who", value="{% raw %}{{ hue }}"),
        node("hue", "input.SelectInput", name="hue", value="red", options=["red", "blue"]),
        node("text", "text.FormatText", template=template),
        links="who>text.who hue>text.hue",
    )


def test_format_text_substitutes_once_and_a_select_keeps_to_its_options(api):
    made = formatting("{{who}} in {{ hue }}")
    run(api, "j", graph=made)
    assert job(api, "j")["outputs"] == {"text": "{% raw %}{{ hue }} in red"}
    assert "must be one of 'red', 'blue'" in refusal(api, made, params={"hue": "green"})


@pytest.mark.parametrize("bad", ["{{ who|upper }}", "{% if who %}", "{{ who.a }}", "nobody"])
def test_format_text_refuses_what_it_would_get_wrong(api, bad):
    assert repr(bad) in refusal(api, formatting(bad if "{" in bad else "{{ nobody }}"))


def test_a_bypassed_node_is_never_paid_for(api):
    bypassed = node("a", "image.TextToImage", prompt="a") | {"ui_properties": {"bypassed": True}}
    assert "'a' is bypassed" in refusal(api, graph(bypassed))
