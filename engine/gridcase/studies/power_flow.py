"""The balanced AC power flow."""

from collections.abc import Iterator

import numpy as np

from gridcase.diagnostics import Diagnostic, quoted
from gridcase.network import BASE_POWER
from gridcase.network.balanced import build_network
from gridcase.network.columns import Columns
from gridcase.network.operation import Flow, regulate, solve_network
from gridcase.network.regulators import HuntingError, Taps
from gridcase.numerics.continuation import CollapseError
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, totals
from gridcase.studies.display import NOISE, angle_column
from gridcase.studies.exact_flows import (
    ControlKeys,
    collapsed,
    exact_needs,
    generator_columns,
    hunted,
    show_balance,
    tap_columns,
    tap_warnings,
)
from gridcase.studies.flow_tables import FlowSettings, FlowTables, extreme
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


class Settings(FlowSettings, ControlKeys):
    """The balanced AC power flow, by Newton-Raphson."""


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    return exact_needs(job.case, job.settings.modelling(shunts=True), job.settings.q_limits)


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    settings = job.settings
    network = job.case.derived(build_network, settings.modelling(shunts=True))
    try:
        if settings.moves_taps(job.case):
            flow, taps = regulate(network, settings.q_limits)
        else:
            flow, taps = solve_network(network, settings.q_limits), None
    except CollapseError as collapse:
        bus = network.buses.names[network.nodal.leaders[collapse.weakest]]
        raise collapsed(job, collapse, f"bus {quoted(bus)}") from None
    except HuntingError as hunting:
        raise hunted(job, hunting) from None
    return StudyResult(show_balance(_tables(flow, settings, taps)), list(tap_warnings(job, taps)))


def _tables(flow: Flow, settings: Settings, taps: Taps | None) -> dict[str, Table]:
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
            columns |= generator_columns(network.generators, columns["q"], flow.at_limit)
            share = abs(power) * BASE_POWER / Columns(network.case.generator).numbers("sn")
            columns["loading"] = rows.column(
                share, "%", present=~np.isnan(share), high=1.0, noise=NOISE
            )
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


def _branch_tables(make: FlowTables, taps: Taps | None) -> Iterator[tuple[str, Table]]:
    buses, currents = make.network.branches.buses, make.currents.terminals
    for title, span, rows in make.branches():
        ends = {end: (buses[places], currents[places]) for end, places in span.terminals.items()}
        columns = {f"i_{end}": make.current(rows, abs(i), bus) for end, (bus, i) in ends.items()}
        for end, (bus, i) in ends.items():
            columns |= make.power(rows, make.v[bus] * i.conj(), f"_{end}")
        if title != "switch":
            columns |= make.losses(rows, span.arms)
        yield (
            title,
            rows.table(**columns, loading=make.loading(rows, span), **tap_columns(taps, title)),
        )
