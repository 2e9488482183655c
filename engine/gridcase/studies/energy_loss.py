"""Energy lost over a time: from a few load states, or from the peak (Pijarski, section 6.4)."""

from collections.abc import Iterator, Mapping
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from gridcase import working
from gridcase.arrays import Floats
from gridcase.case.fields import POSITIVE, ActivePower, Duration, Measure, NonNegativeFactor
from gridcase.case.record import Record
from gridcase.diagnostics import Diagnostic, Key, warning
from gridcase.network.devices import nominal_load
from gridcase.physics.losses import eimer_loss_hours, energy, peak_hours
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, totals
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.units.quantity import write_quantity

STARTER = """\
format = 1
title = "Yearly losses of a line from two load states"

[bus]
substation = { un = "15 kV" }
plant = { un = "15 kV" }

[source]
grid = { bus = "substation" }

[line]
L1 = { from = "substation", to = "plant", length = "6 km", r = "0.44 ohm/km", x = "0.37 ohm/km" }

[load]
plant = { bus = "plant", p = "1.2 MW", tan_phi = 0.4 }

[scenario.idle]
load.plant.scaling = 0.25

[study.working]
kind = "power_flow"

[study.idle]
kind = "power_flow"
scenario = "idle"

[study.year]
kind = "energy_loss"
periods = { working = "4000 h", idle = "4760 h" }   # other studies, and how long each holds

[study.estimate]                 # or one peak state, and the hours for which the peak is used
kind = "energy_loss"
flow = "working"
peak_hours = "5190 h"

[expect.year]                    # `gridcase check` holds the result against these
total.energy_loss = "< 100 MWh"
"""


_YEAR = 8760 * 3600.0
_EIMER_RANGE = (3000 / 8760, 6000 / 8760)


class Interval(Record):
    """A row of a load table."""

    duration: Duration
    """How long the load holds."""
    p: ActivePower | None = None
    """The active power of all the loads and motors together."""
    scaling: NonNegativeFactor | None = None
    """Or the factor on each of them."""

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.exactly_one("p", "scaling")
        if self.p is not None and self.p < 0:
            yield Diagnostic("out-of-range", ("p",), "this must be zero or more")


class Settings(StudySettings):
    """Energy lost over a time: from a few load states, or from the peak and its hours of use."""

    periods: Annotated[dict[str, Duration], Field(min_length=1)] | None = None
    """Flows, each with the time for which its state holds."""
    flow: str | None = None
    """Or one flow: the peak, or the one whose loads `load_table` scales."""
    load_table: Annotated[dict[str, Interval], Field(min_length=1)] | None = None
    """Named intervals, each with its duration and load."""
    peak_hours: Duration | None = None
    """The time in which the peak load would draw the whole energy."""
    energy: Annotated[float, Measure("MWh", "kWh", bound=POSITIVE)] | None = None
    """The energy that the loads draw, in place of `peak_hours`."""
    loss_hours: Duration | None = None
    """The time in which the peak load losses would lose the same (⅔ of the peak hours)."""
    duration: Duration | None = None
    """How long the no-load losses of a peak state go on (8760 h)."""

    def studies_used(self) -> Iterator[tuple[Key, str]]:
        yield from ((("periods", study), study) for study in self.periods or ())
        if self.flow is not None:
            yield ("flow",), self.flow

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.exactly_one("periods", "load_table", "peak_hours", "energy")
        yield from self.exactly_one("periods", "flow")
        if self.periods or self.load_table:
            for key in self.given("loss_hours", "duration"):
                yield Diagnostic("conflict", (key,), "this goes with peak_hours or energy alone")


class _State(NamedTuple):
    """A flow's tables, and for how long its loads, load losses and no-load losses count."""

    tables: Mapping[str, Table]
    load: float
    load_loss: float
    no_load_loss: float


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    yield from job.wrong_kinds()


def solve(job: Job[Settings], others: Others) -> StudyResult:
    settings = job.settings
    if settings.flow is not None and settings.load_table is None:
        return _from_peak(job, others.result(settings.flow))
    if settings.periods:
        flows = {name: (others.result(name), time) for name, time in settings.periods.items()}
    else:
        flows = dict(_scaled_flows(job, others))
    states = [_State(flow.tables, time, time, time) for flow, time in flows.values()]
    tables, total = _energies(states)
    durations = np.array([state.load for state in states])
    unit = states[0].tables[TOTAL].columns["p_loss"].unit
    period = {"duration": Column(durations, "h")}
    period["p_load"] = _by_state([state.tables[TOTAL].columns["p_load"] for state in states])
    for title in (*tables, TOTAL):
        lost = [sum(part.values.sum() for part in _parts(each.tables, title)) for each in states]
        period["p_loss" if title == TOTAL else f"p_loss_{title}"] = Column(
            np.array(lost, float), unit
        )
    show = working.on("The periods", "period", [*flows])
    show.value("ΔP [W]", period["p_loss"].values, "its flow")
    lost_in = show(
        "ΔA [Wh]", energy, period["p_loss"].values, durations, power="ΔP [W]", duration="t [h]"
    )
    terms = ((f"ΔA({name})", each) for name, each in zip(flows, lost_in, strict=True))
    working.on("The whole time").sum(
        "ΔA [Wh]", total["energy_loss"].values.item(), terms, "Pijarski, section 6.4"
    )
    period["energy_loss"] = Column(lost_in, f"{unit}h")
    return StudyResult(
        {
            "period": Table(list(flows), period),
            **tables,
            TOTAL: totals(duration=Column(durations.sum(), "h"), **total),
        },
        [each for flow, _ in flows.values() for each in flow.warnings] if settings.flow else (),
    )


