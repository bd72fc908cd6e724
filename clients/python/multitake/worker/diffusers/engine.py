"""Runs a task on a loaded model."""

import gc
from pathlib import Path
from typing import Any

import numpy
import torch
from PIL import Image

from multitake.worker.backend import SKETCH, Cancelled, Refused, Result, TaskError, Work
from multitake.worker.diffusers import failures, loading, pictures, prompts, settings
from multitake.worker.diffusers.pictures import Canvas, Size
from multitake.worker.diffusers.settings import GUIDANCE, NEGATIVE, STEPS

# How much of the source is drawn again, unless the task says.
SKETCH_STRENGTH, EDIT_STRENGTH, MASKED_STRENGTH = 0.75, 0.6, 1.0
# These read a list of images as references. To the others, a list is a batch.
TAKE_REFERENCES = ("Flux2Pipeline", "Flux2KleinPipeline", "QwenImageEditPlusPipeline")
# Enlarging by more than this shows.
VISIBLY_ENLARGED = 1.25


class Engine:
    def __init__(self, model: str, device: str | None) -> None:
        self.device = loading.choose_device(device)
        self.pipelines, self.offloaded = loading.load(model, self.device)
        folder = Path(model).expanduser()
        # A recipe is shown to users, who have no business with this machine's paths.
        self.name = folder.resolve().name if folder.is_dir() else model
        own = self.pipelines.own
        self.canvas = _canvas(own)
        usual = loading.defaults_of(own)
        self.defaults = {name: usual[name] for name in (STEPS, GUIDANCE) if usual.get(name)}
        few_steps = settings.distilled(model, type(own).__name__, _marked_distilled(own))
        if _learned_guidance(own):
            few_steps.pop(GUIDANCE, None)
        self.defaults |= few_steps
        if (usual.get("true_cfg_scale") or 0) > 1:
            # Its guidance is off unless it has some negative prompt.
            self.defaults[NEGATIVE] = " "
        able = {
            "GENERATION": self.pipelines.text,
            SKETCH: self.pipelines.image,
            "EDITING": self.pipelines.image or self.pipelines.inpaint,
        }
        self.task_types = tuple(name for name, pipeline in able.items() if pipeline)

    def describe(self) -> list[str]:
        own, side = self.pipelines.own, self.canvas.side
        dtype = str(own.dtype).removeprefix("torch.")
        usual = [
            f"{name} {self.defaults[name]}" for name in (STEPS, GUIDANCE) if name in self.defaults
        ]
        lines = [
            f"{self.name} is a {type(own).__name__}, on {self.device} in {dtype}.",
            f"It draws best at about {side} by {side}. Defaults: {', '.join(usual) or 'its own'}.",
        ]
        if self.offloaded:
            lines.append("It does not fit on the card, so its parts take turns there.")
        if getattr(own, "safety_checker", None) is None:
            lines.append("It has no safety checker, so no picture is refused.")
        return lines

    def run(self, work: Work) -> Result:
        work.progress(0)
        task, warnings = work.task, list[str]()
        images = [(role, pictures.read(data, role)) for role, data in work.images]
        source = next((image for role, image in images if role == "source"), None)
        pipeline, strength = self._choose(work)
        takes = loading.defaults_of(pipeline)
        arguments = settings.arguments(
            task, {*takes, "width", "height"}, self.defaults | {"strength": strength}, warnings
        )
        natural = source.size if source else (self.canvas.side, self.canvas.side)
        asked = task.width or natural[0], task.height or natural[1]
        size = self.canvas.size_for(
            asked, arguments.pop("width", None), arguments.pop("height", None)
        )
        facts = {
            name: arguments[name] for name in (STEPS, GUIDANCE, "strength") if name in arguments
        }
        if "width" in takes:
            arguments |= {"width": size[0], "height": size[1]}
        arguments |= self._images(work, pipeline, images, asked, size, warnings)
        arguments["prompt"] = task.prompt or ""
        picture = self._draw(work, pipeline, arguments, size)
        warnings += prompts.unread(pipeline, takes | arguments)
        if asked[0] * asked[1] > VISIBLY_ENLARGED**2 * picture.width * picture.height:
            warnings.append(
                f"The model drew {picture.width} by {picture.height}, which was enlarged to "
                f"{asked[0]} by {asked[1]}."
            )
        facts |= {
            "checkpoint": self.name,
            "pipeline": type(pipeline).__name__,
            "device": self.device,
            "drawn_size": f"{picture.width}x{picture.height}",
        }
        return Result(pictures.png(picture, asked), facts, warnings)

    def close(self) -> None:
        self.pipelines = loading.Pipelines(None)
        self._free_memory()

    def _choose(self, work: Work) -> tuple[Any, float]:
        found = self.pipelines
        if work.task_type not in self.task_types:
            raise TaskError(f"{self.name} does {', '.join(self.task_types)}, not {work.task_type}.")
        if work.task_type == "GENERATION":
            return found.text, 1
        if work.image("source") is None:
            raise TaskError("An edit needs a source image.")
        if work.task_type == SKETCH:
            return found.image, SKETCH_STRENGTH
        if found.inpaint and work.image("mask"):
            return found.inpaint, MASKED_STRENGTH
        return found.image or found.inpaint, EDIT_STRENGTH

    def _images(
        self,
        work: Work,
        pipeline: Any,
        images: list[tuple[str, Image.Image]],
        asked: Size,
        size: Size,
        warnings: list[str],
    ) -> dict[str, Any]:
        left = list(images)

        def take(role: str) -> Image.Image | None:
            place = next((i for i, (name, _) in enumerate(left) if name == role), None)
            return None if place is None else left.pop(place)[1]

        found: dict[str, Any] = {}
        takes = loading.defaults_of(pipeline)
        if source := take("source"):
            found["image"] = pictures.fitted(pictures.opaque(source), asked, size)
            if not pictures.same_shape(source.size, asked):
                warnings.append("The source was cropped to the shape that was asked for.")
            whole_edit = work.task_type == "EDITING" and not work.image("mask")
            if whole_edit and pictures.is_transparent(source):
                warnings.append("The model cannot keep transparency, so the result is opaque.")
        if "mask_image" in takes:
            mask = take("mask") or Image.new("L", size, "white")
            found["mask_image"] = pictures.coarse_mask(mask, size, self.canvas.multiple)
        others = [role for role, _ in left if role != "mask"]
        if type(pipeline).__name__ in TAKE_REFERENCES and others:
            references = [pictures.opaque(image) for image in map(take, others) if image]
            found["image"] = [found["image"], *references] if source else references
        elif "image_reference" in takes and others and (reference := take(others[0])):
            found["image_reference"] = pictures.opaque(reference)
        for role in dict.fromkeys(role for role, _ in left):
            warnings.append(f"The model has no place for the {role} image, and did not see it.")
        return found

    def _draw(
        self, work: Work, pipeline: Any, arguments: dict[str, Any], size: Size
    ) -> Image.Image:
        def step_ended(step: int, *_: Any) -> None:
            steps = getattr(pipeline, "num_timesteps", None) or arguments.get(STEPS) or step + 2
            work.progress((step + 1) / steps)

        def on_step_end(_: Any, step: int, timestep: Any, tensors: Any) -> Any:
            step_ended(step)
            return tensors

        takes = loading.defaults_of(pipeline)
        hooks: dict[str, Any] = {}
        if "callback_on_step_end" in takes:
            hooks = {"callback_on_step_end": on_step_end}
        elif "callback" in takes:
            hooks = {"callback": step_ended, "callback_steps": 1}
        # Noise from the CPU is the same whatever the device.
        generator = torch.Generator("cpu").manual_seed(settings.torch_seed(work.task.seed))
        failure: Exception
        try:
            output = pipeline(**arguments, **hooks, generator=generator, output_type="np")
        except Cancelled:
            failure = Cancelled()
        except Exception as error:
            failure = failures.of_running(error, self.device, size)
        else:
            return _picture(output)
        # Outside `except`, where the traceback would keep the run's tensors alive.
        self.pipelines.own.maybe_free_model_hooks()
        self._free_memory()
        raise failure

    def _free_memory(self) -> None:
        gc.collect()
        if self.device == "mps":
            torch.mps.empty_cache()
        elif self.device != "cpu":
            torch.cuda.empty_cache()


