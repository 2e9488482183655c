"""Sizing shunt capacitors and reactors, and series capacitors."""

from collections.abc import Iterator

import numpy as np

from gridcase import working
from gridcase.arrays import Floats
from gridcase.diagnostics import Diagnostic, listed, quoted, warning
from gridcase.network.lines import line_constants
from gridcase.physics.line import capacitor_reactance, in_delta, star_capacitance
from gridcase.physics.power import compensating_power, shunt_admittance
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, optional, text_column, totals
from gridcase.studies.display import units_of
from gridcase.studies.job import Job, Others
from gridcase.studies.readings import value
from gridcase.studies.sizing import TOLERANCE, Search, Target

STARTER = """\
format = 1
title = "A capacitor bank at the end of a long line"

[bus]
substation = { un = "15 kV" }
plant = { un = "15 kV" }

[source]
grid = { bus = "substation" }

[line]
L = { from = "substation", to = "plant", length = "18 km", r = "0.44 ohm/km", x = "0.37 ohm/km" }

[load]
plant = { bus = "plant", p = "900 kW", cos_phi = "0.8 ind" }

[study.flow]
kind = "power_flow"

[study.for_voltage]
kind = "compensation"            # with line = "L" it sizes a series capacitor
flow = "flow"
bus = "plant"
drop_max = "4 %"
step = "50 kvar"

[study.for_tariff]
kind = "compensation"
flow = "flow"
tan_phi_min = 0
tan_phi_max = 0.4

[expect.for_voltage]             # `gridcase check` holds the result against these
bus.plant.drop = "<= 600 V"
"""

Settings = Target


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    yield from job.wrong_kinds()
    for key in ("bus", "line", "source"):
        yield from job.unknown(key, key)
    if job.case.system == "dc":
        yield Diagnostic("conflict", job.key("kind"), "direct current has no reactive power")


def solve(job: Job[Settings], others: Others) -> StudyResult:
    with working.paused():
        settings, search = job.settings, Search(job, others)
    if not search.buses:
        raise job.refusal(("bus",), "no supplied bus has a load to compensate")
    sizes = search.sizes()
    if sizes is None:
        device = f"capacitor in line {quoted(settings.line)}" if settings.line else "shunt"
        message = f"no {device} meets the target at {listed(map(quoted, search.buses))}"
        fix = "a series capacitor needs reactive power to pass it, and a shunt reactance before it"
        raise job.no_solution(message, fix)
    if not search.by_voltage and not settings.source:
        _show_formula(search, sizes)
    if settings.step:
        sizes = np.sign(sizes) * np.ceil(abs(sizes) / settings.step - 1e-6) * settings.step
    with working.included("With the device"):
        after = search.solved(sizes) if sizes.any() else search.before
    least, most = search.shortfall(after)
    if (np.fmax(least, -most) > 1e3 * search.tolerance).any():
        raise job.no_solution("no whole number of steps meets the target", "take a smaller step")
    warnings, tables = [], {"bus": _bus_table(search, after)}
    if settings.line:
        tables["series_capacitor"] = _series_table(search, sizes[0], after)
        row = list(search.case.line).index(settings.line)
        own = (
            search.case.derived(line_constants).z[row].imag
            / search.case.line[settings.line].parallel
        )
        if sizes[0] > own:
            message = "the capacitor outweighs its line's reactance, which risks resonance"
            warnings.append(warning("implausible", job.key("line"), message))
    else:
        tables["shunt"] = _shunt_table(search, sizes)
    flows = {"p_loss_before": search.before, "p_loss": after}
    losses = {key: flow.tables[TOTAL].columns["p_loss"] for key, flow in flows.items()}
    return StudyResult({**tables, TOTAL: totals(**losses)}, warnings)


def _series_table(search: Search, x: float, after: StudyResult) -> Table:
    q = value(after, "series_capacitor", search.name, "q_loss") or 0.0
    columns = {
        "x": Column(x, "ohm"),
        "c": Column(
            working.on("The device")(
                "C [uF]", capacitor_reactance, x, search.case.frequency, capacitance="X [ohm]"
            ),
            "uF",
            present=x > 0,
        ),
        "q": Column(q, f"{units_of(search.case).power}var"),
    }
    return Table([search.target.line or ""], columns)


def _show_formula(search: Search, sizes: Floats) -> None:
    """It is exact where the voltage leaves the loads and the bank at their nominal powers."""
    power, target = search.power(search.before), search.target
    aim = np.where(sizes > 0, target.tan_phi_max or 0, target.tan_phi_min or 0)
    working.on("By the formula, at nominal voltage", "bus", search.buses)(
        "Qc [var]",
        compensating_power,
        power.real,
        power.imag / power.real,
        aim,
        before="tan φ₁",
        after="tan φ₂",
        only=sizes != 0,
    )


def _shunt_table(search: Search, sizes: Floats) -> Table:
    """Each device's `q` is at its bus's nominal voltage, as a `shunt` takes it."""
    case, show = search.case, working.on("The device", "bus", search.buses)
    b = show("Y [S]", shunt_admittance, -1j * sizes, search.un, only=sizes != 0).imag
    c = show("C [uF]", star_capacitance, np.where(sizes > 0, b, np.nan), case.frequency)
    kinds = np.array(["none", "capacitor", "reactor"])[np.sign(sizes).astype(int)]
    columns = {
        "device": text_column(kinds.tolist()),
        "q": Column(-sizes, f"{units_of(case).power}var"),
        "c_star": optional(c, "uF"),
        "c_delta": optional(
            show("CΔ [uF]", in_delta, c, star_admittance="C [uF]", only=case.system == "3ph"),
            "uF",
            present=case.system == "3ph",
        ),
    }
    return Table(search.buses, columns)


def _bus_table(search: Search, after: StudyResult) -> Table:
    """Every bus's voltage, and the metered ones' tan φ, without the devices and with them."""
    names = search.supplied
    columns: dict[str, Column] = {}
    noise = 10 * TOLERANCE * np.array([search.case.bus[bus].un for bus in names])
    for suffix, result in (("_before", search.before), ("", after)):
        power = dict(zip(search.buses, search.power(result), strict=True))
        slopes = [s.imag / s.real if (s := power.get(bus, 0j)).real else np.nan for bus in names]
        columns |= {
            f"u{suffix}": Column(search.voltages(result, names), units_of(search.case).voltage),
            f"drop{suffix}": Column(search.drops(result, names), "V", noise=noise),
            f"tan_phi{suffix}": optional(slopes, noise=100 * TOLERANCE),
        }
    return Table(names, columns)
