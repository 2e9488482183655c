"""The JSON Schema of a case file, for completion and checks in editors."""

import ast
import inspect
import textwrap
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from gridcase.case.expectations import Expected
from gridcase.case.model import ELEMENTS, Header
from gridcase.case.reading import FORMAT
from gridcase.case.record import Record
from gridcase.studies.registry import KINDS, study_of

Schema = dict[str, Any]


def descriptions(model: type[Record]) -> dict[str, str]:
    """The docstring under each field, by key.

    pydantic can collect these, but does so whenever a model is imported, which every run would
    pay for.
    """
    found = {}
    for owner in reversed(model.__mro__):
        if issubclass(owner, Record):
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
            for pair in pairwise(ast.iter_child_nodes(definition)):
                match pair:
                    case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = " ".join(text.split())
    return {field.alias or name: found[name] for name, field in model.model_fields.items()}


class _Generator(GenerateJsonSchema):
    """TOML has no null, and the defaults held in base units are not what a user would write."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: Any) -> Schema:
        return {"type": ["string", "integer"]}  # a name such as 1 needs no quotes

    def model_schema(self, schema: Any) -> Schema:
        table = super().model_schema(schema)
        for key, text in descriptions(schema["cls"]).items():
            table["properties"][key]["description"] = text
        return table


def _table_of(entry: Schema | bool) -> Schema:
    return {"type": "object", "additionalProperties": entry}


def case_schema() -> Schema:
    shared: dict[str, Schema] = {}

    def describe(model: type[Record]) -> Schema:
        template = "#/definitions/{model}"
        schema = model.model_json_schema(ref_template=template, schema_generator=_Generator)
        shared.update(schema.pop("$defs", {}))
        return schema

    tables = {}
    for name, model in ELEMENTS.items():
        # A type may supply any key, so none is required of the element itself.
        shared[name] = {key: value for key, value in describe(model).items() if key != "required"}
        tables[name] = tables[f"{name}_type"] = _table_of({"$ref": f"#/definitions/{name}"})
    studies = []
    for kind in KINDS:
        studies.append(describe(study_of(kind).Settings))
        studies[-1]["properties"]["kind"] = {
            "const": kind,
            "description": studies[-1]["description"],
        }
    expected = shared["Expected"] = describe(Expected)
    leaves = [expected["properties"]["value"], expected]
    leaf = {"anyOf": [*leaves, {"type": "array", "items": {"anyOf": leaves}}]}
    answers = _table_of(_table_of(_table_of(leaf))) | {"properties": {"total": _table_of(leaf)}}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "gridcase case",
        **_table_of(False),
        "required": ["format"],
        "properties": {
            "format": {"const": FORMAT, "description": "The version of the case format."},
            **describe(Header)["properties"],
            "include": {
                "type": ["array", "string"],
                "items": {"type": "string"},
                "description": "Files to read first; an entry in this file replaces theirs.",
            },
            "tables": {
                **_table_of(False),
                "properties": {name: {"type": ["string", "array"]} for name in tables},
                "description": "CSV files or workbooks that hold element tables.",
            },
            "decimal": {"enum": [",", "."], "description": "Settles numbers such as 1,500."},
            **tables,
            "scenario": _table_of(_table_of(False) | {"properties": tables}),
            "study": _table_of({"oneOf": studies}),
            "expect": _table_of(answers),
        },
        "definitions": shared,
    }
