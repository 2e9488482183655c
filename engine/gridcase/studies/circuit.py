"""A source and a load, in one phase or three, balanced or not (Pijarski, sections 1.1 to 1.3)."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from gridcase import working
from gridcase.arrays import Complexes, Floats
from gridcase.case.fields import (
    NOT_NEGATIVE,
    POSITIVE,
    Impedance,
    ListOf,
    Measure,
    MeasureOr,
    PowerFactor,
)
from gridcase.case.triangle import complete_power
from gridcase.diagnostics import Diagnostic
from gridcase.physics.line import capacitor_reactance, reactance, resonance
from gridcase.physics.phases import BALANCED, BETWEEN_LINES, PAIRS, PHASES
from gridcase.physics.power import SOURCE, SQRT3, complex_power
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, optional, totals
from gridcase.studies import display
from gridcase.studies.display import NOISE, phasor_columns
from gridcase.studies.job import Job, Others, StudySettings

STARTER = """\
format = 1
title = "An unbalanced star load, with its neutral and without"
# system = "1ph"                 # for one branch, such as r, l and c in series

[study.four_wires]
kind = "circuit"
u = "400 V"
z = ["20 ohm", "30 + j10 ohm", "open"]   # one value for all phases, or three
z_line = "0.3 ohm"
z_neutral = "0.3 ohm"

[study.three_wires]
kind = "circuit"
u = "400 V"
z = ["20 ohm", "30 + j10 ohm", "open"]
z_line = "0.3 ohm"               # connection = "delta" puts the branches between the lines

[expect.four_wires]              # `gridcase check` holds the result against these
load.a.u = "> 220 V"
"""

_WORST_CONDITION = 1e12


def _each(measure: Measure) -> ListOf:
    return ListOf(measure, 1, 3, single=True)


class Settings(StudySettings):
    """A source that feeds a load through wires. A list of three is per phase."""

    u: Annotated[float, Measure("V", "kV", bound=POSITIVE)] | None = None
    """The source's voltage between lines."""
    u_phase: Annotated[tuple[complex, ...], _each(Measure("V", "kV", phasor=True))] | None = None
    """Or that of phase a, or three phasors."""
    connection: Literal["star", "delta"] = "star"
    """Of the load; a delta's branches are ab, bc and ca ("star")."""
    z: (
        Annotated[
            tuple[complex, ...],
            _each(MeasureOr("open", complex(math.inf), "ohm", bound=NOT_NEGATIVE, phasor=True)),
        ]
        | None
    ) = None
    """Impedance of a branch of the load, or "open"."""
    r: Annotated[tuple[float, ...], _each(Measure("ohm", bound=POSITIVE))] | None = None
    """Or its resistor."""
    l: Annotated[tuple[float, ...], _each(Measure("mH", bound=POSITIVE))] | None = None  # noqa: E741
    """Its coil."""
    c: Annotated[tuple[float, ...], _each(Measure("uF", bound=POSITIVE))] | None = None
    """Its capacitor."""
    arrangement: Literal["series", "parallel"] = "series"
    """Of `r`, `l` and `c` ("series")."""
    i: Annotated[tuple[float, ...], _each(Measure("A", bound=NOT_NEGATIVE))] | None = None
    """Or the branch's current, at `cos_phi` to the source's voltage across it."""
    cos_phi: PowerFactor | None = None
    """With `i` (1)."""
    z_line: Annotated[
        tuple[complex, ...], _each(Measure("ohm", bound=NOT_NEGATIVE, phasor=True))
    ] = (0j,)
    """Impedance of each wire (none)."""
    z_neutral: Impedance | None = None
    """Impedance of a star's neutral wire; "0 ohm" is a solid one (there is none)."""

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.exactly_one("u", "u_phase")
        yield from self.exactly_one("z", "i", *(self.given("r", "l", "c")[:1] or ["r"]))
        yield from self.requires("cos_phi", "i")
        if self.connection == "delta" and self.z_neutral is not None:
            yield Diagnostic("conflict", ("z_neutral",), "a delta has no star point", "remove this")


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    settings, system = job.settings, job.case.system
    if system == "3ph":
        if settings.i and settings.connection == "star" and settings.z_neutral is None:
            message = "currents that are set in a star need a neutral to return through"
            yield Diagnostic(
                "missing-key", job.key("z_neutral"), message, 'add z_neutral = "0 ohm"'
            )
        return
    for key in settings.given("u_phase", "z", "r", "l", "c", "i", "z_line"):
        if len(getattr(settings, key)) > 1:
            yield Diagnostic("conflict", job.key(key), "two wires take one value, not three")
    if settings.connection == "delta":
        yield Diagnostic("conflict", job.key("connection"), "a delta needs three phases")
    if system == "dc":
        values = (
            *(settings.z or ()),
            *(settings.u_phase or ()),
            *settings.z_line,
            settings.z_neutral or 0j,
        )
        if settings.given("l", "c", "cos_phi") or any(value.imag for value in values):
            yield Diagnostic(
                "conflict", job.key(), 'a circuit with system = "dc" has only resistance'
            )


