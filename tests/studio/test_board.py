"""The board, in a browser."""

import base64
import re

import pytest
from playwright.sync_api import expect

from tests.harness import pictures
from tests.harness.api import until

MARKUP = "<b>bold</b> & {{ x }}"


def make(api, *descriptions, **more):
    more = {"projectId": "studio"} | more
    return [api.create_shot(description=text, **more)["id"] for text in descriptions]


def stored(api, field="description", project="studio"):
    path = f"/workbench/projects/{project}/shots"
    return [shot[field] for shot in api.get(path, order="position")["items"]]


def frames(visit):
    return visit.page.locator(".frames > li")


def description(visit, number):
    return visit.page.get_by_label(f"Description of shot {number}", exact=True)


def expect_order(visit, *texts):
    expect(visit.page.locator(".frame-number")).to_have_text(
        [str(number + 1) for number in range(len(texts))]
    )
    for number, text in enumerate(texts, 1):
        expect(description(visit, number)).to_have_value(text)


def patch(api, shot_id, **changes):
    assert api.http.patch(f"/workbench/shots/{shot_id}", json=changes).status_code == 200


def project_menu(page):
    return page.get_by_label("Project", exact=True)


@pytest.fixture
def board(new_visit, api):
    return lambda key=api.key, **options: new_visit(**options).open_board(key)


def test_a_second_window_follows_moves_takes_edits_and_deletions(board, api):
    ann = api.user("ann")
    a, b, _ = make(ann, "a", "b", MARKUP)
    one, two = board(ann.key), board(ann.key)

    one.button("Move shot 3").focus()
    for key in ("ArrowLeft", "ArrowUp", "ArrowRight"):
        one.page.keyboard.press(key)
    expect(one.button("Move shot 2")).to_be_focused()
    expect(one.page.get_by_role("status").filter(has_text="Moved")).to_have_text("Moved to 2 of 3.")
    expect_order(two, "a", MARKUP, "b")
    target = frames(one).nth(2)
    right = {"x": target.bounding_box()["width"] - 20, "y": 60}
    one.page.get_by_role("link", name="Open shot 1").drag_to(target, target_position=right)
    expect_order(two, MARKUP, "b", "a")
    one.press("Move shot 1 later")
    expect_order(two, "b", MARKUP, "a")

    one.page.get_by_label("Camera angle of shot 1").fill("low")
    description(one, 3).fill("a harbour")
    one.page.keyboard.press("Enter")
    expect_order(two, "b", MARKUP, "a harbour")
    expect(two.page.get_by_label("Camera angle of shot 1")).to_have_value("low")
    one.page.get_by_label("Aspect ratio").select_option("9:16")
    until(lambda: stored(ann, "aspectRatio") == ["9:16"] * 3)
    expect(two.page.get_by_label("Aspect ratio")).to_have_value("9:16")
    assert ann.get("/api/v1/generations")["items"] == []

    config = {"model": "external/slow"}
    ann.post("/workbench/generateShotImage", 202, shotId=a, count=2, modelConfig=config)
    expect(frames(two).last).to_contain_text("Making 2 takes")
    first, second = api.claim(pool="slow")
    api.land(first)
    expect(frames(two).last).to_contain_text("Making a take")
    expect(frames(two).last.locator("img")).not_to_have_js_property("naturalWidth", 0)
    api.land(second)
    expect(frames(two).last).not_to_contain_text("Making")

    ann.http.delete(f"/workbench/shots/{b}")
    make(ann, "new")
    expect_order(two, MARKUP, "a harbour", "new")
    expect(two.page.locator("b")).to_have_count(0)


def test_an_edit_outlasts_live_updates_a_failed_save_and_a_reload(board, api):
    _, b = make(api, "a", "b")
    visit = board()
    description(visit, 2).fill("mine")

    patch(api, b, description="theirs", position=-1)
    expect_order(visit, "mine", "a")
    expect(description(visit, 1)).to_be_focused()
    visit.page.keyboard.press("Escape")
    expect_order(visit, "theirs", "a")

    refusal = {"code": "conflict", "detail": "The shot is busy."}
    visit.page.route(f"**/shots/{b}", lambda route: route.fulfill(status=409, json=refusal))
    description(visit, 1).fill("mine")
    visit.page.keyboard.press("Enter")
    expect(frames(visit).first).to_contain_text("Not saved. The shot is busy.")
    visit.page.reload()
    expect_order(visit, "mine", "a")
    visit.page.unroute_all()
    visit.press("Save")

    expect(visit.page.get_by_text("Not saved.")).to_have_count(0)
    assert stored(api) == ["mine", "a"]
    visit.excuse("409")


def test_a_sketch_is_replaced_from_its_frame_and_nothing_is_paid_for(board, api):
    make(api, "a")
    visit = board()

    visit.press("Edit the sketch of shot 1")
    sketch = {"name": "a.png", "mimeType": "image/png", "buffer": pictures.flat()}
    visit.page.locator("dialog input[type=file]").set_input_files(sketch)
    expect(visit.button("Clear")).to_be_enabled()
    visit.press("Save")

    expect(frames(visit).locator("img")).not_to_have_js_property("naturalWidth", 0)
    assert api.get("/api/v1/generations")["items"] == []


