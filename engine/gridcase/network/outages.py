"""A balanced network with one element out at a time."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask, marked
from gridcase.network.balanced import Network
from gridcase.network.controls import Controls
from gridcase.network.operation import Flow, node_injection, regulate, solve_network
from gridcase.network.regulators import HuntingError
from gridcase.numerics.batch import Variants, solve_variants
from gridcase.numerics.continuation import CollapseError
from gridcase.numerics.graph import components, in_loop

Outage = tuple[str, int]
"""A table and a row."""


class States(NamedTuple):
    """A column for each outage, per unit."""

    solved: Mask
    u: Floats
    """NaN at a bus that is not supplied."""
    loading: Floats
    """Of each branch; NaN where it has no rating."""
    loss: Floats


def without(network: Network, outage: Outage) -> Network:
    table, row = outage
    if table == "generator":
        on = network.generators.in_service & (np.arange(len(network.generators.bus)) != row)
        return replace(network, generators=replace(network.generators, in_service=on))
    closed = network.branches.closed.copy()
    closed[network.spans[table].arms[:, row]] = False
    return network.with_branches(replace(network.branches, closed=closed))


class Outages:
    """Raises as a flow does if the whole network has no solution."""

    def __init__(self, network: Network, q_limits: bool, taps: bool) -> None:
        self.network, self._q_limits, self._taps = network, q_limits, taps
        self.base = self._flow(network)

    def _flow(self, network: Network) -> Flow:
        return (
            regulate(network, self._q_limits)[0]
            if self._taps
            else solve_network(network, self._q_limits)
        )

    def state(self, flow: Flow) -> States:
        nodal, branches = flow.network.nodal, flow.network.branches
        currents = nodal.currents(flow.v, flow.injected())
        loading = np.fmax(
            abs(currents.start) / branches.rated_start, abs(currents.end) / branches.rated_end
        )
        loss = np.sum(nodal.losses(flow.v, currents.series)).real
        u = np.where(nodal.supplied, abs(flow.v), np.nan)
        return States(np.ones(1, bool), u[:, None], loading[:, None], np.array([loss]))

    @cached_property
    def _ends(self) -> tuple[Indices, Indices]:
        nodal, branches = self.network.nodal, self.network.branches
        return nodal.node[branches.start], nodal.node[branches.end]

    @cached_property
    def _is_bridge(self) -> Mask:
        nodal, (start, end) = self.network.nodal, self._ends
        is_bridge = np.zeros(len(start), bool)
        is_bridge[nodal.flexible] = ~in_loop(nodal.size, start[nodal.flexible], end[nodal.flexible])
        return is_bridge

    @cached_property
    def _blocks(self) -> tuple[Indices, Complexes]:
        """For each branch, its four entries in the nodes' matrix, and what it adds to them."""
        y, (start, end) = self.base.problem.y, self._ends
        places = np.array([start, start, end, end]) * y.size + np.array([start, end, start, end])
        entries = np.searchsorted(y.rows * y.size + y.columns, places).clip(max=len(y.rows) - 1)
        return entries, np.array(self.network.nodal.two_ports())

    @cached_property
    def _is_quick(self) -> bool:
        """A rigid branch's current does not follow from the voltages alone."""
        rigid, branches = self.network.nodal.rigid, self.network.branches
        return not self._taps and bool(np.isnan(branches.rated_start[rigid]).all())

    def _branch(self, outage: Outage) -> int | None:
        """−1 for a generator; None where the outage changes the nodes themselves."""
        if outage[0] == "generator":
            return -1
        arms = self.network.spans[outage[0]].arms[:, outage[1]]
        return int(arms[0]) if len(arms) == 1 and self.network.nodal.flexible[arms[0]] else None

    def _variants(self, outages: list[Outage], branch: Indices) -> tuple[Variants, Mask]:
        """And the nodes that each cuts off, which are held still as if they were sources."""
        problem, nodal, (start, end) = self.base.problem, self.network.nodal, self._ends
        variants, (entries, blocks) = Variants.of(problem, len(outages)), self._blocks
        variants = variants._replace(
            entries=entries[:, branch], changes=-blocks[:, branch] * (branch >= 0)
        )
        dead = np.zeros(variants.slack.shape, bool)
        for column in np.flatnonzero(self._is_bridge[branch] & (branch >= 0)):
            kept = nodal.flexible & (np.arange(len(start)) != branch[column])
            part = components(nodal.size, start[kept], end[kept])
            dead[:, column] = ~marked(part[problem.slack], nodal.size)[part]
        if (branch < 0).any():
            arrays = [each.copy() for each in (variants.injection.constant, *variants[2:5])]
            for column in np.flatnonzero(branch < 0):
                network = without(self.network, outages[column])
                controls = Controls(network, self._q_limits)
                own = (
                    node_injection(network, controls).constant,
                    controls.regulated,
                    controls.q_min,
                    controls.q_max,
                )
                for array, values in zip(arrays, own, strict=True):
                    array[:, column] = values
            injection = variants.injection._replace(constant=arrays[0])
            variants = variants._replace(
                injection=injection, regulated=arrays[1], q_min=arrays[2], q_max=arrays[3]
            )
        if dead.any():
            variants = variants._replace(
                slack=variants.slack | dead, regulated=variants.regulated & ~dead
            )
        return variants, dead

    @cached_property
    def _meters(self) -> tuple[Any, Any, Floats]:
        """From the nodes' voltages: the current at each terminal, and that of each node's branches.

        And what turns each terminal's current into its loading.
        """
        from scipy.sparse import csr_array

        nodal, branches, (start, end) = self.network.nodal, self.network.branches, self._ends
        count, nodes = len(start), np.array([start, end, start, end]).clip(0)
        rows = np.arange(2 * count).reshape(2, -1).repeat(2, axis=0)
        currents = csr_array(
            (self._blocks[1].ravel(), (rows.ravel(), nodes.ravel())), (2 * count, nodal.size)
        )
        y = nodal.admittance()
        rated = np.r_[branches.rated_start, branches.rated_end] * abs(nodal.gain[branches.buses])
        return currents, csr_array((y.values, (y.rows, y.columns))), 1 / rated

    def _together(self, outages: list[Outage], branch: Indices) -> States:
        nodal, (currents, y, scale) = self.network.nodal, self._meters
        variants, dead = self._variants(outages, branch)
        v, solved = solve_variants(self.base.problem, self.base.point, variants)
        v = np.ascontiguousarray(v)
        v[dead] = 0
        entering, columns = currents @ v, np.flatnonzero(branch >= 0)
        loss = np.einsum("ns,ns->s", v.view(float), (y @ v).view(float)).reshape(-1, 2).sum(axis=1)
        for side, node in enumerate(self._ends):
            place = side * len(node) + branch[columns], columns
            loss[columns] -= (v[node[branch[columns]], columns] * entering[place].conj()).real
            entering[place] = 0
        loading, u = abs(entering), abs(v)
        loading *= scale[:, None]
        u[dead] = np.nan
        u = u[nodal.node]
        u *= np.where(nodal.supplied, abs(nodal.gain), np.nan)[:, None]
        return States(solved, u, np.fmax(*loading.reshape(2, -1, len(outages))), loss)

    def solve(self, outages: list[Outage]) -> States:
        branches = [self._branch(each) if self._is_quick else None for each in outages]
        quick = np.array([column for column, each in enumerate(branches) if each is not None], int)
        if len(quick) == len(outages):
            states = self._together(outages, np.array(branches))
        else:
            states = States(
                *(
                    np.zeros((*each.shape[:-1], len(outages)), each.dtype)
                    for each in self.state(self.base)
                )
            )
            if len(quick):
                found = self._together(
                    [outages[n] for n in quick], np.array([branches[n] for n in quick])
                )
                for whole, part in zip(states, found, strict=True):
                    whole[..., quick] = part
        for column in np.flatnonzero(~states.solved):
            network = without(self.network, outages[column])
            states.u[:, column] = np.where(network.nodal.supplied, 1, np.nan)
            with suppress(CollapseError, HuntingError):
                for whole, part in zip(states, self.state(self._flow(network)), strict=True):
                    whole[..., column] = part[..., 0]
        return states
