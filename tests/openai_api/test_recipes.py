"""The recipes for OpenAI's and Vercel's SDKs run as the how-to page has them."""

from contextlib import ExitStack

import pytest

from tests.docs.guides import Reader, blocks
from tests.harness import masks, pictures
from tests.openai_api import sdks

PAGE = "how-to/use-openai-clients.md"


@pytest.fixture
def reader(tmp_path, api):
    with ExitStack() as cleanup:
        variables = {"MULTITAKE_URL": api.stack.api_url, "MULTITAKE_API_KEY": api.key}
        yield Reader(tmp_path, cleanup, variables | {"no_proxy": "127.0.0.1"})


def recipe(language, words):
    [block] = [block for block in blocks(PAGE, language) if words in block]
    return block


def saved(reader, name):
    return pictures.opened((reader.folder / name).read_bytes())


def test_python_makes_a_picture_and_edits_a_part_of_it(reader):
    reader.python(recipe("python", "from openai import"))

    before, after = saved(reader, "lighthouse.png"), saved(reader, "edited.png")
    assert before.size == after.size == (768, 512)
    # The way through Display P3 moves the most saturated colours by a few levels.
    assert masks.changed(after, before, tolerance=10) == (0, 0, 768, 200)


@pytest.mark.parametrize(
    ("package", "names", "format"),
    [
        ("openai", ["lighthouse.webp"], "WEBP"),
        ("ai", ["lighthouse-0.png", "lighthouse-1.png"], "PNG"),
    ],
)
def test_javascript_saves_its_pictures(reader, package, names, format):
    sdks.require_packages()
    (reader.folder / "node_modules").symlink_to(sdks.MODULES)
    (reader.folder / "recipe.mjs").write_text(recipe("js", f'from "{package}";'))

    reader.output("node", "recipe.mjs")

    for name in names:
        image = saved(reader, name)
        assert (image.format, image.size) == (format, (768, 512))
