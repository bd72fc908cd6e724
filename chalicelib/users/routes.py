"""The routes that read and erase a user."""

from typing import Annotated

from pydantic import Field

from chalicelib.accounts import user_limits, users
from chalicelib.core.errors import NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.routing import Call, Routes
from chalicelib.users import erasure, token_routes
from chalicelib.users.schemas import User

routes = Routes(token_routes.routes.name, token_routes.routes.description)

_UserId = Annotated[
    str, Field(description="Your own name for the user, percent-encoded.", examples=["ann"])
]


@routes.route("GET", "/api/v1/users/{user_id}")
def get_user(call: Call, user_id: _UserId) -> User:
    """Get a user

    A user exists from their first token or request until their erasure has finished.
    """
    user = users.find(Owner(call.org, user_id))
    if user is None:
        raise NotFound("user")
    standing = user_limits.standing(user.owner)
    return User(
        user_id=user_id,
        status="erasing" if user.status == users.UserStatus.ERASING else "active",
        open_slots=standing.open_slots,
        images_today=standing.images_today,
        cost_today_usd=standing.cost_today_usd,
        unpriced_attempts_today=standing.spent.unpriced,
    )


@routes.route("DELETE", "/api/v1/users/{user_id}", status=202)
def erase_user(call: Call, user_id: _UserId) -> None:
    """Erase a user and all that they made

    Their tokens are void at once. Then their sockets are closed, their work is cancelled, and
    their records, files and events are removed, even the files that an admin's things refer to.
    It has finished when getting the user answers 404. The request can be repeated, also after
    that. An id that has never been used is a 404.
    """
    erasure.begin(Owner(call.org, user_id))
