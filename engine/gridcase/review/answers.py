"""Holding a result against a case's `[expect]`."""

import operator
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from gridcase.arrays import Floats, Indices, Mask
from gridcase.case.expectations import Answer, Expectation, Expected
from gridcase.diagnostics import (
    Diagnostic,
    InvalidValueError,
    counted,
    listed,
    quoted,
    suggest,
    warning,
)
from gridcase.result.cells import value_text
from gridcase.result.tables import TOTAL, Column, StudyResult, Table
from gridcase.units.quantity import Reading, write_quantity
from gridcase.units.table import RATIO, dimension, read_unit

Verdict = Literal["agrees", "within tolerance", "erratum", "limit", "fails"]

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ROUNDING = 1e-12
"""Of a value's size: a result just half a digit off must not hang on its last bit."""
_SLIPS = {
    1.0: 'it is within 1 %: if that is rounding, write { value = …, tolerance = "1 %" }',
    -1.0: "only the sign differs: loads, shunts and branches count what they draw",
    **dict.fromkeys((3**0.5, 3**-0.5), "they differ by √3: voltages are between lines"),
    **dict.fromkeys((3.0, 1 / 3), "they differ by 3: powers are of all three phases"),
    **dict.fromkeys((1e3, 1e-3), "they differ by 1000: check the unit"),
}


class Outcome(NamedTuple):
    """How one expectation fared. Its diagnostics are not yet located."""

    expectation: Expectation
    verdict: Verdict
    diagnostics: tuple[Diagnostic, ...] = ()


def hold(expectation: Expectation, study: StudyResult) -> Outcome:
    """Raises `InvalidValueError` if the answer cannot be a value of its column."""
    key, expected = expectation.key, expectation.expected
    try:
        table, column, rows = _find(expectation.path, study)
    except LookupError as error:
        return Outcome(expectation, "fails", (Diagnostic("no-match", key, *error.args),))
    notes = list(_rows_passed_over(expectation, table, column))
    if column.values.dtype.kind in "fi":
        if column.relative and expected.value.reading().dimension == RATIO:
            column = table.columns[column.relative]
        verdict, failures = _hold_numbers(expected, column, rows)
    else:
        verdict, failures = _hold_words(expected, column, rows)
    for row, message in failures[:8]:
        subject = f"{quoted(table.names[row])}: " if "*" in expectation.path else ""
        fix = _hint(expected, column, row) if len(failures) == 1 else ""
        notes.append(Diagnostic("unexpected", key, subject + message, fix))
    if failures[8:]:
        notes.append(Diagnostic("unexpected", key, f"and {len(failures) - 8} more do not hold"))
    return Outcome(expectation, "fails" if failures else verdict, tuple(notes))


def _hint(expected: Expected, column: Column, row: int) -> str:
    """Where a near miss, or a usual slip, would explain the difference."""
    if not column.is_real or expected.value.relation != "=" or expected.printed:
        return ""
    ratio = column.values.item(row) / (expected.value.reading().value.real or np.inf)
    slip = next((words for size, words in _SLIPS.items() if abs(ratio / size - 1) < 0.01), "")
    return f"{slip}; gridcase explain shows the working" if slip else ""


def found_text(expectation: Expectation, study: StudyResult) -> str:
    """What the result has at the expectation's path: a value, or the range of many."""
    try:
        table, column, rows = _find(expectation.path, study)
    except LookupError:
        return "nothing"
    if column.relative and expectation.expected.value.reading().dimension == RATIO:
        column = table.columns[column.relative]
    ends = rows[np.argsort(column.values[rows])[[0, -1]]].tolist()
    return " to ".join(dict.fromkeys(value_text(column, row) for row in ends))


def _find(path: tuple[str, ...], study: StudyResult) -> tuple[Table, Column, Indices]:
    title, name, key = (TOTAL, "", path[1]) if path[0] == TOTAL else path
    table = study.tables.get(title)
    if table is None:
        raise LookupError(f"the result has no table {quoted(title)}", suggest(title, study.tables))
    if name != "*" and name not in table.index:
        fix = suggest(name, table.names, "check the name")
        raise LookupError(f"the result has no {title} named {quoted(name)}", fix)
    column = table.columns.get(key)
    if column is None:
        raise LookupError(f"{title} has no column {quoted(key)}", suggest(key, table.columns))
    if name == "*":
        return table, column, np.flatnonzero(column.present)
    if not column.present[table.index[name]]:
        has = listed(table[name], most=20) or "nothing"
        raise LookupError(f"{title} {quoted(name)} has no {key}; it has {has}", "")
    return table, column, np.array([table.index[name]])


