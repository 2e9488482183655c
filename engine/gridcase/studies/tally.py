"""What is kept of a series' steps. Its size does not grow with theirs, but for a few totals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Floats, Indices
from gridcase.network.stepping import Stepper
from gridcase.network.unbalanced import DEVICES
from gridcase.numerics.series import Readings

TIE = 1e-8
"""Of a value's size: a later step must pass an earlier one by this, to count as the extreme."""
WEEK, TEN_MINUTES = 7 * 86_400_000, 600_000
"""In milliseconds."""


class Peak(NamedTuple):
    """The largest value of each row, and the first step at which it is met."""

    value: Floats
    step: Indices

    @staticmethod
    def of(values: Floats, steps: Indices, sign: int = 1) -> "Peak":
        if not len(steps):
            return Peak(np.full(len(values), -np.inf), np.zeros(len(values), np.intp))
        best = values.max(axis=1) if sign > 0 else values.min(axis=1)
        near = (best - sign * TIE * abs(best))[:, None]
        return Peak(
            sign * best, steps[(values >= near if sign > 0 else values <= near).argmax(axis=1)]
        )

    def then(self, later: "Peak") -> "Peak":
        is_new = later.value - TIE * abs(later.value) > self.value
        return Peak(np.maximum(self.value, later.value), np.where(is_new, later.step, self.step))


@dataclass
class Tally:
    peaks: dict[str, Peak]
    sums: dict[str, Floats]
    """Over the solved steps."""
    courses: dict[str, list[Floats]]
    """A value for each step, solved or not, in pieces."""
    worst_week: Floats
    """For each bus, the largest share of a whole week outside its band; NaN before the first."""

    def add(self, later: "Tally") -> "Tally":
        for key, peak in later.peaks.items():
            self.peaks[key] = self.peaks[key].then(peak)
        for key, values in later.sums.items():
            self.sums[key] = self.sums[key] + values
        for key, pieces in later.courses.items():
            self.courses[key] += pieces
        self.worst_week = np.fmax(self.worst_week, later.worst_week)
        return self

    def course(self, key: str) -> Floats:
        return np.concatenate(self.courses[key], axis=-1)


def _beyond(low: Floats, high: Floats, bounds: tuple[Floats, Floats], rows: Indices) -> Floats:
    """How many columns of each row pass a bound; only `rows` can."""
    counts, (least, most) = np.zeros(len(low)), (each[rows, None] for each in bounds)
    counts[rows] = ((low[rows] < least) | (high[rows] > most)).sum(axis=1)
    return counts


class Counter:
    def __init__(self, stepper: Stepper, step: int) -> None:
        self._panel, network, panel = stepper.panel, stepper.network, stepper.panel
        buses, un, margin = network.buses, network.buses.un[panel.buses], 1 + TIE
        self._limits = buses.u_min[panel.buses] / margin, buses.u_max[panel.buses] * margin
        self._band = 0 * un + 0.9 / margin, np.where(un >= 380e3, 1.05, 1.1) * margin
        """That of Pijarski, section 5.3."""
        self.averaged = TEN_MINUTES // step if TEN_MINUTES % step == 0 else 1
        self._allowed = np.full(len(panel.gauges.current_groups) - 1, np.nan)
        for title, allowed in panel.allowed.items():
            self._allowed[panel.groups[title]] = allowed * margin
        ends = np.cumsum([len(network.devices[title].bus) for title in DEVICES])
        table = np.searchsorted(ends, stepper.wiring.device, "right")
        self._is_load = np.zeros(len(table) + len(stepper.wiring.holders.legs))
        self._is_load[: len(table)] = np.isin(
            table, [DEVICES.index(key) for key in ("load", "motor")]
        )

    def _lost(self, taken: Floats, end: str) -> Floats:
        groups = self._panel.groups
        return np.asarray(
            sum(taken[groups[title + end]].sum(axis=0) for title in self._panel.allowed)
        )

    def _outside(self, readings: Readings, low: Floats, high: Floats) -> Floats:
        """Steps whose ten-minute r.m.s. is outside the band; one with no solution counts too."""
        rows = np.flatnonzero(
            (low < self._band[0]) | (high > self._band[1]) | ~readings.solved.all()
        )
        size, count = self.averaged, len(readings.solved) // self.averaged
        means = np.ones((2, len(low), count))
        for mean, values in zip(means, (readings.low, readings.high), strict=True):
            squares = np.where(readings.solved, values[rows], np.nan)[:, : size * count] ** 2
            mean[rows] = np.nan_to_num(
                np.sqrt(squares.reshape(len(rows), count, size).mean(axis=2))
            )
        return size * _beyond(means[0], means[1], self._band, rows)

    def count(self, whole: Readings, first: int) -> Tally:
        steps, size = first + np.flatnonzero(whole.solved), len(self._panel.buses)
        some = whole if whole.solved.all() else whole.pick(whole.solved)
        low, high = some.low[:size], some.high[:size]
        peaks = {
            "low": Peak.of(low, steps, -1),
            "high": Peak.of(high, steps),
            "peak": Peak.of(some.peak, steps),
        }
        least, most = -peaks["low"].value, peaks["high"].value
        passing = np.flatnonzero((least < self._limits[0]) | (most > self._limits[1]))
        overloaded = np.flatnonzero(peaks["peak"].value > self._allowed)
        is_inside = (
            whole.solved.all() and ((least >= self._band[0]) & (most <= self._band[1])).all()
        )
        sums = {
            "u_beyond": _beyond(low, high, self._limits, passing),
            "outside": np.zeros(size) if is_inside else self._outside(whole, least, most),
            "overloaded": _beyond(
                some.peak, some.peak, (-self._allowed, self._allowed), overloaded
            ),
            **{key: getattr(some, key).sum(axis=1) for key in ("taken", "sent", "drawn")},
        }
        courses = {
            "solved": whole.solved,
            "load": np.einsum("l,ls->s", self._is_load, whole.drawn),
            "loss": self._lost(whole.taken, "")
            + whole.taken[self._panel.groups["earthing"]].sum(axis=0),
            "idle": self._lost(whole.taken, " idle"),
            "fed": -whole.taken[self._panel.groups["source"]],
        }
        return Tally(
            peaks, sums, {key: [each] for key, each in courses.items()}, np.full(size, np.nan)
        )
