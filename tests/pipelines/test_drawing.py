"""The back end on real pipelines with tiny, random weights."""

import io

import diffusers
import pytest
import torch
from PIL import Image, ImageChops

from multitake.worker import Cancelled, Refused, TaskError, Work
from multitake.worker.diffusers.settings import SAFE
from tests.worker.diffusers.tasks import png, task

FAMILIES = ["stable_diffusion", "sdxl", "schnell", "klein"]
SOURCE = ("source", png())
MASK = ("mask", png("black", mode="L", white=(0, 0, 32, 64)))
JOBS = {
    "text": ("GENERATION", []),
    "sketch": ("GENERATION", [SOURCE]),
    "edit": ("EDITING", [SOURCE]),
    "inpaint": ("EDITING", [SOURCE, MASK]),
}
QUICK = {"num_inference_steps": 4, "width": 64}


def run(backend, task_type="GENERATION", images=(), params=None, on_progress=print, **fields):
    asked = task(task_type, params=QUICK | (params or {}), **fields)
    return backend.run(Work(asked, images, on_progress=on_progress))


def picture(result):
    return Image.open(io.BytesIO(result.data))


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("family", FAMILIES)
def test_each_job_is_seeded_and_reports_its_steps(loaded, family, job):
    backend, seen = loaded(family), []
    first = run(backend, *JOBS[job], on_progress=seen.append)
    assert first.warnings == []
    assert ("Inpaint" in first.metadata["pipeline"]) == (job == "inpaint")
    assert len(seen) >= 3
    assert seen == pytest.approx([step / (len(seen) - 1) for step in range(len(seen))])
    assert run(backend, *JOBS[job], seed=8).data != first.data
    assert run(backend, *JOBS[job], prompt="zebra").data != first.data
    assert run(backend, *JOBS[job]).data == first.data


def test_the_picture_is_the_one_that_diffusers_itself_makes(loaded, saved):
    pipeline = diffusers.AutoPipelineForText2Image.from_pretrained(saved())
    generator = torch.Generator().manual_seed(7)
    asked = {"num_inference_steps": 4, "guidance_scale": 3, "negative_prompt": "fog"}
    (expected,) = pipeline("a harbour", generator=generator, **asked).images
    assert not ImageChops.difference(picture(run(loaded(), params=asked)), expected).getbbox()


@pytest.mark.parametrize("job", ["text", "inpaint"])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_safe_param_can_be_passed(loaded, family, job):
    params = {
        name: min(rule.most, rule.least + 2) if rule else "fog" for name, rule in SAFE.items()
    }
    result = run(loaded(family), *JOBS[job], params | {"width": 64, "height": 96})
    assert result.metadata["drawn_size"] == "64x96"
    assert result.metadata["guidance_scale"] == 2


def test_the_high_bits_of_a_seed_count(loaded):
    seeds = [2**32 - 1, 2**33 - 1, 2**53 - 1]
    assert len({run(loaded(), seed=seed).data for seed in seeds}) == 3


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("family", FAMILIES)
def test_an_odd_size_is_the_size_of_the_result(loaded, family, job):
    task_type, images = JOBS[job]
    images = [(role, png("white", (101, 67))) for role, _ in images]
    result = run(loaded(family), task_type, images, {"width": 101}, width=101, height=67)
    assert picture(result).size == (101, 67)


def test_a_size_far_above_the_models_is_enlarged_with_a_warning(loaded):
    result = run(loaded(), params={"width": None}, width=512, height=128)
    assert picture(result).size == (512, 128)
    assert result.warnings == ["The model drew 128 by 32, which was enlarged to 512 by 128."]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_source_and_even_a_hairline_mask_reach_the_model(loaded, family):
    def edit(*images):
        return run(loaded(family), "EDITING", images).data

    hairline = ("mask", png("black", (640, 640), "L", white=(3, 0, 4, 640)))
    empty = ("mask", png("black", (640, 640), "L"))
    assert edit(SOURCE) != edit(("source", png("red")))
    assert edit(SOURCE, hairline) != edit(SOURCE, empty)


@pytest.mark.parametrize(("strength", "steps"), [(0, 1), (0.1, 1), (0.5, 2), (1, 4)])
def test_strength_is_the_share_of_the_steps_and_never_none(loaded, strength, steps):
    seen = []
    run(loaded(), images=[SOURCE], params={"strength": strength}, on_progress=seen.append)
    assert len(seen) == 1 + steps


def test_a_transparent_source_is_seen_on_white(loaded):
    clear, white = ("source", png((9, 9, 9, 0), mode="RGBA")), ("source", png("white"))
    result = run(loaded(), "EDITING", [clear])
    assert result.data == run(loaded(), "EDITING", [white]).data
    assert result.warnings == ["The model cannot keep transparency, so the result is opaque."]


