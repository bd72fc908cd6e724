"""The OpenAPI document, built from the declared routes and their models."""

import inspect
from collections.abc import Sequence
from http import HTTPStatus
from typing import Any, get_type_hints

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from chalicelib.core import error_codes, holding
from chalicelib.core.api import Problem
from chalicelib.core.idempotency import MAX_KEY
from chalicelib.core.owner import Role
from chalicelib.core.routing import USER_HEADER, Route
from chalicelib.core.schemas import meanings

_Json = dict[str, Any]
_References = dict[tuple[Any, JsonSchemaMode], Any]

_CONVENTIONS = """\
Multitake makes images with AI models. A generation has one or more slots, which the API calls \
predictions, and each try at a slot is a task.

- Send `Authorization: Bearer <credential>`, with an API key, a user's token or a JWT. A \
credential belongs to one organization, and has one role. An `admin` may do everything in it. A \
`user` sees and changes only what is their own. A `worker` claims and reports pool tasks. Each \
operation names its roles in `x-roles`, and gives any other a 403.
- Another organization's id looks like one that does not exist, and so does another user's: it \
gets a 404 in a path, and a 400 in a body.
- Names are snake_case under `/api/v1`, and camelCase under `/workbench`. Times are RFC 3339, \
in UTC.
- Bodies are JSON. Nothing is coerced, and an unknown field is refused unless the route says \
otherwise.
- An error is `application/problem+json`, with a stable `code` for programs and a `detail` for \
people. A refused request creates nothing. Try a 429 or a 503 again after its `Retry-After`.
- A list comes in pages. A page of large items can end early, so go on until the cursor is null. \
On AWS a new item can take a moment to be listed.
- A POST that creates something takes an `Idempotency-Key` where its headers say so, which makes \
it safe to send again.
- The routes under `/v1` follow OpenAI's conventions in place of these.
- In an example, a word such as `MEDIA_ID` stands for an id of your own."""

_IDEMPOTENCY_KEY = {
    "description": "Your own unique name for this request, such as a UUID. For 24 hours, the same "
    "key and request get the same resource, as it is by then, and start nothing. A refused request "
    "does not use its key up.",
    "type": "string",
    "minLength": 1,
    "maxLength": MAX_KEY,
}
_PREFER = {
    "description": "With `wait=N`, the answer is held until the work has ended or `N` seconds have "
    f"passed, {holding.MOST_SECONDS} at most. Its status stays the same, so read its body to learn "
    "which.",
    "type": "string",
}
_ACTING_AS = {
    "description": "With this, an admin acts exactly as that user, within the server's default "
    "limits for users. Percent-encode the user's id as UTF-8, as `encodeURIComponent` does. A user "
    "may send only their own id.",
    "type": "string",
    "minLength": 1,
}
_ROLES = {Role.ADMIN: "admins", Role.USER: "users", Role.WORKER: "workers"}
_IN_FRONT = (
    "Something in front of the API refused the request, as a firewall does with 403 `forbidden`, "
    "or a local stack with 403 `foreign_host` when it is called by a name that is not its own."
)
_RETRY_AFTER = {
    "description": "The number of seconds to wait before trying again.",
    "schema": {"type": "integer"},
}


def document(routes: Sequence[Route]) -> _Json:
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = [(Problem, "serialization")]
    for route in routes:
        if "body" in route.hints:
            models.append((route.hints["body"], "validation"))
        if _is_model(route.hints["return"]):
            models.append((route.hints["return"], "serialization"))
        if route.or_200:
            models.append((route.or_200, "serialization"))
        if route.dialect:
            models.append((route.dialect.error, "serialization"))
        if route.shapes:
            models += [(body, "validation") for body in route.shapes.bodies.values()]
            models.append((route.shapes.answer, "serialization"))
    references, schemas = models_json_schema(models, ref_template="#/components/schemas/{model}")
    _describe_enums(schemas["$defs"])
    paths: dict[str, _Json] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, references)
    tags = dict.fromkeys(route.tag for route in routes)
    bearer = {
        "type": "http",
        "scheme": "bearer",
        "description": "An API key, a user's token, or a JWT.",
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Multitake", "version": "1", "description": _CONVENTIONS},
        "tags": [tag._asdict() for tag in tags],
        "paths": paths,
        "components": {"schemas": schemas["$defs"], "securitySchemes": {"bearer": bearer}},
    }


def _is_model(hint: Any) -> bool:
    return inspect.isclass(hint) and issubclass(hint, BaseModel)


