"""Another study over many values or scenarios, in one table."""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import product
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from gridcase.case.fields import Names
from gridcase.case.model import TABLES
from gridcase.case.record import Count, Raw, Record
from gridcase.case.validation import unknown_name
from gridcase.case.writing import inline
from gridcase.diagnostics import (
    CaseError,
    Diagnostic,
    InvalidValueError,
    Key,
    NoSolutionError,
    counted,
    listed,
    quoted,
    suggest,
    warning,
)
from gridcase.result.tables import TOTAL, Column, StudyResult, Table
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.units.quantity import read_quantity, write_quantity

STARTER = """\
format = 1
title = "A line's voltage and loss by its load and cross-section"

[bus]
substation = { un = "15 kV" }
plant = { un = "15 kV", u_min = "0.95 pu" }

[source]
grid = { bus = "substation" }

[line]
L1 = { from = "substation", to = "plant", type = "AFL 6-70", x = "0.4 ohm/km", length = "8 km" }

[load]
plant = { bus = "plant", p = "1 MW", tan_phi = 0.4 }

[study.flow]
kind = "power_flow"

[study.choices]                  # every combination; scenarios = ["a", "b"] would add one more axis
kind = "sweep"
of = "flow"
vary.line.L1.type = ["AFL 6-50", "AFL 6-70"]
vary.load.plant.p = { from = "1 MW", to = "2 MW", step = "0.5 MW" }
results = ["bus.plant.u", "total.p_loss"]

[expect.choices]                 # `gridcase check` holds the result against these
variant."AFL 6-70, 2 MW".violations = 0
"""

MOST_VARIANTS = 100_000
Axis = tuple[tuple[str, ...], list[Any]]


class Range(Record):
    """Evenly spaced values, with both ends."""

    from_: Any = Field(alias="from")
    """The first value."""
    to: Any
    """The last value."""
    step: Any = None
    """Between two values."""
    count: Count | None = None
    """Or how many there are."""

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.exactly_one("step", "count")

    def values(self) -> list[Any]:
        written = [self.from_, self.to, self.to if self.step is None else self.step]
        first, last, step = readings = [read_quantity(str(each)) for each in written]
        if any(each.dimension != first.dimension or each.value.imag for each in readings):
            raise InvalidValueError("wrong-unit", "from, to and step must be real, and of one kind")
        span = (last.value - first.value).real
        steps = self.count - 1 if self.count else abs(span / (step.value.real or math.nan))
        if not steps < MOST_VARIANTS:
            raise InvalidValueError("limit", f"a sweep has at most {MOST_VARIANTS:,} variants")
        values = first.value.real + span * np.arange(int(steps + 1e-9) + 1) / (steps or 1)
        values[abs(values) < 1e-12 * abs(span)] = 0
        texts = [write_quantity(value, first.unit, 12) for value in values.tolist()]
        return (
            texts
            if first.unit
            else [int(t) if t.lstrip("-").isdigit() else float(t) for t in texts]
        )


class Settings(StudySettings):
    """Another study over every combination of some values and scenarios, in one table."""

    of: str
    """The study to repeat."""
    vary: dict[str, Any] = Field(default_factory=dict)
    """Keys as in a scenario, `frequency` or `study.<name>.<key>`, each with a list or a range."""
    scenarios: Names = ()
    """Each is laid over the study's own in turn (none)."""
    results: Names = ("total.*",)
    """Paths such as "bus.A.u" or "total.p_loss"; * is every name, or every total (the totals)."""

    IS_BY_HAND: ClassVar[bool] = False

    def studies_used(self) -> Iterator[tuple[Key, str]]:
        yield ("of",), self.of

    def problems(self) -> Iterator[Diagnostic]:
        if not self.vary and not self.scenarios:
            yield Diagnostic("missing-key", (), "vary or scenarios is needed", "add one")


