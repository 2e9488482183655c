"""Lines, switches, and series reactors and capacitors as branches."""

from collections.abc import Container, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats
from gridcase.case.elements.conductor import is_per_length
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic
from gridcase.network.branches import Branches, Modelling, plain_branches
from gridcase.network.columns import Buses, Columns, bus_voltages
from gridcase.network.conductors import line_matrices
from gridcase.network.geometry import Corona, Geometry, read_corona, read_geometry
from gridcase.physics import line as formulas
from gridcase.physics.overhead import capacitance, inductance
from gridcase.physics.power import shunt_power, wires_in_loop
from gridcase.units.quantity import Quantity

_UNITS = {"r": "ohm", "x": "ohm", "l": "mH", "c": "nF", "b": "uS", "g": "uS"}


class LineConstants(NamedTuple):
    """Of one phase of one circuit, over its whole length, in ohms and siemens."""

    z: Complexes
    y: Complexes
    z_pi: Complexes
    """As `y_pi`, of the Π that stands for the line in its `model`."""
    y_pi: Complexes
    geometry: Geometry
    corona: Corona


def missing_line_data(case: Case, names: Container[str] | None = None) -> Iterator[Diagnostic]:
    """Of the named lines, or else of those in service."""
    for name, line in case.line.items():
        if line.z_matrix or not (line.in_service if names is None else name in names):
            continue
        if line.r is None and not (line.conductivity and line.cross_section):
            fix = 'add r = "… ohm/km", or cross_section with conductivity, or a type'
            fix += "; r0 is the zero sequence's" * bool(line.r0)
            yield Diagnostic("missing-data", ("line", name, "r"), "the resistance is needed", fix)
        if line.x is None and line.l is None and not line.has_geometry:  # noqa: SIM102
            if line.model != "resistance" and case.system != "dc":
                fix = 'add x, l or spacing; model = "resistance" neglects it'
                yield Diagnostic(
                    "missing-data", ("line", name, "x"), "the reactance is needed", fix
                )
        if line.corona_surface and not (line.to or line.un):
            message = "the corona of a line with no bus needs its voltage"
            yield Diagnostic("missing-data", ("line", name, "un"), message, 'add un = "… kV"')


def in_total(lines: Columns, key: str) -> Floats:
    """A parameter of one whole circuit, however it was given; NaN where it is absent."""
    given = lines.values(key)
    if not any(given):
        return np.full(len(given), np.nan)
    values = np.array([q and q.value for q in given], float)
    spread = {kind: is_per_length(Quantity(0, kind)) for kind in {q.dimension for q in given if q}}
    is_spread = np.array([bool(q) and spread[q.dimension] for q in given])
    return np.where(is_spread, _whole(lines, key, np.where(is_spread, values, np.nan)), values)


def _whole(lines: Columns, key: str, per_length: Floats) -> Floats:
    symbol, unit = key.upper().replace("_N", "n"), _UNITS[key[0]]
    labels = f"{symbol} [{unit.replace('uS', 'S')}]", f"{symbol}′ [{unit}/km]"
    length = lines.numbers("length")
    return np.asarray(
        lines.show()(labels[0], formulas.over_length, per_length, length, per_length=labels[1])
    )


def first_given(*choices: Floats) -> Floats:
    """For each element the first of `choices` that is not NaN, or else 0."""
    return np.select([~np.isnan(choice) for choice in choices], choices)


def line_constants(case: Case) -> LineConstants:
    lines, f = Columns(case.line), case.frequency
    geometry = read_geometry(lines)
    if np.isnan(geometry.spacing).all():
        corona = Corona(geometry.spacing, geometry.spacing)
    else:
        corona = read_corona(
            lines, geometry, lines.numbers("un", bus_voltages(case, lines, "to")), f
        )
    show, r, bundle = lines.show(), in_total(lines, "r"), lines.numbers("bundle")
    metal = (
        np.where(np.isnan(r), lines.numbers("conductivity"), np.nan),
        lines.numbers("cross_section"),
    )
    r = first_given(
        r, _whole(lines, "r", show("R′ [ohm/km]", formulas.resistance_per_length, *metal))
    )
    r = show("R [ohm]", formulas.in_parallel, r, bundle, only=bundle > 1, z="R [ohm]")
    x, coil = in_total(lines, "x"), in_total(lines, "l")
    spacing = np.where(np.isnan(x) & np.isnan(coil), geometry.spacing, np.nan)
    coil = np.fmax(coil, _whole(lines, "l", show("L′ [mH/km]", inductance, spacing, geometry.gmr)))
    x = first_given(x, show("X [ohm]", formulas.reactance, coil, f))
    b, c = in_total(lines, "b"), in_total(lines, "c")
    spacing = np.where(np.isnan(b) & np.isnan(c), geometry.screened, np.nan)
    c = np.fmax(c, _whole(lines, "c", show("C′ [nF/km]", capacitance, spacing, geometry.radius)))
    b = first_given(b, show("B [S]", formulas.susceptance, c, f, capacitance="C [nF]"))
    for row, line in enumerate(lines.rows):
        if line.z_matrix:
            matrices = case.derived(line_matrices)[row]
            z1, y1 = (each[1] for each in matrices.sequences("n" in (line.phases or "")))
            r[row], x[row], b[row] = z1.real, z1.imag, y1.imag or b[row]
    if case.system == "dc":
        x, b = 0 * x, 0 * b
    g = first_given(in_total(lines, "g")) + first_given(_whole(lines, "g", corona.conductance))
    g += first_given(show("G [S]", formulas.dielectric_conductance, b, lines.numbers("tan_delta")))
    z, y, model = r + 1j * x, g + 1j * b, np.array(lines.values("model"), object)
    z_pi = np.where(model == "resistance", r, z)
    y_pi = y * (model == "pi")
    long = model == "distributed"
    if long.any():
        exact = show(("Zπ [ohm]", "Yπ [S]"), formulas.distributed_pi, z, y, only=long)
        z_pi[long], y_pi[long] = (each[long] for each in exact)
    return LineConstants(z, y, z_pi, y_pi, geometry, corona)


