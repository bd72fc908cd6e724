"""Makes the product send each event and socket frame, and collects them."""

from collections import defaultdict
from unittest.mock import patch

from chalicelib.events.log import Event
from tests.harness import graphs
from tests.harness.api import EXTERNAL


def observe(api):
    """Each event's payload model by its name, and the frames of each kind."""
    payloads, frames, framed = {}, defaultdict(list), Event.frame

    def frame(event):
        if event.owner == api.owner:
            assert payloads.setdefault(event.name, type(event.payload)) is type(event.payload)
        return framed(event)

    socket = api.socket()

    def collect(answer_to=None, *received):
        api.stack.wait_until_idle()
        for heard in [*received, *socket.drain()]:
            if "cursor" in heard:
                frames["event"].append(heard | {"data": heard["data"] | {"data": {}}})
            elif "job_seq" in heard:
                frames[f"{heard['type']} {heard.get('status', '')}".strip()].append(heard)
            else:
                frames[heard["type"] if answer_to is None else f"for {answer_to}"].append(heard)

    def ask(name, **frame):
        socket.send(**frame)
        # Its handler has started once something has come back.
        collect(name, socket.receive())

    with patch.object(Event, "frame", frame):
        ask("subscribe", type="subscribe", topic="project:film")
        _shots(api)
        collect()
        ask("unsubscribe", type="unsubscribe", topic="project:film")
        ask("a bad topic", type="subscribe", topic="nothing")
        _jobs(api, ask, collect)
    socket.send(type="ping")
    frames["for ping"].append(socket.receive())
    return payloads, frames


def _shots(api):
    shot = api.create_shot()["id"]
    done, failed = api.takes(shot, 2)
    api.report(done, type="task.progress", progress=0.5)
    api.land(done)
    api.fail(failed)
    api.stack.wait_until_idle()
    api.retry(failed["generation_id"], failed["batch_index"]).raise_for_status()
    api.stack.wait_until_idle()
    api.land(api.claim()[0])
    [other] = [image["id"] for image in api.shot(shot)["images"] if not image["isSelected"]]
    api.post("/workbench/updateShotImageSelection", 200, shotId=shot, imageId=other)
    edit = {"instruction": "warmer", "count": 2, "modelConfig": {"model": EXTERNAL}}
    api.post("/workbench/editShotImage", 202, shotId=shot, **edit)
    api.stack.wait_until_idle()
    for task in api.claim():
        api.fail(task)
    api.post("/workbench/guruChat", 200, shotId=shot, message="What is this?")
    api.http.delete(f"/workbench/shots/{api.create_shot()['id']}")


def _jobs(api, ask, collect):
    for job_id in ("done", "failed", "cancelled"):
        data = {"job_id": job_id, "workflow_id": "flow", "graph": graphs.LAYER}
        ask("run_job", command="run_job", data=data)
    ask("get_status of all", command="get_status")
    ask("a bad command", command="reconnect_job", data={"job_id": "missing"})
    ask("set_mode", command="set_mode", data={"mode": "text"})
    for command in ("get_status", "reconnect_job", "cancel_job"):
        ask(command, command=command, data={"job_id": "cancelled"})
    for command in ("get_status", "cancel_job"):
        ask(f"{command} of a missing job", command=command, data={"job_id": "missing"})
    [task] = api.claim()
    api.report(task, type="task.progress", progress=0.5)
    api.land(task)
    api.fail(api.claim()[0])
    collect()
