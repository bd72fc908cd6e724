"""The errors that the OpenAPI document lists for a route.

A route names its own in `errors=`. Those that follow from its shape are added by `of_route`.
"""

from chalicelib.core.errors import ErrorCode
from chalicelib.core.routing import MAX_BODY_BYTES, Route

_ANY_ROUTE = (
    ErrorCode(429, "limit_reached", "API Gateway is throttling requests. Wait, and try again."),
    ErrorCode(500, "internal_error", "Something went wrong on the server. Try again."),
    ErrorCode(502, "internal_error", "The API's function crashed. Try again."),
    ErrorCode(504, "timeout", "No answer came in 29 seconds. The request may have taken effect."),
    ErrorCode(504, "internal_error", "API Gateway could not reach the API's function. Try again."),
)
_CREDENTIAL = (
    ErrorCode(
        401,
        "unauthorized",
        "The credential is missing, wrong, expired or revoked, or its user has been erased.",
    ),
    ErrorCode(403, "forbidden", "The caller's role, or a user's token, does not allow this."),
    ErrorCode(400, "invalid_request", "The `Multitake-User` header is not a user's id."),
    ErrorCode(503, "unavailable", "The keys that check a JWT cannot be fetched. Try again."),
)
_USER_ERASING = ErrorCode(409, "user_erasing", "The user is being erased. Try again later.")
_PATH = (ErrorCode(404, "not_found", "The path names nothing that you can see."),)
_QUERY = (ErrorCode(400, "invalid_request", "A query parameter is wrong. `errors` names it."),)
_BODY = (
    ErrorCode(
        400,
        "invalid_request",
        "The body is not JSON, or a field is missing, unknown, out of range or names nothing that "
        "you can see. `errors` names the field.",
    ),
    ErrorCode(413, "body_too_large", f"The body has more than {MAX_BODY_BYTES:,} bytes."),
)
_IDEMPOTENCY = (
    ErrorCode(400, "invalid_request", "The `Idempotency-Key` is empty or too long."),
    ErrorCode(404, "not_found", "What an earlier request with this key made has been deleted."),
    ErrorCode(409, "idempotency_in_progress", "A request with this key is under way. Try again."),
    ErrorCode(422, "idempotency_key_reused", "This key was used for a different request."),
)

BUSY = ErrorCode(503, "busy", "Too many requests are changing the same record. Try again.")
STOPPING = ErrorCode(503, "stopping", "The local stack is stopping, and takes no new work.")
DISK_FULL = ErrorCode(507, "disk_full", "The local stack's disk is full. Free some space on it.")

# These are given by the routes of several features.
MEDIA_NOT_READY = ErrorCode(
    400, "media_not_ready", "An image that the body names is still `PENDING`, or was `REJECTED`."
)
DAILY_QUOTA_REACHED = ErrorCode(
    429, "daily_quota_reached", "The images would pass the daily quota. It resets at midnight UTC."
)
BUDGET_ERRORS = (
    ErrorCode(
        429,
        "daily_budget_reached",
        "The work would cost more than is left of the daily budget. It resets at midnight UTC.",
    ),
    ErrorCode(
        400,
        "model_not_priced",
        "A budget applies, and the model has no known price. Under the organization's budget, "
        "none of its own models has.",
    ),
)
QUOTA_ERRORS = (
    DAILY_QUOTA_REACHED,
    ErrorCode(
        429,
        "too_many_open_slots",
        "The organization or the user would have more unfinished slots than it may. Wait for "
        "some to end.",
    ),
    *BUDGET_ERRORS,
)
MODEL_ERRORS = (
    ErrorCode(400, "unknown_model", "There is no such model. `GET /api/v1/models` lists them."),
    ErrorCode(
        400,
        "model_not_configured",
        "The server has no key for the model's provider, or its region does not offer the model.",
    ),
    ErrorCode(
        400,
        "model_does_not_fit",
        "The model cannot do this request, or `params` names an input that cannot be set.",
    ),
)


def of_route(route: Route) -> dict[int, dict[str, str]]:
    """For each error status, the meaning of each of its codes."""
    groups = (
        (route.errors, True),
        (_BODY, "body" in route.hints),
        (_QUERY, "query" in route.hints),
        (_PATH, bool(route.parameters)),
        (_IDEMPOTENCY, route.replay is not None),
        (_CREDENTIAL, not route.public),
        ((_USER_ERASING,), not route.public and route.method != "GET"),
        ((BUSY, DISK_FULL), route.method != "GET"),
        ((STOPPING,), route.starts_work),
        (_ANY_ROUTE, True),
    )
    found: dict[int, dict[str, str]] = {}
    for status, code, meaning in (e for errors, applies in groups if applies for e in errors):
        codes = found.setdefault(status, {})
        alternative = f"Or {meaning[0].lower()}{meaning[1:]}"
        codes[code] = f"{codes[code]} {alternative}" if code in codes else meaning
    return dict(sorted(found.items()))
