"""The models that a server has configured."""

from multitake.generated.answers import ModelInfo
from multitake.listing import Listing
from multitake.transport import Transport


class ModelsApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def list(self) -> Listing[ModelInfo]:
        return self._transport.listing(ModelInfo, "/api/v1/models")
