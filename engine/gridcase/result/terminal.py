"""A result as text for a person: the tables, then a summary in which exceeded limits stand out."""

import math
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from gridcase.diagnostics import counted, printable
from gridcase.result.tables import TOTAL, Column, Result, StudyResult, Table
from gridcase.units.quantity import write_number, write_quantity

BOLD, RED, GREEN, YELLOW = "1", "1;31", "32", "33"

_MOST_VIOLATIONS = 20
_WIDEST = 110
_STATES = {"in_service": "out of service", "closed": "open", "supplied": "not supplied"}
"""Flags that are worth a word only when they are false."""


def paint(text: str, style: str, colour: bool) -> str:
    return f"\x1b[{style}m{text}\x1b[0m" if colour and text else text


def width(text: str) -> int:
    """The cells that a text fills in a terminal."""
    if text.isascii():
        return len(text)
    shown = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in shown)


def align(columns: Sequence[Sequence[str]], left: Sequence[bool]) -> list[str]:
    """Columns of cells as lines of text."""
    padded = []
    for cells, is_left in zip(columns, left, strict=True):
        widths = [width(cell) for cell in cells]
        most = max(widths, default=0)
        gaps = (" " * (most - size) for size in widths)
        pairs = zip(cells, gaps, strict=True)
        padded.append([cell + gap if is_left else gap + cell for cell, gap in pairs])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def write_text(result: Result, colour: bool) -> str:
    blocks = [[paint(printable(result.title), BOLD, colour)]] if result.title else []
    for name, study in result.items():
        heading = printable(f"{name}: {study.caption}")
        blocks.append([paint(heading, BOLD, colour), "=" * width(heading)])
        for title, table in study.tables.items():
            if title != TOTAL:
                blocks += _table(title, table, colour)
        if list(study.tables) == [TOTAL]:
            blocks.append(_totals(study.tables[TOTAL]))
    summaries = [_summary(name, study, colour) for name, study in result.items()]
    if summaries := [lines for lines in summaries if lines]:
        blocks += [[paint("Summary", BOLD, colour), "======="], *summaries]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _table(title: str, table: Table, colour: bool) -> Iterator[list[str]]:
    """A wide table comes in parts, each with the names."""
    hidden = (*_STATES, "within_limits")
    shown = {key: column for key, column in table.columns.items() if key not in hidden}
    remarks = np.full(len(table), "", object)
    is_bad = np.zeros(len(table), bool)
    for key, column in shown.items():
        for row in np.flatnonzero(excess := column.excess()):
            remarks[row] += f"<< {key} too {'high' if excess[row] > 0 else 'low'} "
            is_bad[row] = True
    for key, words in reversed(_STATES.items()):
        if flag := table.columns.get(key):
            remarks[flag.present & ~flag.values] = words
    names = [title, "", *map(printable, table.names)]
    cells = {key: [key, column.unit, *_cells(column)] for key, column in shown.items()}
    for part in _parts({key: max(map(len, each)) for key, each in cells.items()}):
        left = [True, *(shown[key].values.dtype == object for key in part), True]
        head, units, *rows = align([names, *(cells[key] for key in part), ["", "", *remarks]], left)
        lines = (paint(row, RED, colour and bad) for row, bad in zip(rows, is_bad, strict=True))
        yield [paint(head, BOLD, colour), *([units] if units else []), *lines]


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


def _summary(name: str, study: StudyResult, colour: bool) -> list[str]:
    count = len(study.violations)
    verdict = ""
    if count:
        verdict = paint(f"{counted(count, 'limit').upper()} EXCEEDED", RED, colour)
    elif any("within_limits" in table.columns for table in study.tables.values()):
        verdict = paint("within all limits", GREEN, colour)
    lines = []
    for table, row, key, value, limit, unit in study.violations[:_MOST_VIOLATIONS]:
        sense = "above" if value > limit else "below"
        found, allowed = write_quantity(value, unit), write_quantity(limit, unit)
        text = printable(f"  !! {f'{table} {row}'.strip()}: {key} = {found}, {sense} {allowed}")
        lines.append(paint(text, RED, colour))
    if count > _MOST_VIOLATIONS:
        lines.append(paint(f"  !! and {count - _MOST_VIOLATIONS} more", RED, colour))
    buses = study.tables.get("bus")
    if buses and (flag := buses.columns.get("supplied")) and not flag.values.all():
        dead = counted(int((~flag.values).sum()), "bus")
        lines.append(paint(f"  {dead} not supplied", YELLOW, colour))
    if TOTAL in study.tables and len(study.tables) > 1:
        lines += _totals(study.tables[TOTAL])
    heading = paint(printable(name), BOLD, colour) + (f": {verdict}" if verdict else "")
    return [heading, *lines] if lines or verdict else []


def _totals(total: Table) -> list[str]:
    columns = {key: each for key, each in total.columns.items() if key != "within_limits"}
    texts = [
        f"{write_number(column.in_unit(column.unit).item())} {column.unit}"
        if column.is_real
        else _word(column.values.item())
        for column in columns.values()
    ]
    return [f"  {line}" for line in align([list(columns), texts], [True, True])]
