"""A flow for every step of the profiles, summed up (Pijarski, section 6.4)."""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from typing import ClassVar

import numpy as np

from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, counted, has_errors, listed, quoted, warning
from gridcase.network import BASE_POWER
from gridcase.network.balanced import build_network
from gridcase.network.branches import Modelling
from gridcase.network.stepping import Acting, Drive, Stepper
from gridcase.network.timeline import Timeline, Window
from gridcase.network.unbalanced import DEVICES
from gridcase.result.tables import StudyResult
from gridcase.studies.job import Job, Others
from gridcase.studies.series_tables import SeriesTables, step_lines
from gridcase.studies.stepped import SteppedSettings, acting, flow_needs, refuse_residuals
from gridcase.studies.tally import WEEK, Counter, Tally
from gridcase.studies.window import WindowKeys
from gridcase.units.table import RATIO, dimension

STARTER = """\
format = 1
title = "A week of a village with a solar farm"

[bus]
substation = { un = "15 kV" }
village = { un = "15 kV", u_min = "0.95 pu", u_max = "1.05 pu" }

[source]
grid = { bus = "substation", u = "15.3 kV" }

[line]
L1 = { from = "substation", to = "village", length = "9 km", r = "0.44 ohm/km", x = "0.37 ohm/km", ampacity = "290 A" }

[load]
homes = { bus = "village", p = "1.5 MW", cos_phi = "0.95 ind", profile = "homes" }

[generator]
solar = { bus = "village", p = "1 MW", q = "0 Mvar", profile = "sun" }

[profile]                        # or file = "meters.csv" with column = "village"
homes = { step = "4 h", values = [0.4, 0.6, 0.7, 0.7, 1.0, 0.8], repeat = true }
sun = { step = "3 h", values = [0, 0, 0.3, 0.9, 0.8, 0.2, 0, 0], repeat = true }

[study.week]                     # `gridcase run --series steps.csv` writes every step too
kind = "time_series"
duration = "7 d"

[expect.week]                    # `gridcase check` holds the result against these
bus.village.time_beyond = "0 h"
total.energy_loss = "< 3 %"
"""  # noqa: E501

_LARGE_FACTOR = 5


class Settings(SteppedSettings, WindowKeys):
    """A flow for every step of the profiles, with energies and extremes."""

    HAS_SERIES: ClassVar[bool] = True


def _users(case: Case) -> Iterator[tuple[str, int, str, str]]:
    """Table, row, name and profile of each device that follows one."""
    for title in ("generator", "load"):
        for row, (name, each) in enumerate(getattr(case, title).items()):
            if each.in_service and each.profile and case.profile[each.profile].in_service:
                yield title, row, name, each.profile


def _timeline(case: Case, window: Window) -> Timeline:
    return Timeline(case, tuple(dict.fromkeys(user[-1] for user in _users(case))), window)


def _drive(case: Case, window: Window) -> tuple[Drive, list[Diagnostic]]:
    network, timeline = case.derived(build_network, Modelling()), case.derived(_timeline, window)
    sizes = [len(network.devices[title].bus) for title in DEVICES]
    drive, found = Drive(np.full(sum(sizes), -1), np.ones(sum(sizes))), []
    rows = {name: row for row, name in enumerate(timeline.names)}
    for title, row, name, profile in _users(case):
        device, kind = row + sizes[0] * (title == "load"), timeline.tracks[rows[profile]].dimension
        drive.row[device], key = rows[profile], (title, name, "profile")
        if kind == dimension("W"):
            group = network.generators if title == "generator" else network.consumers[title]
            p, scaling = group.power[row].real * BASE_POWER, getattr(case, title)[name].scaling
            drive.scale[device] = scaling / p if p else 0.0
            if scaling and not p:
                message = "a profile of power keeps q in step with p, so p cannot be zero"
                found.append(Diagnostic("conflict", key, message, "give it any typical p"))
        elif kind != RATIO:
            message = f"profile {quoted(profile)} is neither factors, active power nor energy"
            found.append(Diagnostic("wrong-unit", key, message))
    return drive, found


