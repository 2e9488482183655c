"""Voltage drops by the hand method (Pijarski, chapter 4).

Every load and generator is a fixed current, worked out at the nominal voltage, and branches are
their series impedance alone. The network is then linear, so one nodal solution gives what the
book finds by sections or moments in a branched line (eqs. 4.6, 4.7) and by superposition in a
ring or a line fed from both ends (eqs. 4.8 to 4.10). A drop is the real part of the complex
voltage loss (eq. 4.5).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask
from gridcase.diagnostics import Diagnostic, quoted, warning
from gridcase.network.balanced import Network, build_network
from gridcase.network.branches import Modelling
from gridcase.network.controls import Controls
from gridcase.numerics.graph import in_loop
from gridcase.numerics.linear import solve_fixed
from gridcase.physics.power import SQRT3
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, text_column, totals
from gridcase.studies.flow_tables import VOLTAGE_NOISE, FlowTables, Rows, extreme, network_problems
from gridcase.studies.job import Job, Results, StudySettings

STARTER = """\
format = 1
title = "Voltage drop along a 6 kV cable"

[line_type]                      # defaults for the lines that name it
"Cu 120" = { r = "0.153 ohm/km", x = "0.108 ohm/km" }

[bus]
supply = { un = "6 kV" }
A = { un = "6 kV" }
B = { un = "6 kV" }

[source]                         # a second source makes it a line fed from both ends
grid = { bus = "supply" }

[line]
first = { from = "supply", to = "A", type = "Cu 120", length = "1 km" }
second = { from = "A", to = "B", type = "Cu 120", length = "700 m" }

[load]
pumps = { bus = "A", p = "600 kW", cos_phi = "0.8 ind" }
mill = { bus = "B", s = "900 kVA", cos_phi = "0.9 ind" }

[study.drop]
kind = "voltage_drop"            # the hand method; "power_flow" solves the same case exactly

[expect.drop]                    # `gridcase check` holds the result against these
total.max_drop = "< 5 %"
"""

_SERIES_ONLY = Modelling(shunts=False)
_TRUSTED_DROP = 0.15
"""Beyond this the currents at nominal voltage are too far from the true ones to pass unremarked."""


class Settings(StudySettings):
    """Voltage drops by the hand method, with load currents taken at the nominal voltage."""


class _Solution(NamedTuple):
    v: Complexes
    axis: Complexes
    """The unit phasor from which each bus's active and reactive parts are measured."""
    drop: Floats
    currents: dict[str, Complexes]
    """Of the devices, by table: delivered by sources and generators, drawn by the rest."""
    injected: Complexes


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    yield from job.case.derived(network_problems, _SERIES_ONLY)
    for name, generator in job.case.generator.items():
        if generator.in_service and generator.u:
            message = f"the hand method of study {quoted(job.name)} cannot hold a voltage"
            fix = 'give the generator q in a scenario, or use kind = "power_flow"'
            yield Diagnostic("missing-data", ("generator", name, "u"), message, fix)


def solve(job: Job[Settings], _results: Results) -> StudyResult:
    network = job.case.derived(build_network, _SERIES_ONLY)
    solution = _solve_network(network)
    supplied = network.nodal.supplied
    u = (solution.v / solution.axis).real
    worst = int(abs(solution.drop).argmax())
    size = f"{100 * solution.drop[worst]:.3g} % at bus {quoted(network.buses.names[worst])}"
    if (u[supplied] <= 0).any():
        message = f"no solution: the drop would be {size}, more than the whole voltage"
        raise job.no_solution(message, "check the loads' units and the impedances towards that bus")
    warnings = []
    if abs(solution.drop[worst]) > _TRUSTED_DROP:
        message = f"the drop is {size}; that far from nominal, the hand method is unreliable"
        warnings.append(warning("out-of-method", job.key(), message, 'use kind = "power_flow"'))
    return StudyResult(_tables(network, solution, u), warnings)


def _axes(network: Network) -> Complexes:
    """Each bus's no-load direction, from the source of its island whose angle is nearest 0."""
    nodal, sources = network.nodal, network.sources
    on = np.flatnonzero(network.is_on(sources)).tolist()
    offset = abs(np.angle(sources.u)).round(9)
    on.sort(key=lambda source: (offset[source], sources.names[source]))
    bus = sources.bus[on]
    islands, first = np.unique(nodal.island[bus], return_index=True)
    direction = np.ones(len(nodal.island), complex)
    direction[islands] = (np.exp(1j * np.angle(sources.u[on])) / nodal.turn[bus])[first]
    axis: Complexes = nodal.turn * direction[nodal.island]
    return axis


