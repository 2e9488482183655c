"""The steps of a worked solution, as they are recorded."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gridcase.arrays import Number
from gridcase.units.table import dimension
from gridcase.working import Label, Show
from gridcase.working.symbols import SYMBOLS
from gridcase.working.terms import ATOM, Term, Text, figures

T = TypeVar("T")
DIGITS = 5
_CITATION = re.compile(
    r"\(((?:Pijarski|Kanicki|the slides)[^()]*)\)|((?:[Ee]qs?\.|[Ss]ection) [0-9.]+) of (Pijarski)"
)


class Step(NamedTuple):
    """`symbol` = `formula` = `numbers` = `result`; a value that no formula gives has neither."""

    symbol: str
    formula: str
    numbers: str
    result: str
    source: str


class Recorder:
    """Steps by stage and element. Each table shows its first `most` elements, or the `wanted`."""

    def __init__(self, most: int, wanted: Sequence[str] = ()) -> None:
        self.stages: dict[str, dict[str, dict[Step, None]]] = {}
        self.most, self.wanted, self.is_cut = most, set(wanted), False
        self.prefix, self.is_open = "", True
        self._shown: dict[tuple[str, str], set[str]] = {}

    def show(
        self,
        stage: str,
        table: str,
        names: Sequence[str],
        rows: Number,
        bases: Mapping[str, Number],
    ) -> Show:
        stage = self.prefix + stage[0].lower() + stage[1:] if self.prefix else stage
        shown, picked = self._shown.setdefault((stage, table), set()), {}
        for place, row in enumerate(
            range(len(names)) if rows is None else np.atleast_1d(rows).tolist()
        ):
            name = names[row]
            if self.wanted and name and table and name not in self.wanted:
                continue
            if name not in shown and len(shown) >= self.most:
                self.is_cut = True
                break
            shown.add(name)
            picked[place] = f"{table} {name}".strip()
        return _Recording(
            self, stage, picked, {dimension(unit): base for unit, base in bases.items()}
        )


def _parts(label: str) -> tuple[str, str]:
    symbol, _, unit = label.rpartition(" [")
    return (symbol, unit[:-1]) if symbol and unit.endswith("]") else (label, "")


def _source(formula: Callable[..., Any]) -> str:
    found = _CITATION.search(" ".join((formula.__doc__ or "").split()))
    if found:
        return found[1].partition(";")[0] if found[1] else f"{found[3]}, {found[2].lower()}"
    return str(getattr(inspect.getmodule(formula), "SOURCE", ""))


def _at(values: Any, place: tuple[int, ...]) -> Any:
    """As if broadcast to the shape that `place` is in."""
    if not isinstance(values, np.ndarray):
        return values
    index = tuple(
        0 if size == 1 else n for size, n in zip(values.shape[::-1], place[::-1], strict=False)
    )
    return values[index[::-1]]


@dataclass(frozen=True)
class _Recording(Show):
    recorder: Recorder
    stage: str
    picked: Mapping[int, str]
    bases: Mapping[str, Number]

    def __bool__(self) -> bool:
        return bool(self.picked)

    def each(self) -> Iterator[Show]:
        for place in range(2**62):
            if place not in self.picked:
                yield Show()
                continue
            bases = {unit: _at(base, (place,)) for unit, base in self.bases.items()}
            yield replace(self, picked={0: self.picked[place]}, bases=bases)

    def _add(self, place: int, step: Step) -> None:
        self.recorder.stages.setdefault(self.stage, {}).setdefault(self.picked[place], {})[step] = (
            None
        )

    def _in_unit(self, value: Any, unit: str, place: int) -> complex:
        return complex(value * _at(self.bases.get(dimension(unit), 1), (place,)))

    def __call__(
        self,
        label: Label,
        formula: Callable[..., T],
        *arguments: Any,
        only: Number = True,
        **labels: str,
    ) -> T:
        result = formula(*arguments)
        if isinstance(label, str):
            self._spell(label, result, formula, arguments, only, labels, (), None)
        for part, each in enumerate(() if isinstance(label, str) else label):
            if isinstance(result, tuple):
                self._spell(each, result[part], formula, arguments, only, labels, (), part)
            else:
                self._spell(each, result, formula, arguments, only, labels, (part,), None)
        return result

    def holds(
        self,
        label: str,
        value: Number,
        relation: Callable[..., Any],
        *arguments: Any,
        only: Number = True,
        **labels: str,
    ) -> None:
        self._spell(label, value, relation, arguments, only, labels, (), None)

    def _spell(
        self,
        label: str,
        result: Any,
        formula: Callable[..., Any],
        arguments: Sequence[Any],
        only: Number,
        labels: Mapping[str, str],
        lead: tuple[int, ...],
        part: int | None,
    ) -> None:
        symbol, unit = _parts(label)
        named = [
            labels.get(name, SYMBOLS.get(name)) for name in inspect.signature(formula).parameters
        ]
        for place in self.picked:
            value, given = (
                _at(result, (*lead, place)),
                [_at(each, (*lead, place)) for each in arguments],
            )
            numbers = [each for each, name in zip(given, named, strict=False) if name]
            if not (_at(only, (*lead, place)) and np.isfinite([value, *numbers]).all()):
                continue
            wanted = self._in_unit(value, unit, place)
            for digits in range(DIGITS, 16):  # as many as it takes to give the result
                term = formula(
                    *(
                        self._term(each, name, place, digits)
                        for each, name in zip(given, named, strict=False)
                    )
                )
                term = term if part is None else term[part]
                if not isinstance(term, Term) or abs(term.value - wanted) <= 5e-5 * abs(wanted):
                    break
            shown = figures(wanted, unit, DIGITS)[0].text
            if isinstance(term, Term) and term.texts[1].text != shown:
                source = labels.get("source") or _source(formula)
                self._add(
                    place, Step(symbol, term.texts[0].text, term.texts[1].text, shown, source)
                )

    def _term(self, value: Any, label: str | None, place: int, digits: int) -> Any:
        if not label:
            return value
        symbol, unit = _parts(label)
        text, shown = figures(self._in_unit(value, unit, place), unit, digits)
        return Term(
            np.complex128(shown) if np.iscomplexobj(value) else np.float64(shown.real),
            Text(symbol, ATOM),
            text,
        )

    def value(self, label: str, value: Number, source: str, only: Number = True) -> None:
        symbol, unit = _parts(label)
        for place in self.picked:
            if _at(only, (place,)) and np.isfinite(own := _at(value, (place,))):
                shown = figures(self._in_unit(own, unit, place), unit, DIGITS)[0].text
                self._add(place, Step(symbol, "", "", shown, source))

    def sum(
        self, label: str, value: Number, terms: Iterable[tuple[str, Number]], source: str
    ) -> None:
        (symbol, unit), parts = _parts(label), [(name, each) for name, each in terms if each]
        if not parts or not self.picked:
            return
        wanted = self._in_unit(value, unit, 0)
        for digits in range(DIGITS, 16):
            whole: Any = 0
            for name, each in parts:
                term = self._term(each, name.removeprefix("−") + f" [{unit}]", 0, digits)
                whole = (
                    (whole - term if isinstance(whole, Term) else -term)
                    if name[0] == "−"
                    else whole + term
                )
            if abs(whole.value - wanted) <= 5e-5 * abs(wanted):
                break
        self._add(
            0,
            Step(
                symbol,
                whole.texts[0].text,
                whole.texts[1].text,
                figures(wanted, unit, DIGITS)[0].text,
                source,
            ),
        )
