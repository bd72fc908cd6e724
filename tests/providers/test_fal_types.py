"""What each fal entry sends, against the input types in fal's own JavaScript client."""

import itertools
import json
import shutil
import subprocess
from pathlib import Path

import jsonschema
import pytest

from chalicelib.providers import mapping, table
from chalicelib.providers.tasks import InputImage, Task
from tests.harness.tools import unavailable

HERE = Path(__file__).parent
MODELS = {model.name: model for model in table.load("").values() if model.provider == "fal"}
# Newer than the client's catalogue.
UNTYPED = {
    "blackforestlabs/flux-3/text-to-image",
    "blackforestlabs/flux-3/edit-image",
    "bytedance/seedream/v5.5/text-to-image",
    "bytedance/seedream/v5.5/edit",
    "google/nano-banana-2.1/edit",
    "kling/v4/image-to-video",
}
USUAL_OPTIONS = {"scale": 2, "strength": 0.3, "duration_seconds": 4, "negative_prompt": "fog"}


@pytest.fixture(scope="module")
def schemas():
    if not (shutil.which("node") and (HERE.parents[1] / "node_modules/@fal-ai/client").exists()):
        unavailable("This check needs Node.js and fal's client: run `npm ci`.")
    command = ["node", HERE / "fal_types.mjs", *MODELS]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def requests_of(model):
    """With the fewest images that it needs, and each ratio, tier, choice and priced value."""
    roles = ["source" if need == "image" else need for need in model.needs if need != "prompt"]
    inputs = tuple(InputImage(role, b"", "image/png") for role in roles)
    prompt = "a harbour" if "prompt" in model.needs else ""
    ratios = [map(int, ratio.split(":")) for ratio in (model.size.ratios if model.size else ())]
    sizes = [(64 * across, 64 * down) for across, down in ratios]
    sizes += [(side, side) for side in (512, 1024, 2048, 4096)]
    options = [USUAL_OPTIONS] + [
        USUAL_OPTIONS | {name: choice}
        for name, rule in model.options.items()
        for choice in rule.choices
    ]
    params = [{}] + [
        {model.price_by.field: {"true": True, "false": False}.get(value, value)}
        for value in (model.price_by.prices if model.price_by else ())
    ]
    for text, size, option, param in itertools.product({prompt, "a fox"}, sizes, options, params):
        task = Task("task", model.tasks[0], model, text, 41, *size, 90, param, option, inputs)
        yield mapping.arguments(task, lambda image: "https://example.com/image.png")


def faults(model, schema):
    validator = jsonschema.Draft202012Validator(schema)
    return {error.message for sent in requests_of(model) for error in validator.iter_errors(sent)}


@pytest.mark.parametrize("name", sorted(MODELS.keys() - UNTYPED))
def test_an_entry_sends_what_its_endpoint_takes(schemas, name):
    assert faults(MODELS[name], schemas[name]) == set()


@pytest.mark.parametrize("name", sorted(MODELS.keys() - UNTYPED))
def test_an_entry_leaves_out_no_size_or_duration_that_its_endpoint_takes(schemas, name):
    shaping = {"image_size", "aspect_ratio", "duration"}
    if "VIDEO_GENERATION" not in MODELS[name].tasks:
        shaping.add("resolution")
    assert shaping & schemas[name]["properties"].keys() <= next(requests_of(MODELS[name])).keys()


def test_an_entry_that_cannot_be_checked_is_never_a_default(schemas):
    assert MODELS.keys() - schemas.keys() == UNTYPED
    assert not any(MODELS[name].default for name in UNTYPED)


@pytest.mark.parametrize(
    ("change", "blamed"),
    [
        ({"seed": "random_seed"}, "'random_seed' was unexpected"),
        ({"needs": ("prompt",)}, "'image_url' is a required property"),
        ({"defaults": {"preprocess": "scribble"}}, "'scribble' is not valid"),
    ],
)
def test_a_wrong_name_a_missing_field_and_a_wrong_value_are_found(schemas, change, blamed):
    name = "fal-ai/z-image/turbo/controlnet"
    (fault,) = faults(MODELS[name].model_copy(update=change), schemas[name])
    assert blamed in fault
