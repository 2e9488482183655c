"""Switchgear and instruments, whose ratings an `equipment` study checks."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from gridcase.case.elements.base import Device
from gridcase.case.fields import Current, Duration, Voltage
from gridcase.diagnostics import Diagnostic

CARRIERS = (
    "line",
    "transformer",
    "transformer3w",
    "switch",
    "source",
    "generator",
    "load",
    "motor",
)
"""The tables of what a piece of equipment can be in series with."""

RATINGS = ("un", "i_rated", "ith", "ip", "ib", "i_operate")


class Equipment(Device):
    """A piece of switchgear or an instrument transformer. It has no impedance."""

    kind: Literal["switchgear", "breaker", "fuse", "current_transformer", "voltage_transformer"]
    """What it is."""
    line: str | None = None
    """The line whose current it carries (all that passes through the bus)."""
    transformer: str | None = None
    """Or the transformer."""
    transformer3w: str | None = None
    """Or the three-winding transformer."""
    switch: str | None = None
    """Or the switch."""
    source: str | None = None
    """Or the source."""
    generator: str | None = None
    """Or the generator."""
    load: str | None = None
    """Or the load."""
    motor: str | None = None
    """Or the motor."""
    un: Voltage | None = None
    """Rated voltage between lines; of a voltage transformer, that of its primary."""
    i_rated: Current | None = None
    """Rated continuous current; of a current transformer, that of its primary."""
    ith: Current | None = None
    """Rated short-time withstand current."""
    ith_duration: Duration = 1.0
    """The time for which `ith` holds (1 s)."""
    ip: Current | None = None
    """Rated peak withstand or making current."""
    ib: Current | None = None
    """Rated breaking current."""
    i_operate: Current | None = None
    """The least current that it is sure to clear, even for a fault at its branch's far end."""

    REFERENCES: ClassVar[Mapping[str, str]] = {key: key for key in ("bus", *CARRIERS)}

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.at_most_one(*CARRIERS)
