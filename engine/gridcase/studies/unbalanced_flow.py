"""The power flow in phase coordinates, conductor by conductor."""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Any

import numpy as np

from gridcase.case.fields import Names, Voltage
from gridcase.case.model import Case
from gridcase.diagnostics import CaseError, Diagnostic, NoSolutionError, has_errors, quoted
from gridcase.network.balanced import (
    asymmetries,
    build_network,
    dead_buses,
    loop_problems,
    missing_data,
    source_problems,
)
from gridcase.network.branches import Modelling
from gridcase.network.conductors import CONDUCTORS
from gridcase.network.phase_operation import PhaseFlow, regulate_conductors, solve_conductors
from gridcase.network.regulators import HuntingError
from gridcase.network.unbalanced import PhaseNetwork
from gridcase.numerics.coils import UndeterminedError, UnlimitedError
from gridcase.numerics.continuation import CollapseError
from gridcase.numerics.phase_flow import sweeps
from gridcase.physics.power import SQRT3
from gridcase.result.tables import Column, StudyResult, Table
from gridcase.studies.exact_flows import ControlKeys, collapsed, hunted, show_balance, tap_warnings
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.studies.phase_tables import PhaseTables

STARTER = """\
format = 1
title = "Single-phase loads on a four-wire line, and a broken neutral"

[bus]
MV = { un = "15 kV" }
LV = { un = "400 V" }
end = { un = "400 V", u_min = "0.9 pu", u_max = "1.1 pu", earthing = "30 ohm" }

[source]
grid = { bus = "MV" }

[transformer]
T = { hv = "MV", lv = "LV", type = "100 kVA 15.75/0.42 kV" }

[line]                           # or r0 and x0, a z_matrix, or the conductors' positions
L = { from = "LV", to = "end", length = "300 m", phases = "abcn", r = "0.44 ohm/km", x = "0.09 ohm/km", r_n = "0.44 ohm/km", x_n = "0.09 ohm/km" }

[load]
homes = { bus = "end", p = ["9 kW", "4 kW", "6 kW"], cos_phi = 0.97, model = "impedance" }
welder = { bus = "end", phases = "bc", p = "3 kW", cos_phi = 0.7 }

[scenario.broken]                # bus.end.fault = "a-earth" would be a fault with the load on
line.L.open = "n"

[study.sound]
kind = "unbalanced_flow"

[study.broken]
kind = "unbalanced_flow"
scenario = "broken"

[expect.sound]                   # `gridcase check` holds the result against these
bus.end.unbalance = "< 2 %"
"""  # noqa: E501

_MOST_ITERATIONS = 100
_AS_IMPEDANCE = 'give the loads that it affects model = "impedance"'


class Settings(StudySettings, ControlKeys):
    """The power flow conductor by conductor, with open conductors and faults."""

    history: Names = ()
    """Give the plain iteration's largest |ΔRe| + |ΔIm| over these buses' phase voltages (none)."""
    history_tolerance: Voltage = 1.0
    """The change at which that history ends (1 V)."""


def phase_network(case: Case, q_limits: bool) -> PhaseNetwork:
    return PhaseNetwork(case.derived(build_network, Modelling()), q_limits)


def phase_problems(case: Case, q_limits: bool) -> list[Diagnostic]:
    """All that stands in the way of an unbalanced flow."""
    problems = list(missing_data(case))
    if has_errors(problems) or not case.is_whole:
        return problems
    phases = case.derived(phase_network, q_limits)
    network = phases.network
    problems += (gap for _, gap in phases.branches.gaps)
    problems += (*dead_buses(network.buses, phases.supplied), *phases.controls.problems())
    if not any(each.key[-1] == "phases" for each in asymmetries(case)):  # else a loop may be none
        problems += (*loop_problems(network.nodal, network.spans), *source_problems(network))
    return problems if has_errors(problems) else [*problems, *phases.problems()]


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    yield from job.unknown("history", "bus")
    yield from list(job.three_phase_only()) or job.case.derived(
        phase_problems, job.settings.q_limits
    )


def _place(phases: PhaseNetwork, node: int) -> str:
    bus, conductor = divmod(int(np.flatnonzero(phases.has)[node]), 4)
    return f"conductor {CONDUCTORS[conductor]} of bus {quoted(phases.network.buses.names[bus])}"


