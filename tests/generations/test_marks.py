"""A result's files say whether a model made it, and say no more unless the settings ask."""

from io import BytesIO
from xml.etree import ElementTree

import pytest
from PIL import Image

from chalicelib.generations.state.records import Generation
from chalicelib.media import imaging
from chalicelib.media.marks import Mark, SourceType
from tests.generations.test_masters import BASE, SIZED, follow, record, result
from tests.harness import clips, masks, pictures
from tests.harness.api import EXTERNAL, until

GENERATED, EDITED = "trainedAlgorithmicMedia", "compositeWithTrainedAlgorithmicMedia"
PHOTO = pictures.flat(size=masks.SIZE)
PROMPT = "a <harbour> & its boats"


def xmp_of(data):
    """As Pillow and an XML parser read it."""
    packet = Image.open(BytesIO(data)).info.get("xmp")
    parts = ElementTree.fromstring(packet).iter() if packet else ()
    return {part.tag.rpartition("}")[2]: part.text for part in parts if part.text}


def said(api, media):
    shown = api.media(media.id)
    file = api.download(shown["url"])
    found = xmp_of(file)
    assert (xmp_of(api.download(shown["thumbnail_url"])), media.size) == (found, len(file))
    term = found.pop("DigitalSourceType", "").rpartition("/")[2] or None
    assert media.stored_mark.source_type == term
    assert media.placeholder.startswith("data:image/")
    return term, found


def with_mark(mark):
    return imaging.marked(imaging.to_stored(imaging.decode(PHOTO)), mark).data


@pytest.mark.parametrize(
    ("route", "body", "of_a_photo"),
    [
        ("edit", {"prompt": "darker"}, GENERATED),
        ("edit", {"prompt": "darker", "mask_media_id": None}, EDITED),
        ("background-fix", {}, EDITED),
        ("refine", {}, EDITED),
        ("face-enhance", {}, EDITED),
        ("detail-enhance", {}, EDITED),
        ("adjust", {"exposure": 1}, None),
        ("video", {"duration_seconds": 1}, GENERATED),
    ],
)
def test_each_task_type_has_its_mark(api, route, body, of_a_photo):
    if "mask_media_id" in body:
        body = body | {"mask_media_id": api.upload(masks.WHITE_ON_BLACK)["id"]}
    photo = api.upload(masks.png(masks.boxed((200, 0, 0, 255), (255,) * 4)))["id"]
    assert said(api, follow(api, route, photo, **body)) == (of_a_photo, {})


def test_an_adjustment_that_a_providers_model_repaints_is_not_a_plain_one(api, stand_in):
    model, photo = stand_in("openai").model, api.upload(PHOTO)["id"]
    assert said(api, follow(api, "adjust", photo, exposure=1, model=model)) == (EDITED, {})
    assert said(api, follow(api, "adjust", photo, exposure=1)) == (None, {})


def test_what_is_made_of_a_marked_picture_keeps_its_mark(api):
    drawn = result(api, api.generate(model="local/draft", **SIZED))
    edited = follow(api, "detail-enhance", api.upload(PHOTO)["id"])
    for source, term in (drawn, GENERATED), (edited, EDITED):
        assert said(api, follow(api, "adjust", source.id, exposure=1)) == (term, {})
        assert said(api, follow(api, "refine", source.id)) == (term, {})


def test_a_generation_of_an_earlier_release_looks_its_source_up(api):
    drawn = result(api, api.generate(model="local/draft", **SIZED))
    started = api.post(f"{BASE}/refine", 202, source_media_id=drawn.id, model=EXTERNAL)
    (task,) = until(api.claim)
    generation = Generation.read(Generation.key_of(started["id"]))
    older = generation.recipe.model_copy(update={"source_mark": None})
    generation.change(generation.setting(recipe=older)).apply()
    api.put_result(task, PHOTO)
    assert said(api, result(api, started)) == (GENERATED, {})


def test_an_upload_has_only_the_source_type_that_it_came_with(api):
    assert said(api, record(api.upload(PHOTO)["id"])) == (None, {})
    marked = with_mark(Mark(source_type=SourceType.EDITED, prompt="private"))
    assert said(api, record(api.upload(marked)["id"])) == (EDITED, {})


def test_a_pools_own_mark_is_replaced(api):
    started = api.generate(model=EXTERNAL)
    api.put_result(*api.claim(), with_mark(Mark(source_type=SourceType.EDITED, prompt="theirs")))
    assert said(api, result(api, started)) == (GENERATED, {})


def test_a_workers_marked_result_is_relocated_by_a_copy(api, stand_in, faults):
    stand_in("openai")
    copies = []
    faults.on("CopyObject", copies.append, when=lambda call: call.mentions("/file.webp"))
    media = result(api, api.generate(model=None, **SIZED))
    assert (said(api, media), len(copies)) == ((GENERATED, {}), 1)


def test_the_recipe_is_written_if_asked_for_and_is_never_inherited(api, configure):
    configure(embed_recipe=True)
    drawn = result(api, api.generate(model="local/draft", prompt=PROMPT, seed=7, **SIZED))
    recipe = {"AIPromptInformation": PROMPT, "AISystemUsed": "local/draft", "Seed": "7"}
    assert said(api, drawn) == (GENERATED, recipe)
    assert said(api, follow(api, "adjust", api.upload(PHOTO)["id"], exposure=1)) == (None, {})

    configure(embed_recipe=False)
    assert said(api, follow(api, "adjust", drawn.id, exposure=1)) == (GENERATED, {})
    started = api.post(f"{BASE}/video", 202, source_media_id=drawn.id, model=EXTERNAL)
    api.put_result(*until(api.claim), clips.mp4())
    poster = api.download(api.media(result(api, started).id)["thumbnail_url"])
    assert list(xmp_of(poster)) == ["DigitalSourceType"]


def test_the_placeholder_stays_out_of_a_tasks_metadata(api):
    _, (task,) = api.claimed()
    api.land(task)
    told = api.get(f"/api/v1/tasks/{task['task_id']}/result")["metadata"]
    assert ("width" in told, "placeholder" in told) == (True, False)
