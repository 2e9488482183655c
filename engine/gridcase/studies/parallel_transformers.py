"""Which of a station's transformers to run for the least loss (Pijarski, problems 6.4 and 6.5)."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from gridcase import working
from gridcase.arrays import Floats, Number
from gridcase.case.elements.transformer import Transformer
from gridcase.case.elements.windings import share_of
from gridcase.case.fields import ApparentPower, Names
from gridcase.diagnostics import Diagnostic, listed, quoted
from gridcase.physics.losses import best_count, switching_load, transformer_loss
from gridcase.result.charts import Chart, Curve
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, text_column, totals
from gridcase.studies.display import NOISE, units_for
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.units.quantity import write_quantity

STARTER = """\
format = 1
title = "Which of two unequal transformers to run"

[transformer]                    # no buses are needed
small = { sn = "400 kVA", un_hv = "15 kV", un_lv = "0.4 kV", uk = "6 %", p_cu = "4.6 kW", p_fe = "0.61 kW" }
large = { sn = "630 kVA", un_hv = "15 kV", un_lv = "0.4 kV", uk = "6 %", p_cu = "6.5 kW", p_fe = "0.8 kW" }

[study.choice]
kind = "parallel_transformers"
s = "450 kVA"                    # without a load it gives the switching loads alone

[expect.choice]                  # `gridcase check` holds the result against these
total.p_loss = "< 4 kW"
"""  # noqa: E501

_MOST_UNITS = 8


class Settings(StudySettings):
    """Which transformers to run in parallel for the least loss, and at what loads to switch."""

    transformers: Names = ()
    """The transformers of the station (all)."""
    s: ApparentPower | None = None
    """The station's load (none)."""


class Sets(NamedTuple):
    """The ways to run the station. Units share the load in proportion to Sn/uk."""

    names: list[str]
    running: Floats
    s_max: Floats
    """The load at which the first unit reaches its rating."""
    no_load: Floats
    load: Floats
    """The load loss at `s_max`."""

    def loss(self, s: Number, show: working.Show = working.SILENT) -> Floats:
        labels = {"p_fe": "ΔPfe [W]", "p_cu": "ΔPcu [W]"}
        return np.asarray(
            show(
                "ΔP [W]",
                transformer_loss,
                self.no_load,
                self.load,
                s,
                self.s_max,
                only=True,
                **labels,
            )
        )

    def best(self, s: float) -> int:
        return int(np.where(s <= self.s_max * (1 + NOISE), self.loss(s), np.inf).argmin())


def _units(job: Job[Settings]) -> dict[str, Transformer]:
    names = job.settings.transformers or job.case.transformer
    return {name: job.case.transformer[name] for name in names if name in job.case.transformer}


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    yield from job.unknown("transformers", "transformer")
    units = _units(job)
    if job.case.is_whole and not 1 <= len(units) <= _MOST_UNITS:
        message = f"this takes from 1 to {_MOST_UNITS} transformers, and has {len(units)}"
        yield Diagnostic(
            "out-of-range", job.key("transformers"), message, "name those of one station"
        )
    first = next(iter(units.values()), None)
    for name, unit in units.items():
        if lacks := [key for key in ("sn", "uk", "p_cu", "p_fe") if not getattr(unit, key)]:
            message = f"comparing losses needs {listed(lacks)}"
            yield Diagnostic("missing-data", ("transformer", name), message, "add it")
        elif first and _as_partner(unit) != _as_partner(first):
            message = f"its ratio or clock number is not that of {quoted(next(iter(units)))}"
            fix = "only matching transformers run in parallel; name them in the study's transformer"
            yield Diagnostic("conflict", ("transformer", name), message, fix)


def _as_partner(unit: Transformer) -> tuple[float, float, object]:
    return unit.un_hv, unit.un_lv, unit.vector_group and unit.vector_group.clocks


def _nameplate(unit: Transformer) -> tuple[float, float, float, float]:
    sn = unit.sn or 0.0
    return sn, unit.uk or 0.0, share_of(unit.p_fe, sn) * sn, share_of(unit.p_cu, sn) * sn


