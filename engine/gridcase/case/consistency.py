"""Checks between elements that are each valid: do they fit the buses that they stand on?"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from gridcase.case.elements.base import Link
from gridcase.case.elements.bus import Bus
from gridcase.case.elements.transformer import Transformer
from gridcase.case.elements.windings import Windings
from gridcase.case.model import ELEMENTS, Case
from gridcase.case.triangle import TRIANGLE, unfixed
from gridcase.diagnostics import Diagnostic, Key, quoted, warning
from gridcase.physics.power import SQRT3
from gridcase.units.quantity import Quantity, write_quantity

_PLAUSIBLE = (0.75, 1.25)
"""A rated or set voltage outside this share of its bus's nominal one is probably a slip."""

_VOLTAGES: dict[str, dict[str, str | None]] = {
    "bus": {"u_min": None, "u_max": None},
    "source": {"u": "bus"},
    "transformer": {"un_hv": "hv", "un_lv": "lv"},
    "transformer3w": {"un_hv": "hv", "un_mv": "mv", "un_lv": "lv"},
    "series_reactor": {"un": "to"},
    "line": {"un": "to"},
    "generator": {"u": "bus", "un": "bus"},
    "motor": {"un": "bus"},
    "shunt": {"un": "bus"},
}
"""For each table, its voltage keys and the key that names their bus."""


def inconsistencies(case: Case) -> Iterator[Diagnostic]:
    for table, model in ELEMENTS.items():
        if issubclass(model, Link):
            yield from _link_problems(case, table)
        elif issubclass(model, Windings):
            yield from _transformer_problems(case, table)
    if case.system == "dc":
        yield from _alternating(case)
    else:
        for name, load in case.load.items():
            if load.q is None and load.given(*TRIANGLE) == ["p"] and (problem := unfixed(["p"])):
                yield replace(problem, key=("load", name))
    for table, voltages in _VOLTAGES.items():
        for name, element in case.having(table, *voltages).items():
            for key, bus_key in voltages.items():
                if (u := getattr(element, key)) is not None:
                    bus = case.bus.get(getattr(element, bus_key) if bus_key else name)
                    if (
                        isinstance(element, Transformer)
                        and len(element.winding(key[3:]) or "") == 1
                    ):
                        u *= SQRT3
                    yield from _implausible((table, name, key), u, bus)


def _kilovolts(bus: Bus) -> str:
    return write_quantity(bus.un, "kV")


def _same_bus(key: Key) -> Diagnostic:
    return Diagnostic("conflict", key, "both ends are on the same bus", "check the two buses")


def _link_problems(case: Case, table: str) -> Iterator[Diagnostic]:
    find = case.bus.get
    for name, link in getattr(case, table).items():
        start, end = find(link.from_), find(link.to)
        if link.to and link.from_ == link.to:
            yield _same_bus((table, name, "to"))
        elif start and end and not math.isclose(start.un, end.un):
            message = (
                f"this joins {quoted(link.from_)} at {_kilovolts(start)}"
                f" to {quoted(link.to)} at {_kilovolts(end)}"
            )
            fix = "check both buses' un; only a transformer joins two voltage levels"
            yield Diagnostic("conflict", (table, name, "to"), message, fix)


def _transformer_problems(case: Case, table: str) -> Iterator[Diagnostic]:
    for name, unit in getattr(case, table).items():
        ends = [
            (side, getattr(unit, side)) for side in unit.SIDES if getattr(unit, side) in case.bus
        ]
        for (upper, one), (lower, other) in combinations(ends, 2):
            high, low = case.bus[one], case.bus[other]
            if one == other:
                yield _same_bus((table, name, lower))
            elif high.un < low.un:
                message = (
                    f"the {upper} bus is at {_kilovolts(high)}, the {lower} at {_kilovolts(low)}"
                )
                fix = f"swap {upper} and {lower}"
                yield Diagnostic("conflict", (table, name, upper), message, fix)
        if unit.u_set:
            own = case.bus.get(getattr(unit, unit.controlled_side))
            measured = case.bus.get(unit.control_bus, own)
            yield from _implausible((table, name, "u_set"), unit.u_set, measured)
            if own and measured and not math.isclose(own.un, measured.un):
                message = f"this bus is not at the voltage of the {unit.controlled_side} side"
                yield Diagnostic(
                    "conflict", (table, name, "control_bus"), message, "set control_side"
                )


_ALTERNATING = {
    **dict.fromkeys(("transformer", "transformer3w", "series_capacitor"), ("in_service",)),
    "motor": ("in_service",),
    "source": ("angle",),
    "generator": ("u", "q", "tan_phi"),
    "shunt": ("q", "c"),
}


def _alternating(case: Case) -> Iterator[Diagnostic]:
    """What has no meaning in a d.c. network."""
    keys: list[Key] = [
        (table, name, key)
        for table, fields in _ALTERNATING.items()
        for name, element in case.table(table).items()
        for key in fields
        if getattr(element, key)
    ]
    keys += [("load", name) for name, load in case.load.items() if load.power(1.0).imag]
    keys += [("source", name, "u") for name, source in case.source.items() if source.u.value.imag]
    for key in keys:
        yield Diagnostic("conflict", key, 'this needs a.c., and the case says system = "dc"')


def _implausible(key: Key, u: Quantity | float, bus: Bus | None) -> Iterator[Diagnostic]:
    if bus is None:
        return
    share = abs(bus.per_unit(u)) if isinstance(u, Quantity) else u / bus.un
    if not _PLAUSIBLE[0] <= share <= _PLAUSIBLE[1]:
        message = f"this is {share:.3g} times its bus's nominal voltage, {_kilovolts(bus)}"
        fix = "check the value, its unit and the bus; voltages are line to line"
        yield warning("implausible", key, message, fix)
