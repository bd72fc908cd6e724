"""Finding where a workflow takes each part of a task, and what it is for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from multitake.worker.backend import SKETCH, SetupError
from multitake.worker.comfyui.checks import check_nodes, read_numbers
from multitake.worker.comfyui.files import Override, WorkflowFile
from multitake.worker.comfyui.graph import Graph, Place, is_link
from multitake.worker.comfyui.marks import NUMBERS, PARAMS, PICTURES, TEXTS, Marks, read_marks
from multitake.worker.comfyui.prompts import find_text, text_inputs

VIDEO = "VIDEO_GENERATION"
FRAME_RATES = ("fps", "frame_rate")
LENGTHS = ("length", "video_frames")
_PIXELS = ("IMAGE", "LATENT", "VIDEO")


@dataclass(frozen=True)
class Reading:
    name: str
    task_type: str
    # Only what the output needs.
    graph: Graph
    output: str
    places: Marks
    # For each node with a size, the length of its side as a share of the result's.
    shares: dict[str, float]

    def at(self, name: str) -> list[Place]:
        return self.places.get(name, [])

    @property
    def loaders(self) -> set[str]:
        """The nodes whose pictures come from tasks."""
        return {place.node for name in (*PICTURES, "mask") for place in self.at(name)}

    def lines(self) -> Iterator[str]:
        yield f"{self.name} runs {self.task_type} tasks:"
        usual = ("prompt", "negative_prompt", "seed", "width", "height")
        for name in dict.fromkeys((*usual, *self.places)):
            nodes = dict.fromkeys(place.node for place in self.at(name))
            found = [
                " ".join([self.graph.label(n), *(p.input for p in self.at(name) if p.node == n)])
                for n in nodes
            ]
            if found or name in usual:
                yield f"  {name}: {', '.join(text.strip() for text in found) or 'not found'}"
        yield f"  output: {self.graph.label(self.output)}"
        yield from self._kept()

    def _kept(self) -> Iterator[str]:
        """The workflow's own files and texts, which will be part of every result."""
        graph = self.graph
        filled = {place for places in self.places.values() for place in places}
        for node in graph.nodes:
            for place in graph.places(node, "COMBO"):
                is_file = any(option.endswith("_upload") for option in graph.spec(place).options)
                if is_file and place not in filled:
                    yield f"  {graph.label(node)} keeps its file, {graph.value(place)}"
            for place in text_inputs(graph, node, "prompt"):
                text = graph.value(place)
                is_own = isinstance(text, str) and text.strip() and place not in filled
                if is_own and graph.gives(node, "CONDITIONING"):
                    yield f"  {graph.label(node)} keeps its text, {text[:40]!r}"


def read(file: WorkflowFile, whole: Graph, overrides: Sequence[Override] = ()) -> Reading:
    check_nodes(whole)
    output = _output(whole, read_marks(whole, overrides).get("output", []))
    graph = whole.leading_to(output)
    marks = read_marks(whole, overrides, titled_among=graph.nodes)
    marks.pop("output", None)
    read_numbers(graph)
    for name, marked in marks.items():
        if unused := [place.node for place in marked if place.node not in graph.nodes]:
            raise SetupError(
                f"{whole.label(unused[0])} is marked as the {name}, but does not lead to the "
                f"output, {whole.label(output)}."
            )
    places = dict(marks)

    def found(name: str, candidates: Sequence[Place]) -> None:
        taken = {place for each in places.values() for place in each}
        places.setdefault(name, [place for place in candidates if place not in taken])

    for name in TEXTS:
        if name not in places:
            found(name, find_text(graph, name))
    found("seed", graph.named(NUMBERS["seed"], "INT"))
    shares = {} if marks.keys() & {"width", "height"} else _shares(graph, output)
    for side in ("width", "height"):
        found(side, [Place(node, side) for node in shares])
    if file.task_type in (None, "EDITING"):
        places.setdefault("mask", _masks(graph, places))
    masks = {place.node for place in places.get("mask", ())}
    loaders = [
        upload
        for node in _by_importance(graph, output)
        if (upload := graph.upload(node)) and _shows(graph, node, node in masks)
    ]
    marked_pictures = {place for name in PICTURES for place in marks.get(name, ())}
    free = [place for place in loaders if place not in marked_pictures]
    # A picture that no model sees, such as a logo, is part of the workflow.
    seen = {node for sampler in graph.samplers() for node in graph.upstream(sampler)}
    if file.task_type != "GENERATION":
        likely = [p for p in free if p.node in seen] or ([] if seen and not masks else free)
        places.setdefault("source", ([p for p in likely if p.node in masks] or likely)[:1])
    found("reference", [place for place in free if place.node in seen])
    task_type = file.task_type or _task_type(graph, output, places)
    if task_type != "EDITING":
        places.pop("mask", None)
    found("strength", [p for p in graph.named(["denoise"], "FLOAT") if _is_partial(graph, p)])
    if task_type == VIDEO:
        found("duration_seconds", graph.named(LENGTHS, "INT"))
    for name in PARAMS:
        # Samplers that share the work have settings that depend on each other.
        if len(only := graph.named([name], "INT", "FLOAT", "COMBO")) == 1:
            found(name, only)
    reading = Reading(file.name, task_type, graph, output, places, shares)
    _check_fit(reading)
    return reading


