"""Who holds each node's voltage, and how they share the power that this takes."""

from collections.abc import Iterator

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, marked
from gridcase.diagnostics import Diagnostic, quoted, warning
from gridcase.network.balanced import SAME, Network
from gridcase.numerics.linear import accumulate


class Controls:
    """The sources and the generators that hold a voltage, node by node."""

    def __init__(self, network: Network, q_limits: bool) -> None:
        nodal, sources, generators = network.nodal, network.sources, network.generators
        self._network = network
        self._node = nodal.node[generators.bus]
        self._u = generators.u / abs(nodal.gain[generators.bus])
        unlimited = np.full(len(self._u), np.inf)
        self._low = generators.q_min if q_limits else -unlimited
        self._high = generators.q_max if q_limits else unlimited

        feeding = network.is_on(sources)
        fed = nodal.node[sources.bus[feeding]]
        self.slack = marked(fed, nodal.size)
        self.voltage = np.ones(nodal.size, complex)
        """The phasor of a slack node, and the magnitude of a regulated one."""
        self.voltage[fed] = (sources.u / nodal.gain[sources.bus])[feeding]

        holding = network.is_on(generators) & ~np.isnan(generators.u)
        self.regulating = holding & ~self.slack[self._node]
        self._overruled = holding & ~self.regulating
        held = self._node[self.regulating]
        self.regulated = marked(held, nodal.size)
        self.voltage[held] = self._u[self.regulating]
        self.q_min = accumulate(held, self._low[self.regulating], nodal.size)
        self.q_max = accumulate(held, self._high[self.regulating], nodal.size)

        # Against a source's voltage a regulator runs to its limit, or rests if the two agree.
        self._gap = np.where(holding, self._u - abs(self.voltage[self._node]), 0)
        drive = np.select([self._gap > SAME, self._gap < -SAME], [np.inf, -np.inf])
        self._forced = np.where(self._overruled, np.clip(drive, self._low, self._high), 0)

    def problems(self) -> Iterator[Diagnostic]:
        names = self._network.generators.names
        for index in np.flatnonzero(self.regulating & (abs(self._gap) > SAME)):
            rival = np.flatnonzero(self.regulating & (self._node == self._node[index]))[-1]
            message = f"no impedance parts this from {quoted(names[rival])}, which holds another u"
            key = ("generator", names[index], "u")
            yield Diagnostic("conflict", key, message, "give both the same u, or one of them q")
        for index in np.flatnonzero(self._overruled):
            key, fix = ("generator", names[index], "u"), "give the generator q in place of u"
            if np.isinf(self._forced[index]):
                yield Diagnostic("conflict", key, "a source holds this bus at another voltage", fix)
            else:
                message = "a source holds this bus's voltage, so the generator does not regulate"
                yield warning("overruled", key, message, fix)

    def scheduled(self) -> Complexes:
        """What each generator delivers, before the reactive power of regulation."""
        power: Complexes = self._network.generators.power + 1j * self._forced
        return power

    def at_limit(self, node_limit: Indices) -> Indices:
        """For each generator, +1 if its upper limit keeps it from its voltage, −1 if its lower."""
        overruled = np.sign(self._gap) * (abs(self._gap) > SAME) * self._overruled
        return np.where(self.regulating, node_limit[self._node], overruled).astype(int)

    def share_reactive(self, needed: Floats) -> Floats:
        """Each regulating generator's part of its node's reactive power.

        Where all on a node have both limits, each stands at the same fraction of its range.
        Otherwise they take equal parts, as far as the limits in force allow.
        """
        generators, on = self._network.generators, self.regulating
        node, size = self._node[on], len(needed)
        floor, span = generators.q_min[on], (generators.q_max - generators.q_min)[on]
        total_span = accumulate(node, span, size)[node]
        is_ranged = np.isfinite(total_span) & (total_span > 0)
        floor, span = np.where(is_ranged, floor, 0), np.where(is_ranged, span, 0)
        above = (needed - accumulate(node, floor, size))[node]
        ranged = floor + above * span / np.where(is_ranged, total_span, 1)
        shares = np.zeros(len(on))
        equal = _equal_parts(needed, node, self._low[on], self._high[on])
        shares[on] = np.where(is_ranged, ranged, equal)
        return shares

    def share_slack(self, needed: Complexes) -> Complexes:
        """Each source's part of its node's power: those on one node share equally."""
        network = self._network
        on, node = network.is_on(network.sources), network.nodal.node[network.sources.bus]
        count = np.bincount(node[on], minlength=len(needed))
        return np.where(on, needed[node] / np.maximum(count[node], 1), 0)


def _equal_parts(total: Floats, group: Indices, low: Floats, high: Floats) -> Floats:
    """Parts clip(level, low, high) that add up to each group's total, the level by bisection."""
    if np.bincount(group).max(initial=0) <= 1:
        return total[group]
    bounds = np.nan_to_num(abs(np.c_[low, high]), posinf=0).sum(axis=1)
    level, step = np.zeros(len(total)), abs(total) + accumulate(group, bounds, len(total))
    for _ in range(64):
        level += step * np.sign(total - accumulate(group, level[group].clip(low, high), len(total)))
        step /= 2
    parts: Floats = level[group].clip(low, high)
    return parts
