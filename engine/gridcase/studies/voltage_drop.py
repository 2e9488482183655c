"""Voltage drops and losses by the hand method (Pijarski, chapters 4 and 6)."""

from collections.abc import Iterator

import numpy as np

from gridcase import working
from gridcase.arrays import Complexes, Floats, Indices
from gridcase.case.fields import Voltage
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic, quoted, warning
from gridcase.network import BASE_POWER
from gridcase.network.balanced import build_network
from gridcase.network.linear_flow import LinearFlow, split_points
from gridcase.physics.line import voltage_loss
from gridcase.physics.power import SQRT3, wires_in_loop
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, text_column, totals
from gridcase.studies.flow_tables import (
    VOLTAGE_NOISE,
    FlowSettings,
    FlowTables,
    extreme,
    network_problems,
)
from gridcase.studies.job import Job, Others
from gridcase.studies.rows import Rows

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
total.drop_max = "< 5 %"
"""

_TRUSTED_DROP = 0.15
"""Beyond this the currents at nominal voltage are too far from the true ones to pass unremarked."""

_MOST_CHARGING = 0.01
"""The rise from the line charging that the method leaves out is worth a word beyond this."""


class Settings(FlowSettings):
    """Voltage drops by the hand method, with load currents taken at the nominal voltage."""

    reference_voltage: Voltage | None = None
    """Take all load currents at this voltage on the source's side (each at its bus's `un`)."""
    carry_losses: Flag = False
    """Add each transformer's active loss to the load upstream, at the same cos φ (false)."""
    moments_at: str | None = None
    """Give each load's share of the drop at this bus: the method of moments (none)."""


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    yield from job.case.derived(network_problems, job.settings.modelling(shunts=False))
    yield from job.unknown("moments_at", "bus")
    for name, generator in job.case.generator.items():
        if generator.in_service and generator.u:
            message = f"the hand method of study {quoted(job.name)} cannot hold a voltage"
            fix = 'give the generator q in a scenario, or use kind = "power_flow"'
            yield Diagnostic("missing-data", ("generator", name, "u"), message, fix)
    if (reference := job.settings.reference_voltage) is not None:
        fed = (job.case.bus.get(source.bus) for source in job.case.source.values())
        if not all(0.75 < reference / bus.un < 1.25 for bus in fed if bus):
            message = "this is far from the nominal voltage of a source's bus"
            yield Diagnostic("conflict", job.key("reference_voltage"), message)


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    settings = job.settings
    network = job.case.derived(build_network, settings.modelling(shunts=False))
    flow = LinearFlow(network, settings.reference_voltage, settings.carry_losses)
    supplied, exact = network.nodal.supplied, 'use kind = "power_flow"'
    worst = int(abs(flow.drop).argmax())
    size = f"{100 * flow.drop[worst]:.3g} % at bus {quoted(network.buses.names[worst])}"
    if (flow.u[supplied] <= 0).any():
        message = f"no solution: the drop would be {size}, more than the whole voltage"
        raise job.no_solution(message, "check the loads' units and the impedances towards that bus")
    if settings.moments_at and not supplied[network.buses.index[settings.moments_at]]:
        raise job.refusal(("moments_at",), "no source reaches this bus")
    warnings = []
    if abs(flow.drop[worst]) > _TRUSTED_DROP:
        message = f"the drop is {size}; that far from nominal, the hand method is unreliable"
        warnings.append(warning("out-of-method", job.key(), message, exact))
    if (rise := flow.charging_rise()) > _MOST_CHARGING:
        message = f"the lines' charging, which the hand method leaves out, adds {100 * rise:.2g} %"
        warnings.append(warning("out-of-method", job.key(), f"{message} to the voltage", exact))
    make = _HandTables(flow)
    if not working.on("The voltages"):
        return StudyResult(make.all(settings), warnings)
    from gridcase.studies.worked_flows import show_currents, show_voltages

    show_currents(flow, make.currents)
    tables = make.all(settings)
    show_voltages(flow, make.currents)
    return StudyResult(tables, warnings)


