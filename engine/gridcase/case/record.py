"""The base of every model in the schema, and pydantic's errors as diagnostics."""

import typing
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gridcase.diagnostics import Diagnostic, InvalidValueError, Key, listed, suggest

Raw = Mapping[str, Any]
"""A table as TOML gives it, not yet validated."""

Flag = Annotated[bool, Field(strict=True)]
Integer = Annotated[int, Field(strict=True, ge=-(10**9), le=10**9)]
Count = Annotated[int, Field(strict=True, ge=1, le=10**9)]

TEXT_KEYS = frozenset({"title", "reference", "include", "note", "why", "file", "column", "lost"})
NAME_KEYS = frozenset(
    {"type", "scenario", "profile", "bus", "from", "to", "hv", "mv", "lv", "part", "conductor"}
)
"""As `TEXT_KEYS`, their values are never numbers, whatever they look like."""

_WANTED = {
    "bool_type": "true or false, without quotes",
    "int_type": "a whole number, without quotes",
    "string_type": "text in quotes",
    "model_type": "a table, as in { key = value }",
    "dict_type": "a table, as in { key = value }",
    "list_type": "a list, as in [a, b]",
    "tuple_type": "a list, as in [a, b]",
}


class Record(BaseModel):
    """A table of a case: frozen, and closed to unknown keys.

    A docstring under a field is its description in the JSON Schema. Validators are built on first
    use, so a case pays only for the tables that it has.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True
    )

    def problems(self) -> Iterator[Diagnostic]:
        """Contradictions between keys that are each valid; their keys start at this table."""
        return iter(())

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that have a value."""
        values = self.__dict__
        return [key for key in keys if values.get(key) is not None]

    def at_most_one(self, *keys: str) -> Iterator[Diagnostic]:
        """Complain if more than one of `keys`, which say one thing in several ways, is given."""
        if len(given := self.given(*keys)) > 1:
            message = f"{given[0]} and {given[1]} are two ways to give the same thing"
            yield Diagnostic("conflict", (given[1],), message, "remove one of them")

    def exactly_one(self, *keys: str) -> Iterator[Diagnostic]:
        yield from self.at_most_one(*keys)
        if not self.given(*keys):
            yield Diagnostic("missing-key", (), f"{listed(keys, 'or')} is needed", "add one")

    def requires(self, key: str, *others: str) -> Iterator[Diagnostic]:
        """Complain if `key` is given without `others`."""
        if self.given(key) and (lacks := [other for other in others if not self.given(other)]):
            yield Diagnostic("missing-key", (key,), f"this needs {listed(lacks)}", "add it")

    def disordered(self, *keys: str) -> Iterator[Diagnostic]:
        """Complain if those of `keys` that are given do not rise in this order."""
        for low, high in pairwise(self.given(*keys)):
            if getattr(self, low) > getattr(self, high):
                yield Diagnostic("conflict", (low,), f"{low} is above {high}", "check both values")

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def read(cls, raw: object, key: Key, found: list[Diagnostic]) -> Self | None:
        """Validate the table at `key`, adding all its problems to `found`; None on an error."""
        try:
            record: Self = cls.__pydantic_validator__.validate_python(raw)
        except ValidationError as error:
            found += (cls._explain(detail, key) for detail in error.errors(include_url=False))
            return None
        is_valid = True
        for problem in record.problems():
            found.append(
                Diagnostic(
                    problem.code, key + problem.key, problem.message, problem.fix, problem.severity
                )
            )
            is_valid &= problem.severity != "error"
        return record if is_valid else None

    @classmethod
    def read_value(cls, key: str, raw: object) -> object:
        """One key's value as the model holds it; unchanged if it is not valid."""
        names = dict(zip(cls.key_names(), cls.model_fields, strict=True))
        try:
            record = cls.__pydantic_validator__.validate_assignment(
                cls.model_construct(), names[key], raw
            )
        except (KeyError, ValidationError):
            return raw
        return getattr(record, names[key])

    @classmethod
    def _explain(cls, detail: Raw, table: Key) -> Diagnostic:
        place, kind = detail["loc"], detail["type"]
        key = (*table, *place)
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, InvalidValueError):
            if (
                place == ("l",)
                and str(detail["input"]).endswith((" m", " km"))
                and "length" in cls.key_names()
            ):
                return Diagnostic(
                    cause.code, key, "this is an inductance", 'did you mean "length"?'
                )
            return cause.at(key)
        if kind == "extra_forbidden":
            fix = suggest(str(place[-1]), cls._record_at(place[:-1]).key_names())
            return Diagnostic("unknown-key", key, "unknown key", fix)
        if kind == "missing":
            return Diagnostic("missing-key", key, "this key is required", f"add {place[-1]} = …")
        if kind in _WANTED:
            return Diagnostic("wrong-type", key, f"this must be {_WANTED[kind]}")
        message = detail["msg"].replace("Input should be", "this must be").replace("'", '"')
        return Diagnostic("out-of-range", key, message)

    @classmethod
    def _record_at(cls, place: Key) -> type["Record"]:
        """The model of the nested table at `place`."""
        record: type[Record] = cls
        for part in place:
            if field := record.model_fields.get(str(part)):
                record = next(_records_in(field.annotation), record)
        return record


def _records_in(annotation: object) -> Iterator[type[Record]]:
    if inner := typing.get_args(annotation):
        for argument in inner:
            yield from _records_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Record):
        yield annotation
