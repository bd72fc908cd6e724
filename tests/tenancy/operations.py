"""The routes of the live OpenAPI document, and how to call each with chosen ids.

A path parameter, or an input that can hold text, fails the tests until it is listed here.
"""

import re
from dataclasses import dataclass
from urllib.parse import quote

from tests.harness import graphs
from tests.tenancy import roles
from tests.tenancy.world import CATALOGS, IDLE

CALLBACK = "POST /api/v1/callbacks/{task_id}/{token}"
PUBLIC = {"GET /health", "GET /openapi.json", CALLBACK}

# The kind of id in a path, by the segment before it. None is not an id.
PATH_IDS = {kind: kind for kind in CATALOGS} | {
    "media": "media",
    "generations": "generation",
    "predictions": None,
    "tasks": "task",
    "shots": "shot",
    "projects": "project",
    "workflows": "workflow",
    "jobs": "job",
    "users": "user",
    "models": "model",
    # Any name is a pool of the caller's organization. See tests/generations/test_pools.py.
    "pools": None,
}
BODY_IDS = {
    "media_ids": "media",
    "source_media_id": "media",
    "mask_media_id": "media",
    "background_media_id": "media",
    "sketchMediaId": "media",
    "subject_id": "subjects",
    "product_id": "products",
    "style_id": "styles",
    "guideline_ids": "guidelines",
    "shotId": "shot",
    "imageId": "image",
    "workflow_id": "workflow",
}
# These name something too, and have tests of their own.
TESTED_APART = {"projectId", "job_id", "pool", "model", "models", "Idempotency-Key", "topic"}
TESTED_APART |= {"cursor", "after", "graph", "params", "user_id", "Multitake-User"}
TESTED_APART |= {"fallback_models", "fallbackModels"}
# A model's entry. What its fields can name is tested in tests/providers/test_own_models.py.
TESTED_APART |= {"id", "like", "fallback", "tasks", "regions", "price_by", "seed", "images"}
TESTED_APART |= {"image_list", "size", "options", "defaults", "fixed", "transparent"}
# Only compared with the named shot's open proposal. See tests/shots/test_chat_proposals.py.
TESTED_APART |= {"proposalId"}
PLAIN_TEXT = {
    "filename",
    "sha256",
    "url",
    "Prefer",
    "name",
    "description",
    "prompt",
    "webhook_url",
    "background",
    "error",
    "reason",
    "warnings",
    "task_types",
    "metadata",
}
PLAIN_TEXT |= {"evaluation_provider", "shot_type_string", "cameraAngle", "instruction", "message"}
PLAIN_TEXT |= {"aspectRatio"}

_VALUES = {
    "filename": "picture.png",
    "url": "data:,picture",
    "name": "a name",
    "prompt": "harbour",
    "instruction": "warmer",
    "message": "What is this?",
    "projectId": "film",
    "pool": "rig",
    "priority": "low",
    "graph": graphs.LAYER,
    "model": IDLE,
    "modelConfig": {"model": IDLE},
    "type": "task.started",
    "user_id": "someone",
    "id": "fal/someone/model",
    "like": "fal/fal-ai/flux/schnell",
}
_ALWAYS_SENT = {"prompt", "model", "modelConfig", "workflow_id", "like"}


@dataclass
class Operation:
    method: str
    path: str
    spec: dict
    schemas: dict

    def __str__(self):
        return f"{self.method} {self.path}"

    @property
    def path_ids(self):
        kinds = (PATH_IDS[before] for before in re.findall(r"([\w-]+)/{", self.path))
        return [kind for kind in kinds if kind]

    @property
    def parameters(self):
        return {p["name"]: p for p in self.spec.get("parameters", []) if p["in"] != "path"}

    @property
    def body_ids(self):
        return [name for name in self._body.get("properties", ()) if name in BODY_IDS]

    def unknown_inputs(self):
        named = {name: parameter["schema"] for name, parameter in self.parameters.items()}
        texts = {*self._texts({"properties": named}), *self._texts(self._body_schema)}
        known = TESTED_APART | PLAIN_TEXT | set(self.body_ids)
        return sorted(texts - known)

    def request(self, ids, query=None, **fields):
        """A good request for the owner of `ids`. `fields` puts other ids into its body."""

        def fill(match):
            kind = PATH_IDS[match[1]]
            return f"{match[1]}/{quote(ids[kind], safe='') if kind else 1}"

        query = dict(query or {})
        if "topic" in self.parameters:
            query.setdefault("topic", f"project:{ids['project']}")
        url = re.sub(r"([\w-]+)/{\w+}", fill, self.path)
        request = {"method": self.method, "url": url, "params": query}
        if body := self._body:
            names = {*body.get("required", ()), *_ALWAYS_SENT & body["properties"].keys()}
            values = {n: ids[BODY_IDS[n]] if n in BODY_IDS else _VALUES[n] for n in names} | fields
            request["json"] = {n: [v] if n.endswith("_ids") else v for n, v in values.items()}
        return request

    @property
    def _body_schema(self):
        content = self.spec.get("requestBody", {}).get("content", {})
        return content.get("application/json", {}).get("schema", {})

    @property
    def _body(self):
        return self._branches(self._body_schema)[0]

    def _branches(self, schema):
        if "$ref" in schema:
            return self._branches(self.schemas[schema["$ref"].rpartition("/")[2]])
        options = [] if "properties" in schema else schema.get("anyOf") or schema.get("oneOf")
        return [b for option in options for b in self._branches(option)] if options else [schema]

    def _texts(self, schema, name=None):
        for branch in self._branches(schema):
            if "properties" in branch and name not in TESTED_APART:
                for field, inner in branch["properties"].items():
                    yield from self._texts(inner, field)
            elif "items" in branch:
                yield from self._texts(branch["items"], name)
            elif name and _can_be_any_text(branch):
                yield name


def _can_be_any_text(schema):
    chosen = "enum" in schema or "const" in schema
    return not chosen and schema.get("type") not in ("integer", "number", "boolean", "null")


def every(api):
    document = api.get("/openapi.json")
    return [
        Operation(method.upper(), path, spec, document["components"]["schemas"])
        for path, methods in document["paths"].items()
        # These answer in OpenAI's shapes. tests/openai_api/test_owners.py covers them.
        if not path.startswith("/v1/")
        for method, spec in methods.items()
    ]


def lasting(url, answer):
    """An answer, without what each read of an original signs afresh."""
    if url.endswith("/original"):
        return answer | {"url": answer["url"].partition("?")[0], "expires_at": None}
    return answer


def everything_of(world, operations, *, lists=True):
    """All that the owner can read, or can read by an id, and the bytes of its file."""
    api = world.api
    api.stack.wait_until_idle()
    reads = [op for op in roles.open_to(world.role, operations) if op.method == "GET"]
    requests = [op.request(world.ids) for op in reads if lists or op.path_ids]
    seen = {request["url"]: api.get(request["url"], **request["params"]) for request in requests}
    seen = {url: lasting(url, answer) for url, answer in seen.items()}
    seen |= {topic: api.events(topic) for topic in world.topics.values()}
    return seen | {"file": api.download(api.media(world.ids["media"])["url"])}


def told(response, id_):
    """All that an answer gives away, apart from the id that the caller sent."""
    return response.status_code, response.headers["content-type"], response.text.replace(id_, "ID")
