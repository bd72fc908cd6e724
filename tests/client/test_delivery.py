"""Renditions, exports and originals, through the Python client and the routes behind it."""

import json
from datetime import timedelta
from pathlib import Path

import pytest

from multitake import ClientError, Media, Prediction, ProblemError, ShotImage, rendition_url, srcset
from tests.harness import pictures

# The JavaScript client's tests read the same cases.
CASES = json.loads((Path(__file__).parents[1] / "js/renditions.json").read_text())
FOLDER = "https://cdn.example/media/abc"


def shapes(file, **fields):
    url = file and f"{FOLDER}/{file}"
    return [
        Media.model_construct(url=url, **fields),
        Prediction.model_construct(result_image_url=url, **fields),
        *(
            []
            if "is_clip" in fields
            else [ShotImage.model_construct(image_url=url or "", **fields)]
        ),
        *([url] if url and not fields else []),
    ]


def test_addresses_are_built_from_every_shape():
    for case in CASES:
        format = case.get("format", "webp")
        for picture in shapes(**case["picture"]):
            built = rendition_url(picture, case.get("width"), format), srcset(picture, format)
            names = [(each or "").replace(f"{FOLDER}/", "") for each in built]
            assert names == [case["url"], case["srcset"]], case


def test_what_has_no_rendition_is_refused():
    with pytest.raises(ClientError, match="no jpg rendition"):
        rendition_url(f"{FOLDER}/file.mp4", format="jpg")
    with pytest.raises(ClientError, match="not the address of a media file"):
        srcset("abc")
    with pytest.raises(ValueError, match="above 0"):
        rendition_url(f"{FOLDER}/file.webp", 0)


def test_each_width_in_a_srcset_is_its_files_own(client):
    media = client.media.upload(pictures.flat(size=(300, 700)))

    candidates = [each.split() for each in srcset(media).split(", ")]

    widths = [pictures.opened(client.media.download(url)).width for url, _ in candidates]
    assert [said for _, said in candidates] == [f"{width}w" for width in widths]
    assert widths == [128, 256, 300]


def test_an_export_is_saved_in_its_extensions_format_on_a_css_colour(client, tmp_path):
    media = client.media.upload(pictures.flat())

    path = client.media.save_export(
        media.id, tmp_path / "a.PNG", width=60, height=60, background="hsl(240 100% 50%)"
    )

    saved = pictures.opened(path.read_bytes())
    assert (saved.format, saved.size) == ("PNG", (60, 60))
    assert saved.convert("RGB").getpixel((0, 0)) == (0, 0, 255)
    default = pictures.opened(client.media.download(client.media.export(media.id).url))
    assert (default.format, default.size) == ("JPEG", (48, 32))


def test_a_bad_export_names_its_field_and_writes_nothing(client, tmp_path):
    media = client.media.upload(pictures.flat())
    for field, fields in [
        ("background", {"background": "whitish"}),
        ("background", {"background": "transparent"}),
        ("width", {"width": 6000, "height": 6000}),
        ("height", {"height": 0}),
    ]:
        with pytest.raises(ProblemError) as refusal:
            client.media.save_export(media.id, tmp_path / "a.jpg", **fields)
        assert (refusal.value.status, refusal.value.errors[0].field) == (400, field)
    assert not (tmp_path / "a.jpg").exists()


def test_the_original_is_the_upload_as_it_came_once_there_is_one(client):
    file = pictures.flat()
    pending = client.media.create_upload("later.png").media_id

    original = client.media.original(client.media.upload(file).id)

    assert (original.content_type, original.bytes) == ("image/png", len(file))
    assert client.media.download(original.url) == file
    with pytest.raises(ProblemError, match="PENDING") as refusal:
        client.media.original(pending)
    assert (refusal.value.status, refusal.value.code) == (404, "no_original")
    with pytest.raises(ProblemError, match="PENDING"):
        client.media.export(pending)


def test_a_time_to_live_is_sent_and_a_refusal_names_the_referrer(client):
    media = client.media.upload(pictures.flat(), expires_in_days=2)
    started = client.generations.adjust(media.id, exposure=1, expires_in_days=3)

    assert media.expires_at - media.created_at == timedelta(days=2)
    assert started.expires_at - started.created_at == timedelta(days=3)
    with pytest.raises(ProblemError) as refusal:
        client.media.delete(media.id)
    assert refusal.value.referenced_by == [("generation", started.id)]
