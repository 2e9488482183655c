"""Conductors and switchgear against the worst flow and the worst fault at their place."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from gridcase import working
from gridcase.arrays import Floats
from gridcase.case.elements.equipment import CARRIERS, RATINGS, Equipment
from gridcase.case.fields import Names
from gridcase.case.model import ELEMENTS, Case
from gridcase.diagnostics import Diagnostic, Key, listed, quoted, warning
from gridcase.network.columns import Columns
from gridcase.physics.faults import TO_EARTH
from gridcase.physics.iec60909 import equal_heat, section_needed
from gridcase.physics.machines import LOW_VOLTAGE
from gridcase.physics.power import SQRT3
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, optional, text_column, totals
from gridcase.studies.display import units_of
from gridcase.studies.job import FLOWS, Job, Others, StudySettings
from gridcase.studies.readings import column_of

STARTER = """\
format = 1
title = "A cable and its breaker"

[bus]
substation = { un = "15 kV" }
plant = { un = "15 kV" }

[source]
grid = { bus = "substation", sk = "250 MVA" }

[line]                           # jth is the current density that it withstands for a second
K = { from = "substation", to = "plant", type = "XRUHAKXS 120 trefoil", length = "2 km", ampacity = "285 A", jth = "94 A/mm2" }

[load]
plant = { bus = "plant", p = "3 MW", cos_phi = 0.93 }

[equipment]
Q1 = { kind = "breaker", bus = "substation", line = "K", un = "17.5 kV", i_rated = "630 A", ith = "16 kA", ith_duration = "3 s", ip = "40 kA", ib = "16 kA" }

[study.peak]
kind = "power_flow"

[study.fault]
kind = "short_circuit"
duration = "0.8 s"

[study.ratings]
kind = "equipment"
flows = "peak"
faults = "fault"

[expect.ratings]                 # `gridcase check` holds the result against these
total.verdict = "pass"
"""  # noqa: E501

_VOLTAGE_FACTOR = 1.2
"""A voltage transformer stands this multiple of its primary voltage for good."""


class Settings(StudySettings):
    """Each rating of the lines and the equipment against the worst of some flows and faults."""

    flows: Names = ()
    """The flows that give the load currents and voltages (none)."""
    faults: Names = ()
    """The `short_circuit` studies that give the fault currents (none)."""
    line_fault: Literal["worst_end", "far_end"] = "worst_end"
    """Where a line's thermal check takes its fault; "far_end" is the milder ("worst_end")."""

    def studies_used(self) -> Iterator[tuple[Key, str]]:
        return (((key,), name) for key in ("flows", "faults") for name in getattr(self, key))

    def problems(self) -> Iterator[Diagnostic]:
        if not (self.flows or self.faults):
            yield Diagnostic("missing-key", (), "flows or faults is needed", "name some studies")


class _Check(NamedTuple):
    """One criterion for the rows of a table; `rating` is NaN where it does not apply."""

    demand: Floats
    rating: Floats
    unit: str
    is_least: bool = False

    @property
    def margin(self) -> Floats:
        return np.asarray((self.rating - self.demand) / self.rating * (-1 if self.is_least else 1))


def _terminals(case: Case, table: str, name: str) -> Iterator[tuple[str, str]]:
    """An element's ends, each with its bus."""
    element = case.table(table)[name]
    for field in getattr(element, "SIDES", element.TERMINALS):
        yield field.removesuffix("_"), getattr(element, field)


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    case = job.case
    yield from job.wrong_kinds(flows=(*FLOWS, "unbalanced_flow"), faults=("short_circuit",))
    for name, piece in case.equipment.items():
        if not piece.given(*RATINGS):
            yield Diagnostic(
                "missing-data",
                ("equipment", name),
                "this has no rating to check",
                f"add {listed(RATINGS, 'or')}",
            )
        for table in piece.given(*CARRIERS):
            other = getattr(piece, table)
            if (
                other in case.table(table)
                and piece.bus not in dict(_terminals(case, table, other)).values()
            ):
                message = f"{table} {quoted(other)} does not end at bus {quoted(piece.bus)}"
                yield Diagnostic("conflict", ("equipment", name, table), message)
    for name, line in case.line.items():
        if line.jth and not line.cross_section:
            yield Diagnostic(
                "missing-data", ("line", name, "jth"), "this needs cross_section", "add it"
            )
    if (
        case.is_whole
        and not case.equipment
        and not any(line.ampacity or line.jth for line in case.line.values())
    ):
        fix = "add [equipment], or give the lines ampacity or jth"
        yield Diagnostic("missing-data", job.key(), "the case has no rating to check", fix)


