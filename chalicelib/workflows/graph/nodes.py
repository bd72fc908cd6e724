"""The node types. One either computes its value at once, or plans a generation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from chalicelib import generations
from chalicelib.core.errors import BadRequest
from chalicelib.core.schemas import shortened
from chalicelib.generations import CommonRequest, Plan, Strategy
from chalicelib.providers.models import TaskType
from chalicelib.workflows.graph import making, texts, values
from chalicelib.workflows.graph.images import Images
from chalicelib.workflows.graph.making import Inputs

INPUT_PREFIX = "nodetool.input."
SINKS = (
    "nodetool.output.Output",
    "nodetool.output.ImageOutput",
    "nodetool.workflows.base_node.Preview",
)
# A note on the editor's canvas. It is left out of a job.
COMMENT = "nodetool.workflows.base_node.Comment"

_MAKING = ("prompt", "model", "seed", "params")
_SHAPING = ("aspect_ratio", "resolution", "negative_prompt")
_SIZING = (*_SHAPING, "width", "height")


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


def _select(images: Images, inputs: Inputs) -> str:
    value, options = values.text(inputs.get("value"), "value"), inputs.get("options")
    if isinstance(options, list) and options and value not in options:
        listed = shortened(", ".join(map(repr, options)), 300)
        raise BadRequest.field("value", f"must be one of {listed}")
    return value


def _nodetools(
    planner: making.Planner, strategy: Strategy[Any], *own: str, required: tuple[str, ...]
) -> NodeType:
    inputs = (*own, *_MAKING, "timeout_seconds")
    plan = making.as_nodetool(planner, strategy, inputs)
    return NodeType(inputs, required, plan=plan, task_type=strategy.task_type)


def _reworking(strategy: Strategy[Any]) -> NodeType:
    common = {*CommonRequest.model_fields, "source_media_id"}
    own = tuple(name for name in strategy.request.model_fields if name not in common)
    return NodeType(
        ("image", *_MAKING, *own),
        ("image",),
        plan=lambda images, inputs: making.planned(images, strategy, inputs, ("params", *own)),
        task_type=strategy.task_type,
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
    for given in ("ImageModelInput", "VideoModelInput"):
        found[INPUT_PREFIX + given] = NodeType(("name", "value"), (), _typed("a model", str, dict))
    found[INPUT_PREFIX + "SelectInput"] = NodeType(
        ("name", "value", "options"), ("value",), _select
    )
    found[COMMENT] = NodeType(())
    for sink in SINKS:
        found[sink] = NodeType(
            ("name", "value"), ("value",), lambda images, inputs: inputs["value"]
        )
    found["nodetool.text.Concat"] = NodeType(("a", "b"), compute=texts.concat)
    found["nodetool.text.Template"] = NodeType(
        ("string", "values"), compute=texts.template, takes_any_input=True
    )
    found["nodetool.text.FormatText"] = NodeType(
        ("template",), ("template",), texts.format_text, takes_any_input=True
    )
    found["nodetool.image.Resize"] = NodeType(
        ("image", "width", "height"), ("image",), plan=making.resize
    )
    by_task = {strategy.task_type: strategy for strategy in generations.strategies()}
    plain = by_task[TaskType.GENERATION]
    found["nodetool.image.TextToImage"] = _nodetools(
        making.generate, plain, *_SIZING, required=("prompt",)
    )
    found["nodetool.image.ImageToImage"] = _nodetools(
        making.generate, plain, "image", "strength", *_SIZING, required=("image",)
    )
    found["nodetool.image.Inpaint"] = _nodetools(
        making.inpaint,
        by_task[TaskType.EDITING],
        *("image", "mask", "negative_prompt", "strength"),
        required=("image", "mask", "prompt"),
    )
    found["nodetool.image.RemoveBackground"] = _nodetools(
        making.remove_background, by_task[TaskType.BACKGROUND_FIX], "image", required=("image",)
    )
    found["nodetool.video.ImageToVideo"] = _nodetools(
        making.animate,
        by_task[TaskType.VIDEO_GENERATION],
        *("image", "duration", *_SHAPING),
        required=("image",),
    )
    for strategy in generations.strategies():
        if strategy.task_type != TaskType.GENERATION:
            name = strategy.path.strip("/").title().replace("-", "")
            found[f"multitake.image.{name}"] = _reworking(strategy)
    return found
