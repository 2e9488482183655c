"""A sheet as columns of numbers over time."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Floats, Indices
from gridcase.case.sheets.clock import STAMP, Clock, RowError, read_instants, zone_of
from gridcase.case.sheets.sheet import Sheet, heading, text_of
from gridcase.case.sheets.workbook import Cell
from gridcase.diagnostics import CaseError, Diagnostic, InvalidValueError, quoted, suggest
from gridcase.units.quantity import LARGEST, read_quantity, settle_decimal
from gridcase.units.table import RATIO, in_base, read_unit

_MISSING = frozenset({"", "-", "--", "nan", "na", "n/a", "#n/a", "#n/d", "#n/d!", "null", "brak"})
_NOT_PLAIN = re.compile(r"[^-+0-9.eE\n]")
_THOUSANDS = re.compile(r"\.[0-9]{3}(?![0-9])")


class Values(NamedTuple):
    """In base units; NaN stands for an empty cell."""

    numbers: Floats
    dimension: str


def _plain(cells: Sequence[Cell], mark: str | None) -> Floats | None:
    """The quick way, for cells that hold nothing but digits and the mark."""
    text = "\n".join(map(str, cells))
    if mark == "," and not _THOUSANDS.search(text):
        text = text.replace(",", ".")
    elif mark == ",":
        return None
    if not _NOT_PLAIN.search(text):
        with suppress(ValueError):
            numbers = np.array(text.split("\n"), float)
            return numbers if len(numbers) == len(cells) and abs(numbers).max() < LARGEST else None
    return None


class TimeTable:
    """A file's times, and those of its columns that the case names."""

    def __init__(self, sheet: Sheet, wanted: set[str], mark: str | None) -> None:
        self.path, self.headings, self._line = str(sheet.path), sheet.headings, sheet.line
        _, first = next(sheet.rows(), (0, []))
        timed = [n for n, cell in enumerate(first) if cell != "" and STAMP.fullmatch(str(cell))]
        has_date = [n for n in timed if STAMP.fullmatch(str(first[n]))[1]]  # type: ignore[index]
        is_whole = bool(has_date) and not re.search(r"^[^:]*$|00:00:00$", str(first[has_date[0]]))
        self._timed = has_date[:1] + [n for n in timed if n not in has_date][: not is_whole]
        columns = [
            n for n, h in enumerate(self.headings) if {h.name, h.written.casefold()} & wanted
        ]
        self._mark = mark or sheet.decimal_mark(
            [n for n in range(len(self.headings)) if n not in timed]
        )
        self._dimensions: dict[int, str] = {}
        self._problems: dict[int, Diagnostic] = {}
        self._instants: dict[str | None, tuple[Indices, Clock]] = {}
        self._times: list[str] = []
        lines: list[int] = []
        parts: dict[int, list[Floats]] = {column: [np.zeros(0)] for column in columns}
        rows = sheet.rows()
        while block := list(islice(rows, 512)):
            lines += (line for line, _ in block)
            self._times += (self._time(cells) for _, cells in block if self._timed)
            for column, pieces in parts.items():
                pieces.append(self._numbers(sheet, column, block))
        self.lines: Indices = np.array(lines)
        self._columns = {column: np.concatenate(parts.pop(column)) for column in columns}

    def _time(self, cells: list[Cell]) -> str:
        texts = [text_of(cells[column]) for column in self._timed]
        return " ".join([*(text.removesuffix(" 00:00:00") for text in texts[:-1]), texts[-1]])

    def _numbers(self, sheet: Sheet, column: int, block: list[tuple[int, list[Cell]]]) -> Floats:
        cells, own = [row[column] for _, row in block], self.headings[column].unit
        numbers, line = np.full(len(cells), np.nan), self._line
        try:
            unit = read_unit(own)
            if (plain := _plain(cells, self._mark)) is not None:
                line = block[0][0]
                self._agree(column, unit.dimension)
                return np.asarray(in_base(plain, unit))
            for row, cell in enumerate(cells):
                line, text = block[row][0], text_of(cell)
                if text.casefold() not in _MISSING:
                    is_doubtful = self._mark and isinstance(cell, str)
                    found = read_quantity(
                        settle_decimal(text, self._mark or "") if is_doubtful else text
                    )
                    if found.value.imag:
                        raise InvalidValueError("wrong-type", "this must be a real number")
                    self._agree(column, found.dimension or unit.dimension)
                    numbers[row] = (
                        found.value.real if found.unit else in_base(found.value.real, unit)
                    )
        except InvalidValueError as error:
            self._problems.setdefault(column, sheet.problem(line, column, error))
        return numbers

    def _agree(self, column: int, dimension: str) -> None:
        if self._dimensions.setdefault(column, dimension or RATIO) != (dimension or RATIO):
            raise InvalidValueError("wrong-unit", "this unit does not go with the cells above")

    def error(self, row: int | None, code: str, message: str, fix: str = "") -> CaseError:
        line = self._line if row is None else int(self.lines[row])
        return CaseError([Diagnostic(code, (), message, fix, file=self.path, line=line)])

    def column(self, name: str) -> Values:
        """Raises `CaseError`."""
        wanted = heading(name)
        whole = [n for n in self._columns if self.headings[n].written.casefold() == name.casefold()]
        found = whole or [n for n in self._columns if self.headings[n][1:2] == wanted[1:2]]
        if len(found) != 1:
            message = f"{'several columns are' if found else 'no column is'} named {quoted(name)}"
            fix = "" if found else suggest(name, (each.written for each in self.headings))
            raise self.error(None, "conflict" if found else "unknown-name", message, fix)
        if found[0] in self._problems:
            raise CaseError([self._problems[found[0]]])
        if found[0] not in self._dimensions:
            raise self.error(None, "missing-data", f"column {quoted(name)} has no numbers")
        return Values(self._columns[found[0]], self._dimensions[found[0]])

    def instants(self, zone: str | None) -> tuple[Indices, Clock] | None:
        """None for a file with no column of times. Raises `CaseError`."""
        if not self._times:
            return None
        if zone not in self._instants:
            try:
                self._instants[zone] = read_instants(self._times, zone_of(zone) if zone else None)
            except RowError as error:
                name = quoted(self.headings[self._timed[0]].written)
                message = f"column {name}: {error.message}"
                raise self.error(error.row, error.code, message, error.fix) from None
        return self._instants[zone]
