"""A result: studies of tables of columns."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridcase.arrays import Array, Floats, Mask, Number
from gridcase.diagnostics import Diagnostic
from gridcase.result.charts import Chart
from gridcase.units.quantity import write_quantity
from gridcase.units.table import plain_unit, read_unit

Value = float | int | bool | str

TOTAL = "total"
"""The table of values that belong to no element. Its one row has no name."""


class NotFiniteError(ArithmeticError):
    """A study tried to report infinity or NaN."""


def _spread(value: Any, shape: tuple[int, ...]) -> Array:
    """As `np.broadcast_to`, which takes longer than the rest of a column."""
    array = np.asarray(value)
    if array.shape == shape:
        return array
    if array.ndim:
        return np.broadcast_to(array, shape)
    return np.ndarray(shape, array.dtype, array.tobytes(), strides=(0,) * len(shape))


class Column:
    """One quantity for the rows of a table, in base units, to be shown in `unit`.

    `present` marks the rows that have a value. A value within `noise` of zero is rounding, and is
    stored as 0. `low` and `high` are limits, NaN where there is none. `relative` names the column
    that gives the same thing in % or pu.
    """

    def __init__(
        self,
        values: Any,
        unit: str = "",
        *,
        present: Mask | bool = True,
        noise: Number = 0.0,
        low: Number = np.nan,
        high: Number = np.nan,
        relative: str = "",
    ) -> None:
        self.values: Array = np.atleast_1d(values)
        self.unit, self.relative = unit, relative
        shape = self.values.shape
        self.present, self.noise = _spread(present, shape), _spread(noise, shape)
        self.low, self.high = _spread(low, shape), _spread(high, shape)
        self.has_limits = low is not np.nan or high is not np.nan
        if self.is_real:
            self.values = np.where(self.present & ~(abs(self.values) <= noise), self.values, 0.0)
            if not np.isfinite(self.values).all():
                raise NotFiniteError

    def head(self, count: int) -> "Column":
        """The first rows alone."""
        if count == len(self.values):
            return self
        short = copy(self)
        for key in ("values", "present", "noise", "low", "high"):
            setattr(short, key, getattr(self, key)[:count])
        return short

    @property
    def is_real(self) -> bool:
        return self.values.dtype.kind == "f"

    def in_unit(self, unit: str) -> Array:
        return self.values / read_unit(unit).size if unit else self.values

    def limited(self) -> Mask:
        return np.where(np.isnan(self.low) & np.isnan(self.high), False, self.present)

    def excess(self) -> Floats:
        """How far each value lies above its upper limit (+) or below its lower one (−)."""
        if not (self.is_real and self.has_limits):
            return np.zeros(len(self.values))
        beyond = self.values - np.fmin(np.fmax(self.values, self.low), self.high)
        return np.where(
            self.present & (abs(beyond) > self.noise + 1e-9 * abs(self.values)), beyond, 0
        )


class Violation(NamedTuple):
    """A value beyond its limit; both are in the unprefixed `unit`, and are shown in `shown`."""

    table: str
    name: str
    column: str
    value: float
    limit: float
    unit: str
    shown: str

    def text(self, number: float) -> str:
        return write_quantity(number * read_unit(self.unit).size, self.shown)


class Table(Mapping[str, dict[str, Value]]):
    """Rows by name, each a dict of the values that it has, in unprefixed units.

    A row with any limit gets the column `within_limits`.
    """

    def __init__(self, names: Sequence[str], columns: Mapping[str, Column]) -> None:
        self.names = tuple(names)
        self.columns = {key: column for key, column in columns.items() if column.present.any()}
        limited = [
            column
            for column in self.columns.values()
            if column.has_limits and column.limited().any()
        ]
        if limited:
            self.columns["within_limits"] = Column(
                np.all([column.excess() == 0 for column in limited], axis=0),
                present=np.any([column.limited() for column in limited], axis=0),
            )

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    def column(self, key: str) -> "np.ma.MaskedArray[Any, Any]":
        """A whole column in unprefixed units, masked in the rows that have no value."""
        own = self.columns[key]
        return np.ma.MaskedArray(own.in_unit(plain_unit(own.unit)), ~own.present, copy=True)

    @cached_property
    def _plain(self) -> dict[str, Array]:
        return {key: each.in_unit(plain_unit(each.unit)) for key, each in self.columns.items()}

    def rows(self, cells: Mapping[str, Sequence[Any]] | None = None) -> dict[str, dict[str, Any]]:
        """Every row that has a value; `cells` replaces each column's plain values."""
        rows: dict[str, dict[str, Any]] = {name: {} for name in self.names}
        for key, column in self.columns.items():
            values = self._plain[key].tolist() if cells is None else cells[key]
            for row, value, has in zip(rows.values(), values, column.present.tolist(), strict=True):
                if has:
                    row[key] = value
        return {name: row for name, row in rows.items() if row}

    def __getitem__(self, name: str) -> dict[str, Value]:
        row = self.index[name]
        return {
            key: self._plain[key].item(row)
            for key, column in self.columns.items()
            if column.present[row]
        }

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows with columns {list(self.columns)}>"


