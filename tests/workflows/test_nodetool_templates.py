"""nodetool's own templates. They are AGPL, and so are kept outside the checkout."""

import json
from pathlib import Path

import pytest

from tests.harness import pictures
from tests.harness.api import problem

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "nodetool"
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="nodetool's templates in ../shared/nodetool are absent"
)

# Each one's params, the endpoint that it pays for, and its warnings' codes.
RUNS = {
    "image-text-to-image": ("prompt", "flux/schnell", ["setting_ignored"]),
    "timeline-text-to-image": ("prompt", "flux/schnell", ["setting_ignored"]),
    "editor-text-to-image": ("prompt", "flux/schnell", []),
    "image-inpaint": ("image mask prompt", "flux-pro/v1/fill", ["model_replaced"]),
    "editor-inpaint": (
        "image prompt",
        "flux/dev/image-to-image",
        ["model_replaced", "setting_ignored"],
    ),
    "image-background-remove": ("image", "bria/background/remove", []),
    "editor-background-remove": ("image", "bria/background/remove", []),
    "timeline-image-to-video": ("source_image", "veo3.1/image-to-video", ["model_replaced"]),
}


def template(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


@pytest.mark.parametrize("name", RUNS)
def test_a_template_runs_on_the_socket(api, ended, stand_in, name):
    fal, (names, endpoint, codes) = stand_in("fal"), RUNS[name]
    fal.script("cut_out" if "background" in name else "ok")
    params = {
        n: "a fox" if n == "prompt" else api.upload(pictures.flat((255, 255, 255)))["id"]
        for n in names.split()
    }
    socket = api.socket()
    socket.send(command="run_job", data=template(name) | {"job_id": "j", "params": params})
    assert socket.receive().get("type") != "error"
    done = ended("j")
    assert done["status"] == "completed", done["error"]
    assert [call.request.path for call in fal.calls] == [f"/fal-ai/{endpoint}"]
    assert [warning["code"] for warning in done.get("warnings", [])] == codes
    assert api.media(done["outputs"]["output"]["asset_id"])["status"] == "READY"


def test_the_template_for_speech_is_refused_by_its_node(api):
    refused = api.http.post("/api/v1/jobs", json=template("timeline-text-to-speech"))
    assert "'openai.audio.TextToSpeech'" in problem(refused, 400, "invalid_graph")["detail"]
