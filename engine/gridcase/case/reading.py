"""From files to a `Document`: the format, includes and the decimal mark."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridcase.case.document import CaseFile, Document
from gridcase.case.record import Raw
from gridcase.diagnostics import CaseError, Diagnostic, InvalidValueError, Key, quoted
from gridcase.files import parse_toml, read_text
from gridcase.units.quantity import settle_decimal

FORMAT = 1
DEEPEST_INCLUDE = 32

_TEXT_KEYS = frozenset({"title", "reference", "include", "note", "why", "file", "column", "lost"})
_NAME_KEYS = frozenset(
    {"type", "scenario", "profile", "bus", "from", "to", "hv", "mv", "lv", "part"}
)


def read_document(source: Path | Raw, found: list[Diagnostic]) -> Document:
    """Read a case and all that it includes. A file that cannot be read raises `CaseError`."""
    if isinstance(source, Path):
        main = _read_file(source, found)
    else:
        main = CaseFile(None, "", _copied(source))
    if "format" not in main.tree:
        fix = f"start the file with format = {FORMAT}"
        found.append(main.locate(Diagnostic("format", ("format",), "this key is required", fix)))
    files: dict[Path | None, CaseFile] = {}
    _gather(main, (), files, found)
    return Document(list(files.values()))


def _copied(value: Any) -> Any:
    """A caller's data as TOML would give it, safe from the caller's later changes."""
    if isinstance(value, Mapping):
        return {str(key): _copied(item) for key, item in value.items() if item is not None}
    return [_copied(item) for item in value] if isinstance(value, list | tuple) else value


def _read_file(path: Path, found: list[Diagnostic]) -> CaseFile:
    text, warnings = read_text(path)
    file = CaseFile(path, text, parse_toml(text, path))
    found += map(file.locate, warnings)
    return file


def _gather(
    file: CaseFile,
    includers: tuple[Path | None, ...],
    files: dict[Path | None, CaseFile],
    found: list[Diagnostic],
) -> None:
    """Add the file to `files`, after what it includes. A file included twice counts once."""

    def stop(code: str, key: Key, message: str, fix: str) -> CaseError:
        return CaseError([*found, file.locate(Diagnostic(code, key, message, fix))])

    version = file.tree.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise stop("format", ("format",), "this is no format number", f"write format = {FORMAT}")
    if version > FORMAT:
        message = f"this case is in format {version}, and this gridcase reads format {FORMAT}"
        raise stop("format", ("format",), message, "upgrade gridcase")
    names = file.tree.get("include", [])
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise stop(
            "include", ("include",), "this must list files", 'write include = ["types.toml"]'
        )
    identity = file.path and Path(os.path.realpath(file.path))
    for index, name in enumerate(names):
        path = (file.path.parent if file.path else Path()) / name.replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on an overlong name
            fix = "a path starts at the folder of the file that includes it"
            raise stop("include", ("include", index), f"there is no file {quoted(str(path))}", fix)
        if path.resolve() in (*includers, identity):
            message = f"{quoted(name)} is included by itself, directly or through other files"
            raise stop("include", ("include", index), message, "remove one of the includes")
        if len(includers) >= DEEPEST_INCLUDE:
            message = f"includes are nested more than {DEEPEST_INCLUDE} deep"
            raise stop("include", ("include", index), message, "list the files in one include")
        if path.resolve() not in files:
            _gather(_read_file(path, found), (*includers, identity), files, found)
    files[identity] = _with_one_reading(file, found)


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
        if not isinstance(value, str) or field in _TEXT_KEYS or field in _NAME_KEYS:
            return value
        try:
            return settle_decimal(value, mark) if re.search(r"[.,][0-9]{3}", value) else value
        except InvalidValueError as error:
            found.append(file.locate(error.at(key)))
            return value

    return CaseFile(file.path, file.text, settle(file.tree, ()))