def _rows_passed_over(
    expectation: Expectation, table: Table, column: Column
) -> Iterator[Diagnostic]:
    """Warn when "*" passes over an element that is in service but has no such number."""
    if "*" not in expectation.path or not column.is_real:
        return
    missed = ~column.present
    for flag in (table.columns.get(key) for key in ("in_service", "closed")):
        if flag is not None:
            missed &= ~flag.present
    if names := [quoted(table.names[row]) for row in np.flatnonzero(missed)]:
        message = f"not held for {counted(len(names), 'row')} with no such value: {listed(names)}"
        yield warning("passed-over", expectation.key, message)


def _hold_words(
    expected: Expected, column: Column, rows: Indices
) -> tuple[Verdict, list[tuple[int, str]]]:
    is_flag = column.values.dtype == bool
    for answer in (expected.value, expected.printed or expected.value):
        if (
            answer.relation != "="
            or expected.tolerance
            or isinstance(answer.written, bool) != is_flag
        ):
            holds = "true or false, without quotes" if is_flag else "a word or a name"
            raise InvalidValueError("wrong-type", f"this column holds {holds}")
    failures = []
    for row, value in zip(rows.tolist(), column.values[rows].tolist(), strict=True):
        if value != expected.value.written:
            failures.append((row, f"expected {expected.value}, got {Answer(value)}"))
        elif expected.printed and value == expected.printed.written:
            failures.append((row, f"the printed {expected.printed} holds, so it is no erratum"))
    return "erratum" if expected.printed else "agrees", failures


def _hold_numbers(
    expected: Expected, column: Column, rows: Indices
) -> tuple[Verdict, list[tuple[int, str]]]:
    values, answer = column.values[rows], expected.value
    target = _reading(answer, column)
    unit = target.unit

    def failing(holds: Mask, message: str) -> list[tuple[int, str]]:
        digits = max(6, sum(char.isdigit() for char in str(answer.written)) + 1)
        return [
            (row, f"{message}, got {write_quantity(value, unit, min(digits, 15))}")
            for row, value in zip(rows[~holds].tolist(), values[~holds].tolist(), strict=True)
        ]

    if answer.relation != "=":
        # Rounding must not decide on which side of a limit an exact value falls.
        at_limit = abs(values - target.value.real) <= _ROUNDING * abs(values)
        snapped = np.where(at_limit, target.value.real, values)
        holds = _RELATIONS[answer.relation](snapped, target.value.real)
        return "limit", failing(holds, f"expected {answer}")
    allowed = _tolerance(expected.tolerance, target, column)
    distance = _distance(values, target)
    failures = failing(
        distance <= allowed, f"expected {answer} ± {write_quantity(allowed, unit, 3)}"
    )
    if expected.printed is None:
        return "agrees" if (
            distance <= target.resolution / 2
        ).all() else "within tolerance", failures
    printed = _reading(expected.printed, column)
    margin = max(printed.resolution / 2, allowed if expected.tolerance else 0)
    message = f"the printed {expected.printed} holds, so it is no erratum"
    return "erratum", failures + failing(_distance(values, printed) > margin, message)


def _reading(answer: Answer, column: Column) -> Reading:
    """The answer as a number in the column's dimension."""
    fix = f'write "… {column.unit}"' if column.unit else "write a plain number"
    if isinstance(answer.written, bool):
        raise InvalidValueError("wrong-type", "this column holds numbers", fix)
    reading = answer.reading()
    is_plain = column.unit in ("", "pu")
    if not reading.unit and not is_plain:
        fix = f"write {quoted(f'{answer} {column.unit}')}"
        raise InvalidValueError("no-unit", f"{answer.written} has no unit", fix)
    if reading.dimension not in (("", RATIO) if is_plain else (dimension(column.unit),)):
        raise InvalidValueError(
            "wrong-unit", f"{quoted(reading.unit)} does not fit this column", fix
        )
    return reading


def _tolerance(tolerance: Answer | None, target: Reading, column: Column) -> float:
    if tolerance is None:
        return target.resolution / 2
    if (reading := tolerance.reading()).unit and read_unit(reading.unit) == read_unit("%"):
        return reading.value.real * abs(target.value)
    return _reading(tolerance, column).value.real


def _distance(values: Floats, target: Reading) -> Floats:
    difference = values - target.value.real
    if target.dimension == dimension("deg"):
        difference = (difference + 180) % 360 - 180
    distance: Floats = abs(difference) - _ROUNDING * abs(target.value)
    return distance
