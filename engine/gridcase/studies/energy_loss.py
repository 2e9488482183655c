"""Energy lost over a time that is made of a few load states (Pijarski, section 6.4)."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from gridcase.case.fields import Duration
from gridcase.diagnostics import CaseError, Diagnostic, Key, quoted
from gridcase.physics.power import energy
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, totals
from gridcase.studies.job import Job, Results, StudySettings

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

[expect.year]                    # `gridcase check` holds the result against these
total.energy_loss = "< 100 MWh"
"""


class Settings(StudySettings):
    """Energy lost over a time that is made of a few load states."""

    periods: Annotated[dict[str, Duration], Field(min_length=1)]
    """The studies that give the losses, each with the time for which its state holds."""

    def studies_used(self) -> Iterator[tuple[Key, str]]:
        return ((("periods", study), study) for study in self.periods)


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    if job.settings.scenario:
        message = "the losses come from the studies in periods, so this would change nothing"
        yield Diagnostic("conflict", job.key("scenario"), message, "set it on those studies")


def solve(job: Job[Settings], results: Results) -> StudyResult:
    states = {study: results(study).tables for study in job.settings.periods}
    for study, tables in states.items():
        if TOTAL not in tables or "p_loss" not in tables[TOTAL].columns:
            message = f"study {quoted(study)} gives no losses"
            fix = "name a flow, such as a power_flow or a voltage_drop"
            raise CaseError([Diagnostic("conflict", job.key("periods", study), message, fix)])
    durations = np.array(list(job.settings.periods.values()))

    def lost(title: str) -> Column:
        """The energy of each row of a table, over the periods in which the row is on."""
        found = [
            (tables[title].columns["p_loss"], duration)
            for tables, duration in zip(states.values(), durations, strict=True)
            if title in tables and "p_loss" in tables[title].columns
        ]
        return Column(
            sum(energy(loss.values, duration) for loss, duration in found),
            f"{found[0][0].unit}h",
            present=np.any([loss.present for loss, _ in found], axis=0),
            noise=sum(energy(loss.noise, duration) for loss, duration in found),
        )

    losses = [tables[TOTAL].columns["p_loss"] for tables in states.values()]
    p_loss, unit = np.concatenate([loss.values for loss in losses]), losses[0].unit
    period = {
        "duration": Column(durations, "h"),
        "p_loss": Column(p_loss, unit),
        "energy_loss": Column(energy(p_loss, durations), f"{unit}h"),
    }
    lossy = {
        title: table.names
        for tables in states.values()
        for title, table in tables.items()
        if title != TOTAL and "p_loss" in table.columns
    }
    return StudyResult(
        {
            "period": Table(list(states), period),
            **{title: Table(names, {"energy_loss": lost(title)}) for title, names in lossy.items()},
            TOTAL: totals(duration=Column(durations.sum(), "h"), energy_loss=lost(TOTAL)),
        }
    )
