"""The Storyboard view, in a browser."""

import base64
import re

import pytest
from playwright.sync_api import expect

from tests.harness import pictures
from tests.harness.api import EXTERNAL, until

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b> & {{ x }}'


@pytest.fixture
def by_hand(configure):
    configure(default_model_generation=EXTERNAL, default_model_sketch=EXTERNAL)


def start(visit, count, description="a harbour"):
    visit.page.get_by_label("Description").fill(description)
    visit.choose("Takes", count)
    visit.press("Make takes")
    visit.page.wait_for_url(re.compile("#/storyboard/(?!new)."))
    return visit.page.url.rpartition("/")[2]


def in_order(api):
    return sorted(api.claim(), key=lambda task: task["batch_index"])


def expect_to_match(visit, shot):
    """The page has the server's pictures, in batch order, and marks the same one."""
    for number, image in enumerate(shot["images"]):
        tile = visit.tiles().nth(number)
        rendition = re.compile(rf"/media/{image['mediaId']}/w\d+\.webp$")
        expect(tile.locator("img")).to_have_attribute("src", rendition)
        expect(tile.get_by_text("Selected")).to_have_count(int(image["isSelected"]))
        if image["isSelected"]:
            stage = visit.page.get_by_alt_text("The selected take")
            expect(stage).to_have_attribute("src", rendition)


def test_a_batch_fills_in_one_by_one_and_a_click_picks_another(by_hand, visit, api):
    shot_id = start(visit, 3)
    visit.expect_states("working", "working", "working")
    tasks = in_order(api)

    api.report(tasks[0], type="task.progress", progress=0.4)
    expect(visit.page.get_by_role("progressbar", name="Take 1")).to_have_js_property("value", 0.4)
    api.land(tasks[2], pictures.flat(pictures.BLUE))
    visit.expect_states("working", "working", "done")
    expect(visit.tiles().nth(2)).to_contain_text("Selected")
    api.land(tasks[0])
    api.fail(tasks[1], "the GPU fell over")
    visit.expect_states("done", "failed", "done")
    expect(visit.tiles("failed")).to_contain_text("the GPU fell over")
    expect(visit.page.locator(".feed .status")).to_have_text(["Done", "Failed", "Done"])
    assert visit.serious_findings() == []

    visit.press("Retry")
    visit.expect_states("done", "working", "done")
    api.land(api.claim()[0], pictures.flat(pictures.GREEN))
    visit.expect_states("done", "done", "done")
    visit.press("Take 2")
    expect(visit.button("Take 2")).to_have_attribute("aria-pressed", "true")

    shot = api.shot(shot_id)
    assert [image["isSelected"] for image in shot["images"]] == [False, True, False]
    expect_to_match(visit, shot)
    expect(visit.page.locator(".badge.draft")).to_have_count(0)


def test_the_page_ends_right_when_the_socket_is_cut_mid_batch(by_hand, visit, api, stack):
    shot_id = start(visit, 4)
    tasks = in_order(api)
    api.land(tasks[1])
    visit.expect_states("working", "done", "working", "working")

    held = []
    visit.page.route("**/socket-tickets", lambda route: held.append(route))
    offline = visit.page.get_by_text("Offline.")
    until(lambda: stack.drop_socket() or offline.is_visible())
    for task in (tasks[3], tasks[0]):
        api.land(task)
    api.post(
        "/workbench/updateShotImageSelection",
        200,
        shotId=shot_id,
        imageId=api.shot(shot_id)["images"][3]["id"],
    )
    until(lambda: visit.page.title() and held)
    held.pop().continue_()
    visit.page.unroute("**/socket-tickets")
    expect(offline).to_be_hidden()
    api.land(tasks[2])

    visit.expect_states("done", "done", "done", "done")
    expect_to_match(visit, api.shot(shot_id))


def test_a_reload_mid_batch_shows_what_landed_and_keeps_following(by_hand, visit, api):
    shot_id = start(visit, 3)
    tasks = in_order(api)
    api.land(tasks[1])

    visit.page.reload()
    visit.expect_states("working", "done", "working")
    api.land(tasks[0])
    api.land(tasks[2])

    visit.expect_states("done", "done", "done")
    expect_to_match(visit, api.shot(shot_id))


def test_a_pool_that_is_the_default_is_offered_and_is_not_called_a_draft(by_hand, visit, api):
    expect(visit.page.get_by_label("Model")).to_be_visible()
    expect(visit.page.locator(".draft-note")).to_have_count(0)
    visit.page.get_by_label("Model").select_option(label=f"{EXTERNAL}, your own machine")
    start(visit, 1)
    api.land(*until(api.claim))

    visit.expect_states("done")
    expect(visit.tiles()).not_to_contain_text("Draft")


def test_the_sample_becomes_draft_takes_and_the_chat_edits_with_its_own_count(visit, api):
    visit.press("Use the sample")
    expect(visit.button("Clear")).to_be_enabled()
    visit.page.get_by_label("Model").select_option(label="Draft engine")
    shot_id = start(visit, 1)
    visit.expect_states("done")
    expect(visit.tiles()).to_contain_text("Draft")

    visit.choose("Takes per edit", 2)
    visit.press("Make it night")
    visit.page.keyboard.press("Enter")

    visit.expect_states("done", "done", "done")
    expect(visit.page.locator(".batch h2")).to_have_text(["Edits", "From the sketch"])
    reply = api.get(f"/workbench/shots/{shot_id}/messages")["items"][0]["content"]
    said = ["You: Make it night", f"Reply: {reply}"]
    expect(visit.page.locator(".bubble")).to_have_text(said)
    visit.page.reload()
    expect(visit.page.locator(".bubble")).to_have_text(said)


