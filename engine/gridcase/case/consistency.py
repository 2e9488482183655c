"""Checks between elements that are each valid: do they fit the buses that they stand on?"""

import math
from collections.abc import Iterator

from gridcase.case.elements.bus import Bus
from gridcase.case.elements.line import Link
from gridcase.case.model import ELEMENTS, Case
from gridcase.diagnostics import Diagnostic, Key, quoted, warning
from gridcase.units.quantity import Quantity, write_quantity

_PLAUSIBLE = (0.75, 1.25)
"""A rated or set voltage outside this share of its bus's nominal one is probably a slip."""

_VOLTAGES: dict[str, dict[str, str | None]] = {
    "bus": {"u_min": None, "u_max": None},
    "source": {"u": "bus"},
    "transformer": {"un_hv": "hv", "un_lv": "lv"},
    "generator": {"u": "bus", "un": "bus"},
    "motor": {"un": "bus"},
    "shunt": {"un": "bus"},
}
"""For each table, its voltage keys and the key that names their bus."""


def inconsistencies(case: Case) -> Iterator[Diagnostic]:
    for table, model in ELEMENTS.items():
        if issubclass(model, Link):
            yield from _link_problems(case, table)
    yield from _transformer_problems(case)
    for table, voltages in _VOLTAGES.items():
        for name, element in case.table(table).items():
            for key, bus_key in voltages.items():
                if (u := getattr(element, key)) is not None:
                    bus = case.bus.get(getattr(element, bus_key) if bus_key else name)
                    yield from _implausible((table, name, key), u, bus)


def _kilovolts(bus: Bus) -> str:
    return write_quantity(bus.un, "kV")


def _same_bus(key: Key) -> Diagnostic:
    return Diagnostic("conflict", key, "both ends are on the same bus", "check the two buses")


def _link_problems(case: Case, table: str) -> Iterator[Diagnostic]:
    for name, link in getattr(case, table).items():
        start, end = case.bus.get(link.from_), case.bus.get(link.to)
        if link.from_ == link.to:
            yield _same_bus((table, name, "to"))
        elif start and end and not math.isclose(start.un, end.un):
            message = (
                f"this joins {quoted(link.from_)} at {_kilovolts(start)}"
                f" to {quoted(link.to)} at {_kilovolts(end)}"
            )
            fix = "check both buses' un; only a transformer joins two voltage levels"
            yield Diagnostic("conflict", (table, name, "to"), message, fix)


def _transformer_problems(case: Case) -> Iterator[Diagnostic]:
    for name, unit in case.transformer.items():
        hv, lv = case.bus.get(unit.hv), case.bus.get(unit.lv)
        if unit.hv == unit.lv:
            yield _same_bus(("transformer", name, "lv"))
        elif hv and lv and hv.un < lv.un:
            message = f"the HV bus is at {_kilovolts(hv)} and the LV bus at {_kilovolts(lv)}"
            yield Diagnostic("conflict", ("transformer", name, "hv"), message, "swap hv and lv")


def _implausible(key: Key, u: Quantity | float, bus: Bus | None) -> Iterator[Diagnostic]:
    if bus is None:
        return
    share = abs(bus.per_unit(u)) if isinstance(u, Quantity) else u / bus.un
    if not _PLAUSIBLE[0] <= share <= _PLAUSIBLE[1]:
        message = f"this is {share:.3g} times its bus's nominal voltage, {_kilovolts(bus)}"
        fix = "check the value, its unit and the bus; voltages are line to line"
        yield warning("implausible", key, message, fix)
