"""The studio, signed in with a user's token. A refused request would be a complaint."""

from playwright.sync_api import expect

from tests.harness import pictures
from tests.harness.api import EXTERNAL, until


def test_every_view_works_and_shows_only_what_is_the_users(new_visit, api, configure, skip_time):
    configure(default_model_generation=EXTERNAL, default_model_sketch=EXTERNAL)
    api.post("/api/v1/products", 201, name="Coat", media_ids=[api.upload()["id"]], shared=True)
    api.post("/api/v1/products", 201, name="Secret")
    api.user("bob").generate(model="external/other")
    ann = api.user("ann")
    visit = new_visit().sign_in(ann.key)
    page = visit.page

    def land():
        [task] = until(api.claim)
        api.land(task, pictures.flat(pictures.BLUE))

    page.get_by_label("Description").fill("a harbour")
    visit.choose("Takes", 1)
    visit.press("Make takes")
    land()
    visit.expect_states("done")

    visit.go("photos")
    expect(visit.button("Coat").locator("img")).not_to_have_js_property("naturalWidth", 0)
    expect(page.locator(".chips button")).to_have_count(1)
    visit.press("Coat")
    visit.choose("Images", 1)
    visit.press("Generate")
    land()
    visit.expect_states("done", "done")
    visit.tiles().first.click()
    expect(page.get_by_role("dialog")).to_contain_text("Coat")

    visit.go("layers")
    for _ in range(3):
        visit.press("Remove Layer 2")
    visit.press("Run all")
    land()
    visit.expect_states("done")
    assert [each["user_id"] for each in ann.get("/api/v1/generations")["items"]] == ["ann"] * 3
    assert not visit.complaints

    skip_time(901)
    visit.go("photos")
    expect(page.get_by_text("Your token has expired")).to_be_visible()
    page.close()  # The view's other requests are still being refused.
    visit.excuse("401")