def draw(visit):
    area = visit.page.get_by_role("img", name="Sketch").bounding_box()
    middle = area["x"] + area["width"] / 2, area["y"] + area["height"] / 2
    visit.page.mouse.move(middle[0] - 100, middle[1])
    visit.page.mouse.down()
    visit.page.mouse.move(middle[0] + 100, middle[1], steps=4)
    visit.page.mouse.up()
    return (1280, 720), (27, 27, 27)


def hand_over(visit, event):
    visit.page.evaluate(
        f"""(text) => {{
            const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
            const data = new DataTransfer();
            data.items.add(new File([bytes], "é.png"));
            document.dispatchEvent({event});
        }}""",
        base64.b64encode(pictures.flat(pictures.GREEN)).decode(),
    )
    return (48, 32), pictures.GREEN


def drop(visit):
    return hand_over(visit, "new DragEvent('drop', {dataTransfer: data})")


def paste(visit):
    return hand_over(visit, "new ClipboardEvent('paste', {clipboardData: data})")


@pytest.mark.parametrize("give", [draw, drop, paste])
def test_a_sketch_reaches_the_shot(by_hand, visit, api, give):
    size, colour = give(visit)
    expect(visit.button("Clear")).to_be_enabled()

    sketch = pictures.seen(api.download(api.shot(start(visit, 1))["sketchURL"]))

    assert sketch.size == size
    assert sketch.getpixel((size[0] // 2, size[1] // 2)) == pytest.approx(colour, abs=25)


def test_a_file_that_is_no_image_gives_its_cause_and_starts_nothing(visit, api):
    notes = {"name": "notes.png", "mimeType": "image/png", "buffer": b"not a picture"}
    visit.page.locator("input[type=file]").set_input_files(notes)
    expect(visit.page.get_by_text("notes.png has no preview")).to_be_visible()
    visit.page.get_by_label("Description").fill("a harbour")

    visit.press("Make takes")

    expect(visit.page.locator("form .problem")).to_contain_text("image")
    expect(visit.page.get_by_label("Description")).to_have_value("a harbour")
    assert api.get("/workbench/projects/studio/shots")["items"] == []


def test_a_double_click_pays_for_one_batch(by_hand, visit, api):
    visit.page.get_by_label("Description").fill("a harbour")

    visit.button("Make takes").dblclick()

    visit.expect_states(*["working"] * 4)
    assert len(api.get("/api/v1/generations")["items"]) == 1


def test_markup_stays_text(by_hand, visit, api):
    start(visit, 1, MARKUP)
    api.fail(api.claim()[0], MARKUP)
    visit.page.get_by_label("Message", exact=True).fill(MARKUP)
    visit.press("Send")

    for place in ("h1", ".tile .note", ".bubble.mine", ".feed a"):
        expect(visit.page.locator(place)).to_contain_text(MARKUP)
    expect(visit.page.locator('b, img[src="x"]')).to_have_count(0)


def test_a_shot_can_be_made_picked_from_and_deleted_by_keyboard(by_hand, visit, api):
    keyboard = visit.page.keyboard

    def tab_to(target, key="Tab"):
        for _ in range(40):
            if target.evaluate("element => element === document.activeElement"):
                return
            keyboard.press(key)
        raise AssertionError(f"Tab never reached {target}")

    tab_to(visit.page.get_by_label("Description"))
    keyboard.type("a harbour")
    for key in ("Tab", "ArrowLeft", "ArrowLeft", "Enter"):
        keyboard.press(key)
    visit.expect_states("working", "working")
    for task in in_order(api):
        api.land(task)
    visit.expect_states("done", "done")
    tab_to(visit.button("Take 2"))
    keyboard.press("Enter")
    expect(visit.tiles().nth(1)).to_contain_text("Selected")
    expect(visit.button("Take 2")).to_be_focused()

    tab_to(visit.button("Delete this shot"), "Shift+Tab")
    keyboard.press("Enter")
    tab_to(visit.button("Delete"))
    keyboard.press("Enter")
    expect(visit.page.get_by_role("link", name="Make the first shot")).to_be_visible()
    assert api.get("/workbench/projects/studio/shots")["items"] == []


def test_a_new_shot_goes_into_the_chosen_project_in_its_aspect_ratio(by_hand, visit, api):
    visit.go("storyboard")
    visit.press("New project")
    visit.page.get_by_label("Name").fill("my/film #1")
    visit.press("Create")
    expect(visit.page.get_by_label("Project", exact=True)).to_have_value("my/film #1")
    visit.page.get_by_label("Aspect ratio").select_option("4:3")
    visit.page.get_by_role("link", name="Make the first shot").click()
    draw(visit)
    visit.page.get_by_label("Description").fill("a harbour")
    visit.press("Make takes")

    visit.expect_states(*["working"] * 4)
    shot = api.shot(visit.page.url.rpartition("/")[2])
    assert (shot["projectId"], shot["description"]) == ("my/film #1", "a harbour")
    assert shot["sketchURL"]
    assert shot["aspectRatio"] == "4:3"
