"""The most generation or load that each bus can take within the network's limits."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from gridcase.arrays import Floats, Indices
from gridcase.case.fields import POSITIVE, Branch, Measure, Names, PowerFactor
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, quoted, warning
from gridcase.network import BASE_POWER
from gridcase.network.balanced import build_network
from gridcase.network.branches import Modelling
from gridcase.network.stepping import Acting, Drive, Stepper
from gridcase.network.unbalanced import DEVICES
from gridcase.numerics.roots import first_crossing
from gridcase.physics.power import tan_phi
from gridcase.result.tables import StudyResult, Table, optional, text_column
from gridcase.studies.display import units_of
from gridcase.studies.job import Job, Others
from gridcase.studies.stepped import SteppedSettings, acting, flow_needs, refuse_residuals

STARTER = """\
format = 1
title = "How much solar each bus of a feeder can take"

[bus]
substation = { un = "15 kV" }
near = { un = "15 kV" }
far = { un = "15 kV" }

[source]
grid = { bus = "substation", u = "15.6 kV" }

[line]
L1 = { from = "substation", to = "near", length = "2 km", r = "0.44 ohm/km", x = "0.37 ohm/km", ampacity = "290 A" }
L2 = { from = "near", to = "far", length = "9 km", r = "0.85 ohm/km", x = "0.4 ohm/km", ampacity = "175 A" }

[load]
village = { bus = "far", p = "200 kW", cos_phi = "0.95 ind", note = "at its least" }

[study.solar]
kind = "hosting_capacity"
add = "generation"               # or "load"
cos_phi = "0.95 ind"             # it draws reactive power, which holds the voltage down

[expect.solar]                   # `gridcase check` holds the result against these
bus.far.capacity = "> 1 MW"
"""  # noqa: E501

PerUnit = Annotated[float, Measure("pu", bound=POSITIVE, bare=True)]
_PROBE = "\0{}"
"""The name of the device that is tried at a bus; no user's name is like it."""
_UNLIMITED = 1e5
"""Per unit."""
_TRIALS = 6
"""About as many flows find one bus's capacity."""
_BLOCK = 64


class Settings(SteppedSettings):
    """For each bus alone, the most generation or load that fits, and the limit that binds."""

    add: Literal["generation", "load"] = "generation"
    """What is to be connected ("generation")."""
    buses: Names = ()
    """Where (every bus with no source)."""
    cos_phi: PowerFactor = 1.0
    """Its power factor; an inductive one draws reactive power, whichever is added (1)."""
    phases: Branch | None = None
    """Makes it single-phase, in an unbalanced study (three phases)."""
    u_min: PerUnit = 0.9
    """For the buses that have no such limit (0.9 pu)."""
    u_max: PerUnit = 1.1
    """For the buses that have no such limit (1.1 pu)."""

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.disordered("u_min", "u_max")
        if self.phases and not self.unbalanced:
            yield Diagnostic("conflict", ("phases",), "this needs unbalanced = true")
        if not self.cos_phi:
            yield Diagnostic("out-of-range", ("cos_phi",), "this must be greater than zero")


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    yield from job.unknown("buses", "bus")
    yield from flow_needs(job)


