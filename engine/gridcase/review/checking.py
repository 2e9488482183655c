"""Checking a case against its `[expect]` and its golden file, and accepting a new result."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gridcase.case.model import Case
from gridcase.diagnostics import CaseError, Diagnostic, InvalidValueError, has_errors
from gridcase.result.tables import Result
from gridcase.review.answers import Outcome, hold
from gridcase.review.changes import Change, changes, limits_of
from gridcase.review.golden import golden_path
from gridcase.review.telling import as_text
from gridcase.review.values import entries_of, read_result
from gridcase.runner.loading import CaseSource, load
from gridcase.runner.running import result_of
from gridcase.runner.workers import Workers


@dataclass(frozen=True)
class Check:
    """What `gridcase.check` found. It is true if the case passed."""

    result: Result
    outcomes: tuple[Outcome, ...]
    """How each expectation fared."""
    failures: tuple[Diagnostic, ...]
    """Expectations that do not hold, located in the case."""
    golden: Path | None
    """The golden file that the result was held against, if there is one."""
    changes: tuple[Change, ...]
    """From the golden file to the result."""
    warnings: tuple[Diagnostic, ...]

    @property
    def passed(self) -> bool:
        return not self.failures and not self.changes

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return "\n".join(self.lines()) or "passed"

    def lines(self) -> Iterator[str]:
        """What failed, for a person to read."""
        yield from map(str, self.failures)
        if self.changes:
            yield f"{self.golden}: the result differs; if that is right, run gridcase accept"
            yield from as_text(self.changes)


def check(
    case: CaseSource,
    golden: str | os.PathLike[str] | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Check:
    """Solve a case, and hold it against its `[expect]` and its golden file if it has one.

    `golden` is the folder of golden files, where that is not the usual one. A case that fails is
    returned as such; errors are those of `run`.
    """
    case = load(case)
    with Workers(jobs, scheduler) as workers:
        result = result_of(workers, case)
    return check_result(case, result, None if golden is None else Path(golden))


def check_result(case: Case, result: Result, golden: Path | None) -> Check:
    expected = check_expectations(case, result)
    failures = expected.failures
    path = case.path and golden_path(case.path, golden)
    if path and path.exists():
        found = changes(read_result(path), entries_of(result), None, limits_of(result))
    else:
        path, found = None, []
        if case.studies and not case.expectations:
            fix = "add [expect.<study>] with answers, or write a golden file with gridcase accept"
            nothing = Diagnostic("unchecked", ("study",), "there is nothing to check against", fix)
            failures = tuple(case.locate([nothing]))
    return Check(
        expected.result, expected.outcomes, failures, path, tuple(found), expected.warnings
    )


def check_expectations(case: Case, result: Result) -> Check:
    """`check` against `[expect]` alone, for the studies that were run."""
    outcomes, misfits = [], []
    for expectation in (each for each in case.expectations if each.study in result):
        try:
            outcomes.append(hold(expectation, result[expectation.study]))
        except InvalidValueError as error:
            misfits.append(error.at(expectation.key))
    if misfits:
        raise CaseError([*result.warnings, *case.locate(misfits)])
    notes = case.locate(note for outcome in outcomes for note in outcome.diagnostics)
    failures = tuple(note for note in notes if has_errors([note]))
    warnings = (*result.warnings, *(note for note in notes if not has_errors([note])))
    return Check(result, tuple(outcomes), failures, None, (), warnings)
