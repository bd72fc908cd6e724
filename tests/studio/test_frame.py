"""Signing in, the theme, small screens, failures and the API reference, in a browser."""

import pytest
from playwright.sync_api import Error, expect

from chalicelib.accounts import keys


def test_the_printed_link_signs_in_and_leaves_no_key_in_the_address(new_visit, stack):
    visit = new_visit()

    visit.page.goto(stack.studio_link)

    expect(visit.page.get_by_role("link", name="Make the first shot")).to_be_visible()
    assert visit.page.url == f"{stack.api_url}/#/storyboard"
    visit.press("Add a real model")
    expect(visit.page.get_by_role("dialog")).to_contain_text("FAL_KEY")
    visit.press("Close")
    visit.press("Sign out")
    visit.page.reload()
    expect(visit.page.get_by_label("API key")).to_be_visible()
    assert stack.api_key not in str(visit.context.storage_state())


def test_a_wrong_key_is_refused_and_a_revoked_one_signs_out(new_visit, api):
    visit = new_visit()
    visit.go("photos")
    visit.page.get_by_label("API key").fill("wrong")
    visit.press("Sign in")
    expect(visit.page.locator(".problem")).not_to_be_empty()
    assert visit.serious_findings() == []

    visit.page.get_by_label("API key").fill(f" {api.key} ")
    visit.press("Sign in")
    expect(visit.page.get_by_text("No images yet")).to_be_visible()
    keys.revoke(keys.list_keys(api.org)[0].id)
    visit.go("storyboard")

    expect(visit.page.get_by_text("no longer valid")).to_be_visible()
    visit.excuse("401")


def test_uploads_and_downloads_work_from_another_origin_than_the_buckets(new_visit, api):
    visit = new_visit(api.stack.api_url.replace("127.0.0.1", "localhost")).sign_in(api.key)
    visit.press("Use the sample")
    expect(visit.button("Clear")).to_be_enabled()
    visit.choose("Takes", 1)

    visit.press("Make takes")

    visit.expect_states("done")
    with visit.page.expect_download() as download:
        visit.press("PNG")
    assert download.value.path().read_bytes()[1:4] == b"PNG"


def test_offline_the_page_says_so_and_a_failed_load_can_be_tried_again(visit):
    visit.context.set_offline(True)
    expect(visit.page.get_by_text("Offline.")).to_be_visible()
    visit.page.get_by_role("link", name="Photo studio").click()
    gallery = visit.page.get_by_role("region", name="Gallery")
    expect(gallery).to_contain_text("The server cannot be reached")

    visit.context.set_offline(False)
    visit.press("Try again", gallery)

    expect(gallery.get_by_text("No images yet")).to_be_visible()
    expect(visit.page.get_by_text("Offline.")).to_be_hidden()
    visit.excuse("ERR_INTERNET_DISCONNECTED")


def test_a_missing_shot_says_so(visit):
    visit.go("storyboard/shot_nothing")

    expect(visit.page.get_by_text("This shot is not here")).to_be_visible()
    visit.excuse("404")


def test_the_browser_refuses_to_make_markup_from_a_string(visit):
    with pytest.raises(Error, match="TrustedHTML"):
        visit.page.evaluate("document.body.innerHTML = '<b>x</b>'")
    visit.excuse("TrustedHTML")


def test_the_reference_lists_every_route_without_a_key(new_visit, api):
    visit = new_visit()
    visit.go("api")
    operations = sum(map(len, api.get("/openapi.json")["paths"].values()))
    expect(visit.page.locator(".routes > details")).to_have_count(operations)

    visit.page.get_by_label("Find a route").fill("editShot")
    visit.page.get_by_text("/workbench/editShotImage").click()

    fields = visit.page.locator(".fields li")
    expect(fields.filter(has_text="instruction")).to_contain_text("required")
    expect(fields.filter(has_text="count integer")).to_contain_text("1 to 4")
    assert visit.serious_findings() == []


