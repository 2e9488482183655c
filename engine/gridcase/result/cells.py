"""A result's tables as cells of text, for a terminal or a page."""

import math
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Array, Mask
from gridcase.diagnostics import printable
from gridcase.result.tables import Column, Table, Violation
from gridcase.units.quantity import write_number

_WIDEST = 110
_STATES = {"in_service": "out of service", "closed": "open", "supplied": "not supplied"}
"""Flags that are worth a word only when they are false."""


class Cells(NamedTuple):
    texts: dict[str, list[str]]
    parts: list[list[str]]
    """A wide table comes in parts, each to be shown with the names."""
    remarks: Array
    is_bad: Mask


def cells_of(table: Table) -> Cells:
    hidden = (*_STATES, "within_limits")
    shown = {key: column for key, column in table.columns.items() if key not in hidden}
    remarks, is_bad = np.full(len(table), "", object), np.zeros(len(table), bool)
    for key, column in shown.items():
        for row in np.flatnonzero(excess := column.excess()):
            sense = "high" if excess[row] > 0 else "low"
            remarks[row] += ", " * int(is_bad[row]) + f"{key} too {sense}"
            is_bad[row] = True
    for key, words in reversed(_STATES.items()):
        if flag := table.columns.get(key):
            remarks[flag.present & ~flag.values] = words
    texts = {key: _cells(column) for key, column in shown.items()}
    widths = {key: max(map(len, (key, shown[key].unit, *each))) for key, each in texts.items()}
    return Cells(texts, _parts(widths), remarks, is_bad)


def _parts(widths: dict[str, int]) -> list[list[str]]:
    """The columns in as few parts as fit, of about equal width."""
    ends = np.cumsum([each + 2 for each in widths.values()])
    whole = int(ends.max(initial=1))
    count = -(-whole // _WIDEST)
    part = (ends - 1) * count // whole
    return [[key for key, its in zip(widths, part, strict=True) if its == n] for n in range(count)]


def _cells(column: Column) -> list[str]:
    values = column.in_unit(column.unit)
    if column.is_real:
        # Five digits for the largest value, and up to two more so that the smallest shows four.
        sizes = abs(values[values != 0]) if values.any() else np.ones(1)
        large, small = (math.floor(math.log10(size)) for size in (sizes.max(), sizes.min()))
        decimals = max(0, min(max(4 - large, 3 - small), 6 - large))
        texts = [f"{value:z.{decimals}f}" for value in values.tolist()]
    else:
        texts = [_word(value) for value in values.tolist()]
    return [text if has else "" for text, has in zip(texts, column.present.tolist(), strict=True)]


def _word(value: object) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else printable(str(value))


def value_text(column: Column, row: int) -> str:
    if not column.is_real:
        return _word(column.values.item(row))
    return f"{write_number(column.in_unit(column.unit).item(row))} {column.unit}".rstrip()


def total_texts(total: Table) -> dict[str, str]:
    return {
        key: value_text(each, 0) for key, each in total.columns.items() if key != "within_limits"
    }


def violation_text(violation: Violation) -> str:
    table, row, key, value, limit, *_ = violation
    sense, place = "above" if value > limit else "below", f"{table} {row}".strip()
    return printable(f"{place}: {key} = {violation.text(value)}, {sense} {violation.text(limit)}")
