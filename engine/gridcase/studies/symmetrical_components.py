"""Symmetrical components and faults without a network (Kanicki, chapter 3)."""

from collections.abc import Iterator
from typing import Annotated, get_args

import numpy as np

from gridcase import working
from gridcase.arrays import Complexes
from gridcase.case.fields import Impedance, ListOf, Measure, MeasureOr, Voltage
from gridcase.diagnostics import Diagnostic
from gridcase.physics.faults import FAULTED, FaultKind, Thevenin, fault_state
from gridcase.physics.phases import PHASES, TO_PHASES, TO_SEQUENCES, phase_matrix, sequence_matrix
from gridcase.physics.power import SQRT3
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, optional, totals
from gridcase.studies import display
from gridcase.studies.display import NOISE
from gridcase.studies.job import Job, Others, StudySettings

STARTER = """\
format = 1
title = "Symmetrical components, and the faults behind given impedances"

[study.measured]
kind = "symmetrical_components"
u_abc = ["232 V @ 0 deg", "226 V @ -121 deg", "229 V @ 118 deg"]
i_abc = ["41 A @ -20 deg", "18 A @ -150 deg", "30 A @ 95 deg"]

[study.faults]
kind = "symmetrical_components"
u = "121 kV"                     # between lines, before the fault
z1 = "1 + j5 ohm"
z0 = "3 + j12 ohm"               # or z_matrix, a matrix of three rows

[expect.measured]                # `gridcase check` holds the result against these
total.unbalance = "< 2 %"
"""

Three = tuple[complex, complex, complex]
Volts = Annotated[Three, ListOf(Measure("V", "kV", phasor=True), 3)]
Amperes = Annotated[Three, ListOf(Measure("A", phasor=True), 3)]

_SEQUENCES = ("0", "1", "2")


class Settings(StudySettings):
    """Phasors and impedances in phase and in sequence terms, and the faults that they give."""

    u_abc: Volts | None = None
    """Three phase voltages."""
    u_012: Volts | None = None
    """Or their zero, positive and negative sequence."""
    i_abc: Amperes | None = None
    """Three currents."""
    i_012: Amperes | None = None
    """Or their sequences."""
    z_matrix: (
        Annotated[tuple[Three, ...], ListOf(ListOf(Measure("ohm", phasor=True), 3), 3)] | None
    ) = None
    """A matrix of self and mutual impedances."""
    z1: Impedance | None = None
    """Or the positive-sequence impedance."""
    z2: Impedance | None = None
    """The negative-sequence impedance (`z1`)."""
    z0: Annotated[complex, MeasureOr("open", complex(np.inf), "ohm", phasor=True)] | None = None
    """The zero-sequence impedance, with three times that of the earthing."""
    u: Voltage | None = None
    """The voltage between lines behind the impedances; it asks for the four faults."""
    u_phase: Voltage | None = None
    """Or that of a phase."""
    fault_impedance: Impedance | None = None
    """In each of three phases, between two, or to earth (none)."""

    def problems(self) -> Iterator[Diagnostic]:
        for rivals in (
            ("u_abc", "u_012"),
            ("i_abc", "i_012"),
            ("z_matrix", "z1"),
            ("u", "u_phase"),
        ):
            yield from self.at_most_one(*rivals)
        for key in ("z0", "z2"):
            yield from self.requires(key, "z1")
        yield from self.requires("z1", "z0")
        if self.given("u", "u_phase", "fault_impedance"):
            yield from self.exactly_one("z1", "z_matrix")
            yield from self.exactly_one("u", "u_phase")
        elif not self.given("u_abc", "u_012", "i_abc", "i_012", "z_matrix", "z1"):
            yield Diagnostic(
                "missing-key", (), "there is nothing to work on", "add u_abc, i_abc or z1"
            )


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    yield from job.three_phase_only()
    if job.settings.z_matrix and job.settings.given("u", "u_phase"):
        z = sequence_matrix(np.array(job.settings.z_matrix))
        if abs(z - np.diag(z.diagonal())).max() > 1e-6 * abs(z).max():
            message = "this couples the sequences, so the faults' formulas do not hold"
            yield Diagnostic("conflict", job.key("z_matrix"), message, "give z0, z1 and z2")


