"""What differs between the inputs of two cases, by meaning and not by spelling."""

import cmath
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gridcase.arrays import Floats
from gridcase.case.elements.profile import FileName, Profile
from gridcase.case.model import ELEMENTS, TABLES, Case, Header
from gridcase.case.record import Raw, Record
from gridcase.case.writing import inline
from gridcase.diagnostics import CaseError, InvalidValueError, Key, counted
from gridcase.review.changes import Change
from gridcase.runner.loading import read_jobs
from gridcase.units.quantity import write_number

_Keys = dict[Key, tuple[object, object]]
"""By key: the value as read, which is compared, and as written, which is shown."""


def input_changes(old: Case, new: Case) -> list[Change]:
    """A change to a type stands once, with the number of elements that it reaches."""
    found = {change.key: change for change in _changes(_entries(old), _entries(new))}
    reached: Counter[Key] = Counter()
    for key in [key for key in found if len(key) == 3 and key[0] in ELEMENTS]:
        if (cause := _giver(new, key)) == _giver(old, key) and cause != key and cause in found:
            reached[cause] += 1
            del found[key]
    for cause, count in reached.items():
        found[cause] = replace(found[cause], detail=f"reaches {counted(count, 'element')}")
    return [replace(change, kind="input") for change in found.values()]


def _giver(case: Case, key: Key) -> Key:
    """Where an element's key is written: in the element, or in one of its types."""
    table, name, field = map(str, key)
    while field not in (written := case.section(table).get(name, {})) and "type" in written:
        table, name = table.removesuffix("_type") + "_type", str(written["type"])
    return table, name, field


def _changes(before: dict[Key, _Keys], after: dict[Key, _Keys]) -> Iterator[Change]:
    for entry in dict.fromkeys((*after, *before)):
        if entry not in before or entry not in after:
            keys = before.get(entry) or after.get(entry, {})
            shown = inline(
                {
                    ".".join(map(str, key)): text
                    for key, (_, text) in keys.items()
                    if text is not None
                }
            )
            yield Change(entry, *((shown, None) if entry in before else (None, shown)))
            continue
        for key in dict.fromkeys((*after[entry], *before[entry])):
            was, now = (side[entry].get(key, (None, None)) for side in (before, after))
            if _same(was[0], now[0]):
                continue
            if isinstance(was[0], np.ndarray) and isinstance(now[0], np.ndarray):
                yield _changed_values((*entry, *key), was[0], now[0])
            else:
                yield Change((*entry, *key), _shown(*was), _shown(*now))


def _changed_values(key: Key, old: Floats, new: Floats) -> Change:
    if len(old) != len(new):
        return Change(key, counted(len(old), "value"), counted(len(new), "value"))
    first, *others = np.flatnonzero(~np.isclose(old, new, 1e-12, 0, equal_nan=True)).tolist()
    was, now = ("empty" if np.isnan(x) else write_number(x, 12) for x in (old[first], new[first]))
    return Change((*key, first), was, now, detail=f"and {len(others)} more" * bool(others))


def _shown(value: object, written: object) -> str | None:
    if written is not None:
        return inline(written)
    return None if value is None else "(default)"


def _entries(case: Case) -> dict[Key, _Keys]:
    entries: dict[Key, _Keys] = {}
    entries[()] = {(key,): (getattr(case, key), case.tree.get(key)) for key in Header.model_fields}
    for table in TABLES:
        for name, written in case.section(table).items():
            if table in ELEMENTS:
                element = case.table(table)[name]
                entries[table, name] = _fields(element, case.as_written(table, name))
            else:
                entries[table, name] = dict(_loose_keys(table, written, ()))
    for name, profile in case.profile.items():
        entries["profile", name] |= _file_contents(profile)
    for name, job in case.derived(read_jobs)[0].items():
        entries["study", name] = _fields(job.settings, case.section("study")[name])
    for name, tables in case.section("scenario").items():
        entries["scenario", name] = {
            key: pair
            for table, targets in tables.items()
            for target, written in targets.items()
            for key, pair in _loose_keys(table, written, (table, target))
        }
    for expectation in case.expectations:
        answers = entries.setdefault(("expect", expectation.study), {})
        text = ", ".join(
            str(value) if key == "value" else f"{key} {value}"
            for key, value in expectation.expected
            if value
        )
        earlier = answers.get(expectation.path)
        text = f"{earlier[1]}; {text}" if earlier else text
        answers[expectation.path] = (text, text)
    return entries


def _fields(record: Record, written: Raw) -> _Keys:
    pairs = zip(record.key_names(), record.__dict__.values(), strict=True)
    return {(key,): (value, written.get(key)) for key, value in pairs if value is not None}


def _loose_keys(table: str, raw: Raw, place: Key) -> Iterator[tuple[Key, tuple[object, object]]]:
    """Of a type or a scenario, which need not be a whole element."""
    for key, written in raw.items():
        yield (*place, key), (TABLES[table].read_value(key, written), written)


def _file_contents(profile: Profile) -> _Keys:
    keys: _Keys = {}
    if isinstance(profile.file, FileName) and profile.column:
        with suppress(CaseError, InvalidValueError):  # no study uses it, or the case were invalid
            keys["values",] = (profile.file.table.column(profile.column).numbers, None)
            if timed := profile.file.table.instants(profile.timezone):
                first, last = (timed[1].label(int(each)) for each in timed[0][[0, -1]])
                keys["times",] = (timed[0].tobytes(), f"{first} to {last}")
    return keys


def _same(one: Any, other: Any) -> bool:
    """Equal but for the rounding that another unit brings."""
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        is_alike = type(one) is type(other) and len(one) == len(other)
        return is_alike and np.allclose(one, other, 1e-12, 0, equal_nan=True)
    if isinstance(one, Record) and isinstance(other, Record):
        return _same(one.__dict__, other.__dict__)
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float | complex) and isinstance(other, float | complex):
        return cmath.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)
