"""The activity feed, in a browser."""

from playwright.sync_api import expect


def test_a_cancelled_take_fits_its_row_and_goes_with_its_shot(new_visit, api):
    kept, doomed = (api.create_shot()["id"] for _ in range(2))
    api.takes(doomed, 1)
    generation = api.shot(doomed)["images"][0]["generationId"]
    assert api.http.post(f"/api/v1/generations/{generation}/cancel").is_success
    visit = new_visit().open_board(api.key)
    visit.go(f"storyboard/{kept}")
    status = visit.page.locator(".feed .status")
    expect(status).to_have_text("Cancelled")
    assert status.bounding_box()["height"] < 26
    assert status.evaluate("status => status.scrollWidth <= status.clientWidth")

    # The server's rows outlast the event that says the shot is deleted.
    rows = api.get("/workbench/projects/film/activity")
    visit.page.route("**/activity?*", lambda route: route.fulfill(json=rows))
    api.http.delete(f"/workbench/shots/{doomed}")
    expect(status).to_have_count(0)
