"""The sheets that a case file names: under `[tables]`, and in its profiles."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gridcase.case.document import CaseFile
from gridcase.case.elements.profile import FileName
from gridcase.case.model import TABLES
from gridcase.diagnostics import CaseError, Diagnostic, Key, quoted, suggest
from gridcase.files import Store


def beside(file: CaseFile, name: str) -> Path:
    return (file.path.parent if file.path else Path()) / name.replace("\\", "/")


def no_file(file: CaseFile, key: Key, path: Path) -> Diagnostic:
    message, fix = f"there is no file {quoted(str(path))}", "a path starts at this file's folder"
    return file.locate(Diagnostic("include", key, message, fix))


class Attachments:
    def __init__(self, store: Store, found: list[Diagnostic]) -> None:
        self.store, self.found = store, found
        self.paths: list[Path] = []

    def _open(self, file: CaseFile, key: Key, name: str, wanted: Sequence[str]) -> Any:
        from gridcase.case.sheets.sheet import open_sheet, split_tab

        path = split_tab(beside(file, name))[0]
        if not self.store.has(path):
            raise CaseError([no_file(file, key, path)])
        self.paths.append(path)
        return open_sheet(beside(file, name), self.store, wanted, str(key[1]), self.found)

    def tables(self, file: CaseFile) -> Iterator[CaseFile]:
        """A file's element tables, each as a file of its own."""
        named = file.tree.get("tables", {})
        if not isinstance(named, dict):
            fix = 'write [tables], and under it line = "lines.csv"'
            raise CaseError([file.locate(Diagnostic("wrong-type", ("tables",), "no table", fix))])
        for table, names in named.items():
            from gridcase.case.sheets.elements import NAME_HEADINGS, read_elements

            key, names = ("tables", table), names if isinstance(names, list) else [names]
            if table not in TABLES:
                problem = Diagnostic("unknown-key", key, "unknown key", suggest(table, TABLES))
                raise CaseError([file.locate(problem)])
            own = file.tree.get(table)
            taken = dict.fromkeys(own if isinstance(own, dict) else (), file.path)
            for name in names:
                if not isinstance(name, str):
                    problem = Diagnostic("wrong-type", key, "this must name a file, or several")
                    raise CaseError([file.locate(problem)])
                sheet = self._open(file, key, name, NAME_HEADINGS)
                elements, rows = read_elements(sheet, table, TABLES[table], _mark(file), self.found)
                part = CaseFile(sheet.path, "", {table: elements}, rows)
                for twin in taken.keys() & elements:
                    message = f"this name stands in {taken[twin] or 'the case'} too"
                    self.found.append(part.locate(Diagnostic("conflict", (table, twin), message)))
                taken |= dict.fromkeys(elements, sheet.path)
                yield part

    def profiles(self, files: Sequence[CaseFile]) -> None:
        """Give each profile's `file` its table, so that nothing later needs the disk."""
        entries = [(file, *each) for file in files for each in _profiles(file.tree, ())]
        columns = {str(entry["column"]) for *_, entry in entries if "column" in entry}
        tables: dict[Path, Any] = {}
        for file, key, entry in entries if columns else ():
            name = entry.get("file")
            if type(name) is not str:
                continue
            from gridcase.case.sheets.series import TimeTable
            from gridcase.case.sheets.sheet import heading

            if (path := beside(file, name)) not in tables:
                wanted = {
                    form for each in columns for form in (heading(each).name, each.casefold())
                }
                sheet = self._open(file, (*key, "file"), name, sorted(wanted))
                tables[path] = TimeTable(sheet, wanted, _mark(file))
            entry["file"] = FileName(name)
            entry["file"].table = tables[path]


def _mark(file: CaseFile) -> str | None:
    return mark if (mark := file.tree.get("decimal")) in (",", ".") else None


def _profiles(tree: Any, key: Key) -> Iterator[tuple[Key, dict[str, Any]]]:
    """The entries of the profile tables, and of the scenarios' changes to them."""
    for table, entries in tree.items() if isinstance(tree, dict) else ():
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            if table == "scenario" and not key:
                yield from _profiles(entry, (table, name))
            elif table not in ("profile", "profile_type"):
                break
            elif isinstance(entry, dict):
                yield (*key, table, name), entry
