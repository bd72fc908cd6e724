"""The model table: the user's own file, then the one that ships."""

import json
import re
from collections.abc import Container
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from chalicelib.core.errors import ConfigurationError
from chalicelib.core.settings import settings
from chalicelib.providers.models import POOL_PATTERN, Model, pool_of

SHIPPED = Path(__file__).with_name("models.toml")
# The manual's example of a model to add, which organizations' scripts therefore add.
_GIVEN_UP = frozenset({"fal/fal-ai/flux/dev"})
_PRICING = frozenset(name for name in Model.model_fields if name.startswith("price"))


def models() -> dict[str, Model]:
    """Every entry by id, in order of preference."""
    return load(settings().models_file)


def reserves(model_id: str) -> bool:
    """Whether the server's entry for this id stands, whatever an organization has added."""
    model = models().get(model_id)
    return model is not None and not (model_id in _GIVEN_UP and model == load("")[model_id])


@cache
def load(users_file: str) -> dict[str, Model]:
    shipped = _read(SHIPPED)
    own = _read(Path(users_file)) if users_file else {}
    replaceable = {id_ for id_, entry in shipped.items() if entry.pop("replaceable", False)}
    added = {
        id_: entry
        for id_, entry in own.items()
        if id_ not in shipped or (id_ in replaceable and entry.keys() & {"like", "tasks"})
    }
    # Any other entry changes only the fields that it names, and the shipped one keeps its place.
    changed = {
        id_: entry if id_ in added else _changed(entry, own.get(id_, {}))
        for id_, entry in shipped.items()
    }
    entries = added | {id_: entry for id_, entry in changed.items() if id_ not in added}
    found = {}
    for id_, entry in entries.items():
        file = users_file if id_ in own else SHIPPED.name
        like = entry.get("like", id_)
        if not isinstance(like, str) or like not in entries:
            raise ConfigurationError(f"{file}: model {id_!r}: like: there is no model {like!r}")
        parent = entries[like] if id_ in added else changed.get(like, entries[like])
        base = inherited(parent)
        try:
            found[id_] = Model.model_validate(
                {k: v for k, v in (base | entry).items() if k != "like"}
            )
        except ValidationError as error:
            fault = error.errors()[0]
            parts = file, f"model {id_!r}", ".".join(map(str, fault["loc"])), fault["msg"]
            raise ConfigurationError(": ".join(filter(None, parts))) from None
        if unknown := sorted(set(found[id_].tasks) - task_types()):
            raise ConfigurationError(
                f"{file}: model {id_!r}: tasks: {unknown[0]} is not a task type"
            )
        if problem := fault_of_fallback(found[id_], entries):
            raise ConfigurationError(f"{file}: model {id_!r}: fallback: {problem}")
    return found


def inherited(parent: dict[str, Any]) -> dict[str, Any]:
    """What `like` copies. The models of one family differ most in the rest."""
    return _without(parent, _PRICING | {"regions", "fallback"})


def fault_of_fallback(model: Model, known: Container[str]) -> str | None:
    for name in model.fallback:
        if name == model.id:
            return "a model cannot be its own fallback"
        if name not in known and not re.fullmatch(POOL_PATTERN, pool_of(name) or ""):
            return f"{name!r} is neither a known model nor external/<pool>"
    return None


@cache
def task_types() -> frozenset[str]:
    return frozenset(task for entry in _read(SHIPPED).values() for task in entry.get("tasks", ()))


def _changed(shipped: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A price of the user's is for an image unless they say otherwise, whatever the shipped is."""
    return (_without(shipped, _PRICING) if "price" in own else shipped) | own


def _without(entry: dict[str, Any], names: frozenset[str]) -> dict[str, Any]:
    return {name: value for name, value in entry.items() if name not in names}


def _read(path: Path) -> dict[str, dict[str, Any]]:
    import tomllib

    try:
        raw = path.read_bytes()
        # Editors on Windows add a byte-order mark or save as UTF-16; old ones end lines with CR.
        text = raw.decode(json.detect_encoding(raw))
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise ConfigurationError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        raise ConfigurationError(f"{path}: byte {error.start} is not UTF-8 text.") from None
    except tomllib.TOMLDecodeError as error:
        raise ConfigurationError(f"{path}: {error}") from None
    entries = document.pop("model", [])
    if document or not isinstance(entries, list):
        raise ConfigurationError(f"{path}: each entry must start with a [[model]] line.")
    by_id: dict[str, dict[str, Any]] = {}
    for number, entry in enumerate(entries, 1):
        id_ = entry.get("id") if isinstance(entry, dict) else None
        if not isinstance(id_, str) or id_ in by_id:
            raise ConfigurationError(f"{path}: entry {number} needs an id of its own.")
        by_id[id_] = entry
    return by_id