class _Demands:
    def __init__(self, job: Job[Settings], others: Others) -> None:
        self.case, settings = job.case, job.settings
        self.flows = [others.result(name) for name in settings.flows]
        self._flow_cases = [others.job(name).case for name in settings.flows]
        faults = [(others.result(name), others.job(name).settings) for name in settings.faults]
        self.largest = [(result, each.duration) for result, each in faults if each.case == "max"]
        self.least = [(result, each.fault) for result, each in faults if each.case == "min"]

    def currents(self, flow: StudyResult, table: str, end: str) -> Floats:
        """At one end of each element, in its most loaded conductor."""
        names = list(self.case.table(table))
        suffixes = (f"_{end}", "")
        for keys in (
            [f"i{phase}{suffix}" for phase in ("", "_a", "_b", "_c", "_n")] for suffix in suffixes
        ):
            found = np.fmax.reduce([column_of(flow, table, names, key) for key in keys])
            if not np.isnan(found).all():
                break
        return np.asarray(np.nan_to_num(found))

    def _at_terminals(self, flow: StudyResult, case: Case) -> Iterator[tuple[str, str, str, float]]:
        """Table, name, bus and current of every end of every element."""
        for table, model in ELEMENTS.items():
            for field in getattr(model, "SIDES", model.TERMINALS) if table in flow.tables else ():
                currents = self.currents(flow, table, field.removesuffix("_")).tolist()
                for (name, element), i in zip(case.table(table).items(), currents, strict=True):
                    yield table, name, getattr(element, field), i

    def carried(self, pieces: tuple[Equipment, ...]) -> Floats:
        """The largest load current of each piece: its element's, or half of all at its bus."""
        worst = np.full(len(pieces), np.nan)
        for flow, case in zip(self.flows, self._flow_cases, strict=True):
            found: dict[tuple[str, ...], float] = defaultdict(float)
            for table, name, bus, i in self._at_terminals(flow, case) if pieces else ():
                found[bus, table, name] = i
                found[bus,] += i / 2
            places = (
                (
                    piece.bus,
                    *(
                        part
                        for key in piece.given(*CARRIERS)
                        for part in (key, getattr(piece, key))
                    ),
                )
                for piece in pieces
            )
            worst = np.fmax(worst, [found[place] for place in places])
        return worst

    def voltage(self, buses: list[str]) -> Floats:
        """The highest in any flow, and at least the nominal one."""
        keys = ("u", "u_ab", "u_bc", "u_ca")
        found = [column_of(flow, "bus", buses, key) for flow in self.flows for key in keys]
        un = np.array([self.case.bus[bus].un for bus in buses])
        return np.asarray(np.fmax.reduce([un, *found]))

    def least_fault(self, piece: Equipment) -> float:
        """At its bus and, seen from there, at the far ends of the branch that it carries."""
        ratios, is_transformer = {piece.bus: 1.0}, bool(piece.transformer or piece.transformer3w)
        for table in piece.given(*CARRIERS):
            element, ends = (
                self.case.table(table)[getattr(piece, table)],
                dict(_terminals(self.case, table, getattr(piece, table))),
            )
            rated = {bus: getattr(element, f"un_{end}", 1.0) for end, bus in ends.items() if bus}
            ratios = {bus: un / rated[piece.bus] for bus, un in rated.items()}
        found = np.full(len(ratios), np.nan)
        for result, fault in self.least:
            # Zero sequence may not pass, and a delta then shares the rest between two phases.
            passes = 1 / SQRT3 if is_transformer and fault in TO_EARTH else 1
            shares = [ratio * (1 if bus == piece.bus else passes) for bus, ratio in ratios.items()]
            found = np.fmin(found, column_of(result, "bus", [*ratios], "ikss") * shares)
        return float(found.min())

    def at_fault(
        self,
        buses: list[str],
        key: str,
        rated_time: Floats | None = None,
        scales_down: bool = False,
    ) -> Floats:
        """The largest; NaN if a study has the bus but no number for it."""
        worst, unknown = np.full(len(buses), np.nan), np.zeros(len(buses), bool)
        for result, duration in self.largest:
            values = column_of(result, "bus", buses, key)
            if rated_time is not None:
                values = equal_heat(
                    values,
                    duration if scales_down else np.maximum(duration, rated_time),
                    rated_time,
                )
            unknown |= np.isnan(values) & (column_of(result, "bus", buses, "supplied") == 1)
            worst = np.fmax(worst, values)
        return np.where(unknown, np.nan, worst)


def _line_checks(demands: _Demands, lines: Columns, far_end: bool) -> dict[str, _Check]:
    checks = {}
    if demands.flows:
        found = [
            demands.currents(flow, "line", end) for flow in demands.flows for end in ("from", "to")
        ]
        rated = lines.numbers("ampacity") * lines.numbers("bundle") * lines.numbers("parallel")
        checks["i"] = _Check(np.max(found, axis=0), rated, "A")
    if demands.largest:
        second = np.ones(len(lines.rows))
        ends = [demands.at_fault(lines.values(end), "ith", second, True) for end in ("from_", "to")]
        ith, show = (
            (np.fmin if far_end else np.maximum)(*ends),
            working.on("The ratings", "line", lines.names),
        )
        needed = show(
            "s [mm2]",
            section_needed,
            ith,
            lines.numbers("jth"),
            ith="Ith(1 s) [A]",
            jth="jth [A/mm2]",
        )
        section = lines.numbers("cross_section") * lines.numbers("bundle")
        checks["cross_section"] = _Check(
            needed, np.where(np.isnan(lines.numbers("jth")), np.nan, section), "mm2"
        )
    return checks


