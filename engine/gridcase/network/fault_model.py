"""A case's impedances as IEC 60909 takes them: rated ratios, no shunts, and corrections."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridcase import working
from gridcase.arrays import Complexes, Floats, Indices, Mask, marked
from gridcase.case.elements.transformer import PAIRS
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, listed
from gridcase.network import machines
from gridcase.network.balanced import TAPPED, asymmetries, branch_parts, spans_of, unconnected
from gridcase.network.branches import Branches, Modelling
from gridcase.network.columns import Columns, read_buses
from gridcase.network.lines import line_constants, missing_line_data
from gridcase.network.nodal import Nodal
from gridcase.network.sequence import SequenceNetwork, to_earth
from gridcase.network.transformers import (
    missing_transformer_data,
    star_arms,
    three_windings,
    two_windings,
)
from gridcase.numerics.graph import components, potentials
from gridcase.physics import iec60909
from gridcase.physics.machines import voltage_factor
from gridcase.physics.power import base_impedance, line_current, other_leg

FEEDERS = ("source", "generator", "motor")


class Assumptions(NamedTuple):
    is_max: bool = True
    c: float | None = None
    is_narrow: bool = False
    """LV is held within 6 %."""
    corrected: bool = True
    resistance: bool = True
    x_equals_z: bool = False


class Feeders(NamedTuple):
    """The sources, generators and motors, in that order, per unit."""

    table: Indices
    """The place in `FEEDERS`."""
    bus: Indices
    on: Mask
    """Those that feed a fault through an impedance."""
    z: Complexes
    z_peak: Complexes
    """With the generators' fictitious resistance."""
    z2: Complexes
    rated: Floats
    """A machine's rated current; NaN for a source."""
    converter: Floats
    """The current of a converter that feeds a fault, or 0."""


def missing_fault_data(case: Case, assume: Assumptions) -> Iterator[Diagnostic]:
    yield from unconnected(case)
    yield from asymmetries(case)
    yield from missing_line_data(case)
    if assume.resistance:
        yield from missing_transformer_data(case)
    wanted = {
        "source": ("sk" if assume.is_max else "sk_min",),
        "generator": machines.NEEDED["generator"] + ("cos_phi",) * assume.corrected,
        "motor": machines.NEEDED["motor"] * assume.is_max,
        "line": ("end_temperature",) * (assume.resistance and not assume.is_max),
    }
    for table, keys in wanted.items():
        for name, element in case.table(table).items() if keys else ():
            is_converter = getattr(element, "converter_current", None) is not None
            lacks = [key for key in (("sn",) if is_converter else keys) if not element.given(key)]
            if element.in_service and lacks:
                what = "a short circuit" if assume.is_max else "the least fault current"
                fix = _FIXES.get(table, "add it, or set in_service = false in a scenario")
                key = (table, name, *lacks) if len(lacks) == 1 else (table, name)
                yield Diagnostic("missing-data", key, f"{what} needs {listed(lacks)}", fix)
    for name, unit in case.transformer.items() if assume.corrected else ():
        if unit.in_service and unit.x and not unit.sn:
            message, fix = "its correction factor needs sn", "add it, or correction_factors = false"
            yield Diagnostic("missing-data", ("transformer", name, "sn"), message, fix)
    yield from _unit_problems(case)
    feeding = [
        *case.source.values(),
        *(g for g in case.generator.values() if g.converter_current is None),
    ]
    if case.is_whole and not any(each.in_service for each in feeding):
        fix = 'add [source] and under it grid = { bus = "…", sk = "… MVA" }'
        yield Diagnostic("no-source", ("source",), "no source or generator feeds a fault", fix)


_FIXES = {
    "source": 'add it in MVA or kA; "infinite" is a bus of no impedance',
    "generator": "add it from the nameplate; for a converter, give sn and converter_current",
    "line": 'add end_temperature = "… degC", the conductor\'s at the end of a fault',
}


def _unit_problems(case: Case) -> Iterator[Diagnostic]:
    taken = set()
    for name, generator in case.generator.items():
        if generator.in_service and (unit := case.transformer.get(generator.transformer or "")):
            key = ("generator", name, "transformer")
            if unit.lv != generator.bus:
                yield Diagnostic(
                    "conflict", key, "that transformer's lv is not this generator's bus"
                )
            if generator.transformer in taken:
                message = "a power-station unit has one generator"
                yield Diagnostic("conflict", key, message, "remove this key from all that share it")
            taken.add(generator.transformer)


