"""Checking a graph, and putting its nodes in an order in which they can run."""

import graphlib
import json
from typing import Any, TypedDict

from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Owner
from chalicelib.core.routing import parse_body
from chalicelib.providers.models import TaskType
from chalicelib.workflows.graph import model_choice, nodes, values
from chalicelib.workflows.schemas import Graph, Node

MAX_NODES = 100
MAX_BYTES = 256 * 1024


class Step(TypedDict):
    id: str
    type: str
    data: dict[str, Any]
    # Input name to the id of the node that feeds it.
    links: dict[str, str]
    after: list[str]
    is_output: bool


def fault(node_id: str, problem: str) -> BadRequest:
    return BadRequest.field("graph", f"node {node_id!r} {problem}", code="invalid_graph")


def checked(document: dict[str, Any], params: dict[str, Any] | None, owner: Owner) -> list[Step]:
    """`params` is None for a template, whose inputs may be given only when it runs.

    A fault is worded for `owner`, whose own models it may name.
    """
    graph = _parsed(document, params)
    steps = {node.id: _step(node) for node in graph.nodes}
    if len(steps) < len(graph.nodes):
        names = [node.id for node in graph.nodes]
        raise fault(next(name for name in names if names.count(name) > 1), "appears twice")
    _link(graph, steps)
    try:
        order = list(
            graphlib.TopologicalSorter({id_: s["after"] for id_, s in steps.items()}).static_order()
        )
    except graphlib.CycleError as error:
        raise fault(error.args[1][0], f"is in a cycle: {' -> '.join(error.args[1])}") from None
    inputs = [step for step in steps.values() if step["type"].startswith(nodes.INPUT_PREFIX)]
    for name, value in (params or {}).items():
        named = [step for step in inputs if step["data"].get("name") == name]
        if not named:
            raise BadRequest.field("params", f"no input node is named {name[:100]!r}")
        for step in named:
            step["data"]["value"] = value
    for step in steps.values():
        if params is not None or step not in inputs:
            _require_inputs(step, owner)
    # Again, because a param is copied into every input node of its name.
    _check_size([step["data"] for step in steps.values()])
    return [steps[id_] for id_ in order]


def inputs_of(step: Step, given: dict[str, Any]) -> dict[str, Any]:
    """`given` has the values of the nodes before it, by id."""
    return step["data"] | {name: given[id_] for name, id_ in step["links"].items()}


def _check_size(value: object) -> None:
    try:
        size = len(json.dumps(value, ensure_ascii=False, allow_nan=False).encode())
    except ValueError:
        raise BadRequest.field("graph", "numbers must be finite") from None
    if size > MAX_BYTES:
        raise BadRequest.field(
            "graph", f"has {size:,} bytes with its params; the limit is {MAX_BYTES:,}"
        )


def _parsed(document: dict[str, Any], params: dict[str, Any] | None) -> Graph:
    _check_size([document, params])
    try:
        graph = parse_body(Graph, json.dumps(document, ensure_ascii=False).encode())
    except BadRequest as error:
        raise BadRequest.field("graph", error.message, code="invalid_graph") from None
    graph = graph.model_copy(update={"nodes": [n for n in graph.nodes if n.type != nodes.COMMENT]})
    if not 1 <= len(graph.nodes) <= MAX_NODES:
        message = f"has {len(graph.nodes)} nodes, and must have 1 to {MAX_NODES}"
        raise BadRequest.field("graph", message, code="invalid_graph")
    return graph


def _step(node: Node) -> Step:
    if node.type not in nodes.types():
        raise fault(node.id, f"has the unknown type {node.type!r}; GET /api/v1/nodes lists them")
    if isinstance(node.ui_properties, dict) and node.ui_properties.get("bypassed"):
        raise fault(node.id, "is bypassed, but would run and be paid for here; remove it")
    data = (node.dynamic_properties or {}) | (node.properties or node.data or {})
    return Step(id=node.id, type=node.type, data=data, links={}, after=[], is_output=True)


def _link(graph: Graph, steps: dict[str, Step]) -> None:
    for edge in graph.edges:
        for end in (edge.source, edge.target):
            if end not in steps:
                raise fault(
                    end, f"does not exist, so the edge {edge.source!r} to {edge.target!r} dangles"
                )
        source, target, handle = steps[edge.source], steps[edge.target], edge.targetHandle
        if source["id"] not in target["after"]:
            target["after"].append(source["id"])
        if edge.edge_type == "control":
            continue
        kind = nodes.types()[target["type"]]
        if handle not in kind.inputs and not kind.takes_any_input:
            raise fault(target["id"], f"has no input {handle!r}, so an edge dangles")
        if handle in target["links"]:
            raise fault(target["id"], f"has two edges into {handle!r}")
        target["links"][handle] = source["id"]
        source["is_output"] = source["type"] in nodes.SINKS


def _require_inputs(step: Step, owner: Owner) -> None:
    kind, data = nodes.types()[step["type"]], step["data"]
    for name in (name for name in kind.required if name not in step["links"]):
        is_image = name in ("image", "mask") or step["type"].endswith((".Image", ".ImageInput"))
        try:
            value = values.media_id(data.get(name), name) if is_image else data.get(name)
        except BadRequest as error:
            raise fault(step["id"], f"has a bad {error.message}") from None
        if value is None or (name == "prompt" and value == ""):
            raise fault(step["id"], f"is missing its input {name!r}{_remedy(step, is_image)}")
    given = step["links"].keys() | {name for name, value in data.items() if value}
    if kind.task_type == TaskType.EDITING and not given & {"prompt", "product_id"}:
        raise fault(step["id"], "is missing its input 'prompt' or 'product_id'")
    if kind.task_type and "model" not in step["links"]:
        try:
            model_choice.find(owner, data.get("model"))
        except BadRequest as error:
            raise fault(step["id"], f"has a bad {error.as_told_to(owner.user).message}") from None


def _remedy(step: Step, is_image: bool) -> str:
    name = step["data"].get("name")
    if not (step["type"].startswith(nodes.INPUT_PREFIX) and isinstance(name, str)):
        return ""
    return f": set the param {name[:100]!r}" + (" to an uploaded image" if is_image else "")
