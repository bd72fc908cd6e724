import base64
import json
import secrets
import time

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from chalicelib.accounts import tokens, users
from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Grant, Owner
from chalicelib.core.routing import Caller
from chalicelib.events import connections
from chalicelib.providers import table
from tests.harness.api import EXTERNAL, problem

ODD_CLAIMS = ("", "#" * 2500, "\ud800", "\x00", None, 7)


def test_a_token_sees_only_what_its_user_made(api):
    ann, bob = api.user("ann"), api.user("bob")
    made = ann.ended(ann.generate()["id"])
    media_id = made["predictions"][0]["media_id"]

    assert ann.media(media_id)["status"] == "READY"
    assert api.generation(made["id"])["status"] == "COMPLETED"
    problem(bob.http.get(f"/api/v1/generations/{made['id']}"), 404)
    problem(bob.http.get(f"/api/v1/media/{media_id}"), 404)
    problem(ann.http.get("/api/v1/webhook-secret"), 403, "forbidden")


def ask(api, credential):
    headers = {"Authorization": b"Bearer " + credential.encode()}
    return api.anonymous.get("/api/v1/generations", headers=headers)


def with_claims(token, **changes):
    body, signature = token.removeprefix("mtu_").split(".")
    claims = json.dumps(json.loads(base64.urlsafe_b64decode(body + "==")) | changes)
    return f"mtu_{base64.urlsafe_b64encode(claims.encode()).decode().rstrip('=')}.{signature}"


def refuses_ticket(api, url):
    with pytest.raises(InvalidStatus, match="401"):
        api.socket(url)


def is_closed(socket):
    with pytest.raises(ConnectionClosed):
        socket.receive()


def test_a_changed_or_odd_token_is_refused(api):
    token = api.user("ann").key
    api.user("bob")
    changes = [{"user": "bob"}, {"grant": {"allow_params": True}}, {"expires_at": 2**70}]
    changes += [{name: odd} for name in ("org", "user", "key_id") for odd in ODD_CLAIMS]
    odd = ["mtu_", "mtu_.", "mtu_é.é", token[:-1], f"{token}.", f"{token}é", token.upper()]
    odd += [f"mtu_{body}.{'0' * 64}" for body in ("A", "bnVsbA", "_w", "W1tb" * 900)]

    for credential in [*odd, *(with_claims(token, **change) for change in changes)]:
        problem(ask(api, credential), 401, "unauthorized")
    assert ask(api, token).status_code == 200


def test_the_longest_token_fits_a_header(new_api):
    api = new_api("🌊" * 92 + secrets.token_hex(4))
    body = {"user_id": "🌊" * 200, "allow_params": True}
    pools = [f"external/{number:02d}{'p' * 60}" for number in range(20)]

    token = api.post("/api/v1/tokens", 201, **body, models=pools)["token"]

    assert 3500 < len(token) < 4000
    assert ask(api, token).status_code == 200
    with pytest.raises(BadRequest, match="models: would make the token too long"):
        tokens.mint(Caller(api.org, ""), "ann", Grant(models=("m" * 200,) * 20), 0)
    assert users.find(Owner(api.org, "ann")) is None


def test_a_token_cannot_name_a_model_that_does_not_exist(api):
    typo = {"user_id": "ann", "models": [EXTERNAL, "local/drafts"]}
    problem(api.http.post("/api/v1/tokens", json=typo), 400, "unknown_model", "models")
    api.user("ann", models=[EXTERNAL, *list(table.models())[:10]])


def test_revoking_a_key_voids_its_tokens_and_their_tickets_and_sockets(api, new_api):
    minter = new_api(api.org)
    voided, kept = minter.user("ann"), api.user("ann")
    sockets, witness = [voided.socket(), minter.acting_as("ann").socket()], kept.socket()
    ticket = voided.post("/api/v1/socket-tickets", 201)["url"]

    connections.revoke_key(minter.key)

    problem(ask(api, voided.key), 401)
    refuses_ticket(api, ticket)
    for socket in sockets:
        is_closed(socket)
    assert witness.drain() == []
    assert ask(api, kept.key).status_code == 200


