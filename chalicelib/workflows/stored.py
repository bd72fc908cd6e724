"""Storing, finding, replacing and deleting workflows."""

from chalicelib.core import clock, ids
from chalicelib.core.errors import Busy, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.routing import Call
from chalicelib.core.writes import commit, tries
from chalicelib.workflows.graph import checks
from chalicelib.workflows.records import WORKFLOW, Workflow
from chalicelib.workflows.schemas import WorkflowRequest


def find(owner: Owner, workflow_id: str) -> Workflow:
    return Workflow.to_use(owner, Workflow.key_of(owner, workflow_id), WORKFLOW)


def create(call: Call, request: WorkflowRequest) -> Workflow:
    owner, workflow_id, now = call.owner, ids.sortable("flow"), clock.now()
    workflow = Workflow.at(
        Workflow.key_of(owner, workflow_id),
        id=workflow_id,
        user=owner.user,
        name=request.name,
        graph=request.graph,
        created_at=now,
        updated_at=now,
        list_pk=Workflow.list_of(owner),
        list_sk=workflow_id,
    ).with_sharing(owner, request.shared)
    checks.checked(request.graph, None, owner)
    commit([*call.idempotency_record(workflow_id), *workflow.creation(WORKFLOW)])
    return workflow


def replace(owner: Owner, workflow_id: str, request: WorkflowRequest) -> Workflow:
    checks.checked(request.graph, None, owner)
    key = Workflow.key_of(owner, workflow_id)
    changes = {"name": request.name, "graph": request.graph, "updated_at": clock.now()}
    if owner == owner.organization and request.shared is None:
        # Nothing depends on what is stored, so it is not read.
        blind = Workflow.at(key)
        write = blind.change(blind.setting(**changes), refusal=lambda _: NotFound(WORKFLOW))
        return write.apply().record or blind
    for _ in tries():
        before = Workflow.to_change(owner, key, WORKFLOW)
        after = before.but(**changes).with_sharing(owner, request.shared)
        if commit(after.replacement(WORKFLOW, before)):
            return after
    raise Busy


def delete(owner: Owner, workflow_id: str) -> None:
    remove(Workflow.to_change(owner, Workflow.key_of(owner, workflow_id), WORKFLOW))


def remove(workflow: Workflow) -> None:
    for _ in tries():
        if commit(workflow.removal(WORKFLOW)) or not (current := Workflow.read(workflow.key)):
            return
        workflow = current
