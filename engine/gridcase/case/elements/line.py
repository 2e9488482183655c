"""Overhead lines and cables."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Annotated, ClassVar, Literal

from gridcase.case.elements.base import Link
from gridcase.case.elements.conductor import (
    Conductor,
    Farads,
    Henries,
    Mechanics,
    Ohms,
    Point,
    Siemens,
    Square,
    SquareReader,
    Wire,
    is_per_length,
)
from gridcase.case.fields import (
    POSITIVE,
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
from gridcase.case.record import Count, Flag, Raw
from gridcase.diagnostics import Diagnostic, listed, warning
from gridcase.physics.overhead import bundle_circle

_PARAMETERS = ("r", "x", "l", "c", "b", "g", "r0", "x0", "c0", "r_n", "x_n")
_USUAL = {"from_", "to", "type", "length", "ampacity", "r", "x", "c", "r0", "x0", "c0", "note"}
"""These cannot be at odds with each other, and most lines of a large case have no others."""


class Line(Mechanics, Conductor, Link):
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
    r_n: Ohms | None = None
    """Resistance of the neutral in `phases`; `r` and `x` are then each phase's own, uncoupled."""
    x_n: Ohms | None = None
    """Reactance of that neutral."""
    z_matrix: Annotated[Square, SquareReader(Measure("ohm/km", "ohm", phasor=True))] | None = None
    """Impedances of the conductors in `phases`; further rows are earthed, and eliminated."""
    c_matrix: Annotated[Square, SquareReader(Measure("nF/km", "nF"))] | None = None
    """Their nodal capacitances, negative off the diagonal (none)."""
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
    wires: tuple[Wire, ...] | None = None
    """With `positions`: earthed wires, of which the first is the neutral if `phases` has one."""
    transposed: Flag = False
    """Average the three phases of a matrix or of `positions` in an unbalanced flow (false)."""
    earth_resistivity: Annotated[float, Measure("ohm*m", bound=POSITIVE)] = 100.0
    """For the return through the earth (100 ohm*m)."""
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
        *(("z_matrix", key) for key in ("r", "x", "l", "r0", "x0", "r_n", "positions", "spacing")),
        ("c_matrix", "c"),
        ("c_matrix", "b"),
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
        if self.length is not None and self.__pydantic_fields_set__ <= _USUAL:
            given = (self.r, self.x, self.c, self.r0, self.x0, self.c0)
            if not [each for each in given if each and each.value.real < 0]:
                return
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
        if (
            self.phases
            or self.z_matrix
            or self.c_matrix
            or self.r_n
            or self.x_n
            or self.wires
            or self.open
        ):
            spread += [
                key for key in self.given("z_matrix", "c_matrix") if getattr(self, key).per_length
            ]
            yield from self._conductor_problems()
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

    def _conductor_problems(self) -> Iterator[Diagnostic]:
        phases = self.phases or "abc"
        yield from self.requires("c_matrix", "z_matrix")
        yield from self.requires("wires", "positions")
        yield from self.requires("x_n", "r_n")
        for key in self.given("z_matrix", "c_matrix"):
            if len(getattr(self, key).rows) < len(phases):
                message = f"this needs a row for each of the conductors {listed(phases)}"
                code = "conflict" if self.phases else "missing-key"  # a type may leave them open
                yield Diagnostic(code, (key,), message, "set phases")
        if "n" in phases and not self.given("z_matrix", "wires", "r_n"):
            fix = "add r_n and x_n, or z_matrix, or wires"
            yield Diagnostic("missing-key", ("phases",), "the neutral needs its impedance", fix)
        elif "n" not in phases and (self.r_n or "n" in (self.open or "")):
            key = "r_n" if self.r_n else "open"
            yield Diagnostic("conflict", (key,), "the line has no neutral", 'add phases = "abcn"')
        if self.r_n and self.model != "resistance":
            yield from self.requires("r_n", "x_n")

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
        points = (*(self.positions or ()), *(wire.position for wire in self.wires or ()))
        gaps = self.spacing or [math.dist(*pair) for pair in combinations(points, 2)]
        if min(gaps, default=math.inf) <= 2 * reach:
            fix = "check the units of the diameter and the distances"
            yield Diagnostic("conflict", (key,), "the phases would touch", fix)
        elif self.spacing and len(gaps) == 3 and 2 * max(gaps) > 1.01 * sum(gaps):
            yield Diagnostic("conflict", (key,), "one distance is more than the other two together")
        if any(height <= reach for _, height in points):
            yield Diagnostic("out-of-range", (key,), "a conductor is not above the ground")
        count = len((self.phases or "abc").replace("n", ""))
        if self.positions and len(self.positions) not in (
            count,
            6 * (count == 3 == self.parallel + 1),
        ):
            message = "give a position for each phase, or six for three phases with parallel = 2"
            yield Diagnostic("conflict", (key,), message)
