"""Solving studies on demand, as they stand or under changes that another study asks for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gridcase.case.model import Case
from gridcase.case.record import Raw
from gridcase.case.scenarios import with_changes
from gridcase.diagnostics import CaseError, Diagnostic, GridcaseError, has_errors, listed
from gridcase.result.tables import StudyResult
from gridcase.studies.job import Job
from gridcase.studies.registry import study_of


class Solver:
    """Solves each study at most once. Its errors and warnings are located."""

    def __init__(self, jobs: Mapping[str, Job[Any]], layers: tuple[Raw, ...] = ()) -> None:
        self._jobs, self._layers = jobs, layers
        self._cases: dict[Case, Case] = {}
        self._outcomes: dict[str, StudyResult | GridcaseError] = {}

    def varied(self, changes: Raw) -> "Solver":
        return Solver(self._jobs, (*self._layers, changes))

    def job(self, name: str) -> Job[Any]:
        job = self._jobs[name]
        if job.case not in self._cases:
            case = job.case
            for changes in self._layers:
                case, problems = with_changes(case, changes)
                if has_errors(problems):
                    raise CaseError(problems)
            self._cases[job.case] = case
        return replace(job, case=self._cases[job.case])

    def result(self, name: str) -> StudyResult:
        if name not in self._outcomes:
            job = self.job(name)
            try:
                self._outcomes[name] = self._solve(job)
            except GridcaseError as error:
                self._outcomes[name] = type(error)(job.case.locate(error.diagnostics))
        outcome = self._outcomes[name]
        if isinstance(outcome, GridcaseError):
            raise outcome
        return outcome

    def warnings(self) -> list[Diagnostic]:
        """Of every study solved so far."""
        results = (each for each in self._outcomes.values() if isinstance(each, StudyResult))
        return [warning for result in results for warning in result.warnings]

    def _solve(self, job: Job[Any]) -> StudyResult:
        settings, study, others = job.settings, study_of(job.settings.kind), self
        if settings.scenario:
            own = (job.case.section("scenario")[name] for name in settings.scenario)
            others = Solver(self._jobs, (*own, *self._layers))
        try:
            with np.errstate(all="ignore"):  # a column refuses what is not finite
                if self._layers and has_errors(problems := list(study.needs(job))):
                    raise CaseError(problems)
                result = study.solve(job, others)
        except ArithmeticError:
            message = "no solution: the equations are singular, or their numbers overflow"
            fix = "look for impedances that cancel each other, and for values of an absurd size"
            raise job.no_solution(message, fix) from None
        caption = settings.kind.replace("_", " ")
        if settings.scenario:
            caption += f", scenario {listed(settings.scenario)}"
        warnings = [*job.case.locate(result.warnings), *(others.warnings() * (others is not self))]
        return replace(result, caption=caption, warnings=tuple(warnings))