def _branches(settings: Settings, count: int) -> tuple[str, ...]:
    return (PAIRS if settings.connection == "delta" else PHASES)[:count]


def _parts(settings: Settings, frequency: float) -> dict[str, Complexes]:
    r, coil, c = (np.array(each or np.nan) for each in (settings.r, settings.l, settings.c))
    show = working.on("The load", "branch", _branches(settings, max(r.size, coil.size, c.size)))
    parts = {
        "resistor": r + 0j,
        "coil": 1j * show("XL [ohm]", reactance, coil, frequency),
        "capacitor": -1j * show("XC [ohm]", capacitor_reactance, c, frequency),
    }
    return {name: z for name, z in parts.items() if np.isfinite(z).all()}


def _branch_laws(job: Job[Settings], across: Complexes) -> tuple[Complexes, Complexes, Complexes]:
    """Each branch as a·U + b·I = c, which holds for an open one and a shorted one too."""
    settings, ones = job.settings, np.ones(len(across), complex)
    if settings.i:
        lag = complete_power(None, None, 1.0, settings.cos_phi, None).conjugate()
        return 0 * ones, ones, np.array(settings.i) * lag * np.exp(1j * np.angle(across))
    parts = _parts(settings, job.case.frequency).values()
    if settings.arrangement == "parallel" and parts:
        return ones * sum(1 / part for part in parts), -ones, 0 * ones
    z = np.broadcast_to(settings.z or sum(parts), len(across))
    z = np.where(abs(z) < NOISE * sum(abs(part) for part in parts), 0, z)  # exact resonance
    return ones * np.isfinite(z), np.where(np.isfinite(z), -z, 1), 0 * ones


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    """Kirchhoff's laws, with the branch currents and the star point's voltage unknown."""
    settings, count = job.settings, 3 if job.case.system == "3ph" else 1
    e = np.array(settings.u_phase or [(settings.u or 0) / (SQRT3 if count == 3 else 1)], complex)
    e = e * BALANCED[:count] if len(e) == 1 else e
    is_delta = settings.connection == "delta"
    across = BETWEEN_LINES if is_delta else np.eye(count)
    wires = np.broadcast_to(np.array(settings.z_line), count)
    neutral = wires[0] if settings.z_neutral is None and count == 1 else settings.z_neutral
    a, b, c = _branch_laws(job, across @ e)

    matrix = np.zeros((count + 1, count + 1), complex)
    matrix[:count, :count] = np.diag(b) - a[:, None] * (across * wires @ across.T)
    matrix[:count, count] = -a * (not is_delta)
    if is_delta or neutral is not None:
        matrix[count] = [*[-(neutral or 0)] * count, 1]
    else:
        matrix[count, :count] = 1
    if _condition(matrix) > _WORST_CONDITION:
        message = "no solution: the load shorts the source, resonates without loss, or floats"
        raise job.no_solution(message, "give it some resistance, or a neutral")
    solution = np.linalg.solve(matrix, np.append(c - a * (across @ e), 0))
    branch, star = solution[:count], solution[count]
    line = across.T @ branch
    terminals = e - wires * line
    u = across @ terminals - star
    if working.on("The currents"):
        _show_currents(
            settings, across @ e, across @ (wires * line), star, (a, b), (u, branch), line
        )
    if neutral is not None:
        line, wires = np.append(line, line.sum()), np.append(wires, neutral)
    between = (
        np.append(BETWEEN_LINES @ terminals, [] if is_delta else star) if count == 3 else e[:0]
    )
    return StudyResult(_tables(job, e, (u, branch), (line, wires), between))


