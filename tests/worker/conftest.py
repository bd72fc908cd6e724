from contextlib import ExitStack

import pytest

from multitake import Multitake
from multitake.worker import lease, loop
from multitake.worker.runner import Runner
from tests.harness.api import POOL
from tests.worker.rig import Machine


@pytest.fixture
def said():
    return []


@pytest.fixture
def start_worker(api, said, monkeypatch):
    """Runs the loop on a back end, in this process, with a worker's key and short waits."""
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.1)
    monkeypatch.setattr(loop, "RETRY_SECONDS", 0.02)
    with ExitStack() as running:

        def start(backend, **options):
            key = api.worker().key
            client = running.enter_context(Multitake(api.stack.api_url, key, max_retries=0))
            runner = Runner(backend, said.append)
            running.callback(runner.close)
            worker = loop.Worker(client, POOL, runner, **options)
            worker.key, worker.client = key, client
            running.callback(worker._over.wait, 30)
            running.callback(worker.abort)
            worker.start()
            return worker

        yield start


@pytest.fixture
def machine(tmp_path):
    with ExitStack() as cleanup:
        yield Machine(tmp_path, cleanup)
