"""What stands on one bus: sources, generators, and all that draws power."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask, Number
from gridcase.case.elements.bus import Source, in_per_unit
from gridcase.case.elements.load import Load
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, listed, warning
from gridcase.network import BASE_POWER
from gridcase.network.columns import Buses, Columns, bus_voltages, read_buses
from gridcase.physics.line import in_delta, susceptance
from gridcase.physics.phases import BALANCED, TO_SEQUENCES
from gridcase.physics.power import (
    SQRT3,
    apparent_power,
    motor_input,
    shunt_admittance,
    shunt_power,
    tan_phi,
)

SOURCE = "the case"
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
            not generator.given("u", "q", "tan_phi") and case.system != "dc"
        )
        if generator.in_service and lacks:
            fix = 'u holds the voltage; q = "0 kvar" or tan_phi = 0 is unity power factor'
            yield Diagnostic(
                "missing-data", ("generator", name), f"a flow needs {listed(lacks)}", fix
            )
    for name, motor in case.motor.items():
        lacks = [key for key in ("cos_phi", "efficiency") if not motor.given(key)]
        if motor.in_service and lacks:
            message = f"a flow needs {listed(lacks)}"
            yield Diagnostic("missing-data", ("motor", name), message, "add it from the nameplate")


def evened_out(case: Case) -> Iterator[Diagnostic]:
    """The unbalanced devices, which a balanced flow can only take on average."""
    for table in ("load", "generator", "shunt"):
        for name, each in getattr(case, table).items():
            is_uneven = table == "load" and each.is_per_phase and len(set(each.phase_powers(1))) > 1
            if each.in_service and (each.phases or is_uneven):
                message = "a balanced study spreads this evenly over the phases"
                yield warning("unbalanced", (table, name), message)
    for name, source in case.source.items():
        if source.in_service and source.u_abc:
            message = "a balanced study takes the positive sequence of this"
            yield warning("unbalanced", ("source", name, "u_abc"), message)


def source_voltages(case: Case) -> Complexes:
    """A row of three phase voltages for each source, per unit."""

    def phases(source: Source) -> Complexes:
        bus = case.bus[source.bus]
        if source.u_abc:
            return np.array([in_per_unit(u, bus.un / SQRT3) for u in source.u_abc])
        return np.asarray(bus.per_unit(source.u) * np.exp(1j * np.radians(source.angle)) * BALANCED)

    return np.array([*map(phases, case.source.values())], complex).reshape(-1, 3)


def _branch_count(table: Columns) -> Indices:
    """1 for a branch to the neutral, 2 for one between phases, and 0 for three branches."""
    return np.array([len(phases or "") for phases in table.values("phases")], np.intp)


def _placed(table: Columns, buses: Buses) -> tuple[tuple[str, ...], Indices, Mask]:
    return table.names, table.places("bus", buses.index), table.flags("in_service")


def read_sources(case: Case, buses: Buses) -> Sources:
    return Sources(*_placed(Columns(case.source), buses), source_voltages(case) @ TO_SEQUENCES[1])


def read_generators(case: Case, buses: Buses) -> Generators:
    table = Columns(case.generator)
    p = table.numbers("p", 0.0)
    power = (p + 1j * table.numbers("q", p * table.numbers("tan_phi", 0.0))) * table.numbers(
        "scaling"
    )
    u = np.array(
        [each.u and case.bus[each.bus].per_unit(each.u).real for each in table.rows], float
    )
    q_min, q_max = table.numbers("q_min", -np.inf), table.numbers("q_max", np.inf)
    return Generators(
        *_placed(table, buses), power / BASE_POWER, u, q_min / BASE_POWER, q_max / BASE_POWER
    )


def load_power(case: Case, loads: Columns) -> Complexes:
    """In volt-amperes at the bus's nominal voltage."""
    per_ampere = apparent_power(1, bus_voltages(case, loads, "bus"), case.system)
    per_ampere *= np.array([1, 1 / 3, 1 / SQRT3])[_branch_count(loads)]
    show, scaling = loads.show(), loads.numbers("scaling")
    power = np.array([*map(Load.power, loads.rows, per_ampere.tolist(), show.each())], complex)
    return np.asarray(show("S [VA]", _scaled, power, scaling, only=scaling != 1, factor="k"))


def _scaled(s: Number, factor: Number) -> Number:
    return factor * s


def shunt_admittances(case: Case, shunts: Columns) -> Complexes:
    """In siemens, of the equivalent star."""
    power = shunts.numbers("p", 0.0) + 1j * shunts.numbers("q", 0.0)
    un = shunts.numbers("un", bus_voltages(case, shunts, "bus"))
    is_delta = (np.array(shunts.values("connection"), object) == "delta") & (case.system == "3ph")
    alone = _branch_count(shunts)
    c = shunts.numbers("c", 0.0) / np.where(alone, 3, 1)
    c /= np.where(np.where(alone, alone == 2, is_delta), in_delta(1), 1)
    y = np.where(
        power != 0, shunts.show()("Y [S]", shunt_admittance, power, un, only=power != 0), 0
    )
    y += 1j * shunts.show()("B [S]", susceptance, c, case.frequency, only=c != 0)
    return y


def read_loads(case: Case, buses: Buses) -> Consumers:
    table = Columns(case.load)
    power, exponent = load_power(case, table), table.places("keeps", _EXPONENTS)
    return Consumers(*_placed(table, buses), power / BASE_POWER, exponent)


def read_motors(case: Case, buses: Buses) -> Consumers:
    table = Columns(case.motor)
    p = table.show()("P [W]", motor_input, table.numbers("pn"), table.numbers("efficiency", 1.0))
    p *= table.numbers("scaling") * table.numbers("count")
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
