"""The draft engine's entry point: a prompt, a seed and perhaps a source in, one take out."""

import random
from collections.abc import Callable

from PIL import Image, ImageDraw

from chalicelib.providers.draft import framing
from chalicelib.providers.draft.card import draw_card
from chalicelib.providers.draft.grading import grade_photo
from chalicelib.providers.draft.lines import is_sketch, lift_lines
from chalicelib.providers.draft.palette import Look, choose_palette
from chalicelib.providers.draft.sketch import paint_sketch
from chalicelib.providers.draft.words import read_words


def generate(
    prompt: str,
    seed: int,
    size: tuple[int, int],
    source: Image.Image | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
    label: str | None = None,
) -> Image.Image:
    """Return one sRGB take of exactly `size`. The same arguments give the same pixels.

    `source` is upright sRGB in mode RGB or RGBA, and is not changed. `progress` is called
    between stages with a fraction that rises to 1; an exception from it abandons the take.
    With no source, the take shows `label`, or else the prompt.
    """
    rng = random.Random(seed)
    look = Look(seed % len(Look))
    palette = choose_palette(read_words(prompt), look, rng)
    progress(0.05)
    if source is None:
        take = draw_card(prompt if label is None else label, size, palette, look, rng)
    else:
        # Classed at a size of its own, so that a thumbnail and a full take agree.
        source = framing.shrunk(source, framing.scaled(size, max(*size, 768)))
        if is_sketch(source):
            ink = lift_lines(source, size)
            progress(0.25)
            take = paint_sketch(ink, palette, look, rng, progress)
        else:
            photo = framing.cropped(framing.flattened(source), size)
            progress(0.5)
            take = grade_photo(photo, palette, look, rng)
    # Pillow carries `info` through most operations, and the source's may hold camera data.
    take.info.clear()
    progress(1.0)
    return take


def as_sticker(card: Image.Image) -> Image.Image:
    """The whole card, smaller and with round corners, on a transparent ground."""
    small = card.resize(framing.capped(card.size, max(card.size) * 3 // 4)).convert("RGBA")
    outline = Image.new("L", small.size)
    box = 0, 0, small.width - 1, small.height - 1
    ImageDraw.Draw(outline).rounded_rectangle(box, min(small.size) // 20, 255)
    small.putalpha(outline)
    sticker = Image.new("RGBA", card.size)
    sticker.paste(small, ((card.width - small.width) // 2, (card.height - small.height) // 2))
    return sticker