def _equipment_checks(demands: _Demands, pieces: Columns) -> dict[str, _Check]:
    buses, kinds = pieces.values("bus"), np.array(pieces.values("kind"), object)
    un = np.array([demands.case.bus[bus].un for bus in buses])
    allowed = pieces.numbers("un") * np.where(kinds == "voltage_transformer", _VOLTAGE_FACTOR, 1)
    # At low voltage a rating is a nominal voltage, and above it the highest one allowed.
    u = np.where((un <= LOW_VOLTAGE) & (kinds != "voltage_transformer"), un, demands.voltage(buses))
    # Fuses and LV breakers part before anything decays, and are rated by the prospective current.
    is_fast = (kinds == "fuse") | (un <= LOW_VOLTAGE)
    breaking = np.where(is_fast, demands.at_fault(buses, "ikss"), demands.at_fault(buses, "ib"))
    least = [demands.least_fault(each) if each.i_operate else np.nan for each in pieces.rows]
    heat = demands.at_fault(buses, "ith", pieces.numbers("ith_duration"))
    return {
        "u": _Check(u, allowed, units_of(demands.case).voltage),
        "i": _Check(demands.carried(pieces.rows), pieces.numbers("i_rated"), "A"),
        "ith": _Check(heat, pieces.numbers("ith"), "kA"),
        "ip": _Check(demands.at_fault(buses, "ip"), pieces.numbers("ip"), "kA"),
        "ib": _Check(breaking, pieces.numbers("ib"), "kA"),
        "ikss_min": _Check(np.array(least), pieces.numbers("i_operate"), "kA", True),
    }


def _table(table: Columns, checks: dict[str, _Check]) -> Table:
    rated = np.array(
        [~np.isnan(check.rating) & table.flags("in_service") for check in checks.values()]
    )
    margins = np.where(rated, [check.margin for check in checks.values()], np.inf)
    least = np.fmin.reduce(margins)
    verdict = np.select(
        [~rated.any(axis=0), least < -1e-9, np.isnan(margins).any(axis=0)],
        ["", "fail", "unchecked"],
        "pass",
    )
    governing = np.array(list(checks))[
        np.nan_to_num(margins, nan=np.inf, posinf=np.inf).argmin(axis=0)
    ]
    columns = {
        "verdict": text_column(verdict.tolist()),
        "margin": optional(np.where(np.isinf(least), np.nan, least), "%", noise=1e-9),
        "governing": text_column(np.where(np.isfinite(least), governing, "").tolist()),
    }
    for (key, check), applies in zip(checks.items(), rated, strict=True):
        limit = {"low" if check.is_least else "high": check.rating}
        columns[key] = optional(check.demand, check.unit, present=applies, **limit)
        columns[f"{key}_rated"] = optional(check.rating, check.unit, present=applies)
    return Table(table.names, columns)


def solve(job: Job[Settings], others: Others) -> StudyResult:
    demands, lines, pieces = (
        _Demands(job, others),
        Columns(job.case.line),
        Columns(job.case.equipment),
    )
    tables = {}
    if checks := _line_checks(demands, lines, job.settings.line_fault == "far_end"):
        tables["line"] = _table(lines, checks)
    tables["equipment"] = _table(pieces, _equipment_checks(demands, pieces))
    verdicts = {
        (title, name): row["verdict"]
        for title, table in tables.items()
        for name, row in table.rows().items()
        if "verdict" in row
    }
    message = (
        f"study {quoted(job.name)} has no flow or fault that gives a value for one of its ratings"
    )
    fix = (
        'name a study that covers its bus; i_operate needs case = "min", at both ends of its branch'
    )
    warnings = [
        warning("unchecked", key, message, fix)
        for key, verdict in verdicts.items()
        if verdict == "unchecked"
    ]
    for key, is_asked in (("ampacity", demands.flows), ("jth", demands.largest)):
        lacking = lines.flags("in_service") & np.isnan(lines.numbers(key))
        if is_asked and (names := [quoted(lines.names[row]) for row in np.flatnonzero(lacking)]):
            message = f"these lines have no {key}, so the verdict passes over that: {listed(names)}"
            warnings.append(
                warning("unchecked", job.key(), message, f"add {key} to them or their types")
            )
    found = list(verdicts.values())
    overall = next((word for word in ("fail", "unchecked", "pass") if word in found), "unchecked")
    counts = {
        key: Column(found.count(word))
        for key, word in (("passed", "pass"), ("failed", "fail"), ("unchecked", "unchecked"))
    }
    return StudyResult(
        {**tables, TOTAL: totals(verdict=text_column([overall]), **counts)}, warnings
    )
