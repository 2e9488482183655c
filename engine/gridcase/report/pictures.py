"""Which pictures a result gets. They follow from the columns that it has, not from its kind."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from gridcase.arrays import Floats
from gridcase.case.model import Case
from gridcase.files import writing
from gridcase.network.columns import read_buses
from gridcase.physics.phases import PHASES
from gridcase.report.canvas import Picture, axis_label, short
from gridcase.report.diagram import Readings, draw_diagram
from gridcase.report.layout import Layout, lay_out
from gridcase.report.plots import Phasors, draw_bars, draw_chart, draw_phasors, draw_profile
from gridcase.result.charts import Chart, Curve
from gridcase.result.tables import TOTAL, Result, StudyResult, Table
from gridcase.runner.loading import read_jobs
from gridcase.units.quantity import write_quantity
from gridcase.units.table import read_unit

Pictures = Mapping[str | None, Sequence[Picture]]
"""By study; None has those of the inputs."""

_MOST_BARS, _MOST_PHASORS = 30, 8
_QUANTITIES = {"u": "voltages", "u_phase": "voltages", "i": "currents"}
_BARS = {
    "fault-level": ("Fault level", "current", {"ikss": "initial, Ik″", "ip": "peak, ip"}),
    "capacity": ("Further hosting capacity", "power", {"capacity": "capacity"}),
}


def pictures_of(case: Case, result: Result) -> Pictures:
    jobs = case.derived(read_jobs)[0]
    found: dict[str | None, list[Picture]] = {
        name: [
            *_of_network(jobs[name].case, study),
            *_phasor_diagrams(study),
            *_bars(study.tables.get("bus")),
            *(
                Picture(name, chart.title, partial(draw_chart, chart=chart))
                for name, chart in _charts(study)
            ),
        ]
        for name, study in result.items()
    }
    is_drawn = any(each.name == "diagram" for own in found.values() for each in own)
    if not is_drawn and (layout := case.derived(lay_out)).edges:
        levels = [write_quantity(bus.un, "kV") for bus in case.bus.values()]
        plain = Readings(np.full(len(levels), np.nan), levels, np.full(len(layout.edges), np.nan))
        found[None] = [_diagram("Single-line diagram", case, layout, plain)]
    return found


def save_pictures(pictures: Pictures, folder: Path, form: str) -> None:
    """As STUDY-PICTURE.svg or .png."""
    taken: set[str] = set()
    for study, own in pictures.items():
        for picture in own:
            stem = name = re.sub(r"[^\w-]+", "_", f"{(study or 'case')[:40]}-{picture.name}")
            while name.casefold() in taken:
                name = f"{stem}-{len(taken)}" if name == stem else f"{name}_"
            taken.add(name.casefold())
            with writing(folder / f"{name}.{form}") as stream:
                stream.write(picture.render(form))


def _values(table: Table | None, key: str, names: Sequence[str] | None = None) -> Floats:
    """In the column's unit, for these rows or all, with NaN where there is none."""
    if table is None or key not in table.columns:
        return np.full(len(names if names is not None else table or ()), np.nan)
    column = table.columns[key]
    values = np.append(np.where(column.present, column.in_unit(column.unit), np.nan), np.nan)
    return values[:-1] if names is None else values[[table.index.get(each, -1) for each in names]]


def _diagram(title: str, case: Case, layout: Layout, readings: Readings) -> Picture:
    return Picture(
        "diagram", title, partial(draw_diagram, case=case, layout=layout, readings=readings)
    )


def _of_network(case: Case, study: StudyResult) -> Iterator[Picture]:
    buses = study.tables.get("bus")
    if not buses or not {"u_pu", "u_min_pu"} & buses.columns.keys():
        return
    layout = case.derived(lay_out)
    if not layout.edges:
        return
    u, low, high = (_values(buses, key, layout.buses) for key in ("u_pu", "u_min_pu", "u_max_pu"))
    loading = np.full(len(layout.edges), np.nan)
    for title in {edge.table for edge in layout.edges}:
        own = [n for n, edge in enumerate(layout.edges) if edge.table == title]
        names, table = [layout.edges[n].name for n in own], study.tables.get(title)
        loading[own] = np.fmax(*(_values(table, key, names) for key in ("loading", "loading_max")))
    if "u_pu" in buses.columns:
        title, shown, curves = (
            "Single-line diagram",
            _values(buses, "u", layout.buses),
            {"voltage": u},
        )
        unit = buses.columns["u"].unit
    else:
        title, unit = (
            "Single-line diagram, with the range of each voltage and the worst loadings",
            "pu",
        )
        shown = u = np.where(high - 1 > 1 - low, high, low)
        curves = _by_phase(case, buses) or {"highest": high, "lowest": low}
    labels = [f"{value:#.4g} {unit}" if np.isfinite(value) else "" for value in shown.tolist()]
    if "u_pu" not in buses.columns:
        ranges = zip(low.tolist(), high.tolist(), strict=True)
        labels = [f"{a:.3f}–{b:.3f}" if np.isfinite(a) else "" for a, b in ranges]
    yield _diagram(title, case, layout, Readings(u, labels, loading))
    draw = partial(draw_profile, layout=layout, voltages=curves, limits=_limits(case))
    yield Picture("profile", "Voltage profile", draw)


