"""What draws power from a bus: loads, motors and shunts."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from gridcase.case.elements.base import Connected, Device
from gridcase.case.fields import (
    POSITIVE,
    ActivePower,
    ApparentPower,
    Capacitance,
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
from gridcase.case.triangle import ANGLES, TRIANGLE, complete_power, unfixed
from gridcase.diagnostics import Diagnostic, InvalidValueError
from gridcase.working import SILENT, Show

Phases = float | tuple[float, float, float]

_KEYS = (*TRIANGLE, "i")
_USUAL = frozenset({"bus", "p", "q", "scaling", "profile", "model", "type", "note"})
"""These cannot be at odds with each other."""


class Load(Connected):
    """A consumer, given by two of `p`, `q`, `s`, `cos_phi` and `tan_phi`, or by its current."""

    p: Annotated[Phases, PerPhase(Measure("kW", "MW"))] | None = None
    """Active power drawn; a list of three is per phase."""
    q: Annotated[Phases, PerPhase(Measure("kvar", "Mvar"))] | None = None
    """Reactive power drawn, positive when inductive; a list of three is per phase."""
    s: ApparentPower | None = None
    """Apparent power; with `p` alone the load is inductive."""
    cos_phi: PowerFactor | None = None
    """Power factor: "0.9 ind" or "0.9 cap"; a bare number is inductive."""
    tan_phi: Factor | None = None
    """q over p."""
    i: Annotated[complex, Measure("A", phasor=True)] | None = None
    """Current at the bus's `un`: with `cos_phi`, or as "4 - j2 A", which is inductive."""
    scaling: NonNegativeFactor = 1.0
    """Multiplies `p` and `q` (1)."""
    profile: str | None = None
    """The profile that multiplies `p` and `q` in a study over time."""
    model: Literal["power", "current", "impedance"] | None = None
    """What stays constant as the voltage departs from `un` ("power"; with `i`, "current")."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"bus": "bus", "profile": "profile"}

    @classmethod
    def displaced(cls, below: Raw, above: Raw) -> Iterator[str]:
        given = [key for key in _KEYS if key in above]
        has_angle = any(key in below for key in ANGLES)
        if len(given) > 1 or (
            given == ["i"] and ("j" in str(above["i"]) or "@" in str(above["i"]))
        ):
            yield from _KEYS
        elif given and given[0] in ANGLES:
            yield from ANGLES
            if "p" in below:
                yield from ("q", "s")
            elif "s" in below:
                yield "q"
        elif given and has_angle and given != ["q"]:
            yield from ("p", "q", "s", "i")  # a new size at the same power factor
        elif given == ["q"] and ("p" in below or "s" in below):
            yield from ANGLES

    @property
    def is_per_phase(self) -> bool:
        return type(self.p) is tuple or type(self.q) is tuple

    @property
    def keeps(self) -> str:
        """`model`, with its default."""
        return self.model or ("power" if self.i is None else "current")

    def power(self, per_ampere: float, show: Show = SILENT) -> complex:
        """The whole p + jq before scaling, at the voltage where 1 A is `per_ampere` VA."""
        p, q = self.p, self.q
        if type(p) is float and type(q) is float:
            return complex(p, q)
        if self.is_per_phase:
            return sum(self.phase_powers(per_ampere))
        if self.i is None:
            return complete_power(self.p, self.q, self.s, self.cos_phi, self.tan_phi, show)  # type: ignore[arg-type]
        unit = complete_power(None, None, 1.0, self.cos_phi, self.tan_phi)
        return per_ampere * self.i.conjugate() * unit

    def phase_powers(self, per_ampere: float) -> list[complex]:
        """p + jq of each phase; a three-phase value is shared equally."""
        if not self.is_per_phase:
            return [self.power(per_ampere) / 3] * 3

        def split(value: Phases | None) -> tuple[float | None, ...]:
            return value if isinstance(value, tuple) else (value and value / 3,) * 3

        phases = zip(split(self.p), split(self.q), split(self.s), strict=True)
        return [complete_power(*phase, self.cos_phi, self.tan_phi) for phase in phases]

    def problems(self) -> Iterator[Diagnostic]:
        if self.__pydantic_fields_set__ <= _USUAL and self.p is not None:
            return
        given = self.given(*_KEYS)
        if self.phases and self.is_per_phase:
            yield Diagnostic("conflict", ("phases",), "one branch takes one power, not a list")
        if given in (["p", "q"], ["p"], ["i"]):  # p alone is for d.c., which is checked later
            return
        if problem := unfixed(given):
            yield problem
        elif self.i is not None and (self.i.imag or given[0] not in ANGLES):
            fix = 'give a complex current alone, or its magnitude with cos_phi: i = "4 - j2 A"'
            yield Diagnostic("conflict", ("i",), f"this does not go with {given[0]}", fix)
        else:
            try:
                self.power(1.0)
            except InvalidValueError as error:
                yield error.at((given[1],))


class Motor(Device):
    """An induction motor. A flow takes it as a constant power at its rated load."""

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
    r_over_x: NonNegativeFactor | None = None
    """R/X with the rotor locked (0.42 at LV; above it 0.15, or 0.1 from 1 MW a pole pair)."""
    count: Count = 1
    """Number of equal motors (1); all other keys describe one of them."""
    scaling: NonNegativeFactor = 1.0
    """Multiplies the power drawn in a flow (1)."""

    def problems(self) -> Iterator[Diagnostic]:
        if self.cos_phi == 0:
            yield Diagnostic("out-of-range", ("cos_phi",), "this must be greater than zero")


class Shunt(Connected):
    """A capacitor bank or a reactor: a constant admittance."""

    q: ReactivePower | None = None
    """Reactive power drawn at `un`; negative for a capacitor."""
    p: ActivePower | None = None
    """Active power drawn at `un` (none)."""
    un: Voltage | None = None
    """The voltage at which `p` and `q` hold (the bus's)."""
    c: Capacitance | None = None
    """Capacitance of each branch, in place of `q`."""

    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (("q", "c"),)

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        if not self.given("p", "q", "c"):
            fix = 'add q = "… kvar", negative for a capacitor'
            yield Diagnostic("missing-key", ("q",), "a shunt needs q, c or p", fix)
