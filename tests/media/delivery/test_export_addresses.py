"""What an export's address serves, and for how long."""

from email.message import EmailMessage
from urllib.parse import unquote

import pytest

from chalicelib.media.delivery import exports, filenames, origin
from chalicelib.media.records import Media
from tests.harness import pictures
from tests.harness.api import problem, stored_keys


def export(api, media, **body):
    stored = Media.read(Media.key_of(media["id"]))
    return exports.begin(api.owner, stored, exports.ExportSpec(**body))[0]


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
