"""The balanced AC power flow."""

import math
from collections.abc import Iterator

import numpy as np

from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic, NoSolutionError, has_errors, quoted, warning
from gridcase.network import BASE_POWER
from gridcase.network.balanced import Network, build_network
from gridcase.network.controls import Controls
from gridcase.network.operation import Flow, HuntingError, Regulated, regulate, solve_network
from gridcase.network.regulators import Regulators
from gridcase.numerics.flow import CollapseError
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, text_column, totals
from gridcase.studies.display import NOISE, angle_column
from gridcase.studies.flow_tables import FlowSettings, FlowTables, extreme, network_problems
from gridcase.studies.job import Job, Others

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


class Settings(FlowSettings):
    """The balanced AC power flow, by Newton-Raphson."""

    q_limits: Flag = True
    """A generator lets go of its voltage at `q_min` or `q_max` (true)."""
    tap_control: Flag = True
    """A transformer with a `u_set` moves its tap (true)."""


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    modelling = job.settings.modelling(shunts=True)
    problems = job.case.derived(network_problems, modelling)
    yield from problems
    if job.case.is_whole and not has_errors(problems):
        network = job.case.derived(build_network, modelling)
        yield from Controls(network, job.settings.q_limits).problems()


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    settings = job.settings
    network = job.case.derived(build_network, settings.modelling(shunts=True))
    units = (*job.case.transformer.values(), *job.case.transformer3w.values())
    try:
        if not (settings.tap_control and any(unit.u_set for unit in units)):
            return StudyResult(_tables(solve_network(network, settings.q_limits), settings, {}))
        regulators = Regulators(network)
        state = regulate(network, regulators, settings.q_limits)
    except CollapseError as collapse:
        raise _no_solution(job, network, collapse) from None
    except HuntingError as hunting:
        name = quoted(regulators.keys[hunting.regulator][1])
        message = f"no solution: the tap changer of {name} steps to and fro without end"
        fix = "widen its dead_band to more than half a step, or part it from its neighbours' aims"
        raise job.no_solution(message, fix) from None
    message = f"in study {quoted(job.name)} the last tap does not reach this voltage"
    stuck = [(*regulators.keys[unit], "u_set") for unit in np.flatnonzero(state.wanted)]
    tables = _tables(state.flow, settings, _tap_columns(regulators, state))
    return StudyResult(tables, [warning("tap-limit", key, message) for key in stuck])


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


def _tables(flow: Flow, settings: Settings, taps: dict[str, dict[str, Column]]) -> dict[str, Table]:
    network, v, supplied = flow.network, flow.v, flow.network.nodal.supplied
    make = FlowTables(network, v, flow.injected())
    rows = make.buses()
    columns = make.voltage(rows, abs(v)) | {"angle": angle_column(v, present=supplied)}
    if settings.loss_equivalent:
        columns["loss_equivalent"] = rows.column(flow.loss_equivalent(), "kW/kvar", noise=NOISE)
    tables = {"bus": rows.table(**columns), **dict(_branch_tables(make, taps))}
    for title, power in (flow.delivered | flow.drawn).items():
        group = network.devices[title]
        rows = make.devices(group)
        columns = make.power(rows, power)
        columns["i"] = make.current(rows, abs(power / v[group.bus]), group.bus)
        if group is network.generators:
            columns |= _generator_columns(make, columns["q"], flow)
        tables[title] = rows.table(**columns)

    lowest, lowest_bus = extreme(tables["bus"].names, -abs(v), supplied)
    highest, highest_bus = extreme(tables["bus"].names, abs(v), supplied)
    tables[TOTAL] = totals(
        **make.totals(flow.drawn),
        u_min_pu=Column(-lowest, "pu"),
        u_min_bus=lowest_bus,
        u_max_pu=Column(highest, "pu"),
        u_max_bus=highest_bus,
    )
    return tables


def _branch_tables(
    make: FlowTables, taps: dict[str, dict[str, Column]]
) -> Iterator[tuple[str, Table]]:
    buses, currents = make.network.branches.buses, make.currents.terminals
    for title, span, rows in make.branches():
        ends = {end: (buses[places], currents[places]) for end, places in span.terminals.items()}
        columns = {f"i_{end}": make.current(rows, abs(i), bus) for end, (bus, i) in ends.items()}
        for end, (bus, i) in ends.items():
            columns |= make.power(rows, make.v[bus] * i.conj(), f"_{end}")
        if title != "switch":
            columns |= make.losses(rows, span.arms)
        yield title, rows.table(**columns, loading=make.loading(rows, span), **taps.get(title, {}))


def _tap_columns(regulators: Regulators, state: Regulated) -> dict[str, dict[str, Column]]:
    on, taps, measured, wanted = map(regulators.by_table, (regulators.active, *state[1:]))
    return {
        table: {
            "tap": Column(taps[table], present=on[table]),
            "u_control": Column(measured[table], "pu", present=on[table]),
            "at_limit": text_column(np.array(["", "tap_max", "tap_min"])[wanted[table]].tolist()),
        }
        for table in regulators.tables
    }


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