class _Trial:
    """The case with an idle probe at each candidate. A row of `excess` is a limit."""

    def __init__(self, case: Case, settings: Settings, controls: Acting, count: int) -> None:
        network = case.derived(build_network, Modelling())
        sizes = [len(network.devices[title].bus) for title in DEVICES]
        row = np.full(sum(sizes), -1)
        row[sum(sizes[:2]) - count : sum(sizes[:2])] = np.arange(count)
        self.stepper = Stepper(network, controls, Drive(row, np.ones(len(row))))
        panel, buses, self._count = self.stepper.panel, network.buses, count
        self._low = np.nan_to_num(buses.u_min[panel.buses], nan=settings.u_min)[:, None]
        self._high = np.nan_to_num(buses.u_max[panel.buses], nan=settings.u_max)[:, None]
        self.limits = [
            (key, f"bus.{buses.names[bus]}") for key in ("u_min", "u_max") for bus in panel.buses
        ]
        groups, allowed = [], []
        for title, peaks in panel.allowed.items():
            rated, names = np.flatnonzero(peaks > 0), network.spans[title].names
            groups.append(panel.groups[title].start + rated)
            allowed.append(peaks[rated])
            self.limits += (
                ("loading", f"{title}.{names[row]}") for row in panel.rows[title][rated]
            )
        self._groups, self._allowed = np.concatenate(groups), np.concatenate(allowed)[:, None]

    def excess(self, probes: Indices, power: Floats) -> Floats:
        """A column for each probe at its power; NaN where there is no solution."""
        factors = np.zeros((self._count, len(probes)))
        factors[probes, np.arange(len(probes))] = power
        readings, size = self.stepper.read(factors)[0], len(self._low)
        refuse_residuals(self.stepper, readings.peak[:, readings.solved].max(axis=1, initial=0))
        parts = [self._low - readings.low[:size], readings.high[:size] - self._high]
        parts.append(readings.peak[self._groups] / self._allowed - 1)
        return np.where(readings.solved, np.concatenate(parts), np.nan)


def _block(shared: tuple[Job[Settings], Acting, int], probes: range) -> tuple[Floats, Indices]:
    job, controls, count = shared
    trial, first = job.case.derived(_Trial, job.settings, controls, count), probes.start
    un = np.array(
        [
            job.case.bus[load.bus].un
            for load in [*job.case.load.values()][-count:][first : probes.stop]
        ]
    )
    return first_crossing(
        lambda some, power: trial.excess(first + some, power), (un / 1e5) ** 2, _UNLIMITED
    )


def solve(job: Job[Settings], others: Others) -> StudyResult:
    case, settings, controls = job.case, job.settings, acting(job)
    network = case.derived(build_network, Modelling())
    fed = {source.bus for source in case.source.values() if source.in_service}
    wanted = [
        name for name in case.bus if name in settings.buses or not (settings.buses or name in fed)
    ]
    names = [name for name in wanted if network.nodal.supplied[network.buses.index[name]]]
    if not names:
        raise job.refusal(("buses",), "there is no supplied bus to try")
    p = BASE_POWER if settings.add == "load" else -BASE_POWER
    probe = {"p": f"{p} W", "q": f"{BASE_POWER * tan_phi(settings.cos_phi)} var"}
    probe |= {"phases": settings.phases} if settings.phases else {}
    probed = others.varied(
        {"load": {_PROBE.format(name): probe | {"bus": name} for name in names}}
    ).job(job.name)
    for problem in flow_needs(probed) if settings.unbalanced else ():
        if problem.severity == "error":
            raise job.refusal(("buses",), problem.message, "choose the buses, or phases")
    trial = probed.case.derived(_Trial, settings, controls, len(names))
    before = trial.excess(np.zeros(1, int), np.zeros(1))[:, 0]
    if np.isnan(before).any():
        raise job.no_solution(
            "no solution, even with nothing added", "run it as a flow, to see why"
        )
    warnings, rows = [], range(len(names))
    if before.max() > 1e-9:
        key, place = trial.limits[before.argmax()]
        message = f"{key} is passed at {quoted(place)} already, so nothing fits"
        warnings.append(warning("beyond-limit", job.key(), message))
    trial.stepper.expect(_TRIALS * len(names))
    blocks = [rows[first : first + _BLOCK] for first in rows[::_BLOCK]]
    found = others.spread(_block, (probed, controls, len(names)), blocks)
    power, binding = map(np.concatenate, zip(*found, strict=True))
    limits = np.array([*trial.limits, ("none", ""), ("no_solution", "")], object)
    keys, places = limits[np.where(np.isnan(power), -2, binding)].T.tolist()
    columns = {
        "capacity": optional(
            power * BASE_POWER,
            f"{units_of(case).power}W",
            noise=1e-6 * np.nan_to_num(power) * BASE_POWER,
        ),
        "limit": text_column(keys),
        "limit_element": text_column(places),
    }
    return StudyResult({"bus": Table(names, columns)}, warnings)
