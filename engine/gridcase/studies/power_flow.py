"""The balanced AC power flow."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Indices
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic, NoSolutionError, has_errors, quoted
from gridcase.network import BASE_POWER
from gridcase.network.balanced import Network, build_network
from gridcase.network.branches import Modelling
from gridcase.network.controls import Controls
from gridcase.numerics.flow import CollapseError, FlowProblem, no_load_estimate, solve_flow
from gridcase.numerics.newton import Injection, mismatch
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, text_column, totals
from gridcase.studies.flow_tables import ENDS, VOLTAGE_NOISE, FlowTables, extreme, network_problems
from gridcase.studies.job import Job, Results, StudySettings

STARTER = """\
format = 1
title = "A 15 kV line, a transformer and a load"

[bus]                            # un is the nominal voltage; u_min and u_max are optional limits
substation = { un = "15 kV" }
village = { un = "15 kV", u_min = "0.95 pu" }
village_lv = { un = "0.4 kV", u_min = "0.9 pu", u_max = "1.1 pu" }

[source]                         # holds the voltage of its bus
grid = { bus = "substation", u = "15.3 kV" }

[line]
L1 = { from = "substation", to = "village", length = "4 km", r = "0.44 ohm/km", x = "0.37 ohm/km", ampacity = "290 A" }

[transformer]
T1 = { hv = "village", lv = "village_lv", sn = "400 kVA", un_hv = "15.75 kV", un_lv = "0.42 kV", uk = "4.5 %", p_cu = "4.6 kW", vector_group = "Dyn5" }

[load]                           # two of p, q, s, cos_phi and tan_phi
homes = { bus = "village_lv", p = "250 kW", cos_phi = "0.93 ind" }

[scenario.night]                 # replaces keys of the tables above; "*" is every name
load."*".scaling = 0.3

[study.peak]
kind = "power_flow"

[study.night]
kind = "power_flow"
scenario = "night"

