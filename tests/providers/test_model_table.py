import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chalicelib.core.errors import ConfigurationError
from chalicelib.providers import mapping, table
from chalicelib.providers.models import TaskType
from tests.harness.api import problem

OWN = re.search(
    r"```toml\n(.*?)```",
    (Path(__file__).parents[2] / "docs/how-to/add-a-model.md").read_text(),
    re.S,
)[1]


def defaults(api):
    return {kind: m["id"] for m in api.get("/api/v1/models")["items"] for kind in m["default_for"]}


def test_with_no_key_the_draft_engine_is_all_there_is(api):
    assert [model["id"] for model in api.get("/api/v1/models")["items"]] == ["local/draft"]
    assert set(defaults(api)) == {*TaskType, "SKETCH"}
    refused = api.http.post("/api/v1/generations", json={"model": "fal/fal-ai/flux/schnell"})
    assert "FAL_KEY" in problem(refused, 400, "model_not_configured", "model")["detail"]


def test_a_key_gives_each_task_type_a_real_default_unless_the_settings_name_another(api, configure):
    configure(FAL_KEY="key")
    chosen = defaults(api)
    assert chosen.pop("IMAGE_ADJUSTER") == "local/draft"
    assert all(model.startswith("fal/") for model in chosen.values())
    assert chosen["SKETCH"] != chosen["GENERATION"]
    configure(default_model_generation="external/rig")
    assert api.generate()["predictions"][0]["model"] == "external/rig"


def test_a_real_model_ships_for_every_task_type():
    real = [model for model in table.load("").values() if model.provider != "local"]
    assert {task for model in real for task in model.tasks} == set(TaskType)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ({"model": "fal/fal-ai/flux/schnell", "prompt": " "}, "needs a prompt"),
        ({"model": "fal/fal-ai/esrgan"}, "not GENERATION"),
        ({"model": "fal/fal-ai/z-image/turbo/controlnet"}, "needs a source image"),
        ({"params": {"num_images": 4}}, "num_images"),
        ({"model": "fal/fal-ai/nothing"}, "MULTITAKE_MODELS_FILE"),
    ],
)
def test_a_request_that_would_waste_a_paid_call_is_refused(api, configure, body, reason):
    configure(FAL_KEY="key")
    refused = api.http.post("/api/v1/generations", json={"prompt": "a harbour", **body})
    assert reason in problem(refused, 400, field="model")["detail"]


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
def test_a_users_file_adds_and_changes_models(
    api, stand_in, configure, tmp_path, encoding, newline
):
    file = tmp_path / "mes modèles.TOML"
    file.write_text(OWN, encoding, newline=newline)
    provider = stand_in("fal")
    configure(models_file=str(file))
    assert table.models()["openai/gpt-image-2.6-flare"].price == 0.04
    done = api.ended(api.generate(params={"num_inference_steps": 8}, width=512, height=512)["id"])
    assert done["status"] == "COMPLETED"
    (call,) = provider.calls
    assert (call.request.path, call.request.json()["num_inference_steps"]) == (
        "/fal-ai/flux/dev",
        8,
    )
    (used,) = api.get("/api/v1/usage")["models"]
    assert used == {
        "model": "fal/fal-ai/flux/dev",
        "images": 1,
        "failed": 0,
        "estimated_cost": 0.025,
        "unpriced_images": 0,
    }


@pytest.mark.parametrize(
    ("model", "rest"),
    [
        ("gemini/gemini-3-pro-image", "like = 'gemini/gemini-nano-banana-2.1'"),
        ("fal/blackforestlabs/flux-3/text-to-image", "like = 'fal/fal-ai/flux/schnell'"),
        ("fal/bytedance/seedream/v5.5/text-to-image", "tasks = ['GENERATION']\nprompt = 'text'"),
    ],
)
def test_a_model_that_the_user_added_stays_theirs_once_it_ships(
    api, configure, tmp_path, model, rest
):
    twin, file = f"{model}-twin", tmp_path / "own.toml"
    file.write_text("".join(f"[[model]]\nid = '{id_}'\n{rest}\n" for id_ in (model, twin)))
    configure(FAL_KEY="key", GEMINI_API_KEY="key", models_file=str(file))
    assert defaults(api)["GENERATION"] == model
    found = dict(table.models())
    assert found.pop(model) == found.pop(twin).model_copy(update={"id": model})
    assert found == {id_: entry for id_, entry in table.load("").items() if id_ != model}


def test_a_replaceable_entry_can_still_be_changed_a_field_at_a_time(tmp_path):
    model = "gemini/gemini-3-pro-image"
    (file := tmp_path / "own.toml").write_text(f"[[model]]\nid = '{model}'\ndefault = true")
    expected = table.load("")[model].model_copy(update={"default": True})
    assert table.load(str(file))[model] == expected


@pytest.mark.parametrize(
    ("text", "blamed"),
    [
        ("[[model]]\nid = 3", "entry 1"),
        ("[model]\nid = 'fal/a'", r"\[\[model\]\]"),
        ("[[model]]\nid = 'fal/a'\ntasks = ['PAINT']", "PAINT is not"),
        ("[[model]]\nid = 'fal/a'\ntasks = ['REFINE']\nprise = 1", "prise"),
        ("[[model]]\nid = 'fal/../admin'\ntasks = ['REFINE']", "id"),
        ("[[model]]\nid = 'fal/a'\nlike = 'fal/b'", "no model 'fal/b'"),
        ("[[model]]\nid = 'fal/a'\ntasks = ['REFINE']\nprice_unit = 'second'", "only clips"),
        ("[[model]]\nid = 'fal/a'\ntasks = ['REFINE']\nprice_extra_megapixel = 1", "price_unit"),
        ("[[model]\n", "line 1"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(tmp_path, text, blamed):
    (file := tmp_path / "models.toml").write_text(text)
    with pytest.raises(ConfigurationError, match=f"models.toml: .*{blamed}"):
        table.load(str(file))


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.integers(16, 4096), st.integers(16, 4096))
def test_any_size_is_fitted_to_a_models_rules_in_the_same_shape(width, height):
    rule = table.load("")["openai/gpt-image-2.6-flare"].size
    across, down = mapping.fitted(rule, width, height)
    assert across % 16 == down % 16 == 0
    assert max(across, down) <= min(3840, 3 * min(across, down))
    assert 655_360 <= across * down <= 8_294_400
    assert across / down == pytest.approx(min(3, max(1 / 3, width / height)), rel=0.02)
    assert mapping.fitted(rule, across, down) == (across, down)