class FaultModel:
    """`inside` is the generator of the power-station unit in which the fault lies, if any."""

    def __init__(self, case: Case, assume: Assumptions, inside: int | None = None) -> None:
        self.case, self.assume, self.inside = case, assume, inside
        buses = self.buses = case.derived(read_buses)
        by_level = voltage_factor(buses.un, assume.is_max, assume.is_narrow)
        self.c: Floats = by_level if assume.c is None else np.full(len(by_level), assume.c)
        self.modelling = Modelling(shunts=False, x_equals_z=assume.x_equals_z)
        self.generators = Columns(case.generator)
        places = {name: row for row, name in enumerate(case.transformer)}
        self.units = {
            row: places[each.transformer]
            for row, each in enumerate(self.generators.rows)
            if each.transformer and each.in_service and assume.corrected
        }
        """For each generator of a power-station unit, the row of its transformer."""
        self.k_generator, self.k_transformer = self._factors()
        self.k_pairs = self._pair_factors()
        self.parts = self._parts()
        self.spans = spans_of(case, self.parts)
        feeders, shifting = self._feeders(), Branches.joined(list(self.parts.values()))
        self.topology = Nodal(
            shifting, buses.in_service, feeders.bus[feeders.on & (feeders.table < 2)]
        )
        supplied = self.topology.supplied[feeders.bus]
        self.feeders = feeders._replace(
            on=feeders.on & supplied, converter=feeders.converter * supplied
        )
        self.passive = replace(shifting, ratio=abs(shifting.ratio) + 0j, closed=self.topology.live)
        self.e: Floats = self.c.copy()
        """The equivalent source's voltage for a fault at each bus."""
        if inside is not None:
            bus = buses.index[self.generators.rows[inside].bus]
            self.e[bus] *= self.generators.rows[inside].un / buses.un[bus]

    def _factors(self) -> tuple[Floats, Floats]:
        generators, units, un = self.generators, Columns(self.case.transformer), self.buses.un
        if not self.assume.corrected:
            return np.ones(len(generators.rows)), np.ones(len(units.rows))
        hv, lv = (units.places(side, self.buses.index) for side in ("hv", "lv"))
        circuit = two_windings(units, self.modelling)
        xt = circuit.z.imag / base_impedance(circuit.u, units.numbers("sn", 1.0))
        is_alone = ~marked(np.array([*self.units.values()], int), len(xt))
        kt = units.show()("KT", iec60909.transformer_factor, self.c[lv], xt, only=is_alone)
        bus, rated = generators.places("bus", self.buses.index), generators.numbers("un")
        xd, sin_phi = (
            generators.numbers("xd_subtransient"),
            other_leg(1, generators.numbers("cos_phi")),
        )
        raised = 1 + generators.numbers("voltage_range")
        is_alone = ~marked(np.array([*self.units], int), len(xd))
        kg = generators.show()(
            "KG",
            iec60909.machine_factor,
            un[bus] / rated / raised,
            self.c[bus],
            xd,
            sin_phi,
            only=is_alone,
            voltages="(Un/UrG)",
            x="xd″",
        )
        for g, t in self.units.items():
            unit = units.rows[t]
            on_load = unit.on_load or unit.u_set is not None
            ratio = un[hv[t]] / rated[g] * unit.un_lv / unit.un_hv
            if g == self.inside:
                reactances = np.array([xd[g], -xt[t]])
                factors = iec60909.machine_factor(
                    1 if on_load else 1 / raised[g], self.c[bus[g]], reactances, sin_phi[g]
                )
                kg[g], kt[t] = factors
            elif on_load:
                kg[g] = kt[t] = iec60909.machine_factor(
                    ratio**2, self.c[hv[t]], abs(xd[g] - xt[t]), sin_phi[g]
                )
            else:
                ratio *= (1 - abs(unit.tap * (unit.tap_step or 0))) / raised[g]
                kg[g] = kt[t] = iec60909.machine_factor(ratio, self.c[hv[t]], xd[g], sin_phi[g])
        generators.show().value("KS", kg, "with its transformer: IEC 60909-0", ~is_alone)
        return kg, kt

    def _pair_factors(self) -> Floats:
        """A row for each pair of the three-winding transformers."""
        units = Columns(self.case.transformer3w)
        factors = np.ones((3, len(units.rows)))
        if units.rows and self.assume.corrected:
            circuit = three_windings(units, self.modelling)
            for row, pair in enumerate(PAIRS):
                upper, lower = pair.split("_")
                sn = np.minimum(units.numbers(f"sn_{upper}"), units.numbers(f"sn_{lower}"))
                ends = zip(units.names, units.values(lower), strict=True)
                c = self.c[[self.buses.index[bus or (name, lower)] for name, bus in ends]]
                xt = circuit.z[row].imag / base_impedance(circuit.u, sn)
                factors[row] = units.show()(f"K{pair}", iec60909.transformer_factor, c, xt)
        return factors

    def as_assumed(self, z: Complexes) -> Complexes:
        return z if self.assume.resistance else 1j * z.imag

    def of_lines(self, z: Complexes) -> Complexes:
        """The lines' impedances, hot for the least currents."""
        if not self.assume.is_max:
            lines = Columns(self.case.line)
            factor = lines.show()(
                "R/R₂₀", iec60909.heated, 1, lines.numbers("end_temperature", 20), r=""
            )
            z = z.real * factor + 1j * z.imag
        return self.as_assumed(z)

    def _parts(self) -> dict[str, Branches]:
        case = self.case
        case.derived(line_constants)
        with working.paused(
            any(unit.tap for table in TAPPED for unit in getattr(case, table).values())
        ):
            parts = dict(case.derived(branch_parts, self.modelling))
        for table, part in parts.items():
            if table in TAPPED:
                part = TAPPED[table](
                    case, self.buses, self.modelling, np.zeros(len(case.table(table)))
                )
            z = part.z
            if table == "transformer":
                z = z * self.k_transformer
            elif table == "transformer3w":
                pairs = three_windings(Columns(case.transformer3w), self.modelling).z
                z = star_arms(pairs * self.k_pairs).ravel() / self.buses.base_impedance[part.end]
            parts[table] = replace(
                part, z=self.of_lines(z) if table == "line" else self.as_assumed(z)
            )
        return parts

    def _feeders(self) -> Feeders:
        assume, buses, generators = self.assume, self.buses, self.generators
        tables = sources, _, motors = (
            Columns(self.case.source),
            generators,
            Columns(self.case.motor),
        )
        bus = np.concatenate([table.places("bus", buses.index) for table in tables])
        table = np.repeat([0, 1, 2], [len(each.rows) for each in tables])
        fed = bus[table == 0]
        level = "sk" if assume.is_max else "sk_min"
        grid = machines.source_impedance(
            sources, buses.un[fed], self.c[fed], level, assume.x_equals_z
        )
        motor = machines.motor_impedance(motors) / motors.numbers("count")
        own = machines.generator_impedance(generators)
        x2 = np.nan_to_num(
            generators.numbers("x2") / generators.numbers("xd_subtransient"), nan=1.0
        )
        variants = (
            own,
            machines.generator_impedance(generators, True),
            own.real + 1j * own.imag * x2,
        )
        z, z_peak, z2 = (
            self.as_assumed(np.r_[grid, each * self.k_generator, motor] / buses.base_impedance[bus])
            for each in variants
        )
        power = np.r_[
            np.full(len(fed), np.nan),
            generators.numbers("sn"),
            machines.motor_rating(motors) * motors.numbers("count"),
        ]
        un = np.r_[
            buses.un[fed], generators.numbers("un", buses.un[bus[table == 1]]), motors.numbers("un")
        ]
        rated = line_current(power, un) / buses.base_current[bus]
        multiple = np.full(len(bus), np.nan)
        multiple[table == 1] = generators.numbers("converter_current")
        in_service = np.concatenate([each.flags("in_service") for each in tables])
        on = in_service & np.isnan(multiple) & ((table < 2) | assume.is_max)
        converter = np.nan_to_num(multiple * rated) * in_service * assume.is_max
        return Feeders(table, bus, on, z, z_peak, z2, rated, converter)

    def network(
        self, z: Complexes, on: Mask | None = None, frequency: float = 1.0
    ) -> SequenceNetwork:
        """With `z` for the feeders, and every reactance at this share of the frequency."""
        on = self.feeders.on if on is None else on
        branches = Branches.joined([self.passive, to_earth(self.feeders.bus, z, on)])
        return SequenceNetwork(at_frequency(branches, frequency), self.buses.in_service)

    @cached_property
    def positive(self) -> SequenceNetwork:
        return self.network(self.feeders.z)

    @cached_property
    def negative(self) -> SequenceNetwork:
        is_same = (self.feeders.z2 == self.feeders.z)[self.feeders.on].all()
        return self.positive if is_same else self.network(self.feeders.z2)

    @cached_property
    def gain(self) -> Floats:
        """Each bus's no-load voltage, through the rated ratios from its island's first bus."""
        live, passive = self.passive.closed, self.passive
        return potentials(
            len(self.c), passive.start[live], passive.end[live], passive.ratio.real[live]
        )[1]

    def unit_buses(self) -> Iterator[tuple[int, Mask]]:
        """Each unit's generator, and the buses on its side of its transformer."""
        if not self.units:
            return
        passive, arms = self.passive, self.spans["transformer"].arms[0]
        kept = passive.closed.copy()
        kept[arms[list(self.units.values())]] = False
        part = components(len(self.c), passive.start[kept], passive.end[kept])
        fed = self.feeders.bus[self.feeders.on & (self.feeders.table == 0)]
        for generator, transformer in self.units.items():
            hv, lv = passive.start[arms[transformer]], passive.end[arms[transformer]]
            is_open = (part[np.append(fed, hv)] == part[lv]).any()
            yield generator, np.arange(len(part)) == lv if is_open else part == part[lv]


def at_frequency(branches: Branches, share: float) -> Branches:
    return replace(branches, z=branches.z.real + 1j * branches.z.imag * share)