def _both(phases: Three | None, sequences: Three | None) -> Complexes | None:
    """Phases a, b, c, and then sequences 0, 1, 2."""
    if phases:
        return np.concatenate([phases, TO_SEQUENCES @ phases])
    return np.concatenate([TO_PHASES @ sequences, sequences]) if sequences else None


def _show_parts(symbol: str, unit: str, phasors: Complexes, noise: float) -> None:
    labels = {key: f"{symbol}{phase} [{unit}]" for key, phase in zip("xyz", PHASES, strict=True)}
    labels |= {"a": "a₁", "b": "a₂", "source": "Kanicki, section 3.2"}
    show, parts = working.on("The components", "sequence", _SEQUENCES), phasors[3:]
    given = (*phasors[:3], *(3 * TO_SEQUENCES.T[1:]))
    show.holds(
        f"{symbol} [{unit}]",
        parts,
        lambda x, y, z, a, b: (x + a * y + b * z) / 3,
        *given,
        only=abs(parts) > noise,
        **labels,
    )


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    settings = job.settings
    u, i = _both(settings.u_abc, settings.u_012), _both(settings.i_abc, settings.i_012)
    units = display.units_for(SQRT3 * float(abs(u).max()) if u is not None else 0.0)
    columns: dict[str, Column] = {}
    total: dict[str, Column] = {}
    for key, name, phasors, unit in (
        ("u", "unbalance", u, units.voltage),
        ("i", "i_unbalance", i, "A"),
    ):
        if phasors is not None:
            noise = NOISE * abs(phasors).max()
            _show_parts(key.upper(), "V" if key == "u" else "A", phasors, noise)
            columns |= display.phasor_columns(key, phasors, unit, noise)
            share = abs(phasors[5] / phasors[4])
            total[name] = Column(share, "%", noise=NOISE, present=abs(phasors[4]) > noise)
    if u is not None and i is not None:
        power = u * i.conj() * np.repeat([1, 3], 3)
        columns |= display.power_columns(power, units.power, noise=NOISE * abs(power).max())
        total |= display.triangle_columns(power[:3].sum(), units.power, NOISE * abs(power).max())
    tables = {"phasor": Table([*PHASES, *_SEQUENCES], columns)}
    if settings.given("z_matrix", "z1"):
        z2 = settings.z1 if settings.z2 is None else settings.z2
        given = np.array(settings.z_matrix or [settings.z0, settings.z1, z2])
        z = sequence_matrix(given) if settings.z_matrix else np.diag(given)
        if np.isfinite(z).all():
            tables["phase_matrix"] = display.matrix_table(PHASES, "z", phase_matrix(z))
            tables["sequence_matrix"] = display.matrix_table(_SEQUENCES, "z", z)
        if e := settings.u_phase or (settings.u or 0) / SQRT3:
            tables["fault"] = _faults(Thevenin(e, *z.diagonal()), settings.fault_impedance or 0j)
    return StudyResult({**tables, TOTAL: totals(**total)})


def _faults(seen: Thevenin, zf: complex) -> Table:
    kinds = get_args(FaultKind)
    states = [
        fault_state(kind, seen, zf, working.on("The faults", kind)).in_phases() for kind in kinds
    ]
    i, u = np.array(states).transpose(1, 2, 0)
    ikss, unit = abs(i).max(axis=0), display.units_for(SQRT3 * seen.e).voltage
    amperes, volts = NOISE * ikss.max(), NOISE * seen.e
    healthy = [
        np.delete(abs(each.u), FAULTED[kind]) for kind, each in zip(kinds, states, strict=True)
    ]
    columns = {
        "ikss": Column(ikss, "kA", noise=amperes),
        "i_earth": Column(abs(i.sum(axis=0)), "kA", noise=amperes),
        "over_3ph": Column(ikss / ikss[0], noise=NOISE),
        "earth_fault_factor": optional(
            [max(each, default=np.nan) / seen.e for each in healthy], noise=NOISE
        ),
        **display.phase_columns("i", i, "kA", amperes),
        **display.sequence_columns("i", i, "kA", amperes),
        **display.phase_columns("u", u, unit, volts),
        **display.sequence_columns("u", u, unit, volts),
    }
    return Table(kinds, columns)
