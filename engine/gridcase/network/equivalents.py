"""Every element's equivalent circuit in ohms and siemens, with or without a network."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats
from gridcase.case.elements.transformer import PAIRS, Transformer3w
from gridcase.case.model import Case
from gridcase.network import devices, lines, machines, transformers
from gridcase.network.branches import Modelling
from gridcase.network.columns import Columns, bus_voltages
from gridcase.physics.machines import voltage_factor
from gridcase.physics.power import referred, shunt_admittance
from gridcase.working import Show


class View(NamedTuple):
    """How the elements are looked at."""

    modelling: Modelling
    side: str
    c: float | None


class Equivalent(NamedTuple):
    """One table's circuits, as seen from the bus that each element's key `terminal` names."""

    terminal: str
    z: dict[str, Complexes]
    """By the suffix of their columns."""
    y: Complexes | None = None
    rated: Floats | None = None
    """The rated voltage from which the values come, where there is one."""


def _line(case: Case, _table: Columns, _view: View) -> Equivalent:
    constants = case.derived(lines.line_constants)
    return Equivalent("to", {"": constants.z}, constants.y)


def _transformer(_case: Case, table: Columns, view: View) -> Equivalent:
    circuit = transformers.two_windings(table, view.modelling)
    side = "hv" if view.side == "hv" else "lv"
    return _seen_from(table, circuit, side, circuit.windings[int(side == "lv")], {"": circuit.z})


def _transformer3w(_case: Case, table: Columns, view: View) -> Equivalent:
    circuit, sides = transformers.three_windings(table, view.modelling), Transformer3w.SIDES
    parts = zip(
        (*PAIRS, *sides),
        (*circuit.z, *transformers.star_arms(circuit.z, table.show())),
        strict=True,
    )
    u = circuit.windings[sides.index(view.side)]
    return _seen_from(table, circuit, view.side, u, {f"_{name}": z for name, z in parts})


def _seen_from(
    table: Columns, circuit: transformers.Circuit, side: str, u: Floats, z: dict[str, Complexes]
) -> Equivalent:
    return as_seen(Equivalent(side, z, circuit.y, u), table.show(), circuit.u, u, f"at {side}")


def as_seen(
    circuit: Equivalent, show: Show, u_from: Floats, u_to: Floats, where: str
) -> Equivalent:
    """Referred from one voltage to another."""
    z = {
        key: show(
            f"Z{key[1:]} {where} [ohm]",
            referred,
            each,
            u_from,
            u_to,
            z=f"Z{key[1:]} [ohm]",
            only=u_from != u_to,
        )
        for key, each in circuit.z.items()
    }
    if circuit.y is None:
        return circuit._replace(z=z)
    labels = {"z": "Y [S]", "u_from": "U₂ [V]", "u_to": "U₁ [V]"}
    y = show(
        f"Y {where} [S]",
        referred,
        circuit.y,
        u_to,
        u_from,
        only=(u_from != u_to) & (circuit.y != 0),
        **labels,
    )
    return circuit._replace(z=z, y=y)


def _reactor(_case: Case, table: Columns, _view: View) -> Equivalent:
    return Equivalent("to", {"": lines.reactor_impedance(table)}, rated=table.numbers("un"))


def _capacitor(case: Case, table: Columns, _view: View) -> Equivalent:
    return Equivalent("to", {"": lines.capacitor_impedance(table, case.frequency)})


def _source(case: Case, table: Columns, view: View) -> Equivalent:
    un = bus_voltages(case, table, "bus")
    c = voltage_factor(un) if view.c is None else np.full(len(un), view.c)
    z = machines.source_impedance(table, un, c, x_equals_z=view.modelling.x_equals_z)
    return Equivalent("bus", {"": z}, rated=un * np.sqrt(c))


def _generator(_case: Case, table: Columns, _view: View) -> Equivalent:
    return Equivalent("bus", {"": machines.generator_impedance(table)}, rated=table.numbers("un"))


def _motor(_case: Case, table: Columns, _view: View) -> Equivalent:
    return Equivalent("bus", {"": machines.motor_impedance(table)}, rated=table.numbers("un"))


def _load(case: Case, table: Columns, _view: View) -> Equivalent:
    y = table.show()(
        "Y [S]", shunt_admittance, devices.load_power(case, table), bus_voltages(case, table, "bus")
    )
    return Equivalent("bus", {}, y)


def _shunt(case: Case, table: Columns, _view: View) -> Equivalent:
    return Equivalent("bus", {}, devices.shunt_admittances(case, table))


EQUIVALENTS: dict[str, Callable[[Case, Columns, View], Equivalent]] = {
    "source": _source,
    "generator": _generator,
    "transformer": _transformer,
    "transformer3w": _transformer3w,
    "line": _line,
    "series_reactor": _reactor,
    "series_capacitor": _capacitor,
    "motor": _motor,
    "load": _load,
    "shunt": _shunt,
}
