"""What changed between two cases or results."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gridcase.case.model import Case
from gridcase.diagnostics import CaseError, Diagnostic, InvalidValueError, Key
from gridcase.files import DISK, Store, read_text
from gridcase.result.tables import Result
from gridcase.review import telling
from gridcase.review.answers import hold
from gridcase.review.changes import Change, Limits, Thresholds, changes, limits_of
from gridcase.review.finding import cases_under, no_case
from gridcase.review.inputs import input_changes
from gridcase.review.revisions import Revision, StandIn
from gridcase.review.values import (
    Entries,
    entries_of,
    half_digit,
    is_result,
    read_result,
    read_tree,
)
from gridcase.runner.loading import CaseSource, load, load_from
from gridcase.runner.running import solvable_part


@dataclass(frozen=True)
class Diff:
    """What `gridcase.diff` found. It is true if anything changed."""

    inputs: tuple[Change, ...] = ()
    """Empty unless both sides are cases."""
    verdicts: tuple[Change, ...] = ()
    """Solutions lost or found, limits newly broken, flags, then expected answers that flipped."""
    results: tuple[Change, ...] = ()
    """What came or went, then names, then numbers by the size of their change."""
    below_threshold: int = 0
    """How many more numbers changed, by too little."""
    unsolved: tuple[str, ...] = ()
    """The new side's studies that have no solution."""
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def changes(self) -> tuple[Change, ...]:
        return (*self.inputs, *self.verdicts, *self.results)

    def __bool__(self) -> bool:
        return bool(self.changes)

    def __str__(self) -> str:
        return self.to_text()

    def to_text(self, most: int | None = telling.MOST, colour: bool = False) -> str:
        """At most `most` changes of each sort, and a summary of the rest; None gives all."""
        lines = telling.as_text(self.changes, most, colour, self.below_threshold)
        return "\n".join(lines) + "\n"

    def to_markdown(self, most: int | None = telling.MOST) -> str:
        return "\n\n".join(telling.as_markdown(self.changes, most, self.below_threshold)) + "\n"

    def to_dict(self) -> dict[str, Any]:
        """Every change, as `gridcase diff --format json` gives it for one case."""
        counts = {"below_threshold": self.below_threshold, "unsolved": list(self.unsolved)}
        return telling.as_tree(self.changes) | counts


def diff(
    old: CaseSource | Result, new: CaseSource | Result, *, threshold: str | Sequence[str] = ()
) -> Diff:
    """Compare two cases, or results, or files of either. Cases are solved.

    A respelt unit or a reordering is no change, nor is one past a result's sixth digit or below a
    `threshold`: "0.1 %" of the value, or a quantity such as "10 V".
    """
    thresholds = Thresholds(threshold)
    return _compare(_side(_read(old, DISK)), _side(_read(new, DISK)), thresholds)


def diff_revision(
    name: str, paths: Sequence[Path], threshold: Sequence[str]
) -> Iterator[tuple[Path, Diff | CaseError]]:
    """Each case under `paths`, then or now, from how it was at that revision to how it is."""
    thresholds, seen = Thresholds(threshold), set[Path]()
    for path in paths:
        then, found = Revision(name, path), list[Path]()
        for store in (DISK, then):
            found += cases_under(path, store) if store.is_folder(path) else [path] * store.has(path)
        if not found:
            raise no_case(path)
        for case in found:
            if case.resolve() not in seen:
                seen.add(case.resolve())
                try:
                    yield case, _versions(case, then, DISK, thresholds, name)
                except CaseError as error:
                    yield case, error


def diff_copies(path: Path, old: Path, new: Path, threshold: Sequence[str]) -> Diff:
    """Two copies of the file at `path`, with the files that they name read from beside it."""
    return _versions(path, StandIn(path, old), StandIn(path, new), Thresholds(threshold), "old")