class _HandTables(FlowTables):
    def __init__(self, flow: LinearFlow) -> None:
        super().__init__(flow.network, flow.v, flow.injected)
        self.flow = flow

    def volts(self, rows: Rows, values: Floats, bus: Indices | slice, relative: str = "") -> Column:
        un = self.network.buses.un[bus]
        return rows.column(values * un, "V", noise=VOLTAGE_NOISE * un, relative=relative)

    def parts(self, rows: Rows, i: Complexes, bus: Indices, key: str = "i") -> dict[str, Column]:
        along = i / self.flow.axis[bus]
        sizes = {key: abs(along), f"{key}_active": along.real, f"{key}_reactive": along.imag}
        return {name: self.current(rows, size, bus) for name, size in sizes.items()}

    def ohms(self, rows: Rows, z: Complexes, bus: Indices | int) -> dict[str, Column]:
        z = z * self.network.buses.base_impedance[bus]
        noise = VOLTAGE_NOISE * abs(z).max(initial=0)
        return {
            "r": rows.column(z.real, "ohm", noise=noise),
            "x": rows.column(z.imag, "ohm", noise=noise),
        }

    def all(self, settings: Settings) -> dict[str, Table]:
        network, flow, rows = self.network, self.flow, self.buses()
        along = self.currents.series / flow.axis[network.branches.end]
        splits = np.array(["", "active", "reactive", "both"])[
            split_points(network, along, self.noise)
        ]
        columns = self.voltage(rows, flow.u) | {
            "drop": self.volts(rows, flow.drop, slice(None), "drop_percent"),
            "drop_percent": rows.column(flow.drop, "%", noise=VOLTAGE_NOISE),
            "split": text_column(splits.tolist()),
        }
        if settings.loss_equivalent:
            k = flow.loss_equivalent()
            columns["loss_equivalent"] = rows.column(k, "kW/kvar", noise=VOLTAGE_NOISE)
        tables = {"bus": rows.table(**columns), **dict(self._branches(along))}
        tables |= self._devices(network.buses.index.get(settings.moments_at))

        largest, name = extreme(rows.names, flow.drop, network.nodal.supplied)
        un = network.buses.un[network.buses.index[name.values.item()]]
        tables[TOTAL] = totals(
            **self.totals({title: group.power for title, group in network.consumers.items()}),
            drop_max=Column(
                largest * un, "V", noise=VOLTAGE_NOISE * un, relative="drop_max_percent"
            ),
            drop_max_percent=Column(largest, "%", noise=VOLTAGE_NOISE),
            drop_max_bus=name,
        )
        return tables

    def _branches(self, along: Complexes) -> Iterator[tuple[str, Table]]:
        branches, system, bases = (
            self.network.branches,
            self.network.case.system,
            self.network.buses,
        )
        buses, entering, equalising = (
            branches.buses,
            self.currents.terminals,
            self.flow.equalising(),
        )
        for title, span, rows in self.branches():
            arm, columns = span.arms[0], {}
            end, show = branches.end[arm], working.on("The drops and the losses", title, span.names)
            ohms, amperes = (
                branches.z[arm] * bases.base_impedance[end],
                along[arm] * bases.base_current[end],
            )
            is_shown = rows.on & (ohms * amperes != 0) & (len(span.arms) == 1)
            fall = (
                show("ΔU̲ [V]", voltage_loss, ohms, amperes, system, only=is_shown) / bases.un[end]
            )
            show.holds(
                "ΔU [V]",
                fall.real * bases.un[end],
                lambda u: u.real,
                fall * bases.un[end],
                u="ΔU̲ [V]",
                only=is_shown & (abs(fall.real) > VOLTAGE_NOISE),
                source="Pijarski, eq. 4.5",
            )
            show.holds(
                "ΔS [VA]",
                self.load_loss[arm] * BASE_POWER,
                lambda i, z: (3 if system == "3ph" else 1) * abs(i) ** 2 * z,
                amperes,
                ohms,
                only=is_shown,
                source="Pijarski, section 6.1",
            )
            if len(span.arms) == 1:
                columns = self.parts(rows, self.currents.series[arm], end)
                if (abs(equalising[arm]) > self.noise).any():
                    columns |= self.parts(rows, equalising[arm], end, "i_equalising")
            for side, places in span.terminals.items():
                if side == "hv" or len(span.arms) > 1:
                    columns[f"i_{side}"] = self.current(rows, abs(entering[places]), buses[places])
            if len(span.arms) == 1 and title != "switch":
                wires = wires_in_loop(system) if title == "line" else 1
                columns |= self.ohms(rows, branches.z[arm] / wires, end)
                columns["drop"] = self.volts(rows, fall.real, end)
                columns["drop_quadrature"] = self.volts(rows, fall.imag, end)
                if system == "3ph":
                    columns["drop_phase"] = self.volts(rows, fall.real / SQRT3, end)
            if title != "switch":
                columns |= self.losses(rows, span.arms)
            yield title, rows.table(**columns, loading=self.loading(rows, span))

    def _devices(self, moments_at: int | None) -> Iterator[tuple[str, Table]]:
        flow, network = self.flow, self.network
        shared = None if moments_at is None else flow.shared_impedance(moments_at)
        for title, group in network.devices.items():
            rows, current = self.devices(group), flow.currents[title]
            columns = self.power(rows, flow.power(title)) | self.parts(rows, current, group.bus)
            if shared is not None and moments_at is not None and title != "source":
                z = shared[group.bus]
                moment = -flow.sign(title) * (z * current / flow.axis[group.bus]).real
                columns |= self.ohms(rows, z / wires_in_loop(network.case.system), moments_at)
                columns["drop"] = self.volts(rows, moment, np.array(moments_at))
            yield title, rows.table(**columns)
