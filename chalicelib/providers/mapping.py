"""From a task to the inputs of its model, by the model's entry in the table."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

from chalicelib.providers.models import PRODUCT_VIEW, TRANSPARENT, Model, OptionRule, SizeRule

# Prices need this module in the API function, which starts without the code that calls models.
if TYPE_CHECKING:
    from chalicelib.providers.tasks import InputImage, Task

Size = tuple[int, int]
# A tier's shapes are rounded, so its images are up to this much larger than its square.
_TIER_SLACK = 1.05
_MILLION = 1_000_000


def arguments(task: Task, image_value: Callable[[InputImage], Any]) -> dict[str, Any]:
    """`image_value` gives an image in the form that the provider takes."""
    model = task.model
    ours: dict[str, Any] = {}
    if model.prompt and task.prompt:
        ours[model.prompt] = task.prompt
    if model.seed:
        ours[model.seed] = sent_seed(model, task.seed)
    named: dict[Any, str] = model.images
    for image in task.inputs:
        if image.role in named:
            ours.setdefault(named[image.role], image_value(image))
        elif model.image_list and model.takes(image.role):
            ours.setdefault(model.image_list, []).append(image_value(image))
    size = task.width, task.height
    return _merged(parameters(model, size, task.options, task.params), _nested(ours))


def sent_seed(model: Model, seed: int) -> int:
    """The seed itself if the model takes it. Otherwise it wraps, so neighbours stay different."""
    return model.min_seed + (seed - model.min_seed) % (model.max_seed - model.min_seed + 1)


def sent_images(model: Model, roles: Sequence[str], output: Size) -> list[int]:
    """Which of the images in these roles the model is sent, by their places."""
    taken = [index for index, role in enumerate(roles) if model.takes(role)]
    views = [index for index in taken if roles[index] == PRODUCT_VIEW]
    others = [index for index in taken if index not in views]
    room = len(views)
    if model.max_images:
        room = min(room, model.max_images - sum(roles[index] != "mask" for index in others))
    if (millions := _millions_for_inputs(model, output)) is not None:
        room = min(room, millions - len(others))
    return others + views[: max(0, room)]


def refusal_of_shape(model: Model, size: Size) -> str | None:
    """Why no scaling makes an image of this size fit the model, if none does."""
    longest = min(model.max_input_side or math.inf, model.max_input_pixels / model.min_input_side)
    most = min(model.max_input_ratio or math.inf, longest / model.min_input_side)
    # A side of one pixel is never too short, however thin the image.
    if (model.max_input_ratio or model.min_input_side > 1) and max(size) > most * min(size):
        return f"takes no image with one side over {most:.3g} times the other"
    return None


def parameters(
    model: Model, size: Size, options: Mapping[str, Any], params: Mapping[str, Any]
) -> dict[str, Any]:
    """Every input but the prompt, the seed and the images."""
    chosen = dict(model.defaults)
    tier = {}
    if model.size:
        chosen |= size_arguments(model.size, *size)
        tier = {model.size.tier_field: tier_of(model.size, size)} if model.size.tiers else {}
    for name, rule in model.options.items():
        if options.get(name) is not None:
            chosen[rule.field] = _option(rule, options[name])
    if options.get(TRANSPARENT):
        chosen |= model.transparent
    # Each replaces what is before it.
    layers = _nested(tier), _nested(chosen), copy.deepcopy(dict(params)), _nested(model.fixed)
    return reduce(_merged, layers)


def input_sizes(model: Model, sizes: Sequence[Size], output: Size) -> list[Size]:
    """The sizes at which images of these sizes are sent, when `output` is asked for."""
    sent = [_scaled(model, size, model.max_input_pixels) for size in sizes]
    if (left := _millions_for_inputs(model, output)) is None:
        return sent
    # What a small image does not use goes to the larger ones, and most to the first, the source.
    smallest_first = sorted(range(len(sizes)), key=lambda i: (_millions(sent[i]), -i))
    for done, index in enumerate(smallest_first):
        share = max(1, left // (len(sizes) - done))
        sent[index] = _scaled(model, sent[index], share * _MILLION)
        left -= _millions(sent[index])
    return sent


def size_arguments(rule: SizeRule, width: int, height: int) -> dict[str, Any]:
    if rule.form == "ratio":
        return {rule.field: min(rule.ratios, key=lambda text: _distance(text, width / height))}
    width, height = fitted(rule, width, height)
    if rule.form == "sides":
        return {"width": width, "height": height}
    sides = {"width": width, "height": height}
    return {rule.field: f"{width}x{height}" if rule.form == "text" else sides}


def fitted(rule: SizeRule, width: int, height: int) -> tuple[int, int]:
    """The size that the model allows which is nearest in shape, and then in area."""
    step = rule.multiple
    ratio = min(rule.max_ratio, max(width, height) / min(width, height))
    area = min(max(width * height, rule.min_pixels), rule.max_pixels)
    ideal = min(math.sqrt(area * ratio), rule.max_side) / step
    candidates = [
        (long * step, short * step)
        for long in range(max(1, round(ideal) - 3), round(ideal) + 4)
        for short in (max(1, math.floor(long / ratio)), math.ceil(long / ratio))
    ]

    def cost(sides: tuple[int, int]) -> tuple[bool, float]:
        long, short = sides
        allowed = (
            long <= min(rule.max_side, short * rule.max_ratio)
            and rule.min_pixels <= long * short <= rule.max_pixels
        )
        return not allowed, 4 * abs(math.log(long / short / ratio)) + abs(
            math.log(long / step / ideal)
        )

    long, short = min(candidates, key=cost)
    return (long, short) if width >= height else (short, long)


def _millions(size: Size) -> int:
    return math.ceil(math.prod(size) / _MILLION)


def _millions_for_inputs(model: Model, output: Size) -> int | None:
    if model.max_total_megapixels is None:
        return None
    # A dry run does not know the size of an image that is still to come, and has sides of 0.
    if model.size and model.size.form != "ratio" and all(output):
        output = fitted(model.size, *output)
    # Each image counts as whole millions of pixels, which is the strictest reading of the limit.
    return model.max_total_megapixels - _millions(output)


def _scaled(model: Model, size: Size, most_pixels: int) -> Size:
    """The whole image in the same shape. Nothing is cropped or padded."""
    scale = min(
        max(1, model.min_input_side / min(size)),
        math.sqrt(most_pixels / math.prod(size)),
        (model.max_input_side or math.inf) / max(size),
    )
    # The nudge keeps a side that should be whole from losing a pixel to rounding.
    short, long = (max(1, int(side * scale + 1e-9)) for side in sorted(size))
    if model.max_input_ratio:  # Rounding must not take a shape that is at the limit past it.
        long = min(long, int(short * model.max_input_ratio))
    return (long, short) if size[0] >= size[1] else (short, long)


def tier_of(rule: SizeRule, size: Size) -> str:
    """The lowest tier that has the pixels asked for, or else the highest."""
    names = sorted(rule.tiers, key=rule.tiers.__getitem__)
    enough = (name for name in names if rule.tiers[name] ** 2 * _TIER_SLACK >= math.prod(size))
    return next(enough, names[-1])


def _distance(ratio_text: str, ratio: float) -> float:
    across, down = map(int, ratio_text.split(":"))
    return abs(math.log(across / down / ratio))


def _option(rule: OptionRule, value: Any) -> Any:
    if rule.invert:
        value = round(1 - value, 4)
    if rule.choices:
        value = min(rule.choices, key=lambda choice: abs(choice - value))
    if rule.sends:
        value = rule.sends[rule.choices.index(value)]
    return value if rule.suffix is None else f"{value:g}{rule.suffix}"


def _nested(flat: dict[str, Any]) -> dict[str, Any]:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`."""
    tree: dict[str, Any] = {}
    for path, value in flat.items():
        for name in reversed(path.split(".")):
            value = {name: value}
        tree = _merged(tree, value)
    return tree


def _merged(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    both = {n for n, v in over.items() if isinstance(v, dict) and isinstance(under.get(n), dict)}
    return under | over | {name: _merged(under[name], over[name]) for name in both}
