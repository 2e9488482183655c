"""Plots with axes: curves, bars, phasors and the voltage profile."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gridcase.arrays import Floats
from gridcase.report.canvas import ALARM, COLOURS, FAINT, INK, WIDTH, axis_label, legend, short
from gridcase.report.layout import Layout
from gridcase.result.charts import Chart
from gridcase.units.quantity import write_number
from gridcase.units.table import read_unit

_MOST_DOTS = 300
_STYLES: dict[str, dict[str, Any]] = {
    "limit": {"color": ALARM, "ls": "--", "lw": 1},
    "ground": {"color": "#8a7350", "lw": 1.2},
    "solid": {"color": INK, "lw": 2.5, "marker": "_"},
}


def draw_chart(figure: Figure, chart: Chart) -> None:
    axes, colours, entries = figure.subplots(), cycle(COLOURS), {}
    across, up = (read_unit(unit).size for _, unit in (chart.x, chart.y))
    for curve in chart.curves:
        x, y = curve.x / across, curve.y / up
        style = _STYLES.get(curve.style) or {"color": next(colours), "lw": 1.5}
        (line,) = axes.plot(x, y, **style)
        if curve.label:
            entries[short(curve.label)] = line
    low, high = axes.get_ylim()
    grounds = [each for each in chart.curves if each.style == "ground"]
    if not grounds and axes.dataLim.y0 >= 0:
        low = 0
    for curve in grounds:
        axes.fill_between(curve.x / across, low, curve.y / up, color="#e9e0cf")
    axes.set(xlabel=axis_label(*chart.x), ylabel=axis_label(*chart.y), ylim=(low, high))
    legend(axes, entries if len(chart.curves) > 1 else {})


def draw_bars(
    figure: Figure, names: Sequence[str], values: Mapping[str, Floats], label: str
) -> None:
    figure.set_size_inches(WIDTH, 0.8 + len(names) * (0.06 + 0.15 * len(values)))
    axes, rows, height = figure.subplots(), np.arange(len(names)), 0.84 / len(values)
    entries = {}
    for n, (key, sizes) in enumerate(values.items()):
        places = rows + (n - (len(values) - 1) / 2) * height
        entries[key] = axes.barh(places, np.nan_to_num(sizes), height, color=COLOURS[n])
        texts = [write_number(size, 4) if np.isfinite(size) else "" for size in sizes.tolist()]
        axes.bar_label(entries[key], texts, padding=2, size=7)
    axes.set_yticks(rows, [*map(short, names)])
    axes.set(xlabel=label, ylim=(len(names) - 0.5, -0.5), xmargin=0.1)
    axes.grid(False, axis="y")
    legend(axes, entries if len(entries) > 1 else {})


class Phasors(NamedTuple):
    """Those of one plane, by name, in `unit`."""

    title: str
    unit: str
    values: Mapping[str, complex]


def draw_phasors(figure: Figure, planes: Sequence[Phasors]) -> None:
    most = max(len(plane.values) for plane in planes)
    figure.set_size_inches(WIDTH if len(planes) > 1 else WIDTH / 2, 3.1 + 0.18 * most)
    for axes, plane in zip(figure.subplots(1, len(planes), squeeze=False)[0], planes, strict=True):
        entries, reach = {}, 1.12 * max(map(abs, plane.values.values())) or 1
        for colour, (name, value) in zip(cycle(COLOURS), plane.values.items()):
            if abs(value) > reach / 100:
                arrow = {
                    "arrowstyle": "-|>",
                    "color": colour,
                    "lw": 1.6,
                    "shrinkA": 0,
                    "shrinkB": 0,
                }
                axes.annotate("", (value.real, value.imag), (0, 0), arrowprops=arrow)
            angle = f" at {np.angle(value, deg=True):z.1f}°" * bool(value)
            text = f"{short(name)}: {write_number(abs(value), 4)} {plane.unit}{angle}"
            entries[text] = Line2D([], [], color=colour, lw=1.6)
        axes.axhline(color=FAINT, lw=0.6)
        axes.axvline(color=FAINT, lw=0.6)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1, anchor="N")
        axes.set(xlabel=axis_label("real", plane.unit), ylabel=axis_label("imaginary", plane.unit))
        axes.set_title(plane.title, size=9)
        axes.locator_params(nbins=5)
        legend(axes, entries, below=True)


def draw_profile(
    figure: Figure, layout: Layout, voltages: Mapping[str, Floats], limits: Sequence[float]
) -> None:
    """`voltages` are per unit, by bus, and NaN where a bus has none."""
    axes, count = figure.subplots(), len(layout.buses)
    by_length = np.isfinite(layout.distance[:count]).all() and layout.distance[:count].any()
    unit = "km" if by_length and layout.distance[:count].max() >= 2e3 else "m"
    x = layout.distance / read_unit(unit).size if by_length else layout.depth
    above = layout.parent[:count]
    above = np.where(above < count, above, layout.parent[above]).clip(max=count - 1)
    entries: dict[str, Any] = {}
    is_large = count > _MOST_DOTS
    for colour, (name, u) in zip(COLOURS, voltages.items(), strict=False):
        steps = np.stack([np.c_[x[above], u[above]], np.c_[x[:count], u]], 1)
        width = 0.5 if is_large else 1.2
        axes.add_collection(LineCollection([*steps], colors=colour, lw=width, rasterized=is_large))
        axes.plot(x[:count], u, "o", color=colour, ms=0 if is_large else 3, rasterized=is_large)
        entries[name] = Line2D([], [], color=colour, lw=1.2)
    for limit in limits:
        entries["limit, where set"] = axes.axhline(limit, **_STYLES["limit"])
    least = np.fmin.reduce([*voltages.values()])
    lowest = int(np.nanargmin(least))
    point = (x[lowest], least[lowest])
    entries[f"lowest: {short(layout.buses[lowest])}"] = axes.plot(
        *point, "o", mfc="none", mec=INK, ms=8
    )[0]
    along = axis_label("distance from the source", unit if by_length else "branches")
    axes.set(xlabel=along, ylabel=axis_label("voltage", "pu"))
    if not by_length:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes, entries)
