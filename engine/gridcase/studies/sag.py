"""Sag, tension and clearance of an overhead conductor (Pijarski, chapter 8)."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np

from gridcase import working
from gridcase.arrays import Floats, Mask, Number
from gridcase.case.catalogue import catalogue
from gridcase.case.fields import NOT_NEGATIVE, ListOf, Measure
from gridcase.case.validation import unknown_name
from gridcase.diagnostics import Diagnostic, listed, quoted, warning
from gridcase.network.spans import Curve, Shape
from gridcase.network.stringing import ImpossibleError, Stringing
from gridcase.result import charts
from gridcase.result.charts import Chart
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, optional, text_column, totals
from gridcase.studies.clearances import (
    clearance_problems,
    clearance_tables,
    crossings,
    ground_profile,
    has_ground,
)
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.units.quantity import write_number

STARTER = """\
format = 1
title = "Two spans of a 110 kV line"

[tension_section.S]
conductor = "AFL 6-240"          # a line type; its mechanical keys may also stand here
total_section = "276.2 mm2"
spans = ["240 m", "280 m"]
heights = ["15 m", "17 m", "16 m"]
un = "110 kV"

[state]                          # it is strung as tight as every stress_max allows
frost = { temperature = "-25 degC", stress_max = "98 MPa" }
ice = { temperature = "-5 degC", ice_thickness = "10 mm", stress_max = "98 MPa" }
hot = { temperature = "60 degC" }

[study.design]
kind = "sag"
stringing = ["0 degC", "10 degC", "20 degC"]

[expect.design]                  # `gridcase check` holds the result against these
ground."*".clearance_margin = "> 0 m"
"""

_NOISE = 1e-9
"""In metres."""


class Settings(StudySettings):
    """Sag, tension and clearance of a tension section in each of its states."""

    section: str | None = None
    """The tension section (the only one)."""
    method: Shape = "catenary"
    """The exact curve, or the parabola of hand calculation ("catenary")."""
    limit_at: Literal["support", "lowest_point"] = "support"
    """Where `stress_max` holds ("support", where the stress is greatest)."""
    points: Annotated[tuple[float, ...], ListOf(Measure("m", bound=NOT_NEGATIVE), single=True)] = ()
    """Distances from the first support at which to give the sag (none)."""
    stringing: Annotated[tuple[float, ...], ListOf(Measure("degC"), single=True)] = ()
    """Temperatures for a table of the new, bare conductor's sag and tension (none)."""


def section_name(job: Job[Settings]) -> str:
    return job.settings.section or next(iter(job.case.section("tension_section")))


def _stringing(job: Job[Settings]) -> Stringing:
    settings = job.settings
    at_support = settings.limit_at == "support"
    return job.case.derived(Stringing, section_name(job), settings.method, at_support)


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    case, settings = job.case, job.settings
    if settings.section is None and len(case.section("tension_section")) != 1:
        message = "the case has no [tension_section], or several"
        yield Diagnostic("missing-key", job.key("section"), message, "add one, or name one")
        return
    yield from job.unknown("section", "tension_section")
    section = case.tension_section.get(name := section_name(job))
    if section is None or not case.is_whole:
        return
    types = {**catalogue()["line_type"], **case.section("line_type")}
    if section.conductor and section.conductor not in types:
        key = ("tension_section", name, "conductor")
        yield unknown_name(key, "line_type", section.conductor, types)
        return
    yield from _stringing(job).problems(job.key(), bool(settings.stringing))
    yield from clearance_problems(case, name)
    if max(settings.points, default=0) > sum(section.spans):
        yield Diagnostic("conflict", job.key("points"), "a point is beyond the section")


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    stringing, settings = _stringing(job), job.settings
    try:
        curve, temperature, slack = stringing.solve()
        final = stringing.after_creep(curve, temperature, slack)
    except ImpossibleError as error:
        fix = "check the units of the weights and stresses, and the spans"
        raise job.no_solution(f"no solution: {error}", fix) from None
    names = stringing.states.names
    tables = {
        "state": _states(stringing, curve, final, temperature),
        "span": _spans(stringing, curve, final),
        "point": _points(names, final, np.array(settings.points)),
        "support": _supports(stringing, curve),
        "stringing": _stringing_table(stringing, np.array(settings.stringing), slack),
        **clearance_tables(job.case, section_name(job), final, names),
        TOTAL: _totals(stringing, curve, final, temperature, slack),
    }
    return StudyResult(
        tables,
        list(_warnings(job, curve, tables["support"])),
        charts=[_chart(job, final, names, tables)],
    )


