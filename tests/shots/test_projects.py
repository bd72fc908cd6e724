"""Listing and deleting projects, and those that were stored without a record."""

from urllib.parse import quote

from chalicelib.accounts.ownership import Ownership
from chalicelib.core import aws, ids, queues
from chalicelib.core.settings import settings
from chalicelib.core.table import Record
from chalicelib.shots import projects
from chalicelib.shots.backfill import place_older_shots
from chalicelib.shots.records import Shot
from tests.harness.api import named, problem
from tests.shots.test_board import patched, story


def listed(api):
    names, more = [], {}
    while True:
        page = api.get("/workbench/projects", limit=1, **more)
        names += [item["projectId"] for item in page["items"]]
        if not page["nextCursor"]:
            return names
        more = {"cursor": page["nextCursor"]}


def delete(api, name="film"):
    # A bare dot would never reach the server.
    path = quote(name, safe="").replace(".", "%2E")
    assert api.http.delete(f"/workbench/projects/{path}").status_code == 202


def as_released(shot, name="film"):
    """Leaves it as a release without positions stored it."""
    stored = Shot.read(Shot.key_of(shot["id"]))
    owner = stored.owner
    projects.Member.of(stored).remove().apply()
    Record.at(projects.Project.key_of(owner, "film")).remove().apply()
    Record.at(Ownership.key_of(owner, projects.PROJECT, "film")).remove().apply()
    older = {"epoch": None, "position": None, "list_pk": Shot.list_of(owner, name)}
    stored.but(project_id=name, **older).put().apply()
    return shot


def test_each_owner_lists_the_projects_that_have_shots(api):
    ann = api.user("ann")
    names = sorted(["a/b", "50%", "%2F", "why?", "#1", "...", " a+b ", "a\nb", "🎬" * 200, "🎭"])
    shots = {name: api.create_shot(projectId=name) for name in names}
    ann.create_shot()
    assert (listed(api), listed(ann)) == (names, ["film"])
    for name, shot in shots.items():
        assert api.get(f"/workbench/projects/{quote(name, safe='')}/shots")["items"] == [shot]
    api.http.delete(f"/workbench/shots/{shots['#1']['id']}")
    delete(api, "a/b")
    delete(api)
    assert (listed(api), listed(ann)) == ([n for n in names if n not in ("#1", "a/b")], ["film"])


def test_a_name_that_cannot_be_listed_is_refused_unless_its_project_exists(api):
    for name in (".", "..", " \t"):
        response = api.http.post("/workbench/createShot", json={"projectId": name})
        problem(response, 400)
        assert "projectId" in response.text
    as_released(api.create_shot(), ".")
    assert api.create_shot(projectId=".")["projectId"] == "."


def test_a_deletion_hides_at_once_and_spares_later_shots(api, monkeypatch):
    old = [as_released(api.create_shot()), api.create_shot()]
    [task] = api.takes(old[1]["id"], 1)
    held = []
    with monkeypatch.context() as holding:
        holding.setattr(queues, "send", lambda *messages: held.extend(messages))
        delete(api)
    assert listed(api) == story(api) == []
    for kind in ("shots", "activity"):
        assert api.get(f"/workbench/projects/film/{kind}")["items"] == []
    new = api.create_shot()
    queues.send(*held, *held)
    api.stack.wait_until_idle()

    assert (listed(api), story(api), new["position"]) == (["film"], [new["id"]], 1)
    told = named(api.events("project:film"), "SHOT_DELETED")
    assert sorted(data["shotId"] for data in told) == [shot["id"] for shot in old]
    problem(api.http.get(f"/workbench/shots/{old[0]['id']}"), 404)
    problem(api.http.get(f"/api/v1/generations/{task['generation_id']}"), 404)

    owner = Shot.read(Shot.key_of(new["id"])).owner
    delete(api)
    api.stack.wait_until_idle()
    assert list(Record.read_range(projects.Project.key_of(owner, "film")[0], limit=1)) == []


def test_older_shots_keep_their_order_before_new_ones_and_are_listed(api):
    ann = api.user("ann")
    as_released(ann.create_shot())
    old = [as_released(api.create_shot()) for _ in range(3)]
    order = [shot["id"] for shot in (*old, api.create_shot())]
    assert (story(api), listed(ann)) == (order, [])

    Record.at((ids.key("migration", "projects"), "migration")).remove().apply()
    assert place_older_shots(aws.dynamodb(), settings().table) >= 4
    assert [api.shot(id_)["position"] for id_ in order] == [-3, -2, -1, 1]
    assert listed(ann) == listed(api) == ["film"]
    patched(api, old[2], position=-2.5)
    assert story(api) == [order[i] for i in (0, 2, 1, 3)]
