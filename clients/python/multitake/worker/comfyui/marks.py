"""What the owner of a workflow says of its nodes, by their titles or with `--node`."""

import re
from collections.abc import Iterable, Sequence

from multitake.worker.backend import SetupError
from multitake.worker.comfyui.files import Override
from multitake.worker.comfyui.graph import Graph, Place
from multitake.worker.comfyui.prompts import text_inputs, typed_at

TEXTS = ("prompt", "negative_prompt")
# A `reference` takes any of a task's images that no other node is marked for.
PICTURES = ("source", "subject", "product", "product_view", "style", "background", "reference")
# Each has the names of the inputs that it goes to.
NUMBERS = {
    "seed": ("seed", "noise_seed"),
    "width": ("width",),
    "height": ("height",),
    "strength": ("denoise", "strength"),
}
PARAMS = ("steps", "cfg", "guidance", "sampler_name", "scheduler")
NAMES = (*TEXTS, *PICTURES, *NUMBERS, *PARAMS, "size", "mask", "output")
_ALIASES = {"negative": "negative_prompt", "positive": "prompt", "positive_prompt": "prompt"}
_SETTABLE = ("INT", "FLOAT", "BOOLEAN", "COMBO")

Marks = dict[str, list[Place]]


def read_marks(
    graph: Graph, overrides: Sequence[Override], titled_among: Iterable[str] = ()
) -> Marks:
    """An option wins over a title. A title on a node that cannot take the thing is only a title."""
    titled: Marks = {}
    for node in titled_among or graph.nodes:
        title = _name(graph.title(node))
        for name in _parts(title) if title in NAMES else ():
            if places := _places(graph, name, node):
                titled.setdefault(name, []).extend(places)
    told: Marks = {}
    for override in overrides:
        name = _name(override.name)
        for part in _parts(name) if name in NAMES else (override.name,):
            places = told.setdefault(part, [])
            for target in override.targets:
                try:
                    places += _targeted(graph, part, target)
                except SetupError as error:
                    raise SetupError(f"--node {override.text}: {error}") from None
    taken = {place for places in told.values() for place in places}
    left = {name: [p for p in places if p not in taken] for name, places in titled.items()}
    return {name: places for name, places in left.items() if places} | told


def _name(text: str) -> str:
    name = re.sub(r"[\s-]+", "_", text.strip().lower())
    return _ALIASES.get(name, name)


def _parts(name: str) -> tuple[str, ...]:
    return ("width", "height") if name == "size" else (name,)


def _places(graph: Graph, name: str, node: str) -> list[Place]:
    if name in TEXTS:
        texts = text_inputs(graph, node, name)
        if len(texts) > 1 and not graph.gives(node, "CONDITIONING"):
            return []
        return [typed_at(graph, place, name) for place in texts]
    if name == "output":
        saves = graph.info(node).get("output_node") and graph.places(node, "IMAGE", "VIDEO")
        return [Place(node, "")] if saves or graph.gives(node, "IMAGE") else []
    if name in (*PICTURES, "mask") and (upload := graph.upload(node)):
        return [upload]
    if name in PICTURES:
        return []
    if name == "mask":
        return [Place(node, "")] if graph.gives(node, "MASK") else []
    settable = graph.places(node, *_SETTABLE)
    if len(graph.inputs(node)) == 1 and name in NAMES and graph.gives(node, "INT", "FLOAT"):
        return settable  # A primitive.
    return [place for place in settable if place.input in NUMBERS.get(name, (name,))][:1]


def _targeted(graph: Graph, name: str, target: str) -> list[Place]:
    node, _, field = (target, "", "") if target in graph.nodes else target.partition(".")
    if node not in graph.nodes:
        raise SetupError(f"there is no node {node}. The nodes are {', '.join(graph.nodes)}.")
    inputs = f"Its inputs are {', '.join(graph.specs(node)) or 'none'}."
    if not field or name in (*PICTURES, "mask", "output"):
        if places := _places(graph, name, node):
            return places
        if name not in NAMES:
            raise SetupError(
                f"{name} is none of {', '.join(NAMES)}. For a param of your own, name the input "
                f"too, as {name}={node}.INPUT."
            )
        raise SetupError(f"{graph.label(node)} has no one place for the {name}. {inputs}")
    place = Place(node, field)
    kinds = ("STRING",) if name in TEXTS else ("INT", "FLOAT") if name in NUMBERS else _SETTABLE
    if field not in graph.specs(node):
        raise SetupError(f"{graph.label(node)} has no input {field}. {inputs}")
    if graph.spec(place).kind not in kinds or place == graph.upload(node):
        raise SetupError(f"{field} of {graph.label(node)} cannot take the {name}. {inputs}")
    return [place]
