"""The sequence currents and voltages at a fault (Kanicki, sections 3.5 to 3.8).

Phase a is the special one: faulted alone, or alone healthy. The fault's impedance lies in each
phase of a three-phase fault, once between two phases, or between the faulted phases and earth.
"""

from typing import Literal, NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Number
from gridcase.physics.phases import TO_PHASES, A
from gridcase.working import SILENT, Show

SOURCE = "Kanicki, sections 3.5 to 3.8"

FaultKind = Literal["3ph", "2ph", "2ph-earth", "1ph"]

FAULTED = {"3ph": [0, 1, 2], "2ph": [1, 2], "2ph-earth": [1, 2], "1ph": [0]}
TO_EARTH = ("2ph-earth", "1ph")


class Thevenin(NamedTuple):
    """What a fault sees. `z0` is infinite where there is no path to earth."""

    e: Number
    z0: Number
    z1: Number
    z2: Number


class FaultState(NamedTuple):
    """A row for each of the sequences 0, 1 and 2; the currents flow into the fault."""

    i: Complexes
    u: Complexes

    def on_phase(self, special: int) -> "FaultState":
        """The same fault with phase b (1) or c (2) as the special one."""
        turn = (A ** (special * np.array([-1, 0, 1]))).reshape(3, *[1] * (self.i.ndim - 1))
        return FaultState(self.i * turn, self.u * turn)

    def in_phases(self) -> "FaultState":
        return FaultState(TO_PHASES @ self.i, TO_PHASES @ self.u)


def sequence_currents(
    kind: FaultKind, e: Number, z0: Number, z1: Number, z2: Number, zf: Number, earthed: Number
) -> tuple[Number, Number, Number]:
    """I₀, I₁ and I₂. Where `earthed` is 0, Z₀ is infinite, whatever stands for it."""
    if kind == "3ph":
        return 0 * e, e / (z1 + zf), 0 * e
    if kind == "2ph":
        return 0 * e, e / (z1 + z2 + zf), -e / (z1 + z2 + zf)
    earth = np.where(earthed, z0 + 3 * zf, 1) if not np.all(earthed) else z0 + 3 * zf
    if kind == "1ph":
        return (e * earthed / (earth + earthed * (z1 + z2)),) * 3
    whole = z1 * z2 * earthed + (z1 + z2) * earth
    return -e * z2 * earthed / whole, e * (z2 * earthed + earth) / whole, -e * earth / whole


def fault_state(
    kind: FaultKind, seen: Thevenin, zf: Number = 0j, show: Show = SILENT
) -> FaultState:
    e, z0, z1, z2 = np.broadcast_arrays(*(np.asarray(each, complex) for each in seen))
    earthed, none = np.isfinite(z0), np.zeros_like(e)
    given = (e, np.where(earthed, z0, 0), z1, z2, zf, earthed * 1)
    labels = ("I₀ [A]", "I₁ [A]", "I₂ [A]")
    i = np.array(show(labels, sequence_currents, kind, *given, zf="Zf [ohm]" * bool(np.any(zf))))
    u1, u2 = e - z1 * i[1], -z2 * i[2]
    u0 = {"1ph": 3 * zf * i[0] - u1 - u2, "2ph-earth": 3 * zf * i[0] + u1}.get(kind, none)
    return FaultState(i, np.array([u0, u1, u2]))
