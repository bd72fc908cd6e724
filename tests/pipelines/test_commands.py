"""The real commands, from a request to a saved take."""

import json
from contextlib import ExitStack

import pytest
from PIL import Image

from tests.cli.running import Shell, finish
from tests.worker.diffusers.tasks import png


@pytest.fixture
def shell(tmp_path):
    with ExitStack() as cleanup:
        yield Shell(tmp_path, cleanup)


def take(shell):
    (file,) = (shell.folder / "takes").glob("take-0.*")
    return Image.open(file).convert("RGB")


def test_generate_needs_no_server(shell, saved):
    (shell.folder / "sketch.png").write_bytes(png())
    model = ["--diffusers", saved(), "--device", "cpu"]

    done = shell.run("generate", "sketch.png", "-p", "a harbour", "-n", 1, *model)

    assert done.status == 0, done.stderr
    assert "The model drew 64 by 64" in done.stderr
    assert take(shell).size == (1024, 1024)


def test_a_worker_inpaints_and_a_flagged_picture_is_refused(shell, saved):
    server = shell.serve("data")
    shell.variables |= {"MULTITAKE_URL": server.url, "MULTITAKE_API_KEY": server.key}
    worker = shell.start("worker", "--pool", "gpu", "--diffusers", saved())
    shell.start("worker", "--pool", "strict", "--diffusers", saved(flags=True))
    (shell.folder / "photo.png").write_bytes(png((99, 99, 99), (203, 101)))
    (shell.folder / "mask.png").write_bytes(png("black", (203, 101), white=(0, 0, 60, 101)))
    edit = ["edit", "photo.png", "--mask", "mask.png", "-p", "a door", "--json", "--model"]

    done = shell.run(*edit, "external/gpu")

    assert done.status == 0, done.stderr
    assert take(shell).size == (203, 101)
    assert take(shell).crop((60, 0, 203, 101)).getcolors() == [(143 * 101, (99, 99, 99))]
    assert take(shell).crop((0, 0, 50, 101)).getcolors(16) is None
    (slot,) = json.loads(done.stdout)["predictions"]
    recipe = server.client.generations.task_result(slot["task_id"]).metadata
    assert recipe["worker"]["pipeline"] == "StableDiffusionInpaintPipeline"
    assert "was enlarged to 203 by 101" in done.stdout

    refused = shell.run(*edit, "external/strict")

    (slot,) = json.loads(refused.stdout)["predictions"]
    assert (slot["status"], slot["error"]["code"]) == ("ERROR", "refused")
    worker.terminate()
    assert finish(worker).status == 0
