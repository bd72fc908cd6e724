"""Workflows and jobs on the wire. nodetool's editor sends fields of its own, which are ignored."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field, model_validator

from chalicelib.core.paging import LIMIT, PageQuery
from chalicelib.core.schemas import (
    Answer,
    Body,
    Failure,
    GenerationWarning,
    Time,
    absent_when_none,
    examples,
    meanings,
)
from chalicelib.workflows import records
from chalicelib.workflows.records import JobStatus

Name = Annotated[str, Field(pattern=r"^[ -~]{1,100}$")]
Handle = Annotated[str, Field(min_length=1, max_length=100)]

# Fields by which a file of nodetool's is told from a request with a mistyped field.
_EXPORT_MARKS = {"access", "run_mode", "tags"}
_USER = "The user who made it. It is left out if none did."
_GRAPH = (
    "The graph has 1 to 100 `nodes`, each `{id, type, data}`, and its `edges`, each `{source, "
    "target, targetHandle}`. A node's `data` holds its inputs, and an edge feeds one node's "
    "output to the input `targetHandle` of another. `GET /api/v1/nodes` lists the types."
)
_EXAMPLE_GRAPH = {
    "nodes": [
        {"id": "text", "type": "nodetool.input.StringInput", "data": {"name": "prompt"}},
        {"id": "image", "type": "nodetool.image.TextToImage", "data": {"aspect_ratio": "16:9"}},
    ],
    "edges": [{"source": "text", "target": "image", "targetHandle": "prompt"}],
}
_JOB_ERROR = meanings(
    "Why the job failed or timed out. It is null in any other status. A failed node gives its "
    "own code: that of a `Prediction`'s `error`, or one that a generation route would refuse "
    "the node with, such as `daily_quota_reached`. The job's own codes are these:",
    {
        "timed_out": "The job ran past the server's time limit.",
        "generation_deleted": "A node's generation was deleted before the job had read it.",
    },
)


class _Tolerant(Body):
    model_config = ConfigDict(extra="ignore")


class Node(_Tolerant):
    id: Handle
    type: Handle
    data: dict[str, Any] | None = None
    properties: dict[str, Any] | None = None
    dynamic_properties: dict[str, Any] | None = None
    ui_properties: Any = None


class Edge(_Tolerant):
    source: Handle
    sourceHandle: Handle | None = None
    target: Handle
    targetHandle: Handle
    edge_type: str | None = None


class Graph(_Tolerant):
    nodes: list[Node]
    edges: list[Edge] = Field(default_factory=list)


class WorkflowRequest(Body):
    """A workflow to store. Of a file that nodetool exported, the other fields are ignored."""

    model_config = examples({"name": "Layer", "graph": _EXAMPLE_GRAPH})

    name: str = Field(
        min_length=1,
        max_length=200,
        description="A name for people to know it by. It need not be unique.",
    )
    graph: dict[str, Any] = Field(description=_GRAPH)
    shared: bool | None = Field(
        default=None,
        description="Whether every user may read and run it, with the admin's media and catalog "
        "entries that its graph names. Only an admin may share, and not what a user made. Without "
        "it, a new workflow is not shared and a replaced one stays as it is.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_an_export(cls, body: Any) -> Any:
        if isinstance(body, dict) and body.keys() & _EXPORT_MARKS:
            return {name: value for name, value in body.items() if name in cls.model_fields}
        return body


class Workflow(Answer):
    """A stored graph that jobs can run."""

    id: str = Field(description="The id that a job names as its `workflow_id`.")
    name: str = Field(description="The name that you gave it.")
    graph: dict[str, Any] = Field(description="The graph, as you sent it.")
    shared: bool = Field(default=False, description="Whether every user may read and run it.")
    user_id: str | None = absent_when_none(_USER)
    created_at: Time = Field(description="When it was first stored.")
    updated_at: Time = Field(
        description="When it was last replaced, or else when it was first stored."
    )

    @classmethod
    def of(cls, stored: records.Workflow) -> "Workflow":
        return cls(
            id=stored.id,
            name=stored.name,
            graph=stored.graph,
            shared=bool(stored.shared),
            user_id=stored.user,
            created_at=stored.created_at,
            updated_at=stored.updated_at,
        )


class RunRequest(_Tolerant):
    """A job to run. It needs a `graph` or a `workflow_id`. Unknown fields are ignored."""

    model_config = examples(
        {"job_id": "layer-1", "workflow_id": "WORKFLOW_ID", "params": {"prompt": "a harbour"}},
        {"graph": _EXAMPLE_GRAPH, "params": {"prompt": "a harbour"}},
    )

    job_id: Name | None = Field(
        default=None,
        description="Your own id for the job, of up to 100 printable ASCII characters. The "
        "default is a new UUID.",
    )
    workflow_id: Name | None = Field(
        default=None,
        description="The id of the stored workflow to run. With a `graph` it can be any name, and "
        "only says which jobs take turns.",
    )
    graph: dict[str, Any] | None = Field(
        default=None, description=f"A graph to run in place of a stored one. {_GRAPH}"
    )
    params: dict[str, Any] | None = Field(
        default=None,
        description="Values for the graph's input nodes, each under its node's `name`. With the "
        "graph, they can take 262,144 bytes as JSON.",
    )
    concurrent: bool | None = Field(
        default=None,
        description="Whether the job may run beside other jobs of its workflow. By default it "
        "waits for them.",
    )


class JobReference(_Tolerant):
    job_id: Name
    last_seq: int | None = Field(default=None, ge=0, lt=10**9)


class Job(Answer):
    """One run of a workflow."""

    job_id: str = Field(description="The job's id.")
    user_id: str | None = absent_when_none(_USER)
    workflow_id: str | None = Field(
        description="The `workflow_id` that the job was given, or null if it had none."
    )
    status: JobStatus = Field(
        description="A job is `queued` while it waits its turn, and then `running`. It ends as "
        "`completed`, `failed`, `cancelled` or `timed_out`."
    )
    concurrent: bool = Field(
        description="Whether the job may run beside other jobs of its workflow."
    )
    queue_position: int | None = Field(
        description="The job's position among those that wait, counted from 1. A user's job is "
        "counted among that user's own. It is null unless the job is `queued`."
    )
    outputs: dict[str, Any] = Field(
        description="The values so far, by node id, of the Output and Preview nodes and of any "
        "node with no edge out. An image is `{type, uri, asset_id}`, where `asset_id` is its "
        "media id."
    )
    error: Failure | None = Field(description=_JOB_ERROR)
    warnings: list[GenerationWarning] | None = absent_when_none(
        f"The first {records.MAX_WARNINGS} different warnings of the nodes' generations and "
        "results. It is left out if there are none. Each node's own are in its `node_update`."
    )

    @classmethod
    def of(cls, job: records.Job, position: int | None) -> "Job":
        return cls(
            job_id=job.id,
            user_id=job.user,
            workflow_id=job.workflow_id,
            status=JobStatus(job.status),
            concurrent=job.concurrent,
            queue_position=position,
            outputs=job.outputs,
            error=job.error,
            warnings=job.warnings,
        )


class MessageQuery(PageQuery):
    after: int = Field(
        default=0,
        ge=0,
        lt=10**9,
        description="The last `job_seq` that you have, or 0 for the start.",
    )
    limit: int = Field(default=100, ge=1, le=100, description=LIMIT)


class Position(Answer):
    """A job that waits in the job queue."""

    jobId: str = Field(description="The job's id.")
    user_id: str | None = absent_when_none(_USER)
    workflowId: str | None = Field(description="The job's `workflow_id`, or null if it has none.")
    position: int = Field(description="The job's position among those that wait, counted from 1.")
    concurrent: bool = Field(
        description="Whether the job may run beside other jobs of its workflow."
    )


class UserJob(Answer):
    """A user's running job."""

    job_id: str = Field(description="The job's id, which is unique only among that user's.")
    user_id: str = Field(description="The user who made it.")


class Queue(Answer):
    """An organization's running and waiting jobs, or one user's."""

    max_concurrent_jobs: int = Field(
        description="The most jobs that the organization can run at once."
    )
    running: list[str] = Field(description="The ids of the running jobs, in no set order.")
    running_for_users: list[UserJob] | None = absent_when_none(
        "Those of the running jobs that users made. It is left out if there are none."
    )
    positions: list[Position] = Field(description="The waiting jobs, in their order.")


class NodeInfo(Answer):
    """A type of node that a graph can use."""

    type: str = Field(description="The name to give as a node's `type`.")
    inputs: list[str] = Field(
        description="The names of its inputs. Each can be set in the node's `data`, or fed by an "
        "edge."
    )
    required: list[str] = Field(description="The inputs that must have a value or an edge.")
