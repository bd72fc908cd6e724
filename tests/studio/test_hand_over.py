"""The board's zip and its printed pages, in a browser."""

import re
import shutil
import subprocess
import zipfile

import pytest
from playwright.sync_api import expect

from chalicelib.cli.export import manifest, storyboard
from multitake import Multitake
from tests.cli.test_export_folder import FORMULAS, NAMES, TEXTS, contents

WORDS = [f"w{number:03}" for number in range(800)]
# What the page holds at the moment that it asks to be printed.
NOTE_PRINTS = """window.print = () => {
  const images = [...document.querySelectorAll(".printed-board img")];
  document.body.dataset.printed = images.map((each) => each.naturalWidth > 0).join();
}"""
CUT_OFF = """() => [...document.querySelectorAll(".printed-board, .printed-board *")]
  .filter((e) => e.scrollWidth + e.scrollHeight > e.clientWidth + e.clientHeight + 2)
  .map((e) => e.tagName)"""
SAME_RULES = """async ([texts, rows]) => {
  const main = performance.getEntriesByType("resource").find(({name}) => name.endsWith("/main.js"));
  const { fileName, manifest } = await import(new URL("manifest.js", main.name));
  const bytes = new Uint8Array(await manifest(["text"], rows).arrayBuffer());
  return [texts.map((text) => fileName(text, "jpg")), [...bytes]];
}"""


@pytest.fixture
def board(new_visit, api):
    """A take, a shot with no picture, and two sketches under very long descriptions."""
    sketch = api.upload()["id"]

    def shot(position, description, **more):
        return api.create_shot(
            projectId="studio", position=position, description=description, **more
        )

    shot(3, " ".join(WORDS), sketchMediaId=sketch)
    shot(4, "Z" * 4000, sketchMediaId=sketch)
    shot(2, '=1+1, "nothing"\nyet')
    first = shot(1, "灯台 <b>dusk</b>", cameraAngle="wide", aspectRatio="4:3")
    api.land(*api.takes(first["id"], 1))
    visit = new_visit(color_scheme="dark")
    visit.page.add_init_script(NOTE_PRINTS)
    return visit.open_board(api.key)


def test_the_zip_is_the_commands_folder_and_never_lacks_a_picture(board, api, tmp_path):
    page, saved = board.page, []
    page.on("download", lambda download: saved.append(download))
    page.route("**/full.jpg", lambda route: route.fulfill(status=404))
    board.press("Download zip")
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("alert")).to_contain_text(re.compile(r"Shot \d could not be .*404"))
    expect(dialog).to_contain_text("shown by their sketch: 3, 4.")
    expect(dialog).to_contain_text("no picture: 2.")
    assert board.serious_findings() == []
    page.unroute("**/full.jpg")

    with page.expect_download() as download:
        board.press("Try again")

    board.excuse("404")
    assert [each.suggested_filename for each in saved] == ["studio.zip"]
    with Multitake(api.stack.api_url, api.key) as client:
        storyboard.export(client, "studio", tmp_path)
    with zipfile.ZipFile(download.value.path()) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == contents(tmp_path)
        assert [each.compress_type for each in archive.infolist()] == [zipfile.ZIP_STORED] * 4
    rows = [{"text": text} for text in FORMULAS + TEXTS]
    names, written = page.evaluate(SAME_RULES, [list(NAMES), rows])
    assert names == [f"{stem}.jpg" for stem in NAMES.values()]
    assert bytes(written) == manifest.render(["text"], rows)


def test_the_printed_board_has_the_chosen_frames_a_page_and_all_of_its_text(board):
    page, pdfs = board.page, []
    board.press("Print")
    for count, sheets in [(1, [1, 1, 1, 1]), (2, [2, 2]), (9, [4])]:
        page.evaluate("delete document.body.dataset.printed")
        board.choose("Frames a page", count)
        board.press("Print or save as PDF")
        expect(page.locator("body")).to_have_attribute("data-printed", "true,true,true")
        sections = page.locator(".printed-board section").all()
        assert [each.locator("figure").count() for each in sections] == sheets
        pdfs.append(page.pdf(format="A4"))
        assert len(re.findall(rb"/Type /Page\b", pdfs[-1])) > len(sheets)

    page.emulate_media(media="print")
    assert page.evaluate(CUT_OFF) == []
    expect(page.locator("body > :visible")).to_have_class([re.compile("printed-board")])
    expect(page.locator("html")).to_have_css("color-scheme", "light")
    captions = page.locator(".printed-board figcaption")
    expect(captions).to_contain_text(["1 wide灯台 <b>dusk</b>", "2 =1+1", "3 sketch", "4 sketch"])
    frame = page.locator(".printed-picture").first.bounding_box()
    assert frame["width"] / frame["height"] == pytest.approx(4 / 3, abs=0.01)
    page.emulate_media(media="screen")
    board.press("Close")
    expect(page.locator(".printed-board")).to_have_count(0)

    for pdf in pdfs if shutil.which("pdftotext") else []:
        text = subprocess.check_output(["pdftotext", "-raw", "-", "-"], input=pdf).decode()
        assert (re.findall(r"w\d{3}", text), text.count("Z")) == (WORDS, 4000)
