"""What an overhead line's geometry gives: the distances and radii that its formulas take."""

from typing import Any, NamedTuple

import numpy as np

from gridcase.arrays import Floats
from gridcase.case.elements.conductor import Point
from gridcase.case.elements.line import Line
from gridcase.network.columns import Columns
from gridcase.physics import overhead
from gridcase.physics.overhead import geometric_mean
from gridcase.physics.power import SQRT3, shunt_admittance


class Geometry(NamedTuple):
    """In metres, for transposed lines; NaN for a line that has no geometry."""

    spacing: Floats
    """The mean, with the other circuit's effect if it is coupled."""
    screened: Floats
    """The same for the electric field, which the earth shortens where heights are known."""
    gmr: Floats
    """Of a whole bundle, as `radius` is."""
    radius: Floats
    surface: Floats
    """The radius that sets the field at the conductors."""


class Corona(NamedTuple):
    """NaN for a line whose corona is not asked for."""

    onset: Floats
    """A phase voltage."""
    conductance: Floats
    """Per length."""


def distances(points: tuple[Point, ...], to_images: bool = False) -> Floats:
    """Between each two conductors, or from each to the other's image under the ground."""
    places = np.array(points) @ [1, 1j]
    between: Floats = abs(places[:, None] - (places.conj() if to_images else places))
    return between


def _sequence_mean(between: Floats) -> float:
    """Mean distance between unlike phases over that between like ones; a 0 is left out."""
    phase = np.arange(len(between)) % 3
    logs = np.log(np.where(between > 0, between, 1))
    weights = np.where(phase[:, None] == phase, -1, 0.5) / len(between)
    return float(np.exp((weights * logs).sum()))


def _spacings(line: Line) -> tuple[float, float]:
    if line.positions and len(line.positions) < 3:
        return np.nan, np.nan
    if line.positions:
        spacing = _sequence_mean(distances(line.positions))
        return spacing, spacing / _sequence_mean(distances(line.positions, to_images=True))
    mean = geometric_mean(np.array(line.spacing))
    return mean, mean


def read_geometry(lines: Columns) -> Geometry:
    geometry = Geometry(*np.full((5, len(lines.rows)), np.nan))
    rows = [row for row, line in enumerate(lines.rows) if line.spacing or line.positions]
    if rows:
        drawn = Columns({lines.names[row]: lines.rows[row] for row in rows})
        count, radius = drawn.numbers("bundle"), drawn.numbers("radius")
        show = drawn.show()
        many: dict[str, Any] = {"only": count > 1, "count": "m"}
        circle = show(
            "R [mm]",
            overhead.bundle_circle,
            count,
            drawn.numbers("bundle_spacing", 1.0),
            spacing="a [mm]",
            **many,
        )
        geometry.spacing[rows], geometry.screened[rows] = np.array([*map(_spacings, drawn.rows)]).T
        show.value(
            "b [m]", geometry.spacing[rows], "the geometric mean spacing: Pijarski, eq. 2.21"
        )
        gmr = drawn.numbers("mean_radius")
        show.value("r₀ [mm]", gmr, "the conductor's geometric mean radius")
        geometry.gmr[rows] = show(
            "r₀ [mm]", overhead.bundle_radius, gmr, count, circle, radius="r₀ [mm]", **many
        )
        geometry.radius[rows] = show(
            "r [mm]", overhead.bundle_radius, radius, count, circle, **many
        )
        by_field = np.array(drawn.values("corona_bundle")) == "field"
        surface = overhead.bundle_surface(radius, count, circle)
        geometry.surface[rows] = np.where(by_field, surface, geometry.radius[rows])
    return geometry


def read_corona(lines: Columns, geometry: Geometry, un: Floats, frequency: float) -> Corona:
    """By Peek at the voltage `un`; G′ = ΔP′ / Uf² (Pijarski, eq. 2.25)."""
    show = lines.show()
    measured = show(
        "δ", overhead.air_density, lines.numbers("air_pressure"), lines.numbers("air_temperature")
    )
    density = lines.numbers("air_density", np.nan_to_num(measured, nan=1.0))
    factor = lines.numbers("corona_surface") * lines.numbers("corona_weather") * density
    spacing, radius, u = geometry.screened, geometry.radius, un / SQRT3
    onset = show(
        "U₀ [V]", overhead.corona_onset, factor, geometry.surface, spacing, radius, factor="m·δ"
    )
    loss = show(
        "ΔP′ [kW/km]", overhead.peek_loss, u, onset, density, radius, spacing, frequency, u="Uf [V]"
    )
    return Corona(
        onset,
        show(
            "G′ [uS/km]",
            shunt_admittance,
            loss,
            u,
            s="ΔP′ [kW/km]",
            u="Uf [V]",
            source="Pijarski, eq. 2.25",
        ),
    )
