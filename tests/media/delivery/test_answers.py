"""An answer in OpenAI's shape, as a client gets it from its address."""

import base64
import io
import random

import httpx
import httpx2
import pytest
from openai import OpenAI
from PIL import Image

from chalicelib.media import bucket
from chalicelib.media.delivery import answers, making, origin
from chalicelib.media.delivery.exports import ExportSpec
from chalicelib.media.records import Media
from tests.harness.api import stored_keys

SMALL = ExportSpec(40, 30, "cover", format="png")


def uploaded(api, *file):
    return Media.read(Media.key_of(api.upload(*file)["id"]))


def noise(side):
    file = io.BytesIO()
    pixels = random.Random(1).randbytes(side * side * 3)
    Image.frombytes("RGB", (side, side), pixels).save(file, "PNG", compress_level=0)
    return file.getvalue()


def address(api, *media, spec=SMALL):
    return answers.address(api.owner, {"created": 1}, [(each, spec, {}) for each in media])


def get(url):
    """Here the address has the API's origin, so an SDK sends its key along."""
    headers = {"Authorization": "Bearer key"}
    return httpx.get(url, headers=headers, follow_redirects=True, timeout=60, trust_env=False)


def opened(item):
    return Image.open(io.BytesIO(base64.b64decode(item["b64_json"], validate=True)))


def refusal(response):
    assert response.status_code == 400
    return response.json()["error"]


def test_it_has_each_picture_as_asked_beside_text_of_any_length(api):
    media, prompt = uploaded(api), '"}, é\n' * 5000
    specs = [ExportSpec(40, 30, "cover", format=kind) for kind in ("png", "jpg", "webp")]
    pictures = [(media, spec, {"revised_prompt": prompt}) for spec in specs]
    url = answers.address(api.owner, {"created": 7, "data": []}, pictures)
    response = get(url)
    assert (response.status_code, response.history) == (200, [])
    assert len(url) < 200
    assert response.json()["created"] == 7
    got = [(opened(i).format, opened(i).size, i["revised_prompt"]) for i in response.json()["data"]]
    assert got == [(kind, (40, 30), prompt) for kind in ("PNG", "JPEG", "WEBP")]
    assert answers.address(api.owner, {"created": 7, "data": []}, pictures) == url


def test_an_answer_of_over_6_mb_arrives_whole(api):
    file = noise(900)
    response = get(address(api, *[uploaded(api, file)] * 3, spec=ExportSpec(format="png")))
    assert len(response.content) > 6 * 2**20
    assert response.request.headers["Authorization"] == "Bearer key"
    assert response.headers["Content-Type"] == "application/json"
    pixels = Image.open(io.BytesIO(file)).tobytes()
    assert [opened(item).tobytes() == pixels for item in response.json()["data"]] == [True] * 3


def test_openais_client_sends_4_mb_of_bytes_and_gets_over_6_mb(api):
    http = httpx2.Client(follow_redirects=True, trust_env=False)
    with OpenAI(base_url=f"{api.stack.api_url}/v1", api_key=api.key, http_client=http) as client:
        image = ("noise.png", noise(1150))
        made = client.images.edit(image=image, prompt="warmer", model="local/draft", n=2)
    assert sum(len(item.b64_json) for item in made.data) > 6 * 2**20
    for item in made.data:
        opened(item.model_dump()).load()


@pytest.mark.parametrize("kind", ["jpg", "webp"])
def test_a_lower_quality_gives_a_smaller_file(api, kind):
    media = uploaded(api, noise(128))
    urls = [answers.file_url(media, ExportSpec(format=kind, quality=q)) for q in (0, 50, 100)]
    low, middle, high = (len(api.download(url)) for url in urls)
    assert low < middle < high


def test_slow_work_goes_on_after_a_redirect_and_not_for_ever(api, monkeypatch):
    monkeypatch.setattr(origin, "WORK_SECONDS", -1)
    media = uploaded(api)

    def of_widths(*widths):
        pictures = [(media, ExportSpec(width), {}) for width in widths]
        return get(answers.address(api.owner, {}, pictures))

    response = of_widths(10, 11)
    assert [opened(item).width for item in response.json()["data"]] == [10, 11]
    assert len(response.history) == 2
    response = of_widths(*range(20, 30))
    assert len(response.history) == origin.MOST_HOPS
    assert media.id in refusal(response)["message"]


@pytest.mark.parametrize("failures", [2, 3])
def test_a_failure_is_tried_again_and_is_never_a_5xx(api, monkeypatch, errors, failures):
    errors.expected = True
    media, export, left = uploaded(api), making.export, [OSError()] * failures

    def failing(*arguments):
        if left:
            raise left.pop()
        return export(*arguments)

    monkeypatch.setattr(making, "export", failing)
    response = get(address(api, media))
    if failures == 2:
        assert opened(response.json()["data"][0]).size == (40, 30)
    else:
        assert refusal(response)["code"] == "answer_failed"
        assert media.id in refusal(response)["message"]


@pytest.mark.parametrize("what", ["first", "last", "user"])
def test_it_goes_with_any_of_its_pictures_or_its_user(api, monkeypatch, what):
    monkeypatch.setattr(origin, "INLINE_BYTES", 0)
    ann = api.user("ann")
    first, last = uploaded(ann), uploaded(ann, noise(16))
    url = address(ann, first, last)
    assert get(url).status_code == 200
    folder = bucket.answer_folder(url.split("/")[-2])
    assert len(stored_keys(folder)) == 2
    path = {"first": f"media/{first.id}", "last": f"media/{last.id}", "user": "users/ann"}[what]
    assert api.http.delete(f"/api/v1/{path}").is_success
    api.stack.wait_until_idle()
    assert not stored_keys(folder)
    assert refusal(get(url))["code"] == "not_found"


def test_an_altered_or_expired_address_is_refused(api, skip_time):
    url = address(api, uploaded(api))
    assert refusal(get(url.replace("/answers/", "/answers/x")))["code"] == "not_found"
    skip_time(3601)
    assert refusal(get(url))["code"] == "answer_expired"
