"""Lists that an admin reads whole or for one user, and that a user reads for themselves."""

from pydantic import Field

from chalicelib.accounts import list_shards, ownership
from chalicelib.core.owner import Owner
from chalicelib.core.paging import PageQuery
from chalicelib.core.schemas import UserId
from chalicelib.core.table import Key


class OwnedQuery(PageQuery):
    user_id: UserId | None = Field(
        default=None,
        description="List only what this user made. A user's list never has anyone else's.",
    )


def newest_first(
    owner: Owner, kind: str, organizations_list: str, query: OwnedQuery
) -> tuple[list[Key], str | None]:
    """The keys of one page, and the next page's cursor."""
    user = query.user_id or owner.user
    if user is None:
        return list_shards.newest_first(owner, organizations_list, query)
    if owner.user not in (None, user):
        return [], None
    return ownership.newest_first(Owner(owner.org, user), kind, query)
