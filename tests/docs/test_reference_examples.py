"""The examples in the reference run as they are printed."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from websockets.sync.client import connect

from tests.cli.running import ROOT, SKETCH, environment
from tests.harness import pictures


def examples(page, language):
    text = (ROOT / "docs/reference" / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def run(stack, api):
    def run(*command, cwd=ROOT):
        variables = environment(MULTITAKE_URL=stack.api_url, MULTITAKE_API_KEY=api.key)
        done = subprocess.run(
            command, cwd=cwd, env=variables, capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_request_starts_four_slots_once(run):
    (example,) = examples("api.md", "sh")

    first, second = (json.loads(run("sh", "-c", example)) for _ in range(2))

    assert len(first["predictions"]) == 4
    assert second["id"] == first["id"]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_readmes_request_ends_with_a_pictures_address(run, api):
    (example,) = (block for block in examples("../../README.md", "sh") if "curl" in block)

    (address,) = run("sh", "-ec", example).split()

    assert pictures.opened(api.download(address)).format == "WEBP"


def test_the_frame_subscribes(api):
    (example,) = examples("events.md", "json")

    with connect(api.post("/api/v1/socket-tickets", 201)["url"], proxy=None) as socket:
        socket.send(example)
        assert json.loads(socket.recv(60)) == {"type": "subscribed", "topic": "project:film"}


def test_the_commands_make_takes_and_refine_one(run, tmp_path):
    (example,) = examples("commands.md", "sh")
    shutil.copytree(SKETCH.parent, tmp_path / "samples")
    program = 'multitake() { "$0" -m chalicelib.cli "$@"; }\n'

    run("sh", "-ec", program + example, sys.executable, cwd=tmp_path)

    takes = {path.name for path in (tmp_path / "takes").iterdir()}
    assert takes == {"contact-sheet.png", *(f"take-{index}.webp" for index in range(4))}
    assert (tmp_path / "refined/take-0.webp").is_file()


def test_the_python_client_runs_a_workflow(run):
    _, example = examples("python-client.md", "python")
    program = f"""
import json
from pathlib import Path
from multitake import Multitake
client = Multitake.from_environment()
{example}
print(image.status)
"""
    assert run(sys.executable, "-c", program) == "READY\n"


@pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed")
def test_the_javascript_client_makes_takes_lists_shots_and_runs_a_workflow(run):
    program = f"""
import {{ readFileSync }} from "node:fs";
const {{ MULTITAKE_URL: url, MULTITAKE_API_KEY: apiKey }} = process.env;
const file = new Blob([readFileSync({json.dumps(str(SKETCH))})]);
const {{ graph }} = {(ROOT / "samples/layer.json").read_text("utf-8")};
{"".join(examples("javascript-client.md", "js"))}
await new Promise((done) => client.watchShot(shot.id, (view) => view.selected && done()));
console.log(image.status);
client.close();
"""
    package = ROOT / "chalicelib/studio/client"

    printed = run("node", "--input-type=module", "-e", program, cwd=package).splitlines()

    assert "READY" in printed
    assert any(line.startswith("shot") for line in printed)
