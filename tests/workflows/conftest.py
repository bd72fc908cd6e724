import pytest

from chalicelib.core import sweeper, table
from tests.harness.graphs import job


@pytest.fixture
def one_shard(monkeypatch):
    """For a test that sweeps often: the emulator reads the whole table for each shard."""
    for module in (table, sweeper):
        monkeypatch.setattr(module, "DUE_SHARDS", 1)
    monkeypatch.setattr(sweeper, "MOST_PER_SHARD", 1000)


@pytest.fixture
def ended(api, queues, skip_time):
    """Gives a job once its provider has been polled, without waiting for the poll's turn."""

    def wait(job_id):
        for upload in queues.ingest.take():
            queues.ingest.deliver(upload)
        for _ in range(10):
            while taken := queues.take():
                skip_time(3)
                for source, body in taken:
                    source.deliver(body)
            if (found := job(api, job_id))["status"] != "running":
                return found
        raise AssertionError(f"job {job_id} is still running")

    return wait
