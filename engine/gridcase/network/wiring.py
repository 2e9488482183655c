"""A network as a circuit with legs, in one phase or in all, for solving under many loadings."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array

from gridcase.arrays import Array, Complexes, Floats, Indices, Mask
from gridcase.network import BASE_POWER
from gridcase.network.balanced import Network
from gridcase.network.controls import Controls
from gridcase.network.operation import flow_problem
from gridcase.network.phase_branches import negligible
from gridcase.network.phase_operation import watched
from gridcase.network.regulators import Regulators
from gridcase.network.unbalanced import DEVICES, PhaseNetwork
from gridcase.numerics.batch import Variants, solve_variants
from gridcase.numerics.coils import Admittances, Circuit, Coils
from gridcase.numerics.continuation import CollapseError
from gridcase.numerics.flow import solve_flow
from gridcase.numerics.newton import Injection
from gridcase.numerics.phase_flow import Holders, Legs, solve_phases
from gridcase.numerics.series import Series


class Wiring:
    """Terminals are the branches', then the sources'; each has a port for each conductor."""

    network: Network
    circuit: Circuit
    base_power: float
    """Of one port or leg."""
    nodes: Indices
    """For each bus and conductor; −1 is none, or the earth."""
    conductors: Mask
    """For each terminal, those that count in its loading."""
    served: tuple[Floats, Mask]
    """As `PhaseNetwork.served`."""
    shunts: Sequence[Admittances]
    sources: Indices
    earthings: Indices
    """The other terminals whose power is lost."""
    guessed: Indices
    """The rows of the lines that must carry no zero sequence."""
    legs: Legs
    device: Indices
    is_linear: Mask
    """The legs that the circuit holds already, at their rated power."""
    holders: Holders

    def watched(self, regulators: Regulators) -> tuple[Complexes, Complexes]:
        raise NotImplementedError

    def solve_hard(self, series: Series, power: Complexes) -> tuple[Complexes, Mask]:
        """By Newton's method. `power` has a row for each leg, and then for each holder's leg."""
        raise NotImplementedError


class OnePhase(Wiring):
    def __init__(self, network: Network, q_limits: bool) -> None:
        self.network, self.base_power = network, BASE_POWER
        self._controls = controls = Controls(network, q_limits)
        branches, live, supplied = network.branches, network.nodal.live, network.nodal.supplied
        node, count = np.where(supplied, np.cumsum(supplied) - 1, -1), len(live)
        sources, slack = network.sources, negligible(network.buses.base_impedance)
        self.sources = 2 * count + np.arange(len(sources.bus))
        ports = np.arange(2 * count).reshape(2, -1).T
        y = np.c_[branches.y_start / abs(branches.ratio) ** 2, branches.y_end] * live[:, None]
        self.shunts = [Admittances(ports, y[:, :, None] * np.eye(2))]
        a, on = np.c_[1 / branches.ratio, -np.ones(count)] * live[:, None], network.is_on(sources)
        feeds = (
            on[:, None, None] + 0j,
            np.zeros((len(on), 1, 1)),
            slack[sources.bus],
            sources.u[:, None],
        )
        parts = [
            Coils(ports, a[:, None], branches.z[:, None, None], slack[branches.end]),
            Coils(self.sources[:, None], *feeds),
        ]
        at = node[np.r_[branches.buses, sources.bus]]
        self.circuit = Circuit(at, int(supplied.sum()), [*parts, *self.shunts])
        self.nodes, self.conductors = node[:, None], np.ones((len(at), 1), bool)
        self.served = np.ones((len(node), 1, 1)), supplied[:, None]
        self.earthings = self.guessed = np.zeros(0, np.intp)

        groups = [network.devices[title] for title in DEVICES]
        consumers = [network.consumers[title] for title in DEVICES[1:]]
        power = np.concatenate([-controls.scheduled(), *(each.power for each in consumers)])
        exponent = np.concatenate([0 * groups[0].bus, *(each.exponent for each in consumers)])
        self.device = np.flatnonzero(np.concatenate([*map(network.is_on, groups)]))
        self._bus = np.concatenate([each.bus for each in groups])[self.device]
        start, ones = node[self._bus], np.ones(len(self.device))
        self.legs = Legs(start, 0 * start - 1, power[self.device], ones, exponent[self.device])
        self.is_linear = ones == 0
        self._is_shunt = self.device >= len(power) - len(consumers[-1].bus)
        regulating = np.flatnonzero(controls.regulating)
        self._held, first = np.unique(
            network.nodal.node[groups[0].bus[regulating]], return_index=True
        )
        legs, held = np.searchsorted(self.device, regulating[first]), self._held
        limits = (
            network.generators.u[regulating[first]],
            controls.q_min[held],
            controls.q_max[held],
        )
        self.holders = Holders(
            start[legs, None], np.ones(1), *limits, legs, np.arange(len(legs)), ones[legs]
        )

    def watched(self, regulators: Regulators) -> tuple[Complexes, Complexes]:
        return np.ones((len(regulators.keys), 1)), np.ones((len(regulators.keys), 1))

    def _injection(self, power: Complexes) -> Iterator[Complexes]:
        nodal, count = self.network.nodal, len(self._bus)
        for k in range(3):
            weights = (
                -(abs(nodal.gain[self._bus]) ** k) * (self.legs.exponent == k) * ~self._is_shunt
            )
            places = (nodal.node[self._bus], np.arange(count))
            yield csr_array((weights, places), (nodal.size, count)) @ power[:count]

    def solve_hard(self, series: Series, power: Complexes) -> tuple[Complexes, Mask]:
        nodal, count = self.network.nodal, power.shape[1]
        problem = flow_problem(self.network, self._controls)
        variants = Variants.of(problem, count)._replace(
            injection=Injection(*self._injection(power))
        )
        v, solved = np.ones((nodal.size, count), complex), np.zeros(count, bool)
        for column in range(count):
            with suppress(CollapseError):
                if solved[column]:
                    continue
                point, is_first = solve_flow(variants.problem(problem, column)), not solved.any()
                if is_first:
                    v, solved = solve_variants(problem, point, variants)
                v[:, column], solved[column] = point.v, True
        y = csr_array((problem.y.values, (problem.y.rows, problem.y.columns)))
        sent = v * (y @ v).conj() - variants.injection.at(abs(v))
        power[len(self._bus) :] = -1j * sent[self._held].imag
        x = np.repeat(series.start[:, None], count, axis=1)
        x[: self.circuit.nodes] = nodal.gain[nodal.supplied, None] * v[nodal.node[nodal.supplied]]
        u = series.across @ x
        for _ in range(4):  # only to find the currents of switches and sources
            x = series.response((power * series.relative(u) / u).conj(), x)
        return x, solved


class AllPhases(Wiring):
    def __init__(self, network: Network, q_limits: bool) -> None:
        self.network, self.base_power = network, BASE_POWER / 3
        phases = PhaseNetwork(network, q_limits)
        branches = phases.branches
        self.nodes, self.conductors = phases.node[phases.slots], branches.conductors
        self.circuit, self.served, self.sources = phases.circuit, phases.served(), branches.sources
        self.shunts = [part for part in branches.parts if isinstance(part, Admittances)]
        earthed = [bus.earthing is not None and not bus.fault for bus in network.case.bus.values()]
        self.earthings = np.r_[branches.stars, branches.at_bus[np.flatnonzero(earthed)]]
        self.guessed = np.flatnonzero(branches.guessed)
        order: Array = np.argsort(phases.is_linear, kind="stable")
        self.device, self.is_linear = phases.hanging.device[order], phases.is_linear[order]
        self.legs, self.holders = phases.legs(order), phases.holders()[0]

    def watched(self, regulators: Regulators) -> tuple[Complexes, Complexes]:
        return watched(regulators, self.network.case)

    def solve_hard(self, series: Series, power: Complexes) -> tuple[Complexes, Mask]:
        count, size = power.shape[1], len(self.device)
        x, solved = np.repeat(series.start[:, None], count, axis=1), np.zeros(count, bool)
        for column in range(count):
            legs = self.legs._replace(power=power[:size, column])
            used = ~self.is_linear | (legs.power != 0)
            with suppress(CollapseError):
                state = solve_phases(
                    self.circuit, Legs(*(each[used] for each in legs)), self.holders
                )
                x[:, column], solved[column] = state.x, True
        return x, solved
