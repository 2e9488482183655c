"""The zero-sequence network: how each element lets a current return through the earth."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridcase.arrays import Array, Complexes, Indices, Mask, marked
from gridcase.case.elements.transformer import Transformer3w
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, warning
from gridcase.network.branches import Branches
from gridcase.network.columns import Columns
from gridcase.network.fault_model import FaultModel
from gridcase.network.lines import zero_sequence_constants
from gridcase.network.sequence import EARTH, SequenceNetwork, to_earth
from gridcase.network.transformers import (
    star_arms,
    three_windings,
    zero_sequence_of,
    zero_sequence_pairs,
)
from gridcase.numerics.graph import potentials
from gridcase.physics.line import susceptance


def _windings(units: Columns, count: int) -> Array:
    """A row for each side; "?" where the vector group is not given."""
    groups = [group.windings if group else ("?",) * count for group in units.values("vector_group")]
    return np.array(groups, "U2").reshape(-1, count).T


def _reversals(units: Columns, count: int) -> Complexes:
    """A star winding at clock 2, 6 or 10 is connected the other way round."""
    clocks = [group.clocks if group else (0,) * count for group in units.values("vector_group")]
    return np.where(np.array(clocks).reshape(-1, count).T % 4 == 2, -1 + 0j, 1)


def _earthing(units: Columns, key: str) -> Complexes:
    """3·Zn: the star point carries the current of all three phases."""
    return np.array([3 * (z or 0) for z in units.values(key)], complex)


class ZeroSequence:
    """Its branches stand where the positive network's do; extra ways to earth come after them."""

    def __init__(self, case: Case, model: FaultModel) -> None:
        self.model, self.case = model, case
        self._base = model.buses.base_impedance
        self._gaps: list[tuple[Indices, Diagnostic]] = []
        """What is missing or doubtful, and the buses to which it matters."""
        self._extra: dict[str, Branches] = {}
        self.uncharged = np.zeros(0, np.intp)
        """A bus of each line that has no `c0`."""
        special = {
            "line": self._lines,
            "transformer": self._two_windings,
            "transformer3w": self._three_windings,
        }
        parts = []
        for table, span in model.spans.items():
            arms = span.arms.ravel()
            part = Branches(*(values[arms] for values in vars(model.passive).values()))
            parts.append(special[table](part) if table in special else part)
        parts.append(self._feeders())
        self._extra["earthing_transformer"] = self._earthing_transformers()
        self._extra["source"] = self._source_capacitance()
        first = np.cumsum(
            [
                sum(len(part.start) for part in parts),
                *(len(each.start) for each in self._extra.values()),
            ]
        )
        self.extra = {
            key: np.arange(a, b) for key, a, b in zip(self._extra, first, first[1:], strict=False)
        }
        """By table, a further branch to earth for each element."""
        self.branches = Branches.joined([*parts, *self._extra.values()])
        series = (
            self.branches.closed & (self.branches.start != EARTH) & (self.branches.end != EARTH)
        )
        ends = (self.branches.start[series], self.branches.end[series])
        self.island, self.gain = potentials(len(self._base), *ends, self.branches.ratio[series])

    @cached_property
    def network(self) -> SequenceNetwork:
        return SequenceNetwork(self.branches, self.model.buses.in_service)

    def reaches(self, buses: Indices) -> Mask:
        """The buses that share a zero-sequence circuit with any of `buses`."""
        return marked(self.island[buses], len(self.island))[self.island]

    def problems(self, faulted: Indices) -> Iterator[Diagnostic]:
        """The gaps in the data that a fault at these buses would meet."""
        met = self.reaches(faulted)
        return (problem for buses, problem in self._gaps if met[buses].any())

    def held(self) -> Mask:
        """The buses with a way to earth other than capacitance."""
        branches = self.branches
        to_earth_ = branches.closed & (np.minimum(branches.start, branches.end) == EARTH)
        to_earth_[self.extra["source"]] = False
        return self.reaches(np.maximum(branches.start, branches.end)[to_earth_])

    def _gap(self, table: str, rows: Mask, buses: Indices, key: str, problem: Diagnostic) -> None:
        names = list(self.case.table(table))
        for row in np.flatnonzero(rows).tolist():
            self._gaps.append((buses[..., row], replace(problem, key=(table, names[row], key))))

    def _lines(self, part: Branches) -> Branches:
        z, y = self.case.derived(zero_sequence_constants)
        for key, values in (("r0", z.real), ("x0", z.imag)):
            problem = Diagnostic("missing-data", (), "an earth fault needs this", "add r0 and x0")
            self._gap("line", part.closed & np.isnan(values), part.start, key, problem)
        self.uncharged = part.start[part.closed & np.isnan(y)]
        base = self._base[part.end] * Columns(self.case.line).numbers("parallel")
        half = np.nan_to_num(y) * base / 2
        z = np.where(np.isnan(z), part.z, self.model.of_lines(z) / base)
        return replace(part, z=z, y_start=half, y_end=half)

    def _winding_gaps(
        self, table: str, units: Columns, windings: Array, buses: Indices, on: Mask
    ) -> None:
        problem = Diagnostic(
            "missing-data", (), "an earth fault needs this", 'add it, as in "Dyn5"'
        )
        self._gap(table, on & (windings[0] == "?"), buses, "vector_group", problem)
        lacks = on & np.isnan(units.numbers("z0_over_z"))
        for row, winding in enumerate(windings):
            problem = Diagnostic(
                "missing-data", (), "an earthed zigzag winding has no default for this", "add it"
            )
            self._gap(table, lacks & (winding == "ZN"), buses[row], "z0_over_z", problem)

    def _two_windings(self, part: Branches) -> Branches:
        units = Columns(self.case.transformer)
        hv, lv = windings = _windings(units, 2)
        ends, ratio = np.array([part.start, part.end]), part.ratio
        self._winding_gaps("transformer", units, windings, ends, part.closed)
        message = "with no delta, this is taken as 1; a real core makes it 3 to 10, or far more"
        for row in (0, 1):
            alone = part.closed & (windings[row] == "YN") & (windings[1 - row] == "Y")
            doubt = warning("missing-data", (), message, "give the measured value")
            self._gap(
                "transformer",
                alone & np.isnan(units.numbers("z0_over_z")),
                ends[row],
                "z0_over_z",
                doubt,
            )
        z = zero_sequence_of(units, part.z)
        at_hv = _earthing(units, "earthing_hv") / self._base[part.start] / ratio**2
        at_lv = _earthing(units, "earthing_lv") / self._base[part.end]
        is_auto = np.array(
            [bool(group and group.is_auto) for group in units.values("vector_group")]
        )
        # An autotransformer's star point carries the difference of its two sides' currents.
        at_hv *= np.where(is_auto, (units.numbers("un_hv") / units.numbers("un_lv") - 1) ** 2, 1)
        through = (hv == "YN") & (lv == "YN")

        def sinks(own: Array, other: Array) -> Mask:
            return np.asarray((own == "ZN") | ((own == "YN") & ((other == "D") | (other == "Y"))))

        self._extra["transformer"] = to_earth(part.end, z + at_lv, part.closed & sinks(lv, hv))
        return replace(
            part,
            end=np.where(through, part.end, EARTH),
            z=z + at_hv + at_lv * through,
            ratio=ratio * np.where(through, _reversals(units, 2)[1], 1),
            closed=part.closed & (through | sinks(hv, lv)),
        )

    def _three_windings(self, part: Branches) -> Branches:
        model, units = self.model, Columns(self.case.transformer3w)
        windings = _windings(units, 3)
        start, star, ratio, closed = (
            each.reshape(3, -1) for each in (part.start, part.end, part.ratio, part.closed)
        )
        self._winding_gaps("transformer3w", units, windings, start, closed.max(axis=0))
        refusal = Diagnostic(
            "conflict",
            (),
            "an earthed zigzag is modelled only in a two-winding transformer",
            "give it as an earthing_transformer",
        )
        self._gap("transformer3w", (windings == "ZN").any(axis=0), start, "vector_group", refusal)
        base = self._base[star[0]]
        pairs = zero_sequence_pairs(units, three_windings(units, model.modelling).z)
        z = model.as_assumed(star_arms(pairs * model.k_pairs)) / base
        rated = np.array([units.numbers(f"un_{side}") for side in Transformer3w.SIDES])
        turns = rated[0] / rated
        earthing = (
            np.array([_earthing(units, f"earthing_{side}") for side in Transformer3w.SIDES]) / base
        )
        is_auto = np.array(
            [bool(group and group.is_auto) for group in units.values("vector_group")]
        )
        n = turns[1]
        shared = earthing[0] * np.array([1 - n, n * (n - 1), n]) + earthing * turns**2 * [
            [0],
            [0],
            [1],
        ]
        z += np.where(is_auto, shared, earthing * turns**2)
        passes, ratio = windings == "YN", ratio * _reversals(units, 3)
        # With its star point isolated, an autotransformer passes the same amperes from side to
        # side, and its delta balances them.
        floats = is_auto & (windings[0] == "Y") & (windings[2] == "D")
        z[0] += floats * (z[1] / n**2 + z[2] * (1 - 1 / n) ** 2)
        z[1] *= ~floats
        ratio[1] *= np.where(floats, n, 1)
        passes[:2] |= floats
        sinks = (windings == "D") & ~floats
        return replace(
            part,
            start=np.where(sinks, EARTH, start).ravel(),
            z=z.ravel(),
            ratio=ratio.ravel(),
            closed=((passes & closed) | (sinks & closed.max(axis=0))).ravel(),
        )

    def _feeders(self) -> Branches:
        model, sources = self.model, Columns(self.case.source)
        feeders, generators = model.feeders, model.generators
        z, earthed = feeders.z.copy(), np.zeros(len(feeders.z), bool)
        grid, own = feeders.table == 0, feeders.table == 1
        r_over_x = sources.numbers("r0_over_x0", sources.numbers("r_over_x"))
        z[grid] = model.as_assumed(z[grid].imag * sources.numbers("x0_over_x") * (r_over_x + 1j))
        x0 = z[own].imag * generators.numbers("x0") / generators.numbers("xd_subtransient")
        z[own] = (
            z[own].real + 1j * x0 + _earthing(generators, "earthing") / self._base[feeders.bus[own]]
        )
        earthed[grid] = sources.flags("earthed")
        earthed[own] = [each is not None for each in generators.values("earthing")]
        return to_earth(feeders.bus, z, feeders.on & earthed)

    def _placed(self, table: Columns) -> tuple[Indices, Mask]:
        bus = table.places("bus", self.model.buses.index)
        return bus, table.flags("in_service") & self.model.topology.supplied[bus]

    def _earthing_transformers(self) -> Branches:
        table = Columns(self.case.earthing_transformer)
        bus, on = self._placed(table)
        z = self.model.as_assumed(np.array(table.values("z0"), complex)) + _earthing(
            table, "earthing"
        )
        return to_earth(bus, z / self._base[bus], on)

    def _source_capacitance(self) -> Branches:
        table = Columns(self.case.source)
        (bus, on), b = self._placed(table), susceptance(table.numbers("c0"), self.case.frequency)
        return to_earth(bus, 1 / (1j * b * self._base[bus]), on & ~np.isnan(b))
