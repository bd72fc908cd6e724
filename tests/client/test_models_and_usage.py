"""`client.models` and `client.usage`, against the real stack."""

from multitake import Multitake


def test_with_no_keys_the_draft_engine_is_the_only_model(client: Multitake) -> None:
    [model] = client.models.list()
    assert (model.id, model.draft) == ("local/draft", True)
    assert {"GENERATION", "SKETCH"} <= set(model.default_for)


def test_usage_counts_what_was_made(client: Multitake) -> None:
    client.generations.wait(client.generations.create("a fox").id, timeout=60)
    usage = client.usage.get(days=7)
    assert [(row.model, row.images, row.failed) for row in usage.models] == [("local/draft", 1, 0)]
    assert (usage.images, usage.open_slots) == (1, 0)
    assert client.usage.get().since < usage.since


def test_a_model_is_added_priced_and_removed(client: Multitake, configure) -> None:
    configure(FAL_KEY="unused")
    added = client.models.add("fal/ours/new", like="fal/fal-ai/flux/schnell", price=0.02, seed=None)
    assert (added.own, added.seeded) == (True, False)
    estimate = client.generations.create("a", model=added.id, batch_size=2, dry_run=True)
    assert estimate.estimated_cost_usd == 0.04

    client.models.remove(added.id)
    assert added.id not in [model.id for model in client.models.list()]
