"""What differs between two results: verdicts first, then what came or went, then numbers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from gridcase.diagnostics import CaseError, InvalidValueError, Key, dotted, printable, quoted
from gridcase.result.tables import TOTAL, Result, Violation
from gridcase.review.values import Entries, Entry, agree, difference_of
from gridcase.units.quantity import read_quantity, write_number, write_quantity
from gridcase.units.table import dimension, plain_unit, read_unit

Limits = Mapping[Key, Violation]


@dataclass(frozen=True)
class Change:
    """One key that differs. `old` and `new` are text as a person reads it, or None if absent.

    For two numbers, `difference` is new − old in the unprefixed `unit`, and `relative` is its size
    as a share of the larger of the two.
    """

    key: Key
    old: str | None
    new: str | None
    difference: float | None = None
    unit: str = ""
    relative: float | None = None
    detail: str = ""
    kind: Literal["input", "verdict", "result"] = "result"

    @property
    def mark(self) -> str:
        return "+" if self.old is None else "-" if self.new is None else "~"

    def __str__(self) -> str:
        sides = " -> ".join(filter(None, (self.old, self.new)))
        text = f"{self.mark} {dotted(self.key)}" + f": {sides}" * bool(sides)
        return printable(text + f"  ({self.detail})" * bool(self.detail))


def limits_of(result: Result) -> Limits:
    """The limits that a result exceeds, by the key of the value."""
    return {
        (name, each.table, *[each.name] * (each.table != TOTAL), each.column): each
        for name, study in result.items()
        for each in study.violations
    }


def changes(
    old: Entries, new: Entries, old_limits: Limits | None = None, new_limits: Limits | None = None
) -> list[Change]:
    """A result file does not know its limits, but only whether each row is within them."""
    broken = list(_crossings(old, new, old_limits, new_limits, is_broken=True))
    mended = list(_crossings(old, new, new_limits, old_limits, is_broken=False))
    told = {(*each.key[:-1], "within_limits") for each in (*broken, *mended)}
    verdicts, words, numbers = [], [], []
    for key, after in new.items():
        before = old.get(key)
        if before is None or key in told or agree(before, after):
            continue
        change = _change(key, before, after)
        if change.difference is not None:
            numbers.append(change)
        elif isinstance(after.value, bool) or key[-1] == "verdict":
            verdicts.append(replace(change, kind="verdict"))
        else:
            words.append(change)
    numbers.sort(key=lambda change: -round(change.relative or 0, 9))
    gone = [Change(key, text, None) for key, text in _only_in(old, new)]
    come = [Change(key, None, text) for key, text in _only_in(new, old)]
    return [*broken, *verdicts, *mended, *gone, *come, *words, *numbers]


def _crossings(
    old: Entries, new: Entries, inside: Limits | None, beyond: Limits | None, is_broken: bool
) -> Iterator[Change]:
    """The values that are beyond a limit on one side only."""
    for key, each in (beyond or {}).items():
        flag = (old if is_broken else new).get((*key[:-1], "within_limits"))
        was_beyond = key in inside if inside is not None else flag is not None and not flag.value
        if was_beyond or key not in new:
            continue
        sense = "above" if each.value > each.limit else "below"
        limit = each.text(each.limit)
        detail = f"{'now' if is_broken else 'no longer'} {sense} the limit {limit}"
        change = (
            _change(key, old[key], new[key]) if key in old else Change(key, None, str(new[key]))
        )
        yield replace(change, detail=detail, kind="verdict")


def _change(key: Key, old: Entry, new: Entry) -> Change:
    if (difference := difference_of(old, new)) is None:
        return Change(key, str(old), str(new))
    before, after = float(old.value), float(new.value)
    relative = difference and abs(difference) / max(abs(before), abs(after))
    detail = ("+" if difference > 0 else "") + write_quantity(difference, new.unit, 4)
    if new.unit == "deg":  # an angle's zero is arbitrary, so measure its change in radians
        relative = math.radians(abs(difference))
    elif before and new.unit != "%":
        percent = 100 * difference / abs(before)
        detail += f", {'+' if percent > 0 else ''}{write_number(percent, 3)} %"
    unit = plain_unit(new.unit)
    shown = write_quantity(before, new.unit)
    return Change(key, shown, str(new), difference / read_unit(unit).size, unit, relative, detail)


def _only_in(these: Entries, those: Entries) -> Iterator[tuple[Key, str]]:
    """The keys that `those` lack. A whole study, table or row counts once, with no value."""
    missing = [key for key in these if key not in those]
    shared = {key[:size] for key in those for size in (1, 2, 3)} if missing else set()
    outermost = {
        next((key[:size] for size in (1, 2, 3) if key[:size] not in shared), key): None
        for key in missing
    }
    return ((key, str(these[key]) if key in these else "") for key in outermost)


class Thresholds:
    """Sizes below which a number's change is passed over: "0.1 %" of it, or a quantity."""

    def __init__(self, texts: str | Sequence[str]) -> None:
        self._relative, self._absolute = 0.0, dict[str, float]()
        for text in [texts] if isinstance(texts, str) else texts:
            try:
                value, kind, unit, _ = read_quantity(str(text))
                if not unit or value.imag or value.real < 0:
                    message, fix = f"{quoted(str(text))} is no size", 'write "0.1 %" or "10 V"'
                    raise InvalidValueError("no-unit", message, fix)
            except InvalidValueError as error:
                raise CaseError([error.at(("threshold",))]) from None
            if unit == "%":
                self._relative = value.real
            else:
                self._absolute[kind] = value.real

    def hides(self, change: Change) -> bool:
        if change.kind != "result" or change.difference is None or change.relative is None:
            return False
        size = abs(change.difference) * read_unit(change.unit).size
        return change.relative < self._relative or size < self._absolute.get(
            dimension(change.unit), 0
        )