def _picture(output: Any) -> Image.Image:
    for name in ("nsfw_content_detected", "nsfw_detected"):
        if numpy.any(getattr(output, name, None)):
            raise Refused("The model's safety checker flagged the picture.")
    values = output.images[0]
    if not numpy.isfinite(values).all():
        raise TaskError(
            "The model gave values that are not numbers. Its weights may be damaged, or may "
            "overflow on this device."
        )
    pixels = (values.clip(0, 1) * 255).round().astype("uint8")
    if not pixels[..., :3].any():
        raise TaskError("The model gave a picture that is entirely black. Try another seed.")
    return Image.fromarray(pixels)


def _canvas(pipeline: Any) -> Canvas:
    factor = getattr(pipeline, "vae_scale_factor", 8)
    if (unet := getattr(pipeline, "unet", None)) is not None:
        # Far from its own size, a UNet repeats its subject or loses it.
        cells = unet.config.sample_size
        return Canvas((cells if isinstance(cells, int) else 64) * factor, max(8, factor), 0.9, 1.6)
    config = getattr(getattr(pipeline, "transformer", None), "config", {})
    cells = getattr(pipeline, "default_sample_size", None) or config.get("sample_size")
    side = cells * factor if isinstance(cells, int) else 1024
    return Canvas(side, max(8, 2 * factor), 0.25, 2.25)


def _marked_distilled(pipeline: Any) -> bool:
    # Of the FLUX.1 models, only schnell has no input for guidance.
    schnell = type(pipeline).__name__ == "FluxPipeline" and (
        not pipeline.transformer.config.guidance_embeds
    )
    few_steps = type(pipeline.scheduler).__name__ in ("LCMScheduler", "TCDScheduler")
    return bool(pipeline.config.get("is_distilled") or schnell or few_steps)


def _learned_guidance(pipeline: Any) -> bool:
    """Such a model takes the guidance as an input, and needs it however few its steps."""
    model = pipeline.components.get("unet") or pipeline.components.get("transformer")
    config = getattr(model, "config", {})
    return bool(config.get("guidance_embeds") or config.get("time_cond_proj_dim"))
