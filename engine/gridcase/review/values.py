"""Results as flat lists of values, and when two values agree."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gridcase.diagnostics import InvalidValueError, Key, dotted, quoted
from gridcase.files import DISK, Store, file_error, parse_toml, read_text
from gridcase.result.tables import TOTAL, Result, Value
from gridcase.result.writers import FORMAT
from gridcase.units.quantity import read_quantity, write_quantity
from gridcase.units.table import dimension, read_unit


class Entry(NamedTuple):
    """One value of a result. A real number is in base units, and uncertain by `slack`."""

    value: Value
    unit: str = ""
    slack: float = 0.0
    written: Value | None = None
    """As it stands in its file, if it came from one."""

    def __str__(self) -> str:
        if isinstance(self.value, float):
            return write_quantity(self.value, self.unit)
        return quoted(self.value) if isinstance(self.value, str) else str(self.value).lower()


Entries = dict[Key, Entry]


def half_digit(value: float, unit: str) -> float:
    """Half a unit of the sixth significant digit of a value shown in `unit`."""
    size = read_unit(unit).size
    if not value:
        return 0.0
    return 0.5 * size * 10.0 ** (math.floor(math.log10(abs(value / size)) + 1e-9) - 5)


def entries_of(result: Result) -> Entries:
    entries: Entries = {}
    for study, tables in result.items():
        for title, table in tables.tables.items():
            rows = [(study, title) if title == TOTAL else (study, title, n) for n in table.names]
            for key, column in table.columns.items():
                slack = 2 * column.noise + (1e-9 * abs(column.values) if column.is_real else 0)
                cells = (column.values.tolist(), slack.tolist(), column.present.tolist())
                for row, value, noise, has in zip(rows, *cells, strict=True):
                    if has:
                        entries[*row, key] = Entry(value, column.unit, noise)
    return entries


def read_result(path: Path, store: Store = DISK) -> Entries:
    """The values of a result written as TOML or JSON."""
    tree = read_tree(path, store)
    version, units = tree.get("format"), tree.get("units", {})
    fix = "write it again with gridcase accept or gridcase run"
    if type(version) is int and version > FORMAT:
        message = f"this result is in format {version}, and this gridcase reads format {FORMAT}"
        raise file_error(path, "format", message, "upgrade gridcase")
    try:
        if version != FORMAT or not is_result(tree):
            raise InvalidValueError("format", f"it lacks format = {FORMAT} or the studies' tables")
        return {key: _entry(leaf, units.get(key[-1])) for key, leaf in _leaves(tree["study"], ())}
    except InvalidValueError as error:
        raise file_error(path, "format", f"this is no result file: {error}", fix) from None


def read_tree(path: Path, store: Store = DISK) -> dict[str, Any]:
    text = read_text(path, store)[0]
    if not text.lstrip().startswith("{"):
        return parse_toml(text, path)
    import json

    try:
        tree: dict[str, Any] = json.loads(text)
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise file_error(path, "syntax", f"not valid JSON: {error}", "", line) from None
    return tree


def is_result(tree: dict[str, Any]) -> bool:
    """A case's study has a kind, and a result's has only tables."""
    studies, units = tree.get("study"), tree.get("units", {})
    return (
        set(tree) <= {"format", "study", "units"}
        and isinstance(units, dict)
        and all(isinstance(unit, str) for unit in units.values())
        and isinstance(studies, dict)
        and all(isinstance(study, dict) and "kind" not in study for study in studies.values())
    )


def _leaves(tree: Any, key: tuple[str, ...]) -> Iterator[tuple[Key, Value]]:
    is_leaf = len(key) == (3 if key[1:2] == (TOTAL,) else 4)
    if not is_leaf and isinstance(tree, dict):
        for name, branch in tree.items():
            yield from _leaves(branch, (*key, name))
    elif is_leaf and (
        isinstance(tree, str) or (isinstance(tree, int | float) and abs(tree) < 1e99)
    ):
        yield key, tree
    else:
        raise InvalidValueError("format", f"{dotted(key)} is not what a result holds there")


def _entry(leaf: Value, unit: str | None) -> Entry:
    value, shown = leaf, ""
    if unit and isinstance(leaf, int | float):
        value, shown = leaf * read_unit(unit).size, unit
    elif isinstance(leaf, str) and len(leaf.split()) > 1:
        try:
            number, _, shown, _ = read_quantity(leaf)
            value = number.real
        except InvalidValueError:
            pass  # a name, or words
    return Entry(value, shown, half_digit(value, shown) if isinstance(value, float) else 0.0, leaf)


def difference_of(old: Entry, new: Entry) -> float | None:
    """new − old, if both are real numbers of one dimension."""
    if not (isinstance(old.value, float) and isinstance(new.value, float)):
        return None
    if old.unit != new.unit and dimension(old.unit) != dimension(new.unit):
        return None
    difference = new.value - old.value
    return math.remainder(difference, 360) if new.unit == "deg" else difference


def agree(old: Entry, new: Entry) -> bool:
    if (difference := difference_of(old, new)) is not None:
        # Two roundings of one value may be a whole digit apart, give or take the last bit.
        return abs(difference) <= (old.slack + new.slack) * (1 + 1e-6)
    one, other = (each.value if each.written is None else each.written for each in (old, new))
    return type(one) is type(other) and one == other
