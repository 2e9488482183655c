"""What a study is given, and what its module provides."""

from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from gridcase.case.fields import Names
from gridcase.case.model import Case
from gridcase.case.record import Raw, Record
from gridcase.case.validation import unknown_name
from gridcase.diagnostics import CaseError, Diagnostic, Key, NoSolutionError, listed, quoted
from gridcase.result.tables import StudyResult

FLOWS = ("power_flow", "voltage_drop")


class StudySettings(Record):
    """The keys that every study takes."""

    kind: str
    """The kind of study."""
    scenario: Names = ()
    """The scenario to apply, or several, in order (none)."""
    note: str = ""
    """Free text."""

    HAS_SERIES: ClassVar[bool] = False
    IS_BY_HAND: ClassVar[bool] = True
    """It has a working to show, and is not just many solutions of another study."""

    def studies_used(self) -> Iterator[tuple[Key, str]]:
        """The other studies whose results this one reads, each with the key that names it."""
        return iter(())


S = TypeVar("S", bound=StudySettings)
A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")


@dataclass(frozen=True)
class Job(Generic[S]):
    name: str
    case: Case
    """With the study's scenarios applied."""
    settings: S

    def key(self, *setting: str | int) -> Key:
        return ("study", self.name, *setting)

    def refusal(self, key: Key, message: str, fix: str = "") -> CaseError:
        """Bad input in a setting that shows only when solving."""
        return CaseError([Diagnostic("conflict", self.key(*key), message, fix)])

    def unknown(self, key: str, *tables: str) -> Iterator[Diagnostic]:
        """The errors for names in the setting `key` that none of `tables` has."""
        value, table = getattr(self.settings, key), tables[0]
        names = ChainMap(*(dict(self.case.section(each)) for each in tables))
        for name in [value] if isinstance(value, str) else value or ():
            if name not in names:
                yield unknown_name(self.key(key), table, name, names)

    def wrong_kinds(self, **kinds: tuple[str, ...]) -> Iterator[Diagnostic]:
        """The errors for studies used that are not of their setting's kinds, or else flows."""
        for key, name in self.settings.studies_used():
            raw, wanted = self.case.section("study")[name], kinds.get(str(key[0]), FLOWS)
            if isinstance(raw, dict) and raw.get("kind") not in wanted:
                message = f"study {quoted(name)} is not a {listed(wanted, 'or')}"
                yield Diagnostic("conflict", self.key(*key), message, "name one that is")

    def three_phase_only(self) -> Iterator[Diagnostic]:
        if self.case.system != "3ph":
            message = f"this kind of study needs three phases, not {quoted(self.case.system)}"
            yield Diagnostic("conflict", self.key("kind"), message, "remove the case's system")

    def no_solution(self, message: str, fix: str = "") -> NoSolutionError:
        return NoSolutionError([Diagnostic("no-solution", self.key(), message, fix)])


class Others(Protocol):
    """The studies named in `studies_used`, with the scenarios of the study that asks."""

    def job(self, name: str) -> Job[Any]: ...

    def result(self, name: str) -> StudyResult: ...

    def varied(self, changes: Raw) -> "Others":
        """The same studies with changes shaped as a scenario's; a new name adds an element."""

    def spread(self, work: Callable[[A, B], C], shared: A, items: Sequence[B]) -> Iterator[C]:
        """`work(shared, item)` for each item, in order, perhaps in other processes."""

    def sink(self, name: str) -> Callable[[str], None] | None:
        """Where this study's full series is to be written, if it is asked for."""


class Study(Protocol):
    """The module of one kind of study."""

    STARTER: str
    """A small commented case that runs, for `gridcase new`."""

    Settings: type[StudySettings]

    def needs(self, job: Job[Any]) -> Iterable[Diagnostic]:
        """What the case lacks or contradicts for this study, found without solving.

        So that all problems show at once, this is called even if `job.case.is_whole` is false.
        """

    def solve(self, job: Job[Any], others: Others) -> StudyResult:
        """Called only when `needs` found no error. Raises `job.no_solution(…)` if there is none."""
