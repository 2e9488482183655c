"""Overhead lines and cables."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Annotated, ClassVar, Literal

from gridcase.case.elements.base import Link
from gridcase.case.fields import (
    NOT_NEGATIVE,
    POSITIVE,
    Current,
    Distance,
    Length,
    ListOf,
    Measure,
    NonNegativeFactor,
    PositiveFactor,
    Share,
    Temperature,
    Voltage,
)
from gridcase.case.record import Count, Raw, Record
from gridcase.diagnostics import Diagnostic, listed, warning
from gridcase.physics.overhead import SOLID_GMR, bundle_circle
from gridcase.units.quantity import Quantity
from gridcase.units.table import RATIO

Ohms = Annotated[Quantity, Measure("ohm/km", "ohm")]
Henries = Annotated[Quantity, Measure("mH/km", "mH", bound=NOT_NEGATIVE)]
Farads = Annotated[Quantity, Measure("nF/km", "nF", bound=NOT_NEGATIVE)]
Siemens = Annotated[Quantity, Measure("uS/km", "uS")]
Point = tuple[float, float]

_PARAMETERS = ("r", "x", "l", "c", "b", "g", "r0", "x0", "c0")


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


class Line(Conductor, Link):
    """An overhead line or a cable. The unit tells per length from in total."""

    length: Length | None = None
    """Needed where a parameter is per length."""
    x: Ohms | None = None
    """Reactance (from the geometry)."""
    l: Henries | None = None  # noqa: E741
    """Inductance, in place of `x`."""
    c: Farads | None = None
    """Positive-sequence capacitance (from the geometry, or none)."""
    b: Siemens | None = None
    """Susceptance, in place of `c`."""
    g: Siemens | None = None
    """Shunt conductance, besides that of `tan_delta` and corona (none)."""
    tan_delta: NonNegativeFactor | None = None
    """Loss factor of a cable's insulation (none)."""
    r0: Ohms | None = None
    """Zero-sequence resistance."""
    x0: Ohms | None = None
    """Zero-sequence reactance."""
    c0: Farads | None = None
    """Zero-sequence capacitance."""
    parallel: Count = 1
    """Number of equal circuits (1); all other keys describe one of them."""
    end_temperature: Temperature | None = None
    """Conductor temperature at the end of a fault."""
    jth: Annotated[float, Measure("A/mm2", bound=POSITIVE)] | None = None
    """The current density that the conductor withstands for one second."""
    model: Literal["resistance", "series", "pi", "distributed"] = "pi"
    """R alone, R and X, a Π section, or the exact uniform line ("pi")."""
    bundle: Count = 1
    """Conductors in each phase (1)."""
    bundle_spacing: Distance | None = None
    """Between neighbouring conductors of a bundle."""
    spacing: (
        Annotated[tuple[float, ...], ListOf(Measure("m", bound=POSITIVE), 1, 3, single=True)] | None
    ) = None
    """Between the phases: the three distances, or their mean."""
    positions: Annotated[tuple[Point, ...], ListOf(ListOf(Measure("m"), 2))] | None = None
    """[across, height] of each phase, in place of `spacing`; six couple two circuits."""
    corona_surface: Share | None = None
    """Peek's factor for the conductor's surface, 0.83 to 0.87 if stranded (no corona)."""
    corona_weather: Share = 1.0
    """Peek's factor for the weather: 1 if dry, 0.8 if wet (1)."""
    corona_bundle: Literal["field", "equivalent_radius"] = "field"
    """A bundle's onset: by its largest "field", or higher, as one thick conductor ("field")."""
    air_density: PositiveFactor | None = None
    """Relative density of the air (1)."""
    air_pressure: Annotated[float, Measure("hPa", bound=POSITIVE)] | None = None
    """With `air_temperature`, in place of `air_density`."""
    air_temperature: Temperature | None = None
    """With `air_pressure`."""
    un: Voltage | None = None
    """The voltage at which corona is worked out (its buses' `un`)."""

    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (
        ("r", "conductivity"),
        ("x", "l"),
        ("c", "b"),
        ("spacing", "positions"),
        ("air_density", "air_pressure"),
    )

    @classmethod
    def displaced(cls, below: Raw, above: Raw) -> Iterator[str]:
        yield from super().displaced(below, above)
        if "cross_section" in above and "cross_section" in below:
            yield "r"  # it was the resistance of the other conductor
        if "spacing" in above or "positions" in above:
            yield from ("x", "l", "c", "b")

    @property
    def has_geometry(self) -> bool:
        return bool(self.spacing or self.positions)

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        spread = ["conductivity"] if self.conductivity else []
        for key in self.given(*_PARAMETERS):
            value = getattr(self, key)
            if is_per_length(value):
                spread.append(key)
            if value.value.real < 0 and is_per_length(value):
                fix = "only an equivalent branch, given in total, may have a negative value"
                yield Diagnostic("out-of-range", (key,), "this must be zero or more", fix)
            elif value.value.real < 0 and key in ("r", "r0", "g"):
                yield warning("implausible", (key,), "this is negative, so the line makes power")
        if self.has_geometry:
            spread.append("the geometry")
            yield from self._geometry_problems()
        elif self.corona_surface:
            yield from self.requires("corona_surface", "spacing")
        if self.tan_delta and not self.has_geometry and self.b is None:
            yield from self.requires("tan_delta", "c")
        if spread and self.length is None:
            message = f"a length is needed to apply {listed(spread)}"
            yield Diagnostic("missing-key", ("length",), message, 'add length = "… km"')

    def _geometry_problems(self) -> Iterator[Diagnostic]:
        (key,) = self.given("spacing", "positions")[:1]
        yield from self.requires(key, "diameter")
        yield from self.requires("air_pressure", "air_temperature")
        yield from self.requires("air_temperature", "air_pressure")
        if self.bundle > 1:
            yield from self.requires("bundle", "bundle_spacing")
        if self.mean_radius > self.radius:
            yield Diagnostic("conflict", ("gmr",), "this is more than the conductor's radius")
        if self.bundle > 1 and (self.bundle_spacing or math.inf) < 2 * self.radius:
            yield Diagnostic("conflict", ("bundle_spacing",), "the conductors would overlap")
        reach = self.radius + (self.bundle > 1) * bundle_circle(
            self.bundle, self.bundle_spacing or 0
        )
        points = self.positions or ()
        gaps = self.spacing or [math.dist(*pair) for pair in combinations(points, 2)]
        if min(gaps, default=math.inf) <= 2 * reach:
            fix = "check the units of the diameter and the distances"
            yield Diagnostic("conflict", (key,), "the phases would touch", fix)
        elif self.spacing and len(gaps) == 3 and 2 * max(gaps) > 1.01 * sum(gaps):
            yield Diagnostic("conflict", (key,), "one distance is more than the other two together")
        if any(height <= reach for _, height in points):
            yield Diagnostic("out-of-range", (key,), "a conductor is not above the ground")
        if points and len(points) != 3 and (len(points), self.parallel) != (6, 2):
            message = "give a position for each of three phases, or six with parallel = 2"
            yield Diagnostic("conflict", (key,), message)
