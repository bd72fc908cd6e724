"""Renditions by URL: made on the first request, and then the bucket's."""

import random
from functools import partial
from io import BytesIO

import pytest
from PIL import Image

from chalicelib.media.delivery import origin
from tests.harness import pictures
from tests.harness.api import at_once, problem, stored_keys

WIDTHS = (128, 256, 384, 512, 768, 1024, 1536, 2048)
FORMATS = {"webp": "WEBP", "jpg": "JPEG", "png": "PNG"}


def beside(media, name):
    return f"/media/{media['id']}/{name}"


def noise(size):
    file = BytesIO()
    Image.frombytes("RGB", size, random.Random(1).randbytes(size[0] * size[1] * 3)).save(
        file, "PNG", compress_level=0
    )
    return file.getvalue()


def test_each_name_gives_its_width_and_format_and_nothing_is_enlarged(api):
    media = api.upload(pictures.flat(size=(1200, 75)))
    names = {f"w{w}.{kind}": min(w, 1200) for w in WIDTHS for kind in FORMATS}
    for name, width in (names | {"full.jpg": 1200, "full.png": 1200}).items():
        answer = api.anonymous.get(beside(media, name))
        image = pictures.opened(answer.content)
        assert (image.size, image.format) == ((width, width // 16), FORMATS[name.split(".")[1]])
        assert answer.headers["content-type"] == Image.MIME[image.format]
        assert pictures.is_colour(answer.content, pictures.RED)


def test_only_the_first_request_reaches_the_function_and_the_cdn_may_not_keep_that(api, invoked):
    url = beside(api.upload(), "w128.jpg")
    first, second = (api.anonymous.get(url, headers={"Origin": "https://a.example"}) for _ in "12")
    assert invoked == [url]
    assert first.content == second.content
    assert "s-maxage=0" in first.headers["cache-control"]
    assert second.headers["cache-control"] == "public, max-age=31536000, immutable"
    for answer in (first, second):
        assert answer.headers["access-control-allow-origin"] == "*"
        assert answer.headers["content-type"] == "image/jpeg"


def test_a_head_request_can_be_the_first(api):
    url = beside(api.upload(), "full.png")
    head = api.anonymous.head(url)
    assert (head.status_code, head.headers["content-type"]) == (200, "image/png")
    assert int(head.headers["content-length"]) == len(api.download(url))


def test_concurrent_first_requests_all_succeed(api):
    media = api.upload()
    urls = [beside(media, name) for name in ("w128.png", "w256.jpg") * 5]
    files = at_once(*(partial(api.download, url) for url in urls))
    assert len(set(files)) == 2
    assert api.http.delete(f"/api/v1/media/{media['id']}").status_code == 204
    assert not stored_keys(f"media/{media['id']}/")


def test_a_file_too_large_for_lambdas_answer_comes_from_the_bucket(api, invoked):
    data = noise((1400, 1150))
    url = beside(api.upload(data), "full.png")
    answer = api.anonymous.get(url, follow_redirects=True)
    (redirect,) = answer.history
    assert "no-store" in redirect.headers["cache-control"]
    assert redirect.headers["access-control-allow-origin"] == "*"
    assert invoked == [url]
    assert len(answer.content) > origin.INLINE_BYTES
    assert pictures.opened(answer.content).tobytes() == pictures.opened(data).tobytes()


def test_a_results_full_size_rendition_has_the_models_own_pixels(api):
    data = noise((96, 64))
    generation, (task,) = api.claimed()
    api.land(task, data)
    (take,) = api.generation(generation)["predictions"]
    made = api.download(f"/media/{take['media_id']}/full.png")
    assert pictures.opened(made).tobytes() == pictures.opened(data).tobytes()
    assert b"trainedAlgorithmicMedia" in made


@pytest.mark.parametrize(
    "name",
    ["w100.jpg", "w0128.jpg", "w128.JPG", "w128.gif", "full.webp", "w128.jpg/", "x/w128.jpg"],
)
def test_an_unknown_name_costs_no_call(api, faults, name):
    problem(api.anonymous.get(f"/media/{'a' * 32}/{name}"), 404)
    assert [call for call in faults.calls if call.function == "renditions"] == []


def test_media_with_no_picture_costs_one_read(api, faults):
    pending = api.post("/api/v1/uploads", 201, filename="late.png")["media_id"]
    for media_id in ("a" * 32, pending, api.upload(b"no image")["id"]):
        faults.calls.clear()
        problem(api.anonymous.get(f"/media/{media_id}/w128.jpg"), 404)
        assert [c.operation for c in faults.calls if c.function == "renditions"] == ["GetItem"]


def test_a_failure_is_not_kept_and_the_next_request_succeeds(api, faults):
    url = beside(api.upload(), "w128.jpg")
    faults.breaks("PutObject")
    failed = api.anonymous.get(url)
    problem(failed, 503)
    assert "no-store" in failed.headers["cache-control"]
    assert api.download(url)
