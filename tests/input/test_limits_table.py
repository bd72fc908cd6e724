"""docs/reference/limits.md states the figures that the code has."""

import re

from chalicelib.catalog import schemas as catalog
from chalicelib.cli.inputs import graph_input
from chalicelib.core import idempotency, routing, schemas
from chalicelib.core.settings import Settings
from chalicelib.events import connections, push
from chalicelib.events.webhooks import targets
from chalicelib.generations import requests as generations
from chalicelib.generations.accept import plans
from chalicelib.generations.accept.strategies import generation, refine
from chalicelib.generations.pools import requests as machines
from chalicelib.generations.state import records
from chalicelib.local.gateway import sockets
from chalicelib.media import imports, referrers, uploads
from chalicelib.media import routes as media_routes
from chalicelib.media.imaging import limits
from chalicelib.openai_api import bodies, hops
from chalicelib.openai_api import schemas as openai
from chalicelib.providers import own_entries, own_models
from chalicelib.providers.models import MAX_FALLBACKS
from chalicelib.shots import batches, lists
from chalicelib.shots import requests as shots
from chalicelib.workflows.graph import checks, outputs
from chalicelib.workflows.scheduler import admission
from chalicelib.workflows.schemas import Node
from tests.input.stated import STATED


def test_every_stated_figure_is_the_one_in_the_code(api):
    document = api.get("/openapi.json")

    def bound(schema):
        schema = schema.get("anyOf", [schema])[0]
        if "pattern" in schema:
            return int(re.search(r",(\d+)}", schema["pattern"])[1])
        return schema.get("maxLength") or schema["maximum"]

    def field(path, name):
        body = document["paths"][f"/api/v1/{path}"]["post"]["requestBody"]
        model = body["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
        return bound(document["components"]["schemas"][model]["properties"][name])

    def query(path):
        return bound(document["paths"][f"/api/v1/{path}"]["get"]["parameters"][0]["schema"])

    in_code = {
        "Body": routing.MAX_BODY_BYTES,
        "Nesting of a body or a socket frame": routing.MAX_DEPTH,
        "`params` as compact JSON": schemas.MAX_PARAMS_BYTES,
        "Nesting of `params`": schemas.MAX_PARAMS_DEPTH,
        "A list's `limit`": query("generations"),
        "`days` of usage": query("usage"),
        "`expires_in_days`": field("generations", "expires_in_days"),
        "`referenced_by` of a 409": referrers.MOST_NAMED,
        "Prompt, or a text in a graph": schemas.MAX_PROMPT,
        "Agentic prompt": plans.MAX_AGENTIC_PROMPT,
        "Shot description": shots.MAX_DESCRIPTION,
        "Edit instruction, chat message": shots.MAX_MESSAGE,
        "Camera angle": shots.MAX_CAMERA_ANGLE,
        "A shot's `position`, above or below 0": shots.MAX_POSITION,
        "A shot's `aspectRatio`, long side over short": shots.MAX_RATIO,
        "A project's shots, to list them with `order=position`": lists.MAX_ORDERED_SHOTS,
        "`shot_type_string`": field("generations", "shot_type_string"),
        "`background`": field("generations/background-fix", "background"),
        "Catalog name": catalog.MAX_NAME,
        "Catalog description": catalog.MAX_DESCRIPTION,
        "Workflow name": field("workflows", "name"),
        "File name": field("uploads", "filename"),
        "Id, project name": field("generations", "source_media_id"),
        "Model name": field("generations", "model"),
        "Job id, pool name": field("jobs", "job_id"),
        "Node id, node type, handle": bound(Node.model_json_schema()["properties"]["id"]),
        "`Idempotency-Key`": idempotency.MAX_KEY,
        "`webhook_url`": targets.MAX_URL,
        "A failure's message": schemas.MAX_ERROR_MESSAGE,
        "Image file": limits.MAX_BYTES,
        "File through an upload form": uploads.FORM_MAX_BYTES,
        "Pixels": limits.MAX_PIXELS,
        "Side": limits.MAX_SIDE,
        "Frames of a GIF, PNG or WebP": limits.MAX_FRAMES,
        "Scans of a JPEG": limits.MAX_SCANS,
        "Chunks, segments or boxes of a file": limits.MAX_PARTS,
        "Video result": records.MAX_CLIP_BYTES,
        "Requested `width`, `height`": field("generations", "width"),
        "Pixels after refining": refine.MAX_PIXELS,
        "Requested clip": field("generations/video", "duration_seconds"),
        "Slots of a generation": records.MAX_BATCH,
        "Takes of a shot's batch": shots.SHOT_IMAGE_GEN_MAX_BATCH_COUNT,
        "Agentic attempts": generations.MAX_AGENTIC_ATTEMPTS,
        "Guidelines of a generation": generation.MAX_GUIDELINES,
        "Images of a catalog entry": catalog.MAX_MEDIA,
        "Tasks of a claim": field("tasks/claim", "limit"),
        "Task types of a claim": machines.MAX_TASK_TYPES,
        "A task report's `metadata` as compact JSON": machines.MAX_FACTS_BYTES,
        "Warnings of a task that are kept": machines.KEPT_WARNINGS,
        "A task's warning": machines.KEPT_WARNING_BYTES,
        "A shot's batches that wait for a first image": batches.MAX_UNDECIDED_BATCHES,
        "An organization's open slots": Settings.model_fields["max_open_slots"].default,
        "An organization's images in a UTC day": Settings.model_fields["daily_image_quota"].default,
        "An organization's running jobs": Settings.model_fields["max_concurrent_jobs"].default,
        "An organization's waiting jobs": admission.MAX_WAITING,
        "A user's waiting jobs": admission.MAX_WAITING_PER_USER,
        "An organization's own models": own_models.MAX_MODELS,
        "An own model's entry as compact JSON, with what it copies": own_entries.MAX_ENTRY_BYTES,
        "Fallbacks of a model or a request": MAX_FALLBACKS,
        "Nodes": checks.MAX_NODES,
        "A graph with its `params`, as JSON": checks.MAX_BYTES,
        "A graph's file for `multitake run`": graph_input.MAX_FILE_BYTES,
        "A job's outputs, as JSON": outputs.MAX_TOTAL_BYTES,
        "One output of a job, as JSON": outputs.MAX_OUTPUT_BYTES,
        "Body of `POST /api/v1/media`": media_routes.MOST_IMPORT_BYTES,
        "An `https:` URL to take media from": imports.MAX_URL,
        "Body of an edit, after a form is put in base64 and with its headers": (
            bodies.MAX_EDIT_BYTES
        ),
        "Parts of an edit's form": bodies.MAX_PARTS,
        "Images of an edit": openai.MAX_IMAGES,
        "`n`": bound(openai.OpenAIImageRequest.model_json_schema()["properties"]["n"]),
        "Redirects while a call waits": hops.MANY,
        "Frame from a client": sockets.FRAME_BYTES,
        "Frame to a client": push.MAX_FRAME_BYTES,
        "Subscriptions of a socket": connections.MAX_TOPICS,
        "Listeners of a topic": connections.MAX_LISTENERS,
    }
    assert in_code == STATED
