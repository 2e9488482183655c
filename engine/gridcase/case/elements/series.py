"""Switches, and reactors and capacitors in series."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from gridcase.case.elements.base import Link
from gridcase.case.fields import (
    NOT_NEGATIVE,
    Capacitance,
    Current,
    Measure,
    Percentage,
    Resistance,
    Voltage,
)
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic

Reactance = Annotated[float, Measure("ohm", bound=NOT_NEGATIVE)]


class Switch(Link):
    """A connection with no impedance."""

    closed: Flag = True
    """False opens it (true)."""


class SeriesReactor(Link):
    """A current-limiting reactor."""

    uk: Percentage | None = None
    """The voltage across it at `i_rated`, as a share of `un`."""
    un: Voltage | None = None
    """Rated voltage."""
    i_rated: Current | None = None
    """Rated current."""
    x: Reactance | None = None
    """Reactance, in place of `uk`."""
    r: Resistance = 0.0
    """Resistance (none)."""

    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (("uk", "x"),)

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        yield from self.exactly_one("uk", "x")
        yield from self.requires("uk", "un", "i_rated")


class SeriesCapacitor(Link):
    """A capacitor in each phase of a line."""

    x: Reactance | None = None
    """The size of its reactance, written as positive."""
    c: Capacitance | None = None
    """Capacitance, in place of `x`."""
    i_rated: Current | None = None
    """Rated current."""

    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (("x", "c"),)

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        yield from self.exactly_one("x", "c")
