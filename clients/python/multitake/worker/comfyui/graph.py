"""A workflow in ComfyUI's API format, and what `/object_info` says of its nodes."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeGuard

Nodes = dict[str, dict[str, Any]]


class Place(NamedTuple):
    """One input of one node."""

    node: str
    input: str


@dataclass(frozen=True)
class Spec:
    """What an input takes. `kind` is ComfyUI's type, and `COMBO` for any list of choices."""

    kind: str
    options: Mapping[str, Any]
    required: bool = False

    @classmethod
    def of(cls, declared: list[Any], required: bool) -> "Spec":
        kind, *rest = declared or [""]
        options = rest[0] if rest and isinstance(rest[0], dict) else {}
        if isinstance(kind, list):
            return cls("COMBO", {**options, "options": kind}, required)
        return cls(str(kind), options, required)

    @property
    def choices(self) -> list[Any]:
        return list(self.options.get("options") or ())

    def nearest(self, wanted: float) -> int:
        """The nearest whole number that is in range and on a step."""
        low, step = self.options.get("min", 0), self.options.get("step") or 1
        stepped = low + round((wanted - low) / step) * step
        return int(max(low or step, min(stepped, self.options.get("max", stepped))))


def is_link(value: object) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and [type(part) for part in value] == [str, int]


class Graph:
    def __init__(self, nodes: Nodes, classes: Mapping[str, Any]) -> None:
        self.nodes = nodes
        self.classes = classes

    def class_of(self, node: str) -> str:
        return str(self.nodes[node]["class_type"])

    def title(self, node: str) -> str:
        meta = self.nodes[node].get("_meta")
        return str(meta.get("title") or "") if isinstance(meta, dict) else ""

    def label(self, node: str) -> str:
        title, name = self.title(node), self.class_of(node)
        usual = ("", name, self.info(node).get("display_name"))
        return f"node {node} ({name})" if title in usual else f'node {node} ({name}, "{title}")'

    def info(self, node: str) -> Mapping[str, Any]:
        return self.classes.get(self.class_of(node)) or {}

    def inputs(self, node: str) -> dict[str, Any]:
        inputs: dict[str, Any] = self.nodes[node]["inputs"]
        return inputs

    def specs(self, node: str) -> dict[str, Spec]:
        declared = self.info(node).get("input", {})
        return {
            name: Spec.of(spec, group == "required")
            for group in ("required", "optional")
            for name, spec in (declared.get(group) or {}).items()
        }

    def spec(self, place: Place) -> Spec:
        return self.specs(place.node).get(place.input, Spec("", {}))

    def gives(self, node: str, *kinds: str) -> bool:
        return any(kind in kinds for kind in self.info(node).get("output", ()))

    def places(self, node: str, *kinds: str) -> list[Place]:
        """The node's inputs of these kinds that the workflow sets."""
        return [
            Place(node, name)
            for name, spec in self.specs(node).items()
            if spec.kind in kinds and name in self.inputs(node)
        ]

    def named(self, names: Iterable[str], *kinds: str) -> list[Place]:
        """Every input in the graph that has one of these names and kinds."""
        return [p for node in self.nodes for p in self.places(node, *kinds) if p.input in names]

    def value(self, place: Place) -> Any:
        return self.inputs(place.node).get(place.input)

    def constant(self, place: Place) -> Any:
        """The value that is typed there or in a primitive node, or None if it is computed."""
        value = self.value(place)
        if not is_link(value):
            return value
        given = self.inputs(value[0])
        if len(given) == 1:
            return self.constant(Place(value[0], next(iter(given))))
        return None

    def set(self, place: Place, value: object) -> None:
        self.inputs(place.node)[place.input] = value

    def add(self, name: str, class_type: str, **inputs: object) -> str:
        node = f"multitake-{name}"
        self.nodes[node] = {"class_type": class_type, "inputs": inputs}
        return node

    def links(self, node: str, *kinds: str) -> Iterator[tuple[Place, list[Any]]]:
        """The node's linked inputs, of these kinds if any are given."""
        for name, value in self.inputs(node).items():
            if is_link(value) and (not kinds or self.spec(Place(node, name)).kind in kinds):
                yield Place(node, name), value

    def users(self, node: str, output: int | None = None) -> list[Place]:
        return [
            place
            for other in self.nodes
            for place, link in self.links(other)
            if link[0] == node and output in (None, link[1])
        ]

    def upstream(self, node: str, *kinds: str) -> list[str]:
        """The node and what it is made from, nearest first."""
        found = [node]
        for each in found:
            for _, link in self.links(each, *kinds):
                if link[0] not in found:
                    found.append(link[0])
        return found

    def leading_to(self, output: str) -> "Graph":
        """A copy with only what the output needs."""
        needed = self.upstream(output)
        kept = {node: each for node, each in self.nodes.items() if node in needed}
        return Graph(copy.deepcopy(kept), self.classes)

    def samplers(self) -> list[str]:
        return [
            node
            for node in self.nodes
            if self.gives(node, "LATENT") and self.places(node, "MODEL", "GUIDER")
        ]

    def upload(self, node: str) -> Place | None:
        """Where a node that loads a picture takes the file's name."""
        places = self.places(node, "COMBO")
        return next((p for p in places if self.spec(p).options.get("image_upload")), None)
