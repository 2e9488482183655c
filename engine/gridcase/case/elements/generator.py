"""Generators."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from gridcase.case.elements.base import Connected
from gridcase.case.fields import (
    ActivePower,
    Factor,
    Impedance,
    NonNegativeFactor,
    Percentage,
    PositiveFactor,
    PowerFactor,
    RatedPower,
    ReactivePower,
    Resistance,
    Share,
    Voltage,
    VoltageLevel,
)
from gridcase.diagnostics import Diagnostic, warning


class Generator(Connected):
    """A generator that delivers `p`, and either holds the voltage `u` or delivers `q`."""

    p: ActivePower | None = None
    """Active power delivered."""
    u: VoltageLevel | None = None
    """Voltage held at its bus."""
    q: ReactivePower | None = None
    """Reactive power delivered, in place of `u`."""
    tan_phi: Factor | None = None
    """Or q over p: negative where it draws reactive power."""
    q_min: ReactivePower | None = None
    """Least reactive power that it can deliver (no limit)."""
    q_max: ReactivePower | None = None
    """Most reactive power that it can deliver (no limit)."""
    sn: RatedPower | None = None
    """Rated power."""
    un: Voltage | None = None
    """Rated voltage."""
    xd_subtransient: Share | None = None
    """Subtransient reactance, on the machine's rating."""
    r: Resistance | None = None
    """Stator resistance (5 %, 7 % or 15 % of the subtransient reactance, by size)."""
    cos_phi: PowerFactor | None = None
    """Rated power factor; it does not set `q`."""
    x2: Share | None = None
    """Negative-sequence reactance (`xd_subtransient`)."""
    x0: Share | None = None
    """Zero-sequence reactance."""
    earthing: Impedance | None = None
    """Between the star point and earth; "0 ohm" is solid (it is isolated)."""
    voltage_range: Percentage = 0.0
    """pG: how far above `un` its voltage is held for good (0 %)."""
    transformer: str | None = None
    """The transformer with which it forms a power-station unit (none)."""
    ik_over_in: PositiveFactor | None = None
    """λ: its largest steady fault current over its rated current (as its initial one)."""
    converter_current: NonNegativeFactor | None = None
    """Makes it a converter, which feeds a fault this many times its rated current."""
    scaling: NonNegativeFactor = 1.0
    """Multiplies `p` and `q` (1)."""
    profile: str | None = None
    """The profile that multiplies `p` and `q` in a study over time."""

    REFERENCES: ClassVar[Mapping[str, str]] = {
        "bus": "bus",
        "profile": "profile",
        "transformer": "transformer",
    }
    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (
        ("u", "q"),
        ("u", "tan_phi"),
        ("q", "tan_phi"),
        ("xd_subtransient", "converter_current"),
    )

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        yield from self.disordered("q_min", "q_max")
        yield from self.at_most_one("converter_current", "transformer")
        yield from self.requires("earthing", "x0")
        if self.cos_phi is not None and self.xd_subtransient is None:
            fix = "for a flow, write tan_phi; it is negative where reactive power is drawn"
            yield warning(
                "unused", ("cos_phi",), "this is a machine's rated one, and sets no q", fix
            )
        if self.phases and self.u:
            yield Diagnostic("conflict", ("u",), "only three phases can hold a voltage", "give q")
