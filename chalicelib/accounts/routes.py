"""The route for an organization's usage, or a user's."""

from chalicelib.accounts import usage
from chalicelib.accounts.usage import Usage, UsageQuery
from chalicelib.core.routing import USERS, Call, Routes

routes = Routes("Account", "Your organization has limits, and a record of what it has made.")


@routes.route("GET", "/api/v1/usage", roles=USERS)
def get_usage(call: Call, query: UsageQuery) -> Usage:
    """Read images and estimated cost by model, day and user, and the limits

    An `estimated_cost` is each finished image at the price at which it was accepted. A provider can
    also bill a failed attempt, which `cost_today_usd` and a prediction's `cost_usd` count. Beside
    each total is a count of the work that it leaves out for want of a price.

    A user reads their own usage, with their token's limits. An admin who names a `user_id` gets the
    default limits for users, since a user's own are in their token.
    """
    return usage.report(call.owner, query)
