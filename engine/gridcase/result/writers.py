"""A result as TOML, JSON or CSV."""

import io
from collections.abc import Callable
from typing import Any

from gridcase.diagnostics import printable
from gridcase.result.tables import TOTAL, Column, Result, Table
from gridcase.units.quantity import write_number

FORMAT = 1


def _tree(result: Result, rows_of: Callable[[Table], dict[str, Any]]) -> dict[str, Any]:
    return {
        name: {
            title: rows_of(table)[""] if title == TOTAL else rows_of(table)
            for title, table in study.tables.items()
        }
        for name, study in result.items()
    }


def plain_tree(result: Result) -> dict[str, Any]:
    return {"format": FORMAT, "units": result.units, "study": _tree(result, Table.rows)}


def text_tree(result: Result) -> dict[str, Any]:
    def rows_of(table: Table) -> dict[str, Any]:
        return table.rows({key: rounded_cells(column) for key, column in table.columns.items()})

    return {"format": FORMAT, "study": _tree(result, rows_of)}


def rounded_cells(column: Column) -> list[Any]:
    """A column's values as a golden file holds them."""
    values: list[Any] = column.in_unit(column.unit).tolist()
    if not column.is_real:
        return values
    if not column.unit:
        return [float(write_number(value)) for value in values]
    return [f"{write_number(value)} {column.unit}" for value in values]


def write_toml(tree: dict[str, Any]) -> str:
    import tomli_w

    return tomli_w.dumps(tree)


def write_json(result: Result) -> str:
    import json

    return json.dumps(plain_tree(result), indent=2, allow_nan=False) + "\n"


def write_csv(result: Result) -> str:
    import csv

    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(("study", "table", "name", "column", "value", "unit"))
    units = result.units
    for study, tables in result.items():
        for title, table in tables.tables.items():
            for name, row in table.rows().items():
                place = (_cell(study), title, _cell(name))
                writer.writerows(
                    (*place, key, _cell(value), units.get(key, "")) for key, value in row.items()
                )
    return stream.getvalue()


def csv_line(cells: list[str]) -> str:
    import csv

    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerow(map(_cell, cells))
    return stream.getvalue()


def _cell(value: object) -> object:
    """A value that a spreadsheet will not run as a formula, nor a terminal as a command."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
