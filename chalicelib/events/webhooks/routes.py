"""Routes for the secret that signs webhooks."""

from chalicelib.core import error_codes
from chalicelib.core.routing import Call, Routes
from chalicelib.events.webhooks import signing
from chalicelib.events.webhooks.schemas import WebhookSecret

routes = Routes(
    "Webhooks",
    "A generation with a `webhook_url` has its final event POSTed there, signed as Standard "
    "Webhooks specifies.",
)


@routes.route("GET", "/api/v1/webhook-secret", errors=[error_codes.BUSY, error_codes.DISK_FULL])
def get_webhook_secret(call: Call) -> WebhookSecret:
    """Read the secret that signs this organization's webhooks

    The secret is made on first use. Every admin of the organization can read it.
    """
    return WebhookSecret.of(signing.secret_of(call.org))


@routes.route(
    "POST", "/api/v1/webhook-secret/rotate", replay=lambda call, _: get_webhook_secret(call)
)
def rotate_webhook_secret(call: Call) -> WebhookSecret:
    """Replace the secret that signs webhooks

    For 24 hours each webhook also carries a signature by the old secret, so a receiver can change
    over at any moment in that time. After a leak, change the receiver at once.
    """
    return WebhookSecret.of(signing.rotate(call.org, call.idempotency_record("webhook-secret")))
