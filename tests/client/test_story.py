"""Fallback, dry runs and making a generation again, through the client."""

import pytest

from multitake import ClientError, Estimate, Generation, ModelConfig
from tests.client.stand_in import generation, slot
from tests.harness import pictures

KINDS = ["edit", "refine", "video", "background_fix", "face_enhance", "adjust", "detail_enhance"]


def test_every_kind_has_a_dry_run_and_can_be_made_again(client):
    source = client.media.upload(pictures.flat()).id
    for kind in ["create", *KINDS]:
        start = getattr(client.generations, kind)
        fields = {"source_media_id": source, "prompt": "warmer", "model": "external/a"}
        estimate = start(**fields, fallback_models=["external/b"], dry_run=True)
        assert isinstance(estimate, Estimate)
        assert (estimate.models, estimate.fallback_models) == (["external/a"], [["external/b"]])

        first = start(**fields)
        again = client.generations.rerun(first.id)
        assert again.id != first.id
        assert again.request == first.request == fields
        assert again.generation_strategy == first.generation_strategy
    assert client.usage.get().images_today == 16


def test_params_do_not_follow_a_rerun_to_another_model(client):
    first = client.generations.create("a", models=["external/a"], params={"steps": 2}, seed=3)
    assert client.generations.rerun(first.id, seed=4).request == first.request | {"seed": 4}
    moved = client.generations.rerun(first.id, model="external/b")
    assert moved.request == {"prompt": "a", "model": "external/b", "seed": 3}
    assert client.generations.rerun(first.id, dry_run=True).models == ["external/a"]


@pytest.mark.parametrize(
    "choice",
    [
        {"model": "external/a", "fallback_models": ["external/b"]},
        {"models": ["external/a"], "fallback_models": ["external/b"]},
        {"model": ModelConfig(model="external/a", fallback_models=["external/b"])},
    ],
)
def test_a_shots_takes_get_their_fallback(client, choice):
    shot = client.shots.create("film", description="a pier")
    started = client.shots.generate_images(shot.id, count=1, **choice)
    request = client.generations.get(started.generation_id).request
    assert request["fallback_models"] == ["external/b"]
    client.generations.cancel(started.generation_id)


def test_the_released_servers_answer_has_no_story_and_no_cost(stand_in):
    released = generation("FAILED", 1, slot("ERROR", 1))
    read = Generation.from_wire(released)
    [take] = read.predictions
    assert (read.request, read.cost_usd) == (None, None)
    assert (take.attempts, take.waiting, take.cost_usd) == ([], None, None)

    stand_in.script(f"/api/v1/generations/{read.id}", (200, released))
    with pytest.raises(ClientError, match="no request"):
        stand_in.client.generations.rerun(read.id)
