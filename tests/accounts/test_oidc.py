import time
from contextlib import ExitStack

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from websockets.exceptions import ConnectionClosed

from chalicelib.accounts import users
from chalicelib.accounts.credentials import warnings_about
from chalicelib.core.errors import ConfigurationError
from chalicelib.core.owner import Owner
from chalicelib.core.settings import Settings
from tests.cli.running import Shell, finish
from tests.harness.api import EXTERNAL, problem
from tests.harness.servers import Server

KEYS = {
    "rsa": (rsa.generate_private_key(65537, 2048), "RS256"),
    "ec": (ec.generate_private_key(ec.SECP256R1()), "ES256"),
}
SIGN_IN = {"MULTITAKE_OIDC_ISSUER": "http://127.0.0.1:9", "MULTITAKE_OIDC_AUDIENCE": "web"}
STRANGER = rsa.generate_private_key(65537, 2048)


class Issuer(Server):
    published = ("rsa",)
    down = False

    def answer(self, request):
        if self.down:
            return 503, b"down"
        if request.path.endswith("/.well-known/openid-configuration"):
            return 200, {"issuer": self.name, "jwks_uri": f"{self.url}/keys"}
        return 200, {"keys": [self.jwk(kid) for kid in self.published]}

    def jwk(self, kid):
        key, algorithm = KEYS[kid]
        return jwt.get_algorithm_by_name(algorithm).to_jwk(key.public_key(), as_dict=True) | {
            "kid": kid
        }

    def token(self, kid="rsa", key=None, algorithm=None, **changes):
        claims = {
            "iss": self.name,
            "aud": "web",
            "sub": "u1",
            "exp": time.time() + 3600,
            "custom:org": self.org,
        }
        claims = {name: value for name, value in (claims | changes).items() if value is not None}
        default_key, default_algorithm = KEYS.get(kid, KEYS["rsa"])
        algorithm = algorithm or default_algorithm
        return jwt.encode(
            claims, None if algorithm == "none" else key or default_key, algorithm, {"kid": kid}
        )


@pytest.fixture
def issuer(api, configure):
    with Issuer() as server:
        server.name, server.org = f"{server.url}/{api.org}", api.org
        configure(oidc_issuer=server.name, oidc_audience=("web",), oidc_org_claim="custom:org")
        yield server


def ask(api, token, method="GET", path="/api/v1/generations") -> httpx.Response:
    return api.anonymous.request(method, path, headers={"Authorization": f"Bearer {token}"})


def test_a_token_and_a_key_of_one_organization_see_the_same(api, issuer):
    generation = api.generate(model=EXTERNAL)
    assert ask(api, issuer.token()).json()["items"] == [generation]
    assert ask(api, issuer.token(aud=["other", "web"])).status_code == 200
    assert ask(api, issuer.token(aud=None, client_id="web", token_use="access")).status_code == 200
    assert ask(api, issuer.token(**{"custom:org": "another"})).json()["items"] == []
    assert len(issuer.requests) == 2


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"exp": 1_000_000}, "expired"),
        ({"exp": None}, "exp"),
        ({"nbf": 2**40}, "not yet valid"),
        ({"aud": "another-app"}, "audience"),
        ({"aud": None, "client_id": "web"}, "audience"),
        ({"iss": "https://elsewhere.example"}, "issuer"),
        ({"algorithm": "none"}, "algorithm"),
        ({"algorithm": "HS256", "key": "k" * 32}, "algorithm"),
        ({"algorithm": "ES256", "key": KEYS["ec"][0]}, "not valid"),
        ({"kid": "unknown"}, "signing key"),
        ({"key": STRANGER}, "Signature"),
        ({"custom:org": None}, "custom:org"),
        ({"custom:org": ["a", "b"]}, "custom:org"),
    ],
)
def test_a_bad_token_is_refused_with_the_reason(api, issuer, changes, reason):
    assert reason in problem(ask(api, issuer.token(**changes)), 401)["detail"]


def test_junk_shaped_like_a_token_is_refused(api, issuer):
    problem(ask(api, "a.b.c"), 401)


def test_keys_survive_rotation(api, issuer, skip_time):
    assert ask(api, issuer.token()).status_code == 200
    issuer.published = ("rsa", "ec")
    skip_time(11)
    assert ask(api, issuer.token("ec")).status_code == 200
    assert ask(api, issuer.token()).status_code == 200
    issuer.published = ("ec",)
    skip_time(601)
    problem(ask(api, issuer.token()), 401)


