"""An operator's plant in groups, for its fixed losses."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from gridcase.case.elements.base import Element
from gridcase.case.elements.conductor import Point
from gridcase.case.fields import (
    NOT_NEGATIVE,
    POSITIVE,
    Capacitance,
    Distance,
    Frequency,
    Length,
    ListOf,
    Measure,
    NonNegativeFactor,
    PositiveFactor,
    Share,
    Voltage,
    VoltageLevel,
)
from gridcase.case.record import Count, Record
from gridcase.diagnostics import Diagnostic, listed, warning
from gridcase.units.quantity import read_quantity

Curve = Annotated[tuple[Point, ...], ListOf(ListOf(Measure("%", bare=True), 2))]
_LOST = {
    "110 kV": ("leakage_exponent",),
    "15 kV": (),
    "400 V": ("leakage_exponent", "humidity_curve", "temperature_curve", "density_constant"),
}


class Measurement(Record):
    """A test of a cable's insulation."""

    r: Annotated[float, Measure("Mohm", bound=POSITIVE)]
    """Its resistance."""
    c: Capacitance
    """Its capacitance."""
    frequency: Frequency
    """Of the test voltage."""


class Inventory(Element):
    """A group of like transformers (with `p_fe`), overhead lines or cables (with `length`)."""

    un: Voltage
    """Nominal voltage; of a transformer, the rated one of its HV side."""
    u: VoltageLevel | None = None
    """The voltage at which it runs (`un`)."""
    profile: str | None = None
    """Multiplies `u`, or gives it in volts (none)."""
    count: Count = 1
    """Of transformers (1)."""
    p_fe: Annotated[float, Measure("W", "kW", bound=POSITIVE)] | None = None
    """The no-load loss of each."""
    length: Length | None = None
    """Of all its circuits."""
    c: Annotated[float, Measure("uF/km", bound=NOT_NEGATIVE)] | None = None
    """A cable's capacitance."""
    tan_delta: NonNegativeFactor | None = None
    """Its loss factor."""
    measured: Measurement | None = None
    """Or a test that gives it; one at another frequency is shown, and not used."""
    leakage: Literal["110 kV", "15 kV", "400 V"] | None = None
    """The formula for the leakage over its insulators (none)."""
    leakage_exponent: Annotated[float, Measure(bare=True, bound=NOT_NEGATIVE)] | None = None
    """The n of 10⁻ⁿ at 110 kV and 400 V."""
    humidity_curve: Curve | None = None
    """Points of Fw by relative humidity, at 400 V."""
    temperature_curve: Curve | None = None
    """Points of Ft by degrees Celsius, at 400 V."""
    density_constant: PositiveFactor | None = None
    """The k of δ = k·b/(273 + T), with b in mm Hg, at 400 V."""
    positions: Annotated[tuple[Point, ...], ListOf(ListOf(Measure("m"), 2), 3)] | None = None
    """[across, height] of each phase, for corona."""
    diameter: Distance | None = None
    """Of the conductor."""
    corona_surface: Share | None = None
    """Peek's factor for its surface, which sets the onset voltage (no corona)."""
    corona_curve: Curve | None = None
    """Points of Peterson's F by U/U₀."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"profile": "profile"}

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.at_most_one("p_fe", "length")
        if not self.given("p_fe", "c", "leakage", "corona_surface", "positions", "measured"):
            fix = "add p_fe, c, leakage or corona_surface"
            yield Diagnostic("missing-key", (), "nothing here has a fixed loss", fix)
        for key in ("c", "leakage", "corona_surface"):
            yield from self.requires(key, "length")
        yield from self.requires("tan_delta", "c")
        yield from self.requires("corona_curve", "corona_surface")
        yield from self.requires("corona_surface", "positions", "diameter")
        if self.c is not None and not self.measured:
            yield from self.requires("c", "tan_delta")
        wanted = (*_LOST.get(self.leakage or "", ()), *["corona_curve"] * bool(self.corona_surface))
        if lacks := [key for key in wanted if not self.given(key)]:
            message = f"{listed(lacks)} cannot be read from the source, so there is no default"
            yield Diagnostic("missing-key", (lacks[0],), message, "give your own")
        for key in self.given("humidity_curve", "temperature_curve", "corona_curve"):
            points = getattr(self, key)
            if any(a[0] >= b[0] for a, b in pairwise(points)) or min(y for _, y in points) < 0:
                message = "the first numbers must rise, and the second be zero or more"
                yield Diagnostic("out-of-range", (key,), message)
        if self.leakage and not 0.3 < self.un / read_quantity(self.leakage).value.real < 2.1:
            yield warning("out-of-method", ("leakage",), "this formula is for another voltage")
        if (
            self.positions
            and self.diameter
            and min(map(math.dist, self.positions, self.positions[1:] + self.positions[:1]))
            <= self.diameter
        ):
            yield Diagnostic("conflict", ("positions",), "the phases would touch")
