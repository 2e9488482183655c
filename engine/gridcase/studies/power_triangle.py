"""The powers, current and impedance of a balanced load or motor (Pijarski, section 1.4)."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from gridcase import working
from gridcase.case.fields import POSITIVE, ActivePower, Measure, PositiveFactor, Share
from gridcase.diagnostics import Diagnostic, InvalidValueError
from gridcase.physics.power import (
    SOURCE,
    System,
    apparent_power,
    line_current,
    motor_input,
    shunt_admittance,
)
from gridcase.result.tables import TOTAL, Column, StudyResult, optional, totals
from gridcase.studies.display import NOISE, impedance_columns, triangle_columns, units_for
from gridcase.studies.job import Job, Others
from gridcase.studies.terminal_keys import TerminalKeys, given

STARTER = """\
format = 1
title = "What a motor draws"
# system = "1ph"                 # for a load between two wires

[study.motor]
kind = "power_triangle"          # give any data that fixes the power: p, q, s, cos_phi, u with i…
u = "400 V"
pn = "22 kW"
efficiency = "92 %"
cos_phi = 0.86
ilr_over_in = 7

[expect.motor]                   # `gridcase check` holds the result against these
total.i = "< 50 A"
"""


class Settings(TerminalKeys):
    """The powers, current and impedance of a balanced load or motor, from any sufficient data."""

    p_phase: ActivePower | None = None
    """Active power of one phase, as one wattmeter reads it."""
    pn: Annotated[float, Measure("kW", "MW", bound=POSITIVE)] | None = None
    """Or a motor's shaft power."""
    efficiency: Share | None = None
    """With `pn`."""
    ilr_over_in: PositiveFactor | None = None
    """Starting current over the current worked out."""
    sense: Literal["ind", "cap"] | None = None
    """The sign of q where only `p` and the apparent power are known ("ind")."""

    def active_power(self, system: System) -> float | None:
        if self.p_phase is not None:
            return self.p_phase * (3 if system == "3ph" else 1)
        return (
            self.p
            if self.pn is None
            else float(given()("P [W]", motor_input, self.pn, self.efficiency))
        )

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        yield from self.at_most_one("p", "p_phase", "pn")
        yield from self.requires("pn", "efficiency")
        yield from self.requires("efficiency", "pn")
        if self.sense and (signed := self.given("q", "cos_phi", "tan_phi")):
            message = f"{signed[0]} has its own sign"
            yield Diagnostic("conflict", ("sense",), message, 'write it there, as in "0.9 cap"')
        if self.ilr_over_in and not self.given("u", "u_phase"):
            yield from self.requires("ilr_over_in", "i")


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    try:
        job.settings.power(job.case.system)
    except InvalidValueError as error:
        yield error.at(job.key())


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    settings, system = job.settings, job.case.system
    power, u = np.complex128(settings.power(system)), settings.voltage(system)
    power = power.conjugate() if settings.sense == "cap" else power
    units = units_for(u or 0.0)
    columns = triangle_columns(np.array([power]), units.power, show=given())
    if u is None and settings.i and power:
        u = float(abs(power) / apparent_power(settings.i, 1, system))
    if u is not None:
        show = working.on("The current and the impedance")
        i = show("I [A]", line_current, power.conjugate(), u, system, s="conj(S) [VA]")
        y = show("Y [S]", shunt_admittance, power, u)
        show.holds("|I| [A]", abs(i), lambda i: abs(i), i, source=SOURCE)
        show.holds("Z [ohm]", 1 / y, lambda y: 1 / y, y, source=SOURCE)
        columns |= {
            "u": Column(u, units.voltage),
            "i": Column(abs(i), "A"),
            "i_active": Column(i.real, "A", noise=NOISE * abs(i)),
            "i_reactive": Column(i.imag, "A", noise=NOISE * abs(i)),
            "i_start": optional(abs(i) * (settings.ilr_over_in or np.nan), "A"),
            **impedance_columns(1 / y),
        }
    return StudyResult({TOTAL: totals(**columns)})
