"""One line as a two-port, worked from the end at which its state is known."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from gridcase import working
from gridcase.diagnostics import Diagnostic, InvalidValueError
from gridcase.network.lines import line_constants, missing_line_data
from gridcase.physics.line import chain_matrix, chained
from gridcase.physics.power import complex_power, line_current, line_voltage, wires_in_loop
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, totals
from gridcase.studies.display import NOISE, phasor_columns, power_columns, units_for
from gridcase.studies.job import Job, Others
from gridcase.studies.terminal_keys import TerminalKeys

STARTER = """\
format = 1
title = "What a long 400 kV line needs at its start"

[line]                           # model is "resistance", "series", "pi" or "distributed"
L = { length = "400 km", r = "0.028 ohm/km", x = "0.327 ohm/km", b = "3.43 uS/km", model = "distributed" }

[study.loaded]
kind = "pi_section"
line = "L"
end = "to"                       # where u and the power are known
u = "400 kV"
p = "500 MW"
tan_phi = 0.1

[expect.loaded]                  # `gridcase check` holds the result against these
total.u_from = "< 440 kV"
"""  # noqa: E501


class Settings(TerminalKeys):
    """A line from the voltage and the power at one end; the power passes towards `to`."""

    line: str
    """The line."""
    end: Literal["from", "to"] = "to"
    """The end at which the voltage and the power are given ("to")."""

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.exactly_one("u", "u_phase")


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    yield from job.unknown("line", "line")
    yield from missing_line_data(job.case, [job.settings.line])
    try:
        job.settings.power(job.case.system)
    except InvalidValueError as error:
        yield error.at(job.key())


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    settings, system = job.settings, job.case.system
    constants, row = job.case.derived(line_constants), list(job.case.line).index(settings.line)
    share = job.case.line[settings.line].parallel / wires_in_loop(system)
    z, y = constants.z_pi[row] / share, constants.y_pi[row] * share
    show = working.on("The line as a two-port")
    a, b, c, d = show(("A", "B [ohm]", "C [S]", "D"), chain_matrix, z, y)
    given, per_phase = settings.voltage(system) or 0.0, line_voltage(1, system)
    power, show = settings.power(system).conjugate(), working.on("The ends")
    here, there = "₂₁" if settings.end == "to" else "₁₂"
    known = (
        given / per_phase,
        show(f"I{here} [A]", line_current, power, given, system, s="conj(S) [VA]"),
    )
    show.holds(f"U{here} [V]", known[0], lambda u: u / per_phase, given, source="the phase voltage")
    rows = (
        [("A", a, "B", b), ("C", c, "D", d)]
        if here == "₂"
        else [("D", d, "(−B)", -b), ("(−C)", -c, "A", a)]
    )
    labels = {"u": f"U{here} [V]", "i": f"I{here} [A]"}
    found = [
        show(
            label,
            chained,
            row[1],
            known[0],
            row[3],
            known[1],
            first=f"{row[0]} [{one}]",
            second=f"{row[2]} [{other}]",
            only=True,
            **labels,
        )
        for label, row, one, other in zip(
            (f"U{there} [V]", f"I{there} [A]"), rows, ("", "S"), ("ohm", ""), strict=True
        )
    ]
    (u1, i1), (u2, i2) = np.array([found, known] if here == "₂" else [known, found], complex)
    series = show("I in Z [A]", chained, y / 2, u2, 1, i2, first="Y/2 [S]", u="U₂ [V]", i="I₂ [A]")
    passing = [
        show(
            f"S{end} of a phase [VA]", complex_power, u_end, i_end, u=f"U{end} [V]", i=f"I{end} [A]"
        )
        for end, u_end, i_end in (("₁", u1, i1), ("₂", u2, i2))
    ]
    voltages = {"from": u1, "to": u2, "r": series * z.real, "x": series * 1j * z.imag}
    currents = {
        "from": i1,
        "shunt_from": u1 * y / 2,
        "series": series,
        "shunt_to": u2 * y / 2,
        "to": i2,
    }
    u, i, units = np.array([*voltages.values()]), np.array([*currents.values()]), units_for(given)
    entering = per_phase**2 * np.array([passing[0], -passing[1]])
    noise = NOISE * abs(entering).max()
    total = {
        f"u_{end}": Column(abs(voltages[end]) * per_phase, units.voltage) for end in ("from", "to")
    }
    total |= power_columns(entering[:1], units.power, "_from", noise=noise)
    total |= power_columns(entering[1:], units.power, "_to", noise=noise)
    total |= power_columns(entering.sum(keepdims=True), units.loss, "_loss", noise=noise)
    for key, value, unit in (("a", a, ""), ("b", b, "ohm"), ("c", c, "uS"), ("d", d, "")):
        total[f"chain_{key}_real"] = Column(value.real, unit, noise=1e-14 * abs(value))
        total[f"chain_{key}_imag"] = Column(value.imag, unit, noise=1e-14 * abs(value))
    return StudyResult(
        {
            "voltage": Table(
                list(voltages), phasor_columns("u_phase", u, units.voltage, NOISE * given)
            ),
            "current": Table(list(currents), phasor_columns("i", i, "A", NOISE * abs(i).max())),
            TOTAL: totals(**total),
        }
    )
