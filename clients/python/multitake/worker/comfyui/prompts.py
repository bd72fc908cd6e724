"""Where a graph takes its prompts, found by walking back from its samplers."""

import re
from collections.abc import Iterator
from typing import Any

from multitake.worker.backend import SetupError
from multitake.worker.comfyui.graph import Graph, Place, is_link

# What a node that takes text itself, with no encoder, calls it.
_PLAIN_NAMES = {
    "prompt": ("prompt", "positive", "positive_prompt"),
    "negative_prompt": ("negative", "negative_prompt"),
}


def find_text(graph: Graph, name: str) -> list[Place]:
    """The inputs for `prompt` or `negative_prompt`."""
    found: list[Place] = []
    for node in graph.nodes:
        if graph.gives(node, "CONDITIONING"):
            continue
        for place, link in graph.links(node, "CONDITIONING"):
            if _side(place.input) == name:
                encoders = list(dict.fromkeys(_encoders(graph, link, name)))
                found += _of_one_text(graph, encoders, name)
    found = found or graph.named(_PLAIN_NAMES[name], "STRING")
    return list(dict.fromkeys(typed_at(graph, place, name) for place in found))


def text_inputs(graph: Graph, node: str, name: str) -> list[Place]:
    """One node's inputs for a prompt. SDXL, SD3 and Flux have one for each text encoder."""
    texts = graph.places(node, "STRING")
    if plain := [place for place in texts if place.input in _PLAIN_NAMES[name]]:
        return plain
    long = [
        place
        for place in texts
        if (graph.spec(place).options.get("multiline") or place.input == "text")
        and not re.search("system|negative|template|instruction", place.input)
    ]
    if graph.gives(node, "CONDITIONING"):
        return long
    return long or (texts if len(texts) == 1 and graph.gives(node, "STRING") else [])


def typed_at(graph: Graph, place: Place, name: str) -> Place:
    """Follows text back through the nodes that rework it, so that they still do."""
    link = graph.value(place)
    if not is_link(link) or graph.constant(place) is not None:
        return place
    texts = text_inputs(graph, link[0], name)
    linked = [text for text in texts if is_link(graph.value(text))]
    if len(linked or texts) != 1:
        raise _unclear(f"{graph.label(link[0])} makes the text for node {place.node}", name)
    return typed_at(graph, (linked or texts)[0], name)


def is_encoded(graph: Graph, place: Place) -> bool:
    """Whether text put there reaches a text encoder, which has a syntax of its own."""
    return any(
        graph.gives(node, "CONDITIONING") and place.node in graph.upstream(node, "STRING")
        for node in graph.nodes
    )


def preamble(own_text: object) -> str:
    """Lumina's models are given their instructions in the same box, ahead of a marker."""
    found = re.match(r".*<Prompt Start>", str(own_text), re.DOTALL)
    return f"{found[0]} " if found else ""


def as_plain_text(text: str, *, weights: bool) -> str:
    """To an encoder, `(ratio 16:9)` is a word of weight 9, and `embedding:x` names a file.

    `<|im_start|>` and its like are control tokens, and make Qwen's encoder drop its template.
    """
    text = text.replace("embedding:", "embedding :").replace("<|", "< |")
    return text if weights else re.sub(r"[()]", r"\\\g<0>", text)


def _side(name: str) -> str | None:
    if "empty" in name:
        return None
    # DualCFGGuider's `cond2` is the negative prompt with the input image.
    return "negative_prompt" if re.search("neg|uncond|^cond2$", name.lower()) else "prompt"


def _encoders(graph: Graph, link: list[Any], name: str) -> Iterator[str]:
    node, output = link
    if graph.class_of(node) == "ConditioningZeroOut":
        return
    earlier = list(graph.links(node, "CONDITIONING", "*"))
    if len({_side(place.input) for place, _ in earlier}) > 1:
        # Both prompts pass through, as in a ControlNet, and each has its own output.
        names = graph.info(node).get("output_name") or ()
        side = _side(names[output]) if output < len(names) else name
        earlier = [(place, link) for place, link in earlier if _side(place.input) == side]
    elif text_inputs(graph, node, name):
        yield node
    for _, before in earlier:
        yield from _encoders(graph, before, name)


def _of_one_text(graph: Graph, encoders: list[str], name: str) -> list[Place]:
    places = {node: text_inputs(graph, node, name) for node in encoders}
    texts = {frozenset(str(graph.value(place)) for place in each) for each in places.values()}
    if len(texts) == 1 or not encoders:
        return [place for each in places.values() for place in each]
    if name == "negative_prompt":
        return []
    raise _unclear(f"Nodes {', '.join(encoders)} give one sampler different texts", name)


def _unclear(why: str, name: str) -> SetupError:
    return SetupError(
        f'{why}, so it is unclear where the {name} goes. Give a node the title "{name}", or '
        f"pass --node {name}=NODE.INPUT."
    )
