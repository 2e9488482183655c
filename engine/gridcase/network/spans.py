"""The curve of a conductor over the spans of a section, and its change of state.

Arrays have a row for each state and a column for each span. The insulators swing freely, so all
spans share one horizontal stress. Under wind each curve lies in the plane of its chord and load.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gridcase.arrays import Floats, Number
from gridcase.numerics.roots import bisect
from gridcase.physics import sag as formulas
from gridcase.working import SILENT, Show

Shape = Literal["catenary", "parabola"]

_DEEPEST = 2.4
"""At this a/p the supports bear least; a slacker conductor pulls harder again."""
_HIGHEST_STRESS = 1e11


class Loads(NamedTuple):
    """On a unit of length and area, in each state."""

    vertical: Floats
    across: Floats

    def pick(self, rows: Number) -> "Loads":
        return Loads(self.vertical[rows], self.across[rows])


class Curve:
    """The conductor at given horizontal stresses."""

    def __init__(self, spans: "Spans", stress: Floats, loads: Loads, show: Show = SILENT) -> None:
        self.spans, self.stress, self.loads = spans, stress, loads
        self.weight: Floats = show(
            "g [N/(m*mm2)]",
            formulas.resultant,
            *loads,
            vertical="gv [N/(m*mm2)]",
            across="gw [N/(m*mm2)]",
        )
        self.upright = (loads.vertical / self.weight)[:, None]
        """The cosine of the swing."""
        self.h = spans.h * self.upright
        self.a = np.sqrt(spans.a**2 + spans.h**2 - self.h**2)
        self._scale = self.a / spans.a
        self.parameter: Floats = show("p [m]", formulas.parameter, stress, self.weight)
        self.p = self.parameter[:, None] * self._scale
        self._is_exact = spans.shape == "catenary"
        offset = formulas.catenary_offset if self._is_exact else formulas.parabola_offset
        self._m = offset(self.a, self.h, self.p)

    @property
    def offset(self) -> Floats:
        """Along the line, from the vertex to mid-span."""
        return np.asarray(self._m / self._scale)

    @cached_property
    def length(self) -> Floats:
        length = formulas.catenary_length if self._is_exact else formulas.parabola_length
        return np.asarray(length(self.a, self.h, self.p))

    def sag(self, x: Number, span: Number = slice(None)) -> Floats:
        """Under the chord, along the load, at `x` from the start of each `span`."""
        x, a, h, p = x * self._scale[:, span], self.a[:, span], self.h[:, span], self.p[:, span]
        if self._is_exact:
            return np.asarray(formulas.catenary_sag(x, a, h, p, self._m[:, span]))
        return np.asarray(formulas.parabola_sag(x, a, h, p))

    @cached_property
    def mid_sag(self) -> Floats:
        return self.sag(self.spans.a / 2)

    def _slope(self, x: Number, span: Number = slice(None)) -> Floats:
        x, a, h, p = x * self._scale[:, span], self.a[:, span], self.h[:, span], self.p[:, span]
        if self._is_exact:
            return np.asarray(formulas.catenary_slope(x, a, p, self._m[:, span]))
        return np.asarray(formulas.parabola_slope(x, a, h, p))

    def height(self, x: Number, span: Number = slice(None)) -> Floats:
        """Over the datum."""
        chord = self.spans.heights[:-1][span] + (self.spans.h / self.spans.a)[span] * x
        return np.asarray(chord - self.upright * self.sag(x, span))

    def rise(self, x: Number, span: Number = slice(None)) -> Floats:
        """The slope of `height`."""
        bend = (self._slope(x, span) - (self.h / self.a)[:, span]) * self._scale[:, span]
        return np.asarray((self.spans.h / self.spans.a)[span] + self.upright * bend)

    def show_spans(self, show: Show) -> None:
        """`show` has the states of the first span, and then those of each next."""
        a, h, p, m = (each.T.ravel() for each in (self.a, self.h, self.p, self._m))
        length, sag = self.length.T.ravel(), self.mid_sag.T.ravel()
        labels = {"p": "p [m]", "m": "m [m]", "x": "x [m]", "h": "h [m]" * bool(h.any())}
        if self._is_exact:
            show.holds("m [m]", m, formulas.catenary_offset, a, h, p, only=h != 0, **labels)
            show.holds("f [m]", sag, formulas.catenary_sag, a / 2, a, h, p, m, only=True, **labels)
        else:
            show.holds("f [m]", sag, formulas.parabola_sag, a / 2, a, h, p, only=True, **labels)
        relation = formulas.catenary_length if self._is_exact else formulas.parabola_length
        show.holds("L [m]", length, relation, a, h, p, only=True, **labels)

    @property
    def lowest(self) -> Floats:
        """The distance of the lowest point from the start of its span."""
        return bisect(self.rise, 0 * self.a, self.spans.a + 0 * self.a)

    @cached_property
    def end_stresses(self) -> Floats:
        """At the starts, then at the ends."""
        own = self.stress[:, None] * self._scale
        return np.array([formulas.stress_at(own, self._slope(x)) for x in (0, self.spans.a)])

    @property
    def greatest_stress(self) -> Floats:
        return np.asarray(self.end_stresses.max(axis=(0, 2)))

    def unstrained(self, temperature: Number, show: Show = SILENT) -> Floats:
        """The slack that the conductor has at 0 °C with no stress, if it hangs so."""
        spans = self.spans
        if self._is_exact:
            whole, own = self.length.sum(axis=1), self.stress[:, None] * self._scale
            means = formulas.catenary_mean_stress(own, self.a, self.p, self._m, self.length)
            slack, mean = np.log(whole / spans.chord), (means * self.length).sum(axis=1) / whole
            show.value("ε", slack, "ln of the conductor's length over the chords'")
        else:
            slack, mean = (
                show("ε", formulas.parabola_slack, spans.ruling, self.parameter, p="p [m]"),
                self.stress,
            )
        return np.asarray(
            show(
                "ε₀", formulas.unstrained, slack, mean, temperature, spans.expansion, spans.stretch
            )
        )


@dataclass(frozen=True)
class Spans:
    a: Floats
    heights: Floats
    shape: Shape
    expansion: float
    stretch: float

    @cached_property
    def h(self) -> Floats:
        return np.diff(self.heights)

    @cached_property
    def starts(self) -> Floats:
        """The distance of each support from the first."""
        return np.concatenate([[0], np.cumsum(self.a)])

    @cached_property
    def chord(self) -> float:
        return float(np.hypot(self.a, self.h).sum())

    @cached_property
    def ruling(self) -> float:
        """√(Σa³/Σa), with the equivalent of an inclined span."""
        return float(np.sqrt(formulas.equivalent_span(self.a, self.h) ** 2 @ self.a / self.a.sum()))

    def slackest(self, loads: Loads) -> Floats:
        """The least stress that is looked for."""
        return np.asarray(np.hypot(*loads) * self.a.max() / _DEEPEST)

    def _where(self, loads: Loads, falling: Number, target: Number) -> Floats:
        """The stress at which a function of the curve meets its target; NaN if it is too slack."""
        low = self.slackest(loads)

        def excess(log: Floats) -> Floats:
            return np.asarray(target - falling(Curve(self, np.exp(log), loads)))

        stress = np.exp(bisect(excess, np.log(low), np.full(len(low), np.log(_HIGHEST_STRESS))))
        return np.where(stress > low * (1 + 1e-9), stress, np.nan)

    def stress_in(self, loads: Loads, temperature: Floats, unstrained: float) -> Floats:
        """The equation of state, solved for the stress."""
        return self._where(loads, lambda curve: curve.unstrained(temperature), unstrained)

    def stress_for_sag(self, loads: Loads, sag: Floats) -> Floats:
        return self._where(loads, lambda curve: curve.mid_sag.max(axis=1), sag)

    def stress_for_support(self, loads: Loads, greatest: Floats) -> Floats:
        """The horizontal stress that gives this one at the supports; NaN if none is so low."""
        stress, low = greatest, self.slackest(loads)
        for _ in range(500):
            before, stress = stress, stress * greatest / Curve(self, stress, loads).greatest_stress
            stress = np.where(stress > low, stress, np.nan)
            if not (before - stress > 1e-14 * stress).any():
                return stress
        return np.where(before - stress > 1e-9 * stress, np.nan, stress)

    def temperature_in(self, loads: Loads, stress: Floats, unstrained: float) -> Floats:
        """The equation of state, solved for the temperature."""
        return np.asarray((Curve(self, stress, loads).unstrained(0) - unstrained) / self.expansion)

    def meeting_span(
        self, loads: Loads, temperature: Floats, limit: Floats, at_support: bool
    ) -> float:
        """The level span in which a lighter and a heavier state both reach their limit, or NaN.

        This is eq. 8.7 of Pijarski for frost and ice, and eq. 8.8 for ice and catastrophic ice.
        """

        def gap(a: Floats) -> Floats:
            level = replace(self, a=a, heights=np.zeros(2))
            stress = level.stress_for_support(loads, limit) if at_support else limit
            return np.diff(Curve(level, stress, loads).unstrained(temperature))

        short, long = np.array([1e-3]), (limit / np.hypot(*loads)).min(keepdims=True)
        return float(bisect(gap, short, long)[0]) if gap(short) < 0 < gap(long) else np.nan


def least_clearance(curve: Curve, profile: Floats) -> tuple[Floats, Floats, Floats]:
    """Over each straight piece of a profile within one span: the gap, its place, and that span.

    `profile` has a row of distances and one of heights. A curve is convex, so over a piece it is
    nearest where the two are parallel, or else at an end.
    """
    starts, along = curve.spans.starts, profile[0]
    edges = np.unique(np.r_[along, starts].clip(max(along[0], 0), min(along[-1], starts[-1])))
    left, right = (edges[:-1], edges[1:]) if len(edges) > 1 else (edges, edges)
    span = (np.searchsorted(starts, left, "right") - 1).clip(max=len(starts) - 2)
    rise = np.interp(right, *profile) - np.interp(left, *profile)
    slope, zero = rise / np.where(right > left, right - left, 1), 0 * curve.upright
    x = bisect(lambda x: curve.rise(x - starts[span], span) - slope, left + zero, right + zero)
    return curve.height(x - starts[span], span) - np.interp(x, *profile), x, span
