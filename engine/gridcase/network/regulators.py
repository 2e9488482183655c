"""Automatic tap changers (Pijarski, section 5.3)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices
from gridcase.case.elements.bus import in_per_unit
from gridcase.case.elements.windings import Windings
from gridcase.network.balanced import SAME, TAPPED, Network
from gridcase.network.columns import Columns


class Regulators:
    """Every transformer's tap, table after table; those with a `u_set` can move."""

    def __init__(self, network: Network) -> None:
        case, buses = network.case, network.buses
        self.tables = [table for table in TAPPED if table in network.spans]
        self.keys = [(table, name) for table in self.tables for name in case.table(table)]
        units = Columns({f"{table} {name}": case.table(table)[name] for table, name in self.keys})
        self.start: Indices = np.array(units.values("tap"), int)
        self.low, self.high = (units.numbers(key, self.start) for key in ("tap_min", "tap_max"))
        self._sizes = np.cumsum([len(case.table(table)) for table in self.tables])

        self.terminal: Indices = np.array([*self._terminals(network)], np.intp)
        own = network.branches.buses[self.terminal].tolist()
        pairs = zip(units.values("control_bus"), own, strict=True)
        self.bus: Indices = np.array([buses.index.get(*pair) for pair in pairs], np.intp)
        self.level: Floats = buses.un[self.bus]
        self.u_set, self.band = (
            np.array([*map(_per_unit, units.rows, [key] * len(own), self.level)], float)
            for key in ("u_set", "dead_band")
        )
        step = units.numbers("tap_step", 0.0)
        self.band = np.where(np.isnan(self.band), abs(step), self.band)
        drop = np.array([unit.line_drop or 0 for unit in units.rows], complex)
        self.drop: Complexes = drop / buses.base_impedance[self.bus]
        on_own_side = np.array([unit.tap_side == unit.controlled_side for unit in units.rows], bool)
        self.raising: Indices = (np.where(on_own_side, 1, -1) * np.sign(step)).astype(int)
        """The move of the tap that raises the voltage."""
        live = np.tile(network.nodal.live, 2)[self.terminal] & network.nodal.supplied[self.bus]
        self.active = live & ~np.isnan(self.u_set)

    def _terminals(self, network: Network) -> Iterator[int]:
        for table in self.tables:
            for row, unit in enumerate(getattr(network.case, table).values()):
                yield network.spans[table].terminals[unit.controlled_side][row]

    def by_table(self, values: Floats) -> dict[str, Floats]:
        return dict(zip(self.tables, np.split(values, self._sizes), strict=False))

    def measured(self, v: Complexes, entering: Complexes) -> Floats:
        """|U − Z·I|, from the voltage at `bus` and the current that enters at `terminal`."""
        return np.asarray(abs(v + self.drop * entering))

    def wanted(self, measured: Floats) -> Indices:
        """The step that would bring each voltage towards its band: −1, 0 or 1."""
        error = np.where(self.active, self.u_set - measured, 0)
        wanted: Indices = (
            self.raising * np.sign(error).astype(int) * (abs(error) > self.band + SAME)
        )
        return wanted

    def moved(self, taps: Indices, wanted: Indices) -> Indices:
        """The taps one step on. The highest level goes first, as its shorter delay would."""
        able = (wanted != 0) & (taps + wanted >= self.low) & (taps + wanted <= self.high)
        first = self.level >= np.where(able, self.level, 0).max(axis=-1, keepdims=True, initial=0)
        moved: Indices = taps + wanted * (able & first)
        return moved


class Taps(NamedTuple):
    regulators: Regulators
    position: Indices
    measured: Floats
    wanted: Indices
    """Not 0 where a tap changer has run out of steps."""


class HuntingError(ArithmeticError):
    """This transformer's tap changer never comes to rest."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


def step_taps(
    regulators: Regulators, network: Network, measure: Callable[[Network], Floats]
) -> Taps:
    """Step from where they stand until each voltage is in its band, or the taps run out.

    `measure` solves a network and gives the regulators' voltages; its last call is for the result.
    """
    taps, tried = regulators.start, set()
    while True:
        measured = measure(network)
        wanted = regulators.wanted(measured)
        moved = regulators.moved(taps, wanted)
        if (moved == taps).all():
            return Taps(regulators, taps, measured, wanted)
        tried.add(taps.tobytes())
        if moved.tobytes() in tried:
            raise HuntingError(regulators.keys[int((moved != taps).argmax())][1])
        taps, network = moved, network.with_taps(regulators.by_table(moved))


def _per_unit(unit: Windings, key: str, un: float) -> float:
    given = getattr(unit, key)
    return np.nan if given is None else float(in_per_unit(given, un).real)
