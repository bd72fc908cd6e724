"""Workflow files, and the options that name them and their nodes."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from multitake.task_types import ROUTES
from multitake.worker.backend import SKETCH, SetupError
from multitake.worker.comfyui.graph import Nodes, is_link

TASK_TYPES = (*ROUTES, SKETCH)
HOW_TO_EXPORT = "Open it in ComfyUI and choose File (or Workflow), then Export (API)."


@dataclass(frozen=True)
class WorkflowFile:
    name: str
    task_type: str | None
    nodes: Nodes


@dataclass(frozen=True)
class Override:
    """`[TASK_TYPE.]NAME=NODE[.INPUT],…`, where no targets stand for `none`."""

    text: str
    task_type: str | None
    name: str
    targets: tuple[str, ...]


def parse_override(text: str) -> Override:
    match = re.fullmatch(r"(?:([\w-]+)\.)?([\w-]+)\s*=(.*[^\s,].*)", text.strip())
    if not match:
        raise SetupError(
            f"--node {text}: write NAME=NODE or NAME=NODE.INPUT, such as prompt=6 or "
            "seed=3.noise_seed."
        )
    scope, name, nodes = match.groups()
    if scope and _task_type(scope) is None:
        raise SetupError(f"--node {text}: {_not_a_type(scope)}")
    targets = tuple(part.strip().lstrip("#") for part in nodes.split(",") if part.strip())
    return Override(
        text, scope and _task_type(scope), name, () if targets == ("none",) else targets
    )


def open_workflow(text: str) -> WorkflowFile:
    """Reads `[TASK_TYPE=]FILE`."""
    head, equals, tail = text.partition("=")
    task_type = _task_type(head) if equals else None
    path = Path(tail if task_type else text).expanduser()
    try:
        data = path.read_bytes()
    except OSError as error:
        if equals and not task_type and re.fullmatch(r"[\w-]+", head):
            raise SetupError(f"{text} is not a file, and {_not_a_type(head)}") from None
        raise SetupError(f"Cannot read the workflow {path}: {error.strerror}.") from None
    try:
        return WorkflowFile(path.name, task_type, _nodes(_parsed(data)))
    except SetupError as error:
        raise SetupError(f"{path}: {error}") from None


def text_to_image(checkpoint: str) -> WorkflowFile:
    """The plainest workflow, with settings that suit Stable Diffusion 1.5 and SDXL."""

    def node(class_type: str, **inputs: object) -> dict[str, Any]:
        return {"class_type": class_type, "inputs": inputs}

    nodes = {
        "checkpoint": node("CheckpointLoaderSimple", ckpt_name=checkpoint),
        "positive": node("CLIPTextEncode", clip=["checkpoint", 1], text=""),
        "negative": node("CLIPTextEncode", clip=["checkpoint", 1], text=""),
        "canvas": node("EmptyLatentImage", width=1024, height=1024, batch_size=1),
        "sampler": node(
            "KSampler",
            model=["checkpoint", 0],
            positive=["positive", 0],
            negative=["negative", 0],
            latent_image=["canvas", 0],
            seed=0,
            steps=25,
            cfg=6.0,
            sampler_name="dpmpp_2m",
            scheduler="karras",
            denoise=1.0,
        ),
        "decode": node("VAEDecode", samples=["sampler", 0], vae=["checkpoint", 2]),
        "save": node("SaveImage", images=["decode", 0], filename_prefix="multitake"),
    }
    return WorkflowFile(f"The built-in workflow on {checkpoint}", "GENERATION", nodes)


def _task_type(text: str) -> str | None:
    name = text.strip().upper().replace("-", "_")
    return name if name in TASK_TYPES else None


def _not_a_type(text: str) -> str:
    return f"{text} is not a task type. The types are {', '.join(TASK_TYPES)}."


def _parsed(data: bytes) -> Any:
    if data.startswith(b"\x89PNG") or data[8:12] == b"WEBP":
        raise SetupError(f"This is a picture. {HOW_TO_EXPORT}")
    try:
        # Given bytes, it tells UTF-8, UTF-16 and their byte-order marks apart.
        return json.loads(data)
    except UnicodeDecodeError:
        raise SetupError("This is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise SetupError(f"This is not JSON ({error.msg}: {where}). {HOW_TO_EXPORT}") from None


def _nodes(found: Any) -> Nodes:
    # The body of a request to ComfyUI, or to a hosted wrapper of it.
    for wrapper in ("input", "prompt", "workflow"):
        inner = found.get(wrapper) if isinstance(found, dict) else None
        if isinstance(inner, dict) and "class_type" not in inner:
            found = inner
    if isinstance(found, dict) and isinstance(found.get("nodes"), list):
        raise SetupError(f"This is in the editor's format, which cannot be run. {HOW_TO_EXPORT}")
    entries = found.items() if isinstance(found, dict) else ()
    nodes = {
        name: {"inputs": {}, **node}
        for name, node in entries
        if isinstance(node, dict) and node.keys() & {"class_type", "inputs"}
    }
    if not nodes:
        raise SetupError(f"This has no nodes of a ComfyUI workflow. {HOW_TO_EXPORT}")
    for name, node in nodes.items():
        if not isinstance(node.get("class_type"), str) or not isinstance(node["inputs"], dict):
            raise SetupError(
                f"Node {name} lacks its class_type or inputs, as when a workflow is exported "
                "while a custom node is missing. Install that, and export again."
            )
        for field, value in node["inputs"].items():
            if is_link(value) and value[0] not in nodes:
                raise SetupError(
                    f"Node {name} takes {field} from node {value[0]}, which is absent."
                )
    return nodes
