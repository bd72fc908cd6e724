"""The models that a server has configured, and an organization's own."""

from typing import Unpack

from multitake.generated import requests
from multitake.generated.answers import ModelInfo
from multitake.listing import Listing
from multitake.transport import Transport, segment
from multitake.wire import request_body


class ModelsApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def list(self) -> Listing[ModelInfo]:
        return self._transport.listing(ModelInfo, "/api/v1/models")

    def add(self, model_id: str, **fields: Unpack[requests.ModelEntryFields]) -> ModelInfo:
        """Add a model for the organization. None undoes a field that `like` would copy."""
        nulls = {name: None for name, value in fields.items() if value is None}
        body = request_body(requests.ModelEntryFields, fields, id=model_id) | nulls
        return ModelInfo.from_wire(self._transport.post("/api/v1/models", body, repeatable=True))

    def remove(self, model_id: str) -> None:
        """Remove one that the organization added. Accepted generations keep its entry."""
        self._transport.delete(f"/api/v1/models/{segment(model_id)}")
