"""The model table's `fallback`."""

import pytest

from chalicelib.core.errors import ConfigurationError
from chalicelib.providers import table

SCHNELL = "fal/fal-ai/flux/schnell"


def load(tmp_path, fallback):
    (file := tmp_path / "models.toml").write_text(
        f'[[model]]\nid = "{SCHNELL}"\nfallback = {fallback}\n'
        f'[[model]]\nid = "fal/a/copy"\nlike = "{SCHNELL}"\n'
    )
    return table.load(str(file))


def test_it_names_models_and_pools_and_is_not_copied(tmp_path):
    models = load(tmp_path, '["fal/a/copy", "external/rig"]')
    assert {id_: model.fallback for id_, model in models.items() if model.fallback} == {
        SCHNELL: ("fal/a/copy", "external/rig")
    }


@pytest.mark.parametrize(
    ("name", "reason"),
    [("fal/a/typo", "'fal/a/typo' is neither"), ("external/", "is neither"), (SCHNELL, "its own")],
)
def test_any_other_name_is_an_error(tmp_path, name, reason):
    with pytest.raises(ConfigurationError, match=f"model '{SCHNELL}': fallback: .*{reason}"):
        load(tmp_path, f'"{name}"')
