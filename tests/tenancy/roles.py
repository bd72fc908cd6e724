"""Who may use what besides an admin, written down apart from the server's own declarations.

A new route fails the tests until it is listed here.
"""

import pytest

from tests.tenancy.world import CATALOGS

TASK_TYPES = (
    "adjust",
    "background-fix",
    "detail-enhance",
    "edit",
    "face-enhance",
    "refine",
    "video",
)


def _routes(*lines):
    """Each line is some methods and then a path."""
    return {f"{method} {line.split()[-1]}" for line in lines for method in line.split()[:-1]}


ADMINS_ONLY = _routes(
    "POST /api/v1/tokens",
    "POST /api/v1/models",
    "GET /api/v1/pools",
    "POST /api/v1/pools/{name}/pause",
    "POST /api/v1/pools/{name}/resume",
    "DELETE /api/v1/models/{id}",
    "GET DELETE /api/v1/users/{user_id}",
    "GET /api/v1/generations/{id}/webhook-deliveries",
    "GET /api/v1/webhook-secret",
    "POST /api/v1/webhook-secret/rotate",
)
OF_WORKERS = _routes(
    "POST /api/v1/tasks/claim",
    "POST /api/v1/tasks/{task_id}/events",
    "POST /api/v1/socket-tickets",
)
OF_USERS = _routes(
    "GET /api/v1/usage",
    "GET /api/v1/models",
    "POST /api/v1/uploads",
    "GET POST /api/v1/media",
    "GET DELETE /api/v1/media/{id}",
    "GET /api/v1/media/{id}/original",
    "POST /api/v1/media/{id}/exports",
    *(f"GET POST /api/v1/{kind}" for kind in CATALOGS),
    *(f"GET PATCH DELETE /api/v1/{kind}/{{id}}" for kind in CATALOGS),
    "GET POST /api/v1/generations",
    *(f"POST /api/v1/generations/{name}" for name in TASK_TYPES),
    "GET PATCH DELETE /api/v1/generations/{id}",
    "POST /api/v1/generations/{id}/cancel",
    "POST /api/v1/generations/{id}/predictions/{batch_index}/retry",
    "GET /api/v1/tasks/{task_id}/result",
    "POST /workbench/createShot",
    "POST /workbench/generateShotImage",
    "POST /workbench/editShotImage",
    "POST /workbench/restartFromSketch",
    "POST /workbench/guruChat",
    "POST /workbench/updateShotImageSelection",
    "GET PATCH DELETE /workbench/shots/{shotId}",
    "GET /workbench/projects",
    "DELETE /workbench/projects/{projectId}",
    "GET /workbench/shots/{shotId}/images",
    "GET /workbench/shots/{shotId}/messages",
    "GET /workbench/projects/{projectId}/shots",
    "GET /workbench/projects/{projectId}/activity",
    "GET POST /api/v1/workflows",
    "GET PUT DELETE /api/v1/workflows/{id}",
    "POST /api/v1/jobs",
    "GET /api/v1/jobs/{id}",
    "POST /api/v1/jobs/{id}/cancel",
    "GET /api/v1/jobs/{id}/messages",
    "GET /api/v1/queue",
    "GET /api/v1/nodes",
    "POST /api/v1/socket-tickets",
    "GET /api/v1/events",
)
ROUTES = {"admin": ADMINS_ONLY | OF_USERS | OF_WORKERS, "user": OF_USERS, "worker": OF_WORKERS}

# A user may send every command, and hear every kind of topic but a pool's, the one that a worker
# hears.
COMMANDS_OF_WORKERS = {"subscribe", "unsubscribe", "ping"}


# For a test that would show nothing more with a user in it.
between_organizations = pytest.mark.parametrize("pair", ["organizations"], indirect=True)


def open_to(role, operations):
    return [op for op in operations if str(op) in ROUTES[role]]
