"""Lines and switches as branches."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridcase.arrays import Complexes, Floats
from gridcase.case.elements.line import is_per_length
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic
from gridcase.network.branches import Branches, Modelling, plain_branches
from gridcase.network.columns import Buses, Columns
from gridcase.physics.line import reactance, resistance_per_length, susceptance


def missing_line_data(case: Case) -> Iterator[Diagnostic]:
    for name, line in case.line.items():
        if line.in_service and line.r is None and not (line.conductivity and line.cross_section):
            fix = 'add r = "… ohm/km", or cross_section with conductivity, or a type'
            yield Diagnostic("missing-data", ("line", name, "r"), "the resistance is needed", fix)
        if line.in_service and line.x is None and line.l is None:
            fix = 'add x or l; x = "0 ohm" neglects it'
            yield Diagnostic("missing-data", ("line", name, "x"), "the reactance is needed", fix)


def in_total(lines: Columns, key: str) -> Floats:
    """A parameter of one whole circuit, however it was given; 0 where it is absent."""
    given = lines.values(key)
    kinds = {quantity.dimension: quantity for quantity in given if quantity}
    spread = {dimension: is_per_length(quantity) for dimension, quantity in kinds.items()}
    totals = [
        (q.value * (line.length if spread[q.dimension] else 1) if q else 0.0)
        for line, q in zip(lines.rows, given, strict=True)
    ]
    return np.array(totals, float)


def circuit_impedance(lines: Columns, frequency: float) -> Complexes:
    """R + jX of one circuit, in ohms. Of two rival keys one is absent, so they can be added."""
    of_metal = resistance_per_length(lines.numbers("conductivity"), lines.numbers("cross_section"))
    r = in_total(lines, "r") + np.nan_to_num(of_metal * lines.numbers("length"))
    z: Complexes = r + 1j * (in_total(lines, "x") + reactance(in_total(lines, "l"), frequency))
    return z


def circuit_admittance(lines: Columns, frequency: float) -> Complexes:
    """G + jB of one circuit, in siemens."""
    b = in_total(lines, "b") + susceptance(in_total(lines, "c"), frequency)
    y: Complexes = in_total(lines, "g") + 1j * b
    return y


def line_branches(case: Case, buses: Buses, modelling: Modelling) -> Branches:
    lines = Columns(case.line)
    links = _links(lines, buses)
    circuits, base = lines.numbers("parallel"), buses.base_impedance[links.end]
    z = circuit_impedance(lines, case.frequency) / circuits / base
    y = circuit_admittance(lines, case.frequency) * circuits * base / 2 * modelling.shunts
    rated = lines.numbers("ampacity") * circuits / buses.base_current[links.end]
    return replace(links, z=z, y=y, rated_start=rated, rated_end=rated)


def switch_branches(case: Case, buses: Buses, _modelling: Modelling) -> Branches:
    switches = Columns(case.switch)
    links = _links(switches, buses)
    return replace(links, closed=links.closed & switches.flags("closed"))


def _links(links: Columns, buses: Buses) -> Branches:
    start, end = links.places("from_", buses.index), links.places("to", buses.index)
    return plain_branches(start, end, links.flags("in_service"))
