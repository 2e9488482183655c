"""What stands on one bus: sources, generators, and all that draws power."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask
from gridcase.case.elements.load import Load
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, listed, warning
from gridcase.network import BASE_POWER
from gridcase.network.columns import Buses, Columns, bus_voltages, read_buses
from gridcase.physics.line import in_delta, susceptance
from gridcase.physics.power import (
    apparent_power,
    motor_input,
    shunt_admittance,
    shunt_power,
    tan_phi,
)

_EXPONENTS = {"power": 0, "current": 1, "impedance": 2}


@dataclass(frozen=True)
class Devices:
    names: tuple[str, ...]
    bus: Indices
    in_service: Mask


@dataclass(frozen=True)
class Sources(Devices):
    u: Complexes


@dataclass(frozen=True)
class Generators(Devices):
    power: Complexes
    """Delivered; just the active power where `u` is held."""
    u: Floats
    """NaN where the generator delivers a set reactive power."""
    q_min: Floats
    q_max: Floats


@dataclass(frozen=True)
class Consumers(Devices):
    power: Complexes
    """Drawn at nominal voltage; at another it is `power`·|V|^`exponent`."""
    exponent: Indices


def missing_device_data(case: Case) -> Iterator[Diagnostic]:
    """What a balanced flow needs of the sources, generators, motors and loads."""
    if not case.section("source"):
        fix = 'add [source] and under it grid = { bus = "…" }'
        yield Diagnostic("no-source", ("source",), "the network has no source", fix)
    elif case.is_whole and not any(
        each.in_service and (not each.bus or case.bus[each.bus].in_service)
        for each in case.source.values()
    ):
        message = "no source is in service on a bus that is in service"
        yield Diagnostic("no-source", ("source",), message, "set in_service = true on one")
    for name, generator in case.generator.items():
        lacks = ["p"] * (generator.p is None) + ["either u or q"] * (
            not generator.given("u", "q") and case.system != "dc"
        )
        if generator.in_service and lacks:
            fix = 'u holds the voltage; q = "0 kvar" is unity power factor'
            yield Diagnostic(
                "missing-data", ("generator", name), f"a flow needs {listed(lacks)}", fix
            )
    for name, motor in case.motor.items():
        lacks = [key for key in ("cos_phi", "efficiency") if not motor.given(key)]
        if motor.in_service and lacks:
            message = f"a flow needs {listed(lacks)}"
            yield Diagnostic("missing-data", ("motor", name), message, "add it from the nameplate")
    for name, load in case.load.items():
        if load.in_service and load.is_per_phase and len(set(load.phase_powers(1))) > 1:
            message = "a balanced study spreads this load evenly over the phases"
            yield warning("unbalanced", ("load", name), message)


def _placed(table: Columns, buses: Buses) -> tuple[tuple[str, ...], Indices, Mask]:
    return table.names, table.places("bus", buses.index), table.flags("in_service")


def read_sources(case: Case, buses: Buses) -> Sources:
    table = Columns(case.source)
    u = np.array([case.bus[source.bus].per_unit(source.u) for source in table.rows], complex)
    return Sources(*_placed(table, buses), u * np.exp(1j * np.radians(table.numbers("angle"))))


def read_generators(case: Case, buses: Buses) -> Generators:
    table = Columns(case.generator)
    power = (table.numbers("p", 0.0) + 1j * table.numbers("q", 0.0)) * table.numbers("scaling")
    u = np.array(
        [each.u and case.bus[each.bus].per_unit(each.u).real for each in table.rows], float
    )
    q_min, q_max = table.numbers("q_min", -np.inf), table.numbers("q_max", np.inf)
    return Generators(
        *_placed(table, buses), power / BASE_POWER, u, q_min / BASE_POWER, q_max / BASE_POWER
    )


def load_power(case: Case, loads: Columns) -> Complexes:
    """In volt-amperes at the bus's nominal voltage."""
    per_ampere = apparent_power(1, bus_voltages(case, loads, "bus"), case.system).tolist()
    power = np.array([*map(Load.power, loads.rows, per_ampere)], complex)
    power *= loads.numbers("scaling")
    return power


def shunt_admittances(case: Case, shunts: Columns) -> Complexes:
    """In siemens, of the equivalent star."""
    power = shunts.numbers("p", 0.0) + 1j * shunts.numbers("q", 0.0)
    un = shunts.numbers("un", bus_voltages(case, shunts, "bus"))
    is_delta = (np.array(shunts.values("connection"), object) == "delta") & (case.system == "3ph")
    c = shunts.numbers("c", 0.0) / np.where(is_delta, in_delta(1), 1)
    y = np.where(power != 0, shunt_admittance(power, un), 0)
    y += 1j * susceptance(c, case.frequency)
    return y


def read_loads(case: Case, buses: Buses) -> Consumers:
    table = Columns(case.load)
    power, exponent = load_power(case, table), table.places("keeps", _EXPONENTS)
    return Consumers(*_placed(table, buses), power / BASE_POWER, exponent)


def read_motors(case: Case, buses: Buses) -> Consumers:
    table = Columns(case.motor)
    p = motor_input(table.numbers("pn"), table.numbers("efficiency", 1.0))
    p *= table.numbers("scaling") * table.numbers("parallel")
    power = p * (1 + 1j * tan_phi(table.numbers("cos_phi", 1.0)))
    return Consumers(*_placed(table, buses), power / BASE_POWER, np.zeros(len(p), np.intp))


def read_shunts(case: Case, buses: Buses) -> Consumers:
    table = Columns(case.shunt)
    names, bus, in_service = _placed(table, buses)
    power = shunt_power(shunt_admittances(case, table), buses.un[bus])
    return Consumers(names, bus, in_service, power / BASE_POWER, np.full(len(bus), 2))


def nominal_load(case: Case) -> float:
    """The active power, in watts at nominal voltage, of the loads and motors in service."""
    buses = case.derived(read_buses)
    groups = (read_loads(case, buses), read_motors(case, buses))
    return BASE_POWER * sum(float(group.power.real @ group.in_service) for group in groups)
