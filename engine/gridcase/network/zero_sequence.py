"""The zero-sequence network: how each element lets a current return through the earth."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridcase.arrays import Indices, Mask, marked
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, warning
from gridcase.network import earthing
from gridcase.network.branches import Branches
from gridcase.network.columns import Columns
from gridcase.network.earthing import in_star_point, winding_gaps
from gridcase.network.fault_model import FaultModel
from gridcase.network.lines import zero_sequence_constants
from gridcase.network.machines import source_zero_impedance
from gridcase.network.sequence import EARTH, SequenceNetwork, to_earth
from gridcase.network.transformers import (
    three_windings,
    zero_sequence_pairs,
)
from gridcase.numerics.graph import potentials
from gridcase.physics.line import susceptance
from gridcase.physics.machines import LOW_VOLTAGE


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

    def _two_windings(self, part: Branches) -> Branches:
        units, ends = Columns(self.case.transformer), np.array([part.start, part.end])
        self._gaps += winding_gaps("transformer", units, ends, part.closed)
        main, self._extra["transformer"] = earthing.two_windings(units, part, self._base)
        return main

    def _three_windings(self, part: Branches) -> Branches:
        model, units = self.model, Columns(self.case.transformer3w)
        on = part.closed.reshape(3, -1).max(axis=0)
        self._gaps += winding_gaps("transformer3w", units, part.start.reshape(3, -1), on)
        pairs = zero_sequence_pairs(units, three_windings(units, model.modelling).z)
        return earthing.three_windings(
            units, part, self._base, model.as_assumed(pairs * model.k_pairs)
        )

    def _feeders(self) -> Branches:
        model, sources = self.model, Columns(self.case.source)
        feeders, generators = model.feeders, model.generators
        z, earthed = feeders.z.copy(), np.zeros(len(feeders.z), bool)
        grid, own = feeders.table == 0, feeders.table == 1
        z[grid] = model.as_assumed(source_zero_impedance(sources, z[grid]))
        x0 = z[own].imag * generators.numbers("x0") / generators.numbers("xd_subtransient")
        z[own] = (
            z[own].real
            + 1j * x0
            + in_star_point(generators, "earthing") / self._base[feeders.bus[own]]
        )
        earthed[grid] = sources.flags("earthed")
        un, unsaid = (
            model.buses.un[feeders.bus[grid]],
            ["earthed" not in each.model_fields_set for each in sources.rows],
        )
        message = "this grid is taken as solidly earthed, which few of medium voltage are"
        doubt = warning("missing-data", (), message, "write earthed = true, or false with c0")
        is_doubtful = feeders.on[grid] & np.array(unsaid, bool) & (un > LOW_VOLTAGE) & (un < 60e3)
        self._gap("source", is_doubtful, feeders.bus[grid], "earthed", doubt)
        earthed[own] = [each is not None for each in generators.values("earthing")]
        return to_earth(feeders.bus, z, feeders.on & earthed)

    def _placed(self, table: Columns) -> tuple[Indices, Mask]:
        bus = table.places("bus", self.model.buses.index)
        return bus, table.flags("in_service") & self.model.topology.supplied[bus]

    def _earthing_transformers(self) -> Branches:
        table = Columns(self.case.earthing_transformer)
        bus, on = self._placed(table)
        z = self.model.as_assumed(np.array(table.values("z0"), complex)) + in_star_point(
            table, "earthing"
        )
        return to_earth(bus, z / self._base[bus], on)

    def _source_capacitance(self) -> Branches:
        table = Columns(self.case.source)
        (bus, on), b = self._placed(table), susceptance(table.numbers("c0"), self.case.frequency)
        return to_earth(bus, 1 / (1j * b * self._base[bus]), on & ~np.isnan(b))
