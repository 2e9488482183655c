"""One fault followed through the network: phase voltages and currents, and each feeder's share."""

from collections.abc import Iterator

import numpy as np

from gridcase.arrays import Complexes, Indices, Mask
from gridcase.network.columns import Columns
from gridcase.network.fault_levels import FaultLevels
from gridcase.network.fault_model import FEEDERS
from gridcase.network.sequence import EARTH
from gridcase.numerics.linear import accumulate
from gridcase.physics.faults import TO_EARTH
from gridcase.physics.phases import PHASES, TO_PHASES
from gridcase.physics.power import SQRT3
from gridcase.result.tables import Column, Table
from gridcase.studies.display import (
    NOISE,
    matrix_table,
    phase_columns,
    phasor_columns,
    sequence_columns,
    units_of,
)
from gridcase.studies.rows import Rows, branch_rows, bus_rows, rows_of


class FaultDetail:
    """Angles count from phase a of the equivalent source at the fault."""

    def __init__(self, levels: FaultLevels, special: int) -> None:
        model = self.model = levels.model
        (bus,), feeders = levels.buses, model.feeders
        self.levels, self.bus, self.state = levels, bus, levels.state.on_phase(special)
        at_fault = np.arange(len(model.c)) == bus
        joined = model.topology.island == model.topology.island[bus]
        self.gain = np.where(joined, model.gain / model.gain[bus], 0)
        turn = model.topology.turn / model.topology.turn[bus]
        self.turn = np.array([np.ones(len(turn)), turn, turn.conj()])
        """Each sequence's phase shift from the fault to each bus."""

        reach = model.positive.between(feeders.bus, levels.buses)[:, 0]
        self.converters = feeders.converter * np.exp(-1j * np.angle(reach))
        injected = -self.state.i * at_fault
        injected[1] += accumulate(feeders.bus, self.converters, len(at_fault))
        (v1, i1), (v2, i2) = (
            model.positive.response(injected[1]),
            model.negative.response(injected[2]),
        )
        v0, i0 = self._zero(injected[0], len(i1))
        self.v = np.array([v0, v1 + np.where(joined, model.e[bus] * self.gain, model.e), v2])
        self.i = np.array([i0, i1, i2])
        """Entering the terminals of the positive network's branches."""
        self.noise = 10 * NOISE * float(abs(np.r_[self.i.ravel(), self.state.i.ravel()]).max())

    def _zero(self, injected: Complexes, terminals: int) -> tuple[Complexes, Complexes]:
        """The voltages, and the currents in the places of the positive network's terminals."""
        self.earthing = np.zeros(len(self.model.case.earthing_transformer), complex)
        if self.levels.fault.kind not in TO_EARTH:
            return 0 * injected, np.zeros(terminals, complex)
        zero, count = self.levels.zero, terminals // 2
        v, entering = zero.network.response(injected)
        if not zero.network.earthed[self.bus]:
            v = self.state.u[0] * zero.gain / zero.gain[self.bus] * zero.reaches(self.levels.buses)
        start, end = (entering * (zero.branches.buses != EARTH)).reshape(2, -1)
        if "transformer" in zero.extra:
            end[self.model.spans["transformer"].arms[0]] += start[zero.extra["transformer"]]
        sources = len(self.model.passive.start) + np.arange(len(zero.extra["source"]))
        start[sources] += start[zero.extra["source"]]
        self.earthing = start[zero.extra["earthing_transformer"]]
        return v, np.r_[start[:count], end[:count]]

    def _currents(
        self, rows: Rows, sequences: Complexes, bus: Indices, end: str = ""
    ) -> dict[str, Column]:
        base = self.model.buses.base_current[bus]
        amperes = TO_PHASES @ (sequences * self.turn[:, bus]) * base
        options = ("kA", self.noise * base, rows.on, end)
        return phase_columns("i", amperes, *options) | sequence_columns("i", amperes, *options)

    def tables(self) -> Iterator[tuple[str, Table]]:
        model, buses, unit = self.model, self.model.buses, units_of(self.model.case).voltage
        volts, amperes = buses.un / SQRT3, buses.base_current[self.bus]
        i, u = np.concatenate([self.state.in_phases(), self.state], axis=1)[..., 0]
        columns = phasor_columns("i", i * amperes, "kA", self.noise * amperes)
        columns |= phasor_columns("u", u * volts[self.bus], unit, NOISE * volts[self.bus])
        yield "fault", Table([*PHASES, "0", "1", "2"], columns)

        rows, phases = (
            bus_rows(buses, model.topology.supplied),
            TO_PHASES @ (self.v * self.turn) * volts,
        )
        options = (unit, 10 * NOISE * volts, rows.on)
        yield (
            "voltage",
            rows.table(
                **phase_columns("u", phases, *options), **sequence_columns("u", phases, *options)
            ),
        )

        passive, terminals = len(model.passive.start), model.passive.buses
        entering = self.i.reshape(3, 2, -1)[..., :passive].reshape(3, -1)
        for title, span, rows in branch_rows(model.case, model.spans, model.topology):
            columns = {}
            for side, places in span.terminals.items():
                if side != "to":
                    end = "" if side == "from" else f"_{side}"
                    columns |= self._currents(rows, entering[:, places], terminals[places], end)
            yield title, rows.table(**columns)
        yield from self._feeders(-self.i[:, passive : passive + len(self.converters)])

    def _feeders(self, delivered: Complexes) -> Iterator[tuple[str, Table]]:
        model, feeders = self.model, self.model.feeders
        delivered[1] += self.converters
        for number, title in enumerate(FEEDERS):
            own = feeders.table == number
            rows = self._rows(title, feeders.bus[own])
            referred, whole = delivered[1, own] * self.gain[feeders.bus[own]], self.state.i[1, 0]
            scale = abs(self.state.in_phases().i).max() * model.buses.base_current[self.bus]
            share = referred / whole if whole else 0 * referred
            yield (
                title,
                rows.table(
                    ikss=rows.column(abs(share) * scale, "kA", noise=NOISE * scale),
                    share=rows.column(share.real, "%", noise=NOISE),
                    **self._currents(rows, delivered[:, own], feeders.bus[own]),
                ),
            )
        bus = Columns(model.case.earthing_transformer).places("bus", model.buses.index)
        rows = self._rows("earthing_transformer", bus)
        base = model.buses.base_current[bus]
        yield (
            "earthing_transformer",
            rows.table(
                i_earth=rows.column(3 * abs(self.earthing) * base, "kA", noise=self.noise * base)
            ),
        )

    def _rows(self, title: str, bus: Indices) -> Rows:
        table = Columns(self.model.case.table(title))
        in_service: Mask = table.flags("in_service")
        return rows_of(
            table.names, in_service & self.model.topology.supplied[bus], in_service=in_service
        )


def matrices(levels: FaultLevels, bus: int) -> Iterator[tuple[str, Table]]:
    """Y and Z of the buses that share an island with `bus`, referred to it by the rated ratios."""
    model = levels.model
    island = model.topology.island
    shown = np.flatnonzero((island == island[bus])[: model.buses.named])
    names = [model.buses.names[each] for each in shown]
    gain = model.gain[shown] / model.gain[bus]
    scale = model.buses.base_impedance[bus] / np.outer(gain, gain)
    networks = {"": model.positive} | (
        {"0": levels.zero.network} if levels.fault.kind in TO_EARTH else {}
    )
    for suffix, network in networks.items():
        keep = network.earthed[shown]
        z = (network.between(shown, shown) * scale)[np.ix_(keep, keep)]
        kept = [name for name, has in zip(names, keep, strict=True) if has]
        if len(z) and np.linalg.matrix_rank(z) == len(
            z
        ):  # buses with no impedance between have no Y
            yield f"y{suffix}_matrix", matrix_table(kept, "y", np.linalg.inv(z))
        yield f"z{suffix}_matrix", matrix_table(kept, "z", z)
