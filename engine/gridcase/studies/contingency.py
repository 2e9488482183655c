"""N-1: a balanced flow with each branch or generator out in turn."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from gridcase.arrays import Array, Floats, Indices
from gridcase.case.fields import Names
from gridcase.case.model import Case
from gridcase.case.validation import unknown_name
from gridcase.diagnostics import Diagnostic, counted, listed, quoted, suggest, warning
from gridcase.network import BASE_POWER
from gridcase.network.balanced import Network, branch_names, build_network
from gridcase.network.branches import Modelling
from gridcase.network.outages import Outage, Outages, States
from gridcase.network.regulators import HuntingError
from gridcase.numerics import kernels
from gridcase.numerics.continuation import CollapseError
from gridcase.numerics.newton import SECONDS
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, optional, totals
from gridcase.studies.display import units_of
from gridcase.studies.exact_flows import ControlKeys, exact_needs
from gridcase.studies.job import Job, Others, StudySettings

STARTER = """\
format = 1
title = "A 110 kV ring with any one line out"

[bus_type]
hv = { un = "110 kV", u_min = "0.9 pu", u_max = "1.1 pu" }

[line_type]
overhead = { r = "0.124 ohm/km", x = "0.41 ohm/km", b = "2.8 uS/km", ampacity = "645 A" }

[bus]
A = { type = "hv" }
B = { type = "hv" }
C = { type = "hv" }

[source]
grid = { bus = "A", u = "118 kV" }

[line]
AB = { from = "A", to = "B", type = "overhead", length = "22 km" }
BC = { from = "B", to = "C", type = "overhead", length = "17 km" }
CA = { from = "C", to = "A", type = "overhead", length = "30 km" }

[load]
B = { bus = "B", p = "45 MW", tan_phi = 0.3 }
C = { bus = "C", p = "38 MW", tan_phi = 0.3 }

[study.n1]
kind = "contingency"             # outages = ["line.AB", "generator"] would choose some

[expect.n1]                      # `gridcase check` holds the result against these
outage."*".secure = true
"""

_USUAL = ("line", "transformer", "transformer3w", "series_reactor", "series_capacitor", "generator")
_TABLES = (*_USUAL, "switch")
_MOST_RANKED = 100
_TIE = 1e-8


class Settings(StudySettings, ControlKeys):
    """A balanced flow with each branch or generator out in turn; the sources make up the power."""

    outages: Names = _USUAL
    """Whole tables, such as "line", or elements, such as "line.L1" (all but the switches)."""

    IS_BY_HAND: ClassVar[bool] = False


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    for each in job.settings.outages:
        table, dot, name = each.partition(".")
        if table not in _TABLES:
            message, fix = (
                f"{quoted(table)} is no table of branches or generators",
                suggest(table, _TABLES),
            )
            yield Diagnostic("unknown-name", job.key("outages"), message, fix)
        elif dot and name not in job.case.section(table):
            yield unknown_name(job.key("outages"), table, name, job.case.section(table))
    yield from exact_needs(job.case, Modelling(), job.settings.q_limits)


class _Summary(NamedTuple):
    """A value for each outage; `passed` has a row of outage, limit, value and excess for each."""

    values: dict[str, Array]
    passed: Floats


def _first(values: Floats) -> tuple[Floats, Indices]:
    """Each column's largest number, or NaN, and the first row that comes near it."""
    largest = np.fmax.reduce(values, axis=0, initial=np.nan)
    return largest, (values >= largest - _TIE).argmax(axis=0) if len(values) else np.zeros(
        len(largest), int
    )


class _Judge:
    def __init__(self, case: Case, q_limits: bool, taps: bool, demand: kernels.Demand) -> None:
        self.network = network = case.derived(build_network, Modelling())
        self.outages, buses = demand.run(Outages, network, q_limits, taps), network.buses
        self.buses = np.array([*buses.names[: buses.named]], object)
        self.branches = np.array([*map(".".join, branch_names(network.spans))], object)
        drawing = (network.consumers[key] for key in ("load", "motor"))
        self._load = np.sum([network.per_bus(group, group.power.real) for group in drawing], axis=0)

    def summary(self, states: States, first: int) -> _Summary:
        buses, named, solved = self.network.buses, self.network.buses.named, states.solved
        is_cut = np.isnan(states.u[:named]) & self.network.nodal.supplied[:named, None]
        u, loading = (
            each if solved.all() else np.where(solved, each, np.nan)
            for each in (states.u[:named], states.loading)
        )
        values = {"solved": solved, "loss": states.loss, "buses_lost": is_cut.sum(axis=0)}
        values["lost"] = (
            np.einsum("b,bo->o", self._load[:named], is_cut) if is_cut.any() else 0.0 * solved
        )
        for key, each in (("low", -u), ("high", u), ("loading", loading)):
            values[key], values[f"{key}_at"] = _first(each)
        passed, offset = [], 0
        for each, limit, sign in (
            (u, buses.u_min[:named], -1),
            (u, buses.u_max[:named], 1),
            (loading, np.ones(len(loading)), 1),
        ):
            bound = (limit * (1 + sign * _TIE))[:, None]
            row, column = np.nonzero(each > bound if sign > 0 else each < bound)
            found = each[row, column]
            passed.append(np.c_[first + column, offset + row, found, abs(found / limit[row] - 1)])
            offset += len(each)
        rows = np.concatenate(passed)
        values["violations"] = np.bincount(rows[:, 0].astype(int) - first, minlength=len(solved))
        return _Summary(values, _ranked(rows))