@pytest.mark.parametrize("width", [360, 1440])
def test_the_reference_explains_a_route_with_its_headers_example_and_errors(new_visit, width):
    visit = new_visit(viewport={"width": width, "height": 800})
    visit.go("api")
    visit.page.get_by_text("Conventions, and the body of an error").click()
    expect(visit.page.get_by_text("A refused request creates nothing")).to_be_visible()
    expect(visit.page.get_by_text("A shot is one frame of a storyboard")).to_be_visible()

    def part(title):
        heading = visit.page.get_by_role("heading", name=title)
        return visit.page.locator("details[open] > .operation > section").filter(has=heading)

    retry = visit.page.get_by_text("/predictions/{batch_index}/retry")
    retry.click()
    expect(part("Headers")).to_contain_text("Idempotency-Key")
    expect(part("Path parameters")).to_contain_text("counted from 0")
    expect(part("Path parameters")).not_to_contain_text("Idempotency-Key")
    expect(part("Errors")).to_contain_text("409 not_retryableThe slot is not in ERROR")
    visit.page.get_by_text("Fields of Prediction").click()
    expect(part("Answer: 202")).to_contain_text("refused: A safety filter")
    assert visit.page.evaluate("document.documentElement.scrollWidth") <= width
    assert visit.serious_findings() == []

    retry.click()
    visit.page.get_by_text("/workbench/editShotImage").click()
    expect(part("Example")).to_contain_text('"instruction": "make it warmer"')


def test_the_reference_shows_markup_in_the_document_as_text(new_visit, api):
    markup = '<img src="x"><b>bold</b>'
    document = api.get("/openapi.json")
    operation = document["paths"]["/api/v1/uploads"]["post"]
    request = document["components"]["schemas"]["UploadRequest"]
    request["examples"] = [{markup.replace('"', ""): 1}]
    error = operation["responses"]["400"]["x-error-codes"][0]
    for described in (operation, request["properties"]["filename"], error):
        described["description"] = f"{markup}\n\n- `{markup}`"
    visit = new_visit()
    visit.page.route("**/openapi.json", lambda route: route.fulfill(json=document))
    visit.go("api")

    visit.page.get_by_text("/api/v1/uploads").click()

    expect(visit.page.get_by_text("<b>bold</b>")).to_have_count(7)
    expect(visit.page.locator(".operation :is(img, b)")).to_have_count(0)


@pytest.mark.parametrize(("width", "scheme"), [(360, "light"), (1440, "dark")])
def test_each_view_fits_and_is_accessible(new_visit, api, width, scheme):
    shot_id = api.create_shot(projectId="studio", description="long" * 200)["id"]
    done, failed, _ = api.takes(shot_id, 3)
    api.land(done)
    api.fail(failed, "why" * 200)
    visit = new_visit(viewport={"width": width, "height": 800}, color_scheme=scheme).sign_in(
        api.key
    )
    views = {
        "storyboard": ".frames > li",
        "storyboard/new": "canvas",
        f"storyboard/{shot_id}": ".tile",
        "photos": ".tile",
        "layers": ".layer",
        "api": ".routes",
    }

    for route, loaded in views.items():
        visit.go(route)
        expect(visit.page.locator(loaded).first).to_be_visible()
        assert visit.page.evaluate("document.documentElement.scrollWidth") <= width, route
        assert visit.serious_findings() == [], route


def test_the_theme_follows_the_system_until_it_is_switched(new_visit, api):
    visit = new_visit(color_scheme="dark").sign_in(api.key)
    body = visit.page.locator("body")
    expect(body).to_have_css("background-color", "rgb(21, 20, 19)")

    visit.press("Switch between light and dark")
    visit.page.reload()

    expect(body).to_have_css("background-color", "rgb(246, 244, 240)")


def test_a_bad_link_loses_nothing_and_other_tabs_follow(visit):
    visit.go("layers")
    other = visit.context.new_page()
    other.goto(f"{visit.url}/#/layers")
    visit.page.get_by_label("Prompt of Layer 1").fill("kept")
    expect(other.get_by_label("Prompt of Layer 1")).to_have_value("kept")

    visit.page.goto(f"{visit.url}/#key=outdated")
    expect(visit.page.locator(".notice")).to_contain_text("not valid")
    visit.go("layers")
    expect(visit.page.get_by_label("Prompt of Layer 1")).to_have_value("kept")

    visit.press("Sign out")
    expect(other.get_by_label("API key")).to_be_visible()
    visit.excuse("401")
