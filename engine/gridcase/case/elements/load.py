"""What draws power from a bus: loads, motors and shunts, and the profiles that vary them."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from gridcase.case.elements.base import Element
from gridcase.case.fields import (
    NOT_NEGATIVE,
    POSITIVE,
    ActivePower,
    Duration,
    Factor,
    Measure,
    NonNegativeFactor,
    PerPhase,
    PositiveFactor,
    PowerFactor,
    ReactivePower,
    Share,
    Voltage,
)
from gridcase.case.record import Count, Raw
from gridcase.diagnostics import Diagnostic, InvalidValueError, listed
from gridcase.physics.power import other_leg, tan_phi

Phases = float | tuple[float, float, float]

_TRIANGLE = ("p", "q", "s", "cos_phi", "tan_phi")
_ANGLES = ("cos_phi", "tan_phi")


class Load(Element):
    """A consumer, given by two of `p`, `q`, `s`, `cos_phi` and `tan_phi`."""

    bus: str
    """Where it is connected."""
    p: Annotated[Phases, PerPhase(Measure("kW", "MW"))] | None = None
    """Active power drawn; a list of three is per phase."""
    q: Annotated[Phases, PerPhase(Measure("kvar", "Mvar"))] | None = None
    """Reactive power drawn, positive when inductive; a list of three is per phase."""
    s: Annotated[float, Measure("kVA", "MVA", bound=NOT_NEGATIVE)] | None = None
    """Apparent power; with `p` alone the load is inductive."""
    cos_phi: PowerFactor | None = None
    """Power factor: "0.9 ind" or "0.9 cap"; a bare number is inductive."""
    tan_phi: Factor | None = None
    """q over p."""
    scaling: NonNegativeFactor = 1.0
    """Multiplies `p` and `q` (1)."""
    profile: str | None = None
    """The profile that multiplies `p` and `q` in a study over time."""
    model: Literal["power", "current", "impedance"] = "power"
    """What stays constant as the voltage departs from the bus's `un` ("power")."""
    connection: Literal["star", "delta"] = "star"
    """How the phases are connected ("star")."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"bus": "bus", "profile": "profile"}

    @classmethod
    def displaced(cls, below: Raw, above: Raw) -> Iterator[str]:
        given = [key for key in _TRIANGLE if key in above]
        if len(given) > 1:
            yield from _TRIANGLE
        elif given and given[0] in _ANGLES:
            yield from _ANGLES
            if "p" in below:
                yield from ("q", "s")
            elif "s" in below:
                yield "q"
        elif given and any(key in below for key in _ANGLES) and given != ["q"]:
            yield from ("p", "q", "s")  # a new size at the same power factor
        elif given == ["q"] and ("p" in below or "s" in below):
            yield from _ANGLES

    @property
    def is_per_phase(self) -> bool:
        return type(self.p) is tuple or type(self.q) is tuple

    def power(self) -> complex:
        """The three-phase p + jq at the bus's nominal voltage, before scaling."""
        if self.is_per_phase:
            return sum(self.phase_powers())
        return self._complete(self.p, self.q, self.s)  # type: ignore[arg-type]

    def phase_powers(self) -> list[complex]:
        """p + jq of each phase; a three-phase value is shared equally."""

        def split(value: Phases | None) -> tuple[float | None, ...]:
            return value if isinstance(value, tuple) else (value and value / 3,) * 3

        phases = zip(split(self.p), split(self.q), split(self.s), strict=True)
        return [self._complete(*phase) for phase in phases]

    def _complete(self, p: float | None, q: float | None, s: float | None) -> complex:
        if p is not None and q is not None:
            return complex(p, q)
        if s is not None and (leg := q if p is None else p) is not None:
            if abs(leg) > s:
                raise InvalidValueError("conflict", "s is smaller than p or q", "check both values")
            return complex(other_leg(s, leg), leg) if p is None else complex(p, other_leg(s, p))
        if self.cos_phi == 0:  # only the sign of this zero tells a coil from a capacitor
            sense = math.copysign(1, self.cos_phi)
            if s is None:
                raise InvalidValueError("conflict", "at cos_phi = 0 only s gives the size", "")
            return complex(0, sense * s)
        slope = self.tan_phi or 0.0 if self.cos_phi is None else float(tan_phi(self.cos_phi))
        if s is not None:
            return s * complex(1, slope) / math.hypot(1, slope)
        if p is not None:  # an inductive load draws reactive power whichever way p flows
            return complex(p, slope * (p if self.cos_phi is None else abs(p)))
        if q is None or not slope or q * slope < 0:
            message = "no load has this q at this power factor"
            raise InvalidValueError("conflict", message, "q is positive when inductive")
        return complex(q / slope, q)

    def problems(self) -> Iterator[Diagnostic]:
        given = self.given(*_TRIANGLE)
        if len(given) != 2 or given == list(_ANGLES):
            code = "conflict" if len(given) > 2 else "missing-key"
            message = (
                f"a load takes two values that fix its power, and has {listed(given) or 'none'}"
            )
            fix = "give p with q, or one of p, q and s with cos_phi or tan_phi"
            yield Diagnostic(code, (), message, fix)
            return
        try:
            if given != ["p", "q"]:
                self.power()
        except InvalidValueError as error:
            yield error.at((given[1],))


class Motor(Element):
    """An induction motor. A flow takes it as a constant power at its rated load."""

    bus: str
    """Where it is connected."""
    pn: Annotated[float, Measure("kW", "MW", bound=POSITIVE)]
    """Rated shaft power."""
    un: Voltage | None = None
    """Rated voltage."""
    cos_phi: PowerFactor | None = None
    """Rated power factor."""
    efficiency: Share | None = None
    """Rated efficiency."""
    ilr_over_in: PositiveFactor | None = None
    """Locked-rotor current over rated current."""
    pole_pairs: Count | None = None
    """Number of pole pairs."""
    scaling: NonNegativeFactor = 1.0
    """Multiplies the power drawn in a flow (1)."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"bus": "bus"}

    def problems(self) -> Iterator[Diagnostic]:
        if self.cos_phi == 0:
            yield Diagnostic("out-of-range", ("cos_phi",), "this must be greater than zero")


class Shunt(Element):
    """A capacitor bank or a reactor: a constant admittance."""

    bus: str
    """Where it is connected."""
    q: ReactivePower | None = None
    """Reactive power drawn at `un`; negative for a capacitor."""
    p: ActivePower | None = None
    """Active power drawn at `un` (none)."""
    un: Voltage | None = None
    """The voltage at which `p` and `q` hold (the bus's)."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"bus": "bus"}

    def problems(self) -> Iterator[Diagnostic]:
        if not self.given("p", "q"):
            fix = 'add q = "… kvar", negative for a capacitor'
            yield Diagnostic("missing-key", ("q",), "a shunt needs q or p", fix)


class Profile(Element):
    """Factors over time, from `values` with `step` or from `file` with `column`."""

    values: tuple[Factor, ...] | None = None
    """One factor for each step."""
    step: Duration | None = None
    """How long each value holds."""
    file: str | None = None
    """A table of factors."""
    column: str | None = None
    """The column of `file` to take."""

    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (("values", "file"),)

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        if not (self.values and self.step) and not (self.file and self.column):
            fix = "give values with step, or file with column"
            yield Diagnostic("missing-key", (), "this profile is incomplete", fix)
