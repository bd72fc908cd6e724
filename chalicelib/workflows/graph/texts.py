"""The nodes that make text from text. None evaluates anything."""

import re
from typing import Any

from chalicelib.core.errors import BadRequest
from chalicelib.core.schemas import shortened
from chalicelib.workflows.graph import values
from chalicelib.workflows.graph.images import Images

_PLACEHOLDER = re.compile(r"\{\{\s*([\w-]+)\s*\}\}")
_JINJA = re.compile(r"\{[{%#][^}]{0,60}\}{0,2}")


def concat(images: Images, inputs: dict[str, Any]) -> str:
    return values.text("".join(values.text(inputs.get(name), name) for name in "ab"), "output")


def template(images: Images, inputs: dict[str, Any]) -> str:
    given = inputs.get("values")
    known = (given if isinstance(given, dict) else {}) | inputs
    return _filled(values.text(inputs.get("string") or inputs.get("template"), "string"), known)


def format_text(images: Images, inputs: dict[str, Any]) -> str:
    """nodetool reads this template as Jinja, so whatever would come out otherwise is refused."""
    source = values.text(inputs.get("template"), "template")
    known = {name: value for name, value in inputs.items() if name != "template"}
    if found := _JINJA.search(_PLACEHOLDER.sub(" ", source)):
        problem = f"{found[0]!r} is a filter, a block or an expression"
        raise BadRequest.field("template", f"{problem}, and only {{{{ name }}}} is replaced")
    for name in _PLACEHOLDER.findall(source):
        shown = shortened(name, 100)
        if name not in known:
            raise BadRequest.field("template", f"names {shown!r}, which has no value and no edge")
        if values.kind_of(known[name]) in ("image", "video"):
            raise BadRequest.field("template", f"names {shown!r}, which is a picture and not text")
    return _filled(source, known)


def _filled(source: str, known: dict[str, Any]) -> str:
    """One pass, so a value that looks like a placeholder stays as it is."""
    filled = _PLACEHOLDER.sub(
        lambda m: values.text(known[m[1]], m[1][:100]) if m[1] in known else m[0], source
    )
    return values.text(filled, "output")
