"""How the studio shows and downloads pictures, in a browser."""

import re
from io import BytesIO

from PIL import Image
from playwright.sync_api import expect

from tests.harness import pictures
from tests.harness.api import until

WATCH_SHIFTS = """() => {
  window.shifts = [];
  new PerformanceObserver((list) => shifts.push(...list.getEntries().map(({value}) => value)))
    .observe({type: "layout-shift"});
}"""
BOXES = """() => [...document.querySelectorAll("main *")].map((each) =>
  JSON.stringify(each.getBoundingClientRect()))"""
NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def cut_out():
    picture = Image.new("RGBA", (1500, 1000))
    picture.paste((*pictures.RED, 255), (400, 200, 1100, 800))
    file = BytesIO()
    picture.save(file, "PNG")
    return file.getvalue()


def middle(element):
    seen = pictures.opened(element.screenshot()).convert("RGB")
    return seen.getpixel((seen.width // 2, seen.height // 2))


def test_a_slow_picture_has_its_placeholder_until_it_loads_and_moves_nothing(new_visit, api):
    visit = new_visit()
    page, shot, held = visit.page, api.create_shot()["id"], []
    [task] = api.takes(shot, 1)
    api.land(task, cut_out())
    page.route("**/media/*/*.webp", lambda route: held.append(route))
    visit.sign_in(api.key).go(f"storyboard/{shot}")
    images, stage = page.locator("main img:visible"), page.get_by_alt_text("The selected take")
    expect(images).to_have_count(2)
    expect(page.locator(".feed li")).to_have_count(1)
    expect(stage).to_have_attribute("height", "1000")
    until(lambda: (colour := middle(stage))[0] > colour[2] + 80)
    assert not stage.evaluate("image => image.naturalWidth")
    before = page.evaluate(BOXES)
    page.evaluate(WATCH_SHIFTS)

    for route in held:
        route.continue_()
    page.unroute_all()

    for image in images.all():
        expect(image).to_have_css("background-image", "none")
        expect(image).not_to_have_js_property("naturalWidth", 0)
    page.evaluate(NEXT_FRAME)
    assert (page.evaluate("shifts"), page.evaluate(BOXES)) == ([], before)
    names = [image.evaluate("image => image.currentSrc.split('/').pop()") for image in images.all()]
    assert names == ["w1024.webp", "w256.webp"]


def test_the_gallery_fetches_a_small_rendition_and_downloads_three_ways(visit, api):
    _, [task] = api.claimed()
    api.land(task, file := cut_out())
    visit.go("photos")
    visit.expect_states("done")
    fetched = {url.rpartition("/")[2] for url in visit.requested if re.search("/media/.+/", url)}
    assert fetched == {"w256.webp"}
    visit.tiles().click()

    saved = {}
    for name in ("JPEG", "PNG", "Original"):
        with visit.page.expect_download() as download:
            visit.press(name)
        saved[name] = download.value.path().read_bytes()
        assert download.value.suggested_filename.endswith(".jpg" if name == "JPEG" else ".png")

    for name in ("JPEG", "PNG"):
        opened = pictures.opened(saved[name])
        assert (opened.format, opened.size) == (name, (1500, 1000))
    assert saved["Original"] == file
