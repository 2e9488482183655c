"""The impedance that a fault sees, set out element by element as it is on paper."""

import numpy as np

from gridcase.arrays import Indices
from gridcase.network.balanced import branch_names
from gridcase.network.fault_model import FEEDERS, FaultModel
from gridcase.network.sequence import EARTH
from gridcase.physics.faults import TO_EARTH, Thevenin
from gridcase.physics.power import SQRT3
from gridcase.working import Show

_MOST_TERMS = 16


def show_network(model: FaultModel, show: Show, buses: Indices, seen: Thevenin, kind: str) -> None:
    """Z₁ = Σ Z·k², where k is an element's current for a unit of the fault's (Tellegen's theorem).

    On a single path k is the transformers' ratio, and this is the sum of the referred impedances.
    """
    show.holds("E [V]", seen.e, lambda c, un: c * un / SQRT3, seen.e, SQRT3, source="IEC 60909-0")
    branches, bases = model.positive.branches, model.buses
    names = [name for _, name in branch_names(model.spans)]
    names += (name for table in FEEDERS for name in model.case.table(table))
    own = np.where(branches.end == EARTH, branches.start, branches.end)
    for bus, z1, each in zip(buses.tolist(), seen.z1, show.each(), strict=False):
        if not each or not np.isfinite(z1):
            continue
        entering = model.positive.response((np.arange(len(model.c)) == bus) + 0j)[1]
        share = entering[len(own) :] * np.where(entering[len(own) :].real < 0, -1, 1)
        parts = branches.z * share**2
        used = np.flatnonzero(abs(parts) > 1e-9 * abs(z1))
        if len(used) > _MOST_TERMS or not len(used):
            each.value("Z₁ [ohm]", z1, "the network, reduced to this bus")
            continue
        ohms = branches.z * bases.base_impedance[own] / bases.base_impedance[bus]
        k = share * bases.base_current[own] / bases.base_current[bus]
        for n in used.tolist():
            source = "k is its current for 1 A in the fault"
            each.holds(
                f"Z({names[n]}) [ohm]",
                parts[n],
                lambda z, k: z * k**2,
                ohms[n],
                k[n],
                k="k",
                source=source,
            )
        each.sum("Z₁ [ohm]", z1, ((f"Z({names[n]})", parts[n]) for n in used), "Tellegen's theorem")
    show.value("Z₂ [ohm]", seen.z2, "the negative sequence, reduced likewise", kind != "3ph")
    show.value("Z₀ [ohm]", seen.z0, "the zero sequence, reduced likewise", kind in TO_EARTH)
