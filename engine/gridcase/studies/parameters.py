"""The elements' equivalent circuits, in ohms and per unit (Pijarski, chapters 2 and 3)."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from gridcase.arrays import Complexes, Floats
from gridcase.case.elements.windings import Side
from gridcase.case.fields import POSITIVE, Measure, PositiveFactor, RatedPower
from gridcase.case.model import Case
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic, listed, quoted, warning
from gridcase.network.balanced import SAME, branch_parts, unconnected
from gridcase.network.branches import Branches, Modelling
from gridcase.network.columns import Columns, bus_voltages, read_buses
from gridcase.network.equivalents import EQUIVALENTS, Equivalent, View, as_seen
from gridcase.network.lines import line_constants, missing_line_data
from gridcase.network.machines import NEEDED
from gridcase.network.transformers import missing_transformer_data
from gridcase.numerics.graph import potentials
from gridcase.physics.line import in_delta, star_capacitance
from gridcase.physics.power import (
    admittance_per_unit,
    base_impedance,
    impedance_per_unit,
    line_current,
    shunt_power,
)
from gridcase.result.tables import Column, StudyResult, Table, optional
from gridcase.studies.display import NOISE, impedance_columns
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.working import Show

STARTER = """\
format = 1
title = "Equivalent circuits of a transformer and an overhead line"

[transformer]                    # no buses are needed
T = { sn = "16 MVA", un_hv = "115 kV", un_lv = "16.5 kV", uk = "12 %", p_cu = "87 kW", p_fe = "11 kW", i0 = "0.5 %" }

[line]                           # `gridcase catalogue` lists the built-in types
L = { type = "AFL 6-240", length = "25 km", spacing = ["3.7 m", "6.4 m", "6.7 m"], corona_surface = 0.85, un = "110 kV" }

[study.at_hv]
kind = "parameters"              # base_power = "100 MVA" adds per-unit values for elements on buses

[study.at_lv]
kind = "parameters"
side = "lv"

[expect.at_hv]                   # `gridcase check` holds the result against these
line.L.p_corona = "0 kW"
"""  # noqa: E501


class Settings(StudySettings):
    """Every element's equivalent circuit; a line's is that of one circuit."""

    side: Side = "hv"
    """The winding from which transformers are seen ("hv")."""
    refer_to: str | None = None
    """A bus to which everything is referred, through the transformers' ratios (none)."""
    x_equals_z: Flag = False
    """Take the reactance of a transformer or a grid as its whole impedance (false)."""
    c: PositiveFactor | None = None
    """The voltage factor in a grid's impedance (1.1)."""
    base_power: RatedPower | None = None
    """Give per-unit values too, on this power (none)."""
    base_voltage: Annotated[float, Measure("pu", bound=POSITIVE, bare=True)] | None = None
    """The base voltage, as a multiple of each bus's `un` (1)."""
    per_unit: Literal["exact", "simplified"] | None = None
    """With "simplified", every rated voltage is taken to be the base ("exact")."""

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.requires("base_voltage", "base_power")
        yield from self.requires("per_unit", "base_power")


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    case, settings = job.case, job.settings
    yield from missing_line_data(case, case.line)
    yield from missing_transformer_data(case)
    yield from job.unknown("refer_to", "bus")
    if settings.refer_to or settings.base_power:
        yield from unconnected(case)
    if settings.side == "mv" and case.transformer:
        message = "a two-winding transformer has no such side"
        yield Diagnostic("conflict", job.key("side"), message, "use refer_to with a bus")
    for table, keys in (NEEDED | {"source": ("bus",), "load": ("bus",), "shunt": ()}).items():
        for name, element in case.table(table).items():
            lacks = [key for key in keys if getattr(element, key) in (None, "")]
            if table == "shunt" and element.given("p", "q") and not case.shunt[name].bus:
                lacks = ["un"] * (not element.given("un"))
            if lacks and getattr(element, "converter_current", None) is None:
                message = f"with no {listed(lacks)}, study {quoted(job.name)} leaves this out"
                yield warning("missing-data", (table, name), message)
    if case.is_whole and not any(case.table(table) for table in EQUIVALENTS):
        yield Diagnostic("missing-data", job.key(), "the case has no element to work out")


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    case, settings = job.case, job.settings
    view = View(Modelling(x_equals_z=settings.x_equals_z), settings.side, settings.c)
    no_load = _no_load_voltages(job) if settings.refer_to else {}
    tables = {}
    if settings.base_power:
        tables["bus"] = _bases(case, settings.base_power, settings.base_voltage or 1.0)
    for title, build in EQUIVALENTS.items():
        if not (table := Columns(case.table(title))).names:
            continue
        circuit = build(case, table, view)
        own = bus_voltages(case, table, circuit.terminal)
        seen, un = circuit, own
        if settings.refer_to:
            here = np.array([no_load.get(bus, np.nan) for bus in table.values(circuit.terminal)])
            if np.isnan(here).any():
                name = quoted(table.names[int(np.isnan(here).argmax())])
                raise job.refusal(("refer_to",), f"nothing joins {title} {name} to this bus")
            un = np.full(len(own), case.bus[settings.refer_to].un)
            seen = as_seen(circuit, table.show(), here, un, f"at {settings.refer_to}")
        columns = _ohms(seen, title.startswith("transformer"))
        if settings.base_power:
            factor = settings.base_voltage or 1.0
            if settings.per_unit == "simplified":
                rated = np.nan if circuit.rated is None else circuit.rated
                seen, un = circuit, np.where(np.isnan(rated), own, rated / factor)
            base = table.show()(
                "Zb [ohm]",
                base_impedance,
                un * factor,
                settings.base_power,
                u="Ub [V]",
                s="Sb [VA]",
            )
            columns |= _per_unit(seen, base, title, table.show())
        tables[title] = Table(table.names, columns | _more(case, title, table, circuit))
    return StudyResult(tables)


