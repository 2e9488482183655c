"""The tap that keeps a voltage within limits, in one load state or several."""

from collections.abc import Iterator

import numpy as np

from gridcase import working
from gridcase.arrays import Floats
from gridcase.case.elements.windings import Windings
from gridcase.case.fields import Names, VoltageLevel
from gridcase.case.model import Case
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic, Key, NoSolutionError, quoted
from gridcase.network.balanced import SAME, TAPPED
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, optional, totals
from gridcase.studies.display import units_for
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.studies.readings import bus_value
from gridcase.units.quantity import write_quantity

STARTER = """\
format = 1
title = "One off-circuit tap for a station's day and night"

[bus]
MV = { un = "15 kV" }
LV = { un = "400 V", u_min = "0.95 pu", u_max = "1.08 pu" }

[source]
grid = { bus = "MV", u = "15.1 kV" }

[transformer]
T = { hv = "MV", lv = "LV", type = "250 kVA 15.75/0.42 kV", tap_step = "2.5 %", tap_min = -2, tap_max = 2 }

[load]
homes = { bus = "LV", p = "210 kW", cos_phi = 0.93 }

[scenario.night]
source.grid.u = "15.7 kV"
load.homes.scaling = 0.1

[study.day]
kind = "power_flow"

[study.night]
kind = "power_flow"
scenario = "night"

[study.tap]
kind = "tap_choice"
transformer = "T"
flows = ["day", "night"]         # on_load = true would choose a tap for each

[expect.tap]                     # `gridcase check` holds the result against these
state."*".within_limits = true
"""  # noqa: E501

_MOST_POSITIONS = 200


class Settings(StudySettings):
    """The tap that keeps a voltage within its limits and nearest its aim."""

    transformer: Names
    """The transformer, or several that move together."""
    flows: Names
    """The flows that give the load states."""
    on_load: Flag = False
    """Choose a tap for each state, not one for all (false)."""
    bus: str | None = None
    """Where the voltage counts (the bus of the winding after "hv")."""
    u_min: VoltageLevel | None = None
    """Lowest voltage allowed (the bus's)."""
    u_max: VoltageLevel | None = None
    """Highest voltage allowed (the bus's)."""
    u_set: VoltageLevel | None = None
    """The voltage aimed at (the middle of the limits, or the only one)."""

    def studies_used(self) -> Iterator[tuple[Key, str]]:
        return ((("flows",), flow) for flow in self.flows)

    def problems(self) -> Iterator[Diagnostic]:
        for key in ("transformer", "flows"):
            if not getattr(self, key):
                yield Diagnostic("missing-key", (key,), "name one or more")


def _units(case: Case, names: tuple[str, ...]) -> list[tuple[str, str, Windings]]:
    tables = [(table, getattr(case, table)) for table in TAPPED]
    return [
        (table, name, units[name]) for name in names for table, units in tables if name in units
    ]


def _aims(job: Job[Settings]) -> tuple[str, Floats]:
    """The bus; and its lowest, highest and aimed-at voltage in volts, or NaN."""
    settings, (_, _, unit) = job.settings, _units(job.case, job.settings.transformer)[0]
    name = settings.bus or getattr(unit, unit.controlled_side)
    bus = job.case.bus[name]
    levels = (settings.u_min or bus.u_min, settings.u_max or bus.u_max, settings.u_set)
    return name, np.array([level and bus.per_unit(level).real * bus.un for level in levels], float)


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    problems = [
        *job.wrong_kinds(),
        *job.unknown("bus", "bus"),
        *job.unknown("transformer", *TAPPED),
    ]
    units = _units(job.case, job.settings.transformer)
    for table, name, unit in units:
        if lacks := [key for key in ("tap_step", "tap_min", "tap_max") if not unit.given(key)]:
            key = (table, name, lacks[0])
            problems.append(Diagnostic("missing-data", key, "choosing a tap needs this", "add it"))
        elif (unit.tap_max or 0) - (unit.tap_min or 0) > _MOST_POSITIONS:
            message = f"a tap changer has at most {_MOST_POSITIONS} steps"
            problems.append(Diagnostic("out-of-range", (table, name, "tap_max"), message))
    yield from problems
    if problems or not job.case.is_whole or not all(unit.hv for _, _, unit in units):
        return
    low, high, aim = _aims(job)[1]
    if np.isnan([low, high, aim]).all():
        message = "there is no voltage to aim at"
        yield Diagnostic("missing-data", job.key(), message, "add u, u_min or u_max")
    if low > high:
        yield Diagnostic("conflict", job.key(), "u_min is above u_max", "check both values")