def station_sets(units: dict[str, Transformer]) -> Sets:
    """Of sets that differ only by equal units, the first stands for all."""
    found: dict[object, tuple[str, ...]] = {}
    for count in range(1, len(units) + 1):
        for names in combinations(units, count):
            found.setdefault(tuple(sorted(_nameplate(units[name]) for name in names)), names)
    rows = []
    for plates, names in found.items():
        sn, uk, p_fe, p_cu = np.array(plates).T
        s = sn * uk.min() / uk
        rows.append((len(names), s.sum(), p_fe.sum(), transformer_loss(0, p_cu, s, sn).sum()))
    return Sets([*map("+".join, found.values())], *np.array(rows).T)


def _ranges(sets: Sets) -> Iterator[tuple[int, float, float]]:
    """The best set, and the loads between which it is, from no load upwards."""
    top = sets.s_max.max()
    at_top = sets.loss(top) - sets.no_load
    crossings = switching_load(sets.no_load - sets.no_load[:, None], at_top[:, None] - at_top, top)
    edges = np.unique([0, *sets.s_max, *crossings[crossings < top]])
    spans = [(sets.best((a + b) / 2), a, b) for a, b in pairwise(edges) if b - a > NOISE * top]
    start = 0.0
    for (best, _, end), after in zip(spans, [*spans[1:], None], strict=True):
        if after is None or after[0] != best:
            if after is not None:
                show = working.on("The switching loads", "to set", sets.names, after[0])
                gaps = sets.no_load[after[0]] - sets.no_load[best], at_top[best] - at_top[after[0]]
                show.holds(
                    "S [VA]",
                    end,
                    switching_load,
                    *gaps,
                    top,
                    only=end not in sets.s_max,
                    more_no_load="δPfe [W]",
                    less_load="δPcu [W]",
                )
                show.value("S [VA]", end, "the rating of the set before", end in sets.s_max)
            yield best, start, end
            start = end


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    units, s = _units(job), job.settings.s
    sets = station_sets(units)
    shown = units_for(max(unit.un_hv for unit in units.values()))
    va, watts = f"{shown.power}VA", f"{shown.loss}W"
    columns = {"s_max": Column(sets.s_max, va), "p_no_load_loss": Column(sets.no_load, watts)}
    best, s_from, s_to = map(np.array, zip(*_ranges(sets), strict=True))
    switching = {
        "set": text_column([sets.names[each] for each in best]),
        "s_from": Column(s_from, va),
        "s_to": Column(s_to, va),
    }
    total = {}
    if s is not None:
        if s > sets.s_max.max() * (1 + NOISE):
            most = write_quantity(sets.s_max.max(), va)
            raise job.no_solution(f"no solution: these transformers carry at most {most}")
        columns |= {
            "p_loss": Column(sets.loss(s, working.on("The losses", "set", sets.names)), watts),
            "loading": Column(s / sets.s_max, "%"),
        }
        chosen = sets.best(s)
        total = {
            "set": text_column([sets.names[chosen]]),
            "count": Column(int(sets.running[chosen])),
            "p_loss": Column(sets.loss(s)[chosen], watts),
        }
        if len(sets.names) == len(units) and sets.no_load[0]:
            total["count_exact"] = Column(
                working.on("The best count")(
                    "k",
                    best_count,
                    sets.no_load[0],
                    sets.load[0],
                    s,
                    sets.s_max[0],
                    p_fe="ΔPfe [W]",
                    p_cu="ΔPcu [W]",
                )
            )
    return StudyResult(
        {
            "set": Table(sets.names, columns),
            "switching": Table([str(row + 1) for row in range(len(best))], switching),
            TOTAL: totals(**total),
        },
        charts=[_chart(sets, va, watts)],
    )


def _chart(sets: Sets, va: str, watts: str) -> Chart:
    loads = np.linspace(0, sets.s_max, 40)
    shown = dict.fromkeys([*(best for best, _, _ in _ranges(sets)), *range(len(sets.names))])
    curves = [
        Curve(sets.names[n], loads[:, n], sets.loss(loads)[:, n]) for n in [*shown][:_MOST_UNITS]
    ]
    return Chart("Loss of each set of transformers", ("load", va), ("loss", watts), curves)
