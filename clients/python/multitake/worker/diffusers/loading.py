"""One set of weights on a device, and the pipelines that share it."""

import inspect
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import diffusers
import torch
import transformers

from multitake.worker.backend import SetupError
from multitake.worker.diffusers import failures

# The share of a card's free memory that weights may fill. A picture needs the rest.
ROOM_FOR_WEIGHTS = 0.8


@dataclass(frozen=True)
class Pipelines:
    # The one that the model's files name.
    own: Any
    text: Any = None
    image: Any = None
    inpaint: Any = None


def choose_device(asked: str | None) -> str:
    found = [f"cuda:{index}" for index in range(torch.cuda.device_count())]
    found = ["cuda", *found] if found and torch.cuda.is_available() else []
    found += ["mps", "cpu"] if torch.backends.mps.is_available() else ["cpu"]
    if asked and asked not in found:
        raise SetupError(
            f"torch {torch.__version__} has no device {asked!r} here. It has: {', '.join(found)}."
        )
    return asked or found[0]


def choose_dtype(device: str, has_unet: bool) -> Any:
    """UNets are made for float16. Transformers overflow it, and a CPU is slow at both halves."""
    if device == "cpu":
        return torch.float32
    return torch.float16 if has_unet else torch.bfloat16


def load(model: str, device: str) -> tuple[Pipelines, bool]:
    """Also whether the weights wait in main memory, for want of room on the card."""
    diffusers.utils.logging.set_verbosity_error()
    transformers.utils.logging.set_verbosity_error()
    try:
        own = _read(_located(model), device)
        pipelines = _family(model, own)
        offloaded = device.startswith("cuda") and (
            _weight_bytes(own) > ROOM_FOR_WEIGHTS * torch.cuda.mem_get_info(device)[0]
        )
        if offloaded:
            own.enable_model_cpu_offload(device=device)
        else:
            own.to(device)
    except SetupError:
        raise
    except Exception as error:
        raise failures.of_loading(model, error) from error
    return pipelines, offloaded


def defaults_of(pipeline: Any) -> dict[str, Any]:
    """Each of its arguments, with its default or None."""
    return {
        name: None if argument.default is argument.empty else argument.default
        for name, argument in inspect.signature(pipeline.__call__).parameters.items()
    }


def _located(model: str) -> str:
    path = Path(model).expanduser()
    if path.is_file():
        raise SetupError(
            f"{model} is a single file. Give a folder that has a model_index.json. diffusers makes "
            "one from a checkpoint: StableDiffusionXLPipeline.from_single_file(FILE)"
            ".save_pretrained(FOLDER), with the class of your model."
        )
    if path.is_dir():
        if not (path / "model_index.json").is_file():
            raise SetupError(f"{model} has no model_index.json, so it is not a diffusers pipeline.")
        return str(path)
    if path.is_absolute() or model.startswith("."):
        raise SetupError(f"There is no folder {model}. Give a folder, or a hub name: owner/model.")
    return model


def _read(model: str, device: str) -> Any:
    loader = diffusers.DiffusionPipeline
    dtype = choose_dtype(device, "unet" in loader.load_config(model))
    try:
        return loader.from_pretrained(model, dtype=dtype, trust_remote_code=False)
    except OSError:
        # Some models are published with half-size weights alone.
        with suppress(OSError, ValueError):
            return loader.from_pretrained(
                model, dtype=dtype, trust_remote_code=False, variant="fp16"
            )
        raise


def _family(model: str, own: Any) -> Pipelines:
    name, takes = type(own).__name__, defaults_of(own).keys()
    if (
        not {"prompt", "generator", "output_type"} <= takes
        or {"num_frames", "control_image"} & takes
        or any(kind in name for kind in ("ControlNet", "Adapter", "Upscale", "Audio", "Prior"))
    ):
        raise SetupError(f"{model} is a {name}, which does not make a picture from a prompt.")
    unet = getattr(own, "unet", None)
    # Such a UNet reads the mask and the masked picture too, and cannot run without them.
    if unet is not None and unet.config.in_channels == 9:
        found = Pipelines(own, inpaint=_sibling(diffusers.AutoPipelineForInpainting, own) or own)
    elif "mask_image" in takes:
        found = Pipelines(own, inpaint=own)
    elif name == "Flux2KleinPipeline":
        # The automatic classes do not know of this one.
        inpaint = diffusers.Flux2KleinInpaintPipeline(
            **own.components, is_distilled=own.config.is_distilled
        )
        found = Pipelines(own, own, own, inpaint)
    else:
        from diffusers.pipelines.auto_pipeline import AUTO_TEXT2IMAGE_PIPELINES_MAPPING

        from_text = "image" not in takes or type(own) in AUTO_TEXT2IMAGE_PIPELINES_MAPPING.values()
        found = Pipelines(
            own,
            own if from_text else None,
            own if "image" in takes else _sibling(diffusers.AutoPipelineForImage2Image, own),
            _sibling(diffusers.AutoPipelineForInpainting, own),
        )
    for pipeline in vars(found).values():
        if pipeline is not None:
            pipeline.set_progress_bar_config(disable=True)
    return found


def _sibling(kind: Any, own: Any) -> Any:
    try:
        return kind.from_pipe(own)
    except ValueError:
        return None


def _weight_bytes(pipeline: Any) -> int:
    parts = [part for part in pipeline.components.values() if isinstance(part, torch.nn.Module)]
    return sum(weights.nbytes for part in parts for weights in part.parameters())
