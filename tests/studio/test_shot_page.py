"""The page of a shot, and the form that starts one: no work is lost, and none is paid twice."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.harness import pictures
from tests.harness.api import EXTERNAL, until

INK, PAPER = [27, 27, 27], [255, 255, 255]
GREEN_FILE = {"name": "é.png", "mimeType": "image/png", "buffer": pictures.flat(pictures.GREEN)}
BLOCK_STORAGE = """
    Storage.prototype.setItem = () => { throw new DOMException("full", "QuotaExceededError") };
    IDBFactory.prototype.open = () => { throw new DOMException("blocked", "SecurityError") };
"""
STORED_FILES = """async () => {
    const done = (request) => new Promise((ok) => (request.onsuccess = () => ok(request.result)));
    const database = await done(indexedDB.open("multitake"));
    return done(database.transaction("drafts").objectStore("drafts").count());
}"""


@pytest.fixture(autouse=True)
def by_hand(configure):
    configure(default_model_generation=EXTERNAL, default_model_sketch=EXTERNAL)


@pytest.fixture
def form(visit):
    visit.go("storyboard/new")
    expect(visit.button("Make takes")).to_be_visible()
    return visit


def field(visit, label):
    return visit.page.get_by_label(label, exact=True)


def draw(visit):
    canvas = visit.page.locator("canvas")
    canvas.hover()
    area = canvas.bounding_box()
    x, y = area["x"] + area["width"] / 2, area["y"] + area["height"] / 2
    visit.page.mouse.move(x - 60, y)
    visit.page.mouse.down()
    visit.page.mouse.move(x + 60, y, steps=2)
    visit.page.mouse.up()


def expect_sheet(visit, middle, corner):
    def shows():
        found = visit.page.locator("canvas").evaluate(
            """(sheet) => [[sheet.width / 2, sheet.height / 2], [2, 2]].flatMap(([x, y]) =>
                [...sheet.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3)])"""
        )
        return found == pytest.approx([*middle, *corner], abs=25)

    until(shows)


def choose_file(visit):
    """A sketch as large as a scan: more than `localStorage` holds."""
    scan = pictures.flat(pictures.GREEN, (1200, 800)) + bytes(6_000_000)
    visit.page.locator("input[type=file]").last.set_input_files(GREEN_FILE | {"buffer": scan})
    expect_sheet(visit, pictures.GREEN, pictures.GREEN)


def shots(api):
    return api.get("/workbench/projects/studio/shots")["items"]


def generations(api):
    return api.get("/api/v1/generations")["items"]


def new_shot(api, **body):
    return api.post("/workbench/createShot", 201, projectId="studio", **body)["shot"]["id"]


def generate(api, shot_id, count):
    api.post("/workbench/generateShotImage", 202, shotId=shot_id, count=count)


def refuse(route):
    problem = {"status": 429, "code": "daily_quota_reached", "detail": "Not today."}
    route.fulfill(status=429, content_type="application/problem+json", body=json.dumps(problem))


def lose_answer(route):
    """The server does the work, and a proxy's page comes back, which the client does not retry."""
    assert route.fetch().ok
    route.fulfill(status=200, body="<html>")


def test_unsent_work_survives_leaving_and_a_reload_until_sign_out(form, api):
    page = form.page
    choose_file(form)
    draw(form)
    field(form, "Description").fill("a harbour")
    field(form, "Camera angle").fill("low")
    form.go("layers")
    form.go("storyboard/new")
    expect_sheet(form, INK, pictures.GREEN)

    form.press("Clear")
    expect_sheet(form, PAPER, PAPER)
    page.reload()
    form.press("Undo")
    expect_sheet(form, INK, pictures.GREEN)
    expect(field(form, "Description")).to_have_value("a harbour")
    expect(field(form, "Camera angle")).to_have_value("low")
    assert form.serious_findings() == []

    page.evaluate("localStorage.setItem('multitake:draft:chat:shot_1', '\"warmer\"')")
    assert page.evaluate(STORED_FILES) == 1
    form.press("Sign out")
    until(lambda: page.evaluate(STORED_FILES) == 0)
    assert [name for name in page.evaluate("Object.keys(localStorage)") if "draft" in name] == []


