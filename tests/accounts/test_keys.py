from contextlib import ExitStack

import pytest

from chalicelib.accounts import keys
from chalicelib.core import aws
from chalicelib.core.errors import BadRequest
from chalicelib.core.settings import settings
from tests.cli.running import Shell
from tests.harness.api import EXTERNAL, at_once, problem


def test_a_missing_wrong_or_revoked_key_is_refused(api):
    def ask(header):
        return api.anonymous.get("/api/v1/generations", headers={"Authorization": header})

    assert ask(f"bearer {api.key}").status_code == 200
    problem(api.anonymous.get("/api/v1/generations"), 401)
    last_changed = api.key[:-1] + ("0" if api.key[-1] != "0" else "1")
    for header in ("Bearer", "Bearer nonsense", f"Basic {api.key}", f"Bearer {last_changed}"):
        assert problem(ask(header), 401)["code"] == "unauthorized"
    keys.revoke(api.key)
    assert ask(f"Bearer {api.key}").headers["www-authenticate"] == "Bearer"


def test_the_table_never_holds_a_key(api):
    _, key_id, secret = api.key.split("_")
    key = {"pk": {"S": f"key#{key_id}"}, "sk": {"S": "key"}}
    stored = str(aws.dynamodb().get_item(TableName=settings().table, Key=key)["Item"])
    assert api.org in stored
    assert secret not in stored


@pytest.mark.parametrize("name", ["", " padded", "line\nbreak", "x" * 101])
def test_a_bad_organization_name_is_refused(stack, name):
    with pytest.raises(BadRequest, match="printable"):
        keys.create(name)


def test_two_organizations_calling_at_once_see_only_their_own_requests(new_api):
    def work(api, name):
        for number in range(12):
            prompt = f"{api.org} {name} {number}"
            assert api.generate(prompt=prompt, model=EXTERNAL)["generated_prompt"] == prompt

    ours, theirs = new_api(), new_api()
    at_once(*(lambda a=api, n=name: work(a, n) for api in (ours, theirs) for name in "abc"))
    for api in (ours, theirs):
        listed = [item["generated_prompt"] for item in api.every("/api/v1/generations")]
        claimed = [task["prompt"] for task in api.claim(100)]
        assert len(set(listed)) == 36
        assert sorted(listed) == sorted(claimed)
        assert all(prompt.startswith(api.org) for prompt in listed)


def test_another_organizations_ids_look_like_ones_that_do_not_exist(api, new_api):
    media, shot = api.upload()["id"], api.create_shot()["id"]
    (task,) = api.takes(shot, 1)
    generation, image = task["generation_id"], api.shot(shot)["images"][0]["id"]
    other = new_api()
    progress = {"type": "task.progress", "progress": 0.5}
    requests = [
        ("GET", f"/api/v1/media/{media}", None, 404),
        ("DELETE", f"/api/v1/media/{media}", None, 404),
        ("GET", f"/api/v1/generations/{generation}", None, 404),
        ("DELETE", f"/api/v1/generations/{generation}", None, 404),
        ("POST", f"/api/v1/generations/{generation}/cancel", None, 404),
        ("POST", f"/api/v1/generations/{generation}/predictions/0/retry", None, 404),
        ("GET", f"/api/v1/tasks/{task['task_id']}/result", None, 404),
        ("POST", f"/api/v1/tasks/{task['task_id']}/events", progress, 404),
        ("GET", f"/api/v1/events?topic=generation:{generation}", None, 404),
        ("GET", f"/workbench/shots/{shot}", None, 404),
        ("POST", "/api/v1/generations", {"source_media_id": media}, 400),
        ("POST", "/workbench/createShot", {"projectId": "film", "sketchMediaId": media}, 400),
        ("POST", "/workbench/generateShotImage", {"shotId": shot}, 400),
        ("POST", "/workbench/updateShotImageSelection", {"shotId": shot, "imageId": image}, 400),
    ]

    def unknown(text):
        for known in (media, shot, generation):
            text = text.replace(known, known[:-8] + "0" * 8)
        return text

    for method, path, body, status in requests:
        foreign = problem(other.http.request(method, path, json=body), status)
        missing = body and {k: unknown(v) if isinstance(v, str) else v for k, v in body.items()}
        assert foreign == other.http.request(method, unknown(path), json=missing).json()
    api.land(task)
    assert other.events("project:film") == []


def test_names_with_the_key_separator_cannot_cross_over(new_api):
    ours, theirs = new_api("studio#a"), new_api("studio")
    ours.generate(model="external/b")
    assert theirs.claim(pool="a#b") == []
    assert len(ours.claim(pool="b")) == 1


def test_the_command_makes_and_lists_a_workers_key(api, tmp_path):
    where = ("--org", api.org, "--data", api.stack.data_dir)
    with ExitStack() as cleanup:
        shell = Shell(tmp_path, cleanup)
        worker = api.holding(shell.run("keys", "create", "--role", "worker", *where).stdout.strip())
        table = shell.run("keys", "list", *where).stdout

    assert [line.split()[-1] for line in table.splitlines()] == ["ROLE", "admin", "worker"]
    assert worker.claim() == []
    problem(worker.http.get("/api/v1/generations"), 403, "forbidden")
