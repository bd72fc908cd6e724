import secrets
from contextlib import ExitStack, closing
from functools import cache

import pytest
from botocore.awsrequest import AWSResponse

from chalicelib.core import aws
from tests.harness.api import Api
from tests.tenancy import operations as documented
from tests.tenancy import roles
from tests.tenancy.world import World

# The owner and the stranger, each as an organization and perhaps one of its users.
PAIRS = {
    "organizations": (("first", None), ("second", None)),
    "users": (("third", "ann"), ("third", "bob")),
    "an admin and its user": (("third", None), ("third", "bob")),
}


@pytest.fixture(scope="session")
def world_of(stack):
    """Each world is made once, whichever pairs it is in."""
    ending = secrets.token_hex(6)
    with ExitStack() as made:

        @cache
        def world(org, user):
            admin = made.enter_context(closing(Api(stack, f"{org}-{ending}")))
            if user is None:
                return World(admin)
            return World(admin.user(f"{user}-{secrets.token_hex(6)}", ttl_seconds=86_400))

        yield world


@pytest.fixture(scope="session", params=PAIRS)
def pair(request):
    return PAIRS[request.param]


@pytest.fixture(scope="session")
def owner(world_of, pair):
    """No test may change what this one has."""
    return world_of(*pair[0])


@pytest.fixture(scope="session")
def stranger(world_of, pair):
    return world_of(*pair[1])


@pytest.fixture(scope="session")
def operations(world_of):
    """Every route but those that are meant to be public."""
    every = documented.every(world_of("first", None).api)
    return [op for op in every if str(op) not in documented.PUBLIC]


@pytest.fixture(scope="session")
def within_role(stranger, operations):
    """The routes that the stranger may use. test_roles.py has the others."""
    return roles.open_to(stranger.role, operations)


@pytest.fixture(scope="session")
def look(owner, stranger, operations):
    # An admin's lists hold what its users make.
    lists = not (owner.role == "admin" and owner.api.org == stranger.api.org)
    return lambda: documented.everything_of(owner, operations, lists=lists)


@pytest.fixture(scope="session")
def at_first(look):
    return look()


@pytest.fixture
def unharmed(look, at_first, errors):
    """Fails a test after which the owner reads anything else than before."""
    yield
    assert look() == at_first


@pytest.fixture
def cannot_close(stack):
    """The gateway refuses to close any socket, for the handlers and for the command line."""

    def refuse(**_):
        answer = {"Error": {"Code": "LimitExceededException"}, "ResponseMetadata": {}}
        return AWSResponse("", 429, {}, None), answer

    events = aws.connections().meta.events
    events.register("before-call.*.DeleteConnection", refuse)
    yield
    events.unregister("before-call.*.DeleteConnection", refuse)
