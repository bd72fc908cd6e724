"""Starting the back end: what it loads, and what it says when it cannot."""

import json
import os
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import diffusers
import pytest
import torch

from multitake.worker import SetupError, Work
from multitake.worker.diffusers import Diffusers, loading
from tests.pipelines import tiny
from tests.worker.diffusers.tasks import task

START = """
import sys
from multitake.worker import SetupError
from multitake.worker.diffusers import Diffusers
for name in sys.argv[1:]:
    try:
        Diffusers(name).start(str)
        print("loaded")
    except SetupError as error:
        print(error)
"""


def start(model, device=None):
    backend, said = Diffusers(model, device), []
    backend.start(said.append)
    return backend, " ".join(said)


def test_it_says_what_it_loaded(saved, tmp_path):
    _, said = start(shutil.copytree(saved("sdxl"), tmp_path / "sdxl-turbo"), "cpu")
    assert "sdxl-turbo is a StableDiffusionXLPipeline, on cpu in float32." in said
    assert "num_inference_steps 4, guidance_scale 0.0" in said
    assert "no safety checker" in said


@pytest.mark.parametrize("family", ["stable_diffusion", "sdxl", "schnell", "klein"])
def test_the_pipelines_share_their_weights_and_run_in_a_gpus_dtype(saved, monkeypatch, family):
    for_cuda = loading.choose_dtype
    monkeypatch.setattr(loading, "choose_dtype", lambda _, unet: for_cuda("cuda", unet))
    found, _ = loading.load(str(saved(family)), "cpu")
    assert found.text.vae is found.image.vae is found.inpaint.vae
    assert found.text.vae.dtype == (torch.float16 if hasattr(found.own, "unet") else torch.bfloat16)
    backend, _ = start(saved(family), "cpu")
    result = backend.run(Work(task(params={"num_inference_steps": 2, "width": 64})))
    assert result.metadata["drawn_size"] == "64x64"


def test_a_distilled_model_that_learned_its_guidance_keeps_it(tmp_path):
    pipeline = tiny.stable_diffusion()
    pipeline.register_modules(unet=tiny.unet(time_cond_proj_dim=8))
    pipeline.save_pretrained(tmp_path / "tiny-lcm")
    assert "num_inference_steps 4, guidance_scale 7.5" in start(tmp_path / "tiny-lcm")[1]


def test_half_size_weights_alone_will_do(tmp_path):
    tiny.stable_diffusion().save_pretrained(tmp_path, variant="fp16")
    assert "GENERATION" in start(tmp_path)[0].task_types


def test_a_missing_device_lists_those_that_there_are(saved):
    with pytest.raises(SetupError, match=r"no device 'cuda:99' here\. It has: .*cpu"):
        start(saved(), "cuda:99")


def test_a_wrong_path_says_what_is_wanted(tmp_path):
    (tmp_path / "model.safetensors").touch()
    for path, said in [
        (tmp_path / "typo", "There is no folder"),
        (tmp_path, "has no model_index.json"),
        (tmp_path / "model.safetensors", "is a single file"),
        ("owner/model", "the hub cannot be reached"),
    ]:
        with pytest.raises(SetupError, match=said):
            start(path)


def test_damaged_weights_are_named(saved, tmp_path):
    folder = shutil.copytree(saved(), tmp_path / "model")
    (folder / "unet/diffusion_pytorch_model.safetensors").write_bytes(b"half a download")
    with pytest.raises(SetupError, match=r"cannot be loaded: .*unet"):
        start(folder)


def test_a_pipeline_that_takes_no_prompt_is_refused(tmp_path):
    unet = diffusers.UNet2DModel(block_out_channels=(8,) * 4, norm_num_groups=4)
    diffusers.DDPMPipeline(unet, diffusers.DDPMScheduler()).save_pretrained(tmp_path)
    with pytest.raises(SetupError, match="DDPMPipeline, which does not make a picture from a"):
        start(tmp_path)


@pytest.mark.parametrize(("entry", "file"), [("_class_name", "own.py"), ("unet", "unet/own.py")])
def test_a_models_own_code_is_not_run(saved, tmp_path, entry, file):
    folder = shutil.copytree(saved(), tmp_path / "model")
    (folder / file).write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    index = folder / "model_index.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | {entry: ["own", "Own"]}))
    with pytest.raises(SetupError, match="Python code of its own"):
        start(folder)
    assert not (tmp_path / "ran").exists()


class Hub(BaseHTTPRequestHandler):
    """Refuses each model in the way that its name says."""

    def do_GET(self):
        status, code = {
            "gated": (401, "GatedRepo"),
            "typo": (404, "RepoNotFound"),
            "lora": (404, "EntryNotFound"),
        }.get(self.path.partition("owner/")[2].partition("/")[0], (403, ""))
        self.send_response(status)
        self.send_header("X-Error-Code", code)
        self.send_header("Content-Length", "0")
        self.end_headers()

    do_HEAD = do_GET


def test_a_hub_name_loads_from_the_cache_and_each_refusal_says_what_to_do(saved, tmp_path):
    cached = tmp_path / "hub/models--owner--cached"
    shutil.copytree(saved(), cached / "snapshots" / ("0" * 40))
    (cached / "refs").mkdir()
    (cached / "refs/main").write_text("0" * 40)
    expected = {
        "owner/cached": "loaded",
        "owner/gated": "Accept its terms at https://huggingface.co/owner/gated",
        "owner/typo": "Check its spelling",
        "owner/lora": "it has no model_index.json",
        "owner/blocked": "the hub refused the download",
        "not a name": "Check its spelling",
    }
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as hub:
        threading.Thread(target=hub.serve_forever).start()
        settings = {name: value for name, value in os.environ.items() if not name.startswith("HF_")}
        settings |= {"HF_HOME": str(tmp_path), "HF_ENDPOINT": f"http://127.0.0.1:{hub.server_port}"}
        try:
            said = subprocess.check_output(
                [sys.executable, "-c", START, *expected], env=settings, text=True
            )
        finally:
            hub.shutdown()
    for line, advice in zip(said.splitlines(), expected.values(), strict=True):
        assert advice in line