def _show_currents(
    settings: Settings,
    e: Complexes,
    lost: Complexes,
    star: complex,
    law: tuple[Complexes, Complexes],
    load: tuple[Complexes, Complexes],
    line: Complexes,
) -> None:
    (u, i), names, kirchhoff = load, _branches(settings, len(e)), "Kirchhoff's laws"
    z, noise = -law[1] / law[0], NOISE * abs(e).max()
    lost, star = np.where(abs(lost) > noise, lost, 0), star * (abs(star) > noise)
    working.on("The currents", "star point").value("UN [V]", star, kirchhoff, only=bool(star))
    show = working.on("The currents", "branch", names)
    show.value("Z [ohm]", z, f"its parts in {settings.arrangement}", only=not settings.z)
    for row, each in zip(range(len(e)), show.each(), strict=False):
        terms = [("E", e[row]), ("−ΔU in the wires", lost[row]), ("−UN", star)]
        each.sum("U [V]", u[row], terms if abs(u[row]) > noise else [], kirchhoff)
    show.holds(
        "I [A]", i, lambda u, z: u / z, u, z, only=(z != 0) & (abs(u) > noise), source="Ohm's law"
    )
    if settings.connection == "delta":
        for row, each in zip(
            range(3), working.on("The currents", "wire", PHASES).each(), strict=False
        ):
            each.sum(
                "I [A]",
                line[row],
                [(f"I{names[row]}", i[row]), (f"−I{names[row - 1]}", i[row - 1])],
                kirchhoff,
            )
    elif len(e) == 3 and abs(i.sum()) > NOISE * abs(i).max():
        working.on("The currents", "wire n").sum(
            "I [A]", i.sum(), zip(("Ia", "Ib", "Ic"), i, strict=True), kirchhoff
        )


def _condition(matrix: Complexes) -> float:
    """The condition number, with rows and columns brought to one size."""
    for axis in (1, 0):
        largest = abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(largest > 0, largest, 1)
    return float(np.linalg.cond(matrix))


def _tables(
    job: Job[Settings],
    e: Complexes,
    load: tuple[Complexes, Complexes],
    lines: tuple[Complexes, Complexes],
    between: Complexes,
) -> dict[str, Table]:
    settings, (u, i), (line, wires) = job.settings, load, lines
    units = display.units_for(float(abs(e).max()))
    volts, amperes = NOISE * abs(e).max(), NOISE * abs(i).max()
    names = _branches(settings, len(e))
    show = working.on("The powers", "branch", names)
    power, loss = show("S [VA]", complex_power, u, i), abs(line) ** 2 * wires
    noise = NOISE * (abs(power).sum() + abs(loss).sum())
    columns = phasor_columns("u", u, units.voltage, volts) | phasor_columns("i", i, "A", amperes)
    columns |= display.triangle_columns(power, units.power, noise, show)
    whole = working.on("The powers", "all")
    whole.sum(
        "S [VA]", power.sum(), zip((f"S{name}" for name in names), power, strict=True), SOURCE
    )
    columns |= display.impedance_columns(np.where(abs(i) > amperes, u / i, np.nan))
    for key, part in _parts(settings, job.case.frequency).items():
        if settings.arrangement == "series":
            columns[f"u_{key}"] = Column(abs(i * part), units.voltage, noise=volts)
        else:
            columns[f"i_{key}"] = Column(abs(u / part), "A", noise=amperes)
    tuned: Floats = resonance(np.array(settings.l or np.nan), np.array(settings.c or np.nan))
    columns["resonance"] = optional(np.broadcast_to(tuned, len(names)), "Hz")
    in_wires = phasor_columns("i", line, "A", amperes)
    in_wires |= display.power_columns(loss, units.loss, "_loss", noise=noise)
    return {
        "load": Table(names, columns),
        "line": Table((*PHASES[: len(e)], "n")[: len(line)], in_wires),
        "voltage": Table(
            (*PAIRS, "n")[: len(between)], phasor_columns("u", between, units.voltage, volts)
        ),
        TOTAL: totals(
            **display.triangle_columns(power.sum(keepdims=True), units.power, noise, whole),
            **display.power_columns(loss.sum(keepdims=True), units.loss, "_loss", noise=noise),
        ),
    }