def test_a_source_of_another_shape_is_cropped_with_a_warning(loaded):
    wide = ("source", png("red", (256, 64), white=(64, 0, 192, 64)))
    result = run(loaded(), images=[wide])
    assert result.data == run(loaded(), images=[("source", png("white"))]).data
    assert result.warnings == ["The source was cropped to the shape that was asked for."]


@pytest.mark.parametrize("job", JOBS)
def test_a_product_photo_is_used_or_named_in_a_warning(loaded, job):
    task_type, images = JOBS[job]
    red, blue = ([*images, ("product", png(colour))] for colour in ("red", "blue"))
    used = run(loaded("klein"), task_type, red)
    assert used.warnings == []
    assert used.data != run(loaded("klein"), task_type, blue).data
    assert run(loaded(), task_type, red).warnings == [
        "The model has no place for the product image, and did not see it."
    ]


@pytest.mark.parametrize(
    ("family", "room"), [("stable_diffusion", 75), ("sdxl", 75), ("schnell", 510), ("klein", 501)]
)
def test_the_unread_end_of_a_prompt_is_quoted(loaded, family, room):
    assert run(loaded(family), prompt="a" * room).warnings == []
    assert run(loaded(family), prompt="a" * room + "zebra").warnings == [
        'The prompt is too long. The model did not read from "zebra".'
    ]


def test_a_negative_prompt_that_has_no_effect_is_a_warning(loaded):
    fog = {"negative_prompt": "fog"}
    assert run(loaded(), options=fog).data != run(loaded()).data
    (warning,) = run(loaded(), params={"guidance_scale": 0}, options=fog).warnings
    assert warning == "The negative prompt has no effect at a guidance_scale of 0.0."
    assert "true_cfg_scale of 1.0" in run(loaded("schnell"), options=fog).warnings[0]
    assert "Not used: negative_prompt" in run(loaded("klein"), options=fog).warnings[0]


@pytest.mark.parametrize(("family", "steps"), [("sdxl", 50), ("schnell", 4), ("klein", 4)])
def test_a_model_gets_its_own_steps(loaded, saved, family, steps):
    result = run(loaded(family), params={"num_inference_steps": None})
    assert result.metadata["num_inference_steps"] == steps
    assert str(saved(family).parent) not in str(result.metadata)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_cancel_stops_at_the_next_step_and_leaves_no_trace(loaded, family):
    before, seen = run(loaded(family)), []

    def cancel_after_a_step(fraction):
        seen.append(fraction)
        if fraction:
            work.cancelled.set()

    work = Work(task(params=QUICK), on_progress=cancel_after_a_step)
    with pytest.raises(Cancelled):
        loaded(family).run(work)
    assert seen == [0, 0.25]
    assert run(loaded(family)).data == before.data


@pytest.mark.parametrize("job", JOBS)
def test_a_flagged_picture_is_refused(loaded, job):
    assert picture(run(loaded(flags=False), *JOBS[job])).size == (64, 64)
    with pytest.raises(Refused):
        run(loaded(flags=True), *JOBS[job])


@pytest.mark.parametrize(("value", "said"), [(float("nan"), "not numbers"), (-9, "entirely black")])
def test_a_broken_picture_is_never_a_take(loaded, monkeypatch, value, said):
    def decode(self, latents, **_):
        return (torch.full((1, 3, 64, 64), float(value)),)

    monkeypatch.setattr(diffusers.AutoencoderKL, "decode", decode)
    with pytest.raises(TaskError, match=said) as caught:
        run(loaded())
    assert caught.value.code == "provider_error"


def test_running_out_of_memory_can_be_retried(loaded, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(diffusers.AutoencoderKL, "decode", lambda *_, **__: torch.empty(2**58))
        with pytest.raises(TaskError, match="out of memory on cpu at 64 by 64") as caught:
            run(loaded())
    assert caught.value.retryable
    assert picture(run(loaded())).size == (64, 64)


def test_an_inpainting_model_offers_only_edits(loaded):
    backend = loaded(kind=diffusers.StableDiffusionInpaintPipeline, channels=9)
    assert list(backend.task_types) == ["EDITING"]
    assert list(loaded().task_types) == ["GENERATION", "SKETCH", "EDITING"]
    assert run(backend, *JOBS["inpaint"]).data != run(backend, *JOBS["edit"]).data
    with pytest.raises(TaskError, match="does EDITING, not GENERATION"):
        run(backend)


def test_a_model_that_edits_by_instruction_says_that_it_saw_no_mask(loaded):
    backend = loaded(kind=diffusers.StableDiffusionInstructPix2PixPipeline, channels=8)
    assert list(backend.task_types) == ["SKETCH", "EDITING"]
    assert run(backend, *JOBS["inpaint"]).warnings == [
        "The model has no place for the mask image, and did not see it."
    ]
