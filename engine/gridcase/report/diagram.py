"""The single-line diagram, coloured by voltage and loading."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from gridcase.arrays import Floats
from gridcase.case.model import Case
from gridcase.report.canvas import ALARM, FAINT, INK, WIDTH, short
from gridcase.report.layout import Layout

_LETTER, _FONT = 0.068, 7.5
"""A letter's width in inches, at this size in points."""
_WIDEST, _TALLEST = WIDTH / 0.62, 16.0
"""In inches. A larger diagram would be too small to read on a page, and goes without labels."""
_DEVICES = ("load", "motor", "shunt", "generator")
_VOLTAGE = LinearSegmentedColormap.from_list(
    "", ["#b2182b", "#ef8a17", "#2e8b57", "#2f7fc1", "#5e2b97"]
)
_LOADING = LinearSegmentedColormap.from_list("", ["#9db4c6", "#3d6f94", "#e0a100", "#e2571e"])

_Texts = dict[int, str]
"""By node."""


class Readings(NamedTuple):
    """What a study found; NaN or "" where it found nothing."""

    voltage: Floats
    """Of each bus, per unit."""
    labels: list[str]
    loading: Floats
    """Of each edge, in %."""


class _Grid(NamedTuple):
    """Inches for a step of depth and for a lane. Depth runs to the right, or else down."""

    step: float
    lane: float
    is_down: bool
    is_labelled: bool = True

    def place(self, depth: Any, lane: Any) -> Floats:
        along, across = np.broadcast_arrays(depth * self.step, lane * self.lane)
        return np.stack([across, -along] if self.is_down else [along, -across], -1)

    def frame(self, layout: Layout) -> Floats:
        """Two opposite corners."""
        if not self.is_labelled:
            depth, lane = (max(1, each.max()) for each in (layout.depth, layout.lane))
            return self.place(np.array([-0.02, 1.02]) * depth, np.array([-0.02, 1.02]) * lane)
        before, after = (0.35, 1.0) if self.is_down else (0.7, 0.7)
        depths = np.array([-1.05, layout.depth.max() + 0.45])
        return self.place(depths, np.array([-before, layout.lane.max() + after]))


def _grid(layout: Layout, names: _Texts, labels: _Texts) -> _Grid:
    name, label = (
        1.15 * _LETTER * max(map(len, names.values())),
        _LETTER * max(5, *map(len, labels.values())),
    )
    right = _Grid(max(name + 0.6, label + 0.42), 0.48, False)
    down = _Grid(0.72, max(name, label) + 0.3, True)
    sizes = {grid: np.ptp(grid.frame(layout), axis=0) for grid in (right, down)}
    fitting = [grid for grid, (x, y) in sizes.items() if x <= _WIDEST and y <= _TALLEST]
    if fitting:
        return min(fitting, key=lambda grid: max(1.15 * WIDTH, sizes[grid][0]))
    return _Grid(WIDTH / (1 + layout.depth.max()), 5 / (1 + layout.lane.max()), False, False)


def draw_diagram(figure: Figure, case: Case, layout: Layout, readings: Readings) -> None:
    names = dict(enumerate(map(short, layout.buses)))
    labels = dict(enumerate(readings.labels))
    labels |= {stub: f"to {names[bus]}" for stub, bus in layout.stubs.items()}
    grid = _grid(layout, names, labels)
    frame = grid.frame(layout)
    (left, bottom), (width, height) = frame.min(axis=0), np.ptp(frame, axis=0)
    scales = [
        (ScalarMappable(Normalize(0.9, 1.1), _VOLTAGE.with_extremes(bad=INK)), "bus voltage [pu]"),
        (
            ScalarMappable(Normalize(0, 100), _LOADING.with_extremes(bad=INK, over=ALARM)),
            "branch loading [%]",
        ),
    ]
    is_used = [np.isfinite(each).any() for each in (readings.voltage, readings.loading)]
    whole, foot = max(width, 5.0), 0.62 * any(is_used)
    figure.set_layout_engine("none")
    figure.set_size_inches(whole, height + foot)
    axes = figure.add_axes((0, foot / (height + foot), 1, height / (height + foot)))
    left -= (whole - width) / 2
    axes.set(xlim=(left, left + whole), ylim=(bottom, bottom + height))
    axes.set_axis_off()
    used = [scale for scale, wanted in zip(scales, is_used, strict=True) if wanted]
    for n, (scale, label) in enumerate(used):
        start = 0.5 + (2.3 * (n - len(used) / 2) + 0.2) / whole
        box = (start, 0.42 / (height + foot), 1.9 / whole, 0.09 / (height + foot))
        extend = "max" if scale is scales[1][0] else "both"
        figure.colorbar(
            scale, figure.add_axes(box), orientation="horizontal", label=label, extend=extend
        )

    colours = scales[1][0].to_rgba(np.ma.masked_invalid(readings.loading))
    _branches(axes, layout, grid, colours)
    _bars(axes, layout, grid, scales[0][0].to_rgba(np.ma.masked_invalid(readings.voltage)))
    if grid.is_labelled:
        _devices(axes, case, layout, grid)
        for text, point, shift, sides, weight in _labels(
            layout, grid, names, labels, readings.loading
        ):
            style: Any = {"ha": sides[0], "va": sides[1], "size": _FONT, "weight": weight}
            axes.text(point[0] + shift[0], point[1] + shift[1], text, **style)


def _reach(layout: Layout) -> Floats:
    """The last lane that each node's bar spans."""
    last = layout.lane.astype(float)
    np.maximum.at(last, layout.parent, layout.lane)
    return last


