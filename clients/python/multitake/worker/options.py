"""The options that choose a back end, which `multitake` and `multitake-worker` share."""

from collections.abc import Sequence
from dataclasses import dataclass

from multitake.worker import function
from multitake.worker.backend import Backend

HELP = {
    "pool": "The pool to claim from. Requests name it as the model external/P.",
    "comfyui": "Run tasks on the ComfyUI at this address.",
    "workflow": "A graph from ComfyUI's Export (API). Can be repeated. Without it, text to image "
    "on the first checkpoint.",
    "node": "Which node of a graph takes an input, such as prompt=6. Can be repeated.",
    "diffusers": "Run tasks on this diffusers pipeline: a hub name or a folder.",
    "device": "For --diffusers: cuda, mps or cpu. Without it, the best there is.",
    "function": "Run tasks on this Python function.",
    "task_type": "For --function: claim only this type. Can be repeated.",
}


@dataclass(frozen=True)
class Options:
    comfyui: str | None = None
    workflows: Sequence[str] = ()
    nodes: Sequence[str] = ()
    diffusers: str | None = None
    device: str | None = None
    function: str | None = None
    task_types: Sequence[str] = ()

    @property
    def kinds(self) -> list[str]:
        """The back ends that were asked for."""
        named = {"comfyui": self.comfyui, "diffusers": self.diffusers, "function": self.function}
        return [kind for kind, value in named.items() if value is not None]

    def fault(self, *, required: bool) -> str | None:
        """What is wrong with this mix of options, if anything."""
        kinds = self.kinds
        if len(kinds) > 1:
            return f"Give --{kinds[0]} or --{kinds[1]}, and not both."
        for option, value, kind in [
            ("workflow", self.workflows, "comfyui"),
            ("node", self.nodes, "comfyui"),
            ("device", self.device, "diffusers"),
            ("task-type", self.task_types, "function"),
        ]:
            if value and kind not in kinds:
                return f"--{option} needs --{kind}."
        if kinds and not getattr(self, kinds[0]).strip():
            return f"--{kinds[0]} is empty."
        if required and not kinds:
            return "Give --comfyui URL, --diffusers MODEL or --function MODULE:NAME."
        return None

    def backend(self) -> Backend:
        if self.comfyui is not None:
            from multitake.worker.comfyui import ComfyUI

            return ComfyUI(self.comfyui, self.workflows, self.nodes)
        if self.diffusers is not None:
            from multitake.worker.diffusers import Diffusers

            return Diffusers(self.diffusers, self.device)
        kinds = [kind.upper() for kind in self.task_types] or None
        return function.Function(function.named(self.function or ""), kinds)
