"""The queues of tasks for your own machines."""

from multitake.generated.answers import Pool
from multitake.listing import Listing
from multitake.transport import Transport, segment


class PoolsApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def list(self, *, page_size: int = 100) -> Listing[Pool]:
        """By name: those that have waiting tasks, are paused, or have ever had a machine."""
        return self._transport.listing(Pool, "/api/v1/pools", limit=page_size)

    def pause(self, name: str) -> Pool:
        """Hand out no more of its tasks. They keep waiting, and those that are claimed go on."""
        return self._post(name, "pause")

    def resume(self, name: str) -> Pool:
        return self._post(name, "resume")

    def _post(self, name: str, action: str) -> Pool:
        path = f"/api/v1/pools/{segment(name)}/{action}"
        return Pool.from_wire(self._transport.post(path, {}, repeatable=True))
