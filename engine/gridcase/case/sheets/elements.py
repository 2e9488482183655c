"""A sheet as a table of elements, just as TOML would give it."""

import re
import typing
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gridcase.case.elements.base import Element
from gridcase.case.record import NAME_KEYS, TEXT_KEYS
from gridcase.case.sheets.sheet import Sheet, text_of
from gridcase.case.sheets.workbook import Cell
from gridcase.diagnostics import (
    CaseError,
    Diagnostic,
    InvalidValueError,
    Key,
    quoted,
    suggest,
    warning,
)
from gridcase.files import parse_toml
from gridcase.units.quantity import settle_decimal

NAME_HEADINGS = ("name", "nazwa")

_FLAGS = dict.fromkeys(("true", "yes", "1", "tak", "prawda"), True)
_FLAGS |= dict.fromkeys(("false", "no", "0", "nie", "fałsz"), False)
_BARE = re.compile(r"[-+−–(]?[0-9.,][-+−–0-9.,eEj() \xa0\u202f\u2009]*")
"""A number, real or complex, with no unit."""


def _kinds(annotation: object) -> Iterator[object]:
    yield annotation
    for inner in typing.get_args(annotation):
        yield from _kinds(inner)


def _value(cell: Cell, unit: str, kinds: set[Any], mark: str | None) -> object:
    """What cannot be turned is left as text, for validation to explain."""
    text = text_of(cell)
    if bool in kinds:
        return _FLAGS.get(text.casefold(), text)
    if int in kinds:
        whole = re.fullmatch(r"([-+]?[0-9]{1,9})(?:[.,]0{1,2})?", text.replace("−", "-"))
        return int(whole[1]) if whole else text
    if text.startswith(("[", "{")):
        with suppress(CaseError):
            return parse_toml(f"cell = {text}", None)["cell"]
    if str in kinds or any(isinstance(kind, str) for kind in kinds):
        return text.lower() if text.lower() in kinds else text
    if mark and isinstance(cell, str):
        text = settle_decimal(text, mark)
    return f"{text} {unit}" if unit and _BARE.fullmatch(text) else text


def _columns(sheet: Sheet, model: type[Element], found: list[Diagnostic]) -> dict[str, int]:
    """By key. A heading that starts with # is a remark, and is passed over."""
    known, columns = model.key_names(), dict[str, int]()
    for column, each in enumerate(sheet.headings):
        key = "name" if each.name in NAME_HEADINGS else re.sub("[ -]", "_", each.name)
        if key in columns:
            error = InvalidValueError("conflict", "this stands twice", "remove one")
        elif key in known or key == "name":
            columns[key] = column
            continue
        elif key.startswith("#") or not (key or any(row[column] != "" for _, row in sheet.rows())):
            continue
        else:
            fix = suggest(key, known, "rename it, or start its heading with # to pass it over")
            error = InvalidValueError("unknown-key", "unknown key", fix)
        found.append(sheet.problem(sheet.line, column, error))
    return columns


def read_elements(
    sheet: Sheet, table: str, model: type[Element], mark: str | None, found: list[Diagnostic]
) -> tuple[dict[str, Any], dict[Key, int]]:
    """The elements by name, and the line of each."""
    columns = _columns(sheet, model, found)
    if (named := columns.pop("name", None)) is None:
        return {}, {}
    fields = dict(zip(model.key_names(), model.model_fields.values(), strict=True))
    kinds = {
        key: {kind for kind in _kinds(fields[key].annotation) if isinstance(kind, type | str)}
        for key in columns
    }
    numeric = [n for key, n in columns.items() if key not in (*NAME_KEYS, *TEXT_KEYS)]
    mark = mark or sheet.decimal_mark(numeric)
    elements: dict[str, Any] = {}
    lines: dict[Key, int] = {}
    for line, cells in sheet.rows():
        name = text_of(cells[named])
        if not name or name in elements:
            twice = f"{quoted(name)} stands in row {lines.get((table, name))} too"
            error = InvalidValueError("bad-name", twice if name else "this row has no name")
            found.append(sheet.problem(line, named, error))
            continue
        elements[name], lines[table, name] = (element := dict[str, Any]()), line
        for key, column in columns.items():
            try:
                if cells[column] != "":
                    unit = sheet.headings[column].unit
                    element[key] = _value(cells[column], unit, kinds[key], mark)
            except InvalidValueError as error:
                found.append(sheet.problem(line, column, error))
    if not elements:
        empty = warning("missing-data", (), "this table has no rows")
        found.append(replace(empty, file=str(sheet.path), line=sheet.line))
    return elements, lines
