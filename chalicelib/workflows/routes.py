"""Routes for stored workflows, jobs and the queue."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from chalicelib.core.error_codes import BUDGET_ERRORS, DAILY_QUOTA_REACHED
from chalicelib.core.errors import BadRequest, ErrorCode
from chalicelib.core.paging import Page, PageQuery
from chalicelib.core.routing import USERS, Call, Routes
from chalicelib.core.settings import settings
from chalicelib.workflows import executor, messages, records, stored
from chalicelib.workflows.graph import nodes
from chalicelib.workflows.records import WORKFLOW, JobQueue, JobStatus
from chalicelib.workflows.scheduler import job_queue
from chalicelib.workflows.schemas import (
    Job,
    MessageQuery,
    NodeInfo,
    Position,
    Queue,
    RunRequest,
    UserJob,
    Workflow,
    WorkflowRequest,
)

# Graphs can be large, and a Lambda's answer holds 6 MB.
MAX_WORKFLOWS_A_PAGE = 10

_WorkflowId = Annotated[
    str, Field(description="The stored workflow's id.", examples=["WORKFLOW_ID"])
]
_JobId = Annotated[str, Field(description="The job's id.", examples=["JOB_ID"])]

_INVALID_GRAPH = ErrorCode(
    400,
    "invalid_graph",
    "The graph cannot run, as when it has a cycle, an unknown type or model, a dangling "
    "edge or a missing input. `detail` says where.",
)

routes = Routes(
    "Workflows",
    "A workflow is a graph of nodes, and a job is one run of it. Each image node is an ordinary "
    "generation of one slot, and counts towards your limits.",
)


@routes.route("GET", "/api/v1/workflows/{id}", roles=USERS)
def get_workflow(call: Call, id: _WorkflowId) -> Workflow:
    """Read a stored workflow

    The answer has its whole graph.
    """
    return Workflow.of(stored.find(call.owner, id))


@routes.route(
    "POST",
    "/api/v1/workflows",
    status=201,
    replay=get_workflow,
    errors=[_INVALID_GRAPH],
    roles=USERS,
)
def create_workflow(call: Call, body: WorkflowRequest) -> Workflow:
    """Store a workflow, for jobs that name it and bring no graph

    The graph's shape is checked before it is stored. Its input nodes need no values until a job
    runs it.
    """
    return Workflow.of(stored.create(call, body))


@routes.route("GET", "/api/v1/workflows", roles=USERS)
def list_workflows(call: Call, query: PageQuery) -> Page[Workflow]:
    """List stored workflows, newest first, at most 10 a page

    Each comes with its whole graph, so a `limit` above 10 counts as 10. A user's list holds that
    user's own workflows, and the shared ones.
    """
    query = query.model_copy(update={"limit": min(query.limit, MAX_WORKFLOWS_A_PAGE)})
    everyones = records.Workflow.list_of(call.owner)
    found, cursor = records.Workflow.page(call.owner, WORKFLOW, everyones, query)
    return Page[Workflow](items=[Workflow.of(workflow) for workflow in found], next_cursor=cursor)


@routes.route("PUT", "/api/v1/workflows/{id}", errors=[_INVALID_GRAPH], roles=USERS)
def replace_workflow(call: Call, id: _WorkflowId, body: WorkflowRequest) -> Workflow:
    """Replace a stored workflow

    Its name and its graph are both replaced. Jobs that have been submitted keep the graph that they
    had.
    """
    return Workflow.of(stored.replace(call.owner, id, body))


@routes.route("DELETE", "/api/v1/workflows/{id}", status=204, roles=USERS)
def delete_workflow(call: Call, id: _WorkflowId) -> None:
    """Delete a stored workflow

    Jobs that have been submitted go on with the graph that they had.
    """
    stored.delete(call.owner, id)


@routes.route("GET", "/api/v1/jobs/{id}", roles=USERS)
def get_job(call: Call, id: _JobId) -> Job:
    """Read a job

    The answer has its status, its position if it waits, and the outputs that it has so far.
    """
    job = records.Job.find(call.owner, id)
    if job.status != JobStatus.QUEUED:
        return Job.of(job, None)
    return Job.of(job, JobQueue.of(call.org).positions().get(job.queued.id, job.position))


@routes.route(
    "POST",
    "/api/v1/jobs",
    status=202,
    replay=get_job,
    errors=[
        _INVALID_GRAPH,
        DAILY_QUOTA_REACHED,
        *BUDGET_ERRORS,
        ErrorCode(
            429,
            "too_many_waiting_jobs",
            "Your organization has 1,000 jobs waiting, or a user has 100.",
        ),
    ],
    roles=USERS,
)
def run_job(call: Call, body: RunRequest) -> Job:
    """Run a graph or a stored workflow

    A dry run checks the graph with its `params` first, and refuses a job that is certain to fail
    before anything is paid for. The job waits while your organization runs as many as it may, and
    while its workflow has a job running, unless it is `concurrent`.

    The first node to fail ends the job. Running the same `job_id` again starts nothing, and answers
    with that job as it stands.
    """
    job, is_new = job_queue.submit(call, job_queue.id_for(body), body)
    return Job.of(job, job.position) if is_new else get_job(call, job.id)


@routes.route("POST", "/api/v1/jobs/{id}/cancel", roles=USERS)
def cancel_job(call: Call, id: _JobId) -> Job:
    """Cancel a waiting or running job, and its generations

    A job that has ended is left as it is.
    """
    job, ended = job_queue.cancel(call.owner, id)
    if ended:
        executor.finalize(job)
    return Job.of(job, None)


@routes.route("GET", "/api/v1/jobs/{id}/messages", roles=USERS)
def list_job_messages(call: Call, id: _JobId, query: MessageQuery) -> Page[dict[str, Any]]:
    """List a job's messages after a `job_seq`, oldest first

    These are the messages that the WebSocket sends, and they are kept for 30 days. Each has `type`,
    `job_id`, `workflow_id` and a `job_seq` that counts from 1 with no gaps.

    A `job_update` has the job's `status`. A `node_update` has a `node_id` and that node's `status`,
    and `warnings` if it has any. An `output_update` has a `node_id` and its `value`.
    """
    position = query.position() or str(query.after)
    if not (position.isascii() and position.isdecimal() and len(position) <= 9):
        raise BadRequest.field("cursor", "is not a cursor of this list")
    found = messages.after(records.Job.find(call.owner, id), int(position), query.limit + 1)
    items, cursor = query.cut(found, lambda frame: str(frame["job_seq"]))
    return Page[dict[str, Any]](items=items, next_cursor=cursor)


@routes.route("GET", "/api/v1/queue", roles=USERS)
def get_queue(call: Call) -> Queue:
    """Read the organization's running and waiting jobs

    When a job ends, the first waiting job that may start is next. So a job that waits for its own
    workflow holds up no other workflow. A user sees only that user's own jobs.
    """
    running, waiting = job_queue.read(call.owner)
    for_users = [UserJob(job_id=p.job_id, user_id=p.user) for p in running if p.user is not None]
    return Queue(
        max_concurrent_jobs=settings().max_concurrent_jobs,
        running=[queued.job_id for queued in running],
        running_for_users=for_users or None,
        positions=[
            Position(
                jobId=p.job_id,
                user_id=p.user,
                workflowId=p.workflow_id,
                position=n,
                concurrent=p.concurrent,
            )
            for n, p in enumerate(waiting, 1)
        ],
    )


@routes.route("GET", "/api/v1/nodes", roles=USERS)
def list_nodes(call: Call) -> Page[NodeInfo]:
    """List the node types

    These are the types that a graph can use, each with its inputs. They all come on one page.
    """
    items = [
        NodeInfo(type=name, inputs=list(kind.inputs), required=list(kind.required))
        for name, kind in nodes.types().items()
    ]
    return Page[NodeInfo](items=items, next_cursor=None)
