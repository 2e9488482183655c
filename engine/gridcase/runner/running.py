"""Solving a case's studies."""

import os
from collections.abc import Sequence
from pathlib import Path

from gridcase.case.model import Case
from gridcase.diagnostics import (
    CaseError,
    Diagnostic,
    GridcaseError,
    NoSolutionError,
    quoted,
    suggest,
)
from gridcase.files import file_error, writing
from gridcase.result.tables import Result
from gridcase.runner.loading import CaseSource, in_reading_order, load, read_jobs
from gridcase.runner.solver import Solver
from gridcase.runner.workers import Workers


def run(
    case: CaseSource,
    study: str | Sequence[str] | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    series: str | os.PathLike[str] | None = None,
) -> Result:
    """Solve all the studies of a case, or the named ones.

    `jobs` processes, or the Dask cluster at `scheduler`, share long work. `series` is a CSV file
    for every step of the one time series among the studies.

    Raises `CaseError` for bad input, and `NoSolutionError` naming every study that has no solution.
    """
    with Workers(jobs, scheduler) as workers:
        return run_on(workers, load(case), study, None if series is None else Path(series))


def run_on(
    workers: Workers,
    case: Case,
    study: str | Sequence[str] | None = None,
    series: Path | None = None,
) -> Result:
    wanted, jobs = _wanted(case, study), case.derived(read_jobs)[0]
    solver = Solver(jobs, workers)
    if series is None:
        return _solved(case, solver, wanted)
    timed = [name for name in wanted if jobs[name].settings.HAS_SERIES]
    if len(timed) != 1:
        message = f"a series is that of one time_series, and {len(timed)} are to be solved"
        raise file_error(series, "conflict", message, "choose one with --study")
    if series.suffix.lower() in (".xlsx", ".xls"):
        raise file_error(series, "format", "a series is written as CSV", "end the name in .csv")
    case.protect(series)
    with writing(series) as stream:
        solver.sinks[timed[0]] = lambda text: stream.writelines([text.encode("utf-8")])
        return _solved(case, solver, wanted)


def result_of(workers: Workers, case: Case) -> Result:
    """A case with no study has an empty one."""
    return run_on(workers, case) if case.studies else Result({}, case.title, case.warnings)


def solvable_part(case: Case) -> Result:
    """The studies that have a solution; why the others have none is among the warnings."""
    solver = Solver(case.derived(read_jobs)[0], Workers())
    return _solved(case, solver, case.studies, is_whole=False)


def _solved(case: Case, solver: Solver, wanted: Sequence[str], is_whole: bool = True) -> Result:
    results, failures = {}, list[GridcaseError]()
    for name in wanted:
        try:
            results[name] = solver.result(name)
        except GridcaseError as error:
            failures.append(error)
    errors = (each for failure in failures for each in failure.diagnostics)
    found = in_reading_order([*case.warnings, *solver.warnings(), *errors])
    if any(isinstance(failure, CaseError) for failure in failures):
        raise CaseError(found)
    if failures and is_whole:
        raise NoSolutionError(found)
    return Result(results, case.title, tuple(found))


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
