"""`multitake limits`, as the client then meets them."""

import pytest

from multitake import ProblemError
from tests.cli.running import Shell


def test_an_own_limit_holds_until_it_is_put_back(shell: Shell) -> None:
    shell.variables["MULTITAKE_DAILY_IMAGE_QUOTA"] = "50"
    client = shell.serve("data").client

    def limits(*options: object) -> list[list[str]]:
        outcome = shell.run("limits", "--org", "local", "--data", "data", *options)
        assert outcome.status == 0, outcome.stderr
        return [line.split() for line in outcome.stdout.splitlines()[1:]]

    client.generations.create("a fox", model="external/gpu")
    assert limits("--max-open-slots", 7, "--daily-image-quota", 0, "--daily-budget-usd", 2.5) == [
        ["max-open-slots", "1", "7"],
        ["daily-image-quota", "1", "0"],
        ["daily-budget-usd", "$0.00", "$2.50"],
    ]
    assert client.usage.get().daily_budget_usd == 2.5
    with pytest.raises(ProblemError) as caught:
        client.generations.create("a fox")
    assert caught.value.code == "daily_quota_reached"

    assert limits("--daily-image-quota", "default", "--daily-budget-usd", "default") == [
        ["max-open-slots", "1", "7"],
        ["daily-image-quota", "1", "default"],
        ["daily-budget-usd", "$0.00", "default"],
    ]
    assert client.usage.get().daily_image_quota == 50
    assert "no organization" in shell.run("limits", "--org", "locl", "--data", "data").complaint


@pytest.mark.parametrize("value", ["-1", "", "1.5", "9" * 40])
def test_a_limit_must_be_a_whole_number(shell: Shell, value: str) -> None:
    outcome = shell.run("limits", "--org", "local", "--data", "data", "--max-open-slots", value)
    assert outcome.status == 2
    assert "--max-open-slots" in outcome.complaint
