"""The result of an unbalanced flow."""

from collections.abc import Iterator

import numpy as np

from gridcase.arrays import Complexes, Indices, Mask
from gridcase.network import BASE_POWER
from gridcase.network.branches import Span
from gridcase.network.phase_operation import PhaseFlow
from gridcase.network.regulators import Taps
from gridcase.network.unbalanced import DEVICES
from gridcase.numerics.newton import ROUNDING
from gridcase.physics.phases import BETWEEN_LINES, PAIRS, PHASES, TO_SEQUENCES
from gridcase.physics.power import SQRT3
from gridcase.result.tables import TOTAL, Column, Table, text_column, totals
from gridcase.studies.display import (
    NOISE,
    angle_column,
    phase_columns,
    power_columns,
    sequence_columns,
    units_of,
)
from gridcase.studies.exact_flows import generator_columns, tap_columns
from gridcase.studies.flow_tables import extreme
from gridcase.studies.rows import Rows, branch_rows, bus_rows, rows_of

_PHASE_POWER = BASE_POWER / 3


class PhaseTables:
    def __init__(self, flow: PhaseFlow, taps: Taps | None) -> None:
        self.flow, self.taps, self.phases = flow, taps, flow.phases
        self.network, self.units = flow.phases.network, units_of(flow.phases.network.case)
        self.bus = flow.phases.branches.bus
        self.power = flow.v[self.bus] * flow.entering.conj()
        """Entering at each terminal and conductor."""
        values = flow.phases.circuit.matrix.values
        self.noise = 1e-8 * float(abs(flow.entering).max()) + 4 * ROUNDING * float(
            np.linalg.norm(values)
        )
        self._totals: dict[str, Column] = {}
        self._loss, self._phase_loss = 0j, np.zeros(3, complex)

    def all(self) -> dict[str, Table]:
        tables = {"bus": self._buses(), **dict(self._branches()), **dict(self._devices())}
        losses = self._watts(np.array([self._loss]), "_loss", True, loss=True)
        for phase, loss in zip(PHASES, self._phase_loss, strict=True):
            losses |= self._watts(np.array([loss]), f"_loss_{phase}", True, loss=True)
        return tables | {TOTAL: totals(**losses, **self._totals)}

    def _watts(
        self, power: Complexes, end: str, present: Mask | bool, loss: bool = False
    ) -> dict[str, Column]:
        prefix = self.units.loss if loss else self.units.power
        noise = self.noise * _PHASE_POWER / (100 if loss else 1)
        return power_columns(power * _PHASE_POWER, prefix, end, present=present, noise=noise)

    def _currents(
        self, on: Mask, i: Complexes, has: Mask, bus: Indices, end: str = ""
    ) -> dict[str, Column]:
        """`i_n` is the neutral's current or, where there is no such conductor, all that returns."""
        base = self.network.buses.base_current[bus]
        columns = phase_columns(
            "i", i[:, :3].T * base, "A", self.noise * base, on & has[:, :3].T, end
        )
        back = np.where(has[:, 3], i[:, 3], i[:, :3].sum(axis=1))
        return columns | {
            f"i_n{end}": Column(abs(back) * base, "A", noise=self.noise * base, present=on)
        }

    def _powers(self, on: Mask, power: Complexes, has: Mask, end: str = "") -> dict[str, Column]:
        columns = self._watts(power.sum(axis=1), end, on)
        for conductor, phase in enumerate(PHASES):
            columns |= self._watts(power[:, conductor], f"_{phase}{end}", on & has[:, conductor])
        return columns

    def _buses(self) -> Table:
        phases, buses, unit = self.phases, self.network.buses, self.units.voltage
        rows, base = bus_rows(buses, phases.supplied), buses.un / SQRT3
        v, has, noise = self.flow.v.T, phases.has.T & phases.supplied, 100 * NOISE * base
        columns = phase_columns("u", v[:3] * base, unit, noise, has[:3])
        to_neutral, between, paired = (
            v[:3] - v[3],
            BETWEEN_LINES @ v[:3],
            has[:3] & np.roll(has[:3], -1, axis=0),
        )
        named = {"u_n": (v[3], has[3])} | {
            f"u_{p}n": (to_neutral[k], has[k] & has[3]) for k, p in enumerate(PHASES)
        }
        named |= {f"u_{pair}": (between[k], paired[k]) for k, pair in enumerate(PAIRS)}
        columns |= {
            key: Column(abs(u) * base, unit, noise=noise, present=on)
            for key, (u, on) in named.items()
        }
        columns |= {
            f"angle_{pair}": angle_column(between[k] * base, noise, paired[k])
            for k, pair in enumerate(PAIRS)
        }
        columns |= sequence_columns("u", v[:3] * base, unit, noise, paired.min(axis=0))
        _, positive, negative = abs(TO_SEQUENCES @ v[:3])
        is_whole = paired.all(axis=0) & (positive > 1e-6)
        columns["unbalance"] = Column(negative / positive, "%", noise=100 * NOISE, present=is_whole)
        weights, counted = phases.served()
        seen = np.where(counted, abs(weights @ self.flow.v[:, :, None])[..., 0], np.nan).T
        lowest, highest = np.fmin.reduce(seen), np.fmax.reduce(seen)
        columns["u_min_pu"] = rows.column(lowest, "pu", low=buses.u_min, noise=100 * NOISE)
        columns["u_max_pu"] = rows.column(highest, "pu", high=buses.u_max, noise=100 * NOISE)
        columns["reference"] = text_column(
            np.array([*buses.names, ""], object)[phases.reference].tolist()
        )
        for key, values, sign, among in (
            ("u_min", lowest, -1, rows.on),
            ("u_max", highest, 1, rows.on),
            ("unbalance_max", negative / positive, 1, is_whole),
        ):
            if among[: buses.named].any():
                value, name = extreme(rows.names, sign * values, among)
                shown = (key, "%") if key == "unbalance_max" else (f"{key}_pu", "pu")
                self._totals |= {
                    shown[0]: Column(sign * value, shown[1], noise=100 * NOISE),
                    f"{key}_bus": name,
                }
        return rows.table(**columns)

    def _branches(self) -> Iterator[tuple[str, Table]]:
        network, entering, conductors = (
            self.network,
            self.flow.entering,
            self.phases.branches.conductors,
        )
        rated = np.concatenate([network.branches.rated_start, network.branches.rated_end])
        for title, span, rows in branch_rows(network.case, network.spans, network.nodal):
            on, places = rows.on, np.array([*span.terminals.values()])
            columns: dict[str, Column] = {}
            for side, at in span.terminals.items():
                if side != "to":
                    has = conductors[at] & [True, True, True, side == "from"]
                    columns |= self._currents(
                        on, entering[at], has, self.bus[at], "" if side == "from" else f"_{side}"
                    )
            for side, at in span.terminals.items():
                columns |= self._powers(on, self.power[at], conductors[at], f"_{side}")
            if title != "switch":
                columns |= self._losses(title, span, rows)
            share = (abs(entering[places] * conductors[places]).max(axis=2) / rated[places]).max(
                axis=0
            )
            noise = self.noise / rated[places].min(axis=0)
            columns["loading"] = rows.column(
                share, "%", present=~np.isnan(share), high=1.0, noise=noise
            )
            yield title, rows.table(**columns, **tap_columns(self.taps, title))

    def _losses(self, title: str, span: Span, rows: Rows) -> dict[str, Column]:
        """A phase's part is its conductor's; in a transformer, that of its LV current."""
        places = np.array([*span.terminals.values()])
        by_conductor, has = (
            self.power[places].sum(axis=0),
            self.phases.branches.conductors[places[-1]],
        )
        loss = by_conductor.sum(axis=1)
        self._loss += loss.sum()
        columns = self._watts(loss, "_loss", rows.on, loss=True)
        if title == "transformer":
            by_conductor = (
                abs(self.flow.entering[places[-1]]) ** 2
                * self.network.branches.z[span.arms[0], None]
            )
            by_conductor /= np.where(has[:, :3].sum(axis=1) == 2, 2, 1)[:, None]
        for conductor, phase in enumerate(PHASES if title != "transformer3w" else ()):
            part = by_conductor[:, conductor] * has[:, conductor]
            self._phase_loss[conductor] += part.sum()
            columns |= self._watts(part, f"_loss_{phase}", rows.on & has[:, conductor], loss=True)
        return columns

    def _devices(self) -> Iterator[tuple[str, Table]]:
        network, flow, branches = self.network, self.flow, self.phases.branches
        sizes = np.cumsum([len(network.devices[title].bus) for title in DEVICES])
        drawn = dict(zip(DEVICES, np.split(flow.drawn, sizes[:-1]), strict=True))
        load = 0j
        for title, i in ({"source": flow.entering[branches.sources]} | drawn).items():
            group = network.devices[title]
            rows = rows_of(
                group.names,
                group.in_service & self.phases.supplied[group.bus],
                in_service=group.in_service,
            )
            i, v = -i if title in ("source", "generator") else i, flow.v[group.bus]
            has = self.phases.has[group.bus] & [True, True, True, False]
            power = (v - v[:, 3:]) * i.conj()
            columns = self._powers(rows.on, power, has) | self._currents(rows.on, i, has, group.bus)
            if title == "generator":
                columns |= generator_columns(network.generators, columns["q"], flow.at_limit)
            load += power.sum() * (title in ("load", "motor"))
            yield title, rows.table(**columns)
        self._totals["p_load"] = self._watts(np.array([load]), "", True)["p"]
        yield from self._earthings()

    def _earthings(self) -> Iterator[tuple[str, Table]]:
        """An earthing's loss counts among the network's, and a fault's power does not."""
        case, branches, base = (
            self.network.case,
            self.phases.branches,
            self.network.buses.base_current,
        )
        at = branches.at_bus[: len(case.bus)]
        faulted = (
            np.array([bool(bus.fault) for bus in case.bus.values()])
            & self.phases.supplied[: len(at)]
        )
        ohms = np.array([bus.earthing or 0 for bus in case.bus.values()], complex)
        z = ohms / self.network.buses.base_impedance[: len(at)]
        v_n = self.flow.v[: len(at), 3]
        i_n = np.where(z != 0, v_n / z, self.flow.entering[at, 3])
        earthed = (
            np.array([bus.earthing is not None for bus in case.bus.values()])
            & self.phases.supplied[: len(at)]
        )
        lost = v_n * i_n.conj() * earthed
        for title, names, i, power, bus in (
            (
                "earthing",
                np.array([*case.bus], object)[earthed],
                i_n[earthed],
                lost[earthed],
                np.flatnonzero(earthed),
            ),
            (
                "earthing_transformer",
                [*case.earthing_transformer],
                self.flow.entering[branches.stars, :3].sum(axis=1),
                self.power[branches.stars].sum(axis=1),
                self.bus[branches.stars],
            ),
        ):
            self._loss += power.sum()
            columns = {"i_earth": Column(abs(i) * base[bus], "A", noise=self.noise * base[bus])}
            yield title, Table(list(names), columns | self._watts(power, "_loss", True, loss=True))
        bus, i = np.flatnonzero(faulted), self.flow.entering[at[faulted]]
        on, has = np.ones(len(bus), bool), self.phases.has[bus] & [True, True, True, False]
        columns = self._currents(on, i, has, bus)
        columns |= self._watts((self.power[at].sum(axis=1) - lost)[faulted], "", on)
        yield (
            "fault",
            Table([name for name, is_in in zip(case.bus, faulted, strict=True) if is_in], columns),
        )
