"""One prompt, from the queue to its files. The socket gives news early; the history decides."""

import json
import time
import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, TypeVar

from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection

from multitake.worker.backend import BackendDown, Cancelled, TaskError, Work
from multitake.worker.comfyui.graph import Graph
from multitake.worker.comfyui.server import Server

POLL_SECONDS = 1.0
# How long ComfyUI may be out of reach before its prompt is given up.
PATIENCE_SECONDS = 30.0
_TICK_SECONDS = 0.1
_CANCEL_TRIES = 10

T = TypeVar("T")


class Invalid(TaskError):
    """ComfyUI refused the graph, for a fault in these `nodes` if it names any."""

    def __init__(self, message: str, nodes: Collection[str]) -> None:
        super().__init__(message)
        self.nodes = nodes


class Execution:
    def __init__(self, server: Server, graph: Graph, work: Work) -> None:
        self._server, self._graph, self._work = server, graph, work
        self._id = self._client_id = str(uuid.uuid4())
        self._socket: ClientConnection | None = None
        self._done = dict.fromkeys(graph.samplers(), 0.0)

    def run(self, output: str) -> tuple[bytes, int]:
        """The output's first file, and how many it has."""
        self._stop_if_cancelled()
        self._socket = self._server.listen(self._client_id)
        try:
            self._submit()
            while (history := self._patiently(self._finished)) is None:
                self._listen()
        except TaskError:
            raise
        except BaseException:
            self._cancel()
            raise
        finally:
            self._hang_up()
        self._raise_failure(history.get("status") or {})
        files = [
            file
            for listed in history.get("outputs", {}).get(output, {}).values()
            if isinstance(listed, list)
            for file in listed
            if isinstance(file, dict) and "filename" in file
        ]
        if not files:
            raise TaskError("ComfyUI ran the workflow, and its output saved nothing.")
        return self._patiently(lambda: self._server.download(files[0])), len(files)

    def _submit(self) -> None:
        status, answer = self._server.submit(self._graph.nodes, self._id)
        if status == 200 and "prompt_id" in answer:
            self._id = answer["prompt_id"]  # An old ComfyUI chooses its own.
            return
        by_node = answer.get("node_errors") or {}
        faults = [
            f"{self._label(node)}: {_described(error)}"
            for node, found in by_node.items()
            for error in found.get("errors", ())
        ]
        why = "; ".join(faults) or _described(answer.get("error") or f"status {status}")
        raise Invalid(f"ComfyUI refused the workflow: {why}", by_node)

    def _finished(self) -> dict[str, Any] | None:
        # In this order, a prompt that ends between the two questions is still found.
        if self._server.place_in_queue(self._id):
            return None
        return self._server.history(self._id) or {"status": {"status_str": "lost"}}

    def _patiently(self, ask: Callable[[], T]) -> T:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            self._stop_if_cancelled()
            try:
                return ask()
            except BackendDown as error:
                # A ComfyUI that is busy loading a model is silent. One that has gone refuses.
                is_silent = "ReadTimeout" in type(error.__cause__).__name__
                if time.monotonic() > deadline + (9 * PATIENCE_SECONDS if is_silent else 0):
                    raise
            self._work.cancelled.wait(POLL_SECONDS / 2)

    def _listen(self) -> None:
        """Passes on progress, until the prompt may have ended or it is time to ask."""
        self._socket = self._socket or self._server.listen(self._client_id)
        deadline = time.monotonic() + POLL_SECONDS
        while time.monotonic() < deadline:
            self._stop_if_cancelled()
            if self._socket is None:
                self._work.cancelled.wait(_TICK_SECONDS)
                continue
            try:
                frame = self._socket.recv(_TICK_SECONDS)
            except TimeoutError:
                continue
            except (OSError, WebSocketException):
                self._hang_up()
                continue
            if isinstance(frame, str) and self._hear(frame):
                return

    def _hear(self, frame: str) -> bool:
        """Whether the prompt has ended. Custom nodes send frames of any shape."""
        with suppress(ValueError, LookupError, TypeError, ZeroDivisionError):
            event = json.loads(frame)
            kind, data = event["type"], event["data"]
            if data["prompt_id"] != self._id:
                return False
            if kind == "progress":
                self._advance(data["node"], data["value"] / data["max"])
            return bool(kind == "executing" and data["node"] is None)
        return False

    def _advance(self, node: str, fraction: float) -> None:
        """Each sampler has an equal share. With none, the first node that reports has it all."""
        self._done = self._done or {node: 0.0}
        if fraction > self._done.get(node, 1):
            self._done[node] = fraction
            self._work.progress(sum(self._done.values()) / len(self._done))

    def _raise_failure(self, status: dict[str, Any]) -> None:
        if status.get("status_str") == "lost":
            raise BackendDown("ComfyUI has lost the task: it restarted, or its queue was cleared.")
        for kind, data in status.get("messages", ()):
            if kind == "execution_interrupted":
                raise TaskError("The task was interrupted in ComfyUI.", retryable=True)
            if kind == "execution_error":
                error = str(data.get("exception_type", "")).rpartition(".")[2]
                why = f"{error}: {str(data.get('exception_message', '')).strip()}"
                raise TaskError(
                    f"ComfyUI failed in {self._label(data.get('node_id'))}: {why}",
                    retryable="outofmemory" in why.lower().replace(" ", ""),
                )

    def _label(self, node: str) -> str:
        return self._graph.label(node) if node in self._graph.nodes else f"node {node}"

    def _stop_if_cancelled(self) -> None:
        if self._work.cancelled.is_set():
            raise Cancelled

    def _cancel(self) -> None:
        # ComfyUI forgets an interrupt that comes just as the prompt starts.
        with suppress(BackendDown):
            for _ in range(_CANCEL_TRIES):
                if self._server.cancel(self._id):
                    return
                time.sleep(_TICK_SECONDS)

    def _hang_up(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None


def _described(error: Any) -> str:
    if not isinstance(error, dict):
        return str(error)
    return ": ".join(str(error[part]) for part in ("message", "details") if error.get(part))
