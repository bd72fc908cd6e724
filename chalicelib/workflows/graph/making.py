"""Planning the generations of the nodes that make an image or a clip."""

import json
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from chalicelib import generations
from chalicelib.core.errors import BadRequest
from chalicelib.core.routing import parse_body
from chalicelib.core.schemas import GenerationWarning
from chalicelib.generations import Brief, Choice, Plan, Strategy
from chalicelib.providers import registry
from chalicelib.providers.models import DRAFT, TaskType
from chalicelib.providers.registry import Need
from chalicelib.workflows.graph import model_choice, unmet, values
from chalicelib.workflows.graph.images import Images

Inputs = dict[str, Any]
Planner = Callable[[Images, Strategy[Any], Inputs], Plan]

_LONG_SIDES = {"512": 512, "0.5K": 512, "1K": 1024, "2K": 2048, "4K": 4096}
# A clip's resolution names the short side of a 16:9 frame. Other shapes get as many pixels.
_CLIP_LINES = {"480p": 480, "720p": 720, "1080p": 1080, "1440p": 1440, "4K": 2160}


def planned(
    images: Images,
    strategy: Strategy[Any],
    inputs: Inputs,
    names: Sequence[str],
    renamed: Mapping[str, str] | None = None,
) -> Plan:
    """`names` are the request's own fields. `renamed` has the node's name for any of those."""
    ours = {"source_media_id": "image", **(renamed or {})}
    body = {name: inputs.get(ours.get(name, name)) for name in (*names, "source_media_id")}
    body |= {
        name: values.media_id(value, ours.get(name, name))
        for name, value in body.items()
        if name.endswith("_media_id")
    }
    body |= {
        "prompt": values.text(inputs.get("prompt"), "prompt"),
        "model": values.model(inputs.get("model")),
        # nodetool's way to ask for any seed.
        "seed": None if inputs.get("seed") in (0, -1) else inputs.get("seed"),
    }
    given = {name: value for name, value in body.items() if value is not None}
    try:
        return images.plan(strategy, parse_body(strategy.request, json.dumps(given).encode()))
    except BadRequest as error:
        if not error.fields:
            raise
        faults = [(ours.get(n, n), why) for n, why in error.as_told_to(images.owner.user).fields]
        message = "; ".join(f"{name}: {why}" for name, why in faults)
        raise BadRequest(message, code=error.code, fields=faults) from None


def as_nodetool(
    planner: Planner, strategy: Strategy[Any], known: Collection[str]
) -> Callable[[Images, Inputs], Plan]:
    """A node of nodetool's own, whose inputs are `known`, and whose model may be replaced."""

    def plan(images: Images, inputs: Inputs) -> Plan:
        has_source = values.media_id(inputs.get("image"), "image") is not None
        roles = ["source"] * has_source + ["mask"] * ("mask" in known)
        is_cut_out = strategy.task_type == TaskType.BACKGROUND_FIX
        need = Need(strategy.task_type, roles, transparent=is_cut_out)
        model, told = model_choice.chosen(images.owner, inputs, need)
        made = planner(images, strategy, inputs | {"model": model})
        return _warned(made, [*told, *unmet.warnings(made, inputs, known)])

    return plan


def generate(images: Images, strategy: Strategy[Any], inputs: Inputs) -> Plan:
    sides, long_side = {}, None
    if not (inputs.get("width") or inputs.get("height")):
        long_side = _named(_LONG_SIDES, inputs.get("resolution") or "1K")
        # With an image and no ratio of its own, the take follows the image's shape.
        if ratio := inputs.get("aspect_ratio") or ("" if inputs.get("image") else "1:1"):
            sides = dict(zip(("width", "height"), _scaled(_shape(ratio), long_side), strict=True))
    made = planned(images, strategy, inputs | sides, ("params", "width", "height"))
    if long_side and not sides and all(made.brief.size):
        made = _sized(made, _scaled(made.brief.size, long_side))
    return _steered(made, inputs)


def inpaint(images: Images, strategy: Strategy[Any], inputs: Inputs) -> Plan:
    values.required_media_id(inputs.get("mask"), "mask")
    names, renamed = ("params", "mask_media_id", "mask_mode"), {"mask_media_id": "mask"}
    made = planned(images, strategy, inputs | {"mask_mode": "white"}, names, renamed)
    return _steered(made, inputs)


def remove_background(images: Images, strategy: Strategy[Any], inputs: Inputs) -> Plan:
    clear = inputs | {"background": "transparent"}
    return planned(images, strategy, clear, ("params", "background"))


def animate(images: Images, strategy: Strategy[Any], inputs: Inputs) -> Plan:
    names, renamed = ("params", "duration_seconds"), {"duration_seconds": "duration"}
    made = _steered(planned(images, strategy, inputs, names, renamed), inputs)
    ratio, resolution = inputs.get("aspect_ratio"), inputs.get("resolution")
    across, down = _shape(ratio) if ratio else made.brief.size
    pixels = _named(_CLIP_LINES, resolution or "720p") ** 2 * 16 / 9
    # The draft engine pans over the source as it is.
    if not (ratio or resolution) or made.choices[0].model == DRAFT or not (across and down):
        return made
    long_side = math.sqrt(pixels * max(across, down) / min(across, down))
    return _sized(made, _scaled((across, down), min(long_side, generations.LARGEST_SIDE)))


def resize(images: Images, inputs: Inputs) -> Plan:
    width, height = (
        512 if inputs.get(side) is None else inputs[side] for side in ("width", "height")
    )
    for name, side in (("width", width), ("height", height)):
        if type(side) is not int or not 1 <= side <= generations.LARGEST_SIDE:
            raise BadRequest.field(
                name, f"must be a whole number from 1 to {generations.LARGEST_SIDE}"
            )
    source = images.source(values.required_media_id(inputs.get("image"), "image"), "image")
    return Plan(
        TaskType.IMAGE_ADJUSTER,
        "",
        Brief((width, height), [source]),
        [Choice(registry.find(DRAFT, "model"))],
    )


def _named(sides: Mapping[str, int], resolution: Any) -> int:
    if str(resolution) not in sides:
        raise BadRequest.field("resolution", f"must be one of {', '.join(sides)}")
    return sides[str(resolution)]


def _shape(text: Any) -> tuple[int, int]:
    ratio = re.fullmatch(r"([1-9][0-9]?):([1-9][0-9]?)", str(text))
    if ratio is None:
        raise BadRequest.field("aspect_ratio", "must look like 16:9")
    return int(ratio[1]), int(ratio[2])


def _scaled(shape: tuple[int, int], long_side: float) -> tuple[int, int]:
    scale = long_side / max(shape)
    return round(shape[0] * scale), round(shape[1] * scale)


def _sized(plan: Plan, size: tuple[int, int]) -> Plan:
    return replace(plan, brief=replace(plan.brief, size=size))


def _warned(plan: Plan, more: Sequence[GenerationWarning]) -> Plan:
    return replace(plan, brief=replace(plan.brief, warnings=[*more, *plan.brief.warnings]))


def _steered(plan: Plan, inputs: Inputs) -> Plan:
    options = dict(plan.brief.options)
    if inputs.get("negative_prompt"):
        options["negative_prompt"] = values.text(inputs["negative_prompt"], "negative_prompt")
    if (strength := inputs.get("strength")) is not None:
        if type(strength) not in (int, float) or not 0 <= strength <= 1:
            raise BadRequest.field("strength", "must be a number from 0 to 1")
        options["strength"] = strength
    return replace(plan, brief=replace(plan.brief, options=options))