def _describe_enums(schemas: dict[str, _Json]) -> None:
    """An enum lives with the stored records, so it takes its words from a field that shows it."""
    for schema in schemas.values():
        for field in schema.get("properties", {}).values():
            for option in field.get("anyOf", [field]):
                named = schemas.get(option.get("$ref", "").rpartition("/")[2], {})
                if "enum" in named and "description" in field:
                    named.setdefault("description", field["description"])


def _operation(route: Route, references: _References) -> _Json:
    summary, _, description = (inspect.getdoc(route.view) or "").partition("\n\n")
    operation: _Json = {
        "operationId": route.view.__name__,
        "summary": summary,
        "description": description,
        "tags": [route.tag.name],
        "security": [] if route.public else [{"bearer": []}],
        "parameters": _parameters(route),
        "responses": _responses(route, references),
    }
    if not route.public:
        operation["x-roles"] = [role.value for role in route.allowed_roles]
        operation["description"] = f"{description}\n\n{_who_may_use(route)}".lstrip()
    bodies: _Json = dict(route.shapes.bodies) if route.shapes else {}
    if "body" in route.hints:
        bodies = {"application/json": route.hints["body"]}
    for content_type, body in bodies.items():
        content = {"schema": references[body, "validation"]}
        if examples := body.model_config.get("json_schema_extra", {}).get("examples"):
            content["example"] = examples[0]
        required = any(field.is_required() for field in body.model_fields.values())
        described = operation.setdefault("requestBody", {"required": required, "content": {}})
        described["content"][content_type] = content
    return operation


def _who_may_use(route: Route) -> str:
    *others, last = (_ROLES[role] for role in route.allowed_roles)
    return f"It is for {', '.join(others)} and {last}." if others else f"It is for {last} only."


def _responses(route: Route, references: _References) -> _Json:
    success: _Json = {"description": HTTPStatus(route.status).phrase}
    answer = route.shapes.answer if route.shapes else route.hints["return"]
    if _is_model(answer):
        schema = references[answer, "serialization"]
        success["content"] = {"application/json": {"schema": schema}}
    responses = {str(route.status): success}
    if route.or_200:
        content = {"application/json": {"schema": references[route.or_200, "serialization"]}}
        responses["200"] = {"description": "OK. Nothing was created.", "content": content}
    problem = {"application/problem+json": {"schema": references[Problem, "serialization"]}}
    error = problem
    if route.dialect:
        error = {"application/json": {"schema": references[route.dialect.error, "serialization"]}}
    if route.shapes:
        responses["303"] = {"description": route.shapes.see_other}
    for status, codes in error_codes.of_route(route).items():
        responses[str(status)] = {
            "description": meanings(f"{HTTPStatus(status).phrase}. The `code` says why.", codes),
            "content": error,
            "x-error-codes": [{"code": code, "description": text} for code, text in codes.items()],
            **({"headers": {"Retry-After": _RETRY_AFTER}} if status in (429, 503) else {}),
        }
    return responses | {"default": {"description": _IN_FRONT, "content": problem}}


def _parameters(route: Route) -> list[_Json]:
    annotated = get_type_hints(route.view, include_extras=True)
    found = [
        _parameter(name, "path", True, TypeAdapter(annotated[argument]).json_schema())
        for name, argument in route.parameters.items()
    ]
    if "query" in route.hints:
        query = route.hints["query"].model_json_schema()
        for name, schema in query["properties"].items():
            whole = _inlined(schema, query.get("$defs", {}))
            found.append(_parameter(name, "query", name in query.get("required", ()), whole))
    if route.replay:
        found.append(_parameter("Idempotency-Key", "header", False, _IDEMPOTENCY_KEY))
    if route.hold:
        found.append(_parameter("Prefer", "header", False, _PREFER))
    if Role.USER in route.roles:
        found.append(_parameter(USER_HEADER, "header", False, _ACTING_AS))
    return found


def _inlined(schema: _Json, definitions: dict[str, _Json]) -> _Json:
    """A query's model is not among the components, so its enums have nowhere to be referred to."""
    whole = dict(schema)
    if "anyOf" in whole:
        whole["anyOf"] = [_inlined(option, definitions) for option in whole["anyOf"]]
    return definitions.get(whole.pop("$ref", "").rpartition("/")[2], {}) | whole


def _parameter(name: str, place: str, required: bool, described: _Json) -> _Json:
    schema = dict(described)
    parameter: _Json = {"name": name, "in": place, "required": required}
    parameter["description"] = schema.pop("description", "")
    if examples := schema.pop("examples", None):
        parameter["example"] = examples[0]
    return parameter | {"schema": schema}
