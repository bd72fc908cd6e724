"""Stored workflows: graphs that many jobs can share."""

from collections.abc import Mapping
from typing import Any, Unpack

from multitake.generated import requests
from multitake.generated.answers import Workflow
from multitake.listing import Listing
from multitake.transport import Transport, segment
from multitake.wire import request_body

_ROOT = "/api/v1/workflows"


class WorkflowsApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def create(
        self,
        name: str,
        graph: Mapping[str, Any],
        *,
        idempotency_key: str | None = None,
        **fields: Unpack[requests.WorkflowFields],
    ) -> Workflow:
        body = request_body(requests.WorkflowFields, fields, name=name, graph=graph)
        return Workflow.from_wire(self._transport.start(_ROOT, body, idempotency_key))

    def get(self, workflow_id: str) -> Workflow:
        return Workflow.from_wire(self._transport.get(_path(workflow_id)))

    def list(self, *, page_size: int | None = None) -> Listing[Workflow]:
        """Newest first."""
        return self._transport.listing(Workflow, _ROOT, limit=page_size)

    def update(
        self,
        workflow_id: str,
        name: str,
        graph: Mapping[str, Any],
        **fields: Unpack[requests.WorkflowFields],
    ) -> Workflow:
        """Replace it. Jobs already submitted keep the graph that they had."""
        body = request_body(requests.WorkflowFields, fields, name=name, graph=graph)
        return Workflow.from_wire(self._transport.put(_path(workflow_id), body))

    def delete(self, workflow_id: str) -> None:
        self._transport.delete(_path(workflow_id))


def _path(workflow_id: str) -> str:
    return f"{_ROOT}/{segment(workflow_id)}"