def test_a_refused_move_is_taken_back(board, api):
    a, _ = make(api, "a", "b")
    visit = board()
    refusal = {"code": "conflict", "detail": "The shot is busy."}
    visit.page.route(f"**/shots/{a}", lambda route: route.fulfill(status=409, json=refusal))

    visit.button("Move shot 1").press("End")

    expect(visit.page.locator(".notice")).to_contain_text("not moved. The shot is busy.")
    expect_order(visit, "a", "b")
    visit.excuse("409")


def test_dropped_sketches_become_shots_in_name_order_each_once(board, api):
    visit = board()
    files = {
        "shot 10.png": pictures.flat(pictures.BLUE),
        "shot 3.png": b"not a picture",
        "shot 2.png": pictures.flat(pictures.GREEN),
        "Shot 1.png": pictures.flat(pictures.RED),
    }

    def lose_the_answer(route):
        route.fetch()
        route.fulfill(status=400, json={"code": "lost", "detail": "No answer."})

    visit.page.route("**/createShot", lose_the_answer, times=1)
    visit.page.evaluate(
        """(files) => {
            const dataTransfer = new DataTransfer();
            for (const [name, text] of files) {
                const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
                dataTransfer.items.add(new File([bytes], name));
            }
            document.dispatchEvent(new DragEvent("drop", {dataTransfer}));
        }""",
        [[name, base64.b64encode(data).decode()] for name, data in files.items()],
    )
    problems = visit.page.locator(".imports li")
    expect(problems).to_have_text(
        [re.compile("^Shot 1.png: No"), re.compile("^shot 3.png: .*image")]
    )
    visit.press("Try these again")

    expect(visit.page.get_by_text("Made 3 shots from 4 files.")).to_be_visible()
    expect(problems).to_contain_text(["shot 3.png"])
    expect(frames(visit)).to_have_count(3)
    names = [api.media(media)["filename"] for media in stored(api, "sketchMediaId")]
    assert names == ["Shot 1.png", "shot 2.png", "shot 10.png"]
    assert stored(api, "aspectRatio") == ["16:9"] * 3
    visit.excuse("400")


def test_each_tab_has_its_own_project_and_one_can_be_made_and_deleted(board, api):
    make(api, "a")
    make(api, "x", "y", projectId="film")
    visit = board()
    other = visit.context.new_page()
    other.goto(visit.url)
    expect(project_menu(other).locator("option")).to_have_text(["film", "studio"])

    project_menu(visit.page).select_option("film")
    expect_order(visit, "x", "y")
    other.reload()
    expect(other.get_by_label("Description of shot 1")).to_have_value("a")
    other.close()

    visit.press("New project")
    for name, reason in ((".", "cannot be called"), ("film", "already"), ("x" * 201, "characters")):
        visit.page.get_by_label("Name").fill(name)
        visit.press("Create")
        expect(visit.page.locator("dialog .problem")).to_contain_text(reason)
    visit.press("Close")

    visit.press("Delete this project")
    expect(visit.page.get_by_role("dialog")).to_contain_text("its 2 shots")
    visit.press("Delete")
    expect_order(visit, "a")
    expect(project_menu(visit.page).locator("option")).to_have_text(["studio"])
    until(lambda: stored(api, project="film") == [])


def test_a_link_to_a_shot_leads_on_to_its_neighbours_and_its_board(board, api):
    _, y, _ = make(api, "x", "y", "z", projectId="film")
    visit = board()

    visit.go(f"storyboard/{y}")
    expect(visit.page.get_by_text("film · Shot 2 of 3")).to_be_visible()
    visit.page.get_by_role("link", name="Next").click()
    expect(visit.page.get_by_role("heading", name="z", exact=True)).to_be_visible()
    expect(visit.page.get_by_role("link", name="Next")).to_be_disabled()
    visit.page.get_by_role("link", name="Board", exact=True).click()

    expect_order(visit, "x", "y", "z")
    expect(visit.page.get_by_role("link", name="Open shot 3")).to_be_focused()


def test_a_board_of_200_shots_opens_with_few_requests_and_small_pictures(board, api):
    sketch = api.upload()["id"]
    first, *_ = [make(api, "a harbour", position=number)[0] for number in range(199)]
    make(api, "last", sketchMediaId=sketch)
    [task] = api.takes(first, 1)
    api.land(task, pictures.flat(pictures.BLUE, (1500, 1000)))

    visit = board()
    expect(frames(visit)).to_have_count(200)
    expect(frames(visit).first.locator("img")).not_to_have_js_property("naturalWidth", 0)

    def fetched():
        return [url.rpartition("/")[2] for url in visit.requested if url.endswith(".webp")]

    assert len([url for url in visit.requested if re.search("/workbench/|/api/v1/", url)]) <= 10
    assert fetched() == ["w384.webp"]
    frames(visit).last.scroll_into_view_if_needed()
    expect(frames(visit).last.locator("img")).not_to_have_js_property("naturalWidth", 0)
    assert fetched() == ["w384.webp"] * 2
