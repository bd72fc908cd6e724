"""The client has every route of the OpenAPI document, and every field of each."""

import inspect
import json
from collections.abc import Mapping, Sequence
from types import UnionType
from typing import Union, Unpack, get_args, get_origin, get_type_hints, is_typeddict

from pydantic import AliasPath, BaseModel

from multitake import Listing, ModelConfig, Task
from tests.client import gaps
from tests.client.gaps import ID, Call

VALUES = {
    Task: Task.model_construct(task_id=ID),
    Mapping: {},
    dict: {},
    int: 1,
    float: 1,
    bool: True,
}
# These only combine other methods, or go to storage.
WITHOUT_A_ROUTE = {"wait", "watch", "follow", "subscribe", "upload", "rerun", "move"}
WITHOUT_A_ROUTE |= {"download", "put_result", "send_upload", "save_export"}


def methods(client):
    yield from (client.health, client.openapi)
    for area in vars(client).values():
        if type(area).__name__.endswith("Api"):
            for name, method in inspect.getmembers(area, inspect.ismethod):
                if not name.startswith("_") and name not in WITHOUT_A_ROUTE:
                    yield method


def value_of(hint):
    origin = get_origin(hint) or hint
    if origin is ModelConfig:
        return hint(**{name: value_of(f.annotation) for name, f in hint.model_fields.items()})
    if is_typeddict(hint):
        return {name: value_of(each) for name, each in get_type_hints(hint).items()}
    if origin in (Union, UnionType):
        return value_of([each for each in get_args(hint) if each is not type(None)][-1])
    return [value_of(get_args(hint)[0])] if origin in (Sequence, list) else VALUES.get(origin, ID)


def every_argument(method):
    hints = get_type_hints(method)
    del hints["return"]
    for name, hint in list(hints.items()):
        if get_origin(hint) is Unpack:
            hints |= get_type_hints(get_args(hints.pop(name))[0])
    return {name: value_of(hint) for name, hint in hints.items()}


def under_wire_names(value):
    if isinstance(value, Listing):
        items = under_wire_names(list(value))
        return {"items": items, "warnings": under_wire_names(value.warnings)}
    if isinstance(value, list):
        return [under_wire_names(item) for item in value]
    if not isinstance(value, BaseModel):
        return None
    whole = {}
    for name, field in type(value).model_fields.items():
        alias, place = field.validation_alias or name, whole
        *parents, last = alias.path if isinstance(alias, AliasPath) else [alias]
        for parent in parents:
            place = place.setdefault(parent, {})
        place[last] = under_wire_names(getattr(value, name))
    return whole


def fullest_calls(document, stand_in):
    documented = dict(gaps.operations(document))

    def answer(request):
        path, _, query = request.path.partition("?")
        body = gaps.sample(document, gaps.answer_schema(documented[request.method, path]))
        if path.startswith("/api/v1/jobs/") and path.endswith("/messages"):
            body["items"] = []  # The document leaves a job's messages untyped.
        # Two pages, to see the cursor sent.
        return 200, body | dict.fromkeys(gaps.CURSORS) if "cursor=" in query else body

    for _, path in documented:
        stand_in.script(path, answer)
    calls = []
    for method in methods(stand_in.client):
        fullest = every_argument(method)
        if method == stand_in.client.models.add:  # It takes an entry's rules as plain mappings.
            entry = gaps.sample(document, document["components"]["schemas"]["ModelEntry"])
            fullest |= {name: entry[name] for name in ("price_by", "size")}
        for other in [{}, {"dry_run": False}] if "dry_run" in fullest else [{}]:
            stand_in.requests.clear()
            result = under_wire_names(method(**fullest | other))
            calls += [
                Call(r.method, r.path, json.loads(r.body or "{}"), result)
                for r in stand_in.requests
            ]
    return calls


def test_the_client_lacks_no_route_and_no_field(api, stand_in):
    document = api.get("/openapi.json")
    calls = fullest_calls(document, stand_in)

    assert gaps.gaps(document, calls) == set()
    for gap in gaps.MUTATIONS:
        assert gap in gaps.gaps(gaps.mutated(document, gap), calls)
