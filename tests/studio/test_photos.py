"""The Photo studio view, in a browser."""

from io import BytesIO

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.harness import pictures
from tests.harness.api import EXTERNAL

MARKUP = "<b>coat</b><script>document.title=1</script>"
FOLLOW_UPS = {
    "Edit": "EDITING",
    "Refine": "REFINE",
    "Background": "BACKGROUND_FIX",
    "Adjust": "IMAGE_ADJUSTER",
    "Enhance faces": "FACE_ENHANCER",
    "Enhance detail": "DETAIL_ENHANCER",
    "Clip": "VIDEO_GENERATION",
}


def newest(api):
    return api.get("/api/v1/generations")["items"][0]


@pytest.fixture
def photo(api):
    generation_id, [task] = api.claimed(prompt=MARKUP, seed=41)
    thing = Image.new("RGB", (96, 64), "white")
    thing.paste(pictures.RED, (32, 16, 64, 48))
    file = BytesIO()
    thing.save(file, "PNG")
    api.land(task, file.getvalue())
    return api.generation(generation_id)["predictions"][0]


def test_the_catalog_feeds_an_agentic_generation_whose_attempts_are_shown(visit, api):
    visit.go("photos")
    expect(visit.page.get_by_text("No images yet")).to_be_visible()
    visit.press("Use the samples")
    expect(visit.button("Rust coat")).to_have_attribute("aria-pressed", "true")
    visit.choose("Images", 1)
    visit.page.get_by_role("switch", name="Agentic").check()
    visit.choose("Most attempts", 2)
    visit.page.get_by_label("Lowest score").fill("1")

    visit.press("Generate")

    visit.expect_states("done")
    generation = newest(api)
    assert [each["name"] for each in generation["snapshots"]] == ["Figure", "Rust coat", "Autumn"]
    assert visit.serious_findings() == []
    visit.tiles().click()
    attempts = generation["predictions"][0]["orchestrated_shot"]["attempts"]
    scores = [f"Score {attempt['confidence_score']:.2f}" for attempt in attempts]
    assert len(scores) == 2
    expect(visit.page.locator(".attempts li")).to_contain_text(scores)
    expect(visit.page.get_by_text("No attempt was accepted")).to_be_visible()
    assert visit.serious_findings() == []


def test_an_entry_is_added_changed_and_deleted_and_its_name_stays_text(visit, api):
    visit.go("photos")
    visit.press("Add a product")
    visit.page.get_by_label("Name").fill(MARKUP)
    coat = {"name": "coat.png", "mimeType": "image/png", "buffer": pictures.flat()}
    visit.page.get_by_label("Picture").set_input_files(coat)
    visit.press("Save")
    expect(visit.button(MARKUP).locator("img")).to_be_visible()
    [added] = api.get("/api/v1/products")["items"]

    visit.press(f"Edit {MARKUP}")
    visit.page.get_by_label("Name").fill("Coat")
    visit.press("Save")
    expect(visit.button("Coat")).to_be_visible()
    assert api.get("/api/v1/products")["items"] == [added | {"name": "Coat"}]

    visit.press("Edit Coat")
    visit.press("Delete this product")
    visit.press("Delete")
    expect(visit.page.locator(".chips li, dialog")).to_have_count(0)
    assert api.get("/api/v1/products")["items"] == []


def test_every_follow_up_starts_from_an_image(photo, visit, api):
    visit.go("photos")

    for done, (name, task_type) in enumerate(FOLLOW_UPS.items(), 1):
        visit.expect_states(*["done"] * done)
        visit.tiles().last.click()
        visit.page.get_by_label("Task", exact=True).select_option(label=name)
        if name == "Edit":
            visit.page.get_by_label("Instruction").fill("make it warmer")
        if name == "Clip":
            visit.page.get_by_label("Seconds").fill("1")
        visit.press("Start")
        visit.expect_states(*["done"] * (done + 1))

        generation = newest(api)
        result = api.get(f"/api/v1/tasks/{generation['predictions'][0]['task_id']}/result")
        assert generation["generation_strategy"] == task_type
        assert result["metadata"]["inputs"][0]["media_id"] == photo["media_id"]


def test_an_image_shows_its_recipe_and_its_source(photo, visit, api):
    body = {"source_media_id": photo["media_id"], "exposure": 1, "prompt": MARKUP, "seed": 77}
    api.ended(api.post("/api/v1/generations/adjust", 202, **body)["id"])
    visit.go("photos")
    visit.tiles("done").first.click()

    expect(visit.page.locator(".recipe dd")).to_contain_text([MARKUP, "Draft engine", "77", "1"])
    visit.press("Compare with the source")
    small = photo["result_image_url"].replace("file.webp", "w128.webp")
    expect(visit.page.get_by_alt_text("Before")).to_have_attribute("src", small)
    visit.page.get_by_label("Before and after").fill("25")
    expect(visit.page.get_by_alt_text("Before")).to_have_css("clip-path", "inset(0px 75% 0px 0px)")


def test_a_running_generation_is_cancelled_retried_and_deleted(visit, api):
    api.generate(model=EXTERNAL)
    visit.go("photos")
    visit.press("Cancel")
    visit.expect_states("failed")

    visit.press("Retry")
    visit.expect_states("working")
    api.land(api.claim()[0])
    visit.expect_states("done")

    visit.press("Delete this generation")
    visit.press("Delete")
    expect(visit.page.get_by_text("No images yet")).to_be_visible()
    assert api.get("/api/v1/generations")["items"] == []


def test_pressing_again_after_a_lost_answer_pays_once(visit, api, configure):
    configure(default_model_generation=EXTERNAL)
    visit.go("photos")
    visit.page.get_by_label("Prompt", exact=True).fill("a harbour")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    visit.page.route("**/api/v1/generations", lose_the_answer)
    visit.press("Generate")
    expect(visit.page.locator(".problem")).to_contain_text("cannot be reached")
    visit.page.unroute("**/api/v1/generations")
    visit.press("Generate")

    visit.expect_states(*["working"] * 4)
    assert len(api.get("/api/v1/generations")["items"]) == 1
    visit.excuse("ERR_FAILED")
