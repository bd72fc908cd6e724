"""The source of the Python client's generated modules, from the OpenAPI document."""

import json
import keyword
import re
import subprocess
import sys
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.alias_generators import to_camel, to_snake

from scripts import python_names as names

PACKAGE = Path(__file__).parents[1] / "clients/python/multitake"
Schema = dict[str, Any]

_NOTICE = "# Written from the OpenAPI document by `make clients`. Do not edit.\n"
_ANSWERS = '''"""What the server answers. A status is plain text, for a later server may add one."""

from __future__ import annotations

import datetime as dt
from typing import Any

from pydantic import Field

from multitake import helpers
from multitake.wire import WireModel, WorkbenchModel
'''
_REQUESTS = '''"""The optional fields of each request, which its method takes as keyword arguments.

None leaves a field out. `Annotated` gives a field's name on the wire, where that differs.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict

from multitake.wire import StartOptions
'''
_SCALARS = {"integer": "int", "number": "float", "string": "str", "boolean": "bool", "null": "None"}
_FORMATS = {"date-time": "dt.datetime", "date": "dt.date"}


def modules(document: Schema) -> dict[Path, str]:
    sources = {
        "answers.py": [_NOTICE + _ANSWERS, *_Answers(document).classes()],
        "requests.py": [_NOTICE + _REQUESTS, *_Requests(document).classes()],
    }
    return {PACKAGE / "generated" / name: _formatted(parts) for name, parts in sources.items()}


class _Types(ABC):
    """What answers and requests have in common: following references, and spelling a type."""

    sequence, mapping = "list", "dict"

    def __init__(self, document: Schema) -> None:
        self.schemas: dict[str, Schema] = document["components"]["schemas"]
        self.operations = [
            operation
            for operations in document["paths"].values()
            for operation in operations.values()
        ]

    @abstractmethod
    def model(self, name: str) -> str: ...

    @abstractmethod
    def scalar(self, schema: Schema) -> str: ...

    def annotation(self, schema: Schema) -> str:
        if "$ref" in schema:
            target = self.schemas[name := _referred(schema)]
            return self.model(name) if "properties" in target else self.annotation(target)
        if choices := _choices(schema):
            return " | ".join(dict.fromkeys(map(self.annotation, choices)))
        match schema.get("type"):
            case None:
                return "Any"
            case "array":
                return f"{self.sequence}[{self.annotation(schema.get('items', {}))}]"
            case "object":
                values = schema.get("additionalProperties")
                inner = self.annotation(values) if isinstance(values, dict) else "Any"
                return f"{self.mapping}[str, {inner}]"
            case _:
                return self.scalar(schema)


class _Answers(_Types):
    def __init__(self, document: Schema) -> None:
        super().__init__(document)
        self._helped = re.findall(
            r"^class (\w+)Helpers", (PACKAGE / "helpers.py").read_text(), re.M
        )
        self._seen = set(names.HAND_WRITTEN)
        self._classes: list[str] = []

    def classes(self) -> list[str]:
        """Each after those that it refers to."""
        found = [
            content["schema"]
            for operation in self.operations
            for status, answer in operation["responses"].items()
            for content in answer.get("content", {}).values()
            if status.startswith("2") and "$ref" in content.get("schema", {})
        ]
        for schema in sorted(found, key=_referred):
            fields = self.schemas[_referred(schema)].get("properties", {})
            # The client iterates over pages, so only their items need a model.
            is_page = "items" in fields and fields.keys() & {"next_cursor", "nextCursor"}
            self.annotation(fields["items"] if is_page else schema)
        return self._classes

    def model(self, name: str) -> str:
        if name not in self._seen:
            self._seen.add(name)
            schema = self.schemas[name]
            if request := names.ALSO_SENT_AS.get(name):
                sent = self.schemas[request]["properties"]
                schema = schema | {"properties": sent | schema["properties"]}
            self._classes.append(self._class(names.RENAMED.get(name, name), schema))
        return names.RENAMED.get(name, name)

    def scalar(self, schema: Schema) -> str:
        return _FORMATS.get(schema.get("format", "")) or _SCALARS[schema["type"]]

    def _class(self, name: str, schema: Schema) -> str:
        is_camel = any(field != field.lower() for field in schema["properties"])
        bases = [f"helpers.{name}Helpers"] if name in self._helped else []
        bases.append("WorkbenchModel" if is_camel else "WireModel")
        lines = _docstring(schema.get("description", ""))
        for wire_name, shape in schema["properties"].items():
            field = _identifier(wire_name, taken={"raw", "from_wire", *dir(BaseModel)})
            annotation = names.TYPES.get(f"{name}.{field}") or self.annotation(shape)
            if name in names.REQUIRED:
                is_required = field in names.REQUIRED[name].split()
            else:
                is_required = wire_name in schema.get("required", ()) and "None" not in annotation
            options = {
                k: repr(v) for k, v in names.FIELD_OPTIONS.get(f"{name}.{field}", {}).items()
            }
            if not is_required and "default" not in options:
                if re.fullmatch(r"(list|dict)\[.*\]", annotation):
                    options = {"default_factory": annotation[:4], **options}
                else:
                    annotation, options = _optional(annotation), {"default": "None", **options}
            if wire_name != (to_camel(field) if is_camel else field):
                options["alias"] = repr(wire_name)
            lines += [f"{field}: {annotation}{_assignment(options)}", *self._doc(shape)]
        return _class(name, bases, lines)

    def _doc(self, shape: Schema) -> list[str]:
        text = shape.get("description", "")
        for choice in _choices(shape) or [shape]:
            target = self.schemas[_referred(choice)] if "$ref" in choice else choice
            values = [str(value) for value in target.get("enum", ())]
            if not all(value in text for value in values):
                text += f" Known values: {', '.join(values)}."
        return _docstring(text)


