"""The `[expect]` tables: answers that a study's result must give."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from gridcase.case.fields import Reader
from gridcase.case.record import Flag, Raw, Record
from gridcase.diagnostics import Diagnostic, InvalidValueError, Key, quoted
from gridcase.units.quantity import Reading, read_quantity

_LIMIT = re.compile(r"\s*(<=|>=|<|>|≤|≥)\s*(.*)", re.DOTALL)


class Answer(NamedTuple):
    """A value as written. Whether "3" is a number or a bus's name is for the result to say."""

    written: bool | str
    relation: str = "="

    def reading(self) -> Reading:
        reading = read_quantity(str(self.written))
        if reading.value.imag:
            fix = "results are real numbers: expect each part under its own key"
            raise InvalidValueError("wrong-type", "this is a complex number", fix)
        return reading

    def __str__(self) -> str:
        text = str(self.written).lower() if isinstance(self.written, bool) else self.written
        return text if self.relation == "=" else f"{self.relation} {text}"


class _AnswerReader(Reader):
    def read(self, value: object) -> Answer:
        if isinstance(value, bool):
            return Answer(value)
        if not isinstance(value, str | int | float):
            fix = 'write a quantity such as "13.5 kV" or a limit such as "< 100 %"'
            raise InvalidValueError("wrong-type", "this is no expected value", fix)
        limit = _LIMIT.fullmatch(str(value))
        if not limit:
            return Answer(str(value))
        answer = Answer(limit[2], {"≤": "<=", "≥": ">="}.get(limit[1], limit[1]))
        answer.reading()
        return answer

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["string", "number", "boolean"], "examples": ["13.515 kV", "< 100 %"]}


class Expected(Record):
    """An expected value with a tolerance, or an erratum."""

    value: Annotated[Answer, _AnswerReader()]
    """The right answer."""
    tolerance: Annotated[Answer, _AnswerReader()] | None = None
    """Relative in %, or a quantity (half a unit of the last digit of `value`)."""
    printed: Annotated[Answer, _AnswerReader()] | None = None
    """The wrong answer that the source prints; it must not hold."""
    why: str = ""
    """The reason for the tolerance, or the cause of the erratum."""
    fitted: Flag = False
    """An input was chosen to give this answer, so that it confirms nothing (false)."""

    def problems(self) -> Iterator[Diagnostic]:
        for key in self.given("tolerance", "printed"):
            if self.value.relation != "=" or getattr(self, key).relation != "=":
                yield Diagnostic("conflict", (key,), f"a limit does not go with {key}", "")
        if self.printed is not None and not self.why:
            yield Diagnostic("missing-key", ("why",), "an erratum needs its cause", 'add why = "…"')
        if self.tolerance is not None:
            yield from self._tolerance_problems(self.tolerance)

    def _tolerance_problems(self, tolerance: Answer) -> Iterator[Diagnostic]:
        try:
            if tolerance.reading().value.real < 0:
                yield Diagnostic("out-of-range", ("tolerance",), "this must be zero or more")
        except InvalidValueError as error:
            yield error.at(("tolerance",))
        try:
            self.value.reading()
        except InvalidValueError as error:
            yield error.at(("value",))


class Expectation(NamedTuple):
    """`path` is (table, name, column) or ("total", column), and the name may be "*"."""

    study: str
    path: tuple[str, ...]
    expected: Expected

    @property
    def key(self) -> Key:
        return ("expect", self.study, *self.path)


def read_expectations(tables: Raw, found: list[Diagnostic]) -> tuple[Expectation, ...]:
    """Every expectation under `[expect]`; a list gives several for one path."""
    expectations = []
    for study, tree in tables.items():
        for path, leaf in _leaves(tree, ("expect", study), found):
            for entry in leaf if isinstance(leaf, list) and leaf else [leaf]:
                raw = entry if isinstance(entry, dict) else {"value": entry}
                if expected := Expected.read(raw, path, found):
                    expectations.append(Expectation(study, path[2:], expected))
    return tuple(expectations)


def _leaves(
    tree: object, key: tuple[str, ...], found: list[Diagnostic]
) -> Iterator[tuple[tuple[str, ...], object]]:
    if len(key) == (4 if key[2:3] == ("total",) else 5):
        yield key, tree
    elif isinstance(tree, dict) and (tree or len(key) == 2):
        for name, branch in tree.items():
            yield from _leaves(branch, (*key, name), found)
    else:
        example = quoted("15.28 kV")
        fix = f"write <table>.<name>.<column> or total.<column>, as in bus.A.u = {example}"
        found.append(Diagnostic("bad-path", key, "this path does not reach a value", fix))
