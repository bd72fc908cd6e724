"""The values that flow along a graph's edges."""

import json
from typing import Any

from chalicelib.core.errors import BadRequest
from chalicelib.core.schemas import MAX_PROMPT
from chalicelib.media import bucket

_PROVIDER_NAMES = {"fal_ai": "fal", "huggingface_fal_ai": "fal"}


def text(value: Any, field: str) -> str:
    made = (
        ""
        if value is None
        else value
        if isinstance(value, str)
        else json.dumps(value, ensure_ascii=False)
    )
    if len(made) > MAX_PROMPT:
        raise BadRequest.field(field, f"has {len(made):,} characters; the limit is {MAX_PROMPT:,}")
    return made


def media_id(value: Any, field: str) -> str | None:
    """From an image value, `{id}`, a bare id, or a list of one. None for an empty image."""
    if isinstance(value, list) and len(value) <= 1:
        value = value[0] if value else None
    if isinstance(value, dict):
        value = value.get("asset_id") or value.get("id")
    if value and not (isinstance(value, str) and len(value) <= 200):
        raise BadRequest.field(
            field, "must be one media id, or an object with it as asset_id or id"
        )
    return value or None


def asset(id_: str, extension: str, kind: str = "image") -> dict[str, str]:
    return {"type": kind, "uri": bucket.file_url(id_, extension), "asset_id": id_}


def required_media_id(value: Any, field: str) -> str:
    if (id_ := media_id(value, field)) is None:
        raise BadRequest.field(field, "there is no image")
    return id_


def model(value: Any) -> str | None:
    """From a model string or `{provider, id}`. None for an editor's empty choice."""
    if isinstance(value, dict):
        provider, name = str(value.get("provider")), value.get("id")
        return f"{_PROVIDER_NAMES.get(provider, provider)}/{name}"[:200] if name else None
    return str(value)[:200] if value else None


def kind_of(value: Any) -> str:
    if isinstance(value, dict) and value.get("type") in ("image", "video"):
        return str(value["type"])
    return type(value).__name__
