"""The operating point of a balanced network, with its generators and tap changers acting."""

from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices
from gridcase.network.balanced import Network
from gridcase.network.controls import Controls
from gridcase.network.regulators import Regulators, Taps, step_taps
from gridcase.numerics.flow import FlowProblem, OperatingPoint, no_load_estimate, solve_flow
from gridcase.numerics.newton import Injection, mismatch, sensitivity


class Flow(NamedTuple):
    """A solved network, per unit: bus voltages, and the power of each device by table."""

    network: Network
    v: Complexes
    delivered: dict[str, Complexes]
    drawn: dict[str, Complexes]
    at_limit: Indices
    problem: FlowProblem
    point: OperatingPoint

    def injected(self) -> Complexes:
        """The current that the devices on each bus feed into it."""
        network = self.network
        fed = self.delivered | {table: -power for table, power in self.drawn.items()}
        net = np.sum([network.per_bus(network.devices[key], fed[key]) for key in fed], axis=0)
        current: Complexes = (net / np.where(network.nodal.supplied, self.v, 1)).conj()
        return current

    def loss_equivalent(self) -> Floats:
        """k = ∂ΔP/∂Q at each bus (Pijarski, eq. 6.19), with the controls as they stand."""
        problem, (v, limit), nodal = self.problem, self.point, self.network.nodal
        gradient = v.conj() * nodal.loss_gradient(v)
        held = problem.regulated & (limit == 0)
        slopes = sensitivity(problem.y, problem.injection, v, problem.slack, held, gradient)
        return slopes.imag[nodal.node]


def node_injection(network: Network, controls: Controls) -> Injection:
    """Of all the devices but the shunts, which stand in the matrix."""
    nodal, shunts = network.nodal, network.consumers["shunt"]
    parts = np.zeros((3, len(nodal.node)), complex)
    parts[0] = network.per_bus(network.generators, controls.scheduled())
    for group in network.consumers.values():
        for exponent, part in enumerate(parts if group is not shunts else ()):
            part -= network.per_bus(group, group.power * (group.exponent == exponent))
    gain = abs(nodal.gain)
    return Injection(*(nodal.gather(part * gain**k) for k, part in enumerate(parts)))


def flow_problem(network: Network, controls: Controls) -> FlowProblem:
    nodal, shunts, injection = (
        network.nodal,
        network.consumers["shunt"],
        node_injection(network, controls),
    )
    y = nodal.admittance(network.per_bus(shunts, shunts.power.conj()))
    slack, regulated = controls.slack, controls.regulated
    island, turn = nodal.island[nodal.leaders], nodal.turn[nodal.leaders]
    lead = np.ones(len(nodal.island), complex)
    lead[island[slack]] = (controls.voltage / abs(controls.voltage) / turn)[slack]
    given = np.where(slack, controls.voltage, controls.voltage * turn * lead[island])
    start = no_load_estimate(y, *nodal.couplings(), given, slack, regulated)
    return FlowProblem(y, injection, start, slack, regulated, controls.q_min, controls.q_max)


def solve_network(network: Network, q_limits: bool) -> Flow:
    """With the taps as they stand. Raises `CollapseError` where there is no operating point."""
    controls = Controls(network, q_limits)
    problem = flow_problem(network, controls)
    point = solve_flow(problem)
    v, needed = network.nodal.spread(point.v), mismatch(problem.y, problem.injection, point.v)
    delivered = {
        "source": controls.share_slack(needed),
        "generator": controls.scheduled() + 1j * controls.share_reactive(needed.imag),
    }
    drawn = {
        table: group.power * abs(v[group.bus]) ** group.exponent
        for table, group in network.consumers.items()
    }
    return Flow(network, v, delivered, drawn, controls.at_limit(point.limit), problem, point)


def regulate(network: Network, q_limits: bool) -> tuple[Flow, Taps]:
    """With the tap changers acting."""
    regulators, flows = Regulators(network), list[Flow]()

    def measure(network: Network) -> Floats:
        flows[:] = [flow := solve_network(network, q_limits)]
        entering = network.nodal.currents(flow.v, flow.injected()).terminals[regulators.terminal]
        return regulators.measured(flow.v[regulators.bus], entering)

    taps = step_taps(regulators, network, measure)
    return flows[0], taps
