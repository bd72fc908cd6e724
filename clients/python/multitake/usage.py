"""What the organization or a user has made, and how near it is to its limits."""

from multitake.generated.answers import Usage
from multitake.transport import Transport


class UsageApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def get(
        self, days: int = 30, *, user_id: str | None = None, group_by: str | None = None
    ) -> Usage:
        """The last `days` UTC days, today included. `group_by="user"` adds `users`."""
        return Usage.from_wire(
            self._transport.get("/api/v1/usage", days=days, user_id=user_id, group_by=group_by)
        )
