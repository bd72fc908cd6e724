"""Chromium fetches renditions and exports across origins, under the studio's content policy."""

from chalicelib.media.delivery import origin
from tests.harness.browser import Visit, chromium
from tests.harness.fronts import Cdn

FETCH = """async (url) => {
    const answer = await fetch(url);
    const { width } = await createImageBitmap(await answer.blob());
    return [width, answer.redirected, answer.headers.get("Content-Disposition")];
}"""


def test_a_page_reads_them_with_and_without_a_redirect(api, configure, monkeypatch):
    media = api.upload()["id"]
    with Cdn() as cdn, chromium() as browser:
        configure(media_url=cdn.url)
        # The page, the CDN and the bucket each have an origin of their own, as on AWS.
        visit = Visit(browser.new_context(), api.stack.api_url.replace("127.0.0.1", "localhost"))
        visit.page.goto(visit.url)
        for redirected, name in ((False, "w128.jpg"), (True, "full.png")):
            if redirected:
                monkeypatch.setattr(origin, "INLINE_BYTES", 0)
            body = {"width": 100, "format": "png", "filename": "coat"}
            export = api.http.post(f"/api/v1/media/{media}/exports", json=body).json()["url"]
            named = 'attachment; filename="coat.png"'
            assert visit.page.evaluate(FETCH, export) == [100, redirected, named]
            width, _, _ = visit.page.evaluate(FETCH, f"{cdn.url}/media/{media}/{name}")
            assert width == 48
        assert len(cdn.asked_for("full.png")) == 2
        assert not visit.complaints
