"""The impedance that a fault sees, set out element by element as it is on paper."""

import numpy as np

from gridcase.arrays import Complexes, Indices
from gridcase.network.balanced import branch_names
from gridcase.network.fault_model import FEEDERS, FaultModel
from gridcase.network.sequence import EARTH, SequenceNetwork
from gridcase.network.zero_sequence import ZeroSequence
from gridcase.physics.faults import TO_EARTH, Thevenin
from gridcase.physics.power import SQRT3
from gridcase.working import Show

_MOST_TERMS = 16
_SHARE = "Z corrected; k is the ratio, times its share of the current"


def show_network(model: FaultModel, show: Show, buses: Indices, seen: Thevenin, kind: str) -> None:
    show.holds("E [V]", seen.e, lambda c, un: c * un / SQRT3, seen.e, SQRT3, source="IEC 60909-0")
    names = [name for _, name in branch_names(model.spans)]
    names += (name for table in FEEDERS for name in model.case.table(table))
    _show_sums(model, model.positive, names, show, buses, seen.z1, "₁")
    show.value("Z₂ [ohm]", seen.z2, "the negative sequence, reduced likewise", kind != "3ph")
    if kind in TO_EARTH:
        zero = model.case.derived(ZeroSequence, model)
        names += (f"{name} to earth" for table in zero.extra for name in model.case.table(table))
        _show_sums(model, zero.network, names, show, buses, seen.z0, "₀")


def _show_sums(
    model: FaultModel,
    network: SequenceNetwork,
    names: list[str],
    show: Show,
    buses: Indices,
    totals: Complexes,
    mark: str,
) -> None:
    """Z = Σ Z·k², where k is an element's current for a unit of the fault's (Tellegen's theorem).

    On a single path k is the transformers' ratio, and this is the sum of the referred impedances.
    """
    branches, bases, symbol = network.branches, model.buses, "Z" + mark.replace("₁", "")
    own = np.where(branches.end == EARTH, branches.start, branches.end)
    for bus, total, each in zip(buses.tolist(), totals, show.each(), strict=False):
        if not each or not np.isfinite(total):
            continue
        v, entering = network.response((np.arange(len(model.c)) == bus) + 0j)
        series = entering[len(own) :] - branches.y_end * v[own] * branches.closed
        share = series * np.where(series.real < 0, -1, 1)
        parts = branches.z * share**2
        used = np.flatnonzero(abs(parts) > 1e-9 * abs(total))
        if len(used) > _MOST_TERMS or not len(used):
            each.value(f"Z{mark} [ohm]", total, "the network, reduced to this bus")
            continue
        ohms = branches.z * bases.base_impedance[own] / bases.base_impedance[bus]
        k = share * bases.base_current[own] / bases.base_current[bus]
        terms = [(f"{symbol}({names[n]})", parts[n]) for n in used.tolist()]
        for n, (label, part) in zip(used.tolist(), terms, strict=True):
            each.holds(
                f"{label} [ohm]", part, lambda z, k: z * k**2, ohms[n], k[n], k="k", source=_SHARE
            )
        if abs(rest := total - parts[used].sum()) > 1e-7 * abs(total):
            terms.append(("Z₀(C₀)", rest))
            each.value("Z₀(C₀) [ohm]", rest, "the lines' capacitance; 1/(jωΣC₀) if isolated")
        each.sum(f"Z{mark} [ohm]", total, terms, "in series; in a mesh by Tellegen's theorem")
