import contextlib
import re

import pytest

from chalicelib.local.gateway import bucket
from chalicelib.local.session import IsolatedSession

BUCKET = {"Bucket": "multitake-bucket"}


@pytest.fixture
def signer(gateway, relay, origin):
    return relay.new_client("s3", origin)


def presign(signer, operation, key, seconds=60):
    return signer.generate_presigned_url(operation, {**BUCKET, "Key": key}, seconds)


def form(signer, seconds=60):
    sizes = [["content-length-range", 1, 10]]
    return signer.generate_presigned_post(*BUCKET.values(), "uploads/a", None, sizes, seconds)


def post(http, signed, content=b"picture", **changes):
    return http.post(signed["url"], data=signed["fields"] | changes, files={"file": content})


def error(response):
    return response.status_code, re.search("<Code>(.*)</Code>", response.text)[1]


@pytest.mark.parametrize(
    "content_type", [None, "application/x-www-form-urlencoded", "multipart/form-data; boundary=x"]
)
def test_a_presigned_put_stores_the_body_whatever_its_type(http, signer, content_type):
    headers = {"Content-Type": content_type} if content_type else {}
    key, body = "compute/é +%.webp", b"key=a&file=\xff" * 200_000
    put = http.put(presign(signer, "put_object", key), content=body, headers=headers)
    got = http.get(presign(signer, "get_object", key))
    assert (put.status_code, got.content) == (200, body)
    assert got.headers["etag"] == put.headers["etag"]
    assert got.headers["content-type"] == (content_type or "binary/octet-stream")


def test_a_presigned_url_allows_what_was_signed_and_no_more(http, signer, s3, monkeypatch):
    s3.put_object(**BUCKET, Key="originals/a", Body=b"private")
    url = presign(signer, "put_object", "compute/a")
    mismatch, denied = (403, "SignatureDoesNotMatch"), (403, "AccessDenied")
    assert error(http.put(url.replace("compute/a", "media/a"))) == mismatch
    assert error(http.put(url.replace("Expires=60", "Expires=600"))) == mismatch
    assert error(http.put(url + "&acl")) == mismatch
    assert error(http.get(url)) == mismatch
    assert error(http.put(url.replace("LOCAL", "OTHER"))) == (403, "InvalidAccessKeyId")
    assert error(http.put(presign(signer, "put_object", "compute/a", seconds=0))) == denied
    twice = {"Authorization": "AWS4-HMAC-SHA256 Credential=a"}
    assert error(http.put(url, headers=twice)) == (400, "InvalidArgument")
    copy = {"x-amz-copy-source": "multitake-bucket/originals/a"}
    assert error(http.put(url, headers=copy)) == denied
    assert error(http.put(url, content=iter([b"chunked"]))) == (501, "NotImplemented")
    monkeypatch.setattr(bucket, "OBJECT_BYTES", 3)
    assert error(http.put(url, content=b"four")) == (400, "EntityTooLarge")
    assert s3.list_objects_v2(**BUCKET)["KeyCount"] == 1


def test_nothing_is_open_without_a_signature(http, s3):
    s3.put_object(**BUCKET, Key="originals/a", Body=b"private")
    for method in ("GET", "PUT", "DELETE"):
        for path in ("/multitake-bucket", "/multitake-bucket/originals/a?Signature=x"):
            assert error(http.request(method, path)) == (403, "AccessDenied")
    unsigned = {"url": "/multitake-bucket", "fields": {"key": "media/a"}}
    assert error(post(http, unsigned)) == (403, "AccessDenied")
    scan = http.post("/", json={}, headers={"X-Amz-Target": "DynamoDB_20120810.ListTables"})
    assert scan.status_code == 403
    for path in ("/originals/a", "/media/%2E%2E/originals/a", "/media/..%2Foriginals/a", "/media/"):
        assert http.get(path).status_code == 404


def test_a_form_upload_is_stored_and_announced(http, signer, s3, sqs):
    assert post(http, form(signer), b"\r\n--ten\xff\r\n").status_code == 204
    assert s3.get_object(**BUCKET, Key="uploads/a")["Body"].read() == b"\r\n--ten\xff\r\n"
    (message,) = sqs.receive_message(QueueUrl="IngestQueue")["Messages"]
    assert "ObjectCreated:Post" in message["Body"]


