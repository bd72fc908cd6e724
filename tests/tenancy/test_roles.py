"""Every route, topic and socket command, for a user and a worker of the owner's organization."""

from contextlib import closing

import pytest

from tests.harness.api import EXTERNAL, Api, problem
from tests.tenancy import roles
from tests.tenancy.operations import told
from tests.tenancy.test_sockets import COMMANDS
from tests.tenancy.world import ghost

pytestmark = roles.between_organizations


@pytest.fixture
def insider(stack, owner):
    """Makes credentials of the owner's organization."""
    with closing(Api(stack, owner.api.org)) as admin:
        yield admin


@pytest.mark.usefixtures("pair")
def test_the_document_names_the_roles_of_each_route(operations):
    assert {str(op) for op in operations} == roles.ROUTES["admin"]
    for op in operations:
        expected = [role for role, routes in roles.ROUTES.items() if str(op) in routes]
        assert op.spec["x-roles"] == expected, str(op)
        words = op.spec["description"].splitlines()[-1]
        assert [role for role in roles.ROUTES if role in words] == expected, str(op)
        assert ("Multitake-User" in op.parameters) == ("user" in expected), str(op)


@pytest.mark.usefixtures("unharmed")
def test_a_route_outside_the_role_is_forbidden(owner, insider, operations):
    callers = [("worker", insider.worker()), ("user", insider.user("eve"))]
    for role, caller in [*callers, ("user", insider.acting_as("eve"))]:
        for op in operations:
            if str(op) not in roles.ROUTES[role]:
                problem(caller.http.request(**op.request(owner.ids)), 403, "forbidden")


@pytest.mark.usefixtures("unharmed")
def test_a_worker_hears_no_topic_and_runs_no_job(owner, insider):
    socket = insider.worker().socket()
    for command, fields in COMMANDS.items():
        if command not in roles.COMMANDS_OF_WORKERS:
            socket.send(command=command, data={f: owner.ids[kind] for f, kind in fields.items()})
            assert socket.receive()["code"] == "forbidden", command
    for topic in owner.topics.values():
        socket.send(type="subscribe", topic=topic, after="0")
        assert socket.receive()["code"] == "forbidden", topic
    assert socket.drain() == []


@pytest.mark.usefixtures("unharmed")
def test_to_a_worker_a_foreign_task_looks_like_a_missing_one(api, owner):
    worker = api.worker()
    real, missing = (
        told(worker.report({"task_id": id_}, type="task.failed", error="no"), id_)
        for id_ in (owner.ids["task"], ghost(owner.ids["task"]))
    )
    assert real == missing
    assert real[0] == 404
    # The owner's running job has a task waiting in a pool of this name.
    assert worker.claim() == []


@pytest.mark.usefixtures("pair")
def test_a_worker_does_the_tasks_of_admins_and_users_alike(api):
    worker, makers = api.worker(), [api, api.user("ann")]
    made = [maker.generate(model=EXTERNAL, batch_size=2)["id"] for maker in makers]
    listener = api.socket().subscribe(f"generation:{made[1]}")

    for task in worker.claim():
        if task["batch_index"]:
            worker.fail(task)
        else:
            assert worker.report(task, type="task.progress", progress=0.5).status_code == 204
            worker.land(task)

    for maker, id_ in zip(makers, made, strict=True):
        slots = maker.generation(id_)["predictions"]
        assert [slot["status"] for slot in slots] == ["COMPLETED", "ERROR"]
    assert "GENERATION_UPDATED" in [event["data"]["event"] for event in listener.drain()]
