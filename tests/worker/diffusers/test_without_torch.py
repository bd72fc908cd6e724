"""What the diffusers back end decides without torch. `make diffusers-test` runs the rest."""

import importlib.metadata
import sys
import tomllib
from pathlib import Path

import pytest
from PIL import Image

from multitake.worker import BackendDown, SetupError, TaskError
from multitake.worker.diffusers import Diffusers, backend, failures, pictures, settings
from tests.worker.diffusers.tasks import task

ROOT = Path(__file__).parents[3]
TAKES = ["num_inference_steps", "strength", "negative_prompt", "latents", "output_type"]


@pytest.mark.parametrize(
    ("installed", "wanted"),
    [
        ("multitake", '"multitake[diffusers]"'),
        ("multitake-client", '"multitake-client[diffusers]"'),
        ("neither", "torch diffusers transformers accelerate pillow protobuf sentencepiece"),
    ],
)
def test_a_missing_extra_gives_the_command(monkeypatch, tmp_path, installed, wanted):
    (tmp_path / "METADATA").write_text("Provides-Extra: diffusers\n")
    package = importlib.metadata.Distribution.at(tmp_path)
    monkeypatch.setattr(
        importlib.metadata, "distributions", lambda name: [package] if name == installed else []
    )
    monkeypatch.setitem(sys.modules, "torch", None)
    model = Diffusers("owner/model")
    with pytest.raises(SetupError, match="needs torch") as caught:
        model.start(print)
    assert sys.executable in caught.value.message
    assert caught.value.message.endswith(f" -m pip install {wanted}")
    assert not model.task_types
    with pytest.raises(BackendDown):
        model.check()


@pytest.mark.parametrize("folder", [".", "clients/python"])
def test_both_packages_have_the_extra(folder):
    project = tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"]
    lines = project["dependencies"] + project["optional-dependencies"]["diffusers"]
    assert set(backend.NEEDED.values()) <= {line.partition(">")[0] for line in lines}


@pytest.mark.parametrize(
    ("model", "pipeline", "steps"),
    [
        ("stabilityai/sdxl-turbo", "StableDiffusionXLPipeline", 4),
        ("models/DreamShaperXLTurbo/", "StableDiffusionXLPipeline", 4),
        ("sdxl_lightning_8step", "StableDiffusionXLPipeline", 8),
        ("hub/models--stabilityai--sd-turbo/snapshots/b261", "StableDiffusionPipeline", 4),
        ("Tongyi-MAI/Z-Image-Turbo", "ZImagePipeline", 8),
        ("Tongyi-MAI/Z-Image", "ZImagePipeline", None),
        ("turbo/portraits", "StableDiffusionPipeline", None),
        ("owner/turbojet-engines", "StableDiffusionPipeline", None),
        ("SimianLuo/LCM_Dreamshaper_v7", "LatentConsistencyModelPipeline", None),
    ],
)
def test_a_distilled_model_is_known_by_its_name(model, pipeline, steps):
    expected = {"num_inference_steps": steps, "guidance_scale": 0} if steps else {}
    assert settings.distilled(model, pipeline, marked=False) == expected


def test_only_safe_params_that_the_pipeline_takes_are_passed():
    warnings = []
    asked = task(
        params={"num_inference_steps": 9.0, "strength": 0.5, "latents": [], "eta": 1, "cfg": 2},
        options={"negative_prompt": "fog", "strength": 0.9},
    )
    found = settings.arguments(asked, TAKES, {"guidance_scale": 0}, warnings)
    assert found == {"num_inference_steps": 9, "strength": 0.5, "negative_prompt": "fog"}
    assert warnings == [
        "Not used: latents, eta, cfg. For this task the model takes num_inference_steps, "
        "negative_prompt, strength."
    ]


@pytest.mark.parametrize("value", [0, 201, 2.5, "4", True, [4], float("nan"), 10**400])
def test_a_bad_value_fails_the_task_and_says_what_is_allowed(value):
    with pytest.raises(TaskError, match="num_inference_steps must be a whole number from 1 to 200"):
        settings.arguments(task(params={"num_inference_steps": value}), TAKES, {}, [])


@pytest.mark.parametrize(
    ("asked", "chosen", "drawn"),
    [
        ((515, 765), {}, (512, 768)),
        ((1024, 1024), {}, (512, 512)),
        ((128, 32), {}, (1024, 256)),
        ((16384, 1), {}, (4096, 8)),
        ((64, 2048), {"width": 4096}, (128, 4096)),
        ((4000, 3000), {"width": 1024}, (1024, 768)),
        ((4000, 3000), {"height": 300}, (400, 304)),
    ],
)
def test_a_model_draws_near_its_own_size(asked, chosen, drawn):
    assert pictures.Canvas(512, 8, 0.9, 1.6).size_for(asked, **chosen) == drawn


@pytest.mark.parametrize(("ink", "ground"), [("black", 255), ("white", 0)])
def test_lines_on_a_clear_ground_stay_visible(ink, ground):
    sketch = Image.new("RGBA", (8, 8))
    sketch.paste(ink, (0, 0, 1, 8))
    seen = pictures.opaque(sketch).convert("L")
    assert (seen.getpixel((0, 0)), seen.getpixel((5, 5))) == (255 - ground, ground)


def test_one_marked_pixel_of_a_large_mask_marks_its_cell():
    mask = Image.new("L", (2000, 2000))
    mask.putpixel((1999, 3), 255)
    assert pictures.coarse_mask(mask, (64, 64), 8).getbbox() == (56, 0, 64, 8)


@pytest.mark.parametrize(
    ("error", "retryable"),
    [
        (RuntimeError("CUDA out of memory. Tried to allocate 2.00 GiB"), True),
        (RuntimeError("MPS backend out of memory"), True),
        (MemoryError(), True),
        (ValueError("shapes differ"), False),
    ],
)
def test_only_want_of_memory_is_worth_a_retry(error, retryable):
    assert failures.of_running(error, "cuda", (64, 64)).retryable is retryable
