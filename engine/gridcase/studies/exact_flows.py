"""What the balanced and the unbalanced flow share: their controls, and their ways to fail."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridcase import working
from gridcase.arrays import Indices
from gridcase.case.model import Case
from gridcase.case.record import Flag, Record
from gridcase.diagnostics import Diagnostic, NoSolutionError, has_errors, quoted, warning
from gridcase.network import BASE_POWER
from gridcase.network.balanced import build_network
from gridcase.network.branches import Modelling
from gridcase.network.controls import Controls
from gridcase.network.devices import Generators
from gridcase.network.regulators import HuntingError, Taps
from gridcase.numerics.continuation import CollapseError
from gridcase.result.tables import TOTAL, Column, Table, text_column
from gridcase.studies.flow_tables import network_problems
from gridcase.studies.job import Job


class ControlKeys(Record):
    """The settings of a flow's controls."""

    q_limits: Flag = True
    """A generator lets go of its voltage at `q_min` or `q_max` (true)."""
    tap_control: Flag = True
    """A transformer with a `u_set` moves its tap (true)."""

    def moves_taps(self, case: Case) -> bool:
        return self.tap_control and case.derived(_has_regulators)


def _has_regulators(case: Case) -> bool:
    return any(unit.u_set for unit in (*case.transformer.values(), *case.transformer3w.values()))


def exact_needs(case: Case, modelling: Modelling, q_limits: bool) -> Iterator[Diagnostic]:
    """Of a balanced flow."""
    yield from (problems := case.derived(network_problems, modelling))
    if case.is_whole and not has_errors(problems):
        yield from Controls(case.derived(build_network, modelling), q_limits).problems()


def collapsed(job: Job[Any], collapse: CollapseError, place: str) -> NoSolutionError:
    if not collapse.share:
        message = f"no solution, even with next to no load; the strain is greatest at {place}"
        return job.no_solution(message, "check impedances, ratios, shunts and set voltages there")
    scale = 10.0 ** (2 - math.floor(math.log10(collapse.share)))
    percent = 100 * math.floor(collapse.share * scale) / scale  # rounded down: that much does solve
    message = (
        f"no solution: the network carries only {percent:.3g} % of the load and generation;"
        f" it is weakest at {place}, which then stands at {collapse.voltage:.2f} pu"
    )
    return job.no_solution(message, "check the loads' units and the impedances towards that bus")


def hunted(job: Job[Any], hunting: HuntingError) -> NoSolutionError:
    message = f"no solution: the tap changer of {quoted(hunting.name)} steps to and fro without end"
    fix = "widen its dead_band to more than half a step, or part it from its neighbours' aims"
    return job.no_solution(message, fix)


def tap_warnings(job: Job[Any], taps: Taps | None) -> Iterator[Diagnostic]:
    message = f"in study {quoted(job.name)} the last tap does not reach this voltage"
    if taps is not None:
        for unit in np.flatnonzero(taps.wanted):
            yield warning("tap-limit", (*taps.regulators.keys[unit], "u_set"), message)


def tap_columns(taps: Taps | None, table: str) -> dict[str, Column]:
    if taps is None or table not in taps.regulators.tables:
        return {}
    arrays = (taps.regulators.active, taps.position, taps.measured, taps.wanted)
    on, position, measured, wanted = (taps.regulators.by_table(each)[table] for each in arrays)
    return {
        "tap": Column(position, present=on),
        "u_control": Column(measured, "pu", present=on),
        "at_limit": text_column(np.array(["", "tap_max", "tap_min"])[wanted].tolist()),
    }


def generator_columns(generators: Generators, q: Column, at_limit: Indices) -> dict[str, Column]:
    """`q` held against its limits, which it can pass when it is set or `q_limits` is off."""
    low, high = (
        np.where(np.isfinite(limit), limit * BASE_POWER, np.nan)
        for limit in (generators.q_min, generators.q_max)
    )
    return {
        "q": Column(q.values, q.unit, present=q.present, noise=q.noise, low=low, high=high),
        "at_limit": text_column(np.array(["", "q_max", "q_min"])[at_limit].tolist()),
    }


def show_balance(tables: Mapping[str, Table]) -> Mapping[str, Table]:
    show = working.on("The balance")
    for key, unit in (("p", "W"), ("q", "var")) if show else ():
        terms = [
            (f"{sign}{key.upper()} of {title}s", table.columns[key].values.sum())
            for sign, titles in (
                ("", ("source", "generator")),
                ("−", ("load", "motor", "shunt", "fault")),
            )
            for title in titles
            if (table := tables.get(title)) and key in table.columns
        ]
        loss = tables[TOTAL].columns[f"{key}_loss"].values.item()
        show.sum(
            f"Δ{key.upper()} [{unit}]",
            loss,
            terms if loss else [],
            "the branches' losses, summed apart",
        )
    return tables
