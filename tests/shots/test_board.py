"""A board's order, and patching its shots."""

from concurrent.futures import ThreadPoolExecutor

from chalicelib.shots import lists
from tests.harness.api import named, problem

SHOTS = "/workbench/projects/film/shots"


def patch(api, shot, **body):
    return api.http.patch(f"/workbench/shots/{shot['id']}", json=body)


def patched(api, shot, **body):
    response = patch(api, shot, **body)
    assert response.status_code == 200, response.text
    return response.json()["shot"]


def story(api, limit=2):
    shots, more = [], {}
    while True:
        page = api.get(SHOTS, order="position", limit=limit, **more)
        shots += page["items"]
        if not page["nextCursor"]:
            return [shot["id"] for shot in shots]
        more = {"cursor": page["nextCursor"]}


def test_a_new_shot_goes_last_whatever_positions_the_others_were_given(api):
    given, first = api.create_shot(position=70.5), api.create_shot(position=-1e-300)
    twin, after = api.create_shot(position=70.5), api.create_shot()
    moved = patched(api, api.create_shot(), position=900.25)
    with ThreadPoolExecutor(6) as pool:
        rush = list(pool.map(lambda _: api.create_shot(), range(6)))
    assert sorted(shot["position"] for shot in rush) == list(range(902, 908))
    rush.sort(key=lambda shot: shot["position"])
    assert story(api, 4) == [shot["id"] for shot in (first, given, twin, after, moved, *rush)]
    assert api.shot(first["id"])["position"] == -1e-300


def test_a_patch_changes_what_it_names_and_leaves_a_running_batch_alone(api):
    shot = api.create_shot(description="dawn", cameraAngle="wide", aspectRatio="16:9")
    tasks = api.takes(shot["id"], 2)
    assert {(task["width"], task["height"]) for task in tasks} == {(1024, 576)}
    new = patched(api, shot, cameraAngle=None, aspectRatio="9:16")
    assert (new["description"], new["cameraAngle"], new["version"]) == ("dawn", None, 3)
    assert [old["cameraAngle"] for old in new["descriptionHistory"]] == ["wide"]
    assert patched(api, shot, description="dawn") == new == api.shot(shot["id"])
    assert api.claim() == []

    for task in tasks:
        api.land(task)
    events = api.events("project:film")
    assert [e["data"]["event"] for e in events] == [*["SHOT_CHANGED"] * 4, "SHOT_UPDATED"]
    made, started, changed, landed = (data["shot"] for data in named(events, "SHOT_CHANGED"))
    assert (made, started["imageCount"], changed) == (shot, 2, new)
    assert [image["isSelected"] for image in landed["images"] if image["imageURL"]] == [True]


def test_a_patch_swaps_the_sketchs_reference(api):
    old, new = api.upload()["id"], api.upload()["id"]
    shot = api.create_shot(sketchMediaId=old)
    problem(patch(api, shot, sketchMediaId="nothing", description="lost"), 400)
    assert api.shot(shot["id"]) == shot
    assert patched(api, shot, sketchMediaId=new, aspectRatio="2:1")["sketchMediaId"] == new
    assert api.http.delete(f"/api/v1/media/{old}").status_code == 204
    problem(api.http.delete(f"/api/v1/media/{new}"), 409, "media_in_use")
    [task] = api.takes(shot["id"], 1)
    assert (task["width"], task["height"]) == (1024, 512)
    assert patched(api, shot, sketchMediaId=None)["sketchURL"] is None
    api.http.delete(f"/workbench/shots/{shot['id']}")
    assert api.http.delete(f"/api/v1/media/{new}").status_code == 204


def test_a_bad_position_shape_or_order_is_refused_by_name(api):
    url = f"/workbench/shots/{api.create_shot()['id']}"
    bad = [("position", text) for text in ("NaN", "Infinity", "1e999", "1e16", "null", '"1"')]
    bad += [("aspectRatio", f'"{text}"') for text in ("wide", "16:0", "0:0", "100:1", "16:9\\n")]
    for field, text in bad:
        headers = {"Content-Type": "application/json"}
        response = api.http.patch(url, content=f'{{"{field}": {text}}}', headers=headers)
        problem(response, 400)
        assert field in response.text or text in ("NaN", "Infinity")
    api.create_shot()
    cursor = api.get(SHOTS, limit=1)["nextCursor"]
    problem(api.http.get(SHOTS, params={"order": "position", "cursor": cursor}), 400)
    problem(api.http.get(SHOTS, params={"order": "story"}), 400)


def test_a_project_too_large_to_sort_says_so(api, monkeypatch):
    most = 2
    monkeypatch.setattr(lists, "MAX_ORDERED_SHOTS", most)
    made = [api.create_shot()["id"] for _ in range(most)]
    assert story(api) == made
    api.create_shot()
    problem(api.http.get(SHOTS, params={"order": "position"}), 409, "project_too_large")
    assert len(api.get(SHOTS)["items"]) == most + 1