def test_without_storage_work_lasts_until_a_reload_and_the_page_says_so(new_visit, api):
    visit = new_visit()
    visit.context.add_init_script(BLOCK_STORAGE)
    visit.sign_in(api.key).go("storyboard/new")
    visit.page.locator("input[type=file]").last.set_input_files(GREEN_FILE)
    field(visit, "Description").fill("a harbour")
    expect(visit.page.get_by_text("a reload would lose it")).to_be_visible()

    visit.go("layers")
    visit.go("storyboard/new")
    expect_sheet(visit, pictures.GREEN, pictures.GREEN)
    visit.press("Add without takes")

    (shot,) = until(lambda: shots(api))
    assert shot["description"] == "a harbour"
    assert shot["sketchURL"]
    expect(visit.page).to_have_url(re.compile("#/storyboard$"))
    assert generations(api) == []


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        ("uploads", refuse),
        ("createShot", lose_answer),
        ("generateShotImage", refuse),
        ("generateShotImage", lose_answer),
    ],
)
def test_a_start_that_fails_and_is_tried_again_makes_one_shot_and_pays_once(form, api, step, fault):
    page = form.page
    draw(form)
    field(form, "Description").fill("a harbour")
    page.route(f"**/{step}", fault)
    form.press("Make takes")
    expect(page.locator("form .problem").first).not_to_be_empty()
    page.unroute(f"**/{step}")
    if fault is refuse:
        form.excuse("429")

    page.reload()
    field(form, "Description").fill("a harbour at dawn")
    form.press("Make takes")

    form.expect_states(*["working"] * 4)
    (shot,) = shots(api)
    (generation,) = generations(api)
    assert (shot["description"], shot["imageCount"]) == ("a harbour at dawn", 4)
    assert shot["sketchMediaId"] == generation["request"]["source_media_id"]
    paid_before = (step, fault) == ("generateShotImage", lose_answer)
    assert generation["request"]["prompt"] == ("a harbour" if paid_before else "a harbour at dawn")
    expect(page.get_by_text("nothing more was paid")).to_have_count(int(paid_before))
    form.go("storyboard/new")
    expect(field(form, "Description")).to_have_value("")
    expect(form.button("Clear")).to_be_disabled()


def test_a_failed_starts_shot_that_was_worked_on_since_is_not_overwritten(form, api):
    field(form, "Description").fill("a harbour")
    form.page.route("**/generateShotImage", refuse, times=1)
    form.press("Make takes")
    expect(form.page.get_by_text("The last start did not finish")).to_be_visible()
    form.excuse("429")
    generate(api, shots(api)[0]["id"], 1)

    field(form, "Description").fill("a lighthouse")
    form.press("Make takes")

    form.expect_states(*["working"] * 4)
    assert [shot["description"] for shot in shots(api)] == ["a lighthouse", "a harbour"]


def test_words_and_sketch_are_edited_for_free_and_unsaved_edits_survive_a_reload(visit, api):
    page = visit.page
    shot_id = new_shot(api, description="a harbour", cameraAngle="low")
    visit.go(f"storyboard/{shot_id}")
    field(visit, "Description").fill("a lighthouse")
    field(visit, "Camera angle").fill("")
    visit.press("Add a sketch")
    choose_file(visit)
    assert visit.serious_findings() == []

    page.reload()
    visit.press("Save")
    expect(page.get_by_text("Saved.", exact=True)).to_be_visible()
    visit.press("Add a sketch")
    expect_sheet(visit, pictures.GREEN, pictures.GREEN)
    visit.press("Save", page.get_by_role("dialog"))
    expect(page.get_by_alt_text("The sketch of this shot")).to_be_visible()

    first = api.shot(shot_id)
    assert (first["description"], first["cameraAngle"]) == ("a lighthouse", None)
    visit.press("Edit the sketch")
    expect_sheet(visit, pictures.GREEN, pictures.GREEN)
    draw(visit)
    visit.press("Save", page.get_by_role("dialog"))
    expect(page.get_by_role("dialog")).to_have_count(0)
    sketch = pictures.seen(api.download(api.shot(shot_id)["sketchURL"]))
    assert sketch.getpixel((600, 400)) == pytest.approx(INK, abs=30)
    assert sketch.getpixel((2, 2)) == pytest.approx(pictures.GREEN, abs=25)

    visit.press("Edit the sketch")
    visit.press("Clear")
    visit.press("Save", page.get_by_role("dialog"))
    expect(visit.button("Add a sketch")).to_be_visible()
    assert api.shot(shot_id)["sketchURL"] is None
    assert generations(api) == []

    field(visit, "Description").fill("a ferry")
    visit.press("More takes")
    assert until(lambda: generations(api))[0]["request"]["prompt"] == "a ferry"


