"""A pipeline's arguments, from its model's needs and a task's `params`."""

import re
from collections.abc import Collection, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from multitake.generated.answers import Task
from multitake.worker.backend import TaskError

STEPS = "num_inference_steps"
GUIDANCE = "guidance_scale"
NEGATIVE = "negative_prompt"
# One step in fifty, which every scheduler can take.
LEAST_STRENGTH = 0.02


class Number(NamedTuple):
    least: float
    most: float
    whole: bool = False


# What `params` may set; None is text. A pipeline's other arguments take tensors and functions, or
# change what it returns.
SAFE: dict[str, Number | None] = {
    STEPS: Number(1, 200, whole=True),
    GUIDANCE: Number(0, 50),
    NEGATIVE: None,
    "strength": Number(0, 1),
    "true_cfg_scale": Number(0, 50),
    "image_guidance_scale": Number(0, 50),
    "guidance_rescale": Number(0, 1),
    "eta": Number(0, 1),
    "max_sequence_length": Number(16, 512, whole=True),
    "width": Number(16, 4096, whole=True),
    "height": Number(16, 4096, whole=True),
}


def distilled(model: str, pipeline: str, marked: bool) -> dict[str, Any]:
    """The steps and guidance of a model made for few steps, or nothing.

    `marked` is whether its files say so. Most do not, which leaves its name.
    """
    path = PurePath(model)
    # In the hub's cache a model is models--owner--name/snapshots/commit.
    name = path.parent.parent.name if path.parent.name == "snapshots" else path.name
    name = name.rpartition("--")[2]
    words = set(re.findall("[a-z]+", re.sub("(?<=[a-zL])(?=[A-Z][a-z])", " ", name).lower()))
    if pipeline.startswith("LatentConsistency"):
        return {}
    if not marked and not words & {"turbo", "schnell", "lightning", "lcm"}:
        return {}
    if pipeline.startswith("ZImage"):
        return {STEPS: 8, GUIDANCE: 0.0}
    stated = re.search(r"(?<![\d.])([1-8])[-_ ]?steps?", name.lower())
    return {STEPS: int(stated[1]) if stated else 4, GUIDANCE: 0.0}


def arguments(
    task: Task, takes: Collection[str], defaults: Mapping[str, Any], warnings: list[str]
) -> dict[str, Any]:
    """`takes` names the pipeline's arguments."""
    found = {name: value for name, value in defaults.items() if name in takes}
    options = {name: task.options[name] for name in (NEGATIVE, "strength") if name in task.options}
    allowed = [name for name in SAFE if name in takes]
    unused = []
    for name, value in (options | task.params).items():
        if name not in allowed:
            unused.append(name)
        elif value is not None:
            found[name] = _checked(name, value)
    if unused:
        warnings.append(
            f"Not used: {', '.join(unused)[:150]}. For this task the model takes "
            f"{', '.join(allowed)}."
        )
    if "strength" in found and STEPS in found:
        found["strength"] = max(LEAST_STRENGTH, found["strength"])
        # A pipeline runs this share of its steps, and fails if that is none.
        while int(found[STEPS] * found["strength"]) < 1:
            found[STEPS] += 1
    return found


def torch_seed(seed: int) -> int:
    """torch reads 32 bits of a seed, so the higher ones are folded in."""
    return (seed ^ (seed >> 32) * 0x9E3779B1) & 0xFFFFFFFF


def _checked(name: str, value: object) -> str | float:
    rule = SAFE[name]
    if rule is None:
        if isinstance(value, str):
            return value
        raise TaskError(f"{name} must be text.")
    if (
        isinstance(value, int | float)
        and not isinstance(value, bool)
        and rule.least <= value <= rule.most
        and not (rule.whole and value % 1)
    ):
        return int(value) if rule.whole else float(value)
    kind = "a whole number" if rule.whole else "a number"
    raise TaskError(f"{name} must be {kind} from {rule.least} to {rule.most}, not {value!r:.40}.")