def solve(job: Job[Settings], others: Others) -> StudyResult:
    settings, units = job.settings, _units(job.case, job.settings.transformer)
    bus, (low, high, aim) = _aims(job)
    aim = np.nanmean([low, high]) if np.isnan(aim) else aim
    first = max(unit.tap_min or 0 for _, _, unit in units)
    taps = np.arange(first, min(unit.tap_max or 0 for _, _, unit in units) + 1)
    if not len(taps):
        raise job.refusal(("transformer",), "these have no tap position in common")
    u = np.array([[*_voltages(job, others, bus, int(tap))] for tap in taps])
    slack = SAME * job.case.bus[bus].un
    fits = ~(np.isnan(u) | (u < low - slack) | (u > high + slack))
    miss = np.where(fits, abs(u - aim), np.inf)
    if not settings.on_load:
        miss = np.broadcast_to(miss.max(axis=1, keepdims=True), miss.shape)
    unit = units_for(job.case.bus[bus].un).voltage
    if np.isinf(miss.min(axis=0)).any():
        raise _no_tap(job, bus, taps, u, (low, high), unit)
    best = (miss <= miss.min(axis=0) + slack).argmax(axis=0)
    chosen = u[best, np.arange(len(best))]
    for column, flow in enumerate(settings.flows if working.on("The choice") else ()):
        show = working.on("The voltage at each tap", "tap", [*map(str, taps)])
        show.value(f"U in {flow} [V]", u[:, column], f"study {flow}, solved at this tap")
        working.on("The choice", "state", (flow,)).value(
            "tap", taps[best[column]], "within the limits, and nearest the aim"
        )
        with working.included(f"In {flow}, at that tap"):
            _at_tap(job, others, int(taps[best[column]])).result(flow)
    state = {
        "tap": Column(taps[best]),
        "u": Column(chosen, unit, low=low, high=high),
        "tap_exact": optional([_between_taps(taps, each, aim) for each in u.T]),
    }
    position = {"u_min": optional(u.min(axis=1), unit), "u_max": optional(u.max(axis=1), unit)}
    total = {"u_min": Column(chosen.min(), unit), "u_max": Column(chosen.max(), unit)}
    return StudyResult(
        {
            "position": Table([*map(str, taps)], position | {"fits": Column(fits.all(axis=1))}),
            "state": Table(settings.flows, state),
            TOTAL: totals(tap=Column(taps[best[:1]], present=not settings.on_load), **total),
        }
    )


def _at_tap(job: Job[Settings], others: Others, tap: int) -> Others:
    changes: dict[str, dict[str, object]] = {}
    for table, name, _ in _units(job.case, job.settings.transformer):
        changes.setdefault(table, {})[name] = {"tap": tap, "tap_min": tap, "tap_max": tap}
    return others.varied(changes)


def _voltages(job: Job[Settings], others: Others, bus: str, tap: int) -> Iterator[float]:
    """In each state, at one tap; NaN where the flow has no solution."""
    varied = _at_tap(job, others, tap)
    for flow in job.settings.flows:
        try:
            yield bus_value(job, varied.result(flow), bus, "u")
        except NoSolutionError:
            yield np.nan


def _between_taps(taps: Floats, u: Floats, aim: float) -> float:
    """The position that would meet the aim; 1/U is linear in a tap of the supplied winding."""
    order = np.argsort(1 / u)[: np.isfinite(u).sum()]
    return float(np.interp(1 / aim, 1 / u[order], taps[order], np.nan, np.nan))


def _no_tap(
    job: Job[Settings], bus: str, taps: Floats, u: Floats, limits: tuple[float, float], unit: str
) -> NoSolutionError:
    beyond = np.nan_to_num(np.fmax(limits[0] - u, u - limits[1]), nan=np.inf)
    if job.settings.on_load:
        states = [int(beyond.min(axis=0).argmax())]
        beyond, u = beyond[:, states], u[:, states]
    nearest = int(beyond.max(axis=1).argmin())
    if np.isnan(u[nearest]).any():
        return job.no_solution("no solution: the flows fail at every tap", "run them to see why")
    reached = dict.fromkeys(
        write_quantity(each, unit) for each in (u[nearest].min(), u[nearest].max())
    )
    message = (
        f"no tap keeps bus {quoted(bus)} within its limits;"
        f" the nearest is {taps[nearest]}, which gives {' to '.join(reached)}"
    )
    return job.no_solution(message, "widen the limits, or regulate by other means")
