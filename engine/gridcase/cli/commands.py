"""A function for each command; it returns the exit status, and imports only what it needs."""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import gridcase
from gridcase.cli.console import emit, has_colour, remark, say_problems
from gridcase.diagnostics import GridcaseError, counted, printable, quoted
from gridcase.files import file_error

if TYPE_CHECKING:
    from gridcase.runner.workers import Workers


def _workers(options: Namespace) -> "Workers":
    from gridcase.runner.workers import Workers

    return Workers(options.jobs, options.scheduler, progress=True)


def run(options: Namespace) -> int:
    from gridcase.runner.running import run_on

    case, output = gridcase.load(options.case), options.output
    case.protect(output)
    if output and options.series and output.resolve() == options.series.resolve():
        raise file_error(output, "overwrite", "the series is to go here too", "choose another")
    with _workers(options) as workers:
        result = run_on(workers, case, options.study, options.series)
    say_problems(result.warnings)
    writers = {"toml": result.to_toml, "json": result.to_json, "csv": result.to_csv}
    write = writers.get(options.format or (output.suffix[1:].lower() if output else ""))
    emit(write() if write else result.to_text(not output and has_colour(sys.stdout)), output)
    return 0


def _each(
    paths: Sequence[Path],
    handle: Callable[[Path], tuple[int, str, str]],
    say: Callable[[str], None] = emit,
) -> int:
    """Handle every case, whatever befalls the others; the worst status stands.

    `handle` returns a status, a word for it and a remark, which may go on in further lines.
    """
    worst = 0
    tally: Counter[str] = Counter()
    for path in paths:
        try:
            status, word, remark = handle(path)
        except GridcaseError as error:
            say_problems(error.diagnostics)
            errors = sum(each.severity == "error" for each in error.diagnostics)
            status, remark = error.exit_status, f" ({counted(errors, 'error')})"
            word = "INVALID" if status == 2 else "UNSOLVED"
        say(f"{word:9} {printable(str(path))}{remark}\n")
        tally[word.lower()] += 1
        worst = max(worst, status)
    if len(paths) > 1:
        say(f"{len(paths)} files: {', '.join(f'{n} {word}' for word, n in tally.items())}\n")
    return worst


def validate(options: Namespace) -> int:
    from gridcase.review.finding import find_cases

    def handle(path: Path) -> tuple[int, str, str]:
        warnings = gridcase.load(path).warnings
        say_problems(warnings)
        return 0, "valid", f" ({counted(len(warnings), 'warning')})" if warnings else ""

    return _each(find_cases(options.paths), handle)


def _cases_with_golden_files(options: Namespace) -> list[Path]:
    from gridcase.review.finding import find_cases
    from gridcase.review.golden import golden_path

    owners: dict[Path, Path] = {}
    for case in find_cases(options.paths, options.golden):
        golden = golden_path(case, options.golden)
        if owners.setdefault(golden, case) != case:
            message = f"{owners[golden]} and {case} would share this golden file"
            raise file_error(golden, "conflict", message, "rename one, or keep both under cases/")
    return list(owners.values())


def _failed(found: "gridcase.Check") -> str:
    return "".join(f"\n  {line}" for text in found.lines() for line in text.split("\n"))


def check(options: Namespace) -> int:
    from gridcase.review.checking import check_result
    from gridcase.review.finding import orphans
    from gridcase.review.summary import Checked, write_summary
    from gridcase.runner.many import SolvedCases

    checked: list[Checked] = []
    stray = [] if options.golden else list(orphans(options.paths))

    def handle(path: Path) -> tuple[int, str, str]:
        if path in stray:
            return 1, "FAILED", " (a golden file with no case: delete it, or restore the case)"
        case, result = solved.take(path)
        found = check_result(case, result, options.golden)
        if options.summary:
            checked.append(Checked(case, found.outcomes))
        say_problems(found.warnings)
        if not found.passed:
            return 1, "FAILED", _failed(found)
        held = [counted(len(found.outcomes), "expected value")] * bool(found.outcomes)
        held += ["golden file"] * bool(found.golden)
        return 0, "passed", f" ({', '.join(held) or 'no studies'})"

    paths = _cases_with_golden_files(options)
    with _workers(options) as workers:
        solved = SolvedCases(workers, paths)
        status = _each([*paths, *stray], handle, remark if options.summary else emit)
    if options.summary:
        emit(write_summary(checked))
    return status


def accept(options: Namespace) -> int:
    from gridcase.review.checking import check_expectations
    from gridcase.review.golden import golden_path, write_golden
    from gridcase.runner.many import SolvedCases

    def handle(path: Path) -> tuple[int, str, str]:
        found = check_expectations(*solved.take(path))
        say_problems(found.warnings)
        if not found.passed:
            return 1, "REFUSED", _failed(found)
        if not found.result:
            return 0, "skipped", " (no studies)"
        golden = golden_path(path, options.golden)
        word = "written" if write_golden(found.result, golden) else "unchanged"
        return 0, word, f" ({printable(str(golden))})"

    paths = _cases_with_golden_files(options)
    with _workers(options) as workers:
        solved = SolvedCases(workers, paths)
        return _each(paths, handle)


def explain(options: Namespace) -> int:
    from gridcase.case.model import ELEMENTS
    from gridcase.report import explaining

    case, output = gridcase.load(options.case), options.output
    case.protect(output)
    result = gridcase.run(case, options.study)
    say_problems(result.warnings)
    for name in options.only or ():
        if not any(
            name in table for study in result.values() for table in study.tables.values()
        ) and not any(name in case.table(table) for table in ELEMENTS):
            raise file_error(
                options.case, "unknown-name", f"nothing is named {quoted(name)}", "check --only"
            )
    worked = explaining.work_out(case, result, options.only or ())
    if (
        options.format or ("markdown" if output and output.suffix == ".md" else "text")
    ) == "markdown":
        emit(explaining.write_markdown(case.title, worked), output)
    else:
        emit(
            explaining.write_text(case.title, worked, not output and has_colour(sys.stdout)), output
        )
    return 0


def diff(options: Namespace) -> int:
    found = gridcase.diff(options.old, options.new)
    say_problems(found.warnings)
    emit(found.to_text(None) if options.all else found.to_text())
    return int(bool(found))


def new(options: Namespace) -> int:
    from gridcase.studies.registry import study_of

    if options.output and options.output.is_file():
        raise file_error(options.output, "overwrite", "this file exists", "choose another name")
    emit(study_of(options.kind).STARTER, options.output)
    return 0


def catalogue(options: Namespace) -> int:
    from gridcase.case.catalogue import catalogue
    from gridcase.case.writing import write_case

    words = [word.casefold() for word in options.words]
    found = {
        table: {
            name: keys
            for name, keys in entries.items()
            if all(word in f"{table} {name} {keys['note']}".casefold() for word in words)
        }
        for table, entries in catalogue().items()
    }
    if not any(found.values()):
        remark("no built-in type has these words\n")
    emit(write_case({table: entries for table, entries in found.items() if entries}).lstrip())
    return 0


def schema(options: Namespace) -> int:
    import json

    from gridcase.runner.schema import case_schema

    emit(json.dumps(case_schema(), indent=2) + "\n", options.output)
    return 0
