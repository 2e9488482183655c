"""What the balanced flows share: their checks, and columns built from per-unit arrays."""

from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask, Number
from gridcase.case.model import Case
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic, has_errors
from gridcase.network import BASE_POWER
from gridcase.network.balanced import (
    Network,
    asymmetries,
    build_network,
    missing_data,
    topology_problems,
)
from gridcase.network.branches import Modelling, Span
from gridcase.network.devices import Devices, evened_out
from gridcase.network.nodal import BranchCurrents
from gridcase.result.tables import Column
from gridcase.studies.display import power_columns, units_of
from gridcase.studies.job import StudySettings
from gridcase.studies.rows import Rows, branch_rows, bus_rows, rows_of

VOLTAGE_NOISE = 1e-10
"""Per unit, and in radians."""


class FlowSettings(StudySettings):
    """The keys of both balanced flows."""

    x_equals_z: Flag = False
    """Take a transformer's reactance as its whole impedance, as is done by hand (false)."""
    fixed_ohms: Literal["untapped", "tapped"] = "untapped"
    """The winding from which a transformer's ohms look the same at every tap ("untapped")."""
    loss_equivalent: Flag = False
    """Give each bus's active loss for one more unit of reactive load there (false)."""

    def modelling(self, shunts: bool) -> Modelling:
        return Modelling(shunts, self.x_equals_z, self.fixed_ohms == "tapped")


def network_problems(case: Case, modelling: Modelling) -> list[Diagnostic]:
    """All that stands in the way of a balanced flow; with no error here the network is built."""
    problems = [*missing_data(case), *asymmetries(case), *evened_out(case)]
    if case.is_whole and not has_errors(problems):
        problems += topology_problems(case.derived(build_network, modelling))
    return problems


class FlowTables:
    """Turns a solved network's per-unit arrays into columns."""

    def __init__(self, network: Network, v: Complexes, injected: Complexes) -> None:
        """`injected` is the current that all the devices on a bus feed into it."""
        self.network, self.v = network, v
        self.units = units_of(network.case)
        currents = network.nodal.currents(v, injected)
        self.noise = network.nodal.noise(float(abs(np.r_[injected, currents.series]).max()))
        self.currents = BranchCurrents(*(each * (abs(each) > self.noise) for each in currents))
        self.load_loss, self.no_load_loss = network.nodal.losses(v, self.currents.series)
        self._loss = self.load_loss + self.no_load_loss
        series, z = abs(self.currents.series), abs(network.branches.z)
        self._loss_noise = series * z * self.noise + VOLTAGE_NOISE * abs(self._loss)

    def buses(self) -> Rows:
        return bus_rows(self.network.buses, self.network.nodal.supplied)

    def devices(self, group: Devices) -> Rows:
        return rows_of(group.names, self.network.is_on(group), in_service=group.in_service)

    def branches(self) -> Iterator[tuple[str, Span, Rows]]:
        return branch_rows(self.network.case, self.network.spans, self.network.nodal)

    def voltage(self, rows: Rows, magnitude: Floats) -> dict[str, Column]:
        buses = self.network.buses
        limits = {"low": buses.u_min * buses.un, "high": buses.u_max * buses.un}
        return {
            "u": rows.column(magnitude * buses.un, self.units.voltage, relative="u_pu", **limits),
            "u_pu": rows.column(magnitude, "pu"),
        }

    def current(self, rows: Rows, current: Floats, bus: Indices) -> Column:
        base = self.network.buses.base_current[bus]
        return rows.column(current * base, "A", noise=self.noise * base)

    def power(self, rows: Rows, power: Complexes, suffix: str = "") -> dict[str, Column]:
        return _pair(rows, power, self.noise, self.units.power, suffix)

    def losses(self, rows: Rows, arms: Indices) -> dict[str, Column]:
        """Of the branches in each column of `arms`, with the parts apart where there are shunts."""
        network, prefix = self.network, self.units.loss
        noise = self._loss_noise[arms].sum(axis=0)
        columns = _pair(rows, self._loss[arms].sum(axis=0), noise, prefix, "_loss")
        rated = (network.branches.no_load * network.nodal.live)[arms].sum(axis=0)
        if not network.modelling.shunts:
            parts = _pair(rows, rated, 0.0, prefix, "_no_load_loss") if rated.any() else {}
        elif rated.real.any():
            apart = {"_load_loss": self.load_loss, "_no_load_loss": self.no_load_loss}
            parts = {
                f"p{end}": _pair(rows, loss[arms].sum(axis=0), noise, prefix, "")["p"]
                for end, loss in apart.items()
            }
        else:
            parts = {}
        return columns | parts

    def totals(self, drawn: Mapping[str, Complexes]) -> dict[str, Column]:
        """The network's losses, and the active power of the loads and motors among `drawn`."""
        network, row = self.network, Rows(("",), np.ones(1, bool), {})
        load = sum(
            drawn[key].real @ network.is_on(network.consumers[key]) for key in ("load", "motor")
        )
        return {
            **self.losses(row, np.arange(len(self._loss))[:, None]),
            "p_load": self.power(row, np.array([load]))["p"],
        }

    def loading(self, rows: Rows, span: Span) -> Column:
        """The largest of the ends' currents, as a share of what is allowed there."""
        branches, places = self.network.branches, list(span.terminals.values())
        rated = np.concatenate([branches.rated_start, branches.rated_end])[places]
        share = (abs(self.currents.terminals[places]) / rated).max(axis=0)
        noise = self.noise / rated.min(axis=0)
        return rows.column(share, "%", present=~np.isnan(share), high=1.0, noise=noise)


def _pair(rows: Rows, power: Complexes, noise: Number, prefix: str, end: str) -> dict[str, Column]:
    return power_columns(power * BASE_POWER, prefix, end, present=rows.on, noise=noise * BASE_POWER)


def extreme(names: tuple[str, ...], values: Floats, among: Mask) -> tuple[Floats, Column]:
    """The largest value and its row's name; of rows equal within noise, the first by name."""
    values, among = values[: len(names)], among[: len(names)]
    largest = values[among].max(keepdims=True)
    tied = np.flatnonzero(among & (values >= largest - VOLTAGE_NOISE))
    return largest, Column(np.array([min(names[row] for row in tied)], object))
