"""What the studies of many flows share: their settings, and what they need of a case."""

from collections.abc import Iterator
from typing import Any, ClassVar

from gridcase.arrays import Floats
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic
from gridcase.network.branches import Modelling
from gridcase.network.stepping import Acting, Stepper
from gridcase.studies.exact_flows import ControlKeys, exact_needs
from gridcase.studies.job import Job, StudySettings
from gridcase.studies.unbalanced_flow import (
    missing_zero_sequence,
    phase_network,
    phase_problems,
    refuse_starved,
)

_RESIDUAL = 1e-7
"""Per unit; more zero-sequence current than this is no rounding."""


class SteppedSettings(StudySettings, ControlKeys):
    """The keys of a study that solves one network under many loadings."""

    unbalanced: Flag = False
    """Solve conductor by conductor, as `unbalanced_flow` does (false)."""

    IS_BY_HAND: ClassVar[bool] = False


def flow_needs(job: Job[Any]) -> Iterator[Diagnostic]:
    case, q_limits = job.case, job.settings.q_limits
    if job.settings.unbalanced:
        yield from list(job.three_phase_only()) or case.derived(phase_problems, q_limits)
    else:
        yield from exact_needs(case, Modelling(), q_limits)


def acting(job: Job[Any]) -> Acting:
    settings = job.settings
    if settings.unbalanced:
        refuse_starved(job, job.case.derived(phase_network, settings.q_limits))
    return Acting(settings.unbalanced, settings.q_limits, settings.moves_taps(job.case))


def refuse_residuals(stepper: Stepper, peak: Floats) -> None:
    """`peak` is the largest reading of each group of currents."""
    panel, names = stepper.panel, stepper.network.spans["line"].names
    rows = panel.rows["residual"][peak[panel.groups["residual"]] > _RESIDUAL]
    if len(rows):
        raise missing_zero_sequence([names[row] for row in rows])
