"""Write the generated pages of docs/: python tools/dev.py tool pages."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import gridcase
from gridcase.case.model import ELEMENTS
from gridcase.files import write_text
from gridcase.result.markup import markdown_table
from gridcase.review.finding import find_cases
from gridcase.review.summary import Checked, write_summary
from gridcase.runner.schema import case_schema

ROOT = Path(__file__).resolve().parent.parent
MARK = "<!-- Written by: python tools/dev.py tool pages -->\n"
Schema = dict[str, Any]


def form(schema: Schema) -> str:
    """How a key's value is written."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if "enum" in schema:
        return ", ".join(f'`"{word}"`' for word in schema["enum"])
    if "anyOf" in schema:
        return f"{form(schema['anyOf'][0])}, or a list"
    if "examples" in schema:
        shown = (
            f'`"{each}"`' if isinstance(each, str) else f"`{each}`" for each in schema["examples"]
        )
        return ", ".join(shown)
    kind = schema.get("type")
    if kind in ("array", "object"):
        inner = schema.get("items") or schema["additionalProperties"]
        if isinstance(inner, bool):
            return "table"
        return f"{'list' if kind == 'array' else 'table'} of {form(inner)}"
    words = {
        "boolean": "true or false",
        "integer": "whole number",
        "string,array": "one name or a list",
    }
    return words.get(",".join(kind) if isinstance(kind, list) else str(kind), "text")


def row(key: str, schema: Schema, is_required: bool) -> tuple[str, ...]:
    """A description's brackets, where they end a clause, hold the default."""
    meaning, default = schema["description"].replace("|", "\\|"), "required" * is_required
    if found := re.search(r" \(([^()]*)\)(?=[.;](?: |$))", meaning):
        meaning, default = meaning.replace(found[0], ""), found[1]
    return f"`{key}`", form(schema), default, meaning


def keys(schema: Schema, without: tuple[str, ...] = (), required: Collection[str] = ()) -> str:
    rows = [
        row(key, each, key in (*required, *schema.get("required", ())))
        for key, each in schema["properties"].items()
        if key not in without and "description" in each
    ]
    return markdown_table(("Key", "Value", "Default", "Meaning"), rows)


def reference_blocks() -> Iterator[str]:
    schema = case_schema()
    shared = schema["definitions"]
    common = ("type", "in_service", "note")
    yield "# Case reference"
    yield (
        "Every key of a case. A unit stands for any of its dimension, and `1` for a plain number."
        " A key with no default is needed only by the studies that use it, which say so."
    )
    yield "## The top of the file"
    yield keys(schema, ("format",))
    yield "## Elements"
    yield "Every element takes these, and each table has a table of types, such as `line_type`."
    yield keys({"properties": {key: shared["bus"]["properties"][key] for key in common}})
    for name, table in shared.items():
        if name.islower():
            needed = [
                key for key, each in ELEMENTS[name].model_fields.items() if each.is_required()
            ]
            yield from (f"### {name}", table["description"], keys(table, common, needed))
    yield "## Studies"
    yield "Every study takes `kind`, `note` and `scenario` (one name, or several in order)."
    for study in schema["properties"]["study"]["additionalProperties"]["oneOf"]:
        yield from (f"### {study['properties']['kind']['const']}", study["description"])
        yield keys(study, ("kind", "scenario", "note"))
    yield "## Tables inside tables"
    for name, table in shared.items():
        if not name.islower():
            yield from (f"### {name}", table["description"], keys(table))


def pages(check: Callable[[Path], gridcase.Check] = gridcase.check) -> dict[Path, str]:
    cases = [
        Checked(gridcase.load(path), check(path).outcomes) for path in find_cases([ROOT / "cases"])
    ]
    return {
        ROOT / "docs/reference.md": MARK + "\n\n".join(reference_blocks()) + "\n",
        ROOT / "docs/validation.md": MARK + write_summary(cases),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        write_text(path, text)
