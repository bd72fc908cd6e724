"""The guide to delivering pictures runs as it is written, and its pages work in Chromium."""

import json
import threading
from datetime import datetime
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

from tests.cli.running import ROOT
from tests.docs.guides import blocks
from tests.harness import pictures
from tests.harness.browser import chromium

GUIDE = "how-to/deliver-pictures.md"


def test_a_result_goes_to_a_page_a_shop_and_an_archive(connected, api):
    printed = connected.python("".join(blocks(GUIDE, "python")))

    export_url, times = printed.splitlines()
    days = [datetime.fromisoformat(word).date() for word in times.split()[::2]]
    assert (days[1] - days[0]).days in (6, 7)
    for_shop = pictures.opened((connected.folder / "JKT-0017.jpg").read_bytes())
    assert (for_shop.format, for_shop.size) == ("JPEG", (2000, 2000))
    assert for_shop.getpixel((1000, 100)) == (255, 255, 255)
    assert b"trainedAlgorithmicMedia" in for_shop.info["xmp"]
    [original] = connected.folder.glob("original.*")
    assert pictures.opened(original.read_bytes()).size == (1200, 800)

    [take] = api.get("/api/v1/generations")["items"][-1]["predictions"]
    [module] = blocks(GUIDE, "js")
    script = f'{module}\ndocument.body.append(imageOf({json.dumps(take)}, "Made in the page"));'
    (connected.folder / "client").symlink_to(ROOT / "chalicelib/studio/client")
    handler = partial(SimpleHTTPRequestHandler, directory=connected.folder)
    site = connected.cleanup.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), handler))
    threading.Thread(target=site.serve_forever, daemon=True).start()
    connected.cleanup.callback(site.shutdown)
    with chromium() as browser:
        page = browser.new_page()
        page.goto(f"http://localhost:{site.server_port}/page.html")
        page.add_script_tag(
            content=script.replace('"multitake"', '"./client/index.js"'), type="module"
        )
        for alt in ("A linen jacket", "Made in the page"):
            image = page.get_by_alt_text(alt)
            expect(image).to_have_css("background-image", "none")
            assert image.evaluate("image => image.currentSrc").endswith("/w512.webp")
        with page.expect_download() as download:
            page.evaluate("url => (location.href = url)", export_url)
        assert download.value.suggested_filename == "JKT-0017.jpg"