def _stress(
    stringing: Stringing, stress: Floats, end: str = "", high: Number = np.nan
) -> dict[str, Column]:
    return {
        f"stress{end}": Column(stress, "MPa", high=high),
        f"tension{end}": optional(stress * stringing.area, "kN"),
    }


def _pairs(outer: Sequence[object], inner: Sequence[object]) -> list[str]:
    return [f"{one},{other}" for one in outer for other in inner]


def _states(stringing: Stringing, curve: Curve, final: Curve, temperature: Floats) -> Table:
    limits = (stringing.limit, stringing.limit * np.nan)[:: -1 if stringing.at_support else 1]
    swing = np.degrees(np.arctan2(curve.loads.across, curve.loads.vertical))
    columns = {
        "temperature": optional(temperature, "degC", noise=1e-7),
        "weight": Column(curve.weight, "N/(m*mm2)"),
        "swing": Column(swing, "deg", present=swing > 0),
        **_stress(stringing, curve.stress, high=limits[0]),
        **_stress(stringing, curve.greatest_stress, "_support", high=limits[1]),
        "strength_used": optional(curve.greatest_stress / stringing.strength, "%"),
        "parameter": Column(curve.parameter, "m"),
        "sag": Column(curve.mid_sag.max(axis=1), "m"),
        "sag_final": Column(final.mid_sag.max(axis=1), "m", present=final is not curve),
    }
    return Table(stringing.states.names, columns)


def _spans(stringing: Stringing, curve: Curve, final: Curve) -> Table:
    spans = stringing.spans
    vertex = spans.a / 2 - curve.offset
    lengths = {"sag": curve.mid_sag, "sag_final": final.mid_sag, "length": curve.length}
    lengths |= {"offset_from": -vertex, "offset": curve.offset, "offset_to": spans.a - vertex}
    lengths["sag_vertex"] = curve.sag(vertex)
    if stringing.section.heights:
        lengths["height_min"] = curve.height(curve.lowest)
    columns = {key: Column(each.ravel(), "m", noise=_NOISE) for key, each in lengths.items()}
    if final is curve:
        del columns["sag_final"]
    for end, stress in zip(("_from", "_to"), curve.end_stresses, strict=True):
        columns |= _stress(stringing, stress.ravel(), end)
    return Table(_pairs(stringing.states.names, range(1, len(spans.a) + 1)), columns)


def _points(states: Sequence[str], curve: Curve, points: Floats) -> Table:
    points, starts = np.unique(points), curve.spans.starts
    span = (np.searchsorted(starts, points, "right") - 1).clip(max=len(starts) - 2)
    x = points - starts[span]
    columns = {
        "sag": Column(curve.sag(x, span).ravel(), "m", noise=_NOISE),
        "height": Column(curve.height(x, span).ravel(), "m", noise=_NOISE),
    }
    return Table(_pairs(states, [write_number(each, 15) for each in points]), columns)


def _supports(stringing: Stringing, curve: Curve) -> Table:
    """The least load on each suspension support; below zero the conductor lifts it."""
    down = curve.rise(stringing.spans.a)[:, :-1] - curve.rise(0)[:, 1:]
    force = curve.stress[:, None] * down
    worst, supports = force.argmin(axis=0), np.arange(force.shape[1])
    least = force[worst, supports]
    columns = {
        "vertical_load": optional(least * stringing.area, "kN"),
        "weight_span": Column(least / curve.loads.vertical[worst], "m", low=0.0),
        "state": text_column([stringing.states.names[row] for row in worst]),
    }
    return Table([str(n + 2) for n in supports], columns)


def _stringing_table(stringing: Stringing, temperatures: Floats, slack: float) -> Table:
    if not len(temperatures := np.unique(temperatures)):
        return Table([], {})
    spans, loads = stringing.spans, stringing.bare_loads(len(temperatures))
    curve = Curve(spans, spans.stress_in(loads, temperatures, slack), loads)
    columns = _stress(stringing, curve.stress)
    columns |= {f"sag_{n + 1}": Column(sag, "m") for n, sag in enumerate(curve.mid_sag.T)}
    return Table([write_number(each, 15) for each in temperatures], columns)


def _best(values: Floats, among: Mask) -> list[int]:
    """The row of the largest, as a list of one or none."""
    return [int(np.where(among, values, -np.inf).argmax())] if among.any() else []