def _versions(path: Path, then: Store, now: Store, thresholds: Thresholds, label: str) -> Diff:
    """Unlike the new version, the old one may be invalid: the change may be its mending."""
    if not now.has(path):
        return Diff(inputs=(Change(("case",), "", None, kind="input"),))
    new = _read(path, now)
    if not then.has(path):
        return _compare(
            _Side({}), _side(new), thresholds, Change(("case",), None, "", kind="input")
        )
    files = new.document.paths if isinstance(new, Case) else [path]
    if all(then.has(file) and then.read(file) == now.read(file) for file in files):
        return Diff()
    try:
        old = _side(_read(path, then))
    except CaseError as error:
        detail = f"{label}: {error.diagnostics[0].message}"
        mended = Change(("case",), "invalid", "valid", detail=detail, kind="verdict")
        return _compare(_Side({}), _side(new), thresholds, mended)
    return _compare(replace(old, warnings=()), _side(new), thresholds)


@dataclass(frozen=True)
class _Side:
    entries: Entries
    warnings: tuple[Diagnostic, ...] = ()
    limits: Limits | None = None
    case: Case | None = None
    unsolved: tuple[str, ...] = ()
    answers: Mapping[Key, bool] = field(default_factory=dict)
    """Whether each path of `[expect]` holds."""


def _read(source: CaseSource | Result, store: Store) -> Case | Result | _Side:
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, Result) else load(source)
    path = Path(source)
    if is_result(read_tree(path, store)):
        return _Side(read_result(path, store), tuple(read_text(path, store)[1]))
    return load_from(store, path)


def _side(source: Case | Result | _Side) -> _Side:
    if isinstance(source, _Side):
        return source
    case, result = (source, solvable_part(source)) if isinstance(source, Case) else (None, source)
    entries = {
        key: entry._replace(slack=entry.slack + half_digit(entry.value, entry.unit) / 2)
        if isinstance(entry.value, float)
        else entry
        for key, entry in entries_of(result).items()
    }
    answers: dict[Key, bool] = {}
    for each in case.expectations if case else ():
        with suppress(InvalidValueError, KeyError):  # for check to explain
            holds = hold(each, result[each.study]).verdict != "fails"
            answers[each.key] = answers.get(each.key, True) and holds
    unsolved = tuple(name for name in (case.studies if case else ()) if name not in result)
    return _Side(entries, result.warnings, limits_of(result), case, unsolved, answers)


def _solution_flips(old: _Side, new: _Side) -> Iterator[Change]:
    solved = [{key[0] for key in side.entries} for side in (old, new)]
    for name in new.unsolved:
        if name not in old.unsolved:
            yield Change((name,), "solved" if name in solved[0] else None, "no solution")
    for name in old.unsolved:
        if name in solved[1]:
            yield Change((name,), "no solution", "solved")


def _answer_flips(old: _Side, new: _Side) -> Iterator[Change]:
    words = {True: "holds", False: "fails", None: None}
    for key, holds in new.answers.items():
        if holds != old.answers.get(key, True):
            yield Change(key, words[old.answers.get(key)], words[holds])


def _compare(old: _Side, new: _Side, thresholds: Thresholds, *known: Change) -> Diff:
    found = [*known, *(input_changes(old.case, new.case) if old.case and new.case else ())]
    found += (replace(change, kind="verdict") for change in _solution_flips(old, new))
    unsolved = {(name,) for name in (*old.unsolved, *new.unsolved)}
    results = changes(old.entries, new.entries, old.limits, new.limits)
    found += (change for change in results if change.key not in unsolved)
    found += (replace(change, kind="verdict") for change in _answer_flips(old, new))
    shown = [change for change in found if not thresholds.hides(change)]
    inputs, verdicts, others = (
        tuple(change for change in shown if change.kind == kind) for kind in telling.KINDS
    )
    warnings = tuple(dict.fromkeys((*old.warnings, *new.warnings)))
    return Diff(inputs, verdicts, others, len(found) - len(shown), new.unsolved, warnings)
