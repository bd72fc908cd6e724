"""What one result costs, by its model's entry in the table."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from chalicelib.providers import mapping
from chalicelib.providers.mapping import Size
from chalicelib.providers.models import Model

# As fal bills it. Each image is rounded up to whole ones.
MEGAPIXEL = 1024 * 1024
_DURATION = "duration_seconds"


def cost(
    model: Model,
    *,
    asked: Size,
    made: Size,
    inputs: Sequence[Size],
    options: Mapping[str, Any],
    params: Mapping[str, Any],
) -> float | None:
    """US dollars. `made` is the size that the model gave, and `inputs` are before any scaling."""
    if model.price is None:
        return None
    sent = mapping.parameters(model, asked, options, params)
    price = model.price
    if model.price_by:
        price = model.price_by.prices.get(_text(sent, model.price_by.field), price)
    if model.price_unit == "second":
        price *= _seconds(model, sent) or options.get(_DURATION, 0)
    elif model.price_extra_megapixel is not None:
        images = made, *mapping.input_sizes(model, inputs, asked)
        price += model.price_extra_megapixel * (sum(map(_megapixels, images)) - 1)
    elif model.price_unit == "megapixel":
        price *= _megapixels(made)
    return round(price, 6)


def of_an_image(model: Model) -> float | None:
    """For one megapixel, with one such input if it needs an image. None if it is by the second."""
    if model.price is None or model.price_unit == "second":
        return None
    inputs = 1 if set(model.needs) - {"prompt"} else 0
    return round(model.price + inputs * (model.price_extra_megapixel or 0), 6)


def expected_size(model: Model, asked: Size, params: Mapping[str, Any]) -> Size:
    """The size that the model is told, `params` included. If it is told none, `asked`."""
    if model.price_unit != "megapixel" or not all(asked):
        return asked
    sent = mapping.parameters(model, asked, {}, params)
    field = model.size.field if model.size and model.size.form != "sides" else ""
    inside = f"{field}." if field else ""
    sides = f"{_text(sent, f'{inside}width')}x{_text(sent, f'{inside}height')}"
    for text in (sides, _text(sent, field)):
        if told := re.fullmatch(r"([1-9][0-9]{0,4})x([1-9][0-9]{0,4})", text):
            return int(told[1]), int(told[2])
    return asked


def differ(model: Model, one: Size, other: Size) -> bool:
    """Whether results of these two sizes have different prices."""
    return model.price_unit == "megapixel" and _megapixels(one) != _megapixels(other)


def _megapixels(size: Size) -> int:
    return math.ceil(math.prod(size) / MEGAPIXEL)


def _seconds(model: Model, sent: Mapping[str, Any]) -> float | None:
    """The length that the model was told, which is the one that it makes and bills."""
    rule = model.options.get(_DURATION)
    number = rule and re.match(r"[0-9]{1,4}(\.[0-9]+)?", _text(sent, rule.field))
    if not (rule and number):
        return None
    told = float(number[0])
    if not rule.sends:
        return told
    return min(zip(rule.sends, rule.choices, strict=True), key=lambda pair: abs(pair[0] - told))[1]


def _text(sent: Mapping[str, Any], path: str) -> str:
    """An input's value as a TOML key would spell it."""
    value: Any = sent
    for name in path.split("."):
        value = value.get(name) if isinstance(value, Mapping) else None
    return value if isinstance(value, str) else json.dumps(value)
