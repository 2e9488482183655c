"""What the balanced flows share: their checks, and columns built from per-unit arrays."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Array, Complexes, Floats, Indices, Mask, Number
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, has_errors
from gridcase.network import BASE_POWER
from gridcase.network.balanced import Network, build_network, missing_data, topology_problems
from gridcase.network.branches import Modelling
from gridcase.network.devices import Devices
from gridcase.network.nodal import BranchCurrents
from gridcase.result.tables import Column, Table

VOLTAGE_NOISE = 1e-10
"""Per unit, and in radians."""

ENDS = {"line": ("from", "to"), "transformer": ("hv", "lv"), "switch": ("from", "to")}


def network_problems(case: Case, modelling: Modelling) -> list[Diagnostic]:
    """All that stands in the way of a balanced flow; with no error here the network is built."""
    problems = list(missing_data(case))
    if case.is_whole and not has_errors(problems):
        problems += topology_problems(case.derived(build_network, modelling))
    return problems


class Units(NamedTuple):
    """The unit of voltages and the prefixes of powers and losses."""

    voltage: str
    power: str
    loss: str


def units_of(case: Case) -> Units:
    """Units follow the highest nominal voltage, so no change of load ever flips them."""
    highest = max((bus.un for bus in case.bus.values()), default=0.0)
    return Units(
        "kV" if highest >= 1e3 else "V",
        "M" if highest >= 60e3 else "k",
        "M" if highest >= 200e3 else "k" if highest >= 1e3 else "",
    )


class Rows(NamedTuple):
    """The elements of one table, which of them carry numbers, and the flags that say why not."""

    names: tuple[str, ...]
    on: Mask
    flags: Mapping[str, Column]

    def column(self, values: Array, unit: str = "", **options: Number) -> Column:
        return Column(values, unit, present=self.on & options.pop("present", True), **options)

    def table(self, **columns: Column) -> Table:
        return Table(self.names, {**self.flags, **columns})


def _rows(names: tuple[str, ...], on: Mask, **states: Mask) -> Rows:
    """A row that is off says so by the first of `states` that is false, or as not supplied."""
    flags, unexplained = {}, ~on
    for key, state in {**states, "supplied": on}.items():
        flags[key] = Column(state, present=unexplained & ~state)
        unexplained = unexplained & state
    return Rows(names, on, flags)


class FlowTables:
    """Turns a solved network's per-unit arrays into columns."""

    def __init__(self, network: Network, v: Complexes, injected: Complexes) -> None:
        """`injected` is the current that all the devices on a bus feed into it."""
        self.network, self.v = network, v
        self.units = units_of(network.case)
        currents = network.nodal.currents(v, injected)
        self.noise = network.nodal.noise(float(abs(np.r_[injected, currents.series]).max()))
        self.currents = BranchCurrents(*(each * (abs(each) > self.noise) for each in currents))
        self._loss = network.nodal.losses(v, self.currents.series)
        series, z = abs(self.currents.series), abs(network.branches.z)
        self._loss_noise = series * z * self.noise + VOLTAGE_NOISE * abs(self._loss)

    def buses(self) -> Rows:
        buses, supplied = self.network.buses, self.network.nodal.supplied
        rows = _rows(buses.names, supplied, in_service=buses.in_service)
        return rows._replace(flags={**rows.flags, "supplied": Column(supplied)})

    def devices(self, group: Devices) -> Rows:
        return _rows(group.names, self.network.is_on(group), in_service=group.in_service)

    def branches(self) -> Iterator[tuple[str, slice, Rows]]:
        for title, span in self.network.spans.items():
            elements = self.network.case.table(title)
            in_service = np.array([element.in_service for element in elements.values()], bool)
            closed, live = self.network.branches.closed[span], self.network.nodal.live[span]
            yield title, span, _rows(tuple(elements), live, in_service=in_service, closed=closed)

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

    def losses(self, rows: Rows, span: slice) -> dict[str, Column]:
        return _pair(rows, self._loss[span], self._loss_noise[span], self.units.loss, "_loss")

    def total_losses(self) -> dict[str, Column]:
        loss, noise = self._loss.sum(keepdims=True), self._loss_noise.sum()
        return _pair(Rows(("",), np.ones(1, bool), {}), loss, noise, self.units.loss, "_loss")

    def loading(self, rows: Rows, span: slice) -> Column:
        """The larger of the two ends' currents, as a share of what is allowed there."""
        branches, currents = self.network.branches, self.currents
        share = np.maximum(
            abs(currents.start[span]) / branches.rated_start[span],
            abs(currents.end[span]) / branches.rated_end[span],
        )
        rated = branches.rated_end[span]
        return rows.column(share, "%", present=~np.isnan(rated), high=1.0, noise=self.noise / rated)


def _pair(rows: Rows, power: Complexes, noise: Number, prefix: str, end: str) -> dict[str, Column]:
    power, noise = power * BASE_POWER, noise * BASE_POWER
    return {
        f"p{end}": rows.column(power.real, f"{prefix}W", noise=noise),
        f"q{end}": rows.column(power.imag, f"{prefix}var", noise=noise),
    }


def extreme(names: tuple[str, ...], values: Floats, among: Mask) -> tuple[Floats, Column]:
    """The largest value and its row's name; of rows equal within noise, the first by name."""
    largest = values[among].max(keepdims=True)
    tied = np.flatnonzero(among & (values >= largest - VOLTAGE_NOISE))
    return largest, Column(np.array([min(names[row] for row in tied)], object))
