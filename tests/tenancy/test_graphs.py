"""Media ids inside a workflow's graph and params, which the OpenAPI document cannot show."""

import json

import pytest

from tests.harness import graphs
from tests.harness.graphs import graph, node
from tests.tenancy.world import IDLE, ghost


def _uses(api):
    """Each input of each node type that takes an image."""
    for kind in api.every("/api/v1/nodes"):
        for name in kind["inputs"]:
            holds_one = name == "value" and kind["type"].endswith((".Image", ".ImageInput"))
            if holds_one or name in ("image", "mask") or name.endswith(("_id", "_ids")):
                yield kind, name


def _outcome(world, kind, name, id_):
    """Runs a job of one node, and gives its refusal, or how it stands once nothing more happens."""
    api = world.api
    given = {"prompt": "a harbour", "model": IDLE, "image": world.ids["media"], "name": "given"}
    given["mask"] = given["image"]
    data = {field: value for field, value in given.items() if field in kind["inputs"]}
    body = {"graph": graph({"id": "only", "type": kind["type"], "data": data | {name: id_}})}
    answer = api.http.post("/api/v1/jobs", json=body)
    if answer.status_code == 400:
        return "refused", answer.text.replace(id_, "ID")
    job = graphs.job(api, answer.json()["job_id"])
    if job["status"] == "running":
        api.post(f"/api/v1/jobs/{job['job_id']}/cancel", 200)
    return job["status"], json.dumps(job["error"]).replace(id_, "ID")


@pytest.mark.usefixtures("unharmed")
def test_no_node_takes_a_foreign_id(owner, stranger):
    uses = list(_uses(stranger.api))
    assert len(uses) > 10
    for kind, name in uses:
        what = "products" if name == "product_id" else "media"
        real, missing, own = (
            _outcome(stranger, kind, name, id_)
            for id_ in (owner.ids[what], ghost(owner.ids[what]), stranger.ids[what])
        )
        assert real == missing, (kind["type"], name)
        assert real[0] == "refused", (kind["type"], name)
        assert own[0] in ("running", "completed"), (kind["type"], name, own)


def test_a_param_takes_no_foreign_image(owner, stranger):
    shown = graph(
        node("in", "input.ImageInput", name="photo"),
        node("out", "output.Output"),
        links="in>out.value",
    )
    for world, status in ((owner, 400), (stranger, 202)):
        params = {"photo": {"type": "image", "asset_id": world.ids["media"]}}
        answer = stranger.api.post("/api/v1/jobs", status, graph=shown, params=params)
    assert graphs.job(stranger.api, answer["job_id"])["status"] == "completed"