def test_unknown_key_ids_do_not_flood_the_issuer(api, issuer):
    for number in range(10):
        problem(ask(api, issuer.token(f"guess-{number}")), 401)
    assert len(issuer.requests) <= 4


def test_an_issuers_outage_locks_nobody_out_once_its_keys_are_known(api, issuer, skip_time, errors):
    errors.expected = issuer.down = True
    problem(ask(api, issuer.token()), 503)
    issuer.down = False
    skip_time(11)
    assert ask(api, issuer.token()).status_code == 200
    issuer.down = True
    skip_time(3000)
    assert ask(api, issuer.token()).status_code == 200


def test_a_socket_is_closed_in_place_of_hearing_once_its_token_expires(api, issuer, skip_time):
    generation, tasks = api.claimed(2)
    ticket = ask(api, issuer.token(exp=time.time() + 60), "POST", "/api/v1/socket-tickets")
    socket = api.socket(ticket.json()["url"]).subscribe(f"generation:{generation}")
    api.fail(tasks[0])
    assert len(socket.drain()) == 1
    skip_time(120)
    api.fail(tasks[1])
    with pytest.raises(ConnectionClosed):
        socket.receive()


@pytest.mark.parametrize(
    ("issuer_url", "blamed"),
    [
        ("https://id.example", "MULTITAKE_OIDC_AUDIENCE"),
        ("http://id.example", "MULTITAKE_OIDC_ISSUER"),
    ],
)
def test_half_a_sign_in_setting_is_refused(issuer_url, blamed):
    with pytest.raises(ConfigurationError, match=blamed):
        Settings.from_environment({"MULTITAKE_OIDC_ISSUER": issuer_url})


def test_with_the_role_user_a_jwts_subject_is_its_user(api, issuer, configure):
    configure(oidc_role="user")
    api.generate(model=EXTERNAL)
    ann, bob = (api.holding(issuer.token(sub=sub, iat=time.time())) for sub in ("id|ann", "bob"))

    made = ann.generate(model=EXTERNAL)

    assert api.user("id|ann").get("/api/v1/generations")["items"] == [made]
    assert bob.get("/api/v1/generations")["items"] == []
    assert ann.socket().subscribe(f"generation:{made['id']}")
    problem(ann.http.get("/api/v1/webhook-secret"), 403)
    assert "iat" in problem(ask(api, issuer.token()), 401)["detail"]
    for sub in ("", " ann", "\ud800", "a" * 201):
        assert "sub" in problem(ask(api, issuer.token(sub=sub, iat=time.time())), 401)["detail"]


def test_an_erasure_voids_the_jwts_that_were_issued_before_it(api, issuer, configure):
    configure(oidc_role="user")
    old, owner = issuer.token(iat=time.time()), Owner(api.org, "u1")
    assert ask(api, old).status_code == 200

    erasing = users.begin_erasure(owner)
    problem(ask(api, old), 401)
    users.finish_erasure(erasing)
    problem(ask(api, old), 401)
    assert users.find(owner) is None

    assert ask(api, issuer.token(iat=time.time() + 2)).status_code == 200
    assert users.find(owner).ttl is None
    problem(ask(api, old), 401)


def test_an_admins_jwt_mints_tokens(api, issuer):
    ann = api.holding(issuer.token()).user("ann")
    assert ann.generate(model=EXTERNAL)["user_id"] == "ann"
    assert ann.socket().drain() == []


@pytest.mark.parametrize("role", ["", "admin", "user"])
def test_there_is_a_warning_until_a_role_is_chosen(role):
    chosen = Settings.from_environment(SIGN_IN | {"MULTITAKE_OIDC_ROLE": role})
    assert len(warnings_about(chosen)) == (0 if role else 1)
    assert warnings_about(Settings()) == []


def test_serve_and_doctor_give_the_warning(tmp_path):
    with ExitStack() as cleanup:
        shell = Shell(tmp_path, cleanup, SIGN_IN)
        doctor, server = shell.start("doctor"), shell.serve("data").process
        server.kill()
        checked, served = finish(doctor), finish(server)

    assert checked.status == 0
    for outcome in (checked, served):
        assert "Set MULTITAKE_OIDC_ROLE to user" in outcome.stderr
