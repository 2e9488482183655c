"""A result as text for a person: the tables, then a summary in which exceeded limits stand out."""

import unicodedata
from collections.abc import Iterator, Sequence

from gridcase.diagnostics import counted, printable
from gridcase.result.cells import cells_of, total_texts, violation_text
from gridcase.result.tables import TOTAL, Result, StudyResult, Table

BOLD, RED, GREEN, YELLOW = "1", "1;31", "32", "33"

_MOST_VIOLATIONS = 20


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
    shown = cells_of(table)
    names = [title, "", *map(printable, table.names)]
    remarks = ["", ""] + [
        f"<< {text}" if bad else text for text, bad in zip(shown.remarks, shown.is_bad, strict=True)
    ]
    for part in shown.parts:
        columns = ([key, table.columns[key].unit, *shown.texts[key]] for key in part)
        left = [True, *(table.columns[key].values.dtype == object for key in part), True]
        head, units, *rows = align([names, *columns, remarks], left)
        lines = (
            paint(row, RED, colour and bad) for row, bad in zip(rows, shown.is_bad, strict=True)
        )
        yield [paint(head, BOLD, colour), *([units] if units else []), *lines]


def _summary(name: str, study: StudyResult, colour: bool) -> list[str]:
    count = len(study.violations)
    verdict = ""
    if count:
        verdict = paint(f"{counted(count, 'limit').upper()} EXCEEDED", RED, colour)
    elif TOTAL in study and study[TOTAL].get("verdict") == "unchecked":
        verdict = paint("not all checked", YELLOW, colour)
    elif any("within_limits" in table.columns for table in study.tables.values()):
        verdict = paint("within all limits", GREEN, colour)
    worst = study.violations[:_MOST_VIOLATIONS]
    lines = [paint(f"  !! {violation_text(each)}", RED, colour) for each in worst]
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
    texts = total_texts(total)
    return [f"  {line}" for line in align([[*texts], [*texts.values()]], [True, True])]