def zero_sequence_constants(case: Case) -> tuple[Complexes, Complexes]:
    """Z0 and Y0 of one circuit, in ohms and siemens; a part that is not given is NaN."""
    lines = Columns(case.line)
    z = np.column_stack([in_total(lines, "r0"), in_total(lines, "x0")]).view(complex).ravel()
    y = 1j * formulas.susceptance(in_total(lines, "c0"), case.frequency)
    neutral = in_total(lines, "r_n") + 1j * first_given(in_total(lines, "x_n"))
    z = np.where(np.isnan(z) & ~np.isnan(neutral), case.derived(line_constants).z + 3 * neutral, z)
    for row, matrices in case.derived(line_matrices).items():
        z0, y0 = (each[0] for each in matrices.sequences("n" in (lines.rows[row].phases or "")))
        z[row] = z0 if np.isnan(z[row]) else z[row]
        y[row] = y0 if np.isnan(y[row]) and y0 else y[row]
    return z, y


def line_branches(case: Case, buses: Buses, modelling: Modelling) -> Branches:
    lines, constants = Columns(case.line), case.derived(line_constants)
    links, circuits = _links(lines, buses), lines.numbers("parallel")
    base = buses.base_impedance[links.end] * circuits / wires_in_loop(case.system)
    z, y = constants.z_pi, constants.y_pi * base
    if not modelling.shunts:  # with no shunts a line has nothing to distribute
        z = np.where(constants.y_pi != 0, constants.z, z)
    if show := lines.show():
        show("Z [ohm]", formulas.in_parallel, z, circuits, only=circuits > 1)
    half = y / 2 * modelling.shunts
    rated = lines.numbers("ampacity") * lines.numbers("bundle") * circuits
    links = _rated(links, rated, buses)
    return replace(links, z=z / base, y_start=half, y_end=half, no_load=shunt_power(y, 1))


def reactor_impedance(reactors: Columns) -> Complexes:
    """In ohms."""
    rated = reactors.show()(
        "X [ohm]", formulas.reactor_reactance, *map(reactors.numbers, ("uk", "un", "i_rated"))
    )
    z: Complexes = reactors.numbers("r") + 1j * reactors.numbers("x", rated)
    return z


def capacitor_impedance(capacitors: Columns, frequency: float) -> Complexes:
    """In ohms."""
    return -1j * capacitors.numbers(
        "x",
        capacitors.show()(
            "X [ohm]", formulas.capacitor_reactance, capacitors.numbers("c"), frequency
        ),
    )


def reactor_branches(case: Case, buses: Buses, _modelling: Modelling) -> Branches:
    reactors = Columns(case.series_reactor)
    z = reactor_impedance(reactors)
    return _in_series(reactors, z.real + 0j if case.system == "dc" else z, buses)


def capacitor_branches(case: Case, buses: Buses, _modelling: Modelling) -> Branches:
    capacitors = Columns(case.series_capacitor)
    return _in_series(capacitors, capacitor_impedance(capacitors, case.frequency), buses)


def switch_branches(case: Case, buses: Buses, _modelling: Modelling) -> Branches:
    switches = Columns(case.switch)
    links = _links(switches, buses)
    return replace(links, closed=links.closed & switches.flags("closed"))


def _in_series(table: Columns, z: Complexes, buses: Buses) -> Branches:
    links = _rated(_links(table, buses), table.numbers("i_rated"), buses)
    return replace(links, z=z / buses.base_impedance[links.end])


def _rated(links: Branches, amperes: Floats, buses: Buses) -> Branches:
    rated = amperes / buses.base_current[links.end]
    return replace(links, rated_start=rated, rated_end=rated)


def _links(links: Columns, buses: Buses) -> Branches:
    start, end = links.places("from_", buses.index), links.places("to", buses.index)
    return plain_branches(start, end, links.flags("in_service"))
