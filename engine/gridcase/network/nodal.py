"""Branches reduced to nodal equations, and the branch currents that follow from their solution.

A rigid branch (a closed switch, an ideal transformer, a line with no impedance) has no
admittance, and a large stand-in would spoil the accuracy of all else. Instead the buses that such
branches join become one node, with V_bus = gain·V_node, which is exact.
"""

from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask, marked
from gridcase.network.branches import Branches
from gridcase.numerics.graph import potentials
from gridcase.numerics.linear import Matrix, accumulate, solve_fixed, two_ports
from gridcase.numerics.newton import ROUNDING
from gridcase.physics.power import shunt_power


class BranchCurrents(NamedTuple):
    start: Complexes
    """Entering the branch at its start, as `end` does at its end."""
    end: Complexes
    series: Complexes
    """Through the series impedance, towards the end."""

    @property
    def terminals(self) -> Complexes:
        """In the order of `Branches.buses`."""
        return np.concatenate([self.start, self.end])


class Nodal:
    """The part of a network that is connected to one of the `fed` buses."""

    def __init__(self, branches: Branches, in_service: Mask, fed: Indices) -> None:
        size, start, end = len(in_service), branches.start, branches.end
        self.branches = branches
        joined = branches.closed & in_service[start] & in_service[end]
        turn = branches.ratio / abs(branches.ratio)

        self.island, self.turn = potentials(size, start[joined], end[joined], turn[joined])
        """For each bus, its island's first bus, and the no-load phase shift from that bus."""
        self.supplied: Mask = marked(self.island[fed], size)[self.island] & in_service
        self.live: Mask = joined & self.supplied[start]
        self.rigid: Mask = self.live & branches.is_rigid

        rigid = self.rigid
        leader, self.gain = potentials(size, start[rigid], end[rigid], branches.ratio[rigid])
        leads = (leader == np.arange(size)) & self.supplied
        self.leaders: Indices = np.flatnonzero(leads)
        """For each node, the bus whose voltage it has."""
        self.size = len(self.leaders)
        self.node: Indices = np.where(self.supplied, (np.cumsum(leads) - 1)[leader], -1)

        self.flexible: Mask = self.live & ~rigid
        self.y_series: Complexes = self.flexible / np.where(self.flexible, branches.z, 1)

    def two_ports(self) -> tuple[Complexes, ...]:
        """What each branch adds between its nodes, in the order of `linear.two_ports`."""
        branches, series = self.branches, self.y_series
        at_start = self.gain[branches.start] / branches.ratio * self.live
        at_end = self.gain[branches.end] * self.live
        return (
            (series + branches.y_start) * abs(at_start) ** 2,
            -series * at_start.conj() * at_end,
            -series * at_end.conj() * at_start,
            (series + branches.y_end) * abs(at_end) ** 2,
        )

    def admittance(self, bus_shunt: Complexes | float = 0.0) -> Matrix:
        """The nodes' admittance matrix, with an extra admittance to earth at each bus."""
        live, branches = self.live, self.branches
        start, end = self.node[branches.start[live]], self.node[branches.end[live]]
        y = two_ports(
            self.size, start, end, tuple(each[live] for each in self.two_ports())
        ).compact()
        y.values[y.rows == y.columns] += self.gather(bus_shunt * abs(self.gain) ** 2)
        return y

    def couplings(self) -> tuple[tuple[Indices, Indices], Floats, Complexes]:
        """The branches between nodes: their ends, the size of their admittance, and their ratio."""
        start, end = self.branches.start[self.flexible], self.branches.end[self.flexible]
        ratio = self.branches.ratio[self.flexible] * self.gain[end] / self.gain[start]
        weight = abs(self.y_series[self.flexible] * self.gain[end] ** 2)
        return (self.node[start], self.node[end]), weight, ratio

    def gather(self, per_bus: Complexes) -> Complexes:
        """Add up a power over the buses of each node."""
        return accumulate(self.node[self.supplied], per_bus[self.supplied], self.size)

    def spread(self, per_node: Complexes) -> Complexes:
        """The buses' voltages from the nodes'; 0 where there is no supply."""
        return np.where(self.supplied, self.gain * per_node[self.node], 0)

    def noise(self, largest: float) -> float:
        """The rounding in currents and powers, when the largest of them has this size."""
        return 1e-9 * largest + ROUNDING * (1 + float(np.linalg.norm(self.y_series)))

    def currents(self, v: Complexes, injected: Complexes) -> BranchCurrents:
        """Every branch's currents, from the buses' voltages and the currents fed into them."""
        branches = self.branches
        v_start, v_end = v[branches.start] / branches.ratio, v[branches.end]
        at_start, at_end = (
            branches.y_start * v_start * self.live,
            branches.y_end * v_end * self.live,
        )

        def with_series(series: Complexes) -> BranchCurrents:
            start = (series + at_start) / branches.ratio.conj()
            return BranchCurrents(start, at_end - series, series)

        currents = with_series((v_start - v_end) * self.y_series)
        if not self.rigid.any():
            return currents
        surplus = injected - accumulate(branches.buses, currents.terminals, len(v))
        series = currents.series
        series[self.rigid] = self._rigid_currents(surplus)
        return with_series(series)

    def _rigid_currents(self, surplus: Complexes) -> Complexes:
        """Kirchhoff's current law on the rigid branches.

        In a loop of them it leaves the split open; the least currents that satisfy it are those
        which equal small resistances would carry.
        """
        rigid, branches = self.rigid, self.branches
        start, end, ratio = branches.start[rigid], branches.end[rigid], branches.ratio[rigid]
        blocks = (1 / abs(ratio) ** 2, -1 / ratio.conj(), -1 / ratio, np.ones(len(ratio)))
        fixed = ~self.supplied
        fixed[self.leaders] = True
        matrix = two_ports(len(surplus), start, end, blocks)
        push = solve_fixed(matrix, fixed, np.zeros_like(surplus), surplus)
        currents: Complexes = push[start] / ratio - push[end]
        return currents

    def losses(self, v: Complexes, series: Complexes) -> tuple[Complexes, Complexes]:
        """Each branch's load loss |I|²·Z and no-load loss |V|²·conj(Y) (Pijarski, section 6.1).

        The sum of the powers at both ends is the same, but loses a small loss in rounding.
        """
        branches = self.branches
        at_start = shunt_power(branches.y_start, abs(v[branches.start] / branches.ratio))
        at_end = shunt_power(branches.y_end, abs(v[branches.end]))
        return abs(series) ** 2 * branches.z * self.live, (at_start + at_end) * self.live

    def loss_gradient(self, v: Complexes) -> Complexes:
        """g such that the branches' active loss changes by Re(conj(dV)·g) over the nodes."""
        y = self.admittance()
        gradient: Complexes = y @ v + y.adjoint() @ v
        return gradient