def _solve_network(network: Network) -> _Solution:
    nodal, sources, generators = network.nodal, network.sources, network.generators
    controls, axis, y = Controls(network, q_limits=False), _axes(network), nodal.admittance()
    currents = {"generator": generators.power.conj() * axis[generators.bus]}
    injected = network.per_bus(generators, currents["generator"])
    for title, group in network.consumers.items():
        currents[title] = group.power.conj() * axis[group.bus]
        injected -= network.per_bus(group, currents[title])
    at_nodes = nodal.gather(injected * nodal.gain.conj())
    v = solve_fixed(y, controls.slack, controls.voltage, at_nodes)
    fed = controls.share_slack(y @ v - at_nodes) / nodal.gain[sources.bus].conj()

    # Drops count from an island's highest source (section 4.7): raise all to it, with no load.
    on = network.is_on(sources)
    bus, highest = sources.bus[on], np.zeros(len(axis))
    np.maximum.at(highest, nodal.island[bus], (sources.u[on] / axis[bus]).real)
    raised = controls.voltage.copy()
    raised[nodal.node[bus]] = (highest[nodal.island] * axis / nodal.gain)[bus]
    drop = (nodal.spread(solve_fixed(y, controls.slack, raised) - v) / axis).real
    injected += network.per_bus(sources, fed)
    return _Solution(nodal.spread(v), axis, drop, {"source": fed, **currents}, injected)


def _tables(network: Network, solution: _Solution, u: Floats) -> dict[str, Table]:
    make = FlowTables(network, solution.v, solution.injected)
    un, branches, drop = network.buses.un, network.branches, solution.drop

    def volts(rows: Rows, values: Floats, bus: Indices | slice, relative: str = "") -> Column:
        return rows.column(values * un[bus], "V", noise=VOLTAGE_NOISE * un[bus], relative=relative)

    def parts(rows: Rows, current: Complexes, bus: Indices) -> dict[str, Column]:
        along = current / solution.axis[bus]
        sizes = {"i": abs(along), "i_active": along.real, "i_reactive": along.imag}
        return {key: make.current(rows, size, bus) for key, size in sizes.items()}

    rows = make.buses()
    along = make.currents.series / solution.axis[branches.end]
    tables = {
        "bus": rows.table(
            **make.voltage(rows, u),
            drop=volts(rows, drop, slice(None), "drop_percent"),
            drop_percent=rows.column(drop, "%", noise=VOLTAGE_NOISE),
            split=_split_points(network, along, make.noise),
        )
    }
    for title, span, rows in make.branches():
        start, end = branches.start[span], branches.end[span]
        columns = parts(rows, make.currents.series[span], end)
        if title == "transformer":
            columns["i_hv"] = make.current(rows, abs(make.currents.start[span]), start)
        if title != "switch":
            z = branches.z[span] * network.buses.base_impedance[end]
            fall = (along * branches.z)[span].real
            columns |= {"r": rows.column(z.real, "ohm"), "x": rows.column(z.imag, "ohm")}
            columns |= {
                "drop": volts(rows, fall, end),
                "drop_phase": volts(rows, fall / SQRT3, end),
            }
            columns |= make.losses(rows, span)
        tables[title] = rows.table(**columns, loading=make.loading(rows, span))
    groups = {"source": network.sources, "generator": network.generators, **network.consumers}
    for title, group in groups.items():
        rows = make.devices(group)
        tables[title] = rows.table(**parts(rows, solution.currents[title], group.bus))

    largest, name = extreme(network.buses.names, drop, network.nodal.supplied)
    base = un[network.buses.index[name.values.item()]]
    tables[TOTAL] = totals(
        **make.total_losses(),
        max_drop=Column(
            largest * base, "V", noise=VOLTAGE_NOISE * base, relative="max_drop_percent"
        ),
        max_drop_percent=Column(largest, "%", noise=VOLTAGE_NOISE),
        max_drop_bus=name,
    )
    return tables


def _split_points(network: Network, current: Complexes, noise: float) -> Column:
    """The buses of a ring, or of a path between sources, that are fed from two sides.

    The active and the reactive current may meet at different buses (section 4.6).
    """
    live, size = network.nodal.live, len(network.buses.un)
    start, end = network.branches.start[live], network.branches.end[live]
    fed = network.sources.bus[network.is_on(network.sources)]
    # An extra vertex behind all sources turns a path between two of them into a loop.
    looped = in_loop(size + 1, np.r_[start, fed], np.r_[end, np.full(len(fed), size)])[: len(start)]

    def meets(flow: Floats) -> Mask:
        carries = looped & (abs(flow) > noise)
        into, out_of = np.where(flow > 0, end, start), np.where(flow > 0, start, end)
        # Parallel branches are one side.
        routes, _ = np.unique((into * size + out_of)[carries], return_counts=True)
        return np.bincount(routes // size, minlength=size) > 1

    kind = meets(current[live].real) + 2 * meets(-current[live].imag)
    return text_column(np.array(["", "active", "reactive", "both"])[kind].tolist())
