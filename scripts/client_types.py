"""Write both clients' types from the OpenAPI document: `make clients`."""

import json
import tempfile
import textwrap
from pathlib import Path
from typing import Any

import httpx

from chalicelib.local.stack import Stack
from scripts import python_types

TARGET = Path(__file__).parents[1] / "chalicelib/studio/client/wire-types.d.ts"
HEADER = "// Written from the OpenAPI document by `make clients`. Do not edit."

# Two models are called Job, so the document gives each its module's name.
_RENAMED = {
    "chalicelib__shots__schemas__Job": "ShotJob",
    "chalicelib__workflows__schemas__Job": "WorkflowJob",
}
_SCALARS = {"integer": "number", "number": "number", "string": "string", "boolean": "boolean"}

Schema = dict[str, Any]


def files(document: Schema) -> dict[Path, str]:
    """What each generated file should hold."""
    # OpenAI's own clients call the routes that follow its API.
    schemas = document["components"]["schemas"]
    ours = {name: schema for name, schema in schemas.items() if not name.startswith("OpenAI")}
    paths = {path: each for path, each in document["paths"].items() if not path.startswith("/v1/")}
    document = document | {"paths": paths, "components": {"schemas": ours}}
    return {TARGET: declarations(document), **python_types.modules(document)}


def declarations(document: Schema) -> str:
    schemas = {_RENAMED.get(name, name): s for name, s in document["components"]["schemas"].items()}
    # The client has one generic Page in place of these.
    kept = sorted(name for name in schemas if not name.startswith(("Page_", "Listing_")))
    return "\n\n".join([HEADER, *(_declaration(name, schemas[name]) for name in kept)]) + "\n"


def _declaration(name: str, schema: Schema) -> str:
    lines = _comment(schema, indent="")
    if "properties" not in schema:
        return "\n".join([*lines, f"export type {name} = {_type(schema)};"])
    lines.append(f"export interface {name} {{")
    for field, shape in schema["properties"].items():
        mark = "" if field in schema.get("required", ()) else "?"
        lines += [*_comment(shape, indent="  "), f"  {field}{mark}: {_type(shape)};"]
    return "\n".join([*lines, "}"])


def _comment(schema: Schema, indent: str) -> list[str]:
    text = " ".join(schema.get("description", "").split()).replace("*/", "*\\/")
    lines = textwrap.wrap(text, 90, break_long_words=False, break_on_hyphens=False)
    if len(lines) > 1:
        return [f"{indent}/**", *(f"{indent} * {line}" for line in lines), f"{indent} */"]
    return [f"{indent}/** {line} */" for line in lines]


def _type(schema: Schema) -> str:
    if "$ref" in schema:
        name = str(schema["$ref"]).rpartition("/")[2]
        return _RENAMED.get(name, name)
    if "const" in schema or "enum" in schema:
        return " | ".join(json.dumps(value) for value in schema.get("enum") or [schema["const"]])
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " | ".join(dict.fromkeys(map(_type, choices)))
    match schema.get("type"):
        case None:
            return "unknown"
        case "null":
            return "null"
        case "array":
            item = _type(schema.get("items", {}))
            return f"({item})[]" if " | " in item else f"{item}[]"
        case "object":
            values = schema.get("additionalProperties")
            return f"Record<string, {_type(values if isinstance(values, dict) else {})}>"
        case scalar:
            return _SCALARS[scalar]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder)) as stack:
        document = httpx.get(f"{stack.api_url}/openapi.json", trust_env=False).json()
    for path, text in files(document).items():
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