def _totals(
    stringing: Stringing, curve: Curve, final: Curve, temperature: Floats, slack: float
) -> Table:
    spans, loads, limit, normal = stringing.spans, curve.loads, stringing.limit, stringing.is_normal
    is_loaded, is_limited = curve.weight > stringing.bare * (1 + 1e-9), ~np.isnan(limit)
    frost = _best(-temperature, normal & is_limited & ~is_loaded)
    ice, worst = (_best(curve.weight, each & is_limited & is_loaded) for each in (normal, ~normal))
    columns = {
        "ruling_span": Column(spans.ruling, "m"),
        "unstretched_length": optional(spans.chord * np.exp(slack), "m"),
    }
    for key, pair in (("critical_span", frost + ice), ("limiting_span", ice + worst)):
        if len(pair) == 2:
            states = (loads.pick(pair), temperature[pair], limit[pair])
            columns[key] = optional(spans.meeting_span(*states, stringing.at_support), "m")
    if calm := _best(curve.weight, normal & is_loaded & (loads.across == 0)):
        same_sag = curve.parameter[calm] * stringing.bare
        critical = spans.temperature_in(stringing.bare_loads(1), same_sag, slack)
        columns["critical_temperature"] = optional(critical, "degC", noise=1e-7)
    for key in ("critical_span", "limiting_span", "critical_temperature"):
        if (found := columns.get(key)) is not None:
            source = "where its two states share ε₀: Pijarski, eqs. 8.7 to 8.9"
            working.on("The section").value(
                f"the {key.replace('_', ' ')} [{found.unit}]", found.values, source, found.present
            )
    borne = curve.greatest_stress if stringing.at_support else curve.stress
    upright = final.mid_sag.max(axis=1) * final.upright[:, 0]
    names = stringing.states.names
    for row in _best(borne / limit, is_limited) or _best(borne, normal):
        columns["stress_state"] = text_column([names[row]])
    for row in _best(upright, normal):
        columns |= {"sag_max": Column(upright[row], "m"), "sag_state": text_column([names[row]])}
    return totals(**columns)


def _warnings(job: Job[Settings], curve: Curve, supports: Table) -> Iterator[Diagnostic]:
    spans, key = curve.spans, ("tension_section", section_name(job))
    if lifted := [name for name, row in supports.items() if not row["within_limits"]]:
        message = f"in study {quoted(job.name)} the conductor lifts support {listed(lifted)}"
        yield warning(
            "uplift", key, message, "raise it, add a weight, or make it a tension support"
        )
    is_rough = (spans.a > 400) | (abs(spans.h) > 0.2 * spans.a) | (curve.mid_sag > 0.1 * spans.a)
    if spans.shape == "parabola" and is_rough.any():
        message = "the parabola is for spans up to 400 m that are neither steep nor slack"
        yield warning("out-of-method", job.key("method"), message, "use the catenary")
    if (curve.greatest_stress * spans.stretch > 0.01).any():
        message = "the conductor stretches by over 1 %, which no real one bears"
        yield warning("implausible", key, message, "check the stresses' units; give its strength")


def _chart(
    job: Job[Settings], curve: Curve, states: Sequence[str], tables: dict[str, Table]
) -> Chart:
    """The deepest states and the highest, over what they must clear."""
    spans, section = curve.spans, job.case.tension_section[section_name(job)]
    span = np.arange(len(spans.a)).repeat(41)
    x = np.tile(np.linspace(0, 1, 41), len(spans.a)) * spans.a[span]
    heights = curve.height(x, span)
    order = np.argsort(heights.sum(axis=1)).tolist()
    lines = [
        charts.Curve(states[row], spans.starts[span] + x, heights[row])
        for row in dict.fromkeys([*order[:5], order[-1]])
    ]
    if has_ground(section):
        along, level = ground_profile(section)
        lines.append(charts.Curve("ground", along, level, "ground"))
        if needed := tables["ground"].columns.get("required"):
            lines.append(charts.Curve("clearance needed", along, level + needed.values[0], "limit"))
        feet = np.c_[np.interp(spans.starts, along, level), spans.heights, spans.heights * np.nan]
        lines.append(charts.Curve("", spans.starts.repeat(3), feet.ravel(), "solid"))
    for name, each in crossings(job.case, section_name(job)).items():
        edges, top = np.array([each.at[0], each.at[-1]]), np.full(2, each.height)
        needed_over = (
            top + tables["crossing"].columns["required"].values[tables["crossing"].index[name]]
        )
        lines += [
            charts.Curve(name, edges, top, "solid"),
            charts.Curve("", edges, needed_over, "limit"),
        ]
    return Chart("The conductor over its ground", ("distance", "m"), ("height", "m"), lines)