def _ranked(passed: Floats) -> Floats:
    if len(passed) > _MOST_RANKED:
        passed = passed[
            passed[:, 3] >= np.partition(passed[:, 3], -_MOST_RANKED)[-_MOST_RANKED] - _TIE
        ]
    return passed[np.lexsort((passed[:, 1], passed[:, 0], -passed[:, 3].round(7)))[:_MOST_RANKED]]


def _judge(job: Job[Settings]) -> _Judge:
    """Each process solves the whole network for itself, so all must choose the same kernels."""
    taps = job.settings.moves_taps(job.case)
    return job.case.derived(_Judge, job.settings.q_limits, taps, kernels.for_pieces(0))


def _block(job: Job[Settings], block: tuple[int, list[Outage]]) -> _Summary:
    judge = _judge(job)
    return judge.summary(judge.outages.solve(block[1]), block[0])


def _chosen(job: Job[Settings], network: Network) -> dict[str, Outage]:
    """By name, in the case's order; what is out already is passed over."""
    wanted, chosen = set(job.settings.outages), {}
    tables = {
        t: (s.names, network.nodal.live[s.arms].max(axis=0)) for t, s in network.spans.items()
    }
    tables["generator"] = network.generators.names, network.is_on(network.generators)
    for title, (names, on) in tables.items():
        for row in np.flatnonzero(on).tolist():
            if (name := f"{title}.{names[row]}") in wanted or title in wanted:
                chosen[name] = (title, row)
    return chosen


def solve(job: Job[Settings], others: Others) -> StudyResult:
    network = job.case.derived(build_network, Modelling())
    if not (chosen := _chosen(job, network)):
        raise job.refusal(("outages",), "none of these is in service")
    kernels.expect(SECONDS * network.nodal.size * len(chosen))
    try:
        judge = _judge(job)
    except (CollapseError, HuntingError):
        raise job.no_solution(
            "no solution, even with nothing out", "run it as a power_flow, to see why"
        ) from None
    outages, size = [*chosen.values()], int(np.clip(2**17 // network.nodal.size // 8 * 8, 8, 256))
    blocks = [(first + 1, outages[first : first + size]) for first in range(0, len(outages), size)]
    parts = [
        judge.summary(judge.outages.state(judge.outages.base), 0),
        *others.spread(_block, job, blocks),
    ]
    values = {key: np.concatenate([part.values[key] for part in parts]) for key in parts[0].values}
    names, solved, units = ["none", *chosen], values["solved"], units_of(job.case)
    secure = solved & (values["violations"] == 0) & (values["lost"] == 0)
    columns = {
        "secure": Column(secure),
        "solved": Column(solved, present=~solved),
        "violations": Column(values["violations"], present=solved),
        "buses_lost": Column(values["buses_lost"], present=values["buses_lost"] > 0),
        "p_lost": Column(values["lost"] * BASE_POWER, f"{units.power}W"),
        "u_min_pu": optional(-values["low"], "pu", noise=_TIE),
        "u_min_bus": Column(judge.buses[values["low_at"]], present=solved),
        "u_max_pu": optional(values["high"], "pu", noise=_TIE),
        "u_max_bus": Column(judge.buses[values["high_at"]], present=solved),
        "loading_max": optional(values["loading"], "%", noise=_TIE),
        "loading_max_element": Column(
            np.append(judge.branches, "")[values["loading_at"]], present=values["loading"] > _TIE
        ),
        "p_loss": Column(
            values["loss"] * BASE_POWER,
            f"{units.loss}W",
            present=solved,
            noise=network.nodal.noise(0) * BASE_POWER,
        ),
    }
    missed = [quoted(name) for name, is_solved in zip(names, solved, strict=True) if not is_solved]
    total = totals(
        outages=Column(len(chosen)),
        insecure=Column(np.count_nonzero(~secure[1:])),
        unsolved=Column(len(missed)),
        p_lost_max=Column(columns["p_lost"].values.max(), f"{units.power}W"),
    )
    ranked = _violations(judge, names, _ranked(np.concatenate([part.passed for part in parts])))
    message = f"{counted(len(missed), 'outage')} with no solution: {listed(missed)}"
    warnings = [warning("no-solution", job.key(), message)] * bool(missed)
    return StudyResult(
        {"outage": Table(names, columns), "violation": ranked, TOTAL: total}, warnings
    )


def _violations(judge: _Judge, outages: list[str], passed: Floats) -> Table:
    """The worst first."""
    buses, named = judge.network.buses, len(judge.buses)
    outage, limit = passed[:, :2].T.astype(int)
    is_bus, bus = limit < 2 * named, limit % named
    places = [
        f"bus.{judge.buses[row % named]}" if row < 2 * named else judge.branches[row - 2 * named]
        for row in limit
    ]
    names = [
        f"{place} without {outages[n]}" if n else place
        for place, n in zip(places, outage, strict=True)
    ]
    first = np.sort(np.unique(np.array(names, object), return_index=True)[1])
    is_bus, bus, value = is_bus[first], bus[first], passed[first, 2]
    columns = {
        "u_pu": Column(value, "pu", present=is_bus, low=buses.u_min[bus], high=buses.u_max[bus]),
        "loading": Column(value, "%", present=~is_bus, high=1.0),
    }
    return Table([names[row] for row in first], columns)
