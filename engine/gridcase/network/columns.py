"""Element tables turned into arrays, a key at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from gridcase import working
from gridcase.arrays import Floats, Indices, Mask, Number
from gridcase.case.elements.base import Element
from gridcase.case.elements.bus import Bus
from gridcase.case.model import ELEMENTS, Case
from gridcase.network import BASE_POWER
from gridcase.physics.power import System, base_impedance, line_current

_MANY = 100
_TITLES = {model: title for title, model in ELEMENTS.items()}


class Columns:
    """The elements of one table."""

    def __init__(self, elements: Mapping[str, Element]) -> None:
        self.names = tuple(elements)
        self.rows: tuple[Any, ...] = tuple(elements.values())

    def show(self) -> working.Show:
        """Where their equivalent circuits are worked out."""
        title = _TITLES.get(type(self.rows[0]), "") if self.rows else ""
        return working.on("The elements", title, self.names)

    def values(self, key: str) -> list[Any]:
        if self._is_unset(key):
            return [getattr(self.rows[0], key)] * len(self.rows)
        return list(map(attrgetter(key), self.rows))

    @cached_property
    def _written(self) -> set[str]:
        return set().union(*map(attrgetter("__pydantic_fields_set__"), self.rows))

    def _is_unset(self, key: str) -> bool:
        """Most keys of a large table have their default throughout."""
        return len(self.rows) > _MANY and key not in self._written and key in self.rows[0].__dict__

    def numbers(self, key: str, absent: Number = np.nan) -> Floats:
        if self._is_unset(key):
            values = np.full(len(self.rows), getattr(self.rows[0], key), float)
        else:
            values = np.array(self.values(key), float)
        return np.where(np.isnan(values), absent, values)

    def flags(self, key: str) -> Mask:
        return np.array(self.values(key), bool)

    def places(self, key: str, index: Mapping[str, int]) -> Indices:
        return np.fromiter(map(index.__getitem__, self.values(key)), np.intp, len(self.rows))


@dataclass(frozen=True)
class Buses:
    """The case's buses, and after them those inside three-winding transformers."""

    names: tuple[str, ...]
    named: int
    """How many are the case's own."""
    index: Mapping[Any, int]
    """By name, or by (transformer, "star") and, for an open winding, (transformer, "lv")."""
    system: System
    un: Floats
    """In volts."""
    in_service: Mask
    u_min: Floats
    """NaN where there is no limit, as in `u_max`."""
    u_max: Floats

    @cached_property
    def base_current(self) -> Floats:
        amperes: Floats = line_current(BASE_POWER, self.un, self.system)
        return amperes

    @cached_property
    def base_impedance(self) -> Floats:
        ohms: Floats = base_impedance(self.un, BASE_POWER)
        return ohms


def read_buses(case: Case) -> Buses:
    inner = {
        (name, part): Bus.model_construct(un=un, in_service=unit.in_service)
        for name, unit in case.transformer3w.items()
        for part, un in (("star", unit.un_hv), ("lv", unit.un_lv))
        if part == "star" or not unit.lv
    }
    everywhere: dict[Any, Bus] = {**case.bus, **inner}
    buses = Columns(everywhere)

    def limit(key: str) -> Floats:
        if not any(given := buses.values(key)):
            return np.full(len(given), np.nan)
        pairs = zip(buses.rows, given, strict=True)
        return np.array([u and bus.per_unit(u).real for bus, u in pairs], float)

    return Buses(
        (*case.bus, *(f"{name} ({part})" for name, part in inner)),
        len(case.bus),
        {name: place for place, name in enumerate(everywhere)},
        case.system,
        buses.numbers("un"),
        buses.flags("in_service"),
        limit("u_min"),
        limit("u_max"),
    )


def bus_voltages(case: Case, table: Columns, key: str) -> Floats:
    """The nominal voltage of the bus that `key` names; NaN for an element that has none."""
    buses = (case.bus.get(name) for name in table.values(key))
    return np.array([bus.un if bus else np.nan for bus in buses], float)
