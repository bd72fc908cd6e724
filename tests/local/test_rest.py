import base64
import socket

import pytest

from chalicelib.core.errors import MultitakeError
from chalicelib.local.gateway.rest import PAYLOAD_BYTES, match_route
from chalicelib.local.gateway.server import listen


def problem(response):
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json().keys() == {"type", "title", "status", "detail", "code"}
    return response.status_code, response.json()["code"]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("/", ("/", {})),
        ("/a/new", ("/a/new", {})),
        ("/a/new/", ("/a/new", {})),
        ("/a/x%2Fy", ("/a/{id}", {"id": "x%2Fy"})),
        ("/a/new/b", ("/a/{id}/b", {"id": "new"})),
        ("/a/x/y/z", ("/a/{rest+}", {"rest": "x/y/z"})),
        ("/a", None),
        ("/b/new", None),
    ],
)
def test_static_segments_come_before_parameters(path, expected):
    assert match_route(["/a/{rest+}", "/a/{id}", "/a/{id}/b", "/a/new", "/"], path) == expected


def test_a_request_becomes_a_proxy_event(http):
    response = http.post("/things/a%20b%2Fc?x=1&x=2&y=%C3%A9", content="é", headers={"X-Y": "z"})
    event = response.json()
    assert event["requestContext"]["resourcePath"] == "/things/{name}"
    assert event["pathParameters"] == {"name": "a%20b%2Fc"}
    assert event["multiValueQueryStringParameters"] == {"x": ["1", "2"], "y": ["é"]}
    assert (event["body"], event["isBase64Encoded"], event["headers"]["X-Y"]) == ("é", False, "z")
    assert response.headers.get_list("set-cookie") == ["a=1", "b=2"]

    bare = http.get("/").json()
    assert bare["body"] is bare["pathParameters"] is bare["multiValueQueryStringParameters"] is None


@pytest.mark.parametrize(
    ("content_type", "sent", "body", "encoded"),
    [
        ("image/png", b"\xff", "/w==", True),
        ("Image/PNG; a=b", b"a", "YQ==", True),
        ("application/json", b"a", "a", False),
        ("application/json", b"\xff", "/w==", True),
        # This app does not declare it.
        ("multipart/form-data; boundary=b", b"a\xff", "a\ufffd", False),
    ],
)
def test_only_a_form_of_an_undeclared_type_loses_bytes(http, content_type, sent, body, encoded):
    event = http.post("/things/x", content=sent, headers={"Content-Type": content_type}).json()
    assert (event["body"], event["isBase64Encoded"]) == (body, encoded)


def test_an_answer_is_binary_only_if_the_first_accepted_type_is(http):
    picture = b"\x89PNG\xff"
    assert http.get("/picture", headers={"Accept": "image/png, */*"}).content == picture
    for accept in ("*/*", "text/html, image/png"):
        assert http.get("/picture", headers={"Accept": accept}).content == base64.b64encode(picture)


def test_the_size_limit_counts_base64_and_escapes(http):
    def post(size):
        return http.post("/things/x", content=b"x" * size, headers={"Content-Type": "image/png"})

    assert post(4_700_000).status_code == 200
    assert problem(post(PAYLOAD_BYTES * 3 // 4)) == (413, "body_too_large")
    assert problem(http.get("/quotes")) == (502, "internal_error")


def test_the_gateways_own_refusals_are_problems(http, gateway):
    big = b"x" * (PAYLOAD_BYTES + 1)
    assert problem(http.get("/nowhere")) == (404, "not_found")
    assert problem(http.post("/things/x", content=big)) == (413, "body_too_large")
    assert problem(http.post("/things/x", content=iter([big]))) == (413, "body_too_large")
    assert problem(http.get("/crash")) == (502, "internal_error")
    assert problem(http.get("/socket")) == (426, "upgrade_required")
    gateway.rest.timeout = 0.01
    assert problem(http.get("/slow")) == (504, "timeout")


def test_only_loopback_names_are_answered(http):
    for host in ("localhost", "127.0.0.1:80", "[::1]:8000"):
        assert http.get("/", headers={"Host": host}).status_code == 200
    for host in ("example.test", "localhost.example.test", "127.0.0.1@example.test"):
        for path in ("/", "/media/a", "/socket", "/multitake-bucket/a"):
            assert problem(http.get(path, headers={"Host": host})) == (403, "foreign_host")


def test_a_client_that_asks_first_is_told_to_send_its_body(gateway, listener):
    head = b"POST /things/x HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n"
    with socket.create_connection(listener.getsockname(), 30) as peer, peer.makefile("rb") as reply:
        peer.sendall(head + b"Expect: 100-continue\r\n\r\n")
        assert reply.readline() + reply.readline() == b"HTTP/1.1 100 Continue\r\n\r\n"
        peer.sendall(b"{}")
        assert reply.readline() == b"HTTP/1.1 200 OK\r\n"


def test_a_taken_port_is_an_error_only_when_it_was_asked_for(listener):
    host, taken = listener.getsockname()
    assert host == "127.0.0.1"
    with pytest.raises(MultitakeError, match=f"Port {taken} is in use"):
        listen(taken)
    with pytest.raises(MultitakeError, match="Port 70000 is not between"):
        listen(70_000)
    with listen(None, last_port=taken) as other:
        assert other.getsockname()[1] != taken
