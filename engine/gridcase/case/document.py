"""A case before validation: its files merged into one tree, and the way back to their lines."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from gridcase.case.record import Raw
from gridcase.diagnostics import Diagnostic, Key, listed, quoted


@dataclass(frozen=True)
class CaseFile:
    """One file of a case. A case given as a mapping has no path and no text."""

    path: Path | None
    text: str
    tree: Raw
    rows: dict[Key, int] | None = None
    """Of a sheet, the row of each element."""

    @cached_property
    def lines(self) -> dict[Key, int]:
        from gridcase.case.positions import key_lines

        return key_lines(self.text) if self.rows is None else self.rows

    def locate(self, diagnostic: Diagnostic) -> Diagnostic:
        """Point at the key or, if the file lacks it, at the table that should have it."""
        key = diagnostic.key
        prefixes = (key[:size] for size in range(len(key), 0, -1))
        line = next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), None)
        return replace(diagnostic, file=str(self.path) if self.path else None, line=line)


def lookup(tree: Any, key: Key) -> Any:
    """The value at `key`, or None."""
    for part in key:
        if not isinstance(tree, dict):
            return None
        tree = tree.get(part)
    return tree


class Document:
    """The files of a case, weakest first. A later file's entry replaces its namesake whole."""

    def __init__(self, files: Sequence[CaseFile], paths: Sequence[Path] = ()) -> None:
        self.files, self.paths = tuple(files), tuple(paths)
        """`paths` are all the files that were read."""
        self.tree: dict[str, Any] = {}
        for file in files:
            for key, value in file.tree.items():
                below = self.tree.get(key)
                is_table = isinstance(below, dict) and isinstance(value, dict)
                self.tree[key] = {**below, **value} if is_table else value  # type: ignore[dict-item]

    def locate(
        self, diagnostics: Iterable[Diagnostic], tree: Raw, scenarios: Sequence[str] = ()
    ) -> list[Diagnostic]:
        """Give each diagnostic the file, line and key where the user wrote the value.

        That may be in the element, in its type or in one of `scenarios`, which made `tree`.
        """
        located = []
        for diagnostic in diagnostics:
            if diagnostic.file is None:
                diagnostic = self._trace(diagnostic, tree, scenarios)
                holders = [f for f in self.files if lookup(f.tree, diagnostic.key[:2]) is not None]
                if diagnostic.code.startswith("missing") and diagnostic.key[1:] and holders[1:]:
                    more = (
                        f"this entry replaces that of {holders[-2].path} whole, so repeat its keys"
                    )
                    diagnostic = replace(diagnostic, fix=f"{diagnostic.fix}; {more}".lstrip("; "))
                diagnostic = (holders or self.files)[-1].locate(diagnostic)
            located.append(diagnostic)
        return located

    def _trace(self, diagnostic: Diagnostic, tree: Raw, scenarios: Sequence[str]) -> Diagnostic:
        if len(diagnostic.key) > 2:
            table, name, field, *rest = diagnostic.key
            for owner in _owners(tree, str(table), name):
                changes = (
                    ("scenario", scenario, owner[0], target)
                    for scenario in reversed(scenarios)
                    for target in (owner[1], "*")
                )
                for holder in (*changes, owner):
                    if lookup(self.tree, (*holder, field)) is not None:
                        diagnostic = replace(diagnostic, key=(*holder, field, *rest))
                        return _in_scenario(diagnostic, () if holder != owner else scenarios)
            kind = (f"{table}_type", str(lookup(tree, (table, name, "type"))))
            if diagnostic.code == "missing-data" and lookup(tree, kind) is not None:
                diagnostic = replace(diagnostic, key=(*kind, field))  # and so is said once for all
        return _in_scenario(diagnostic, scenarios)


def _owners(tree: Raw, table: str, name: str | int) -> Iterator[Key]:
    """An entry, then its type, then that type's type."""
    owner: Key = (table, name)
    seen = set()
    while owner not in seen:
        seen.add(owner)
        yield owner
        if (kind := lookup(tree, (*owner, "type"))) is not None:
            owner = (table.removesuffix("_type") + "_type", str(kind))


def _in_scenario(diagnostic: Diagnostic, scenarios: Sequence[str]) -> Diagnostic:
    if not scenarios or diagnostic.key[:1] in (("study",), ("scenario",), ("expect",)):
        return diagnostic
    where = f" (in scenario {listed(quoted(name) for name in scenarios)})"
    return replace(diagnostic, message=diagnostic.message + where)
