"""The case files that a list of files and folders stands for."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from gridcase.case.reading import read_document
from gridcase.diagnostics import CaseError
from gridcase.files import file_error, read_text
from gridcase.review.golden import golden_path

_OTHER_TOOLS = frozenset({"pyproject.toml", "ruff.toml", "taplo.toml", "uv.toml", "Cargo.toml"})


def find_cases(paths: Sequence[Path], golden: Path | None = None) -> list[Path]:
    """The files named, and the cases under the folders named.

    A search leaves out golden and hidden folders, and the parts: files with no study that another
    case includes, which are validated there and may make no sense alone.
    """
    cases: dict[Path, Path] = {}
    for path in paths:
        found = _without_parts(list(_toml_files(path, golden))) if path.is_dir() else [path]
        if not found:
            raise file_error(path, "no-case", "there is no case in this folder", "check the path")
        for case in found:
            cases.setdefault(Path(os.path.abspath(case)), case)  # noqa: PTH100
    return list(cases.values())


def orphans(paths: Sequence[Path]) -> Iterator[Path]:
    """The golden files, in their usual place for these folders, whose case is gone."""
    for folder in filter(Path.is_dir, paths):
        home = golden_path(folder / "any.toml").parent
        for file in _toml_files(home, None):
            if not (folder / file.relative_to(home)).exists():
                yield file


def _toml_files(folder: Path, golden: Path | None) -> Iterator[Path]:
    for place, folders, files in os.walk(folder):
        folders[:] = sorted(
            name
            for name in folders
            if name != "golden"
            and not name.startswith(".")
            and not (golden and Path(place, name).resolve() == golden.resolve())
        )
        for name in sorted(files):
            if name.lower().endswith(".toml") and name[0] != "." and name not in _OTHER_TOOLS:
                yield Path(place, name)


def _without_parts(files: list[Path]) -> list[Path]:
    parts: set[Path] = set()
    for file in files:
        with suppress(CaseError):  # reported when the case itself is read
            if "include" in read_text(file)[0]:
                included = read_document(file, []).files[:-1]
                parts |= {f.path.resolve() for f in included if f.path and "study" not in f.tree}
    return [file for file in files if file.resolve() not in parts]
