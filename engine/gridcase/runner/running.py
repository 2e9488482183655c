"""Solving a case's studies."""

from collections.abc import Sequence

from gridcase.case.model import Case
from gridcase.diagnostics import (
    CaseError,
    Diagnostic,
    GridcaseError,
    NoSolutionError,
    quoted,
    suggest,
)
from gridcase.result.tables import Result
from gridcase.runner.loading import CaseSource, in_reading_order, load, read_jobs
from gridcase.runner.solver import Solver


def run(case: CaseSource, study: str | Sequence[str] | None = None) -> Result:
    """Solve all the studies of a case, or the named ones.

    Raises `CaseError` for bad input, and `NoSolutionError` naming every study that has no solution.
    """
    case = load(case)
    wanted = _wanted(case, study)
    solver = Solver(case.derived(read_jobs)[0])
    failures: list[GridcaseError] = []
    for name in wanted:
        try:
            solver.result(name)
        except GridcaseError as error:
            failures.append(error)
    errors = (each for failure in failures for each in failure.diagnostics)
    found = in_reading_order([*case.warnings, *solver.warnings(), *errors])
    if failures:
        is_bad_input = any(isinstance(failure, CaseError) for failure in failures)
        raise (CaseError if is_bad_input else NoSolutionError)(found)
    return Result({name: solver.result(name) for name in wanted}, case.title, tuple(found))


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
