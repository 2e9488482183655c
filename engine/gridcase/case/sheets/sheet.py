"""One table of a CSV file or a workbook: its header, its rows and its decimal mark."""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gridcase.case.sheets.workbook import Cell, Row, Workbook
from gridcase.diagnostics import CaseError, Diagnostic, InvalidValueError, listed, quoted
from gridcase.files import Store, decode, file_error
from gridcase.units.table import read_unit

_LONGEST_PREAMBLE = 100
_HEADING = re.compile(r"(.*?)\s*(?:\[([^][]*)\]|\((.*)\))", re.DOTALL)
_MARK = r"(?m)^[-+−–]?(?:[0-9][0-9 \xa0\u202f]*{0}(?:[0-9]{{1,2}}|[0-9]{{4,}})|(?:0|[0-9]{{4,}}){0}[0-9]{{3}})(?![0-9.,:])(?:[eE][-+]?[0-9]+)?\s?[^0-9\n]*[23]?$"  # noqa: E501
"""A number in which the mark cannot be one of thousands."""
_INVISIBLE = " \t\xa0\u200b\ufeff"


class Heading(NamedTuple):
    written: str
    name: str
    """In lower case, without its unit."""
    unit: str


def is_unit(text: str) -> bool:
    try:
        return bool(read_unit(text).dimension)
    except InvalidValueError:
        return False


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def heading(cell: Cell) -> Heading:
    """Round brackets hold a unit only if it is one; they may be part of a name.

    A meter's unit of power or energy needs no brackets.
    """
    written = " ".join(text_of(cell).split())
    parts = _HEADING.fullmatch(written)
    if parts and (parts[2] is not None or is_unit(parts[3])):
        unit = (parts[2] or parts[3] or "").strip()
        return Heading(written, parts[1].casefold(), "" if unit == "-" else unit)
    if parts := re.fullmatch(r"(.+)[ _]([kM]?(?:Wh?|var))", written):
        return Heading(written, parts[1].casefold(), parts[2])
    return Heading(written, written.casefold(), "")


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _csv_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and "\n" in cells[-1] and text.count('"') % 2:
                raise csv.Error("a quotation mark is not closed")
            yield line, [cell.strip(_INVISIBLE) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise file_error(path, "syntax", f"not readable CSV: {error}", "", line) from None


class Sheet:
    """The rows under the header, which is the row that has one of the `wanted` headings."""

    def __init__(
        self, path: Path, rows: Callable[[], Iterator[Row]], wanted: Collection[str]
    ) -> None:
        self.path, self._rows = path, rows
        self.headings: list[Heading] = []
        self.line = self._first = 0
        self.is_text = True
        for line, cells in islice(rows(), _LONGEST_PREAMBLE):
            found = [heading(cell) for cell in cells]
            filled = sum(bool(each.written) for each in found)
            is_wider = filled > sum(bool(each.written) for each in self.headings)
            if is_wider and any({each.name, each.written.casefold()} & {*wanted} for each in found):
                self.headings, self.line, self._first = found, line, line
            elif self.headings and filled:
                self._take_units(line, cells)
                break

    def _take_units(self, line: int, cells: list[Cell]) -> None:
        """From a row of its own under the header."""
        units = [text_of(cell).strip("[]-") for cell in cells]
        is_bracketed = all(str(cell).startswith("[") for cell in cells if cell != "")
        is_filled = any(units) or cells[0] == ""
        if is_filled and all(map(is_unit, filter(None, units))) and (is_bracketed or not units[0]):
            units += [""] * (len(self.headings) - len(units))
            pairs = zip(self.headings, units, strict=False)
            self.headings = [each._replace(unit=each.unit or unit) for each, unit in pairs]
            self._first = line

    def problem(self, line: int, column: int, error: InvalidValueError) -> Diagnostic:
        message = f"column {quoted(self.headings[column].written)}: {error.message}"
        return Diagnostic(error.code, (), message, error.fix, file=str(self.path), line=line)

    def rows(self) -> Iterator[Row]:
        """Those that are not empty, each as wide as the header."""
        width = len(self.headings)
        needed = max(n for n, each in enumerate(self.headings) if each.written) + 1
        for line, cells in self._rows():
            if line <= self._first or cells.count("") == len(cells):
                continue
            is_long = len(cells) > needed and cells[needed:].count("") < len(cells) - needed
            first = str(cells[0] or next((cell for cell in cells if cell != ""), ""))
            if first.startswith("# ") or (first[:1] == "#" and cells.count("") == len(cells) - 1):
                continue
            if is_long or (self.is_text and len(cells) < needed):
                message = f"this row has {len(cells)} cells, and the header {needed}"
                fix = (
                    "give every column a heading and a cell; quote a cell with the separator in it"
                )
                raise file_error(self.path, "syntax", message, fix, line)
            yield line, cells if len(cells) == width else (cells + [""] * width)[:width]

    def decimal_mark(self, columns: Collection[int]) -> str | None:
        """The one that the first thousands of these columns' numbers settle on, if they do."""
        marks, rows = set[str](), self.rows()
        while not marks and (block := list(islice(rows, 1 + 20_000 // (len(columns) + 1)))):
            cells = (row[column] for _, row in block for column in columns)
            text = "\n".join(cell for cell in cells if isinstance(cell, str))
            marks = {mark for mark in ",." if re.search(_MARK.format(re.escape(mark)), text)}
        return marks.pop() if len(marks) == 1 else None


def open_sheet(
    name: Path, store: Store, wanted: Collection[str], usual_tab: str, found: list[Diagnostic]
) -> Sheet:
    """`name` may end in "#tab". Raises `CaseError` if no one table has a wanted heading."""
    path, tab = split_tab(name)
    data = store.read(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        message = "this is an old .xls workbook, or one with a password"
        raise file_error(path, "syntax", message, "save it as .xlsx or CSV")
    if not data.startswith(b"PK\x03\x04"):
        text, warnings = decode(data, path)
        found += (replace(each, file=str(path)) for each in warnings)
        sheets = _by_delimiter(text, path, wanted)
    else:
        book = Workbook(data, path)
        tabs = [each for each in book.tabs if each.casefold() == (tab or usual_tab).casefold()]
        if tab and not tabs:
            fix = f"name one of {listed(map(quoted, book.tabs), 'or')}"
            raise file_error(path, "unknown-name", f"there is no sheet {quoted(tab)}", fix)
        by_tab = {
            t: Sheet(Path(f"{path}#{t}"), partial(book.rows, t), wanted) for t in tabs or book.tabs
        }
        if len(fitting := [each for each in by_tab if by_tab[each].headings]) > 1:
            message = f"the sheets {listed(map(quoted, fitting))} would each do"
            raise file_error(path, "conflict", message, f'write "{path.name}#{fitting[0]}"')
        sheets = [by_tab[each] for each in fitting]
        for sheet in sheets:
            sheet.is_text = False
    if not sheets:
        message = f"no header row has a column {listed(map(quoted, sorted(wanted)), 'or')}"
        raise file_error(path, "missing-key", message, "check the headings")
    return sheets[0]


def split_tab(name: Path) -> tuple[Path, str]:
    parts = re.fullmatch(r"(?i)(.*\.xls[xm])#(.*)", str(name), re.DOTALL)
    return (Path(parts[1]), parts[2]) if parts else (name, "")


def _by_delimiter(text: str, path: Path, wanted: Collection[str]) -> list[Sheet]:
    """The readings that find the header, the one with most columns first."""
    sheets, errors = [], []
    for delimiter in "\t;,|":
        try:
            sheets.append(Sheet(path, partial(_csv_rows, text, delimiter, path), wanted))
        except CaseError as error:
            errors.append(error)
    sheets = sorted(
        (each for each in sheets if each.headings), key=lambda each: -len(each.headings)
    )
    if errors and not sheets:
        raise errors[0]
    return sheets