def _scaled_flows(
    job: Job[Settings], others: Others
) -> Iterator[tuple[str, tuple[StudyResult, float]]]:
    flow = job.settings.flow or ""
    case = others.job(flow).case
    whole = nominal_load(case)
    for name, interval in (job.settings.load_table or {}).items():
        if interval.p is not None and whole <= 0:
            raise job.refusal(("load_table", name, "p"), "the flow has no load to scale to this")
        factor = interval.scaling if interval.p is None else interval.p / whole
        changes = {
            table: {
                key: {"scaling": each.scaling * factor}
                for key, each in getattr(case, table).items()
            }
            for table in ("load", "motor")
        }
        yield name, (others.varied(changes).result(flow), interval.duration)


def _from_peak(job: Job[Settings], peak: StudyResult) -> StudyResult:
    settings, p_load = job.settings, peak.tables[TOTAL].columns["p_load"].values.item()
    key = "peak_hours" if settings.peak_hours else "energy"
    if p_load <= 0:
        raise job.refusal(("flow",), "this flow has no load, so it is no peak")
    duration = settings.duration or _YEAR
    show = working.on("The hours")
    used = settings.peak_hours or show("Ts [h]", peak_hours, settings.energy, p_load)
    lossy = settings.loss_hours or show("τ [h]", eimer_loss_hours, used)
    if used > duration * (1 + 1e-9):
        shown = (write_quantity(time, "h") for time in (used, duration))
        message = "the peak would be in use for {}, out of only {}".format(*shown)
        raise job.refusal((key,), message, "check the load of the flow, and duration")
    if lossy > used:
        raise job.refusal(("loss_hours",), "this cannot be more than the peak hours")
    warnings = []
    if not settings.loss_hours and not _EIMER_RANGE[0] <= used / duration <= _EIMER_RANGE[1]:
        message = "⅔ of the peak hours is the loss hours only from 3000 h to 6000 h a year"
        warnings.append(warning("out-of-method", job.key(key), message, "give loss_hours"))
    tables, total = _energies([_State(peak.tables, used, lossy, duration)])
    for title, table in peak.tables.items() if show else ():
        show = working.on("The energies", title, table.names)
        parts = zip(
            _parts(peak.tables, title), (lossy, duration), ("load", "no load"), "τT", strict=False
        )
        for part, time, cause, symbol in parts:
            show(
                f"ΔA with {cause} [Wh]",
                energy,
                part.values,
                time,
                only=part.values != 0,
                power="ΔP [W]",
                duration=f"{symbol} [h]",
            )
    times = {"duration": duration, "peak_hours": used, "loss_hours": lossy}
    hours = {name: Column(float(time), "h") for name, time in times.items()}
    return StudyResult({**tables, TOTAL: totals(**hours, **total)}, warnings)


def _by_state(columns: list[Column]) -> Column:
    return Column(np.concatenate([column.values for column in columns]), columns[0].unit)


def _parts(tables: Mapping[str, Table], title: str) -> list[Column]:
    """A table's load loss and, if it has one, its no-load loss; nothing if no row is on."""
    columns = tables[title].columns if title in tables else {}
    load = columns.get("p_load_loss", columns.get("p_loss"))
    return [part for part in (load, columns.get("p_no_load_loss")) if part is not None]


def _energies(states: list[_State]) -> tuple[dict[str, Table], dict[str, Column]]:
    """The tables of the elements that lose energy, and the totals."""

    def summed(terms: list[tuple[Column, float]]) -> Column:
        def over_time(values: list[Floats]) -> Floats:
            return np.asarray(sum(map(energy, values, (time for _, time in terms))))

        return Column(
            over_time([column.values for column, _ in terms]),
            f"{terms[0][0].unit}h",
            present=np.any([column.present for column, _ in terms], axis=0),
            noise=over_time([column.noise for column, _ in terms]),
        )

    def lost(title: str) -> dict[str, Column]:
        found = [(_parts(state.tables, title), state) for state in states]
        load = [(parts[0], state.load_loss) for parts, state in found if parts]
        no_load = [(parts[1], state.no_load_loss) for parts, state in found if parts[1:]]
        apart = {"energy_load_loss": load, "energy_no_load_loss": no_load} if no_load else {}
        return {
            key: summed(terms) for key, terms in ({"energy_loss": load + no_load} | apart).items()
        }

    names = {
        title: table.names
        for state in states
        for title, table in state.tables.items()
        if title != TOTAL and "p_loss" in table.columns
    }
    drawn = summed([(state.tables[TOTAL].columns["p_load"], state.load) for state in states])
    total = {"energy": drawn, **lost(TOTAL)}
    share = total["energy_loss"].values / drawn.values
    total["energy_loss_percent"] = Column(share, "%", present=drawn.values > 0)
    total["energy_loss"].relative = "energy_loss_percent" if drawn.values > 0 else ""
    return {title: Table(rows, lost(title)) for title, rows in names.items()}, total