def _by_phase(case: Case, buses: Table) -> dict[str, Floats]:
    """Per unit, to the neutral where a bus has one and else to earth."""
    if not any(f"u_{phase}" in buses.columns for phase in PHASES):
        return {}
    names = [*case.bus]
    rated = np.array([bus.un for bus in case.bus.values()]) / np.sqrt(3)
    size = next(column.unit for key, column in buses.columns.items() if key.startswith("u_"))
    curves = {}
    for phase in PHASES:
        to_neutral, to_earth = (_values(buses, f"u_{phase}{end}", names) for end in ("n", ""))
        u = np.where(np.isnan(to_neutral), to_earth, to_neutral)
        curves[f"phase {phase}"] = u * read_unit(size).size / rated
    return curves


def _limits(case: Case) -> list[float]:
    """The tightest of the buses' limits, per unit."""
    buses = read_buses(case)
    ends = (np.fmax.reduce(buses.u_min), np.fmin.reduce(buses.u_max))
    return [float(each) for each in ends if np.isfinite(each)]


def _plane(title: str, table: Table, keys: Mapping[str, tuple[str, str, int]]) -> Iterator[Phasors]:
    """`keys` has each phasor's column of size, column of angle and row."""
    values, unit = {}, ""
    for name, (size, angle, row) in keys.items():
        value = _values(table, size)[row] * np.exp(1j * np.radians(_values(table, angle)[row]))
        if np.isfinite(value):
            values[name], unit = complex(value), table.columns[size].unit
    if values:
        yield Phasors(title, unit, values)


def _three_phases(table: Table, row: int, key: str, title: str) -> Iterator[Phasors]:
    angle = "angle" if key == "u" else "i_angle"
    return _plane(title, table, {p: (f"{key}_{p}", f"{angle}_{p}", row) for p in PHASES})


def _phasor_diagrams(study: StudyResult) -> Iterator[Picture]:
    planes: dict[str, list[Phasors]] = {}
    for title, table in study.tables.items():
        for key, what in _QUANTITIES.items():
            if f"{key}_angle" in table.columns:
                rows = {
                    name: (key, f"{key}_angle", n)
                    for n, name in enumerate(table.names[:_MOST_PHASORS])
                }
                heading = what if what.startswith(title) or title == "phasor" else f"{title} {what}"
                planes.setdefault("Phasors", []).extend(_plane(heading, table, rows))
    if faults := study.tables.get("fault"):
        for row, name in enumerate(faults.names[:4]):
            planes[f"Phasors of the fault {name}"] = [
                plane for key in "ui" for plane in _three_phases(faults, row, key, _QUANTITIES[key])
            ]
    worst = study[TOTAL].get("unbalance_max_bus") if TOTAL in study else None
    if worst is not None:
        buses, sources = study.tables["bus"], study.tables["source"]
        planes["Phasors at the most unbalanced bus and at the source"] = [
            *_three_phases(buses, buses.index[worst], "u", f"voltages to earth at {short(worst)}"),
            *_three_phases(sources, 0, "i", f"currents of {short(sources.names[0])}"),
        ]
    for title, own in planes.items():
        for first in range(0, len(own), 2):
            yield Picture("phasors", title, partial(draw_phasors, planes=own[first : first + 2]))


def _bars(buses: Table | None) -> Iterator[Picture]:
    for name, (title, what, keys) in _BARS.items():
        own = [key for key in keys if buses and key in buses.columns]
        if not buses or not own or len(buses) < 2:
            continue
        rows, title = np.arange(len(buses)), f"{title} by bus"
        if len(rows) > _MOST_BARS:
            order = np.argsort(-_values(buses, own[0]))[: buses.columns[own[0]].present.sum()]
            rows = order[np.unique(np.linspace(0, len(order) - 1, _MOST_BARS).round().astype(int))]
            title += f": {len(rows)} of {len(buses)}, evenly from the highest to the lowest"
        values = {keys[key]: _values(buses, key)[rows] for key in own}
        label, names = axis_label(what, buses.columns[own[0]].unit), [buses.names[n] for n in rows]
        yield Picture(name, title, partial(draw_bars, names=names, values=values, label=label))


def _charts(study: StudyResult) -> Iterator[tuple[str, Chart]]:
    yield from (("chart", chart) for chart in study.charts)
    curve, periods = (study.tables.get(title) for title in ("duration_curve", "period"))
    for key, what in (("p_load", "load"), ("p_loss", "loss")):
        if not (table := curve or periods) or len(table) < 2 or key not in table.columns:
            continue
        time, power = table.columns["duration"], table.columns[key]
        x, y = time.values, power.values
        if not curve:  # each period is a step, the highest first
            order = np.argsort(-y)
            x, y = np.r_[0, np.cumsum(x[order])].repeat(2)[1:-1], y[order].repeat(2)
        axes = ("time at or above", time.unit), (what, power.unit)
        yield f"{what}-duration", Chart(f"Duration curve of the {what}", *axes, [Curve(what, x, y)])
