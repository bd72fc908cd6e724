"""The examples of the how-to pages run as they are written."""

import json
import shutil
import socket
import sys

from chalicelib.accounts import keys
from chalicelib.core.owner import Role
from tests.cli.running import ROOT
from tests.docs.guides import blocks
from tests.harness import pictures
from tests.harness.api import until
from tests.harness.tools import unavailable


def require(program):
    if not shutil.which(program):
        unavailable(f"{program} is not installed")


def test_the_storyboard_is_made_ordered_corrected_and_handed_over(connected, api):
    require("node")
    program, *additions = blocks("how-to/build-a-storyboard.md", "js")
    program = program.replace("client.close();", "".join(additions) + "client.close();")
    [export] = blocks("how-to/build-a-storyboard.md", "sh")
    (connected.folder / "board.mjs").write_text(program)
    (connected.folder / "node_modules").mkdir()
    (connected.folder / "node_modules/multitake").symlink_to(ROOT / "chalicelib/studio/client")

    printed = connected.output("node", "board.mjs")
    api.stack.wait_until_idle()
    written = connected.sh(export).split()

    assert printed.splitlines()[-2:] == ["1 a boat leaves", "2 a lighthouse at noon"]
    names = ["001-a-boat-leaves.jpg", "002-a-lighthouse-at-noon.jpg", "manifest.csv"]
    assert written == [f"board/{name}" for name in names]
    _, shot = api.get("/workbench/projects/demo/shots")["items"]
    statuses = [image["imageParams"]["assetGenJobStatus"] for image in shot["images"]]
    assert statuses == ["completed"] * (4 + 2 + 1 + 2)


def test_a_product_is_put_in_the_catalog_and_photographed(connected, api):
    (connected.folder / "linen-jacket.png").write_bytes(pictures.flat())
    [program] = blocks("how-to/make-product-photos.md", "python")

    urls = connected.python(program).split()

    assert [pictures.opened(api.download(url)).format for url in urls] == ["WEBP"] * 2


def test_a_workflow_runs_from_the_command_line_and_three_times_at_once(connected, api):
    [command] = blocks("how-to/run-a-workflow.md", "sh")
    [program] = blocks("how-to/run-a-workflow.md", "python")

    connected.sh(command)
    urls = connected.python(program).split()

    assert (connected.folder / "takes/node-layer.webp").exists()
    assert len({api.download(url) for url in urls}) == 3


def test_a_fallback_is_priced_takes_over_and_is_shown(connected, stand_in):
    down, _ = stand_in("fal"), stand_in("openai")
    down.script("overloaded")
    dry_run, show = blocks("how-to/keep-working-when-a-provider-fails.md", "sh")
    [program] = blocks("how-to/keep-working-when-a-provider-fails.md", "python")

    assert "Estimated cost: $0." in connected.sh(dry_run)
    _, failed, made, last = connected.python(program).splitlines()
    told = connected.sh(show.replace("GENERATION_ID", last.split()[0]))

    assert "fal answered 5" in failed
    assert made.startswith("openai/")
    assert made.endswith("made it")
    assert "made by the fallback openai/" in told


def test_the_worker_paints_the_takes_of_its_pool(connected, api):
    [worker] = blocks("how-to/use-your-own-gpu.md", "python")
    start, command = blocks("how-to/use-your-own-gpu.md", "sh")[-1].splitlines()
    (connected.folder / "painter.py").write_text(worker)
    connected.variables["MULTITAKE_API_KEY"] = keys.create(api.org, role=Role.WORKER)
    connected.start(*start.split()[1:])
    connected.variables["MULTITAKE_API_KEY"] = api.key

    connected.sh(command)

    takes = sorted(connected.folder.glob("takes/take-*.webp"))
    assert [pictures.is_colour(take.read_bytes(), (0, 128, 128)) for take in takes] == [True] * 2


def test_a_user_gets_a_token_shares_a_style_and_is_erased(connected, api):
    require("curl")
    [command] = blocks("how-to/sign-users-in.md", "sh")
    ann = api.holding(json.loads(connected.sh(command))["token"])
    usage = ann.get("/api/v1/usage")
    assert (usage["daily_image_quota"], usage["daily_budget_usd"]) == (50, 2)

    printed = connected.python("".join(blocks("how-to/sign-users-in.md", "python")))

    assert printed.splitlines() == ["ann {'order': '1042'}", "ann 1 0.0"]
    assert ann.http.get("/api/v1/usage").status_code == 401
    until(lambda: api.http.get("/api/v1/users/ann").status_code == 404)
    assert api.get("/api/v1/generations")["items"] == []


def test_the_receiver_verifies_the_webhook(connected, configure):
    require("curl")
    configure(allow_private_webhooks=True)
    [program] = blocks("how-to/receive-webhooks.md", "python")
    [command] = blocks("how-to/receive-webhooks.md", "sh")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    receiver = connected.launch(sys.executable, "-c", program.replace("9000", str(port)))
    until(listening)
    connected.sh(command.replace("9000", str(port)))

    assert receiver.stdout.readline() == "COMPLETED\n"
    assert " 204 " in receiver.stderr.readline()
