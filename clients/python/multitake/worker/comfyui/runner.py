"""The back end: a ComfyUI, and a workflow for each task type."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from multitake.worker.backend import BackendDown, Result, SetupError, TaskError, Work
from multitake.worker.comfyui.checks import check_inputs, check_pictures
from multitake.worker.comfyui.execution import Execution, Invalid
from multitake.worker.comfyui.files import (
    WorkflowFile,
    open_workflow,
    parse_override,
    text_to_image,
)
from multitake.worker.comfyui.filling import Filling, Unfit
from multitake.worker.comfyui.graph import Graph, Spec
from multitake.worker.comfyui.reading import Reading, read
from multitake.worker.comfyui.server import Server


class ComfyUI:
    """Each workflow is `[TASK_TYPE=]FILE`, and each override `[TASK_TYPE.]NAME=NODE[.INPUT]`."""

    def __init__(
        self, url: str, workflows: Sequence[str] = (), overrides: Sequence[str] = ()
    ) -> None:
        self._server = Server(url)
        self._files = [open_workflow(text) for text in workflows]
        self._overrides = [parse_override(text) for text in overrides]
        self._readings: list[Reading] = []
        self._in_doubt = False
        types = {file.task_type for file in self._files}
        for override in self._overrides:
            if override.task_type is None and len(self._files) > 1:
                raise SetupError(
                    f"--node {override.text}: with several workflows, say which, as "
                    f"--node GENERATION.{override.text}."
                )
            if override.task_type and override.task_type not in types:
                raise SetupError(
                    f"--node {override.text}: no workflow is given as {override.task_type}=FILE."
                )

    @property
    def task_types(self) -> Collection[str]:
        return list(dict.fromkeys(reading.task_type for reading in self._readings))

    def start(self, say: Callable[[str], None]) -> None:
        classes = self._server.classes()
        # The built-in workflow keeps its checkpoint, whichever others come and go.
        self._files = self._files or [text_to_image(_first_checkpoint(classes))]
        self._read_all(classes)
        for reading in self._readings:
            for line in reading.lines():
                say(line)

    def check(self) -> None:
        if not self._in_doubt:
            self._server.ping()
            return
        try:
            self._read_all(self._server.classes())
        except SetupError as error:
            raise BackendDown(error.message) from None
        self._in_doubt = False

    def run(self, work: Work) -> Result:
        fitting = [reading for reading in self._readings if reading.task_type == work.task_type]
        if not fitting:
            raise Unfit(f"This worker has no workflow for {work.task_type}.")
        masked = work.image("mask") is not None
        reading = max(fitting, key=lambda each: bool(each.at("mask")) == masked)
        filled = Filling(reading, work, self._server.upload)
        try:
            data, count = Execution(self._server, filled.graph, work).run(filled.output)
        except TaskError as error:
            if error.retryable:
                raise
            # If ComfyUI has lost a file or a node, every task would fail as this one did.
            self._in_doubt = True
            self.check()
            if isinstance(error, Invalid) and filled.adjusted.isdisjoint(error.nodes):
                raise Unfit(error.message) from None
            raise
        if count > 1:
            filled.warnings.append(f"The workflow made {count} pictures, and the first was kept.")
        filled.compare_size(data)
        return Result(data, filled.metadata, list(dict.fromkeys(filled.warnings)))

    def close(self) -> None:
        self._server.close()

    def _read_all(self, classes: dict[str, Any]) -> None:
        readings: dict[tuple[str, bool], Reading] = {}
        for file in self._files:
            reading = self._read(file, classes)
            # Edits may have two workflows, one with a mask and one without.
            other = readings.setdefault((reading.task_type, bool(reading.at("mask"))), reading)
            if other is not reading:
                raise SetupError(
                    f"{other.name} and {reading.name} are both for {reading.task_type}. Give one "
                    "another type, as --workflow TASK_TYPE=FILE, or a pool of its own."
                )
        self._readings = list(readings.values())

    def _read(self, file: WorkflowFile, classes: dict[str, Any]) -> Reading:
        overrides = [each for each in self._overrides if each.task_type in (None, file.task_type)]
        try:
            reading = read(file, Graph(file.nodes, classes), overrides)
            check_inputs(reading.graph, reading.loaders)
            check_pictures(reading.graph, reading.loaders, self._server.lacks)
        except SetupError as error:
            raise SetupError(f"{file.name}: {error}") from None
        return reading


def _first_checkpoint(classes: dict[str, Any]) -> str:
    inputs = classes.get("CheckpointLoaderSimple", {}).get("input", {}).get("required", {})
    if checkpoints := Spec.of(inputs.get("ckpt_name", []), True).choices:
        return str(checkpoints[0])
    raise SetupError(
        "ComfyUI has no model in models/checkpoints for the built-in workflow. Put one there, or "
        "export a workflow with File, Export (API) and pass it as --workflow FILE."
    )
