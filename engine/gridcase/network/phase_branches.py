"""Branches, sources, earthings and faults as coils between conductors.

Every terminal has four ports, a, b, c and n. Voltages are per unit of `un`/√3.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask
from gridcase.diagnostics import Diagnostic
from gridcase.network import earthing, machines
from gridcase.network.balanced import Network
from gridcase.network.branches import Branches, Span
from gridcase.network.columns import Columns
from gridcase.network.conductors import CONDUCTORS, line_matrices
from gridcase.network.devices import source_voltages
from gridcase.network.lines import first_given, in_total, line_constants, zero_sequence_constants
from gridcase.network.sequence import EARTH
from gridcase.network.transformers import three_windings, zero_sequence_pairs
from gridcase.numerics.coils import Admittances, Coils
from gridcase.numerics.graph import components
from gridcase.physics.line import distributed_pi, susceptance
from gridcase.physics.machines import voltage_factor
from gridcase.physics.phases import TO_SEQUENCES, phase_matrix
from gridcase.physics.power import SQRT3

LINKS = ("line", "series_reactor", "series_capacitor", "switch")

SEQUENCES = np.c_[SQRT3 * TO_SEQUENCES, [-SQRT3, 0, 0]]
"""From the four ports to the sequences of the voltages to neutral, keeping power."""


def negligible(base_impedance: Floats) -> Floats:
    """A microhm per unit, and not so little that rounding decides how parallel switches share."""
    return np.maximum(1e-6 / base_impedance, 1e-8)


def mask_of(letters: list[str]) -> Mask:
    """A row of four for each text."""
    rows = {text: [letter in text for letter in CONDUCTORS] for text in set(letters)}
    return np.array([rows[text] for text in letters], bool).reshape(-1, 4)


def across(phases: str) -> list[float]:
    """The four ports' part in the voltage of one branch, such as "a" or "bc"."""
    return [(letter == phases[0]) - (letter == (phases + "n")[1]) for letter in CONDUCTORS]


class Joins(NamedTuple):
    """Pairs of ports that something ties together, by what ties them."""

    supply: list[Indices]
    """A conductor or a transformer carries voltage from one to the other."""
    held: list[Indices]
    """A conductor, a winding or an earthing keeps one from floating away from the other."""
    loose: list[Indices]
    """Only capacitance, a fault or an impedance load does."""


