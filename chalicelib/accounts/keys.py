"""API keys, shaped `mt_<id>_<secret>`. The table holds the id and a hash."""

import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass
from datetime import datetime

from chalicelib.accounts.records import ALL_KEYS, ApiKey, Organization
from chalicelib.core import clock, ids
from chalicelib.core.errors import BadRequest, NotFound
from chalicelib.core.owner import Role
from chalicelib.core.table import IndexEntry

MAX_ORG_NAME = 100
MOST_LISTED = 10_000
_KEY = re.compile(r"mt_([0-9a-f]{16})_[0-9a-f]{64}")


@dataclass(frozen=True)
class KeyInfo:
    id: str
    org: str
    created_at: datetime
    revoked_at: datetime | None
    role: Role

    @classmethod
    def of(cls, record: ApiKey) -> "KeyInfo":
        revoked_at = None if record.revoked_at is None else clock.to_datetime(record.revoked_at)
        created_at = clock.to_datetime(record.created_at)
        return cls(record.id, record.org, created_at, revoked_at, Role(record.role))


def is_org_name(name: str) -> bool:
    return 0 < len(name) <= MAX_ORG_NAME and name.isprintable() and name == name.strip()


def create(org: str, role: Role = Role.ADMIN) -> str:
    """Make a key, and its organization if that is new. The key cannot be read back later."""
    if not is_org_name(org):
        raise BadRequest.field(
            "org", f"must be 1 to {MAX_ORG_NAME} printable characters, with no space at either end"
        )
    if role == Role.USER:
        raise BadRequest.field("role", "must be admin or worker. A user holds a token")
    now = clock.now()
    key_id = secrets.token_hex(8)
    key = f"mt_{key_id}_{secrets.token_hex(32)}"
    Organization.at(Organization.key_of(org), name=org, created_at=now).create().apply()
    ApiKey.at(
        ApiKey.key_of(key_id),
        id=key_id,
        org=org,
        role=role,
        digest=_digest(key),
        created_at=now,
        list_pk=ALL_KEYS,
        list_sk=ids.key(org, ids.sortable("key")),
    ).create().apply()
    return key


def find(key: str) -> ApiKey | None:
    """The record of a key that is good now. It is never cached, so a revocation holds at once."""
    shaped = _KEY.fullmatch(key)
    record = ApiKey.read(ApiKey.key_of(shaped[1])) if shaped else None
    if record and record.revoked_at is None and hmac.compare_digest(record.digest, _digest(key)):
        return record
    return None


def is_valid(key: str) -> bool:
    return find(key) is not None


def list_keys(org: str | None = None) -> list[KeyInfo]:
    where = None if org is None else IndexEntry.list_sk.startswith(ids.key(org, ""))
    entries = IndexEntry.lists.query(ALL_KEYS, where, limit=MOST_LISTED)
    return [KeyInfo.of(record) for record in ApiKey.read_many(entry.key for entry in entries)]


def revoke(key_or_id: str) -> KeyInfo:
    shaped = _KEY.fullmatch(key_or_id)
    key = ApiKey.at(ApiKey.key_of(shaped[1] if shaped else key_or_id[:100]))
    record = key.change([ApiKey.revoked_at.set(ApiKey.revoked_at | clock.now())]).apply().record
    if record is None:
        raise NotFound("key")
    return KeyInfo.of(record)


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
