"""Committed data folders open whole, on the day that they were made and ten years later."""

import base64
import hashlib
import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from urllib.parse import quote, unquote

import httpx
import pytest

from chalicelib.core.table import FORMAT, Record
from chalicelib.local.functions import load_app
from chalicelib.media import bucket
from tests.cli.running import environment
from tests.harness import pictures
from tests.harness.api import until

FOLDERS = sorted((Path(__file__).parent / "folders").iterdir())
TEN_YEARS = 10 * 365 * 86_400
# Lists whose items are kept for a limited time.
EXPIRING = re.compile(r"/api/v1/(events\?|jobs/.*/messages|generations/.*/webhook-deliveries)")
# Record kinds that no committed folder holds, each with the reason.
IN_NO_FOLDER: dict[str, str] = {
    "SpareSlots": "Only an organization with quota shards has them.",
    "ReferenceShard": "Only an organization with quota shards has them.",
    "JobShard": "Only an organization that runs over 100 jobs at once has them.",
    "WorkflowLock": "It exists only where there are job shards.",
    "ErasureLease": "It exists only during a turn of an erasure.",
}

each_folder = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
from_format_3 = pytest.mark.parametrize("folder", FOLDERS[2:], ids=lambda folder: folder.name)


def within(old, new):
    """`new` without the fields that `old` does not have, since a release may add some."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: within(old[name], value) for name, value in new.items() if name in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [within(*pair) for pair in zip(old, new, strict=True)]
    return new


class Opened:
    """A copy of a folder, served on a free port some seconds after it was made."""

    def __init__(self, folder, copy, seconds, cleanup):
        self.known = json.loads((folder / "known.json").read_text())
        self.folder, self.copy = folder, copy
        shutil.copytree(folder / "data", copy)
        command = [sys.executable, "-m", "tests.compatibility.run_at"]
        command += [str(self.known["made_at"] + seconds), "serve", "--port", "0", "--data", copy]
        server = subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE)
        cleanup.enter_context(server)
        cleanup.callback(server.kill)
        assert server.stdout.readline()
        self.url = json.loads((copy / "server.json").read_text())["api_url"]

        def client(key=None):
            headers = {"Authorization": f"Bearer {key}"} if key else {}
            made = httpx.Client(base_url=self.url, headers=headers, timeout=60, trust_env=False)
            return cleanup.enter_context(made)

        self.client = client
        self.anonymous, self.revoked = client(), client(self.known["revoked_key"])
        self.finished = client(self.known["finished"]["key"])
        self.unfinished = client(self.known["unfinished"]["key"])

    def check_answer(self, client, path, old):
        new = client.get(path).raise_for_status().text
        new = json.loads(new.replace(f"{self.url}/", f"{self.known['origin']}/"))
        assert within(old, new) == old, path

    def check_files_and_keys(self, but=()):
        """`but` has parts of the keys of files that may have gone."""
        assert self.known["files"]
        for path, digest in self.known["files"].items():
            assert self.digest(path) == digest, path
        rows = _rows(self.folder, "SELECT key, file FROM objects")
        gone = {file for key, file in rows if any(part in key for part in but)}
        for stored in (self.folder / "data/objects").iterdir():
            if stored.name not in gone:
                assert (self.copy / "objects" / stored.name).read_bytes() == stored.read_bytes()
        assert self.revoked.get("/api/v1/queue").status_code == 401

    def check_pictures(self, client):
        known = self.known["delivered"]
        for media_id, digest in known["originals"].items():
            url = client.get(f"/api/v1/media/{media_id}/original").json()["url"]
            assert self.digest(url) == digest
        assert self.digest(known["rendition"]["path"]) == known["rendition"]["sha256"]

    def digest(self, url):
        return hashlib.sha256(self.anonymous.get(url).raise_for_status().content).hexdigest()

    def repeat(self):
        return self.finished.post(**self.known["finished"]["repeat"]).raise_for_status().json()

    def work_for(self, pool):
        """Does one task, as an outside machine would."""

        def claim():
            return self.unfinished.post("/api/v1/tasks/claim", json={"pool": pool}).json()["tasks"]

        [task] = until(claim)
        for given in task["inputs"]:
            assert pictures.is_colour(self.anonymous.get(given["url"]).content, pictures.RED)
        self.anonymous.put(task["result_upload_url"], content=pictures.flat()).raise_for_status()
        return task

    def slot(self, name):
        path = f"/api/v1/generations/{self.known['unfinished'][name]}"
        until(lambda: self.unfinished.get(path).json()["completed_at"])
        [slot] = self.unfinished.get(path).json()["predictions"]
        if slot["error"]:
            return slot["error"]["code"]
        assert pictures.opened(self.anonymous.get(slot["result_image_url"]).content)
        return slot["status"]

    def job(self, job_id):
        def ending():
            status = self.unfinished.get(f"/api/v1/jobs/{job_id}").json()["status"]
            return status not in ("queued", "running") and status

        return until(ending)


@pytest.fixture
def open_after(folder, tmp_path):
    with ExitStack() as cleanup:
        yield lambda seconds: Opened(folder, tmp_path / "data", seconds, cleanup)


@each_folder
def test_on_the_same_day_every_answer_is_the_same_and_open_work_goes_on(open_after):
    opened = open_after(1)
    for org in ("finished", "unfinished"):
        for path, old in opened.known[org]["answers"].items():
            opened.check_answer(getattr(opened, org), path, old)
    opened.check_files_and_keys()
    assert (opened.copy / "format").read_text().strip() == FOLDERS[-1].name.removeprefix("format-")
    listed = opened.finished.get("/api/v1/media?limit=100").json()["items"]
    read = [path for path in opened.known["finished"]["answers"] if "/media/" in path]
    assert read
    assert {f"/api/v1/media/{media['id']}" for media in listed} >= set(read)
    assert opened.repeat()["id"] == opened.known["finished"]["first"]["id"]
    stills = [media for media in listed if media["content_type"] == "image/webp"]
    assert {media["filename"] is None for media in stills} == {True, False}
    for media in stills:
        made = opened.anonymous.get(media["url"].replace("file.webp", "full.jpg")).content
        assert pictures.opened(made).size == (media["width"], media["height"])

    answers = opened.known["finished"]["answers"]
    paths = [re.match(r"/workbench/projects/([^/]+)/shots", path) for path in answers]
    boards = {unquote(path[1]): answers[path.string]["items"] for path in paths if path}
    assert boards
    projects = opened.finished.get("/workbench/projects").json()["items"]
    for name, shots in boards.items():
        assert {"projectId": name} in projects
        new = opened.finished.post("/workbench/createShot", json={"projectId": name}).json()["shot"]
        path = f"/workbench/projects/{quote(name, safe='')}/shots?order=position"
        story = [shot["id"] for shot in opened.finished.get(path).json()["items"]]
        assert story == [shot["id"] for shot in (*reversed(shots), new)]

    assert opened.slot("queued") == "COMPLETED"
    assert len(opened.work_for("later")["inputs"]) == 1
    assert opened.slot("offered") == "COMPLETED"
    for job_id in ("running", "waiting"):
        assert opened.work_for("rig")["prompt"] == job_id
        assert opened.job(job_id) == "completed"


@each_folder
def test_ten_years_later_only_what_expires_is_gone_and_open_work_ends(open_after):
    opened = open_after(TEN_YEARS)
    for path, old in opened.known["finished"]["answers"].items():
        if EXPIRING.match(path):
            assert old["items"]
            opened.check_answer(opened.finished, path, old | {"items": []})
        elif path == "/api/v1/usage":
            assert old["models"]
            opened.check_answer(opened.finished, path, {"models": [], "open_slots": 0})
        else:
            opened.check_answer(opened.finished, path, old)
    known = opened.known.get("delivered")
    expiring = [path.rpartition("/")[2] for path in known["expiring"]] if known else []
    opened.check_files_and_keys(but=["exports/", bucket.ANSWERS, *expiring])
    if known:
        client = opened.client(known["key"])
        until(lambda: {client.get(path).status_code for path in known["expiring"]} == {404})
        opened.check_pictures(client)
        assert opened.anonymous.get(known["export"]["path"]).json()["code"] == "export_expired"
    assert opened.repeat()["id"] != opened.known["finished"]["first"]["id"]

    assert opened.slot("queued") == "COMPLETED"
    assert opened.slot("offered") == "provider_timeout"
    assert opened.job("running") == "timed_out"
    assert opened.work_for("rig")["prompt"] == "waiting"
    assert opened.job("waiting") == "completed"


@pytest.mark.parametrize("folder", FOLDERS[1:], ids=lambda folder: folder.name)
def test_users_keep_their_tokens_their_work_and_their_limits(open_after):
    opened = open_after(1)
    known = opened.known["users"]
    admin, ann, worker = (opened.client(known[name]) for name in ("key", "token", "worker_key"))
    for path, old in known["answers"].items():
        opened.check_answer(ann, path, old)
    assert opened.client(known["erased_token"]).get("/api/v1/media").status_code == 401
    assert worker.get("/api/v1/media").status_code == 403
    assert ann.get("/api/v1/usage").json()["open_slots"] == 1

    def claim():
        return worker.post("/api/v1/tasks/claim", json={"pool": "paused"}).json()["tasks"]

    assert claim() == []
    admin.post("/api/v1/pools/paused/resume").raise_for_status()
    assert [task["generation_id"] for task in until(claim)] == [known["waiting"]]


@from_format_3
def test_masters_exports_boards_proposals_and_openai_requests_go_on(open_after):
    opened = open_after(1)
    known = opened.known["delivered"]
    client = opened.client(known["key"])
    for path, old in known["answers"].items():
        opened.check_answer(client, path, old)
    opened.check_pictures(client)
    assert opened.digest(known["export"]["path"]) == known["export"]["sha256"]

    again = client.post(
        "/v1/images/generations",
        json=known["openai"]["request"],
        headers={"X-Stainless-Retry-Count": "1"},
        follow_redirects=True,
    )
    assert again.raise_for_status().json()["data"] == known["openai"]["data"]
    opened.check_answer(client, "/api/v1/generations", known["answers"]["/api/v1/generations"])

    moved = known["story"][0]
    new = client.post("/workbench/createShot", json={"projectId": "film"}).json()["shot"]
    story = client.get("/workbench/projects/film/shots?order=position").json()["items"]
    assert [shot["id"] for shot in story] == [*known["story"], new["id"]]
    assert story[0]["aspectRatio"] == "16:9"
    refusal = client.delete(f"/api/v1/media/{known['imported']}").json()
    assert {"type": "shot", "id": moved} in refusal["referenced_by"]
    yes = {"shotId": moved, "message": "yes", "proposalId": known["proposal"]}
    assert client.post("/workbench/guruChat", json=yes).json()["toolResults"]
    tasks = until(lambda: client.post("/api/v1/tasks/claim", json={"pool": "rig"}).json()["tasks"])
    assert tasks[0]["prompt"] == "make it warmer"

    rows = _rows(opened.folder, "SELECT key, file FROM objects")
    files = {key: opened.copy / "objects" / file for key, file in rows if known["result"] in key}
    assert {key.partition("/")[0] for key in files} >= {"media", "masters", "exports"}
    assert known["rendition"]["path"].lstrip("/") in files
    generations = client.get("/api/v1/generations").json()["items"]
    [made] = [each["id"] for each in generations if known["result"] in json.dumps(each)]
    client.delete(f"/api/v1/generations/{made}").raise_for_status()
    until(lambda: not any(file.exists() for file in files.values()))


def test_the_newest_folder_has_the_format_that_is_written():
    assert FOLDERS[-1].name == f"format-{FORMAT}"
    assert {item["format"]["N"] for item in _items(FOLDERS[-1])} == {str(FORMAT)}


def _rows(folder, query):
    address = f"{(folder / 'data/data.sqlite').as_uri()}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as database:
        return database.execute(query).fetchall()


def _items(folder):
    rows = _rows(folder, "SELECT item FROM items")
    return [json.loads(item, object_hook=_with_bytes) for (item,) in rows]


def _with_bytes(value):
    return {"B": base64.b64decode(value["B"])} if value.keys() == {"B"} else value


def _kinds(base):
    for kind in base.__subclasses__():
        if kind.__module__.startswith("chalicelib."):
            yield kind
            yield from _kinds(kind)


@pytest.mark.usefixtures("stack")
def test_every_kind_of_record_is_in_a_folder_and_can_be_read():
    load_app()
    held = {type(Record.from_raw_data(item)) for folder in FOLDERS for item in _items(folder)}
    stored = {kind for kind in _kinds(Record) if Record.kind.get_discriminator(kind)}
    assert {kind.__name__ for kind in stored - held} == IN_NO_FOLDER.keys()
