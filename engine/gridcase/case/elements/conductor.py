"""Conductors, and the matrices of their impedances."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from gridcase.case.fields import (
    NOT_NEGATIVE,
    POSITIVE,
    Current,
    Distance,
    ListOf,
    Measure,
    Reader,
)
from gridcase.case.record import Record
from gridcase.diagnostics import Diagnostic, InvalidValueError
from gridcase.physics.overhead import SOLID_GMR
from gridcase.units.quantity import Quantity
from gridcase.units.table import RATIO

Ohms = Annotated[Quantity, Measure("ohm/km", "ohm")]
Henries = Annotated[Quantity, Measure("mH/km", "mH", bound=NOT_NEGATIVE)]
Farads = Annotated[Quantity, Measure("nF/km", "nF", bound=NOT_NEGATIVE)]
Siemens = Annotated[Quantity, Measure("uS/km", "uS")]
Point = tuple[float, float]


def is_per_length(quantity: Quantity) -> bool:
    return "m^-1" in quantity.dimension.split()


class Conductor(Record):
    """One conductor, as a catalogue gives it."""

    r: Ohms | None = None
    """Resistance of one conductor."""
    cross_section: Annotated[float, Measure("mm2", bound=POSITIVE)] | None = None
    """Conducting area of one conductor; with `conductivity` it gives the resistance."""
    conductivity: Annotated[float, Measure("MS/m", bound=POSITIVE)] | None = None
    """Of the conductor's metal; 1 MS/m is 1 m/(ohm·mm2)."""
    diameter: Distance | None = None
    """Outer diameter of one conductor."""
    gmr: Annotated[Quantity, Measure("mm", "%", bound=POSITIVE, bare=True)] | None = None
    """Geometric mean radius, as a length or a share of the radius (0.7788, a solid wire)."""
    ampacity: Current | None = None
    """Continuous current allowed in one conductor."""

    @property
    def radius(self) -> float:
        return (self.diameter or math.nan) / 2

    @property
    def mean_radius(self) -> float:
        """`gmr` as a length."""
        if self.gmr is None:
            return SOLID_GMR * self.radius
        return self.gmr.value.real * (self.radius if self.gmr.dimension == RATIO else 1)


Stress = Annotated[Quantity, Measure("MPa", "kN", bound=POSITIVE)]
Weight = Annotated[Quantity, Measure("N/m", "kg/m", "N/(m*mm2)", bound=POSITIVE)]


class Mechanics(Record):
    """What makes a conductor sag and stretch."""

    weight: Weight | None = None
    """Of a length of one bare conductor, or of a length and area."""
    total_section: Annotated[float, Measure("mm2", bound=POSITIVE)] | None = None
    """The area of all its strands, the steel's too; it turns forces into stresses."""
    expansion: Annotated[float, Measure("1/degC", bound=POSITIVE)] | None = None
    """α, its thermal expansion."""
    elasticity: Annotated[Quantity, Measure("GPa", "mm2/N", bound=POSITIVE)] | None = None
    """Its modulus E, or β = 1/E."""
    strength: Stress | None = None
    """The force or stress that breaks it."""


class Wire(Conductor):
    """A neutral or an earth wire of a line that is given by its `positions`."""

    position: Annotated[Point, ListOf(Measure("m"), 2)]
    """[across, height]."""

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.requires("position", "diameter")
        yield from self.exactly_one("r", "conductivity")
        yield from self.requires("conductivity", "cross_section")
        if self.r and not is_per_length(self.r):
            yield Diagnostic("wrong-unit", ("r",), "this must be per length", 'write "… ohm/km"')


class Square(NamedTuple):
    """A symmetric matrix."""

    rows: tuple[tuple[complex, ...], ...]
    per_length: bool


class SquareReader(Reader):
    """A list for the diagonal, or a list of rows, whole or up to the diagonal."""

    def __init__(self, measure: Measure) -> None:
        self.diagonal, self.rows = ListOf(measure), ListOf(ListOf(measure))

    def read(self, value: object) -> Square:
        is_diagonal = not (isinstance(value, list) and value and isinstance(value[0], list))
        rows = (
            [(each,) for each in self.diagonal.read(value)]
            if is_diagonal
            else self.rows.read(value)
        )
        size, kinds = len(rows), {is_per_length(each) for row in rows for each in row}
        if len(kinds) > 1:
            raise InvalidValueError("wrong-unit", "give all entries per length, or all in total")
        lengths = [len(row) for row in rows]
        if size > 12 or not (is_diagonal or lengths in ([size] * size, [*range(1, size + 1)])):
            fix = "give each row whole, or each up to the diagonal"
            raise InvalidValueError("wrong-type", "this is no square matrix of up to 12 rows", fix)

        def entry(row: int, column: int) -> complex:
            if is_diagonal:
                return complex(rows[row][0].value * (row == column))
            return complex(rows[max(row, column)][min(row, column)].value)

        whole = tuple(tuple(entry(row, column) for column in range(size)) for row in range(size))
        if lengths == [size] * size and whole != tuple(tuple(q.value for q in row) for row in rows):
            raise InvalidValueError("conflict", "this matrix is not symmetric", "check its entries")
        if any(whole[row][row].real < 0 for row in range(size)):
            raise InvalidValueError("out-of-range", "the diagonal must not be negative")
        return Square(whole, kinds.pop())

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [self.diagonal.json_schema(), self.rows.json_schema()]}