def test_a_form_is_held_to_its_policy(http, signer, s3):
    signed, denied = form(signer), (403, "AccessDenied")
    assert error(post(http, signed, b"x" * 11)) == (400, "EntityTooLarge")
    assert error(post(http, signed, b"")) == (400, "EntityTooSmall")
    assert error(post(http, signed, key="media/a")) == denied
    assert error(post(http, signed, acl="public-read")) == denied
    assert error(post(http, form(signer, seconds=-1))) == denied
    assert error(post(http, signed, policy="e30=")) == (403, "SignatureDoesNotMatch")
    assert error(post(http, signed, more="x" * 30_000)) == (400, "MaxPostPreDataLengthExceeded")

    url = signed["url"]
    no_file = http.post(url, data=signed["fields"], files={"image": b"x"})
    assert error(no_file) == (400, "InvalidArgument")
    assert error(http.post(url, data=signed["fields"])) == (412, "PreconditionFailed")
    whole = http.build_request("POST", url, data=signed["fields"], files={"file": b"picture"})
    headers = {"Content-Type": whole.headers["Content-Type"]}
    for broken in (b"junk", whole.read().partition(b"picture")[0] + b"pic"):
        response = http.post(url, content=broken, headers=headers)
        assert error(response) == (400, "MalformedPOSTRequest")
    assert s3.list_objects_v2(**BUCKET)["KeyCount"] == 0


def test_cors_follows_the_template(http):
    def preflight(method):
        headers = {
            "Origin": "https://app.test",
            "Access-Control-Request-Method": method,
            "Access-Control-Request-Headers": "content-type",
        }
        return http.options("/multitake-bucket/compute/a", headers=headers)

    allowed = preflight("PUT").headers
    assert allowed["access-control-allow-origin"] == "*"
    assert allowed["access-control-allow-headers"] == "content-type"
    assert allowed["access-control-max-age"] == "3600"
    assert error(preflight("DELETE")) == (403, "AccessForbidden")
    refused = http.put("/multitake-bucket/a", headers={"Origin": "https://app.test"})
    assert refused.headers["access-control-allow-origin"] == "*"


def test_an_ordinary_client_works_over_loopback(gateway, relay, origin):
    client = IsolatedSession(relay.credentials).create_client("s3", endpoint_url=origin)
    with contextlib.closing(client):
        client.put_object(**BUCKET, Key="a b", Body=b"bytes")
        assert client.head_object(**BUCKET, Key="a b")["ContentLength"] == 5
        assert client.list_objects_v2(**BUCKET, Prefix="a ")["Contents"][0]["Key"] == "a b"


def test_the_cdn_serves_media(http, s3):
    stored = {"ContentType": "image/webp", "CacheControl": "immutable", "Metadata": {"a": "b"}}
    s3.put_object(**BUCKET, Key="media/a/file.webp", Body=b"0123456789", **stored)
    url = "/media/a/file.webp"
    whole = http.get(url + "?acl")
    expected = {
        "content-type": "image/webp",
        "content-length": "10",
        "cache-control": "immutable",
        "access-control-allow-origin": "*",
        "x-content-type-options": "nosniff",
    }
    assert whole.content == b"0123456789"
    for response in (whole, http.head(url)):
        assert {name: response.headers[name] for name in expected} == expected
    assert "x-amz-meta-a" not in whole.headers

    part = http.get(url, headers={"Range": "bytes=2-4"})
    assert (part.status_code, part.content) == (206, b"234")
    assert part.headers["content-range"] == "bytes 2-4/10"
    assert http.get(url, headers={"Range": "bytes=10-"}).status_code == 416
    assert http.get(url, headers={"Range": "nonsense"}).status_code == 200
    assert http.get(url, headers={"If-None-Match": whole.headers["etag"]}).status_code == 304
    assert http.put(url).status_code == 405
    assert http.get("/media/b/file.webp").status_code == 404
