"""Makes a data folder through the API, and records what the API then says about it.

    python -m tests.compatibility.make_folder NAME

A committed folder stands for those that users have, so it is never made again. Add another.
"""

import hashlib
import json
import re
import sqlite3
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

from chalicelib.accounts import keys
from chalicelib.core import settings
from chalicelib.core.owner import Role
from chalicelib.local.stack import Stack
from tests.harness import graphs, pictures
from tests.harness.api import EXTERNAL, Api
from tests.harness.receivers import Receiver
from tests.media.test_imports import Host, imported, original
from tests.standins.language import OpenAI
from tests.standins.lookup import image_stand_in

FOLDERS = Path(__file__).parent / "folders"
DRAFT = {"model": "local/draft", "width": 64, "height": 64}
# The tests set their clock from `made_at`, so this is as far off in any year.
FAR_DAYS = 3000


@contextmanager
def _configured(**changes):
    before = settings.settings()
    settings.use(before.model_copy(update=changes))
    yield
    settings.use(before)


def _catalog(api, photo):
    for kind in ("products", "styles", "guidelines", "subjects"):
        entry = api.post(f"/api/v1/{kind}", 201, name="Zoë", description="tall", media_ids=[photo])
        yield from (f"/api/v1/{kind}", f"/api/v1/{kind}/{entry['id']}")
    with OpenAI() as model, _configured(environment=model.environment):
        model.answer_json({"prompt": "Zoë, tall, by a harbour"})
        api.ended(api.generate(subject_id=entry["id"], auto_generate_prompt=True, **DRAFT)["id"])


def _generations(api):
    with Receiver() as receiver, _configured(allow_private_webhooks=True):
        made, (done, failed) = api.claimed(2, webhook_url=receiver.url)
        api.land(done)
        api.fail(failed)
        api.ended(made)
    path = f"/api/v1/generations/{made}"
    yield from (path, f"{path}/webhook-deliveries", f"/api/v1/tasks/{done['task_id']}/result")
    yield from (f"/api/v1/events?topic=generation:{made}", "/api/v1/webhook-secret")
    api.ended(api.generate(generation_type="AGENTIC", max_attempts=2, **DRAFT)["id"])


def _shots(api, photo, machine):
    shot = api.create_shot(sketchMediaId=photo)["id"]
    config = {"model": EXTERNAL}
    api.post("/workbench/generateShotImage", 202, shotId=shot, count=2, modelConfig=config)
    api.stack.wait_until_idle()
    done, failed = machine.claim()
    machine.land(done, pictures.flat(pictures.BLUE))
    machine.fail(failed)
    api.post("/workbench/guruChat", 200, shotId=shot, message="What is this?")
    yield from (f"/workbench/shots/{shot}{part}" for part in ("", "/images", "/messages"))
    yield from (f"/workbench/projects/film/{part}" for part in ("shots", "activity"))
    yield "/api/v1/events?topic=project:film"


def _jobs(api):
    flow = api.post("/api/v1/workflows", 201, name="A layer", graph=graphs.LAYER)["id"]
    graphs.run(api, "done", flow)
    api.land(graphs.tasks(api)["done"], pictures.flat(pictures.GREEN))
    yield from ("/api/v1/workflows", f"/api/v1/workflows/{flow}", "/api/v1/queue")
    yield from ("/api/v1/jobs/done", "/api/v1/jobs/done/messages")


def _finished(api):
    photo, rejected = api.upload()["id"], api.upload(b"not an image")["id"]
    paths = [f"/api/v1/media/{photo}", f"/api/v1/media/{rejected}"]
    paths += [*_catalog(api, photo), *_generations(api), *_shots(api, photo, api), *_jobs(api)]
    repeat = {"url": "/api/v1/styles", "json": {"name": "ink"}, "headers": {"Idempotency-Key": "1"}}
    first = api.http.post(**repeat).json()
    page = api.get("/api/v1/generations", limit=2)
    paths += ["/api/v1/usage", "/api/v1/generations"]
    paths.append(f"/api/v1/generations?limit=2&cursor={page['next_cursor']}")
    return {"key": api.key, "answers": _answers(api, paths), "repeat": repeat, "first": first}


def _with_users(api):
    """A user with finished and open work, one who was erased, a worker's key and an own model."""
    ann, bob = api.user("Ann ë", ttl_seconds=86_400, limits={"daily_budget_usd": 1}), api.user("b")
    photo = ann.upload()["id"]
    shared = api.post("/api/v1/styles", 201, name="House", shared=True)["id"]
    paths = [f"/api/v1/media/{photo}", f"/api/v1/styles/{shared}", *_shots(ann, photo, api)]
    bob.upload()
    assert api.http.delete("/api/v1/users/b").status_code == 202
    with image_stand_in("fal") as provider, _configured(environment=provider.environment):
        api.post("/api/v1/models", 201, id="fal/ours/model", like=provider.model, price=0.02)
        provider.script("no_credit")
        chain = {"model": "fal/ours/model", "fallback_models": ["local/draft"]}
        ann.ended(ann.generate(**DRAFT | chain, metadata={"sku": "007"})["id"])
    waiting = ann.generate(model="external/paused", priority="low")["id"]
    api.post("/api/v1/pools/paused/pause", 200)
    answers = _answers(ann, [*paths, "/api/v1/generations", "/api/v1/media"])
    ann.socket().subscribe("project:film")
    return {
        "key": api.key,
        "worker_key": keys.create(api.org, Role.WORKER),
        "token": ann.key,
        "erased_token": bob.key,
        "answers": answers,
        "waiting": waiting,
    }