def is_clip(graph: Graph, output: str) -> bool:
    return bool(graph.places(output, "VIDEO") or graph.inputs(output).keys() & FRAME_RATES)


def _output(graph: Graph, marked: Sequence[Place]) -> str:
    outputs = [place.node for place in marked] or [
        node
        for node in graph.nodes
        if graph.info(node).get("output_node") and any(graph.links(node, "IMAGE", "VIDEO"))
    ]
    if not outputs:
        raise SetupError("No node saves a picture or a clip. Add a Save Image node.")
    if not marked:
        outputs = [node for node in outputs if "Preview" not in graph.class_of(node)] or outputs
    # The last stage is the one that is made from all the others.
    work = {
        node: {each for each in graph.upstream(node)[1:] if not _only_converts(graph, each)}
        for node in outputs
    }
    last = [node for node in outputs if all(work[node] >= other for other in work.values())]
    if not last:
        raise SetupError(
            f"It has several outputs: {', '.join(map(graph.label, outputs))}. Give one the title "
            '"output", or pass --node output=NODE.'
        )
    return max(last, key=lambda node: (is_clip(graph, node), bool(graph.places(node, "VIDEO"))))


def _only_converts(graph: Graph, node: str) -> bool:
    return graph.class_of(node).startswith(("VAEDecode", "VAELoader", "CreateVideo"))


def _size(graph: Graph, node: str) -> tuple[int, int] | None:
    """A size that is typed in. One that is measured from a picture is left to follow it."""
    width, height = (graph.constant(Place(node, side)) for side in ("width", "height"))
    is_region = {"x", "y"} <= graph.inputs(node).keys()
    if isinstance(width, int) and isinstance(height, int) and width * height and not is_region:
        return width, height
    return None


def _shares(graph: Graph, output: str) -> dict[str, float]:
    """The last size before the output is the result's. Earlier passes keep their proportion."""
    enlarged = {output: 1.0}
    sizes: dict[str, tuple[int, int]] = {}
    for node in graph.upstream(output, *_PIXELS):
        factor = graph.constant(Place(node, "scale_by"))
        for place, link in graph.links(node, *_PIXELS):
            # What is pasted on a picture, such as a logo, has a size of its own.
            is_pasted = place.input == "source" and "destination" in graph.inputs(node)
            if node in enlarged and not is_pasted:
                by = factor if isinstance(factor, int | float) and factor > 0 else 1
                enlarged.setdefault(link[0], enlarged[node] * by)
        if node not in enlarged:
            continue
        width = graph.value(Place(node, "width"))
        if size := _size(graph, node):
            sizes[node] = size
        elif is_link(width) and (size := _size(graph, width[0])):
            sizes[width[0]], enlarged[width[0]] = size, enlarged[node]
    if not sizes:
        return {}
    last = next(iter(sizes))
    side = math.sqrt(math.prod(sizes[last])) * enlarged[last]
    # Such nodes as ModelSamplingFlux repeat a size, and must go on agreeing with it.
    return {
        node: math.sqrt(math.prod(size)) / side
        for node in (*sizes, *graph.nodes)
        if (size := _size(graph, node)) and size in sizes.values()
    }