def refuse_starved(job: Job[Any], phases: PhaseNetwork) -> None:
    if len(starved := phases.starved()):
        table, name = phases.device_key(phases.hanging.device[starved[0]])
        message = (
            f"no solution: an open conductor leaves {table} {quoted(str(name))} with no supply"
            " or no return path, and it cannot keep a constant power or current"
        )
        raise job.no_solution(message, _AS_IMPEDANCE)


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    settings = job.settings
    phases = job.case.derived(phase_network, settings.q_limits)
    refuse_starved(job, phases)
    try:
        if settings.moves_taps(job.case):
            flow, taps = regulate_conductors(phases, settings.q_limits)
        else:
            flow, taps = solve_conductors(phases), None
    except (CollapseError, HuntingError, UndeterminedError, UnlimitedError) as error:
        raise _failure(job, phases, error) from None
    tables = PhaseTables(flow, taps)
    _refuse_guesses(flow, tables.noise)
    history = (
        {"iteration": _history(flow.phases, settings, tables.units.voltage)}
        if settings.history
        else {}
    )
    return StudyResult(show_balance(tables.all() | history), list(tap_warnings(job, taps)))


def _failure(job: Job[Settings], phases: PhaseNetwork, error: ArithmeticError) -> NoSolutionError:
    if isinstance(error, HuntingError):
        return hunted(job, error)
    if isinstance(error, CollapseError):
        failure = collapsed(job, error, _place(phases, error.weakest))
        is_faulted = any(each.key[-1] in ("open", "fault") for each in asymmetries(job.case))
        return (
            job.no_solution(failure.diagnostics[0].message, _AS_IMPEDANCE)
            if is_faulted
            else failure
        )
    node = getattr(error, "node", None)
    place = "some conductor" if node is None or node >= phases.size else _place(phases, node)
    if isinstance(error, UnlimitedError):
        message = f"no solution: no impedance limits the current at {place}"
        return job.no_solution(
            message, "a source holds its bus: put the grid's impedance in a line"
        )
    message = (
        f"no solution: nothing in the network fixes the voltage of {place};"
        " beyond an open conductor, loads of constant power or current have no physical solution"
    )
    return job.no_solution(message, _AS_IMPEDANCE)


def _refuse_guesses(flow: PhaseFlow, noise: float) -> None:
    """A line needs `r0` and `x0` only if it turns out to carry zero-sequence current."""
    branches, span = flow.phases.branches, flow.phases.network.spans["line"]
    ends = flow.entering[np.array([*span.terminals.values()])]
    is_partial = ~branches.conductors[span.arms[0], :3].all(axis=1) & (abs(ends) > noise).any(
        axis=(0, 2)
    )
    carries = (abs(ends.sum(axis=2)) > 10 * noise).any(axis=0) | is_partial
    if len(rows := np.flatnonzero(branches.guessed & carries)):
        raise missing_zero_sequence([span.names[row] for row in rows])


def missing_zero_sequence(lines: list[str]) -> CaseError:
    message, fix = "this line carries zero-sequence current, so this is needed", "add r0 and x0"
    return CaseError(
        [Diagnostic("missing-data", ("line", name, "r0"), message, fix) for name in lines]
    )


def _history(phases: PhaseNetwork, settings: Settings, unit: str) -> Table:
    """As Z. Zdun and T. Zdun measure it, in their lecture on unbalanced MV networks."""
    buses = phases.network.buses
    watched = [buses.index[name] for name in settings.history]
    steps = islice(sweeps(phases.circuit, phases.legs(~phases.is_linear)), _MOST_ITERATIONS + 1)
    voltages = (phases.voltages(x)[watched, :3] * buses.un[watched, None] / SQRT3 for x in steps)
    changes: list[float] = []
    for before, after in pairwise(voltages):
        changes.append(float((abs((after - before).real) + abs((after - before).imag)).max()))
        if changes[-1] < settings.history_tolerance:
            break
    return Table(
        [str(n + 1) for n in range(len(changes))],
        {"change": Column(np.array(changes), unit, noise=1e-4)},
    )
