"""`multitake pools`."""

import json


def test_a_pool_is_listed_paused_and_resumed(shell, remote):
    made = remote.generations.create("a harbour", model="external/gpu/é", batch_size=2)
    paused = shell.run("pools", "pause", "gpu/é")
    assert "gpu/é is paused, and 2 tasks wait." in paused.stderr
    assert "No machine has ever claimed" in paused.stderr
    assert "gpu/é 2 paused never" in " ".join(shell.run("pools").stdout.split())

    assert shell.run("pools", "resume", "gpu/é").status == 0
    assert remote.generations.set_priority(made.id, "high").priority == "high"
    assert len(remote.compute.claim("gpu/é")) == 1
    [pool] = json.loads(shell.run("pools", "list", "--json").stdout)
    assert (pool["waiting"], pool["paused"], bool(pool["last_claim_at"])) == (1, False, True)
