"""What a client lacks of the OpenAPI document, given the fullest call of each of its methods."""

import copy
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs, urlsplit

# Every id in a path is this.
ID = "1"
# Providers call it.
NOT_FOR_CLIENTS = {"receive_provider_callback"}
# OpenAI's own clients call these.
OPENAIS = "/v1/"
CURSORS = {"next_cursor", "nextCursor"}
# This string does for a date, a time and any text.
_SCALARS = {"integer": 1, "number": 1, "boolean": True, "string": "2026-01-01"}


@dataclass(frozen=True)
class Call:
    method: str
    url: str
    body: Any
    # What the caller gets, with every field that its type has, under wire names.
    answer: Any


def operations(document):
    for path, by_verb in document["paths"].items():
        for verb, operation in by_verb.items():
            if operation["operationId"] not in NOT_FOR_CLIENTS and not path.startswith(OPENAIS):
                yield (verb.upper(), re.sub(r"\{\w+\}", ID, path)), operation


def body_schema(operation):
    return _json_schema(operation.get("requestBody", {}))


def answer_schema(operation):
    found = [_json_schema(a) for s, a in operation["responses"].items() if s.startswith("2")]
    return found[0] if len(found) == 1 else {"anyOf": found}


def _json_schema(message):
    return message.get("content", {}).get("application/json", {}).get("schema", {})


def sample(document, schema):
    """A value of the schema with every field in it. Of several objects, it has all their fields."""
    if "$ref" in schema:
        return sample(document, document["components"]["schemas"][schema["$ref"].split("/")[-1]])
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        values = [sample(document, choice) for choice in choices if choice.get("type") != "null"]
        objects = [value for value in values if isinstance(value, dict)]
        return {k: v for each in objects for k, v in each.items()} if objects else values[0]
    match schema.get("type"):
        case "object":
            return {name: sample(document, s) for name, s in schema.get("properties", {}).items()}
        case "array":
            return [sample(document, schema.get("items", {}))]
        case kind:
            return _SCALARS.get(kind, ID)


def fields(value, prefix=""):
    """The dotted name of every field, at any depth."""
    if isinstance(value, list):
        return {name for item in value for name in fields(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {n for k, v in value.items() for n in (prefix + k, *fields(v, f"{prefix}{k}."))}


def gaps(document, calls, unseen=()):
    """`unseen` names the operations whose answers the client uses and does not hand on."""
    documented = dict(operations(document))
    made = defaultdict(list)
    for call in calls:
        made[call.method, urlsplit(call.url).path].append(call)
    found = {f"{' '.join(route)}: not in the document" for route in made.keys() - documented}
    # One method that gives an answer whole is enough: another may give a handle to it.
    answers = defaultdict(list)
    for route, operation in documented.items():
        answers[str(answer_schema(operation))] += [call.answer for call in made[route]]
    for route, operation in documented.items():
        name = operation["operationId"]
        if not made[route]:
            found.add(f"{name}: no method")
            continue
        query = {p["name"] for p in operation["parameters"] if p["in"] == "query"}
        body = fields(sample(document, body_schema(operation)))
        for call in made[route]:
            query -= parse_qs(urlsplit(call.url).query).keys()
            body -= fields(call.body)
        schema = answer_schema(operation)
        answer = () if name in unseen else _unread(sample(document, schema), answers[str(schema)])
        for place, lacking in {"query": query, "body": body, "answer": answer}.items():
            found |= {f"{name}: {place} field {field}" for field in lacking}
    return found


def _unread(whole, answers):
    read = fields(answers)
    if isinstance(whole, dict) and len(whole) == 1:
        # A method may give the value of an answer's only field.
        read |= fields(dict.fromkeys(whole, answers))
    return fields(whole) - read - CURSORS


def _add_route(document):
    paths = document["paths"]
    paths["/api/v1/toys"] = {"get": paths["/api/v1/queue"]["get"] | {"operationId": "list_toys"}}


def _add_query_field(document):
    parameter = {"name": "toy", "in": "query", "schema": {"type": "string"}}
    document["paths"]["/api/v1/generations"]["get"]["parameters"].append(parameter)


def _add_field_to(schema):
    def add(document):
        document["components"]["schemas"][schema]["properties"]["toy"] = {"type": "string"}

    return add


# Changes to the document, by a gap that each must open.
MUTATIONS = {
    "list_toys: no method": _add_route,
    "list_generations: query field toy": _add_query_field,
    "create_refine: body field toy": _add_field_to("RefineRequest"),
    "create_upload: body field toy": _add_field_to("UploadRequest"),
    "guru_chat: body field referenceData.toy": _add_field_to("ReferenceData"),
    "report_task_event: body field toy": _add_field_to("TaskFailure"),
    "get_generation: answer field snapshots.toy": _add_field_to("Snapshot"),
    "get_shot: answer field toy": _add_field_to("ShotAnswer"),
    "list_events: answer field items.data.toy": _add_field_to("EventData"),
    "list_subjects: answer field toy": _add_field_to("CatalogPage"),
}


def mutated(document, gap):
    document = copy.deepcopy(document)
    MUTATIONS[gap](document)
    return document
