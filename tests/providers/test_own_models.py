"""Models that an organization adds while the server runs."""

from urllib.parse import quote

import pytest

from tests.harness.api import problem

MODELS = "/api/v1/models"
SCHNELL = "fal/fal-ai/flux/schnell"
DEV = "fal/fal-ai/flux/dev"


def add(api, id_=DEV, **fields):
    return api.post(MODELS, 201, **{"id": id_, "like": SCHNELL, **fields})


def own(api):
    return [model["id"] for model in api.get(MODELS)["items"] if model["own"]]


@pytest.mark.parametrize("safe", ["", "/:"], ids=["encoded", "plain"])
def test_a_model_is_added_listed_and_removed(api, safe):
    id_ = "replicate/someone/model:0123abcd"
    added = add(api, id_, price=0.02, fallback="external/rig")

    assert (added["own"], added["price"], added["fallback"]) == (True, 0.02, ["external/rig"])
    assert added in api.get(MODELS)["items"]
    assert api.http.delete(f"{MODELS}/{quote(id_, safe=safe)}").status_code == 204
    assert own(api) == []
    problem(api.http.delete(f"{MODELS}/{quote(id_, safe=safe)}"), 404)
