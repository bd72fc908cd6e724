"""What an export's address serves, and for how long."""

from email.message import EmailMessage
from urllib.parse import unquote

import pytest

from chalicelib.media.delivery import filenames, origin
from chalicelib.media.records import Media
from tests.harness import clips, pictures
from tests.harness.api import EXTERNAL, problem, stored_keys


def export(api, media, **body):
    answer = api.http.post(f"/api/v1/media/{media['id']}/exports", json=body)
    assert answer.is_success, answer.text
    return answer.json()["url"]


def name_in(header):
    """As a client reads it that follows RFC 6266."""
    if "filename*=UTF-8''" in header:
        return unquote(header.rpartition("UTF-8''")[2])
    message = EmailMessage()
    message["Content-Disposition"] = header
    return message.get_filename()


@pytest.mark.parametrize("inline_bytes", [origin.INLINE_BYTES, 0], ids=["small", "large"])
def test_it_is_an_attachment_of_that_size_for_any_origin(api, monkeypatch, inline_bytes):
    monkeypatch.setattr(origin, "INLINE_BYTES", inline_bytes)
    url = export(api, api.upload(), width=90, height=200, format="png", filename="外套 1")
    for method in ("HEAD", "GET", "GET"):
        answer = api.anonymous.request(
            method, url, headers={"Origin": "https://shop.example"}, follow_redirects=True
        )
        assert (answer.status_code, answer.headers["content-type"]) == (200, "image/png")
        assert len(answer.history) == (not inline_bytes)
        assert answer.headers["content-disposition"].startswith("attachment;")
        assert name_in(answer.headers["content-disposition"]) == "外套 1.png"
        assert answer.headers["access-control-expose-headers"] == "Content-Disposition"
        for hop in (*answer.history, answer):
            assert hop.headers["access-control-allow-origin"] == "*"
            assert "no-store" in hop.headers["cache-control"]
    image = pictures.opened(answer.content).convert("RGB")
    assert (image.size, image.getpixel((0, 0))) == ((90, 200), (255, 255, 255))


@pytest.mark.parametrize(
    ("wanted", "given"),
    [
        (None, "default.jpg"),
        (" .. ", "default.jpg"),
        ("coat.JPEG", "coat.JPEG"),
        ("coat.png", "coat.jpg"),
        ("v1.2", "v1.2.jpg"),
        ("run.exe", "run.exe.jpg"),
        ('a"; filename="b', 'a"; filename="b.jpg'),
        ("a\r\nSet-Cookie: b", "a__Set-Cookie: b.jpg"),
        ("../a/b\\c", "_a_b_c.jpg"),
        ("100%41 café", "100%41 café.jpg"),
        ("a\u202egpj.exe", "a_gpj.exe.jpg"),
        ("語" * 200, "語" * 80 + ".jpg"),
    ],
)
def test_a_file_name_stays_text(wanted, given):
    header = filenames.attachment(filenames.clean(wanted, "jpg", "default"))
    assert header.isascii()
    assert header.isprintable()
    assert header.count('"') == 2
    assert name_in(header) == given


def test_names_share_a_file_and_none_is_stored(api, faults):
    media = api.upload()
    for name in ("private-1", "private-2"):
        answer = api.anonymous.get(export(api, media, width=20, format="jpg", filename=name))
        assert name_in(answer.headers["content-disposition"]) == f"{name}.jpg"
    assert (
        len([c for c in faults.calls if (c.function, c.operation) == ("renditions", "PutObject")])
        == 1
    )
    assert not any(call.mentions("private-") for call in faults.calls)


def test_the_record_does_not_grow_with_its_exports(api):
    media = api.upload()
    for width in range(1, 6):
        api.download(export(api, media, width=width))
    assert len(stored_keys(f"exports/{media['id']}/")) == 5
    assert len(Media.read(Media.key_of(media["id"])).derived) == 1


def test_an_address_expires_although_its_file_is_there(api, skip_time):
    url = export(api, api.upload())
    skip_time(3590)
    assert api.download(url)
    skip_time(11)
    problem(api.anonymous.get(url), 403, "export_expired")


def test_an_altered_address_is_refused(api):
    media, other, never_exported = api.upload(), api.upload(), api.upload()
    url, larger = export(api, media, width=10), export(api, media, width=20)
    export(api, other)
    for altered in (
        url[:-1],
        url.rpartition(".")[0],
        url + "é",
        f"{larger.rpartition('.')[0]}.{url.rpartition('.')[2]}",
        url.replace(media["id"], other["id"], 1),
        url.replace(media["id"], never_exported["id"], 1),
    ):
        problem(api.anonymous.get(altered), 403, "invalid_signature")
    assert not stored_keys(f"exports/{media['id']}/")


def test_a_side_that_is_left_out_follows_the_picture_and_counts_against_the_limit(api):
    media = api.upload(pictures.flat(size=(300, 100)))
    image = pictures.opened(api.download(export(api, media, width=50, format="png")))
    assert (image.size, image.convert("RGB").getcolors()) == ((50, 17), [(850, pictures.RED)])
    path = f"/api/v1/media/{media['id']}/exports"
    for height, limit in ((3000, "25 megapixels"), (6000, "16,383")):
        refusal = problem(api.http.post(path, json={"height": height}), 400, field="height")
        assert limit in refusal["detail"]


def test_a_users_exports_are_counted_and_an_admins_are_not(api, configure):
    configure(user_daily_exports=1)
    ann = api.user("ann")
    media = ann.upload()
    export(ann, media)
    refused = ann.http.post(f"/api/v1/media/{media['id']}/exports", json={})
    problem(refused, 429, "daily_quota_reached")
    assert all(export(api, media) for _ in range(2))


def test_a_video_has_no_export_and_no_rendition(api):
    body = {"source_media_id": api.upload()["id"], "model": EXTERNAL}
    generation = api.post("/api/v1/generations/video", 202, **body)["id"]
    api.stack.wait_until_idle()
    api.land(*api.claim(), clips.mp4())
    video = api.generation(generation)["predictions"][0]["media_id"]
    refusal = problem(api.http.post(f"/api/v1/media/{video}/exports", json={}), 400)
    assert "video" in refusal["detail"]
    assert "video" in problem(api.anonymous.get(f"/media/{video}/w128.jpg"), 404)["detail"]
