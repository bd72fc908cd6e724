"""Warnings about what a node sets and its model will not do."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from chalicelib.core.schemas import GenerationWarning, shortened
from chalicelib.generations import Plan
from chalicelib.providers import mapping
from chalicelib.providers.models import DRAFT, Model, TaskType

_LABELS = ("name", "description")
_MOST_NAMED = 5
# Models round their sides, which is not worth a warning.
_SAME_SHAPE, _SAME_SIDE = 0.03, 0.15


def warnings(plan: Plan, inputs: dict[str, Any], known: Collection[str]) -> list[GenerationWarning]:
    """`known` has the inputs of the node's type. A pool is sent all of those."""
    said = list(_by_the_node(inputs, known))
    for model in plan.models.values():
        if model.entry:
            said += (f"{model.id} {gap}." for gap in _by_the_model(model.entry, plan, inputs))
    return [GenerationWarning(code="setting_ignored", message=message) for message in said]


def _by_the_node(inputs: dict[str, Any], known: Collection[str]) -> Iterator[str]:
    if inputs.get("timeout_seconds"):
        yield "timeout_seconds is not used: the model's and the job's own time limits apply."
    if unknown := [n for n, value in inputs.items() if value and n not in (*known, *_LABELS)]:
        names = ", ".join(repr(shortened(name, 40)) for name in unknown[:_MOST_NAMED])
        more = " and more" if len(unknown) > _MOST_NAMED else ""
        yield f"The node has no such input as {names}{more}. A model's own inputs go in params."
    if "width" in known and _any_of(inputs, "width", "height"):
        for name in _any_of(inputs, "aspect_ratio", "resolution"):
            yield f"{name} is not used, because the node has a width or a height."


def _by_the_model(model: Model, plan: Plan, inputs: dict[str, Any]) -> Iterator[str]:
    options = plan.brief.options
    for name in ("negative_prompt", "strength"):
        if name in options and name not in model.options:
            yield f"takes no {name}, so the node's is not used"
    if plan.seed is not None and not model.seed:
        yield "takes no seed, so the node's is not used"
    if (seconds := options.get("duration_seconds")) and inputs.get("duration"):
        rule = model.options.get("duration_seconds")
        if rule is None and model.id != DRAFT:
            yield "takes no duration, so the node's is not used"
        elif rule and rule.choices and seconds not in rule.choices:
            nearest = min(rule.choices, key=lambda choice: abs(choice - seconds))
            yield f"makes {nearest:g} seconds, and not the duration {seconds:g}"
    if plan.task_type in (TaskType.GENERATION, TaskType.VIDEO_GENERATION):
        yield from _of_the_size(model, plan, inputs)


def _of_the_size(model: Model, plan: Plan, inputs: dict[str, Any]) -> Iterator[str]:
    asked = _any_of(inputs, "width", "height") or _any_of(inputs, "aspect_ratio", "resolution")
    is_clip, rule = plan.task_type == TaskType.VIDEO_GENERATION, model.size
    if not asked or (model.id == DRAFT and not is_clip):
        return
    if rule is None:
        yield f"takes no size, so the node's {' and '.join(asked)} cannot be kept to"
        return
    width, height = plan.brief.size
    if not (width and height):
        return
    if rule.form != "ratio":
        across, down = mapping.fitted(rule, width, height)
        is_reshaped = _apart(across / down, width / height) > _SAME_SHAPE
        if is_reshaped or _apart(across, width) > _SAME_SIDE:
            yield f"makes {across} by {down}, and not {width} by {height}"
        return
    ratio = mapping.size_arguments(rule, width, height)[rule.field]
    across, down = map(int, ratio.split(":"))
    if asked != ["resolution"] and _apart(across / down, width / height) > _SAME_SHAPE:
        yield f"makes the aspect_ratio {ratio}, which is its nearest to the node's"
    if "resolution" in asked:
        wanted = str(inputs["resolution"])
        if not rule.tiers and wanted != "1K":
            yield "takes no resolution, so the node's is not used"
        elif rule.tiers and (tier := mapping.tier_of(rule, (width, height))).upper() != (
            wanted.upper()
        ):
            yield f"makes the resolution {tier}, and not {wanted}"


def _any_of(inputs: dict[str, Any], *names: str) -> list[str]:
    return [name for name in names if inputs.get(name)]


def _apart(one: float, other: float) -> float:
    return abs(math.log(one / other))
