"""JWTs from the configured OIDC provider."""

import hashlib
import logging
import threading
from dataclasses import replace
from functools import cache
from typing import Any

import jwt
import urllib3

from chalicelib.accounts import users
from chalicelib.accounts.keys import is_org_name
from chalicelib.core import clock
from chalicelib.core.errors import Unauthorized, Unavailable
from chalicelib.core.owner import Grant, Role
from chalicelib.core.routing import Caller
from chalicelib.core.settings import settings

log = logging.getLogger(__name__)

# Public-key algorithms only: with HMAC, the published key would be enough to sign.
ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA")
LEEWAY_SECONDS = 30
KEYS_LIFETIME = 10 * clock.MINUTE
# Anyone can send an unknown key id, so that makes us ask the issuer at most this often.
COOLDOWN = 10 * clock.SECOND
# How long the last keys stay in use while the issuer cannot be reached.
LONGEST_OUTAGE = clock.DAY


class _IssuerKeys:
    """PyJWT's own client drops its keys when they expire, so an issuer's outage would be ours."""

    def __init__(self, issuer: str) -> None:
        self._issuer = issuer
        self._lock = threading.Lock()
        self._keys: dict[str | None, dict[str, Any]] = {}
        self._fetched_at = self._asked_at = 0

    def find(self, key_id: str | None) -> dict[str, Any] | None:
        with self._lock:
            now = clock.now()
            wanted = key_id not in self._keys or now - self._fetched_at > KEYS_LIFETIME
            if wanted and now - self._asked_at > COOLDOWN:
                self._asked_at = now
                try:
                    self._keys, self._fetched_at = self._fetch(), now
                except (urllib3.exceptions.HTTPError, ValueError, LookupError, TypeError):
                    log.exception("The OIDC issuer's keys could not be fetched")
            if now - self._fetched_at > LONGEST_OUTAGE:
                raise Unavailable("The sign-in provider's keys cannot be fetched. Try again.")
            return self._keys.get(key_id)

    def _fetch(self) -> dict[str | None, dict[str, Any]]:
        with urllib3.PoolManager(timeout=3, retries=False) as http:
            discovery = f"{self._issuer.rstrip('/')}/.well-known/openid-configuration"
            address = str(http.request("GET", discovery).json()["jwks_uri"])
            if self._issuer.startswith("https:") and not address.startswith("https:"):
                raise ValueError("the keys are not served over TLS")
            keys = http.request("GET", address).json()
        signing = [dict(key) for key in keys["keys"] if dict(key).get("use", "sig") == "sig"]
        found = {key.get("kid"): key for key in signing}
        # An issuer with one key need not name it in its tokens.
        return found | {None: signing[0]} if len(signing) == 1 else found


_keys_of = cache(_IssuerKeys)


def verify(token: str) -> Caller:
    try:
        claims = _decode(token)
    except jwt.ExpiredSignatureError:
        raise Unauthorized("The token has expired.") from None
    except jwt.PyJWTError as error:
        raise Unauthorized(f"The token is not valid: {error}") from None
    claim = settings().oidc_org_claim
    org = claims.get(claim)
    if not isinstance(org, str) or not is_org_name(org):
        raise Unauthorized(f"The token's {claim!r} claim does not name an organization.")
    subject = hashlib.sha256(claims["sub"].encode(errors="replace")).hexdigest()[:32]
    caller = Caller(org, f"user_{subject}", (int(claims["exp"]) + LEEWAY_SECONDS) * clock.SECOND)
    return _as_user(caller, claims) if settings().oidc_role == "user" else caller


def _as_user(caller: Caller, claims: dict[str, Any]) -> Caller:
    if not users.is_id(claims["sub"]):
        raise Unauthorized(f"The token's 'sub' claim must have {users.ID_RULE}.")
    if "iat" not in claims:
        raise Unauthorized("The token has no 'iat' claim, by which an erasure would void it.")
    user = replace(caller, role=Role.USER, user=claims["sub"], grant=Grant())
    users.find_or_create(user.owner, issued_at=int(claims["iat"]) * clock.SECOND)
    return user


def _decode(token: str) -> dict[str, Any]:
    header = jwt.get_unverified_header(token)
    algorithm = header.get("alg")
    if algorithm not in ALGORITHMS:
        raise jwt.InvalidAlgorithmError("its algorithm is not one that is accepted")
    issuer, audiences = settings().oidc_issuer, settings().oidc_audience
    key = _keys_of(issuer).find(header.get("kid"))
    if key is None:
        raise jwt.InvalidTokenError("its signing key is not one of the issuer's")
    claims: dict[str, Any] = jwt.decode(
        token,
        jwt.PyJWK(key, key.get("alg") or algorithm),
        algorithms=ALGORITHMS,
        issuer=issuer,
        leeway=LEEWAY_SECONDS,
        options={"require": ["exp", "iss", "sub"], "verify_aud": False},
    )
    # Cognito's access tokens have no `aud`, and name the app in `client_id`.
    named = claims.get(
        "aud", claims.get("client_id") if claims.get("token_use") == "access" else []
    )
    if not any(name in audiences for name in (named if isinstance(named, list) else [named])):
        raise jwt.InvalidAudienceError("it is meant for another audience")
    return claims