def _bars(axes: Axes, layout: Layout, grid: _Grid, colours: Floats) -> None:
    count, spare = len(layout.buses), 0.15 / grid.lane * grid.is_labelled
    spare_of = np.where(np.arange(len(layout.lane)) < count, spare, 0)
    lanes = np.c_[layout.lane - spare_of, _reach(layout) + spare_of]
    bars = grid.place(layout.depth[:, None], lanes)
    axes.add_collection(LineCollection([*bars[count:]], colors=INK, linewidths=1.4))
    if grid.is_labelled:
        axes.add_collection(
            LineCollection([*bars[:count]], colors=colours, linewidths=3.6, zorder=3)
        )
    else:
        axes.add_collection(LineCollection([*bars], colors=INK, linewidths=0.3, rasterized=True))
        size = np.clip(4000 / count, 1.2, 14)
        x, y = bars[:count, 0].T
        axes.scatter(x, y, size, colours, linewidths=0, zorder=3, rasterized=True)


def _branches(axes: Axes, layout: Layout, grid: _Grid, colours: Floats) -> None:
    fed, points = np.flatnonzero(~layout.is_root), grid.place(layout.depth, layout.lane)
    paths = grid.place(layout.depth[fed, None] - np.array([1, 0]), layout.lane[fed, None])
    symbols = [(0.76 * first + 0.24 * last, last - first) for first, last in paths]
    order = layout.feed[fed].tolist()
    if grid.is_labelled:
        axes.plot(*points[[*layout.stubs]].T, "o", ms=4, mec=INK, mfc="white", zorder=3)
    else:
        links = [points[[*pair]] for pair in layout.stubs.items()]
        axes.add_collection(LineCollection(links, colors=FAINT, linewidths=0.2, rasterized=True))
    for is_open in (False, True):
        own = [n for n, edge in enumerate(order) if layout.edges[edge].is_open == is_open]
        lines = LineCollection(
            [paths[n] for n in own],
            colors=colours[[order[n] for n in own]],
            linewidths=1.7 if grid.is_labelled else 0.6,
            linestyles="dotted" if is_open else "solid",
            rasterized=not grid.is_labelled,
        )
        axes.add_collection(lines)
    for edge, (centre, way) in zip(order, symbols, strict=True) if grid.is_labelled else ():
        table, colour = layout.edges[edge].table, tuple(colours[edge])
        if table.startswith("transformer"):
            apart = 0.04 * way / (np.hypot(*way) or 1)
            offsets = [apart, -apart] if table == "transformer" else [0 * apart]
            for fill, level in (("white", 4), ("none", 5)):
                for x, y in centre + offsets:
                    axes.add_patch(Circle((x, y), 0.065, fc=fill, ec=colour, lw=1.2, zorder=level))
        elif table != "line":
            fill = "white" if layout.edges[edge].is_open or table != "switch" else INK
            axes.plot(*centre, "s" if table == "switch" else "D", ms=5, mec=INK, mfc=fill, zorder=4)


def _devices(axes: Axes, case: Case, layout: Layout, grid: _Grid) -> None:
    """A source feeds its bar like a branch. Other devices hang beside the end of theirs."""
    index = {name: n for n, name in enumerate(layout.buses)}
    taken, reach = np.zeros(len(index)), _reach(layout)
    for table in ("source", *_DEVICES):
        own = (each for each in case.table(table).values() if each.in_service)
        for node in {index.get(getattr(each, "bus", ""), -1) for each in own} - {-1}:
            if table == "source":
                ends = grid.place(layout.depth[node] - np.array([0.82, 0]), layout.lane[node])
                axes.plot(*ends.T, color=INK, lw=1.4, marker="s", markevery=[0], ms=10, mfc="white")
                axes.plot(*ends[0], "x", color=INK, ms=10)
                continue
            depth = layout.depth[node] + (0.1 + 0.12 * taken[node]) / grid.step
            point = grid.place(depth, reach[node] + 0.12 / grid.lane)
            taken[node] += 1
            if table == "load":
                axes.plot(*point, "v" if grid.is_down else ">", color=INK, ms=4.5)
            else:
                ring = {"boxstyle": "circle,pad=0.12", "fc": "white", "ec": INK, "lw": 0.7}
                axes.text(
                    point[0],
                    point[1],
                    table[0].upper(),
                    size=5.5,
                    ha="center",
                    va="center",
                    bbox=ring,
                )


def _labels(
    layout: Layout, grid: _Grid, names: _Texts, labels: _Texts, loadings: Floats
) -> Iterator[tuple[str, Floats, tuple[float, float], tuple[str, str], str]]:
    """Each text with its point, its shift in inches, its alignment and its weight."""
    for node, label in labels.items():
        name = names.get(node, "")
        point, edge = grid.place(layout.depth[node], layout.lane[node]), layout.feed[node]
        loading = loadings[edge] if edge >= 0 else np.nan
        percent = f"{loading:.0f} %" if np.isfinite(loading) else ""
        if grid.is_down:
            yield name, point, (0.08, 0.18), ("left", "bottom"), "bold"
            yield label, point, (0.08, 0.05), ("left", "bottom"), "normal"
            yield percent, point, (0.08, 0.31), ("left", "bottom"), "normal"
        else:
            yield name, point, (-0.06, 0.04), ("right", "bottom"), "bold"
            yield label, point, (-0.06, -0.04), ("right", "top"), "normal"
            yield percent, point, (0.05 - grid.step, 0.075), ("left", "bottom"), "normal"