def _stepper(case: Case, window: Window, controls: Acting) -> tuple[Stepper, Counter]:
    network = case.derived(build_network, Modelling())
    stepper = Stepper(network, controls, case.derived(_drive, window)[0])
    return stepper, Counter(stepper, case.derived(_timeline, window).step)


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    case, window = job.case, job.settings.window()
    problems = list(flow_needs(job))
    if case.is_whole:
        problems += case.derived(_timeline, window).problems(job.key())
    yield from problems
    if case.is_whole and not has_errors(problems):
        yield from case.derived(_drive, window)[1]
        yield from _doubts(job, case.derived(_timeline, window))


def _doubts(job: Job[Settings], timeline: Timeline) -> Iterator[Diagnostic]:
    """What is valid, and is more often a slip with meters' readings."""
    case, users = job.case, defaultdict(list)
    for _, _, name, profile in _users(case):
        users[profile].append(quoted(name))
    has_meters = False
    for name, track in zip(timeline.names, timeline.tracks, strict=True):
        key, is_power = ("profile", name), track.dimension == dimension("W")
        has_meters |= is_power
        if is_power and users[name][1:]:
            message = f"this gives its whole power to each of {listed(users[name])}"
            yield warning("doubtful", key, message, "if they share it, give each its scaling")
        elif (
            not is_power
            and not case.profile[name].unit
            and abs(track.numbers).max() > _LARGE_FACTOR
        ):
            message = f"with no unit these are factors, of up to {abs(track.numbers).max():g}"
            yield warning("doubtful", key, message, 'add unit = "kWh" or "kW"; "pu" says factors')
    steady = [
        quoted(name) for name, each in case.load.items() if each.in_service and not each.profile
    ]
    if has_meters and steady:
        message = f"these loads have no profile, and draw their p throughout: {listed(steady)}"
        yield warning("doubtful", job.key(), message)


def _block(shared: tuple[Job[Settings], Acting, bool], steps: range) -> tuple[Tally, str]:
    job, controls, writes = shared
    timeline = job.case.derived(_timeline, job.settings.window())
    stepper, counter = job.case.derived(_stepper, job.settings.window(), controls)
    tile, lines = -(-stepper.tile // counter.averaged) * counter.averaged, []

    def tallies() -> Iterator[Tally]:
        for first in range(steps.start, steps.stop, tile):
            readings, taps, stuck = stepper.read(
                timeline.values(first, min(first + tile, steps.stop))
            )
            tally = counter.count(readings, first)
            tally.courses["taps"] = [taps.T[stepper.panel.changers]]
            tally.sums["stuck"] = stuck[readings.solved].sum(axis=0)
            lines.extend([step_lines(stepper, timeline, readings, tally, first)] if writes else [])
            yield tally

    tally = reduce(Tally.add, tallies())
    if len(steps) * timeline.step == WEEK:
        tally.worst_week = tally.sums["outside"] / len(steps)
    return tally, "".join(lines)


def solve(job: Job[Settings], others: Others) -> StudyResult:
    window, controls, sink = job.settings.window(), acting(job), others.sink(job.name)
    timeline = job.case.derived(_timeline, window)
    stepper, _ = job.case.derived(_stepper, window, controls)
    stepper.expect(timeline.count)
    size, steps = WEEK // timeline.step if WEEK % timeline.step == 0 else 512, range(timeline.count)
    blocks = [steps[first : first + size] for first in steps[::size]]

    def tallies() -> Iterator[Tally]:
        for tally, lines in others.spread(_block, (job, controls, bool(sink)), blocks):
            if sink:
                sink(lines)
            yield tally

    tally = reduce(Tally.add, tallies())
    missed = np.flatnonzero(~tally.course("solved"))
    if len(missed) == timeline.count:
        raise job.no_solution("no solution at any step", "run one of them as a flow, to see why")
    refuse_residuals(stepper, tally.peaks["peak"].value)
    warnings = []
    if len(missed):
        when = listed([*map(timeline.label, missed[:8].tolist()), *[""] * (len(missed) - 8)])
        message = f"{counted(len(missed), 'step')} with no solution, left out of every sum: {when}"
        fix = "the network collapses there, or a tap changer hunts; run that step as a flow"
        warnings.append(warning("no-solution", job.key(), message, fix))
    return StudyResult(SeriesTables(stepper, timeline, tally).all(), warnings)
