"""The tutorial's code is examples/web-app, and that app works in Chromium."""

import shutil
import socket
import sys
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from multitake import Multitake, ProblemError
from tests.cli.running import ROOT, SKETCH
from tests.docs.guides import blocks
from tests.harness.api import until
from tests.harness.browser import Visit, chromium

APP = ROOT / "examples/web-app"


def test_the_blocks_add_up_to_the_example():
    assert blocks("tutorial.md", "python") == [(APP / "server.py").read_text()]
    assert blocks("tutorial.md", "html") == [(APP / "public/index.html").read_text()]
    assert "\n".join(blocks("tutorial.md", "js")) == (APP / "public/app.js").read_text()


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def start_app(reader, port, api_url, key):
    """Makes and serves the app's folder as the tutorial says, but on other ports."""
    checkout, app = reader.folder / "checkout", reader.folder / "my-app"
    checkout.mkdir()
    (checkout / "chalicelib").symlink_to(ROOT / "chalicelib")
    reader.sh("cd checkout\n" + blocks("tutorial.md", "sh")[1])
    shutil.copytree(APP, app, dirs_exist_ok=True)
    script, backend = app / "public/app.js", app / "server.py"
    script.write_text(script.read_text().replace("http://127.0.0.1:8000", api_url))
    backend.write_text(backend.read_text().replace("5173", str(port)))
    reader.variables |= {"MULTITAKE_URL": api_url, "MULTITAKE_API_KEY": key}
    reader.launch(sys.executable, backend)

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    until(listening)


@pytest.fixture
def open_as(port):
    visits = []
    with chromium() as browser, ExitStack() as opened:

        def go(user):
            visit = Visit(opened.enter_context(browser.new_context()), f"http://127.0.0.1:{port}")
            visit.credentials = set()

            def note(request):
                if header := request.headers.get("authorization"):
                    visit.credentials.add(header.removeprefix("Bearer "))

            visit.page.on("request", note)
            visit.page.goto(f"{visit.url}/?user={user}")
            visits.append(visit)
            return visit

        yield go
        assert [visit.complaints for visit in visits if visit.complaints] == []


def submit(visit, description="lighthouse at sunset"):
    visit.page.get_by_label("Sketch").set_input_files(SKETCH)
    visit.page.get_by_label("Description").fill(description)
    visit.press("Make four takes")


def takes(visit):
    expect(visit.page.get_by_role("status")).to_have_text("Done.")
    images = [visit.page.get_by_alt_text(f"Take {number}") for number in range(1, 5)]
    for image in images:
        expect(image).not_to_have_js_property("naturalWidth", 0)
    return {image.get_attribute("src") for image in images}


def test_two_users_each_make_and_see_only_their_own_takes(reader, port, open_as):
    reader.variables["MULTITAKE_CORS_ORIGINS"] = f"http://127.0.0.1:{port}"
    server = reader.serve("data")
    key = reader.sh("multitake keys create --org local --data data").strip()
    start_app(reader, port, server.url, key)

    nobody = open_as("")
    expect(nobody.page.get_by_role("status")).to_contain_text("the token endpoint answered 401")
    nobody.excuse("401")

    ann = open_as("ann")
    submit(ann)
    hers = takes(ann)
    framed = ann.page.locator('[aria-pressed="true"] img')
    expect(framed).to_have_count(1)
    other = ann.page.locator('[aria-pressed="false"] img').first
    wanted = other.get_attribute("src")
    other.click()
    expect(framed).to_have_attribute("src", wanted)

    bob = open_as("bob")
    expect(bob.page.get_by_role("status")).to_have_text("You have no takes yet.")
    submit(bob, "lighthouse at night")
    his = takes(bob)
    [her_token], [his_token] = ann.credentials, bob.credentials
    assert (her_token[:4], his_token[:4]) == ("mtu_", "mtu_")
    ann.page.reload()
    bob.page.reload()
    assert (takes(ann), takes(bob), len(hers | his)) == (hers, his, 8)

    with Multitake(server.url, her_token) as as_ann, Multitake(server.url, his_token) as as_bob:
        [shot] = as_ann.shots.list("tutorial")
        assert [image.image_url for image in shot.images if image.is_selected] == [wanted]
        with pytest.raises(ProblemError) as raised:
            as_bob.shots.get(shot.id)
        assert raised.value.status == 404


def test_tiles_fill_in_one_by_one_across_a_tokens_expiry(
    api, configure, reader, port, open_as, skip_time
):
    configure(cors_origins=(f"http://127.0.0.1:{port}",))
    start_app(reader, port, api.stack.api_url, api.key)
    visit = open_as("ann")
    tiles = visit.page.locator("#takes button")
    tasks = api.stack.queue("TasksQueue")
    tasks.pause()
    try:
        submit(visit)
        expect(tiles).to_have_text(["Working…"] * 4)
        first, *rest = tasks.take()
        tasks.deliver(first)
        expect(tiles.locator("img")).to_have_count(1)
        expect(tiles.filter(has_text="Working…")).to_have_count(3)
        skip_time(901)
        for message in rest:
            tasks.send(message)
    finally:
        tasks.resume()
    expect(tiles.locator("img")).to_have_count(4)
    assert len(visit.credentials) == 2
    # Only the server's clock has moved, so the page learns of the expiry from a refusal.
    visit.excuse("401")
