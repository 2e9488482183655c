"""Buses, and the sources that hold their voltage."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from gridcase.case.elements.base import Device, Element
from gridcase.case.fields import (
    POSITIVE,
    Angle,
    Capacitance,
    ConductorNames,
    Impedance,
    ListOf,
    Measure,
    MeasureOr,
    NonNegativeFactor,
    PositiveFactor,
    Voltage,
    VoltageLevel,
)
from gridcase.case.record import Flag, Raw
from gridcase.diagnostics import Diagnostic
from gridcase.units.quantity import Quantity
from gridcase.units.table import RATIO

FaultLevel = Annotated[
    Quantity, MeasureOr("infinite", Quantity(math.inf, "VA"), "MVA", "kA", bound=POSITIVE)
]


class ShuntFault(NamedTuple):
    conductors: str
    to_earth: bool


class _FaultReader(ConductorNames):
    def __init__(self) -> None:
        super().__init__("a-earth", "bc", "bc-earth", "abc", "an", letters="abcn", most=3)

    def read(self, value: object) -> Any:
        conductors = super().read(str(value).removesuffix("-earth"))
        return ShuntFault(conductors, len(conductors) == 1 or str(value).endswith("-earth"))


def in_per_unit(u: Quantity, un: float) -> complex:
    return u.value if u.dimension == RATIO else u.value / un


class Bus(Element):
    """A node of the network."""

    un: Voltage
    """Nominal voltage, line to line."""
    u_min: VoltageLevel | None = None
    """Lowest voltage allowed."""
    u_max: VoltageLevel | None = None
    """Highest voltage allowed."""
    earthing: Impedance | None = None
    """Between its neutral conductor and earth (none)."""
    fault: Annotated[ShuntFault, _FaultReader()] | None = None
    """A fault here in an `unbalanced_flow`: its conductors, and whether to earth (none)."""
    fault_impedance: Impedance = 0j
    """In each of three phases, between two conductors, or to earth (none)."""

    def per_unit(self, u: Quantity) -> complex:
        """A voltage at this bus, given in V or in pu, as a share of `un`."""
        return in_per_unit(u, self.un)

    def problems(self) -> Iterator[Diagnostic]:
        low, high = self.u_min, self.u_max
        if low and high and self.per_unit(low).real > self.per_unit(high).real:
            yield Diagnostic("conflict", ("u_min",), "u_min is above u_max", "check both values")


class Source(Device):
    """A grid connection. In a flow it holds the voltage of its bus."""

    u: Annotated[Quantity, Measure("kV", "pu", phasor=True)] = Quantity(1 + 0j, RATIO)
    """Voltage held (1 pu); a phasor gives the angle too."""
    u_abc: Annotated[tuple[Quantity, ...], ListOf(Measure("kV", "pu", phasor=True), 3)] | None = (
        None
    )
    """Or three phasors to earth, for an unbalanced supply; 1 pu is `un`/√3."""
    angle: Angle = 0.0
    """Angle of the voltage (0 deg)."""
    sk: FaultLevel | None = None
    """Largest short-circuit power, or current."""
    sk_min: FaultLevel | None = None
    """Smallest short-circuit power, or current."""
    r_over_x: NonNegativeFactor = 0.1
    """R/X of the grid's impedance (0.1)."""
    x0_over_x: PositiveFactor = 1.0
    """Zero- over positive-sequence reactance (1)."""
    r0_over_x0: NonNegativeFactor | None = None
    """R0/X0 (as `r_over_x`)."""
    earthed: Flag = True
    """False for a grid whose neutral is isolated (true)."""
    c0: Capacitance | None = None
    """A phase's capacitance to earth in the part of that grid which the case leaves out (none)."""

    @classmethod
    def displaced(cls, below: Raw, above: Raw) -> Iterator[str]:
        if "u_abc" in above:
            yield from ("u", "angle")
        elif "u" in above:
            yield "u_abc"

    def problems(self) -> Iterator[Diagnostic]:
        if self.u_abc and self.model_fields_set & {"u", "angle"}:
            yield Diagnostic("conflict", ("u_abc",), "this leaves no room for u or angle")
        if self.u_abc and not any(phase.value.imag for phase in self.u_abc):
            fix = 'give each its angle, as in "8.6 kV @ -120 deg"'
            yield Diagnostic("conflict", ("u_abc",), "these three are all in phase", fix)
        if self.sk and self.sk_min and self.sk.dimension == self.sk_min.dimension:
            yield from self.disordered("sk_min", "sk")
        if not self.u.value.imag and self.u.value.real <= 0:
            yield Diagnostic("out-of-range", ("u",), "this must be greater than zero")
        if self.u.value.imag and self.angle:
            message = "u is a phasor, so it has an angle already"
            yield Diagnostic("conflict", ("angle",), message, "give the angle once")


class EarthingTransformer(Device):
    """A star point made for a network that has none. It carries only zero-sequence current."""

    z0: Impedance
    """Its zero-sequence impedance, of one phase."""
    earthing: Impedance = 0j
    """Between its star point and earth: a resistor or a Petersen coil (solid)."""
