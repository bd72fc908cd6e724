"""`multitake models`, and what `doctor` says of fallbacks."""

import json

SCHNELL, DEV = "fal/fal-ai/flux/schnell", "fal/fal-ai/flux/dev"


def test_a_model_is_added_listed_and_removed(shell, remote):
    options = ["--price", "0.025", "--price-unit", "megapixel", "--fallback", "external/rig"]
    added = shell.run(
        "models", "add", DEV, "--like", SCHNELL, *options, "--set=seed=null", "--json"
    )
    assert (added.status, json.loads(added.stdout)["seeded"]) == (0, False)
    assert "cannot run yet" in added.stderr

    row = " ".join(shell.run("models", "list").stdout.splitlines()[-1].split())
    assert row == f"{DEV} own, not configured $0.025/megapixel external/rig GENERATION"

    assert shell.run("models", "remove", DEV).status == 0
    assert [model.id for model in remote.models.list()] == ["local/draft"]


def test_a_mistake_gets_one_line_that_names_it(shell, remote):
    for option, words in (("--set=host=a", "no field 'host'"), ("--set=price=1e999", "price: ")):
        outcome = shell.run("models", "add", DEV, "--like", SCHNELL, option)
        [line] = outcome.stderr.splitlines()
        assert outcome.status
        assert words in line


def test_doctor_reports_a_fallback_that_is_not_configured(shell, tmp_path):
    spare = "replicate/black-forest-labs/flux-schnell"
    (file := tmp_path / "models.toml").write_text(
        f'[[model]]\nid = "{SCHNELL}"\nfallback = ["{spare}", "local/draft"]\n'
    )
    shell.variables |= {"MULTITAKE_MODELS_FILE": str(file), "FAL_KEY": "key"}
    outcome = shell.run("doctor")
    assert outcome.status == 1
    [fault] = outcome.stderr.splitlines()
    assert f"the fallback of {SCHNELL}: '{spare}' is not configured: set REPLICATE" in fault
