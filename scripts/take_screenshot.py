"""Takes the README's picture of the studio: `python -m scripts.take_screenshot`."""

import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image

from chalicelib.local.stack import Stack
from tests.harness.browser import Visit, chromium

ROOT = Path(__file__).resolve().parent.parent


def make_shot(visit: Visit, description: str) -> None:
    visit.page.get_by_label("Description").fill(description)
    visit.page.locator("button:enabled", has_text="Clear").wait_for()
    visit.press("Make takes")
    visit.expect_states(*["done"] * 4)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Stack(Path(folder), environment={}) as stack,
        chromium() as browser,
    ):
        context = browser.new_context(
            viewport={"width": 1440, "height": 1140}, reduced_motion="reduce"
        )
        visit = Visit(context, stack.api_url).sign_in(stack.api_key)
        visit.press("Use the sample")
        make_shot(visit, "A cabin by the lake at dawn")
        visit.go("storyboard/new")
        visit.page.locator("input[type=file]").set_input_files(ROOT / "samples/lighthouse.png")
        make_shot(visit, "Lighthouse at sunset")
        visit.press("Make it night")
        visit.press("Send")
        visit.expect_states(*["done"] * 7)
        visit.press("Take 1", visit.page.locator(".batch").last)
        visit.page.locator(".batch").last.get_by_text("Selected").wait_for()
        visit.page.locator(".feed .processing").first.wait_for(state="detached")
        visit.page.evaluate("Promise.all([...document.images].map((image) => image.decode()))")
        visit.page.evaluate("scrollTo(0, 0)")
        visit.page.mouse.move(0, 0)
        picture = Image.open(BytesIO(visit.page.screenshot(full_page=True)))
    picture.save(ROOT / "docs/studio.webp", quality=90)


if __name__ == "__main__":
    main()
