"""Golden files: where they are, and how they are written."""

import os
from contextlib import suppress
from pathlib import Path

from gridcase.diagnostics import CaseError
from gridcase.files import file_error, write_text
from gridcase.result.tables import Result
from gridcase.result.writers import text_tree, write_toml
from gridcase.review.changes import changes
from gridcase.review.values import Entries, agree, entries_of, read_result, read_tree


def golden_path(case: Path, folder: Path | None = None) -> Path:
    """cases/x/y.toml has golden/x/y.toml; any other case has golden/ beside it.

    `folder` stands in for that golden/.
    """
    whole = Path(os.path.abspath(case))  # noqa: PTH100 - a linked case keeps its own place
    cases = next((parent for parent in whole.parents if parent.name == "cases"), None)
    inner = whole.relative_to(cases or whole.parent)
    if folder is not None:
        return folder / inner
    golden = (cases or whole).parent / "golden" / inner
    here = Path.cwd()
    return golden.relative_to(here) if golden.is_relative_to(here) else golden


def write_golden(result: Result, path: Path) -> bool:
    """Bring a golden file up to date, keeping each line that still holds; False if all do."""
    old: Entries = {}
    if path.exists():
        try:
            old = read_result(path)
        except CaseError:
            _refuse_other_files(path)
    new = entries_of(result)
    if old and not changes(old, new):
        return False
    tree = text_tree(result)
    for key, before in old.items():
        if key in new and before.unit == new[key].unit and agree(before, new[key]):
            row = tree["study"]
            for part in key[:-1]:
                row = row[part]
            row[key[-1]] = before.written
    write_text(path, write_toml(tree))
    return True


def _refuse_other_files(path: Path) -> None:
    """A golden file broken by a merge may be written anew; a case or a newer result may not."""
    tree = {}
    with suppress(CaseError):
        tree = read_tree(path)
    if tree:
        message = "this is not a golden file that this gridcase can read, so it was left alone"
        raise file_error(path, "format", message, "delete it, or choose another --golden folder")
