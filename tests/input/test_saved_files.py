"""Graphs, bodies and model tables give one result however an editor saved them."""

import json
from contextlib import ExitStack

import pytest

from tests.cli.running import Shell
from tests.harness import graphs
from tests.harness.api import problem

WORDS = "un café à Málaga"
GRAPH = graphs.graph(graphs.node("text", "constant.String", value=WORDS))
WORKFLOW = json.dumps({"name": WORDS, "graph": GRAPH}, indent=2, ensure_ascii=False)
TABLE = '# Modèles\n[[model]]\nid = "local/draft"\nprice = 0.25\n'

SAVED = pytest.mark.parametrize(
    ("name", "encoding", "ending"),
    [
        ("MY FILE.{}", "utf-8-sig", "\r\n"),
        ("modèle été", "utf-16", "\r"),
    ],
)


def saved(folder, name, text, encoding, ending):
    (file := folder / name).write_text(text, encoding, newline=ending)
    return file


@SAVED
def test_a_body(api, name, encoding, ending):
    body = WORKFLOW.replace("\n", ending).encode(encoding)
    stored = api.http.post("/api/v1/workflows", content=body).json()
    assert (stored["name"], stored["graph"]) == (WORDS, GRAPH)


@SAVED
def test_a_graph(api, tmp_path, name, encoding, ending):
    file = saved(tmp_path, name.format("JSON"), WORKFLOW, encoding, ending)
    with ExitStack() as cleanup:
        remote = {"MULTITAKE_URL": api.stack.api_url, "MULTITAKE_API_KEY": api.key}
        outcome = Shell(tmp_path, cleanup, remote).run("run", file, "--json")
    assert json.loads(outcome.stdout)["outputs"] == {"text": WORDS}, outcome.stderr


@SAVED
def test_a_model_table(api, configure, tmp_path, name, encoding, ending):
    configure(models_file=str(saved(tmp_path, name.format("TOML"), TABLE, encoding, ending)))
    assert [model["price"] for model in api.get("/api/v1/models")["items"]] == [0.25]


def test_a_legacy_code_page_is_refused_and_not_guessed(api):
    refused = api.http.post("/api/v1/workflows", content=WORKFLOW.encode("cp1252"))
    assert "not UTF-8" in problem(refused, 400)["detail"]