class PhaseBranches:
    """Terminals are the branches' own, then one for each source, earthing transformer and bus."""

    def __init__(self, network: Network) -> None:
        self.network, self.case = network, network.case
        buses, self.branches = network.buses, replace(network.branches, closed=network.nodal.live)
        self._base, self._count = buses.base_impedance, len(network.branches.start)
        stars = Columns(self.case.earthing_transformer)
        own = [
            network.branches.buses,
            network.sources.bus,
            stars.places("bus", buses.index),
            np.arange(len(buses.un)),
        ]
        self.bus: Indices = np.concatenate(own)
        self.sources, self.stars, self.at_bus = np.split(
            np.arange(len(self.bus)), np.cumsum([*map(len, own)])[:-1]
        )[1:]
        self.earth = 4 * len(self.bus)
        """One more port, which is the earth."""
        self.parts: list[Coils | Admittances] = []
        self.joins = Joins([], [], [])
        self.gaps: list[tuple[Indices, Diagnostic]] = []
        self.guessed = np.zeros(len(self.case.line), bool)
        """The lines whose zero sequence is not given, and so must carry none."""
        self.conductors = np.zeros((len(self.bus), 4), bool)
        """Those that each terminal has."""
        self.has_neutral = self._neutrals()
        for table, span in network.spans.items():
            (self._links if table in LINKS else self._windings)(table, span)
        self._sources()
        self._earthing_transformers(stars)
        self._bus_faults()

    @staticmethod
    def ports(*terminals: Indices) -> Indices:
        return np.concatenate([4 * each[:, None] + np.arange(4) for each in terminals], axis=1)

    def _add(
        self, terminals: tuple[Indices, ...], a: Complexes, z: Complexes, e: Complexes | None = None
    ) -> None:
        slack = negligible(self._base[self.bus[terminals[-1]]])
        self.parts.append(Coils(self.ports(*terminals), a, z, slack, e))

    def _join(self, kind: list[Indices], one: Indices, other: Indices | int, where: Mask) -> None:
        one, other, where = np.broadcast_arrays(one, other, where)
        kind.append(np.array([one[where], other[where]]))

    def _neutrals(self) -> Mask:
        """The buses with a neutral conductor; a link with no `phases` passes it on."""
        has, start, end = np.zeros(len(self._base), bool), self.branches.start, self.branches.end
        passes = np.zeros(self._count, bool)
        for table, span in self.network.spans.items():
            if table in LINKS:
                phases, arm = Columns(self.case.table(table)).values("phases"), span.arms[0]
                wired = arm[mask_of([each or "" for each in phases])[:, 3]]
                has[start[wired]] = has[end[wired]] = True
                passes[arm] = [table != "line" and each is None for each in phases]
        part = components(len(has), start[passes], end[passes])
        return np.asarray(np.bincount(part, has, len(has))[part] > 0)

    def _line_matrices(self, lines: Columns, has: Mask) -> tuple[Complexes, Complexes]:
        """In ohms and siemens."""
        constants, (z0, y0) = (
            self.case.derived(line_constants),
            self.case.derived(zero_sequence_constants),
        )
        self.guessed = np.isnan(z0)
        z0 = np.where(self.guessed | has[:, 3], constants.z, z0)
        z, y = np.zeros((2, len(z0), 4, 4), complex)
        for matrix, zero, one in (
            (z, z0, constants.z),
            (y, np.nan_to_num(y0) + constants.y.real, constants.y),
        ):
            matrix[:, :3, :3] = phase_matrix(np.eye(3) * np.column_stack([zero, one, one])[:, None])
        z[:, 3, 3] = first_given(in_total(lines, "r_n")) + 1j * first_given(in_total(lines, "x_n"))
        for row, given in self.case.derived(line_matrices).items():
            z[row] = given.z
            if not lines.rows[row].given("c", "b"):
                y[row] = given.y + np.diag([1, 1, 1, 0]) * constants.y[row].real
        model, both = (
            np.array(lines.values("model"), object)[:, None, None],
            has[:, None] & has[:, :, None],
        )
        z = np.where(model == "resistance", z.real, z) * both
        y *= ((model == "pi") | (model == "distributed")) & both
        if (long := model.ravel() == "distributed").any():
            modes, shapes = np.linalg.eig(z[long] @ y[long])
            series, shunt = (
                shapes * each[:, None] @ np.linalg.inv(shapes)
                for each in (distributed_pi(1, modes)[0], distributed_pi(modes, 1)[1])
            )
            z[long], y[long] = series @ z[long], y[long] @ shunt
        return z, y

    def _links(self, table: str, span: Span) -> None:
        links, arm = Columns(self.case.table(table)), span.arms[0]
        ends, end = (arm, arm + self._count), self.branches.end[arm]
        has = mask_of([each or "abc" for each in links.values("phases")])
        start_ports, end_ports = self.ports(ends[0]), self.ports(ends[1])
        if table != "line":
            has[:, 3] |= self.has_neutral[end] & [each is None for each in links.values("phases")]
        has &= self.branches.closed[arm, None]
        if table == "line":
            scale = (self._base[end] * links.numbers("parallel"))[:, None, None]
            z, y = self._line_matrices(links, has)
            z, y = z / scale, y * scale / 2
            for ports in (start_ports, end_ports):
                self.parts.append(Admittances(ports, y))
                noise = 1e-9 * abs(y).max(axis=(1, 2))[:, None]
                self._join(self.joins.loose, ports, self.earth, abs(y.sum(axis=2)) > noise)
                self._join(
                    self.joins.loose,
                    ports,
                    np.roll(ports, 1, axis=1),
                    abs(y[:, range(4), range(-1, 3)]) > noise,
                )
        else:
            z = self.branches.z[arm, None, None] * np.diag([1, 1, 1, 0])
        whole = has & ~mask_of([each or "" for each in links.values("open")])
        self._add(ends, whole[:, :, None] * np.c_[np.eye(4), -np.eye(4)], z)
        self.conductors[ends[0]] = self.conductors[ends[1]] = has
        self._join(self.joins.held, start_ports, end_ports, whole)
        self._join(self.joins.supply, start_ports[:, :3], end_ports[:, :3], whole[:, :3])

    def _windings(self, table: str, span: Span) -> None:
        units, arms = Columns(self.case.table(table)), span.arms.ravel()
        part = Branches(*(values[arms] for values in vars(self.branches).values()))
        terminals = np.array([*span.terminals.values()])
        buses, on = self.bus[terminals], self.branches.closed[span.arms].max(axis=0)
        self.gaps += earthing.winding_gaps(table, units, buses, on)
        ends = (arms, arms + self._count)
        sides = np.tile(SEQUENCES[1:], (2, len(arms), 1, 1))
        ratio = np.column_stack([part.ratio, part.ratio.conj()])
        for row, unit in enumerate(units.rows if table == "transformer" else ()):
            if unit.phases:
                sides[:, row] = [[across(unit.winding(side)), [0] * 4] for side in ("hv", "lv")]
        sides *= part.closed[:, None, None]
        used = (sides != 0).max(axis=2)
        sides[0] /= ratio[:, :, None]
        self._add(
            ends, np.concatenate([sides[0], -sides[1]], axis=2), part.z[:, None, None] * np.eye(2)
        )
        for end, side, y, has in zip(ends, sides, (part.y_start, part.y_end), used, strict=True):
            self.parts.append(
                Admittances(
                    self.ports(end), y[:, None, None] * side.conj().transpose(0, 2, 1) @ side
                )
            )
            self.conductors[end] = has
        ports = np.array([self.ports(end) for end in ends])
        first = np.take_along_axis(ports, used.argmax(axis=2)[..., None], axis=2)
        self._join(self.joins.held, ports, first, used)
        self._join(self.joins.supply, ports[..., :3], first[0], used[..., :3])

        is_star = np.char.endswith(earthing.connections(units, len(terminals)), "N") & on
        wired = is_star & self.has_neutral[buses]
        zn = (
            np.array([earthing.in_star_point(units, f"earthing_{side}") for side in span.terminals])
            / 3
        )
        self._earth_neutrals(terminals.ravel(), zn.ravel(), (wired & np.isfinite(zn)).ravel())
        floating = np.zeros(len(self.bus), bool)
        floating[terminals] = wired & np.isinf(zn)
        if table == "transformer":
            main, extra = earthing.two_windings(units, part, self._base, wired)
            self._zero(main, ends, floating)
            self._zero(extra, ends[::-1], floating)
        else:
            pairs = zero_sequence_pairs(units, three_windings(units, self.network.modelling).z)
            self._zero(
                earthing.three_windings(units, part, self._base, pairs, wired), ends, floating
            )

    def _zero(self, zero: Branches, ends: tuple[Indices, Indices], floating: Mask) -> None:
        """A zero-sequence branch acts on the voltages to each side's neutral."""
        has = np.array([zero.start != EARTH, zero.end != EARTH]) & zero.closed
        weights = has * [1 / zero.ratio, -np.ones(len(zero.z))]
        self._add(
            ends, (weights.T[:, :, None] * SEQUENCES[0]).reshape(-1, 1, 8), zero.z[:, None, None]
        )
        phase, through = 4 * np.array(ends), has.all(axis=0) & ~floating[np.array(ends)].any(axis=0)
        self._join(self.joins.held, phase[0], phase[1], through)
        self._join(self.joins.held, phase, phase + 3, has & (~has[::-1] | floating[np.array(ends)]))

    def _earth_neutrals(self, terminals: Indices, ohms: Complexes, where: Mask) -> None:
        """Each is a coil of the terminal's own element, which so bears its loss."""
        terminals, ohms = terminals[where], ohms[where]
        z = ohms / self._base[self.bus[terminals]]
        self._add((terminals,), np.tile([0, 0, 0, 1 + 0j], (len(z), 1, 1)), z[:, None, None])
        self.joins.held.append(np.array([4 * terminals + 3, np.full(len(z), self.earth)]))

    def _sources(self) -> None:
        """The positive sequence is held at the bus; the others stand behind the impedance."""
        network, table, terminals = self.network, Columns(self.case.source), self.sources
        bus, on = network.sources.bus, network.is_on(network.sources)
        un, earthed = network.buses.un[bus], table.flags("earthed")
        z2 = (
            np.nan_to_num(machines.source_impedance(table, un, voltage_factor(un)))
            / self._base[bus]
        )
        z = np.column_stack([machines.source_zero_impedance(table, z2), 0 * z2, z2])
        rows = np.column_stack([on & earthed, on, on])
        e = source_voltages(self.case) @ SEQUENCES[:, :3].T
        self._add((terminals,), rows[:, :, None] * SEQUENCES, np.eye(3) * z[:, None], e)
        self._earth_neutrals(terminals, 0 * z2, on & earthed & self.has_neutral[bus])
        y = 1j * susceptance(table.numbers("c0", 0.0), self.case.frequency) * self._base[bus] * on
        self.parts.append(
            Admittances(self.ports(terminals)[:, :3], y[:, None, None] * np.full((3, 3), 1 / 3))
        )
        ports = self.ports(terminals)
        self.conductors[terminals, :3] = on[:, None]
        self._join(
            self.joins.held, ports, ports[:, :1], np.column_stack([on, on, on, on & earthed])
        )
        self._join(self.joins.loose, ports[:, 0], self.earth, y != 0)

    def _earthing_transformers(self, table: Columns) -> None:
        bus, ports = self.bus[self.stars], self.ports(self.stars)
        on, wired = (
            table.flags("in_service") & self.network.nodal.supplied[bus],
            self.has_neutral[bus],
        )
        zn = earthing.in_star_point(table, "earthing")
        z = (np.array(table.values("z0"), complex) + zn * ~wired) / self._base[bus]
        self._add((self.stars,), on[:, None, None] * SEQUENCES[:1], z[:, None, None])
        self._earth_neutrals(self.stars, zn / 3, on & wired)
        self._join(self.joins.held, ports, ports[:, :1], on[:, None])

    def _bus_faults(self) -> None:
        """And the earthings of the neutrals: both stand at the bus's own terminal."""
        buses, supplied = Columns(self.case.bus), self.network.nodal.supplied
        own, given = self.at_bus[: len(buses.rows)], buses.values("earthing")
        where = (supplied & self.has_neutral)[: len(own)] & [each is not None for each in given]
        self._earth_neutrals(own, np.array([each or 0 for each in given], complex), where)
        for row, bus in enumerate(buses.rows):
            if bus.fault and supplied[row]:
                picked = [CONDUCTORS.index(letter) for letter in bus.fault.conductors]
                a, count = np.eye(4, dtype=complex)[picked], len(picked)
                ports = 4 * own[row] + np.array(picked)
                if bus.fault.to_earth:
                    z, other = np.eye(3) if count == 3 else np.ones((count, count)), self.earth
                else:
                    a, z, other = a[1:] - a[0], (np.eye(count - 1) + 1) / (4 - count), ports[0]
                self._add(
                    (own[row : row + 1],), a[None], z[None] * bus.fault_impedance / self._base[row]
                )
                self._join(self.joins.loose, ports, other, np.ones(count, bool))