class _Requests(_Types):
    sequence, mapping = "Sequence", "Mapping"

    def classes(self) -> Iterator[str]:
        fields = {name: self._fields(name) for name in sorted(set(self._bodies()))}
        # The task types are the requests that have a batch size. Their methods name the prompt,
        # and `dry_run`, which decides the type of their answer.
        task_types = [own for own in fields.values() if "batch_size" in own]
        for own in task_types:
            own.pop("prompt", None)
            own.pop("dry_run", None)
        shared = {
            field: lines
            for field, lines in fields["GenerationRequest"].items()
            if all(own.get(field, [""])[0] == lines[0] for own in task_types)
        }
        summary = _docstring("What every task type takes.")
        yield _class(
            "GenerationOptions", ["StartOptions", "total=False"], summary, *shared.values()
        )
        for name, own in fields.items():
            base, inherited = (
                ("GenerationOptions", shared) if own in task_types else ("TypedDict", {})
            )
            kept = [lines for field, lines in own.items() if field not in inherited]
            yield _class(f"{name.removesuffix('Request')}Fields", [base, "total=False"], *kept)

    def model(self, name: str) -> str:
        return "Mapping[str, Any]"

    def scalar(self, schema: Schema) -> str:
        if schema["type"] == "string" and "enum" in schema:
            return f"Literal{json.dumps(schema['enum'])}"
        return _SCALARS[schema["type"]]

    def _bodies(self) -> Iterator[str]:
        for operation in self.operations:
            if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
                name = _referred(body["schema"])
                yield from list(map(_referred, _choices(self.schemas[name]))) or [name]

    def _fields(self, name: str) -> dict[str, list[str]]:
        schema, fields = self.schemas[name], {}
        named = {*schema.get("required", ()), *names.OWN_ARGUMENTS.get(name, ())}
        for wire_name, shape in schema["properties"].items():
            if wire_name not in named:
                field, annotation = _identifier(wire_name), _optional(self.annotation(shape))
                if field != wire_name:
                    annotation = f"Annotated[{annotation}, {wire_name!r}]"
                fields[field] = [
                    f"{field}: {annotation}",
                    *_docstring(shape.get("description", "")),
                ]
        return fields


def _referred(schema: Schema) -> str:
    return str(schema["$ref"]).rpartition("/")[2]


def _choices(schema: Schema) -> list[Schema]:
    return schema.get("anyOf") or schema.get("oneOf") or []


def _identifier(wire_name: str, taken: Container[str] = ()) -> str:
    name = wire_name if wire_name.islower() else to_snake(wire_name)
    return f"{name}_" if keyword.iskeyword(name) or name in taken else name


def _optional(annotation: str) -> str:
    return annotation if annotation.endswith("| None") else f"{annotation} | None"


def _assignment(options: dict[str, str]) -> str:
    if list(options) == ["default"]:
        return f" = {options['default']}"
    arguments = ", ".join(f"{name}={value}" for name, value in options.items())
    return f" = Field({arguments})" if options else ""


def _docstring(text: str) -> list[str]:
    text = " ".join(text.split()).replace("\\", "\\\\")
    text = re.sub(r'"(?=""|$)', r'\\"', text)
    return (
        textwrap.wrap(f'"""{text}"""', 93, break_long_words=False, break_on_hyphens=False)
        if text
        else []
    )


def _class(name: str, bases: list[str], *blocks: list[str]) -> str:
    lines = [line for block in blocks for line in block] or ["pass"]
    return "\n    ".join([f"class {name}({', '.join(bases)}):", *lines])


def _formatted(parts: list[str]) -> str:
    command = [sys.executable, "-m", "ruff", "format", "--isolated", "--line-length", "100", "-"]
    return subprocess.check_output(command, input="\n\n".join(parts), encoding="utf-8")
