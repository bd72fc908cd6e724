"""A model's own bytes are kept beside its result, go with it, and feed the next task."""

import threading

import pytest
from PIL import Image, ImageChops, ImageStat

from chalicelib.core import clock
from chalicelib.generations.state.records import Slot
from chalicelib.media import bucket, imaging, originals
from chalicelib.media.records import Media
from tests.generations.test_compositing import noise
from tests.harness import clips, masks, pictures
from tests.harness.api import EXTERNAL, problem, stored_keys, until
from tests.harness.masks import BLACK, CLEAR, SIZE, boxed, png
from tests.standins.base import Call

BASE = "/api/v1/generations"
NOISE = png(noise())
SIZED = {"width": SIZE[0], "height": SIZE[1]}


@pytest.fixture
def gives(monkeypatch):
    return lambda data: monkeypatch.setattr(Call, "picture", data)


def record(media_id):
    return Media.read(Media.key_of(media_id))


def result(api, started):
    (take,) = api.ended(started["id"])["predictions"]
    assert take["error"] is None
    return record(take["media_id"])


def follow(api, route, source, **body):
    return result(api, api.post(f"{BASE}/{route}", 202, source_media_id=source, **body))


def original(api, media):
    found = originals.address(media)
    served = api.anonymous.get(found.url)
    assert (served.headers["content-type"], len(served.content)) == (
        found.content_type,
        found.bytes,
    )
    assert served.headers["content-disposition"].startswith("attachment")
    return served.content, found.content_type


def apart(one, other):
    return max(ImageStat.Stat(ImageChops.difference(one.convert("RGB"), other.convert("RGB"))).mean)


@pytest.mark.parametrize("maker", ["openai", "fal", "pool"])
def test_the_models_bytes_are_kept_in_private_and_go_with_the_result(api, stand_in, gives, maker):
    before = stored_keys()
    if maker == "pool":
        started = api.generate(model=EXTERNAL, **SIZED)
        api.put_result(*api.claim(), NOISE)
    else:
        stand_in(maker)
        gives(NOISE)
        started = api.generate(model=None, **SIZED)
    media = result(api, started)
    assert original(api, media) == (NOISE, "image/png")
    assert (originals.best_bytes(media), media.generation_id) == (NOISE, started["id"])
    assert not api.anonymous.get(originals.address(media).url.partition("?")[0]).is_success

    api.http.delete(f"{BASE}/{started['id']}").raise_for_status()
    api.stack.wait_until_idle()
    assert stored_keys() == before


@pytest.mark.parametrize("kind", ["jpeg", "png", "webp", "gif", "tiff", "bmp", "avif"])
def test_an_uploads_original_has_its_true_type(api, kind):
    data = pictures.flat(format=kind)
    media = record(api.upload(data, filename="page.html")["id"])
    assert original(api, media) == (data, f"image/{kind}")


def test_the_draft_engines_master_is_its_picture_without_loss(api):
    media = follow(api, "detail-enhance", api.upload(NOISE)["id"])
    data, content_type = original(api, media)
    assert (content_type, pictures.opened(data).size) == ("image/png", SIZE)


def test_a_video_is_its_own_master(api):
    started = api.post(f"{BASE}/video", 202, source_media_id=api.upload()["id"], model=EXTERNAL)
    api.put_result(*api.claim(), clips.mp4())
    media = result(api, started)
    assert api.download(originals.address(media).url) == clips.mp4()
    assert not stored_keys(bucket.master_key(media.id))


def test_a_draft_clip_is_no_source(api):
    clip = follow(api, "video", api.upload()["id"], duration_seconds=1)
    refined = api.http.post(f"{BASE}/refine", json={"source_media_id": clip.id})
    problem(refined, 400, field="source_media_id")


def test_a_chain_of_edits_piles_up_no_losses(api, stand_in, monkeypatch):
    """The model gives back what it was given."""
    stand_in("openai")
    monkeypatch.setattr(Call, "picture", property(lambda call: call.images[0]))
    source = api.upload(NOISE)["id"]
    for _ in range(3):
        media = follow(api, "edit", source, prompt="the same")
        source = media.id
    assert apart(pictures.opened(original(api, media)[0]), noise()) == 0
    assert apart(pictures.seen(api.download(api.media(source)["url"])), noise()) > 5


def test_a_master_that_was_scaled_down_gives_the_results_size(api, stand_in, gives):
    stand_in("openai")
    large = noise((SIZE[0] * 2, SIZE[1] * 2))
    gives(png(large))
    media = result(api, api.generate(model=None, **SIZED))
    assert original(api, media)[0] == png(large)
    expected = large.resize(SIZE, Image.Resampling.LANCZOS)
    for best in originals.best_copy(media.id), imaging.decode(originals.best_bytes(media)):
        assert (best.size, apart(best.to_srgb(), expected) < 1) == (SIZE, True)


