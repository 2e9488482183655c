"""The formats of other programs, by the ending of a file's name."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from gridcase.case.model import Case
from gridcase.case.writing import write_case
from gridcase.convert.draft import Draft, Remarks
from gridcase.diagnostics import CaseError, Diagnostic, has_errors, listed
from gridcase.files import file_error

READERS = {".m": "from_matpower", ".json": "from_pandapower", ".dss": "from_opendss"}
WRITERS = {".m": "to_matpower", ".json": "to_pandapower"}
_PROGRAMS = {".m": "MATPOWER", ".json": "pandapower", ".dss": "OpenDSS"}


def _module(path: Path, modules: dict[str, str]) -> str:
    if path.suffix.lower() not in modules:
        fix = f"end it in {listed((f'{end} for {_PROGRAMS[end]}' for end in modules), 'or')}"
        raise file_error(path, "format", "this name does not tell the format", fix)
    return f"gridcase.convert.{modules[path.suffix.lower()]}"


def import_case(path: Path, partial: bool = False) -> tuple[str, list[Diagnostic]]:
    """The text of a case, and warnings. With `partial`, even a changed or invalid one."""
    draft: Draft = import_module(_module(path, READERS)).read(path)
    problems = [
        replace(each, file=str(path), severity="warning" if partial else each.severity)
        for each in draft.settle()
    ]
    if has_errors(problems):
        fix = "--partial writes the case, for you to mend"
        problems.append(
            Diagnostic("invalid", (), "the case would not be valid", fix, file=str(path))
        )
    remarks = draft.diagnostics(partial)
    if has_errors(found := [*remarks, *problems]):
        raise CaseError(found)
    return write_case(draft.tree(), [each.message for each in remarks]), found


def export_case(
    case: Case, scenarios: list[str], path: Path, partial: bool = False
) -> tuple[str, list[Diagnostic]]:
    """The text of the balanced network in the format that `path` names, and warnings."""
    from gridcase.convert.exporting import balanced_network

    remarks, module = Remarks(case.path), _module(path, WRITERS)
    text: str = import_module(module).write(
        balanced_network(case, scenarios, remarks), path, remarks
    )
    if has_errors(found := remarks.diagnostics(partial)):
        raise CaseError(found)
    return text, found
