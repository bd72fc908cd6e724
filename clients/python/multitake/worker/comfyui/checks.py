"""Whether a ComfyUI has what a workflow needs."""

import difflib
import graphlib
import re
from collections.abc import Callable, Collection, Iterator

from multitake.worker.backend import SetupError
from multitake.worker.comfyui.graph import Graph, Place, is_link


def check_nodes(graph: Graph) -> None:
    if missing := [graph.label(node) for node in graph.nodes if not graph.info(node)]:
        raise SetupError(
            f"ComfyUI does not have {', '.join(missing)}. Install the custom nodes or update "
            "ComfyUI, and restart it."
        )
    before = {node: [link[0] for _, link in graph.links(node)] for node in graph.nodes}
    try:
        graphlib.TopologicalSorter(before).prepare()
    except graphlib.CycleError as error:
        raise SetupError(f"Nodes {', '.join(error.args[1][1:])} are linked in a loop.") from None


def read_numbers(graph: Graph) -> None:
    """ComfyUI takes `"512"` and `512.0` as 512."""
    for node in graph.nodes:
        for place in graph.places(node, "INT", "FLOAT"):
            value, is_whole = graph.value(place), graph.spec(place).kind == "INT"
            if isinstance(value, str | float):
                try:
                    graph.set(place, int(float(value)) if is_whole else float(value))
                except (ValueError, OverflowError):
                    where = f"{place.input} of {graph.label(node)}"
                    raise SetupError(f"{where} is {value!r}, and must be a number.") from None


def check_inputs(graph: Graph, filled: Collection[str]) -> None:
    """Names every missing file and input. Tasks bring the pictures of the `filled` nodes."""
    faults = [fault for node in graph.nodes if node not in filled for fault in _faults(graph, node)]
    if faults:
        raise SetupError(" ".join(faults))


def check_pictures(graph: Graph, filled: Collection[str], lacks: Callable[[str], bool]) -> None:
    """Asks for the workflow's own pictures in subfolders, which `/object_info` does not list."""
    for node in graph.nodes:
        if node not in filled and graph.class_of(node) in ("LoadImage", "LoadImageMask"):
            name = graph.value(place := Place(node, "image"))
            if isinstance(name, str) and name not in graph.spec(place).choices and lacks(name):
                raise SetupError(f"ComfyUI has no file {name} for image of {graph.label(node)}.")


def _faults(graph: Graph, node: str) -> Iterator[str]:
    given = graph.inputs(node)
    for name, spec in graph.specs(node).items():
        if name not in given:
            # An input of a COMFY_ kind stands for a group of others.
            if spec.required and not spec.kind.startswith("COMFY_"):
                yield f"The input {name} of {graph.label(node)} is not set."
        elif spec.kind == "COMBO" and (fault := _choice_fault(graph, Place(node, name))):
            yield fault


def _choice_fault(graph: Graph, place: Place) -> str | None:
    value, spec = graph.value(place), graph.spec(place)
    if is_link(value) or value in spec.choices or "remote" in spec.options:
        return None
    text, choices = str(value), [str(choice) for choice in spec.choices]
    # A workflow from Windows has the other slash in a model's path.
    if same := [c for c in choices if c.replace("\\", "/") == text.replace("\\", "/")]:
        graph.set(place, spec.choices[choices.index(same[0])])
        return None
    is_file = re.search(r"\.[a-z]\w{1,10}$", text, re.IGNORECASE) is not None
    is_custom = str(graph.info(place.node).get("python_module")).startswith("custom_nodes")
    # Pictures in subfolders are not listed, and a custom node may take more than it lists.
    if (graph.upload(place.node) == place and re.search(r"[/\[]", text)) or (
        is_custom and not is_file
    ):
        return None
    nearest = difflib.get_close_matches(text, choices, n=5, cutoff=0)
    return (
        f"ComfyUI has no {'file' if is_file else 'choice'} {text} for {place.input} of "
        f"{graph.label(place.node)}; it has {', '.join(nearest) or 'none'}"
        f"{' and more' if len(choices) > len(nearest) else ''}."
    )
