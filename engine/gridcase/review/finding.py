"""The case files that a list of files and folders stands for."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from gridcase.case.reading import read_document
from gridcase.diagnostics import CaseError
from gridcase.files import DISK, Store, file_error, read_text
from gridcase.review.golden import golden_path

_OTHER_TOOLS = frozenset({"pyproject.toml", "ruff.toml", "taplo.toml", "uv.toml", "Cargo.toml"})


def find_cases(paths: Sequence[Path], golden: Path | None = None) -> list[Path]:
    """The files named, and the cases under the folders named."""
    cases: dict[Path, Path] = {}
    for path in paths:
        found = cases_under(path, DISK, golden) if DISK.is_folder(path) else [path]
        if not found:
            raise no_case(path)
        for case in found:
            cases.setdefault(Path(os.path.abspath(case)), case)  # noqa: PTH100
    return list(cases.values())


def no_case(folder: Path) -> CaseError:
    return file_error(folder, "no-case", "there is no case here", "check the path")


def cases_under(folder: Path, store: Store, golden: Path | None = None) -> list[Path]:
    """Golden and hidden folders are left out, and so are parts.

    A part is a file with no study that another case includes. It is validated there, and may make
    no sense alone.
    """
    files, parts = list(_toml_files(folder, store, golden)), set[Path]()
    for file in files:
        with suppress(CaseError):  # reported when the case itself is read
            if "include" in read_text(file, store)[0]:
                included = read_document(file, [], store).files[:-1]
                parts |= {f.path.resolve() for f in included if f.path and "study" not in f.tree}
    return [file for file in files if file.resolve() not in parts]


def orphans(paths: Sequence[Path]) -> Iterator[Path]:
    """The golden files, in their usual place for these folders, whose case is gone."""
    for folder in filter(DISK.is_folder, paths):
        home = golden_path(folder / "any.toml").parent
        for file in _toml_files(home, DISK, None):
            if not (folder / file.relative_to(home)).exists():
                yield file


def _toml_files(folder: Path, store: Store, golden: Path | None) -> Iterator[Path]:
    apart = (
        golden.resolve()
        if golden and not folder.resolve().is_relative_to(golden.resolve())
        else None
    )
    for file in store.files(folder):
        if (
            file.suffix.lower() == ".toml"
            and file.name[0] != "."
            and file.name not in _OTHER_TOOLS
            and "golden" not in file.relative_to(folder).parts
            and not (apart and file.parent.resolve().is_relative_to(apart))
        ):
            yield file
