"""Every topic and socket command, with no ticket, a revoked key, and a stranger's credential."""

import json
import re
from contextlib import closing

import pytest
from websockets.exceptions import InvalidStatus

from chalicelib.events.connections import revoke_key
from tests.harness import graphs
from tests.harness.api import Api
from tests.tenancy import roles
from tests.tenancy.operations import told
from tests.tenancy.world import ghost

# The kinds of id that each command's `data` takes.
COMMANDS = {
    "run_job": {"workflow_id": "workflow"},
    "cancel_job": {"job_id": "job"},
    "reconnect_job": {"job_id": "job"},
    "resume_job": {"job_id": "job"},
    "get_status": {"job_id": "job"},
    "set_mode": {},
    "subscribe": {},
    "unsubscribe": {},
    "ping": {},
}


def _answer(socket, id_, **frame):
    socket.send(**frame)
    return json.dumps(socket.receive()).replace(id_, "ID")


@roles.between_organizations
def test_every_command_and_kind_of_topic_is_covered(owner):
    socket = owner.api.socket()
    socket.send(type="which?")
    assert set(re.findall(r"\w+", socket.receive()["message"].partition(":")[2])) == set(COMMANDS)
    socket.send(type="subscribe", topic="which?")
    # A pool's topic is tested in tests/generations/test_pool_queue.py.
    assert set(re.findall(r"(\w+):<id>", socket.receive()["message"])) == {*owner.topics, "pool"}


def test_a_socket_needs_an_unspent_ticket_of_a_good_key(api):
    spent, revoked = (api.post("/api/v1/socket-tickets", 201)["url"] for _ in range(2))
    assert api.socket(spent).drain() == []

    def refused(url):
        with pytest.raises(InvalidStatus, match="401"):
            api.socket(url)

    address = spent.partition("?")[0]
    for url in (address, f"{address}?ticket={api.key}", spent):
        refused(url)
    revoke_key(api.key)
    refused(revoked)


@pytest.mark.usefixtures("unharmed")
def test_a_foreign_topic_looks_like_a_missing_one(owner, stranger):
    for topic in [*owner.topics.values(), f"job:{owner.ids['job']}"]:
        answers = []
        for name in (topic, ghost(topic)):
            socket, id_ = stranger.api.socket(), name.partition(":")[2]
            listed = stranger.api.http.get("/api/v1/events", params={"topic": name})
            subscribed = _answer(socket, id_, type="subscribe", topic=name, after="0")
            left = _answer(socket, id_, type="unsubscribe", topic=name)
            answers.append((told(listed, id_), subscribed, left, socket.drain()))
        assert answers[0] == answers[1]
    for topic in owner.topics.values():
        assert owner.api.socket().subscribe(topic, after="0").receive()["topic"] == topic


@pytest.mark.usefixtures("unharmed")
def test_a_foreign_id_in_a_command_looks_like_a_missing_one(owner, stranger):
    for command, fields in COMMANDS.items():
        for field, kind in fields.items():
            real, missing = (
                _answer(stranger.api.socket(), id_, command=command, data={field: id_})
                for id_ in (owner.ids[kind], ghost(owner.ids[kind]))
            )
            assert real == missing, command
    assert not owner.shows_in(_answer(stranger.api.socket(), "ID", command="get_status"))


@pytest.mark.parametrize("role", ["admin", "user"])
def test_an_owner_gets_past_the_refusal_of_each_command(api, role):
    api = api.user("ann") if role == "user" else api
    flow = api.post("/api/v1/workflows", 201, name="mine", graph=graphs.LAYER)["id"]
    ids = {"workflow": flow, "job": graphs.run(api, "mine", flow)["job_id"]}
    for command, fields in COMMANDS.items():
        for field, kind in fields.items():
            answer = _answer(api.socket(), "ID", command=command, data={field: ids[kind]})
            assert json.loads(answer)["workflow_id"] == flow
            assert "error" not in json.loads(answer)


@roles.between_organizations
@pytest.mark.usefixtures("unharmed")
def test_a_revoked_keys_socket_that_is_still_open_obeys_no_command(stack, owner, cannot_close):
    with closing(Api(stack, owner.api.org)) as revoked:
        socket = revoked.socket()
        revoke_key(revoked.key)
        for command, fields in COMMANDS.items():
            data = {field: owner.ids[kind] for field, kind in fields.items()}
            socket.send(command=command, data=data, topic=owner.topics["project"], after="0")
            assert socket.receive()["code"] == "unauthorized", command
