"""Chromium, confined to loopback, and one visit to the studio."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.harness.tools import unavailable

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
_DISABLED_FEATURES = (
    # Each window would load its address bar's menus, which costs more than the rest of it.
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxPopup",
    # Playwright's own list, which this one replaces: Chromium reads only the last.
    "AimEnabled",
    "AvoidCorsURLLoaderRestartOnRedirect",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose",
    "HttpsFirstBalancedModeAutoEnable",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
    "SuppressFullscreenFromUnfocusedView",
    "ThirdPartyStoragePartitioning",
)
_FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    f"--disable-features={','.join(_DISABLED_FEATURES)}",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    "--no-proxy-server",
)

expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        unavailable("The browser tests need Chromium: put it on PATH, or name it in CHROMIUM.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class Visit:
    """`complaints` has the console's errors, uncaught ones and breaches of the page's policy."""

    def __init__(self, context, url):
        self.url = url
        self.context = context
        self.page = context.new_page()
        self.complaints = []
        self.requested = []
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("console", lambda line: line.type == "error" and self._complain(line))
        self.page.on("request", lambda request: self.requested.append(request.url))

    def _complain(self, line):
        self.complaints.append(f"{line.text} {line.location.get('url', '')}")

    def sign_in(self, key):
        """Signs in and opens the form for a new shot."""
        self.open_board(key).page.get_by_role("link", name="New shot").click()
        expect(self.page.get_by_role("heading", name="New shot")).to_be_visible()
        return self

    def open_board(self, key):
        self.page.goto(f"{self.url}/#key={key}")
        expect(self.page.locator(".invitation, .frames > li").first).to_be_visible()
        return self

    def go(self, route):
        self.page.goto(f"{self.url}/#/{route}")

    def button(self, name, within=None):
        return (within or self.page).get_by_role("button", name=name, exact=True)

    def press(self, name, within=None):
        self.button(name, within).click()

    def choose(self, group, number):
        self.page.get_by_role("group", name=group, exact=True).get_by_label(str(number)).check()

    def tiles(self, state=None):
        return self.page.locator(f'.tile[data-state="{state}"]' if state else ".tile")

    def expect_states(self, *states):
        """Waits until the tiles, in order, are in these states and their pictures have loaded."""
        expect(self.tiles()).to_have_count(len(states))
        for number, state in enumerate(states):
            tile = self.tiles().nth(number)
            expect(tile).to_have_attribute("data-state", state)
            if state == "done":
                tile.scroll_into_view_if_needed()
                expect(tile.locator("img")).not_to_have_js_property("naturalWidth", 0)

    def excuse(self, text):
        """Drops the complaints that a test has caused on purpose."""
        assert any(text in line for line in self.complaints), self.complaints
        self.complaints[:] = [line for line in self.complaints if text not in line]

    def serious_findings(self):
        if not AXE.exists():
            unavailable("The accessibility checks need axe: run `npm ci`.")
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE.read_text("utf-8"))
        found = self.page.evaluate("axe.run(document, {preload: false})")["violations"]
        return [
            (rule["id"], node["html"], node["failureSummary"])
            for rule in found
            if rule["impact"] in ("serious", "critical")
            for node in rule["nodes"]
        ]