def _shows(graph: Graph, loader: str, is_mask: bool) -> bool:
    """Whether the loader's picture is used as a picture."""
    users = graph.users(loader, 0) if graph.gives(loader, "IMAGE") else []
    return any(not is_mask or graph.class_of(user.node) != "ImageToMask" for user in users)


def mask_users(graph: Graph, node: str) -> list[Place]:
    kinds = graph.info(node).get("output", [])
    return graph.users(node, kinds.index("MASK")) if "MASK" in kinds else []


def _masks(graph: Graph, places: Marks) -> list[Place]:
    """The nodes whose mask gives way to the task's."""
    others = {place.node for name in PICTURES[1:] for place in places.get(name, ())}
    seen = {node for sampler in graph.samplers() for node in graph.upstream(sampler)}
    for node in graph.nodes:
        if not (upload := graph.upload(node)) or node in others or (seen and node not in seen):
            continue
        users = [user.node for user in mask_users(graph, node)]
        if not users and not _shows(graph, node, True):
            users = [each.node for user in graph.users(node) for each in graph.users(user.node)]
        kinds = {graph.class_of(user) for user in users}
        # The file's own mask was the other way round, and a task's is not.
        if seen and kinds == {"InvertMask"}:
            return [upload, *(Place(user, "") for user in users)]
        if kinds - {"JoinImageWithAlpha"}:
            return [upload]
    return []


def _by_importance(graph: Graph, output: str) -> list[str]:
    """What the result is painted over, then what steers it, then what a model only glances at."""
    found: list[str] = []

    def walk(node: str, kinds: Sequence[str], seen: set[str]) -> None:
        seen.add(node)
        found.append(node)
        links = {place.input: link[0] for place, link in graph.links(node, *kinds)}
        # A node declares its first frame before its last, and `image1` before `image2`.
        for name in (*graph.specs(node), *links):
            if name in links and links[name] not in seen:
                walk(links[name], kinds, seen)

    for kinds in (_PIXELS, (*_PIXELS, "CONDITIONING", "GUIDER"), ()):
        walk(output, kinds, set())
    return list(dict.fromkeys(found))


def _is_partial(graph: Graph, denoise: Place) -> bool:
    value = graph.constant(denoise)
    return isinstance(value, int | float) and value < 1


def _task_type(graph: Graph, output: str, places: Marks) -> str:
    classes = " ".join(map(graph.class_of, graph.nodes))
    if is_clip(graph, output):
        return VIDEO
    if not places["source"]:
        return "GENERATION"
    if places["mask"]:
        return "EDITING"
    if not places["prompt"]:
        if "Upscale" in classes or "ImageScale" in classes:
            return "REFINE"
    elif "Canny" in classes:
        return SKETCH
    elif any(word in classes for word in ("Edit", "Kontext", "ReferenceLatent")):
        return "EDITING"
    elif "InstructPixToPix" in classes and "FluxGuidance" not in classes:
        return "EDITING"  # With Flux, that node carries edges or depth.
    elif "Outpaint" not in classes:
        return SKETCH
    raise SetupError("It is unclear what this workflow is for. Say so, as --workflow EDITING=FILE.")


def _check_fit(reading: Reading) -> None:
    graph, kind = reading.graph, reading.task_type
    if is_clip(graph, reading.output) != (kind == VIDEO):
        saved = "no clip" if kind == VIDEO else "a clip"
        raise SetupError(
            f"It is given for {kind}, but {graph.label(reading.output)} saves {saved}."
        )
    if kind == "GENERATION" and reading.at("source"):
        raise SetupError("A GENERATION task has no source image. Give this workflow as SKETCH.")
    if kind not in ("GENERATION", VIDEO) and not reading.at("source"):
        raise SetupError(f"{kind} works on a source image, and no Load Image node takes one.")
    for place in reading.at("mask"):
        if place in reading.at("source") and not mask_users(graph, place.node):
            raise SetupError(f"Nothing uses the mask of {graph.label(place.node)}.")
    if kind != VIDEO and graph.samplers() and not reading.at("prompt") and not reading.loaders:
        raise SetupError(
            'No place for the prompt was found. Give a node the title "prompt", or pass '
            "--node prompt=NODE.INPUT."
        )