[expect.peak]                    # `gridcase check` holds the result against these
bus."*".within_limits = true
transformer.T1.loading = "< 80 %"
"""  # noqa: E501


class Settings(StudySettings):
    """The balanced AC power flow, by Newton-Raphson."""

    q_limits: Flag = True
    """A generator lets go of its voltage at `q_min` or `q_max` (true)."""


class Flow(NamedTuple):
    """A solved network, per unit: bus voltages, and the power of each device by table."""

    v: Complexes
    delivered: dict[str, Complexes]
    drawn: dict[str, Complexes]
    at_limit: Indices


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    problems = job.case.derived(network_problems, Modelling())
    yield from problems
    if job.case.is_whole and not has_errors(problems):
        network = job.case.derived(build_network, Modelling())
        yield from Controls(network, job.settings.q_limits).problems()


def solve(job: Job[Settings], _results: Results) -> StudyResult:
    network = job.case.derived(build_network, Modelling())
    try:
        flow = solve_network(network, job.settings.q_limits)
    except CollapseError as collapse:
        raise _no_solution(job, network, collapse) from None
    return StudyResult(_tables(network, flow))


def solve_network(network: Network, q_limits: bool) -> Flow:
    """Raises `CollapseError` where there is no operating point."""
    nodal, controls = network.nodal, Controls(network, q_limits)
    parts = np.zeros((3, len(nodal.node)), complex)
    parts[0] = network.per_bus(network.generators, controls.scheduled())
    shunts = network.consumers["shunt"]
    for group in network.consumers.values():
        for exponent, part in enumerate(parts if group is not shunts else ()):
            part -= network.per_bus(group, group.power * (group.exponent == exponent))
    gain = abs(nodal.gain)
    injection = Injection(*(nodal.gather(part * gain**k) for k, part in enumerate(parts)))
    y = nodal.admittance(network.per_bus(shunts, shunts.power.conj()))
    slack, regulated = controls.slack, controls.regulated
    start = no_load_estimate(*nodal.couplings(), controls.voltage, slack, regulated)
    point = solve_flow(
        FlowProblem(y, injection, start, slack, regulated, controls.q_min, controls.q_max)
    )
    v, needed = nodal.spread(point.v), mismatch(y, injection, point.v)
    delivered = {
        "source": controls.share_slack(needed),
        "generator": controls.scheduled() + 1j * controls.share_reactive(needed.imag),
    }
    drawn = {
        table: group.power * abs(v[group.bus]) ** group.exponent
        for table, group in network.consumers.items()
    }
    return Flow(v, delivered, drawn, controls.at_limit(point.limit))


def _no_solution(job: Job[Settings], network: Network, collapse: CollapseError) -> NoSolutionError:
    bus = quoted(network.buses.names[network.nodal.leaders[collapse.weakest]])
    if not collapse.share:
        message = f"no solution, even with no load; the strain is greatest at bus {bus}"
        return job.no_solution(message, "check impedances, ratios, shunts and set voltages there")
    scale = 10.0 ** (2 - math.floor(math.log10(collapse.share)))
    percent = 100 * math.floor(collapse.share * scale) / scale  # rounded down: that much does solve
    message = (
        f"no solution: the network carries only {percent:.3g} % of the load and generation;"
        f" it is weakest at bus {bus}, which then stands at {collapse.voltage:.2f} pu"
    )
    return job.no_solution(message, "check the loads' units and the impedances towards that bus")


def _tables(network: Network, flow: Flow) -> dict[str, Table]:
    groups = {"source": network.sources, "generator": network.generators, **network.consumers}
    powers = {**flow.delivered, **flow.drawn}
    fed = {**flow.delivered, **{table: -power for table, power in flow.drawn.items()}}
    net = np.sum([network.per_bus(groups[table], power) for table, power in fed.items()], axis=0)
    v, supplied = flow.v, network.nodal.supplied
    divisor = np.where(supplied, v, 1)
    make = FlowTables(network, v, (net / divisor).conj())

    rows = make.buses()
    noise = math.degrees(VOLTAGE_NOISE)
    angle = np.angle(v, deg=True)
    angle[angle < noise - 180] = 180.0  # rounding must not flip a clock-6 bus between ±180
    tables = {
        "bus": rows.table(
            **make.voltage(rows, abs(v)), angle=rows.column(angle, "deg", noise=noise)
        )
    }
    tables |= _branch_tables(make)
    for title, group in groups.items():
        rows, power = make.devices(group), powers[title]
        columns = make.power(rows, power)
        columns["i"] = make.current(rows, abs(power / divisor[group.bus]), group.bus)
        if group is network.generators:
            columns |= _generator_columns(make, columns["q"], flow)
        tables[title] = rows.table(**columns)

    lowest, lowest_bus = extreme(network.buses.names, -abs(v), supplied)
    highest, highest_bus = extreme(network.buses.names, abs(v), supplied)
    tables[TOTAL] = totals(
        **make.total_losses(),
        u_min_pu=Column(-lowest, "pu"),
        u_min_bus=lowest_bus,
        u_max_pu=Column(highest, "pu"),
        u_max_bus=highest_bus,
    )
    return tables


def _branch_tables(make: FlowTables) -> Iterator[tuple[str, Table]]:
    branches, currents = make.network.branches, make.currents
    for title, span, rows in make.branches():
        sides = (
            (branches.start[span], currents.start[span]),
            (branches.end[span], currents.end[span]),
        )
        ends = dict(zip(ENDS[title], sides, strict=True))
        columns = {f"i_{end}": make.current(rows, abs(i), bus) for end, (bus, i) in ends.items()}
        for end, (bus, i) in ends.items():
            columns |= make.power(rows, make.v[bus] * i.conj(), f"_{end}")
        if title != "switch":
            columns |= make.losses(rows, span)
        yield title, rows.table(**columns, loading=make.loading(rows, span))


def _generator_columns(make: FlowTables, q: Column, flow: Flow) -> dict[str, Column]:
    """`q` held against its limits, which it can pass when it is set or `q_limits` is off."""
    generators = make.network.generators
    low, high = (
        np.where(np.isfinite(limit), limit * BASE_POWER, np.nan)
        for limit in (generators.q_min, generators.q_max)
    )
    return {
        "q": Column(q.values, q.unit, present=q.present, noise=q.noise, low=low, high=high),
        "at_limit": text_column(np.array(["", "q_max", "q_min"])[flow.at_limit].tolist()),
    }
