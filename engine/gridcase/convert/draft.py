"""A case in the making, and the list of what could not go into it as it was."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gridcase.case.model import TABLES
from gridcase.case.reading import FORMAT
from gridcase.diagnostics import CaseError, Diagnostic, dotted, listed, quoted
from gridcase.runner.loading import load
from gridcase.units.quantity import write_quantity
from gridcase.units.table import read_unit

DIGITS = 12


def text(value: complex | None, unit: str, digits: int = DIGITS) -> str | None:
    """A value that is in `unit` already, or None if there is no finite one."""
    if value is None or not math.isfinite(abs(value)):
        return None
    return write_quantity(value * read_unit(unit).size, unit, digits)


def nonzero(value: float | None, unit: str) -> str | None:
    return text(value or None, unit)


def unless(default: object, value: Any) -> Any:
    """None where a key would only repeat its default."""
    return None if value == default else value


def unique_names(wanted: Iterable[object], spares: Iterable[object]) -> list[str]:
    """A name that is missing gives way to its spare, and one that is shared gets it added."""
    names = [" ".join(str(each or "").split()).replace("*", "x") for each in wanted]
    counts, taken = Counter(names), dict[str, None]()
    for name, spare in zip(names, spares, strict=True):
        chosen = name if name and counts[name] == 1 else f"{name} {spare}".strip()
        while chosen in taken:
            chosen += "'"
        taken[chosen] = None
    return [*taken]


class Remarks:
    """Each remark stands once, with the names of the things that it is about."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._names: dict[tuple[str, bool], dict[str, None]] = {}

    def note(self, message: str, *names: object) -> None:
        """An assumption, or something left out that changes no result."""
        self._names.setdefault((message, False), {}).update(dict.fromkeys(map(str, names)))

    def lose(self, message: str, *names: object) -> None:
        """Something that cannot be carried over, and changes the result."""
        self._names.setdefault((message, True), {}).update(dict.fromkeys(map(str, names)))

    def diagnostics(self, is_allowed: bool) -> list[Diagnostic]:
        return [
            Diagnostic(
                "not-carried" if is_loss else "converted",
                (),
                message + f": {listed(map(quoted, names))}" * bool(names),
                "--partial goes on all the same" * (is_loss and not is_allowed),
                "error" if is_loss and not is_allowed else "warning",
                file=str(self.path) if self.path else None,
            )
            for (message, is_loss), names in sorted(
                self._names.items(), key=lambda item: item[0][1]
            )
        ]


class Draft(Remarks):
    def __init__(self, path: Path, program: str) -> None:
        super().__init__(path)
        self.header: dict[str, Any] = {"format": FORMAT, "title": path.stem}
        self.header["reference"] = f"Imported from the {program} file {path.name}."
        self.tables: dict[str, dict[str, dict[str, Any]]] = {table: {} for table in TABLES}
        self.sections: dict[str, dict[str, Any]] = {"scenario": {}, "study": {}}
        self._types: dict[tuple[str, str, str], str] = {}
        self._pending: list[tuple[Collection[str], str, Sequence[str]]] = []

    def lose_in(self, studies: Collection[str], message: str, names: Sequence[str]) -> None:
        """A loss that counts only if one of these studies stays in the case."""
        self._pending.append((studies, message, names))

    def settle(self) -> list[Diagnostic]:
        """Drop the studies, after the first, whose data is lacking. Returns the case's problems."""
        studies = self.sections["study"]
        for name in [*studies][1:]:
            if errors := [
                each for each in self._problems({name: studies[name]}) if each.severity == "error"
            ]:
                cause = f"{dotted(errors[0].key)}: {errors[0].message}"
                self.note(f"the study {quoted(name)} is left out, since {cause}")
                del studies[name]
        for names, message, things in self._pending:
            (self.lose if studies.keys() & names else self.note)(message, *things)
        return self._problems(studies)

    def _problems(self, studies: Mapping[str, Any]) -> list[Diagnostic]:
        try:
            return list(load(self.tree() | {"study": studies}).warnings)
        except CaseError as error:
            return list(error.diagnostics)

    def add(self, table: str, name: str, keys: Mapping[str, Any]) -> str:
        """Keys that are None are left out. Returns the name, which is changed if it is taken."""
        while name in self.tables[table]:
            name += "'"
        self.tables[table][name] = {key: value for key, value in keys.items() if value is not None}
        return name

    def type_for(self, table: str, name: str, keys: Mapping[str, Any]) -> str:
        """A type with these keys: under this name, or numbered if that has others."""
        if (identity := (table, name, repr(keys))) not in self._types:
            types = self.tables[f"{table}_type"]
            free = name if name not in types else f"{name} ({len(types) + 1})"
            self._types[identity] = self.add(f"{table}_type", free, keys)
        return self._types[identity]

    def typed(
        self, table: str, kind: object, keys: Mapping[str, Any], shared: Collection[str]
    ) -> dict[str, Any]:
        """`keys`, with the `shared` ones moved into a type, if the element has a `kind`."""
        if not kind:
            return dict(keys)
        name = self.type_for(table, str(kind), {key: keys.get(key) for key in shared})
        own = [(key, value) for key, value in keys.items() if key not in shared]
        ends = len(TABLES[table].TERMINALS)
        return dict([*own[:ends], ("type", name), *own[ends:]])

    def tree(self) -> dict[str, Any]:
        parts = {**self.tables, **self.sections}
        return self.header | {name: part for name, part in parts.items() if part}
