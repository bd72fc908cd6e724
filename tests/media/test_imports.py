"""Media from a URL. Every host here is a server of the test's own, on loopback."""

import base64
import gzip
import hashlib
import logging
import socket
import threading
from contextlib import suppress
from urllib.parse import quote, unquote

import pytest

from chalicelib.core import addresses, downloads
from chalicelib.core.sweeper import sweep
from chalicelib.media import fetching, uploads
from chalicelib.media.imaging import limits
from chalicelib.media.records import Media
from tests.harness import pictures
from tests.harness.api import problem, stored_keys
from tests.harness.servers import Server

PICTURE = pictures.flat()
OTHER = pictures.flat(size=(20, 20))
ENCODED = base64.b64encode(PICTURE).decode()
DATA_URL = f"data:image/png;base64,{ENCODED}"
GZIP = {"Content-Encoding": "gzip"}


class Host(Server):
    """Gives its `answers` in turn, and the last one from then on."""

    answers = ((200, PICTURE),)

    def answer(self, request):
        return self.answers[min(len(self.requests), len(self.answers)) - 1]


@pytest.fixture
def host(configure, api):
    configure(allow_private_imports=True)
    with Host() as server:
        yield server
        api.stack.wait_until_idle()


def send(api, url, headers=None, **more):
    return api.http.post("/api/v1/media", json={"url": url, **more}, headers=headers)


def imported(api, url, **more):
    accepted = api.post("/api/v1/media", 202, url=url, **more)
    assert accepted["status"] == "PENDING"
    api.stack.wait_until_idle()
    return api.media(accepted["id"])


def original(api, media):
    return api.download(api.get(f"/api/v1/media/{media['id']}/original")["url"])


def test_a_file_is_found_behind_a_redirect_gzip_a_wrong_type_and_odd_paths(api, host):
    raw_location = "/größe/写真 2.png".encode().decode("latin-1")
    host.answers = [
        (302, b"", {"Location": raw_location}),
        (200, gzip.compress(PICTURE), {"Content-Type": "text/html", **GZIP}),
    ]

    media = imported(api, f" {host.url}/new in/платье 1.JPG?v=1#top\n", expires_in_days=2)

    assert (media["status"], media["filename"]) == ("READY", "платье 1.JPG")
    assert media["expires_at"]
    assert [unquote(r.path) for r in host.requests] == ["/new in/платье 1.JPG", "/größe/写真 2.png"]
    assert original(api, media) == PICTURE
    assert pictures.is_colour(api.download(media["url"]), pictures.RED)


@pytest.mark.parametrize("answer", [(200, PICTURE), (403, b"")])
def test_the_url_is_never_shown_or_logged_and_is_dropped(api, host, caplog, answer):
    # urllib3 warns of a malformed header, and quotes the address.
    host.answers = [(*answer, {"No Name": "x"})]
    caplog.set_level(logging.DEBUG, "urllib3")
    caplog.set_level(logging.DEBUG, "chalicelib")

    media = imported(api, f"{host.url}/hush?token=hush")

    assert host.requests[0].query == {"token": "hush"}
    assert media["filename"] == "image"
    stored = Media.read(Media.key_of(media["id"]))
    assert "hush" not in f"{media} {stored.attribute_values} {caplog.text}"
    assert stored.due_at is None


@pytest.mark.parametrize(
    ("answer", "code", "words", "requests"),
    [
        ((404, b"gone"), "download_failed", "127.0.0.1 answered the download with 404", 1),
        ((200, b"\n<!DOCTYPE html><html>Sign in"), "not_an_image", "a web page", 1),
        ((200, b""), "empty_file", "empty", 1),
        ((200, b"x" * 5_001), "file_too_large", "5,000 bytes", 1),
        ((200, gzip.compress(bytes(1_000_000)), GZIP), "file_too_large", "5,000 bytes", 1),
        ((302, b"", {"Location": "/again"}), "download_failed", "more than 5 times", 6),
        ((302, b"", {"Location": "file:///a.png"}), "url_not_allowed", "redirects", 1),
        ((302, b"", {"Location": "http://[broken"}), "url_not_allowed", "redirects", 1),
    ],
)
def test_a_lasting_fault_is_named(api, host, monkeypatch, answer, code, words, requests):
    monkeypatch.setattr(limits, "MAX_BYTES", 5_000)
    host.answers = [answer]

    media = imported(api, f"{host.url}/a.png")

    assert (media["status"], media["error"]["code"]) == ("REJECTED", code)
    assert words in media["error"]["message"]
    assert len(host.requests) == requests
    assert not [key for key in stored_keys() if media["id"] in key]


def test_a_private_host_is_not_asked(api, host, configure):
    configure(allow_private_imports=False)

    problem(send(api, host.url), 400, field="url")
    error = imported(api, host.url.replace("http", "https"))["error"]

    assert error["code"] == "url_not_allowed"
    assert "127.0.0.1 is not a public address" in error["message"]
    assert host.requests == []


def test_a_redirect_may_not_leave_https_or_bring_a_password(host):
    secure, plain = map(downloads.parse, ["https://shop.example", "http://shop.example"])
    fetching.check(secure, plain)
    with pytest.raises(downloads.BadAddress, match="https"):
        fetching.check(plain, secure)

    host.answers = [(302, b"", {"Location": host.url.replace("//", "//ann:hush@")})]
    with pytest.raises(fetching.NotFetched, match="password"):
        fetching.fetch(host.url, 5_000)
    assert len(host.requests) == 1


