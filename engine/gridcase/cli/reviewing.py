"""The commands that go through many cases: validate, check, accept and diff."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gridcase
from gridcase.cli.console import emit, format_of, in_colour, remark, say_problems, workers_of
from gridcase.diagnostics import CaseError, Diagnostic, GridcaseError, counted, printable
from gridcase.files import file_error, write_text
from gridcase.result.markup import markdown
from gridcase.review import verdicts
from gridcase.review.checking import Check, check_expectations, check_result
from gridcase.review.finding import find_cases, orphans
from gridcase.review.golden import golden_path, write_golden
from gridcase.review.verdicts import Verdict
from gridcase.runner.many import SolvedCases

if TYPE_CHECKING:
    from gridcase.review.diffing import Diff


def _each(
    paths: Sequence[Path], handle: Callable[[Path], Verdict], say: Callable[[str], None] = emit
) -> list[Verdict]:
    """Handle every case, whatever befalls the others."""
    found = []
    for path in paths:
        try:
            verdict = handle(path)
        except GridcaseError as error:
            say_problems(error.diagnostics)
            errors = [each for each in error.diagnostics if each.severity == "error"]
            word = "INVALID" if error.exit_status == 2 else "UNSOLVED"
            verdict = Verdict(
                path, error.exit_status, word, counted(len(errors), "error"), (), errors
            )
        found.append(verdict)
        head = f"{verdict.word:9} {path}" + f" ({verdict.remark})" * bool(verdict.remark)
        body = (f"  {line}\n" for text in verdict.lines for line in text.split("\n"))
        say(printable(head) + "\n" + "".join(body))
    if len(paths) > 1:
        say(verdicts.tally(found) + "\n")
    return found


def _worst(found: Iterable[Verdict]) -> int:
    return max(verdict.status for verdict in found)


def _json(cases: Iterable[dict[str, Any]]) -> str:
    return json.dumps({"format": 1, "cases": list(cases)}, indent=2, allow_nan=False) + "\n"


def _refuse_toml(*outputs: Path | None) -> None:
    for path in outputs:
        if path and path.suffix.lower() in (".toml", ".csv", ".xlsx"):
            raise file_error(path, "overwrite", "this name is for a case's file", "choose another")


def validate(options: Namespace) -> int:
    def handle(path: Path) -> Verdict:
        warnings = gridcase.load(path).warnings
        say_problems(warnings)
        return Verdict(path, 0, "valid", counted(len(warnings), "warning") * bool(warnings))

    return _worst(_each(find_cases(options.paths), handle))


def _cases_with_golden_files(options: Namespace) -> list[Path]:
    owners: dict[Path, Path] = {}
    for case in find_cases(options.paths, options.golden):
        golden = golden_path(case, options.golden)
        if owners.setdefault(golden, case) != case:
            message = f"{owners[golden]} and {case} would share this golden file"
            raise file_error(golden, "conflict", message, "rename one, or keep both under cases/")
    return list(owners.values())


def _failed(path: Path, word: str, found: Check) -> Verdict:
    return Verdict(path, 1, word, "", list(found.lines()), found.failures, found.changes)


def check(options: Namespace) -> int:
    from gridcase.review.summary import Checked, write_summary

    _refuse_toml(options.junit)
    checked: list[Checked] = []
    stray = [] if options.golden else list(orphans(options.paths))

    def handle(path: Path) -> Verdict:
        if path in stray:
            text = "a golden file with no case: delete it, or restore the case"
            return Verdict(path, 1, "FAILED", text)
        case, result = solved.take(path)
        found = check_result(case, result, options.golden)
        if options.format == "summary":
            checked.append(Checked(case, found.outcomes))
        say_problems(found.warnings)
        if not found.passed:
            return _failed(path, "FAILED", found)
        held = [counted(len(found.outcomes), "expected value")] * bool(found.outcomes)
        held += ["golden file"] * bool(found.golden)
        return Verdict(path, 0, "passed", ", ".join(held) or "no studies")

    paths = _cases_with_golden_files(options)
    with workers_of(options) as workers:
        solved = SolvedCases(workers, paths)
        found = _each([*paths, *stray], handle, emit if options.format == "text" else remark)
    if options.junit:
        write_text(options.junit, verdicts.write_junit(found))
    if options.format == "summary":
        emit(write_summary(checked))
    elif options.format == "markdown":
        emit(verdicts.write_markdown(found))
    elif options.format == "json":
        emit(_json(map(verdicts.as_tree, found)))
    return _worst(found)


def accept(options: Namespace) -> int:
    def handle(path: Path) -> Verdict:
        found = check_expectations(*solved.take(path))
        say_problems(found.warnings)
        if not found.passed:
            return _failed(path, "REFUSED", found)
        if not found.result:
            return Verdict(path, 0, "skipped", "no studies")
        golden = golden_path(path, options.golden)
        word = "written" if write_golden(found.result, golden) else "unchanged"
        return Verdict(path, 0, word, str(golden))

    paths = _cases_with_golden_files(options)
    with workers_of(options) as workers:
        solved = SolvedCases(workers, paths)
        return _worst(_each(paths, handle))


def _diffs(options: Namespace) -> Iterable[tuple[Path, "Diff | CaseError"]]:
    from gridcase.review import diffing

    paths, threshold = options.paths, options.threshold or ()
    if options.rev is not None:
        return diffing.diff_revision(options.rev, paths, threshold)
    if len(paths) != 2:
        fix = "write gridcase diff OLD NEW, or gridcase diff --rev HEAD PATH"
        raise CaseError([Diagnostic("usage", (), "diff compares two files", fix)])
    if options.place:
        return [(options.place, diffing.diff_copies(options.place, paths[0], paths[1], threshold))]
    return [(paths[1], diffing.diff(*paths, threshold=threshold))]


def diff(options: Namespace) -> int:
    from gridcase.review.telling import MOST

    output, form, most = options.output, format_of(options), None if options.all else MOST
    _refuse_toml(output)
    if output and output.resolve() in map(Path.resolve, options.paths):
        raise file_error(output, "overwrite", "this file is being compared", "choose another")
    status, texts, trees = 0, [], []
    is_named = options.rev is not None or bool(options.place)
    for path, found in _diffs(options):
        if isinstance(found, CaseError):
            say_problems(found.diagnostics)
            verdict, status = (
                Verdict(path, 2, "invalid", problems=found.diagnostics),
                max(status, 2),
            )
            trees.append(verdicts.as_tree(verdict))
            texts.append(_titled(path, form, "invalid\n"))
            continue
        say_problems(found.warnings)
        status = max(status, 3 if found.unsolved else bool(found))
        word = "changed" if found else "unchanged"
        trees.append(verdicts.as_tree(Verdict(path, 0, word)) | found.to_dict())
        if found or found.below_threshold:
            text = (
                found.to_markdown(most)
                if form == "markdown"
                else found.to_text(most, in_colour(output))
            )
            texts.append(_titled(path, form, text) if is_named else text)
    emit(_json(trees) if form == "json" else "\n".join(texts) or "no changes\n", output)
    return int(status)


def _titled(path: Path, form: str, text: str) -> str:
    if form == "markdown":
        return f"### {markdown(str(path))}\n\n{text}"
    return f"{printable(str(path))}\n{text}"
