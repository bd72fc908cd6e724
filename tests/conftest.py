"""One real stack for the session, and a fresh organization on it for each test."""

import gc
import logging
import os
import secrets
import time
from contextlib import ExitStack

import pytest

from chalicelib.core import clock, settings
from chalicelib.generations.state.pools import Pool
from chalicelib.local.stack import Stack
from chalicelib.providers.variables import VARIABLES
from tests.harness import conformance, documented, permissions
from tests.harness.api import Api
from tests.harness.faults import Faults
from tests.harness.offline import aws_variables
from tests.harness.queues import Queues
from tests.standins.lookup import image_stand_in

for name in list(os.environ):
    if name.startswith(("AWS_", "MULTITAKE_")) or name in {variable.name for variable in VARIABLES}:
        del os.environ[name]
os.environ.update(aws_variables())


def pytest_configure(config):
    # The heap holds every test and the session's whole table, so collections are slow.
    gc.set_threshold(20_000)
    config.pluginmanager.register(permissions.Audit(config), permissions.PLUGIN)
    config.pluginmanager.register(conformance.Audit(), conformance.PLUGIN)
    config.pluginmanager.register(documented.Audit(), documented.PLUGIN)


@pytest.fixture(scope="session")
def stack(tmp_path_factory, pytestconfig):
    environment = {"MULTITAKE_RETRY_BASE_SECONDS": "0"}
    with Stack(tmp_path_factory.mktemp("stack"), environment=environment) as running:
        # A test that wants the sweeper runs it, so that it cannot cover for a lost message.
        running.sweeper.pause()
        pytestconfig.pluginmanager.get_plugin(permissions.PLUGIN).watch(running)
        pytestconfig.pluginmanager.get_plugin(conformance.PLUGIN).watch(running)
        yield running


@pytest.fixture
def new_api(stack, errors):
    made = []

    def make(org=None):
        made.append(Api(stack, org or f"org-{secrets.token_hex(4)}"))
        return made[-1]

    yield make
    for api in made:
        api.close()
    stack.wait_until_idle()
    # Or every later sweep would count the tasks that this test left waiting.
    for api in made:
        for pool in Pool.read_range(Pool.partition(api.org), limit=100):
            pool.change(pool.setting(**pool.due(None))).apply()


@pytest.fixture
def api(new_api):
    return new_api()


class _Errors(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.lines = []
        self.expected = False

    def emit(self, record):
        self.lines.append(self.format(record))


@pytest.fixture
def errors():
    """Fails a test during which a handler logs an error, unless it sets `errors.expected`."""
    handler = _Errors()
    logging.getLogger("chalicelib").addHandler(handler)
    yield handler
    logging.getLogger("chalicelib").removeHandler(handler)
    assert handler.expected or not handler.lines, "\n".join(handler.lines)


@pytest.fixture
def faults(api, errors):
    with Faults(errors) as injector:
        yield injector


@pytest.fixture
def queues(stack, api):
    """Holds every queue, so that the test delivers each message itself."""
    with Queues(stack) as held:
        yield held


@pytest.fixture
def skip_time(api):
    """Moves the handlers' clock forward by some seconds."""
    ahead = 0

    def skip(seconds):
        nonlocal ahead
        ahead += seconds

    clock.use(lambda: time.time() + ahead)
    yield skip
    api.stack.wait_until_idle()
    clock.use(time.time)


@pytest.fixture
def configure(stack):
    """Changes settings for one test: a field by its name, and a provider's as `FAL_KEY="k"`."""
    before = settings.settings()

    def change(**changes):
        current = settings.settings()
        variables = {name: changes.pop(name) for name in list(changes) if name.isupper()}
        assert changes.keys() <= settings.Settings.model_fields.keys(), "there is no such setting"
        changes["environment"] = {**current.environment, **variables}
        settings.use(current.model_copy(update=changes))

    yield change
    settings.use(before)


@pytest.fixture
def stand_in(api, configure):
    """Starts a provider's stand-in by name, and configures the stack for it."""
    with ExitStack() as running:

        def start(name):
            server = running.enter_context(image_stand_in(name))
            configure(**server.environment)
            return server

        yield start
        # A request waits for hours once its provider has gone, and a later sweep would find it.
        for generation in api.get("/api/v1/generations?limit=100")["items"]:
            if generation["status"] in ("PENDING", "PROCESSING"):
                api.post(f"/api/v1/generations/{generation['id']}/cancel", 200)
        api.stack.wait_until_idle()
