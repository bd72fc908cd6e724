"""The node types. One either computes its value at once, or plans a generation."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from chalicelib import generations
from chalicelib.core.errors import BadRequest
from chalicelib.core.routing import parse_body
from chalicelib.generations import Brief, Choice, CommonRequest, Plan, Strategy
from chalicelib.providers import registry
from chalicelib.providers.models import DRAFT, TaskType
from chalicelib.workflows.graph import values
from chalicelib.workflows.graph.images import Images

Inputs = dict[str, Any]

INPUT_PREFIX = "nodetool.input."
SINKS = ("nodetool.output.Output", "nodetool.workflows.base_node.Preview")

_LONG_SIDES = {"512": 512, "0.5K": 512, "1K": 1024, "2K": 2048, "4K": 4096}
_PLACEHOLDER = re.compile(r"\{\{\s*([\w-]+)\s*\}\}")
_MAKING = ("prompt", "model", "seed", "params")
_SIZING = ("aspect_ratio", "resolution", "width", "height", "negative_prompt")


@dataclass(frozen=True)
class NodeType:
    inputs: tuple[str, ...]
    required: tuple[str, ...] = ()
    compute: Callable[[Images, Inputs], Any] | None = None
    plan: Callable[[Images, Inputs], Plan] | None = None
    # The task type whose models its `model` may name.
    task_type: str | None = None
    takes_any_input: bool = False


def _typed(noun: str, *kinds: type) -> Callable[[Images, Inputs], Any]:
    def compute(images: Images, inputs: Inputs) -> Any:
        value = inputs.get("value")
        if value is None:
            return kinds[0]()
        if type(value) not in kinds:
            raise BadRequest.field("value", f"must be {noun}")
        return values.text(value, "value") if isinstance(value, str) else value

    return compute


def _image(images: Images, inputs: Inputs) -> Any:
    media = images.media(values.required_media_id(inputs.get("value"), "value"), "value")
    return values.asset(media.id, media.extension)


def _concat(images: Images, inputs: Inputs) -> str:
    return values.text("".join(values.text(inputs.get(name), name) for name in "ab"), "output")


def _template(images: Images, inputs: Inputs) -> str:
    """One pass, so a value that looks like a placeholder stays as it is."""
    given = inputs.get("values")
    known = (given if isinstance(given, dict) else {}) | inputs
    source = values.text(inputs.get("string") or inputs.get("template"), "string")
    filled = _PLACEHOLDER.sub(
        lambda m: values.text(known[m[1]], m[1][:100]) if m[1] in known else m[0], source
    )
    return values.text(filled, "output")


def _planned(
    images: Images, strategy: Strategy[Any], inputs: Inputs, names: tuple[str, ...]
) -> Plan:
    body = {name: inputs.get(name) for name in names}
    body |= {
        name: values.media_id(value, name)
        for name, value in body.items()
        if name.endswith("_media_id")
    }
    body |= {
        "prompt": values.text(inputs.get("prompt"), "prompt"),
        "model": values.model(inputs.get("model")),
        "source_media_id": values.media_id(inputs.get("image"), "image"),
        # nodetool's way to ask for any seed.
        "seed": None if inputs.get("seed") in (0, -1) else inputs.get("seed"),
    }
    given = {name: value for name, value in body.items() if value is not None}
    try:
        return images.plan(strategy, parse_body(strategy.request, json.dumps(given).encode()))
    except BadRequest as error:
        if not error.fields:
            raise
        # The route's name for the node's `image`.
        told = error.as_told_to(images.owner.user).fields
        faults = [("image" if n == "source_media_id" else n, why) for n, why in told]
        message = "; ".join(f"{name}: {why}" for name, why in faults)
        raise BadRequest(message, code=error.code, fields=faults) from None


def _size(inputs: Inputs) -> dict[str, int]:
    if inputs.get("width") or inputs.get("height"):
        return {}
    long_side = _LONG_SIDES.get(str(inputs.get("resolution") or "1K"))
    if long_side is None:
        raise BadRequest.field("resolution", f"must be one of {', '.join(_LONG_SIDES)}")
    # With an image and no ratio of its own, the take follows the image's shape.
    ratio_text = inputs.get("aspect_ratio") or ("" if inputs.get("image") else "1:1")
    if not ratio_text:
        return {}
    ratio = re.fullmatch(r"([1-9][0-9]?):([1-9][0-9]?)", str(ratio_text))
    if ratio is None:
        raise BadRequest.field("aspect_ratio", "must look like 16:9")
    across, down = int(ratio[1]), int(ratio[2])
    scale = long_side / max(across, down)
    return {"width": round(across * scale), "height": round(down * scale)}


def _generating(strategy: Strategy[Any], *own: str, required: tuple[str, ...]) -> NodeType:
    def plan(images: Images, inputs: Inputs) -> Plan:
        made = _planned(images, strategy, inputs | _size(inputs), ("params", "width", "height"))
        options: Inputs = {}
        if inputs.get("negative_prompt"):
            options["negative_prompt"] = values.text(inputs["negative_prompt"], "negative_prompt")
        if (strength := inputs.get("strength")) is not None:
            if type(strength) not in (int, float) or not 0 <= strength <= 1:
                raise BadRequest.field("strength", "must be a number from 0 to 1")
            options["strength"] = strength
        return replace(made, brief=replace(made.brief, options=options))

    return NodeType((*own, *_MAKING, *_SIZING), required, plan=plan, task_type=strategy.task_type)


def _reworking(strategy: Strategy[Any]) -> NodeType:
    common = {*CommonRequest.model_fields, "source_media_id"}
    own = tuple(name for name in strategy.request.model_fields if name not in common)
    return NodeType(
        ("image", *_MAKING, *own),
        ("image",),
        plan=lambda images, inputs: _planned(images, strategy, inputs, ("params", *own)),
        task_type=strategy.task_type,
    )


def _resize(images: Images, inputs: Inputs) -> Plan:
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


@cache
def types() -> dict[str, NodeType]:
    simple = {
        ("String", "StringInput"): _typed("text", str),
        ("Integer", "IntegerInput"): _typed("a whole number", int),
        ("Float", "FloatInput"): _typed("a number", float, int),
        ("Bool", "BooleanInput"): _typed("true or false", bool),
        ("Image", "ImageInput"): _image,
        ("List", ""): _typed("a list", list),
        ("Dict", ""): _typed("an object", dict),
    }
    found = {}
    for (constant, given), compute in simple.items():
        needed = ("value",) if compute is _image else ()
        found[f"nodetool.constant.{constant}"] = NodeType(("value",), needed, compute)
        if given:
            found[INPUT_PREFIX + given] = NodeType(("name", "value"), ("value",), compute)
    for sink in SINKS:
        found[sink] = NodeType(
            ("name", "value"), ("value",), lambda images, inputs: inputs["value"]
        )
    found["nodetool.text.Concat"] = NodeType(("a", "b"), compute=_concat)
    found["nodetool.text.Template"] = NodeType(
        ("string", "values"), compute=_template, takes_any_input=True
    )
    found["nodetool.image.Resize"] = NodeType(
        ("image", "width", "height"), ("image",), plan=_resize
    )
    for strategy in generations.strategies():
        if strategy.task_type == TaskType.GENERATION:
            found["nodetool.image.TextToImage"] = _generating(strategy, required=("prompt",))
            found["nodetool.image.ImageToImage"] = _generating(
                strategy, "image", "strength", required=("image",)
            )
        else:
            name = strategy.path.strip("/").title().replace("-", "")
            found[f"multitake.image.{name}"] = _reworking(strategy)
    return found