def totals(**columns: Column) -> Table:
    return Table([""], columns)


def optional(values: Any, unit: str = "", **options: Any) -> Column:
    """A column whose NaN stands for no value, since the case gave no data for it."""
    numbers = np.atleast_1d(np.asarray(values, float))
    return Column(
        numbers, unit, present=~np.isnan(numbers) & options.pop("present", True), **options
    )


def text_column(texts: Sequence[str]) -> Column:
    """A column of words or names; a row with "" has no value."""
    values = np.array(texts, object)
    return Column(values, present=values != "")


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Mapping[str, Any]):
    """One study's tables by name; `["total"]` is a dict of values."""

    tables: Mapping[str, Table]
    warnings: Sequence[Diagnostic] = ()
    caption: str = ""
    """The study's kind and scenario, for a person to read."""
    charts: Sequence[Chart] = ()

    def __post_init__(self) -> None:
        filled = {name: table for name, table in self.tables.items() if table.columns}
        object.__setattr__(self, "tables", filled)

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """The limits exceeded, the worst first."""
        found = []
        for title, table in self.tables.items():
            for key, column in table.columns.items():
                excess = column.excess()
                for row in np.flatnonzero(excess).tolist():
                    limit = (column.high if excess[row] > 0 else column.low).item(row)
                    value = column.values.item(row)
                    unit = plain_unit(column.unit)
                    numbers = (each / read_unit(unit).size for each in (value, limit))
                    found.append(
                        Violation._make((title, table.names[row], key, *numbers, unit, column.unit))
                    )
        return tuple(sorted(found, key=lambda v: -abs(v.value - v.limit) / abs(v.limit or v.value)))

    def __getitem__(self, name: str) -> Any:
        return self.tables[name][""] if name == TOTAL else self.tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __len__(self) -> int:
        return len(self.tables)

    def __repr__(self) -> str:
        return f"<StudyResult with tables {list(self.tables)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[str, StudyResult]):
    """What `gridcase.run` returns: `result[study][table][name][column]`, in unprefixed units."""

    studies: Mapping[str, StudyResult]
    title: str = ""
    warnings: tuple[Diagnostic, ...] = field(default=())

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column's numbers. A column's name has one unit in every study."""
        return {
            key: plain_unit(column.unit)
            for study in self.studies.values()
            for table in study.tables.values()
            for key, column in table.columns.items()
            if column.unit
        }

    def to_dict(self) -> dict[str, Any]:
        """The tree that `to_json` writes."""
        from gridcase.result.writers import plain_tree

        return plain_tree(self)

    def to_json(self) -> str:
        """Full precision, in unprefixed units."""
        from gridcase.result.writers import write_json

        return write_json(self)

    def to_toml(self) -> str:
        """Six significant digits with units: the text of a golden file."""
        from gridcase.result.writers import text_tree, write_toml

        return write_toml(text_tree(self))

    def to_csv(self) -> str:
        """A value a line, at full precision, in unprefixed units."""
        from gridcase.result.writers import write_csv

        return write_csv(self)

    def to_text(self, colour: bool = False) -> str:
        """The tables that `gridcase run` prints."""
        from gridcase.result.terminal import write_text

        return write_text(self, colour)

    def __getitem__(self, name: str) -> StudyResult:
        return self.studies[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.studies)

    def __len__(self) -> int:
        return len(self.studies)

    def __repr__(self) -> str:
        return f"<Result {self.title!r} with studies {list(self.studies)}>"
