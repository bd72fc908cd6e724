"""Webhooks: the secret that signs them, and what became of each."""

from multitake.generated.answers import WebhookDelivery, WebhookSecret
from multitake.listing import Listing
from multitake.transport import Transport, segment

_PATH = "/api/v1/webhook-secret"


class WebhooksApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def secret(self) -> WebhookSecret:
        return WebhookSecret.from_wire(self._transport.get(_PATH))

    def rotate_secret(self, *, idempotency_key: str | None = None) -> WebhookSecret:
        """Replace the secret, and return the new one."""
        answer = self._transport.start(f"{_PATH}/rotate", {}, idempotency_key)
        return WebhookSecret.from_wire(answer)

    def deliveries(
        self, generation_id: str, *, page_size: int | None = None
    ) -> Listing[WebhookDelivery]:
        """What was sent, or is still to be sent, to a generation's `webhook_url`."""
        path = f"/api/v1/generations/{segment(generation_id)}/webhook-deliveries"
        return self._transport.listing(WebhookDelivery, path, limit=page_size)