def test_an_erasure_voids_tokens_tickets_and_sockets_even_if_the_id_comes_back(api):
    ann, witness = api.user("ann"), api.user("bob").socket()
    socket = ann.socket().subscribe("project:film")
    connection = connections.find(connections.listeners(ann.owner, "project:film")[0].sk)
    connections.listen(connection, "job:one")
    tickets = [ann.post("/api/v1/socket-tickets", 201)["url"] for _ in range(2)]

    erasing = users.begin_erasure(ann.owner)

    problem(ask(api, ann.key), 401)
    refuses_ticket(api, tickets[0])
    problem(api.http.post("/api/v1/tokens", json={"user_id": "ann"}), 409, "user_erasing")
    problem(api.acting_as("ann").http.post("/api/v1/socket-tickets"), 409, "user_erasing")

    for _ in range(2):
        connections.cut_off_user(ann.owner)
        users.finish_erasure(erasing)

    is_closed(socket)
    assert [connections.listeners(ann.owner, t) for t in ("project:film", "job:one")] == [[], []]
    assert api.acting_as("ann").get("/api/v1/generations")["items"] == []
    assert users.find(ann.owner) is users.begin_erasure(ann.owner) is None
    assert users.User.read(erasing.key).user is None

    again = api.user("ann")
    users.finish_erasure(erasing)

    assert ask(api, again.key).status_code == 200
    problem(ask(api, ann.key), 401)
    refuses_ticket(api, tickets[1])
    assert witness.drain() == []


@pytest.mark.parametrize("finder", ["an event", "a frame", "a new listener"])
def test_a_socket_is_closed_once_its_token_is_found_expired(api, skip_time, finder):
    minted = api.post("/api/v1/tokens", 201, user_id="ann", ttl_seconds=30)
    ann = api.holding(minted["token"])
    topic = f"generation:{ann.generate(model=EXTERNAL)['id']}"
    [task] = api.claim()
    ticket, unspent = (ann.post("/api/v1/socket-tickets", 201) for _ in range(2))
    socket = ann.socket(ticket["url"]).subscribe(topic)
    assert ticket["expires_at"] == minted["expires_at"]
    # DynamoDB may delete a record at its `ttl`, and then no event would find the socket.
    assert connections.listeners(api.owner, topic)[0].ttl > time.time() + 7000

    skip_time(31)

    if finder == "an event":
        api.fail(task)
    elif finder == "a new listener":
        api.socket().subscribe(topic)
    else:
        socket.send(type="ping")
        assert socket.receive()["code"] == "unauthorized"
    is_closed(socket)
    assert "expired" in problem(ask(api, ann.key), 401)["detail"]
    refuses_ticket(api, unspent["url"])


@pytest.mark.parametrize("user_id", ["ann", "auth0|a+b@example.com", "Zoë 100% 🌊"])
def test_an_admin_acts_exactly_as_the_user_that_a_header_names(api, user_id):
    acting, own = api.acting_as(user_id), api.generate(model=EXTERNAL)

    made = acting.generate(model=EXTERNAL)

    assert made["user_id"] == user_id
    assert api.user(user_id).get("/api/v1/generations")["items"] == [made]
    problem(acting.http.get(f"/api/v1/generations/{own['id']}"), 404)
    problem(acting.http.post("/api/v1/tokens", json={"user_id": "bob"}), 403)
    with_params = {"prompt": "a harbour", "model": EXTERNAL, "params": {"steps": 99}}
    problem(acting.http.post("/api/v1/generations", json=with_params), 403)


def test_only_an_admin_acts_as_another(api):
    ann = api.user("ann", models=["local/draft"])
    body = {"prompt": "a harbour", "model": EXTERNAL}

    def naming(caller, user_id):
        headers = {"Multitake-User": user_id}
        return caller.http.post("/api/v1/generations", json=body, headers=headers)

    for caller in (ann, api.worker()):
        problem(naming(caller, "bob"), 403, field="Multitake-User")
    # Her own id leaves her with her own token's models.
    problem(naming(ann, "ann"), 403, field="model")


def test_a_bad_user_header_is_refused_and_never_ignored(api):
    bad = ["", "%20", "%20ann", "a%0Ab", "..", "100%", "%zz", "%FF", "%ED%A0%80", "é", "a" * 201]
    for value in bad:
        answer = api.http.get("/api/v1/generations", headers={"Multitake-User": value.encode()})
        problem(answer, 400, field="Multitake-User")


def test_a_page_on_another_origin_may_send_every_header(api):
    allowed = api.anonymous.options("/api/v1/generations").headers["access-control-allow-headers"]
    assert {"Multitake-User", "Prefer"} <= set(allowed.split(", "))