def _axes(tree: Raw, path: tuple[str, ...], key: Key, found: list[Diagnostic]) -> Iterator[Axis]:
    for name, value in tree.items():
        own, place = (*path, name), (*key, *path, name)
        if len(own) < 3 and own != ("frequency",):
            if isinstance(value, dict) and value:
                yield from _axes(value, own, key, found)
            else:
                fix = 'write vary.<table>.<name>.<key> = […], as in vary.load."*".scaling'
                found.append(Diagnostic("bad-path", place, "this does not reach a key", fix))
        elif isinstance(value, list) and value:
            yield own, value
        elif (spaced := Range.read(value, place, found)) is not None:
            try:
                yield own, spaced.values()
            except InvalidValueError as error:
                found.append(error.at(place))


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    found: list[Diagnostic] = []
    case, axes = job.case, list(_axes(job.settings.vary, (), job.key("vary"), found))
    yield from found
    yield from job.unknown("scenarios", "scenario")
    for path, values in (axis for axis in axes if axis[0] != ("frequency",)):
        (table, name, field), key = path, job.key("vary", *path)
        if table not in (*TABLES, "study"):
            yield Diagnostic("unknown-key", key[:-2], "unknown key", suggest(table, TABLES))
        elif name not in case.section(table) and (name != "*" or table == "study"):
            yield unknown_name(key[:-1], table, name, case.section(table))
        elif table == "study" and (name == job.name or field in ("kind", "scenario", "of", "flow")):
            yield Diagnostic("conflict", key, "a sweep cannot vary this")
        elif table != "study":
            for value in values:
                own: list[Diagnostic] = []
                TABLES[table].read({field: value}, key[:-1], own)
                yield from (each for each in own if each.key == key and each.code != "missing-key")
    if (
        math.prod(len(values) for _, values in axes) * max(len(job.settings.scenarios), 1)
        > MOST_VARIANTS
    ):
        yield Diagnostic("limit", job.key(), f"a sweep has at most {MOST_VARIANTS:,} variants")


class _Cell(NamedTuple):
    value: Any
    unit: str = ""
    noise: float = 0.0


def _picked(result: StudyResult, path: str) -> Iterator[tuple[str, _Cell]]:
    title, _, rest = path.partition(".")
    name, _, key = rest.rpartition(".")
    table = result.tables.get(title, Table([], {}))
    for each, column in table.columns.items():
        if key == each or (key == "*" and title == TOTAL):
            names = table.names if name == "*" else [name]
            for row, label in ((table.index.get(n), n) for n in names):
                if row is not None and column.present[row]:
                    cell = _Cell(column.values.item(row), column.unit, column.noise.item(row))
                    yield ".".join(filter(None, (title, label, each))), cell


def _variant(
    shared: tuple[Others, Settings], layers: list[Raw]
) -> tuple[dict[str, _Cell], list[str], list[Diagnostic]]:
    """Its values, the paths that gave some, and its warnings."""
    others, settings = shared
    for changes in layers:
        others = others.varied(changes)
    try:
        result = others.result(settings.of)
    except NoSolutionError:
        return {"solved": _Cell(False)}, [], []
    cells = {path: dict(_picked(result, path)) for path in settings.results}
    values = {key: cell for each in cells.values() for key, cell in each.items()}
    found = [path for path, each in cells.items() if each]
    return values | {"violations": _Cell(len(result.violations))}, found, list(result.warnings)


def _variants(job: Job[Settings]) -> Iterator[tuple[str, list[Raw]]]:
    """Each one's name, and its changes: the scenario's, then all the values together."""
    axes = list(_axes(job.settings.vary, (), (), []))
    for scenario in [[name] for name in job.settings.scenarios] or [[]]:
        for picks in product(*(values for _, values in axes)):
            changes: dict[str, Any] = {}
            for (path, _), value in zip(axes, picks, strict=True):
                reduce(lambda tree, key: tree.setdefault(key, {}), path[:-1], changes)[path[-1]] = (
                    value
                )
            name = ", ".join(
                each if isinstance(each, str) else inline(each) for each in (*scenario, *picks)
            )
            yield name, [*(job.case.section("scenario")[each] for each in scenario), changes]


def solve(job: Job[Settings], others: Others) -> StudyResult:
    settings, variants = job.settings, dict(_variants(job))
    rows, matched, warned = zip(
        *others.spread(_variant, (others, settings), [*variants.values()]), strict=True
    )
    missed = [quoted(name) for name, row in zip(variants, rows, strict=True) if "solved" in row]
    if len(missed) == len(rows):
        raise job.no_solution(
            "no solution in any variant", f"run study {quoted(settings.of)}, to see why"
        )
    for path in set(settings.results).difference(*matched, ["total.*"]):
        fix = 'write "<table>.<name>.<column>" or "total.<column>", as the study gives them'
        raise CaseError(
            [Diagnostic("no-match", job.key("results"), f"{quoted(path)} matches nothing", fix)]
        )
    columns = {}
    for key, sample in {key: cell for row in rows for key, cell in row.items()}.items():
        values, _, noise = zip(*(row.get(key, sample) for row in rows), strict=True)
        cells = np.array(values, object if isinstance(sample.value, str) else None)
        columns[key] = Column(
            cells,
            sample.unit,
            present=np.array([key in row for row in rows]),
            noise=np.array(noise),
        )
    message = f"{counted(len(missed), 'variant')} with no solution: {listed(missed)}"
    warnings = [warning("no-solution", job.key(), message)] * bool(missed)
    return StudyResult(
        {"variant": Table([*variants], columns)}, [*warnings, *(w for each in warned for w in each)]
    )
