"""The sequence currents and voltages at a fault (Kanicki, sections 3.5 to 3.8).

Phase a is the special one: faulted alone, or alone healthy. The fault's impedance lies in each
phase of a three-phase fault, once between two phases, or between the faulted phases and earth.
"""

from typing import Literal, NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Number
from gridcase.physics.phases import TO_PHASES, A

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


def fault_state(kind: FaultKind, seen: Thevenin, zf: Number = 0j) -> FaultState:
    e, z0, z1, z2 = np.broadcast_arrays(*(np.asarray(each, complex) for each in seen))
    # Z0 is written as above/below, so that neither 0 nor infinity needs a case of its own.
    below = np.isfinite(z0)
    above = np.where(below, z0 + 3 * zf, 1)
    none = np.zeros_like(e)
    if kind == "3ph":
        i = np.array([none, e / (z1 + zf), none])
    elif kind == "2ph":
        i = np.array([none, e, -e]) / (z1 + z2 + zf)
    elif kind == "1ph":
        i = np.array([e, e, e]) * below / (above + below * (z1 + z2))
    else:
        shares = np.array([-z2 * below, z2 * below + above, -above])
        i = e * shares / (z1 * z2 * below + (z1 + z2) * above)
    u1, u2 = e - z1 * i[1], -z2 * i[2]
    u0 = {"1ph": 3 * zf * i[0] - u1 - u2, "2ph-earth": 3 * zf * i[0] + u1}.get(kind, none)
    return FaultState(i, np.array([u0, u1, u2]))
