"""Schemathesis over every operation: no 5xx, no answer outside the schema, no logged error.

`FUZZ_EXAMPLES=100 FUZZ_SEED=7 pytest -s tests/input/test_generated_requests.py` goes deeper.
"""

import os
import random
from collections import Counter

import hypothesis
import pytest
import requests
import schemathesis
from schemathesis import GenerationMode, checks

from tests.harness import graphs
from tests.harness.api import EXTERNAL, POOL

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "6"))
SEED = int(os.environ.get("FUZZ_SEED", "1"))
LIKE = "fal/fal-ai/flux/schnell"
KINDS = ("subject", "product", "style", "guideline")
# Only the provider that was given the address knows a callback's token.
NEVER_ACCEPTED = {"POST /api/v1/callbacks/{task_id}/{token}"}


class World:
    """One of everything, to put in place of generated ids, which would all be unknown."""

    def __init__(self, api):
        self.api = api
        media = api.upload()["id"]
        ended, (done, failed) = api.claimed(2)
        api.land(done)
        api.fail(failed)
        spare, [task] = api.claimed()
        api.fail(task)
        shot = api.create_shot(sketchMediaId=media)["id"]
        api.land(*api.takes(shot, 1))
        _, [running] = api.claimed()
        flow = api.post("/api/v1/workflows", 201, name="layer", graph=graphs.LAYER)["id"]
        graphs.run(api, "job")
        entries = {k: api.post(f"/api/v1/{k}s", 201, name=k, media_ids=[media]) for k in KINDS}
        self.in_paths = {
            **{f"/api/v1/{kind}s/": entry["id"] for kind, entry in entries.items()},
            "/api/v1/media/": media,
            "/api/v1/generations/": ended,
            "/api/v1/workflows/": flow,
            "/api/v1/jobs/": "job",
            "/api/v1/models/": api.post("/api/v1/models", 201, id="fal/a/b", like=LIKE)["id"],
            "/api/v1/pools/": "spare",
            "/result": done["task_id"],
            "{task_id}": running["task_id"],
            "{shotId}": shot,
            "{projectId}": "film",
            "{user_id}": api.user("ann").user_id,
        }
        self.to_delete = {
            "/api/v1/media/": api.upload()["id"],
            "/api/v1/generations/": spare,
            "{shotId}": api.create_shot()["id"],
        }
        config = {"model": EXTERNAL}
        self.fields = {
            **{f"{kind}_id": entry["id"] for kind, entry in entries.items()},
            **dict.fromkeys(("source_media_id", "mask_media_id", "sketchMediaId"), media),
            "background_media_id": media,
            "media_ids": [media],
            "guideline_ids": [entries["guideline"]["id"]],
            "shotId": shot,
            "imageId": api.shot(shot)["images"][0]["id"],
            "workflow_id": flow,
            "graph": graphs.LAYER,
            "model": EXTERNAL,
            "modelConfig": config,
            "pool": POOL,
            "topic": f"generation:{ended}",
            "batch_index": 1,
            "like": LIKE,
        }
        self.chance = random.Random(SEED)

    def mix_into(self, case, *, wholly):
        """Otherwise each value is left as it was generated one time in four."""

        def swap():
            return wholly or self.chance.random() < 0.75

        ids = self.in_paths | (self.to_delete if case.method == "DELETE" else {})
        for name in case.path_parameters or {}:
            if swap():
                own = next(id_ for part, id_ in ids.items() if part in case.path)
                case.path_parameters[name] = self.fields.get(name, own)
        # The same few keys come up again and again, and each reuse would stop at a 422.
        if case.headers and swap():
            case.headers.pop("Idempotency-Key", None)
        # The world's open work never ends.
        if case.headers and "wait" in str(case.headers.get("Prefer")).lower():
            del case.headers["Prefer"]
        # A made-up user has none of the ids, and an admin could not end that user's jobs.
        if case.headers and (case.method != "GET" or swap()):
            case.headers.pop("Multitake-User", None)
        # A gateway refuses an address of many kilobytes before the API sees it.
        for name, value in case.query.items() if isinstance(case.query, dict) else ():
            if isinstance(value, str) and len(value.encode(errors="replace")) > 1000:
                case.query[name] = "x" * min(len(value), 3000)
        for values in (case.query, case.body):
            if not isinstance(values, dict):
                continue
            for name in list(values):
                if name in self.fields and swap():
                    values[name] = self.fields[name]
                elif name in ("models", "modelConfigs", "evaluation_provider", "cursor") and swap():
                    del values[name]
            # Whatever could be a URL stays on this machine.
            if isinstance(url := values.get("url"), str) and "/" in url:
                values["url"] = "data:,picture"
            if isinstance(url := values.get("webhook_url"), str) and "/" in url:
                values["webhook_url"] = "http://127.0.0.1:9/"
            elif swap():
                values.pop("webhook_url", None)
        if wholly and isinstance(case.body, dict):
            case.body |= self._what_the_schema_cannot_ask_for(case.path)

    def _what_the_schema_cannot_ask_for(self, path):
        return {
            "/api/v1/models": {"id": "fal/a/c", "like": LIKE},
            "/api/v1/media": {"url": "data:,picture"},
            "/api/v1/jobs": {"graph": graphs.LAYER},
            "/api/v1/generations": {"prompt": "a harbour"},
            "/api/v1/generations/edit": {"prompt": "at night"},
            "/workbench/editShotImage": {"instruction": "at night"},
            "/workbench/guruChat": {"message": "make it night"},
            **{f"/api/v1/{kind}s": {"name": kind} for kind in KINDS},
        }.get(path, {})

    def end_open_work(self):
        """The stack is shared, and another test's sweeper would run it."""
        queue = self.api.get("/api/v1/queue")
        for job_id in [*(place["jobId"] for place in queue["positions"]), *queue["running"]]:
            self.api.post(f"/api/v1/jobs/{requests.utils.quote(job_id, safe='')}/cancel", 200)
        for generation in self.api.every("/api/v1/generations", limit=100):
            if not generation["completed_at"]:
                self.api.post(f"/api/v1/generations/{generation['id']}/cancel", 200)


