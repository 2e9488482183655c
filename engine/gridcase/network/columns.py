"""Element tables turned into arrays, a key at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from gridcase.arrays import Floats, Indices, Mask
from gridcase.case.elements.base import Element
from gridcase.case.model import Case
from gridcase.network import BASE_POWER
from gridcase.physics.power import base_impedance, line_current


class Columns:
    """The elements of one table."""

    def __init__(self, elements: Mapping[str, Element]) -> None:
        self.names = tuple(elements)
        self.rows: tuple[Any, ...] = tuple(elements.values())

    def values(self, key: str) -> list[Any]:
        return list(map(attrgetter(key), self.rows))

    def numbers(self, key: str, absent: float = np.nan) -> Floats:
        values = np.array(self.values(key), float)
        return np.where(np.isnan(values), absent, values)

    def flags(self, key: str) -> Mask:
        return np.array(self.values(key), bool)

    def places(self, key: str, index: Mapping[str, int]) -> Indices:
        return np.array([index[name] for name in self.values(key)], np.intp)


@dataclass(frozen=True)
class Buses:
    names: tuple[str, ...]
    index: Mapping[str, int]
    un: Floats
    """In volts."""
    in_service: Mask
    u_min: Floats
    """NaN where there is no limit, as in `u_max`."""
    u_max: Floats

    @property
    def base_current(self) -> Floats:
        amperes: Floats = line_current(BASE_POWER, self.un)
        return amperes

    @property
    def base_impedance(self) -> Floats:
        ohms: Floats = base_impedance(self.un, BASE_POWER)
        return ohms


def read_buses(case: Case) -> Buses:
    buses = Columns(case.bus)

    def limit(key: str) -> Floats:
        pairs = zip(buses.rows, buses.values(key), strict=True)
        return np.array([u and bus.per_unit(u).real for bus, u in pairs], float)

    index = {name: place for place, name in enumerate(buses.names)}
    un, in_service = buses.numbers("un"), buses.flags("in_service")
    return Buses(buses.names, index, un, in_service, limit("u_min"), limit("u_max"))
