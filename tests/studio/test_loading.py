"""Opening the studio as it is deployed: behind a stage that throttles, and beside a CDN."""

import math

import pytest
from playwright.sync_api import expect

from chalicelib.core import aws
from chalicelib.core.settings import settings
from chalicelib.deploy import studio
from chalicelib.deploy.artifacts import delete_objects
from chalicelib.media import bucket
from chalicelib.studio.files import site
from tests.harness.fronts import Cdn, Gateway

MODULE = "/client/transport.js"


@pytest.fixture
def gateway(stack):
    with Gateway(stack) as server:
        yield server


@pytest.fixture
def empty_cdn(configure):
    with Cdn() as server:
        configure(media_url=server.url, distribution_id="EDFDVBD6EXAMPLE")
        yield server


@pytest.fixture
def cdn(empty_cdn):
    assert studio.upload(aws.s3(), settings().bucket) == len(site().files)
    yield empty_cdn
    delete_objects(aws.s3(), settings().bucket, "studio/")


@pytest.fixture
def visit(empty_cdn, gateway, new_visit):
    return new_visit(f"{gateway.url}/api", cdn=empty_cdn.url)


def expect_styled(visit):
    expect(visit.page.locator("header.top")).to_have_css("position", "sticky")


def test_the_files_come_from_the_cdn_and_the_sample_becomes_a_take(cdn, gateway, visit, api):
    visit.sign_in(api.key)
    expect_styled(visit)
    visit.press("Use the sample")
    expect(visit.button("Clear")).to_be_enabled()
    visit.choose("Takes", 1)
    visit.press("Make takes")

    visit.expect_states("done")
    assert [path for path in gateway.asked_for("/api/studio/") if "icon" not in path] == []
    assert len(cdn.asked_for(MODULE)) == 1


def test_no_file_of_the_cdn_outside_the_studios_folder_can_run(cdn, visit, api):
    bucket.put("media/planted/file.js", b"window.ran = true", "text/javascript")
    visit.sign_in(api.key)
    url = f"{cdn.url}/media/planted/file.js"

    outcome = visit.page.evaluate("url => import(url).then(() => 'ran', () => 'refused')", url)

    assert outcome == "refused"
    assert visit.page.evaluate("url => fetch(url).then((answer) => answer.status)", url) == 200
    bucket.delete(["media/planted/file.js"])
    visit.excuse("Content Security Policy")


@pytest.mark.parametrize("cache", ["on", "off"])
def test_without_an_upload_the_api_serves_the_files_within_its_limit(gateway, visit, api, cache):
    if cache == "off":
        visit.page.route("**/never", lambda route: route.abort())

    visit.sign_in(api.key)

    expect_styled(visit)
    assert len(gateway.asked_for(MODULE)) == {"on": 1, "off": 2}[cache]
    assert [path for path in gateway.refused if path.endswith((".js", ".css"))] == []
    visit.excuse("403")


@pytest.mark.parametrize("status", [429, 502])
def test_the_first_requests_outlast_a_throttle(cdn, gateway, visit, api, status):
    gateway.refusal = status
    # The page itself is the one request that only the user can repeat.
    visit.page.goto(f"{visit.url}/")
    visit.page.get_by_label("API key").fill(api.key)
    gateway.busy += 5

    with visit.page.expect_response(lambda answer: answer.status == status):
        visit.press("Sign in")
    gateway.busy -= 5

    expect(visit.page.get_by_text("This board has no shots yet")).to_be_visible()
    visit.excuse(str(status))


def test_the_reference_outlasts_a_throttle(cdn, gateway, visit):
    gateway.failing["/openapi.json"] = 2

    visit.go("api")

    expect(visit.page.locator(".routes > details").first).to_be_visible()
    visit.excuse("503")


def test_a_module_that_fails_once_is_fetched_again(cdn, gateway, visit, api):
    cdn.failing[MODULE] = 1

    visit.sign_in(api.key)

    assert (len(cdn.asked_for(MODULE)), gateway.asked_for(MODULE)) == (2, [])
    visit.excuse("503")


def test_a_module_that_the_cdn_never_sends_comes_from_the_api(cdn, gateway, visit, api):
    cdn.failing[MODULE] = math.inf
    gateway.failing[MODULE] = 1

    visit.sign_in(api.key)

    assert len(gateway.asked_for(MODULE)) == 2
    visit.excuse("503")


def test_a_module_that_fails_for_good_is_named_and_can_be_tried_again(cdn, gateway, visit, api):
    cdn.failing[MODULE] = gateway.failing[MODULE] = math.inf

    visit.page.goto(f"{visit.url}/#key={api.key}")

    expect(visit.page.get_by_role("status")).to_contain_text("being tried again")
    alert = visit.page.get_by_role("alert")
    expect(alert).to_contain_text("The studio did not load")
    expect(alert).to_contain_text("answered 503 for client/transport.js")
    expect(visit.page.get_by_text("Loading the studio")).to_be_hidden()
    assert visit.serious_findings() == []
    cdn.failing.clear()
    visit.press("Try again")
    expect(visit.page.get_by_role("link", name="Make the first shot")).to_be_visible()
    visit.excuse("503")
