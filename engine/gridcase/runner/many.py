"""Many case files, each read here and solved wherever the workers are."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from gridcase.case.model import Case
from gridcase.diagnostics import GridcaseError
from gridcase.numerics import kernels
from gridcase.result.tables import Result
from gridcase.runner.loading import load
from gridcase.runner.running import result_of
from gridcase.runner.workers import Workers

_FEW = 4
"""Fewer cases than this take the workers in turn; more get one each."""

_Outcome = tuple[Result | None, GridcaseError | None]


def _load(path: Path) -> Case | GridcaseError:
    try:
        return load(path)
    except GridcaseError as error:
        return error


def _result(workers: Workers, case: Case) -> Result:
    """As if it were the only case."""
    return kernels.Demand().run(result_of, workers, case)


def _solve(workers: Workers, case: Case | GridcaseError) -> _Outcome:
    try:
        return (_result(workers, case), None) if isinstance(case, Case) else (None, case)
    except GridcaseError as error:
        return None, error


class SolvedCases:
    def __init__(self, workers: Workers, paths: Sequence[Path]) -> None:
        self._workers = workers
        self._ready: Iterator[tuple[Case | GridcaseError, _Outcome]] | None = None
        if workers.is_parallel and len(paths) >= _FEW:
            cases = [*map(_load, paths)]
            self._ready = iter([*zip(cases, workers.spread(_solve, workers, cases), strict=True)])

    def take(self, path: Path) -> tuple[Case, Result]:
        """The next of the paths. Raises what reading or solving it raised."""
        if self._ready is None:
            return (own := load(path)), _result(self._workers, own)
        case, (result, error) = next(self._ready)
        if not isinstance(case, Case) or result is None:
            raise error or RuntimeError
        return case, result