def test_a_take_beyond_the_newest_24_can_be_seen_picked_and_retried(visit, api):
    shot_id = new_shot(api, description="a harbour")
    generate(api, shot_id, 3)
    tasks = sorted(api.claim(), key=lambda task: task["batch_index"])
    api.land(tasks[0])
    api.land(tasks[1])
    api.fail(tasks[2], "the GPU fell over")
    wanted = api.shot(shot_id)["images"][1]
    for _ in range(6):
        elsewhere = {"shotId": shot_id, "count": 4, "modelConfig": {"model": "external/idle"}}
        api.post("/workbench/generateShotImage", 202, **elsewhere)
    visit.go(f"storyboard/{shot_id}")

    visit.press("Show older takes (2)")
    expect(visit.tiles()).to_have_count(27)
    visit.press("Take 2")
    expect(visit.tiles().nth(25)).to_contain_text("Selected")
    expect(visit.page.locator(".tile.selected")).to_have_count(1)
    stage = visit.page.get_by_alt_text("The selected take")
    expect(stage).to_have_attribute("src", re.compile(wanted["mediaId"]))

    visit.press("Retry")
    expect(visit.tiles().last).to_have_attribute("data-state", "working")
    api.land(*until(api.claim))
    expect(visit.tiles().last).to_have_attribute("data-state", "done")


def test_a_portrait_take_and_a_long_reason_are_whole_and_a_cancel_is_no_failure(new_visit, api):
    visit = new_visit(viewport={"width": 390, "height": 800}).sign_in(api.key)
    shot_id = new_shot(api, description="a tower", aspectRatio="9:16")
    generate(api, shot_id, 3)
    tasks = sorted(api.claim(), key=lambda task: task["batch_index"])
    reason = "The safety system refused this request. " * 8 + "Change the words."
    api.land(tasks[0], pictures.flat(pictures.BLUE, (90, 160)))
    api.fail(tasks[1], reason)
    visit.go(f"storyboard/{shot_id}")
    visit.press("Cancel")
    visit.expect_states("done", "failed", "failed")

    picture, refused, cancelled = visit.tiles().all()
    area = picture.bounding_box()
    assert area["width"] / area["height"] == pytest.approx(9 / 16, abs=0.01)
    expect(picture.locator("img")).to_have_css("object-fit", "contain")
    note = refused.locator(".note")
    expect(note).to_contain_text(reason)
    assert note.evaluate("note => note.scrollHeight <= note.clientHeight + 1")
    assert note.bounding_box()["height"] < refused.bounding_box()["height"]
    assert visit.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    colour = "tile => getComputedStyle(tile).backgroundColor"
    assert cancelled.evaluate(colour) == picture.evaluate(colour) != refused.evaluate(colour)
    visit.press("Details", cancelled)
    expect(visit.page.get_by_role("dialog")).to_contain_text("Cancelled")
    expect(visit.page.get_by_role("dialog")).not_to_contain_text(re.compile("failed", re.I))


def test_the_cost_line_asks_for_the_size_that_the_takes_get(visit, api):
    shot_id = new_shot(api, description="a tower", aspectRatio="9:16")
    with visit.page.expect_request("**/api/v1/generations") as asked:
        visit.go(f"storyboard/{shot_id}")
    generate(api, shot_id, 1)

    estimated, made = asked.value.post_data_json, generations(api)[0]["request"]
    assert (estimated["width"], estimated["height"]) == (made["width"], made["height"])
    assert made["width"] < made["height"]
