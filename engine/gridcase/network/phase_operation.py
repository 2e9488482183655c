"""The operating point of a network conductor by conductor, with its controls acting."""

from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices
from gridcase.case.model import Case
from gridcase.network.balanced import Network
from gridcase.network.phase_branches import across
from gridcase.network.regulators import Regulators, Taps, step_taps
from gridcase.network.unbalanced import PhaseNetwork
from gridcase.numerics.phase_flow import solve_phases
from gridcase.physics.phases import TO_SEQUENCES


class PhaseFlow(NamedTuple):
    """Per unit; each array has a row of four conductors."""

    phases: PhaseNetwork
    v: Complexes
    """Of each bus, to earth."""
    entering: Complexes
    """At each terminal."""
    drawn: Complexes
    """By each device."""
    at_limit: Indices


def solve_conductors(phases: PhaseNetwork) -> PhaseFlow:
    (holders, nodes), controls = phases.holders(), phases.controls
    state = solve_phases(phases.circuit, phases.legs(~phases.is_linear), holders)
    needed, limit = np.zeros(len(controls.slack)), np.zeros(len(controls.slack), int)
    needed[nodes], limit[nodes] = state.q, state.limit
    legs = phases.legs(np.ones(len(phases.is_linear), bool))
    regulating = np.flatnonzero(~phases.is_linear)[holders.legs]
    legs.power[regulating] -= (
        1j * controls.share_reactive(needed)[phases.hanging.device[regulating]]
    )
    u = legs.across(state.x)
    currents = np.where(phases.is_linear, legs.power.conj() * u / legs.rated**2, legs.currents(u))
    entering = phases.circuit.port_currents(state.x)[: phases.branches.earth].reshape(-1, 4)
    return PhaseFlow(
        phases,
        phases.voltages(state.x),
        entering,
        phases.device_currents(currents),
        controls.at_limit(limit),
    )


def watched(regulators: Regulators, case: Case) -> tuple[Complexes, Complexes]:
    """Each conductor's part in the voltage and in the current that a regulator measures.

    A three-phase unit watches the positive sequence, and a single-phase one its own winding.
    """
    by_voltage = np.tile(np.append(TO_SEQUENCES[1], 0), (len(regulators.keys), 1))
    by_current = by_voltage.copy()
    for row, unit in enumerate(case.transformer.values()):
        if winding := unit.winding(unit.controlled_side):
            ports, rated = np.array(across(winding)), np.sqrt(2 * len(winding) - 1)
            by_voltage[row], by_current[row] = ports / rated, (ports > 0) / rated
    return by_voltage, by_current


def regulate_conductors(phases: PhaseNetwork, q_limits: bool) -> tuple[PhaseFlow, Taps]:
    first = phases.network
    regulators, flows = Regulators(first), list[PhaseFlow]()
    by_voltage, by_current = watched(regulators, first.case)

    def measure(network: Network) -> Floats:
        flows[:] = [
            flow := solve_conductors(
                phases if network is first else PhaseNetwork(network, q_limits)
            )
        ]
        v, i = flow.v[regulators.bus] * by_voltage, flow.entering[regulators.terminal] * by_current
        return regulators.measured(v.sum(axis=1), i.sum(axis=1))

    taps = step_taps(regulators, first, measure)
    return flows[0], taps