def _pictures(api):
    """A result with its master, a rendition and an export, an import, and two expiries."""
    [take] = api.ended(api.generate(**DRAFT)["id"])["predictions"]
    result = api.media(take["media_id"])
    export = api.post(f"/api/v1/media/{result['id']}/exports", 200, width=40, format="png")
    with Host() as host, _configured(allow_private_imports=True):
        fetched = imported(api, f"{host.url}/shop.png")
        expiring = imported(api, f"{host.url}/for-now.png", expires_in_days=FAR_DAYS)
    brief = api.ended(api.generate(expires_in_days=FAR_DAYS, **DRAFT)["id"])
    derived = {"rendition": result["url"].replace("file.webp", "full.jpg"), "export": export["url"]}
    return {
        "result": result["id"],
        "imported": fetched["id"],
        "originals": {media["id"]: digest(original(api, media)) for media in (result, fetched)},
        "expiring": [
            f"/api/v1/generations/{brief['id']}",
            f"/api/v1/media/{brief['predictions'][0]['media_id']}",
            f"/api/v1/media/{expiring['id']}",
        ],
    } | {
        name: {"path": url.removeprefix(api.stack.api_url), "sha256": digest(api.download(url))}
        for name, url in derived.items()
    }


def _board(api, sketch):
    """A project whose last shot was moved to the front, and has a proposal that is open."""
    first, second = api.create_shot(), api.create_shot()
    moved = api.create_shot(aspectRatio="16:9", sketchMediaId=sketch)["id"]
    api.http.patch(f"/workbench/shots/{moved}", json={"position": 0.5}).raise_for_status()
    [task] = api.takes(moved, 1)
    api.land(task, pictures.flat(pictures.BLUE))
    asked = api.post(
        "/workbench/guruChat",
        200,
        shotId=moved,
        message="Could we make it warmer, or would that cost money?",
        referenceData={"modelConfig": {"model": EXTERNAL}, "imageGenerationCount": 2},
    )
    return {"story": [moved, first["id"], second["id"]], "proposal": asked["proposal"]["id"]}


def _delivered(api):
    known = _pictures(api)
    known |= _board(api, known["imported"])
    request = {"prompt": "a lighthouse", "model": "local/draft", "size": "64x64"}
    answer = api.http.post("/v1/images/generations", json=request, follow_redirects=True)
    known["openai"] = {"request": request, "data": answer.raise_for_status().json()["data"]}
    paths = [f"/api/v1/media/{media_id}" for media_id in known["originals"]]
    paths += [f"/workbench/shots/{known['story'][0]}{part}" for part in ("", "/messages")]
    paths += ["/workbench/projects", "/workbench/projects/film/shots?order=position"]
    paths += [*known["expiring"], "/api/v1/generations"]
    return known | {"key": api.key, "answers": _answers(api, paths)}


def digest(data):
    return hashlib.sha256(data).hexdigest()


def _unfinished(api):
    offered = api.generate(model="external/later", source_media_id=api.upload()["id"])["id"]
    graphs.run(api, "running")
    graphs.run(api, "waiting")
    paths = [f"/api/v1/generations/{offered}", "/api/v1/jobs/running", "/api/v1/jobs/waiting"]
    answers = _answers(api, [*paths, "/api/v1/queue"])
    abandoned = api.post("/api/v1/uploads", 201, filename="never sent.png")["media_id"]
    assert api.http.delete(f"/api/v1/media/{abandoned}").status_code == 204
    api.post("/api/v1/socket-tickets", 201)
    api.socket().subscribe("project:film")
    api.stack.drop_socket()
    api.stack.queue("TasksQueue").pause()
    queued = api.generate(**DRAFT)["id"]
    return {"key": api.key, "answers": answers, "offered": offered, "queued": queued}


def _answers(api, paths):
    api.stack.wait_until_idle()
    return {path: api.http.get(path).raise_for_status().json() for path in paths}


def make(folder):
    folder.mkdir(parents=True)
    data = folder / "data"
    with (
        Stack(data, environment={}) as stack,
        closing(Api(stack, "finished #1")) as done,
        closing(Api(stack, "unfinished")) as busy,
        closing(Api(stack, "with users")) as peopled,
        closing(Api(stack, "delivered")) as delivering,
    ):
        stack.sweeper.pause()
        revoked = keys.create(done.org)
        keys.revoke(revoked)
        known = {"finished": _finished(done), "users": _with_users(peopled)}
        delivered = _delivered(delivering)
        known["unfinished"] = _unfinished(busy)
        files = re.findall(r'"http://[^/"]+(/media/[^"]+)"', json.dumps(known))
        known |= {
            "files": {f: digest(done.download(f)) for f in sorted(files)},
            "delivered": delivered,
            "revoked_key": revoked,
            "origin": stack.api_url,
            "made_at": time.time(),
        }
    (data / "lock").unlink()
    with closing(sqlite3.connect(data / "data.sqlite")) as database:
        database.execute("VACUUM")
    (folder / "known.json").write_text(json.dumps(known, indent=1) + "\n")


if __name__ == "__main__":
    make(FOLDERS / sys.argv[1])
