"""What changed between two cases or results."""

import cmath
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridcase.case.model import ELEMENTS, Case, Header
from gridcase.case.record import Raw, Record
from gridcase.case.writing import inline
from gridcase.diagnostics import Diagnostic, Key, counted
from gridcase.files import read_text
from gridcase.result.tables import Result
from gridcase.review.values import (
    Change,
    Entries,
    changes,
    entries_of,
    half_digit,
    is_result,
    read_result,
    read_tree,
)
from gridcase.runner.loading import CaseSource, load, read_jobs
from gridcase.runner.running import run


@dataclass(frozen=True)
class Diff:
    """What `gridcase.diff` found. It is true if anything changed."""

    inputs: tuple[Change, ...]
    """Empty unless both sides are cases."""
    results: tuple[Change, ...]
    """Flags and names first, then what came or went, then numbers by size of change."""
    warnings: tuple[Diagnostic, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.inputs or self.results)

    def __str__(self) -> str:
        return self.to_text()

    def to_text(self, most: int | None = 40) -> str:
        """At most `most` changes of each sort, or all."""
        lines = []
        for title, found in (("input", self.inputs), ("result", self.results)):
            if found:
                lines += [
                    f"{counted(len(found), title)} changed",
                    *(f"  {c}" for c in found[:most]),
                ]
            if most is not None and len(found) > most:
                lines.append(f"  and {len(found) - most} more")
        return "\n".join(lines or ["no changes"]) + "\n"


def diff(old: CaseSource | Result, new: CaseSource | Result) -> Diff:
    """Compare two cases, or results, or files of either. Cases are solved.

    A respelt unit or a reordering is no change, nor is one past a result's sixth digit.
    """
    (old_case, before, old_warnings), (new_case, after, new_warnings) = _side(old), _side(new)
    inputs = tuple(_input_changes(old_case, new_case)) if old_case and new_case else ()
    warnings = tuple(dict.fromkeys((*old_warnings, *new_warnings)))
    return Diff(inputs, tuple(changes(before, after)), warnings)


def _side(source: CaseSource | Result) -> tuple[Case | None, Entries, tuple[Diagnostic, ...]]:
    if isinstance(source, str | os.PathLike) and is_result(read_tree(Path(source))):
        return None, read_result(Path(source)), tuple(read_text(Path(source))[1])
    if isinstance(source, Result):
        case, result = None, source
    else:
        case = load(source)
        result = run(case) if case.studies else Result({}, warnings=case.warnings)
    entries = {
        key: entry._replace(slack=entry.slack + half_digit(entry.value, entry.unit) / 2)
        if isinstance(entry.value, float)
        else entry
        for key, entry in entries_of(result).items()
    }
    return case, entries, result.warnings


_Inputs = dict[Key, tuple[object, object]]
"""By key: the value as read, which is compared, and as written, which is shown."""


def _input_changes(old: Case, new: Case) -> Iterator[Change]:
    before, after = _inputs(old), _inputs(new)
    for entry in dict.fromkeys((*after, *before)):
        if entry not in before or entry not in after:
            written = {key[-1]: text for key, (_, text) in (before | after)[entry].items()}
            shown = inline({key: text for key, text in written.items() if text is not None})
            yield Change(entry, *((shown, None) if entry in before else (None, shown)))
            continue
        for key in dict.fromkeys((*after[entry], *before[entry])):
            was, now = (side[entry].get(key, (None, None)) for side in (before, after))
            if not _same(was[0], now[0]):
                yield Change((*entry, *key), _shown(*was), _shown(*now))


def _shown(value: object, written: object) -> str | None:
    if written is not None:
        return inline(written)
    return None if value is None else "(default)"


def _inputs(case: Case) -> dict[Key, _Inputs]:
    """Each entry of a case with its keys. A type shows through the elements that it reaches."""
    header = {key: case.tree.get(key) for key in Header.model_fields}
    entries: dict[Key, _Inputs] = {}
    entries[()] = {(key,): (getattr(case, key), text) for key, text in header.items()}
    for table in ELEMENTS:
        for name, element in case.table(table).items():
            entries[table, name] = _fields(element, case.as_written(table, name))
    for name, job in case.derived(read_jobs)[0].items():
        entries["study", name] = _fields(job.settings, case.section("study")[name])
    for name, tables in case.section("scenario").items():
        entries["scenario", name] = dict(_scenario_keys(tables))
    for expectation in case.expectations:
        expected = expectation.expected
        answers = entries.setdefault(("expect", expectation.study), {})
        text = ", ".join(
            str(value) if key == "value" else f"{key} {value}" for key, value in expected if value
        )
        earlier = answers.get(expectation.path)
        text = f"{earlier[1]}; {text}" if earlier else text
        answers[expectation.path] = (text, text)
    return entries


def _fields(record: Record, written: Raw) -> _Inputs:
    pairs = zip(record.key_names(), record.__dict__.values(), strict=True)
    return {(key,): (value, written.get(key)) for key, value in pairs}


def _scenario_keys(tables: Raw) -> Iterator[tuple[Key, tuple[object, object]]]:
    for table, targets in tables.items():
        model = ELEMENTS[table.removesuffix("_type")]
        for target, values in targets.items():
            for key, written in values.items():
                yield (table, target, key), (model.read_value(key, written), written)


def _same(one: Any, other: Any) -> bool:
    """Equal but for the rounding that another unit brings."""
    if isinstance(one, Record) and isinstance(other, Record):
        return _same(one.__dict__, other.__dict__)
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float | complex) and isinstance(other, float | complex):
        return cmath.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)
