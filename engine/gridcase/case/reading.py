"""From files to a `Document`: the format, includes, sheets, limits and the decimal mark."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridcase.case.attachments import Attachments, beside, no_file
from gridcase.case.document import CaseFile, Document
from gridcase.case.record import NAME_KEYS, TEXT_KEYS, Raw
from gridcase.diagnostics import CaseError, Diagnostic, InvalidValueError, Key, quoted
from gridcase.files import DEEPEST_NESTING, DISK, Store, parse_toml, read_text
from gridcase.units.quantity import settle_decimal

FORMAT = 1
DEEPEST_INCLUDE = 32
MOST_ELEMENTS = 10_000_000


def read_document(source: Path | Raw, found: list[Diagnostic], store: Store = DISK) -> Document:
    """Read a case and all that it names. A file that cannot be read raises `CaseError`."""
    reading = _Reading(store, found)
    try:
        main = (
            reading.read(source)
            if isinstance(source, Path)
            else CaseFile(None, "", _copied(source))
        )
        if "format" not in main.tree:
            problem = Diagnostic("format", ("format",), "this key is required", _FORMAT_FIX)
            found.append(main.locate(problem))
        reading.gather(main, ())
        reading.attachments.profiles(reading.files)
    except CaseError as error:
        raise CaseError([*found, *error.diagnostics]) from None
    return Document(reading.files, reading.attachments.paths)


_FORMAT_FIX = f"start the file with format = {FORMAT}"


def _copied(value: Any, depth: int = 0) -> Any:
    """A caller's data as TOML would give it, safe from the caller's later changes."""
    if type(value) is str:
        return value
    if depth > DEEPEST_NESTING:
        raise CaseError([Diagnostic("limit", (), f"this is nested over {DEEPEST_NESTING} deep")])
    if isinstance(value, Mapping):
        return {str(k): _copied(item, depth + 1) for k, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.copy() if value.ndim else value.item()
    return (
        [_copied(item, depth + 1) for item in value] if isinstance(value, list | tuple) else value
    )


class _Reading:
    def __init__(self, store: Store, found: list[Diagnostic]) -> None:
        self.store, self.found, self.attachments = store, found, Attachments(store, found)
        self.files: list[CaseFile] = []
        self._seen: set[str] = set()
        self._elements = 0

    def read(self, path: Path) -> CaseFile:
        text, warnings = read_text(path, self.store)
        file = CaseFile(path, text, parse_toml(text, path))
        self.found += map(file.locate, warnings)
        self.attachments.paths.append(path)
        return file

    def gather(self, file: CaseFile, includers: tuple[str, ...]) -> None:
        """Add the file after what it includes. A file included twice counts once."""

        def stop(code: str, key: Key, message: str, fix: str) -> CaseError:
            return CaseError([file.locate(Diagnostic(code, key, message, fix))])

        version = file.tree.get("format", FORMAT)
        if type(version) is not int or version < 1:
            raise stop("format", ("format",), "this is no format number", _FORMAT_FIX)
        if version > FORMAT:
            message = f"this case is in format {version}, and this gridcase reads format {FORMAT}"
            raise stop("format", ("format",), message, "upgrade gridcase")
        names = file.tree.get("include", [])
        names = [names] if isinstance(names, str) else names
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            fix = 'write include = ["types.toml"]'
            raise stop("include", ("include",), "this must list files", fix)
        chain = (*includers, os.path.realpath(file.path) if file.path else "")
        for index, name in enumerate(names):
            path, key = beside(file, name), ("include", index)
            if not self.store.has(path):
                raise CaseError([no_file(file, key, path)])
            if (identity := os.path.realpath(path)) in chain:
                message = f"{quoted(name)} is included by itself, directly or through other files"
                raise stop("include", key, message, "remove one of the includes")
            if len(includers) >= DEEPEST_INCLUDE:
                message = f"includes are nested more than {DEEPEST_INCLUDE} deep"
                raise stop("limit", key, message, "list the files in one include")
            if identity not in self._seen:
                self._seen.add(identity)
                self.gather(self.read(path), chain)
        for part in (*self.attachments.tables(file), _with_one_reading(file, self.found)):
            self.files.append(part)
            self._elements += sum(
                len(each) for each in part.tree.values() if isinstance(each, dict)
            )
            if self._elements > MOST_ELEMENTS:
                raise stop("limit", (), f"a case holds at most {MOST_ELEMENTS:,} elements", "")


def _with_one_reading(file: CaseFile, found: list[Diagnostic]) -> CaseFile:
    """Apply the file's own `decimal`, so that its numbers mean the same wherever it is included."""
    mark = file.tree.get("decimal")
    if mark is None:
        return file
    if mark not in (",", "."):
        found.append(
            file.locate(Diagnostic("out-of-range", ("decimal",), 'this must be "," or "."'))
        )
        return file

    def settle(value: Any, key: Key) -> Any:
        if isinstance(value, dict):
            return {name: settle(item, (*key, name)) for name, item in value.items()}
        if isinstance(value, list):
            return [settle(item, (*key, index)) for index, item in enumerate(value)]
        field = next(part for part in reversed(key) if isinstance(part, str))
        if (
            key[0] == "tables"
            or not isinstance(value, str)
            or field in TEXT_KEYS
            or field in NAME_KEYS
        ):
            return value
        try:
            return settle_decimal(value, mark) if re.search(r"[.,][0-9]{3}", value) else value
        except InvalidValueError as error:
            found.append(file.locate(error.at(key)))
            return value

    return CaseFile(file.path, file.text, settle(file.tree, ()))