def exercise(operation, mode, world, session, answers):
    @hypothesis.seed(SEED)
    @hypothesis.settings(
        max_examples=EXAMPLES,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(operation.as_strategy(generation_mode=mode))
    def send(case):
        # The first example is the simplest, so that one can be made to succeed.
        world.mix_into(case, wholly=not answers)
        headers = {"Authorization": f"Bearer {world.api.key}"}
        response = case.call(session=session, headers=headers, timeout=60)
        answers[response.status_code] += 1
        case.validate_response(
            response,
            checks=[
                checks.not_a_server_error,
                checks.status_code_conformance,
                checks.content_type_conformance,
                checks.response_schema_conformance,
            ],
        )

    send()


@pytest.mark.timeout(60 * EXAMPLES)
# Handlers in other threads draw their jitter from `random`, which Hypothesis takes for ours.
@pytest.mark.filterwarnings("ignore:Do not use the `random` module")
def test_no_generated_request_breaks_the_server_or_its_schema(api, request, configure):
    configure(max_open_slots=10**6, daily_image_quota=10**6)
    world = World(api)
    request.getfixturevalue("queues")
    schema = schemathesis.openapi.from_dict(api.get("/openapi.json"))
    schema.config.update(base_url=api.stack.api_url)
    schema.config.generation.update(with_security_parameters=False)
    operations = [result.ok() for result in schema.get_all_operations()]
    # These would hold each call for work that the held queues never do.
    operations = [each for each in operations if not each.path.startswith("/v1/")]
    operations.sort(key=lambda operation: operation.method == "delete")
    answers = {operation.label: Counter() for operation in operations}

    with requests.Session() as session:
        session.trust_env = False
        try:
            for operation in operations:
                # Any text is a valid id, so an id alone has no negative case.
                can_be_wrong = operation.body or operation.query or "index}" in operation.path
                for mode in GenerationMode if can_be_wrong else [GenerationMode.POSITIVE]:
                    exercise(operation, mode, world, session, answers[operation.label])
        finally:
            world.end_open_work()

    total = sum(answers.values(), Counter())
    print(f"{len(operations)} operations, {total.total()} requests:", sorted(total.items()))
    assert {label for label, seen in answers.items() if min(seen) >= 300} == NEVER_ACCEPTED
