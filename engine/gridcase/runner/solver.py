"""Solving studies on demand, as they stand or under changes that another study asks for."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridcase import working
from gridcase.case.model import Case
from gridcase.case.record import Raw
from gridcase.case.scenarios import with_changes
from gridcase.diagnostics import CaseError, Diagnostic, GridcaseError, has_errors, listed
from gridcase.result.tables import StudyResult
from gridcase.runner.workers import Workers
from gridcase.studies.job import A, B, C, Job
from gridcase.studies.registry import study_of


class Solver:
    """Solves each study at most once. Its errors and warnings are located."""

    def __init__(
        self, jobs: Mapping[str, Job[Any]], workers: Workers, layers: tuple[Raw, ...] = ()
    ) -> None:
        self._jobs, self._workers, self._layers = jobs, workers, layers
        self.sinks: dict[str, Callable[[str], None]] = {}
        self._cases: dict[Case, Case] = {}
        self._outcomes: dict[str, StudyResult | GridcaseError] = {}

    def varied(self, changes: Raw) -> "Solver":
        return Solver(self._jobs, self._workers, (*self._layers, changes))

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self._jobs, self._workers, self._layers)

    def spread(self, work: Callable[[A, B], C], shared: A, items: Sequence[B]) -> Iterator[C]:
        return self._workers.spread(work, shared, items)

    def sink(self, name: str) -> Callable[[str], None] | None:
        return self.sinks.get(name)

    def job(self, name: str) -> Job[Any]:
        job = self._jobs[name]
        if job.case not in self._cases:
            case = job.case
            for changes in self._layers:
                case, problems = with_changes(case, changes)
                if has_errors(problems):
                    raise CaseError(problems)
            self._cases[job.case] = case
        job = replace(job, case=self._cases[job.case])
        changed = [layer["study"][name] for layer in self._layers if name in layer.get("study", ())]
        if not changed:
            return job
        raw, found = ChainMap(*changed[::-1], job.case.section("study")[name]), list[Diagnostic]()
        if (settings := type(job.settings).read(dict(raw), job.key(), found)) is None:
            raise CaseError(job.case.locate(found))
        return replace(job, settings=settings)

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
            others = Solver(self._jobs, self._workers, (*own, *self._layers))
            others.sinks = {k: sink for k, sink in self.sinks.items() if k == job.name}
        try:
            with (
                np.errstate(all="ignore"),
                working.solving(),
            ):  # a column refuses what is not finite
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