def exported(api, media, size, **body):
    body |= {"width": size[0], "height": size[1], "format": "png"}
    url = api.post(f"/api/v1/media/{media.id}/exports", 200, **body)["url"]
    return pictures.opened(api.anonymous.get(url).content)


@pytest.mark.parametrize("taller", [0, 1])
def test_a_large_export_has_the_detail_of_a_master_that_was_scaled_down(
    api, stand_in, gives, taller
):
    """A master that is slightly off the result's shape must not leave a line of padding."""
    stand_in("openai")
    doubled = SIZE[0] * 2, SIZE[1] * 2
    large = noise((doubled[0], doubled[1] + taller))
    gives(png(large))
    media = result(api, api.generate(model=None, **SIZED))
    assert (media.width, media.height) == SIZE
    for size in doubled, SIZE:
        assert apart(exported(api, media, size), large.resize(size, Image.Resampling.LANCZOS)) < 1
    square, margin = (doubled[1],) * 2, (doubled[0] - doubled[1]) // 2
    middle = large.resize(doubled, Image.Resampling.LANCZOS).crop(
        (margin, 0, margin + square[0], square[1])
    )
    assert apart(exported(api, media, square, fit="cover"), middle) < 1


@pytest.mark.parametrize("task", ["mask", "pool's mask", "cut-out", "outline"])
def test_a_master_that_shows_another_picture_is_not_the_best_copy(api, stand_in, gives, task):
    given = png(boxed((0, 255, 0, 255), CLEAR)) if task == "cut-out" else pictures.flat(size=SIZE)
    stand_in("fal")
    gives(given)
    source = api.upload(png(boxed(BLACK, CLEAR)) if task == "outline" else NOISE)["id"]
    route = {"cut-out": "background-fix", "outline": "face-enhance"}.get(task, "edit")
    body = {"model": EXTERNAL} if task == "pool's mask" else {}
    if route == "edit":
        body |= {"prompt": "red", "mask_media_id": api.upload(masks.WHITE_ON_BLACK)["id"]}
    started = api.post(f"{BASE}/{route}", 202, source_media_id=source, **body)
    if "model" in body:
        api.put_result(*until(api.claim), given)
    media = result(api, started)
    stored = api.download(api.media(media.id)["url"])
    assert (original(api, media)[0], originals.best_bytes(media)) == (given, stored)
    assert b"VP8L" in stored


@pytest.mark.parametrize("model", ["local/draft", EXTERNAL])
@pytest.mark.parametrize("cause", ["setting", "outage"])
def test_a_result_needs_no_master(api, configure, faults, model, cause):
    if cause == "setting":
        configure(master_days=0)
    for operation in ("PutObject", "CopyObject") if cause == "outage" else ():
        faults.breaks(operation, times=9, when=lambda call: call.mentions("masters/"))
    started = api.generate(model=model, **SIZED)
    if model == EXTERNAL:
        api.put_result(*api.claim(), NOISE)
    media = result(api, started)
    assert (originals.address(media), stored_keys(bucket.master_key(media.id))) == (None, set())
    assert originals.best_bytes(media) == api.download(api.media(media.id)["url"])


def test_a_master_expires_and_the_picture_stays(api, configure, skip_time):
    upload = record(api.upload(NOISE)["id"])
    media = follow(api, "detail-enhance", upload.id)
    configure(master_days=2)
    skip_time(clock.DAY / clock.SECOND)
    api.stack._cloud.s3.expire()
    assert original(api, media)
    skip_time(clock.DAY / clock.SECOND + 60)
    assert originals.address(media) is None
    api.stack._cloud.s3.expire()
    assert (stored_keys(bucket.master_key(media.id)), originals.best_bytes(upload)) == (
        set(),
        NOISE,
    )
    assert follow(api, "detail-enhance", media.id).width == SIZE[0]


def test_a_task_that_is_cancelled_as_it_ends_leaves_no_master(api, faults):
    before, writing, cancelled = stored_keys(), threading.Event(), threading.Event()

    def hold(call):
        writing.set()
        cancelled.wait(30)

    faults.on("PutObject", hold, when=lambda call: call.mentions("masters/"))
    started = api.generate(model="local/draft", **SIZED)
    assert writing.wait(30)
    api.post(f"{BASE}/{started['id']}/cancel", 200)
    cancelled.set()
    api.stack.wait_until_idle()
    assert stored_keys() == before


def test_each_agentic_attempt_has_a_master_and_a_placeholder(api):
    body = {"generation_type": "AGENTIC", "max_attempts": 2, "min_confidence_score": 1}
    started = api.generate(model="local/draft", **body, **SIZED)
    api.ended(started["id"])
    attempts = Slot.read(Slot.key_of(started["id"], 0)).orchestrated.attempts
    assert len({original(api, record(each.media_id)) for each in attempts}) == 2
    for each in attempts:
        assert each.metadata["placeholder"] == record(each.media_id).placeholder
        assert each.metadata["placeholder"].startswith("data:image/")