def _no_load_voltages(job: Job[Settings]) -> dict[str, float]:
    """Of each bus joined to `refer_to`, in service or not, when that bus has its own `un`."""
    buses = job.case.derived(read_buses)
    branches = Branches.joined(list(job.case.derived(branch_parts, Modelling()).values()))
    start, end, ratio = branches.start, branches.end, abs(branches.ratio)
    root, gain = potentials(len(buses.un), start, end, ratio)
    bus = buses.index[job.settings.refer_to]
    joined = root == root[bus]
    if (joined[start] & (abs(gain[start] / gain[end] / ratio - 1) > SAME)).any():
        message = "transformers of different ratios form a loop, so referring depends on the path"
        raise job.refusal(("refer_to",), message, "use side, or per-unit values alone")
    volts = gain / gain[bus] * buses.un
    return {buses.names[each]: volts[each] for each in np.flatnonzero(joined[: buses.named])}


def _bases(case: Case, power: float, factor: float) -> Table:
    u = Columns(case.bus).numbers("un") * factor
    columns = {
        "u_base": Column(u, "kV"),
        "z_base": Column(base_impedance(u, power), "ohm"),
        "i_base": Column(
            Columns(case.bus).show()(
                "Ib [A]", line_current, power, u, case.system, s="Sb [VA]", u="Ub [V]"
            ),
            "A",
        ),
    }
    return Table(list(case.bus), columns)


def _admittances(y: Complexes, is_magnetising: bool) -> dict[str, Floats]:
    """A magnetising branch is G − jB, and any other shunt G + jB."""
    return {"g_fe": y.real, "b_mu": -y.imag} if is_magnetising else {"g": y.real, "b": y.imag}


def _ohms(circuit: Equivalent, is_magnetising: bool) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for suffix, z in circuit.z.items():
        columns |= impedance_columns(z, suffix)
    if circuit.y is not None:
        y = circuit.y
        for key, values in (_admittances(y, is_magnetising) | {"y": abs(y)}).items():
            columns[key] = optional(values, "uS", noise=np.nan_to_num(NOISE * abs(y)))
    return columns


def _per_unit(circuit: Equivalent, base: Floats, title: str, show: Show) -> dict[str, Column]:
    values: dict[str, Floats] = {}
    for suffix, z in circuit.z.items():
        share = show(f"z{suffix[1:]}", impedance_per_unit, z, base, base="Zb [ohm]")
        values |= {f"r{suffix}": share.real, f"x{suffix}": share.imag}
    if circuit.y is not None:
        values |= _admittances(
            show("y", admittance_per_unit, circuit.y, base, base="Zb [ohm]", only=circuit.y != 0),
            title.startswith("transformer"),
        )
    return {f"{key}_pu": optional(each, "pu") for key, each in values.items()}


def _more(case: Case, title: str, table: Columns, circuit: Equivalent) -> dict[str, Column]:
    """What only one table has. These are the element's own, and are never referred."""
    if title == "shunt" and circuit.y is not None:
        c = table.show()(
            "C [uF]",
            star_capacitance,
            np.where(circuit.y.imag > 0, circuit.y.imag, np.nan),
            case.frequency,
        )
        delta = optional(
            table.show()("CΔ [uF]", in_delta, c, star_admittance="C [uF]"),
            "uF",
            present=case.system == "3ph",
        )
        return {"c_star": optional(c, "uF"), "c_delta": delta}
    if title != "line":
        return {}
    z, y, _, _, geometry, corona = case.derived(line_constants)
    length = table.numbers("length")
    length[length == 0] = np.nan
    un = table.numbers("un", bus_voltages(case, table, "to"))
    return {
        "r_per_length": optional(z.real / length, "ohm/km"),
        "x_per_length": optional(z.imag / length, "ohm/km"),
        "b_per_length": optional(y.imag / length, "uS/km"),
        "spacing": optional(geometry.spacing, "m"),
        "gmr": optional(geometry.gmr, "mm"),
        "radius": optional(geometry.radius, "mm"),
        "u_phase_corona": optional(corona.onset, "kV"),
        "p_corona": optional(shunt_power(corona.conductance * length, un), "kW"),
    }
