"""Tension sections of overhead lines, the states that they meet, and what they cross."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from gridcase.case.elements.base import Element
from gridcase.case.elements.conductor import Mechanics, Point, Stress, Weight
from gridcase.case.fields import (
    NOT_NEGATIVE,
    POSITIVE,
    Distance,
    ListOf,
    Measure,
    PositiveFactor,
    Temperature,
    Voltage,
)
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic
from gridcase.units.quantity import Quantity

Metres = Annotated[float, Measure("m")]
Terrain = Literal["ground", "steep_ground"]


class TensionSection(Mechanics, Element):
    """One conductor over the spans between two tension supports."""

    conductor: str | None = None
    """The line type that gives the mechanical keys and `diameter`, where these do not."""
    diameter: Distance | None = None
    """Outer diameter, for ice and wind."""
    spans: Annotated[tuple[float, ...], ListOf(Measure("m", bound=POSITIVE), single=True)]
    """The horizontal length of each span."""
    heights: Annotated[tuple[float, ...], ListOf(Measure("m"), single=True)] | None = None
    """Of the conductor at each support, or at all, over one datum (level spans)."""
    ground: Annotated[tuple[Point, ...], ListOf(ListOf(Measure("m"), 2))] | None = None
    """[distance from the first support, height] of points joined by lines (the datum)."""
    terrain: Terrain = "ground"
    """Which clearance of EN 50341-1 the ground needs ("ground")."""
    un: Voltage | None = None
    """The line's nominal voltage, which sets the clearances (none are checked)."""
    d_el: Distance | None = None
    """The air gap Del (that of the next of 15, 110, 220 and 400 kV)."""
    clearance: Distance | None = None
    """The distance needed to the ground, in place of the standard's."""
    insulated: Flag = False
    """A fully insulated conductor, to which the distances to buildings apply (false)."""
    creep: Annotated[Quantity, Measure("degC", "%", bound=NOT_NEGATIVE)] | None = None
    """Lasting stretch, or the warming that equals it; it adds to sags and clearances (none)."""

    def problems(self) -> Iterator[Diagnostic]:
        count = len(self.spans) + 1
        if self.heights and len(self.heights) not in (1, count):
            yield Diagnostic("conflict", ("heights",), f"give one height for all, or {count}")
        for key in ("ground", "clearance"):
            yield from self.requires(key, "heights")
        along = [x for x, _ in self.ground or ()]
        if any(one >= other for one, other in pairwise(along)):
            yield Diagnostic("conflict", ("ground",), "the distances must rise from point to point")
        elif along and (along[0] > 0 or along[-1] < sum(self.spans) * (1 - 1e-12)):
            message = f"this must cover the section, from 0 m to {sum(self.spans):g} m"
            yield Diagnostic("conflict", ("ground",), message)


class State(Element):
    """A temperature and a load that a conductor meets; with a stress or sag, it is strung so."""

    section: str | None = None
    """The section that it applies to (all)."""
    temperature: Temperature | None = None
    """Of the conductor; left out, it is found from `stress` or `sag`."""
    stress: Stress | None = None
    """The horizontal stress or force."""
    sag: Distance | None = None
    """Or the largest mid-span sag."""
    stress_max: Annotated[Quantity, Measure("MPa", "kN", "%", bound=POSITIVE)] | None = None
    """The stress or force allowed, or its share of the `strength`."""
    weight: Weight | None = None
    """Of the conductor with its ice (bare)."""
    ice_load: Weight | None = None
    """Or of the ice alone."""
    ice_thickness: Distance | None = None
    """Or the ice's radial thickness, which the wind also meets."""
    ice_density: Annotated[float, Measure("kg/m3", bound=POSITIVE)] = 900.0
    """Of that ice (900 kg/m3)."""
    wind_load: Weight | None = None
    """Across the line (none)."""
    wind_pressure: Annotated[float, Measure("Pa", bound=POSITIVE)] | None = None
    """Or the wind's pressure."""
    drag: PositiveFactor = 1.0
    """The factor on that pressure (1)."""
    catastrophic: Flag = False
    """Beyond normal service: left out of the largest normal sag (false)."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"section": "tension_section"}
    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (
        ("stress", "sag"),
        ("weight", "ice_load"),
        ("weight", "ice_thickness"),
        ("ice_load", "ice_thickness"),
        ("wind_load", "wind_pressure"),
    )

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        if not self.given("temperature", "stress", "sag"):
            yield Diagnostic("missing-key", (), "a state needs its temperature, stress or sag")


class Crossing(Element):
    """Something under a section that the conductor must clear."""

    section: str
    """The section above it."""
    at: Annotated[tuple[float, ...], ListOf(Measure("m", bound=NOT_NEGATIVE), 1, 2, single=True)]
    """Its distance from the first support, or those of its two edges."""
    height: Metres
    """Of its top, over the section's datum."""
    kind: Literal[Terrain, "remote_roof", "accessible_roof", "balcony", "door"] | None = None
    """What it is, for a clearance from EN 50341-1 or N SEP-E-003."""
    clearance: Distance | None = None
    """Or the distance needed."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"section": "tension_section"}

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.exactly_one("kind", "clearance")
