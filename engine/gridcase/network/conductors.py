"""The phase matrices of a line that is given by a matrix or by its tower."""

from typing import Any, NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats
from gridcase.case.elements.conductor import Conductor, Square, is_per_length
from gridcase.case.elements.line import Line
from gridcase.case.model import Case
from gridcase.network.geometry import distances
from gridcase.physics import overhead
from gridcase.physics.line import resistance_per_length, susceptance
from gridcase.physics.phases import kron, phase_matrix, sequence_matrix

CONDUCTORS = "abcn"

_TOWER_KEYS = ("phases", "positions", "wires", "diameter", "gmr", "bundle", "bundle_spacing")


class Matrices(NamedTuple):
    """Of one whole circuit, in ohms and siemens, in the order a, b, c, n; 0 for what it lacks."""

    z: Complexes
    y: Complexes

    def sequences(self, has_neutral: bool) -> tuple[Complexes, Complexes]:
        """Z and Y of the sequences 0, 1, 2, with a neutral taken as earthed at both ends."""
        z = kron(self.z, 3) if has_neutral and self.z[3, 3] else self.z[:3, :3]
        return sequence_matrix(z).diagonal(), sequence_matrix(self.y[:3, :3]).diagonal()


def _resistance(conductor: Conductor, length: float) -> float:
    """Per length."""
    if conductor.r is None:
        return float(
            resistance_per_length(
                conductor.conductivity or np.nan, conductor.cross_section or np.nan
            )
        )
    return conductor.r.value.real / (1 if is_per_length(conductor.r) else length or 1)


def _tower(line: Line, frequency: float) -> tuple[Complexes, Complexes]:
    """Per length, for the phases in their order and then any neutral."""
    phases, wires = line.positions or (), line.wires or ()
    points, count = (*phases, *(wire.position for wire in wires)), len(phases)
    circle = overhead.bundle_circle(line.bundle, line.bundle_spacing or 1.0)

    def with_radii(key: str) -> Floats:
        own = overhead.bundle_radius(getattr(line, key), line.bundle, circle)
        return np.asarray(
            distances(points) + np.diag([own] * count + [getattr(wire, key) for wire in wires])
        )

    r = [_resistance(line, line.length or 0) / line.bundle] * count + [
        _resistance(wire, 1) for wire in wires
    ]
    z = np.diag(r) + overhead.carson(with_radii("mean_radius"), frequency, line.earth_resistivity)
    potential = overhead.potential_coefficient(distances(points, True), with_radii("radius"))
    kept = count + ("n" in (line.phases or ""))
    z, y = kron(z, kept), 1j * susceptance(np.linalg.inv(potential)[:kept, :kept], frequency)
    if count == 6:  # like phases are joined at both ends; each circuit is half of the whole
        joined = np.eye(kept - 3)[[0, 1, 2, *range(kept - 3)]]
        z, y = 2 * np.linalg.inv(joined.T @ np.linalg.inv(z) @ joined), joined.T @ y @ joined / 2
    return z, y


def _whole(matrix: Square | None, length: float | None, size: int) -> Complexes:
    if matrix is None:
        return np.zeros((size, size), complex)
    return np.asarray(np.array(matrix.rows) * ((length or 0.0) if matrix.per_length else 1.0))


def _placed(matrix: Complexes, order: str, transposed: bool) -> Complexes:
    places = [CONDUCTORS.index(letter) for letter in order]
    full = np.zeros((4, 4), complex)
    full[np.ix_(places, places)] = matrix
    if transposed and set(order) >= set("abc"):
        full[:3, :3] = phase_matrix(np.diag(sequence_matrix(full[:3, :3]).diagonal()))
        full[:3, 3] = full[3, :3] = full[3, :3].mean()
    return full


def line_matrices(case: Case) -> dict[int, Matrices]:
    """By row, for the lines that have a `z_matrix` or `positions`."""
    found, towers = {}, dict[Any, tuple[Complexes, Complexes]]()
    for row, line in enumerate(case.line.values()):
        order = line.phases or "abc"
        if line.z_matrix:
            size = len(order)
            z = (
                kron(_whole(line.z_matrix, line.length, size), size)
                if line.length != 0
                else np.zeros((size, size))
            )
            y = 1j * susceptance(
                _whole(line.c_matrix, line.length, size)[:size, :size], case.frequency
            )
        elif line.positions and not line.given("x", "l"):
            key = (
                *(getattr(line, each) for each in _TOWER_KEYS),
                line.earth_resistivity,
                _resistance(line, line.length or 0),
            )
            if key not in towers:
                towers[key] = _tower(line, case.frequency)
            z, y = (matrix * (line.length or 0.0) for matrix in towers[key])
            order = order.replace("n", "") + "n" * ("n" in order)
        else:
            continue
        found[row] = Matrices(
            _placed(z, order, line.transposed), _placed(y, order, line.transposed)
        )
    return found
