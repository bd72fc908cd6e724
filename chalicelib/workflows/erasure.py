"""Erasing a user's stored workflows and jobs."""

from collections.abc import Callable
from contextlib import suppress

from chalicelib.accounts.ownership import Ownership
from chalicelib.core.errors import NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.table import Record
from chalicelib.core.writes import commit
from chalicelib.events import connections
from chalicelib.workflows import executor, messages, stored
from chalicelib.workflows.records import JOB, WORKFLOW, Workflow
from chalicelib.workflows.scheduler import job_queue

# A transaction holds 100 items.
PAGE = 100


def erase_workflow(owner: Owner, row: Ownership) -> bool:
    if workflow := Workflow.read(row.thing):
        stored.remove(workflow)
    else:
        row.remove().apply()
    return True


def erase_job(owner: Owner, row: Ownership) -> bool:
    """Its generations are stopped, and have ownership rows of their own."""
    with suppress(NotFound):
        job, _ = job_queue.cancel(owner, row.name)
        if job.due_at is not None:
            executor.finalize(job)
    while page := list(Record.read_range(row.thing_pk, limit=PAGE)):
        commit([record.remove() for record in page])
    # After the job: a socket that listens from here on finds no job, and stops by itself.
    while listeners := connections.listeners(owner, messages.topic_of(row.name))[:PAGE]:
        commit([listener.remove() for listener in listeners])
    row.remove().apply()
    return True


ERASERS: dict[str, Callable[[Owner, Ownership], bool]] = {WORKFLOW: erase_workflow, JOB: erase_job}
