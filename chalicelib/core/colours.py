"""Colours as a request gives them."""

from chalicelib.core.errors import BadRequest


def rgba(text: str, field: str) -> tuple[int, int, int, int]:
    """A CSS colour in sRGB, each level from 0 to 255."""
    from tinycss2.color4 import parse_color  # type: ignore[import-untyped]

    try:
        colour = parse_color(text).to("srgb")
        levels = [level or 0 for level in (*colour.coordinates, colour.alpha)]
        red, green, blue, alpha = (round(255 * min(1, max(0, level))) for level in levels)
    except Exception:  # It has no one way to refuse: None, a keyword, or an error in converting.
        message = "must be transparent or a CSS colour: a name, #hex, rgb() or hsl()"
        raise BadRequest.field(field, message) from None
    return red, green, blue, alpha
