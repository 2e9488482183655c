"""Solving a case's studies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridcase.case.model import Case
from gridcase.diagnostics import (
    CaseError,
    Diagnostic,
    GridcaseError,
    NoSolutionError,
    listed,
    quoted,
    suggest,
)
from gridcase.result.tables import Result, StudyResult
from gridcase.runner.loading import CaseSource, in_reading_order, load, read_jobs, solving_order
from gridcase.studies.job import Job
from gridcase.studies.registry import study_of


def run(case: CaseSource, study: str | Sequence[str] | None = None) -> Result:
    """Solve all the studies of a case, or the named ones.

    Raises `CaseError` for bad input, and `NoSolutionError` naming every study that has no solution.
    """
    case = load(case)
    wanted = _wanted(case, study)
    jobs = case.derived(read_jobs)[0]
    solved: dict[str, StudyResult] = {}
    found = list(case.warnings)
    failures: list[GridcaseError] = []
    for name in solving_order(jobs, wanted):
        job = jobs[name]
        if all(other in solved for _, other in job.settings.studies_used()):
            try:
                solved[name] = _solve(job, solved)
                found += solved[name].warnings
            except GridcaseError as error:
                failures.append(error)
                found += job.case.locate(error.diagnostics)
    found = in_reading_order(found)
    if failures:
        is_bad_input = any(isinstance(failure, CaseError) for failure in failures)
        raise (CaseError if is_bad_input else NoSolutionError)(found)
    return Result({name: solved[name] for name in wanted}, case.title, tuple(found))


def _wanted(case: Case, study: str | Sequence[str] | None) -> list[str]:
    names = case.studies if study is None else [study] if isinstance(study, str) else study
    problems = [
        Diagnostic("unknown-name", (), f"there is no study named {quoted(name)}", fix)
        for name in names
        if name not in case.studies
        for fix in [suggest(name, case.studies)]
    ]
    if not case.studies:
        fix = 'add [study.<name>] and under it kind = "power_flow"'
        problems = [Diagnostic("no-study", (), "the case has no study to run", fix)]
    if problems:
        raise CaseError([case.document.files[-1].locate(problem) for problem in problems])
    return [name for name in case.studies if name in names]


def _solve(job: Job[Any], solved: Mapping[str, StudyResult]) -> StudyResult:
    settings = job.settings
    try:
        with np.errstate(all="ignore"):  # a column refuses what is not finite
            result = study_of(settings.kind).solve(job, solved.__getitem__)
    except ArithmeticError:
        message = "no solution: the equations are singular, or their numbers overflow"
        fix = "look for impedances that cancel each other, and for values of an absurd size"
        raise job.no_solution(message, fix) from None
    caption = settings.kind.replace("_", " ")
    if settings.scenario:
        caption += f", scenario {listed(settings.scenario)}"
    return replace(result, caption=caption, warnings=tuple(job.case.locate(result.warnings)))
