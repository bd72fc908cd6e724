"""Inputs with alpha, which Load Image drops."""

import io

import pytest
from PIL import Image

from tests.worker.comfyui.graphs import BLUE, RED, load, node, pasting, png, save, work

BLACK, WHITE = (0, 0, 0), (255, 255, 255)
COPYING = {"1": load(), "2": save("1")}


def drawn(mode="RGBA", ground=(0, 0, 0, 0), ink=(0, 0, 0, 255), **options):
    """Ink on the left half."""
    picture = Image.new(mode, (64, 48), ground)
    if mode == "P":
        picture.putpalette([*BLACK, *RED])
    picture.paste(ink, (0, 0, 32, 48))
    picture.save(file := io.BytesIO(), "PNG", **options)
    return file.getvalue()


def halves(result):
    picture = Image.open(io.BytesIO(result.data))
    return [picture.getpixel((x, 20)) for x in (5, picture.width - 5)]


def on_white(role):
    return [f"The workflow takes no transparency, so the {role} image was put on white."]


@pytest.mark.parametrize(
    ("source", "ink"),
    [
        (drawn(), BLACK),
        (drawn(ink=(0, 0, 0, 51)), (204, 204, 204)),
        (drawn("LA", (0, 0), (0, 255)), BLACK),
        (drawn("P", 0, 1, transparency=0), RED),
        (drawn("RGB", BLACK, RED, transparency=BLACK), RED),
    ],
    ids=["rgba", "faint", "grey", "palette", "colour key"],
)
@pytest.mark.parametrize(("kind", "claimed"), [("SKETCH", "GENERATION"), ("REFINE", "REFINE")])
def test_a_transparent_source_is_put_on_white(started, source, ink, kind, claimed):
    result = started(**{kind: COPYING}).run(work(claimed, {"source": source}, width=128, height=96))
    assert halves(result) == [pytest.approx(ink, abs=1), WHITE]
    assert result.warnings == on_white("source")


def test_so_is_any_other_image(started):
    graph = {"1": load("reference"), "2": save("1")}
    result = started(GENERATION=graph).run(work(images={"style": drawn()}))
    assert (halves(result), result.warnings) == ([BLACK, WHITE], on_white("style"))


def test_an_edit_keeps_the_tasks_mask(started):
    images = {"source": drawn(), "mask": png(0, mode="L", white=(0, 0, 32, 48))}
    result = started(pasting(["1", 1])).run(work("EDITING", images))
    assert (halves(result), result.warnings) == ([BLUE, WHITE], on_white("source"))


def test_a_workflow_that_uses_the_alpha_gets_the_image_as_it_is(started):
    joined = node("JoinImageWithAlpha", image=["1", 0], alpha=["1", 1])
    backend = started(SKETCH={"1": load(), "2": joined, "3": save("2")})
    result = backend.run(work(images={"source": drawn(ink=(*RED, 51))}))
    assert halves(result) == [pytest.approx((*RED, 51), abs=1), (0, 0, 0, 0)]
    assert result.warnings == []
