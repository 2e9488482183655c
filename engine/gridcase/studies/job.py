"""What a study is given, and what its module provides."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from gridcase.case.fields import Names
from gridcase.case.model import Case
from gridcase.case.record import Record
from gridcase.diagnostics import Diagnostic, Key, NoSolutionError
from gridcase.result.tables import StudyResult


class StudySettings(Record):
    """The keys that every study takes."""

    kind: str
    """The kind of study."""
    scenario: Names = ()
    """The scenario to apply, or several, in order (none)."""
    note: str = ""
    """Free text."""

    def studies_used(self) -> Iterator[tuple[Key, str]]:
        """The other studies whose results this one reads, each with the key that names it."""
        return iter(())


S = TypeVar("S", bound=StudySettings)


@dataclass(frozen=True)
class Job(Generic[S]):
    name: str
    case: Case
    """With the study's scenarios applied."""
    settings: S

    def key(self, *setting: str | int) -> Key:
        return ("study", self.name, *setting)

    def no_solution(self, message: str, fix: str = "") -> NoSolutionError:
        return NoSolutionError([Diagnostic("no-solution", self.key(), message, fix)])


Results = Callable[[str], StudyResult]
"""Gives the result of a study named in `studies_used`."""


class Study(Protocol):
    """The module of one kind of study."""

    STARTER: str
    """A small commented case that runs, for `gridcase new`."""

    Settings: type[StudySettings]

    def needs(self, job: Job[Any]) -> Iterable[Diagnostic]:
        """What the case lacks or contradicts for this study, found without solving.

        So that all problems show at once, this is called even if `job.case.is_whole` is false.
        """

    def solve(self, job: Job[Any], results: Results) -> StudyResult:
        """Called only when `needs` found no error. Raises `job.no_solution(…)` if there is none."""
