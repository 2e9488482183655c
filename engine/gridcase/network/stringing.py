"""A tension section and its states as arrays, and the stress in each state."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gridcase import working
from gridcase.arrays import Floats, Mask
from gridcase.case.elements.conductor import Mechanics
from gridcase.case.elements.line import Line
from gridcase.case.elements.section import State
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, Key, quoted
from gridcase.network.columns import Columns
from gridcase.network.spans import Curve, Loads, Shape, Spans
from gridcase.physics import sag as formulas
from gridcase.units.quantity import Quantity, write_quantity
from gridcase.units.table import RATIO, dimension


class ImpossibleError(ArithmeticError):
    """The conductor cannot hang in a state."""

    def __init__(self, state: str, why: str) -> None:
        super().__init__(f"in state {quoted(state)} {why}")


class Stringing:
    """Loads are on a unit of length and area. What the case does not give is NaN."""

    def __init__(self, case: Case, name: str, shape: Shape, at_support: bool) -> None:
        self.section, self.at_support = case.tension_section[name], at_support
        self._key, self._lacks = ("tension_section", name), dict[str, str]()
        section = self.section
        written = case.as_written("line_type", section.conductor) if section.conductor else {}
        self._data: dict[str, Any] = {
            key: getattr(section, key) or (key in written and Line.read_value(key, written[key]))
            for key in (*Mechanics.model_fields, "diameter")
        }
        mine = {k: s for k, s in case.state.items() if s.in_service and s.section in (None, name)}
        self.states = states = Columns(mine)
        self.area: float = self._data["total_section"] or math.nan
        self.bare = self._per_area(self._need("weight", "the sag") or None)
        self.strength = self._per_area(self._data["strength"] or None)
        self.loads = Loads(
            *np.array(
                [
                    *map(
                        self._loads,
                        states.rows,
                        working.on("The states", "state", states.names).each(),
                    )
                ],
                float,
            )
            .reshape(-1, 2)
            .T
        )
        self.temperature, self.sag = states.numbers("temperature"), states.numbers("sag")
        self.stress, self.limit = (
            np.array([*map(self._per_area, states.values(key))]) for key in ("stress", "stress_max")
        )
        self.is_set: Mask = np.array([bool(s.given("stress", "sag")) for s in states.rows], bool)
        self.is_normal: Mask = ~states.flags("catastrophic")
        elastic = self._data["elasticity"] or Quantity(math.nan, "")
        stretch = elastic.value.real ** (-1 if elastic.dimension == dimension("Pa") else 1)
        heights = np.broadcast_to(np.array(section.heights or 0.0), len(section.spans) + 1)
        expansion = self._data["expansion"] or math.nan
        self.spans = Spans(np.array(section.spans), heights, shape, expansion, stretch)
        creep = section.creep or Quantity(0, RATIO)
        self.creep = creep.value.real * (1 if creep.dimension == RATIO else expansion)

    def _need(self, key: str, purpose: str) -> Any:
        if not self._data[key]:
            self._lacks.setdefault(key, purpose)
        return self._data[key]

    def _per_area(self, given: Quantity | None) -> float:
        """A weight or a force over the conductor's area."""
        if given is None:
            return math.nan
        value, kind = given.value.real, given.dimension
        if kind == RATIO:
            return value * self._per_area(self._need("strength", "a limit in %") or None)
        if kind in (dimension("Pa"), dimension("N/m3")):
            return value
        self._need("total_section", "turning a force into a stress")
        return value * (formulas.GRAVITY if kind == dimension("kg/m") else 1) / self.area

    def _loads(self, state: State, show: working.Show) -> tuple[float, float]:
        ice, wind, thickness = state.ice_load, state.wind_load, state.ice_thickness or 0.0
        if state.ice_thickness or state.wind_pressure:
            diameter, force = self._need("diameter", "ice and wind"), dimension("N/m")
            if thickness:
                ice = Quantity(
                    show(
                        "ice [N/m]",
                        formulas.ice_load,
                        diameter,
                        thickness,
                        state.ice_density,
                        density="ρ [kg/m3]",
                    ),
                    force,
                )
            if state.wind_pressure:
                load = show(
                    "wind [N/m]",
                    formulas.wind_load,
                    state.wind_pressure,
                    state.drag,
                    diameter,
                    thickness,
                    pressure="q [Pa]",
                    drag="Cx",
                )
                wind = Quantity(load, force)
        loaded = self.bare + (self._per_area(ice) if ice else 0)
        if ice and ice.dimension == dimension("N/m"):
            unit = "[N/(m*mm2)]"
            labels = {"bare": f"g₀ {unit}", "ice": "ice [N/m]", "area": "A [mm2]"}
            terms = (self.bare, ice.value.real, self.area)
            show.holds(
                f"gv {unit}",
                loaded,
                lambda bare, ice, area: bare + ice / area,
                *terms,
                only=True,
                source="Pijarski, section 8.1",
                **labels,
            )
        vertical = self._per_area(state.weight) if state.weight else loaded
        return vertical, self._per_area(wind) if wind else 0.0

    def problems(self, study: Key, has_table: bool) -> Iterator[Diagnostic]:
        states = self.states
        if len(states.rows) > 1 or has_table or self.section.creep or not self.is_set.all():
            for key in ("expansion", "elasticity"):
                self._need(key, "a change of state")
        for key, purpose in self._lacks.items():
            fix = "add it here, or to the conductor's line type"
            yield Diagnostic("missing-data", (*self._key, key), f"{purpose} needs this", fix)
        is_dated = ~np.isnan(self.temperature)
        known = [states.names[row] for row in np.flatnonzero(self.is_set & is_dated)]
        is_limited = any(each.stress_max and each.temperature is not None for each in states.rows)
        if known[1:]:
            message = f"state {quoted(known[0])} already fixes how the conductor is strung"
            fix = "leave out this temperature, to find it; or give stress_max for a limit"
            yield Diagnostic("conflict", ("state", known[1]), message, fix)
        elif not (known or is_limited or (len(states.rows) == 1 and not has_table)):
            fix = "under [state], give one a temperature and a stress, a sag or a stress_max"
            yield Diagnostic("missing-data", study, "nothing says how tight the conductor is", fix)
        elif not (is_limited or self.is_set.any()):
            yield Diagnostic("missing-data", study, "the state needs a stress, sag or stress_max")
        for row in np.flatnonzero(self.loads.vertical < self.bare * (1 - 1e-9)):
            place = ("state", states.names[row], "weight")
            fix = "give the conductor with its ice, or use ice_load"
            yield Diagnostic("conflict", place, "this is less than the bare conductor weighs", fix)

    def _possible(self, stress: Floats, among: Mask | bool = True) -> Floats:
        for row in np.flatnonzero(np.isnan(stress) & among)[:1]:
            why = "the conductor would hang deeper than a third of its span"
            raise ImpossibleError(self.states.names[row], why)
        return stress

    def solve(self) -> tuple[Curve, Floats, float]:
        """The curves, the temperatures, and the slack with no stress that all states share.

        With no state known, the conductor is strung as tight as all the limits allow.
        """
        spans, loads, temperature = self.spans, self.loads, self.temperature
        stress, is_dated = self.stress, ~np.isnan(temperature)
        if not np.isnan(self.sag).all():
            stress = np.where(np.isnan(self.sag), stress, spans.stress_for_sag(loads, self.sag))
        self._possible(np.where(stress > spans.slackest(loads), stress, np.nan), self.is_set)
        fixing, is_known = stress, self.is_set & is_dated
        if not is_known.any():
            is_known = is_dated & ~np.isnan(self.limit)
            fixing = spans.stress_for_support(loads, self.limit) if self.at_support else self.limit
            for row in np.flatnonzero(is_known & ~(fixing > spans.slackest(loads)))[:1]:
                why = "no sag keeps the stress within stress_max: the span is too long for it"
                raise ImpossibleError(self.states.names[row], why)
        slack = math.nan
        if is_known.any():
            fixed = Curve(spans, fixing[is_known], loads.pick(is_known))
            slack = float(fixed.unstrained(temperature[is_known]).max())
        if not self.is_set.all():
            stress = np.where(self.is_set, stress, spans.stress_in(loads, temperature, slack))
        if not is_dated.all() and is_known.any():
            temperature = np.where(
                is_dated, temperature, spans.temperature_in(loads, stress, slack)
            )
        show = working.on("The states", "state", self.states.names)
        show.value("σ [MPa]", stress, "the one that gives its sag", ~np.isnan(self.sag))
        show.value("σ [MPa]", stress, "the one that gives all states the same ε₀", ~self.is_set)
        show.value("ϑ [degC]", temperature, "the one that gives all states the same ε₀", ~is_dated)
        curve = Curve(spans, self._possible(stress), loads, show)
        if show:
            curve.unstrained(temperature, show)
            names = [
                f"{n + 1} in {name}" for n in range(len(spans.a)) for name in self.states.names
            ]
            curve.show_spans(working.on("The spans", "span", names))
        self._refuse_extremes(curve, temperature)
        return curve, temperature, slack

    def _refuse_extremes(self, curve: Curve, temperature: Floats) -> None:
        for row in np.flatnonzero(curve.greatest_stress > self.strength)[:1]:
            stresses = (curve.greatest_stress[row], self.strength)
            shown = (write_quantity(each, "MPa", 4) for each in stresses)
            why = "the conductor breaks: it bears {} at a support, and its strength is {}"
            raise ImpossibleError(self.states.names[row], why.format(*shown))
        for row in np.flatnonzero((temperature < -273.15) | (temperature > 660))[:1]:
            why = f"only a temperature of {temperature[row]:.0f} °C would give this"
            raise ImpossibleError(self.states.names[row], why)

    def after_creep(self, curve: Curve, temperature: Floats, slack: float) -> Curve:
        if not self.creep:
            return curve
        stress = self.spans.stress_in(self.loads, temperature, slack + self.creep)
        return Curve(self.spans, self._possible(stress), self.loads)

    def bare_loads(self, count: int) -> Loads:
        return Loads(np.full(count, self.bare), np.zeros(count))