def test_a_name_that_does_not_exist_is_not_tried_again(api, host, monkeypatch):
    def resolve(host, port):
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    monkeypatch.setattr(addresses, "resolve", resolve)

    assert "no host with the name" in imported(api, host.url)["error"]["message"]


def test_a_host_that_trickles_its_headers_is_cut_off(host, monkeypatch):
    monkeypatch.setattr(fetching, "MAX_SECONDS", 0.2)
    ended, outlasted = threading.Event(), threading.Event()

    def trickle():
        with listener.accept()[0] as connection, suppress(ConnectionError):
            connection.sendall(b"HTTP/1.1 200 OK\r\nSlow: ")
            for _ in range(1_000):
                if ended.wait(0.02):
                    return
                connection.sendall(b"x")
            outlasted.set()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=trickle, daemon=True).start()
        with pytest.raises(fetching.NotYet):
            fetching.fetch(f"http://127.0.0.1:{listener.getsockname()[1]}", 5_000)
    ended.set()

    assert not outlasted.is_set()


def test_a_passing_fault_is_tried_again_at_once(api, host):
    host.answers = [(503, b""), (200, PICTURE[:9], {"Content-Length": 99}), (200, PICTURE)]

    assert original(api, imported(api, host.url)) == PICTURE


def test_a_host_that_stays_down_gets_three_rounds_and_its_pause(api, host, skip_time):
    host.answers = [(429, b"", {"Retry-After": 100}), (503, b"")]
    media = imported(api, host.url)

    seen = []
    for seconds in (40, 70, 40):
        skip_time(seconds)
        sweep()
        api.stack.wait_until_idle()
        seen.append((len(host.requests), api.media(media["id"])["status"]))

    assert seen == [(1, "PENDING"), (4, "PENDING"), (7, "REJECTED")]
    assert "503" in api.media(media["id"])["error"]["message"]


def test_the_first_file_stands_after_a_crash(api, host, faults):
    host.answers = [(200, PICTURE), (200, OTHER)]
    crash = faults.breaks("PutObject", when=lambda call: call.mentions("thumbnail"))

    media = imported(api, host.url)

    assert (len(crash.hits), len(host.requests), media["width"]) == (1, 1, 48)


@pytest.mark.parametrize("inline", [True, False])
def test_a_lost_message_is_made_up_for(api, host, queues, skip_time, inline):
    media = api.post("/api/v1/media", 202, url=DATA_URL if inline else host.url)
    assert queues.take()

    skip_time(61)
    sweep()
    queues.run()

    assert api.media(media["id"])["status"] == "READY"


def test_a_file_whose_record_was_never_written_is_removed(api, monkeypatch, errors, skip_time):
    def crash(*_):
        raise RuntimeError("The function died.")

    errors.expected = True
    monkeypatch.setattr(uploads, "accept", crash)
    before = stored_keys("uploads/")
    assert send(api.user("ann"), DATA_URL).status_code == 500
    api.stack.wait_until_idle()
    [left] = set(stored_keys("uploads/")) - set(before)

    skip_time(600)
    sweep()
    api.stack.wait_until_idle()

    assert not stored_keys(left)


def test_a_file_that_s3_announces_before_its_record_is_kept(api, queues, faults):
    def announce(call):
        [(queue, event)] = queues.take()
        assert queue.deliver(event)

    early = faults.on("*", announce, when=lambda call: call.mentions("media-list"))
    media = api.post("/api/v1/media", 202, url=DATA_URL)
    queues.run()

    assert early.hits
    assert original(api, media) == PICTURE
    assert not stored_keys(f"uploads/{media['id']}")


@pytest.mark.parametrize(
    "url",
    [
        f"DATA:;BASE64,{base64.encodebytes(PICTURE).decode()}",
        f"data:text/plain;base64,{base64.urlsafe_b64encode(PICTURE).decode().rstrip('=')}",
        f"data:image/png,{quote(PICTURE)}",
    ],
    ids=["lines", "url-safe", "percent"],
)
def test_a_data_url_is_read_as_encoders_write_it(api, url):
    assert original(api, imported(api, url)) == PICTURE


def test_a_data_url_may_be_larger_than_other_bodies(api):
    large = PICTURE + bytes(4_400_000)
    url = f"data:;base64,{base64.b64encode(large).decode()}"

    assert imported(api, url, sha256=hashlib.sha256(large).hexdigest())["status"] == "READY"
    problem(send(api, url + "A" * 200_000), 413)


def test_a_declared_digest_is_checked(api, host):
    assert imported(api, host.url, sha256="0" * 64)["error"]["code"] == "digest_mismatch"


def test_a_bad_url_is_refused_without_being_quoted(api, queues):
    for url in [
        *("", "hush.png", "ftp://hush.example/a", "https://", "https://a..example/hush"),
        *("https://ann:hush@shop.example/", "https://bücher.example/hush", "data:hush"),
        *("data:;base64,hush!", "https://shop.example/" + "hush" * 2_048),
    ]:
        assert "hush" not in str(problem(send(api, url), 400, field="url"))
    assert api.get("/api/v1/media")["items"] == []


def test_a_repeat_is_the_same_media_and_each_import_counts_as_an_upload(api, configure):
    configure(user_daily_uploads=1)
    ann, key = api.user("ann"), {"Idempotency-Key": "one"}

    first, again = (send(ann, DATA_URL, key).json() for _ in range(2))
    api.stack.wait_until_idle()
    before = stored_keys("uploads/")

    assert (again["id"], again["user_id"]) == (first["id"], "ann")
    problem(send(ann, "data:,other", key), 422)
    problem(send(ann, DATA_URL), 429, "daily_quota_reached")
    assert stored_keys("uploads/") == before
