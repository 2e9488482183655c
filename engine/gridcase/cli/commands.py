"""The commands for one case. Each returns the exit status, and imports only what it needs."""

from argparse import Namespace

import gridcase
from gridcase.cli.console import emit, format_of, in_colour, remark, say_problems, workers_of
from gridcase.diagnostics import missing_extra, quoted
from gridcase.files import file_error


def run(options: Namespace) -> int:
    from gridcase.runner.running import run_on

    case, output = gridcase.load(options.case), options.output
    case.protect(output)
    if output and options.series and output.resolve() == options.series.resolve():
        raise file_error(output, "overwrite", "the series is to go here too", "choose another")
    with workers_of(options) as workers:
        result = run_on(workers, case, options.study, options.series)
    say_problems(result.warnings)
    writers = {"toml": result.to_toml, "json": result.to_json, "csv": result.to_csv}
    write = writers.get(format_of(options))
    emit(write() if write else result.to_text(in_colour(output)), output)
    return 0


def explain(options: Namespace) -> int:
    from gridcase.case.model import ELEMENTS
    from gridcase.report import explaining

    case, output = gridcase.load(options.case), options.output
    case.protect(output)
    result = gridcase.run(case, options.study)
    say_problems(result.warnings)
    tables = [table for study in result.values() for table in study.tables.values()]
    for name in options.only or ():
        if not any(name in table for table in (*tables, *map(case.table, ELEMENTS))):
            message = f"nothing is named {quoted(name)}"
            raise file_error(options.case, "unknown-name", message, "check --only")
    worked = explaining.work_out(case, result, options.only or ())
    if format_of(options) == "markdown":
        emit(explaining.write_markdown(case.title, worked), output)
    else:
        emit(explaining.write_text(case.title, worked, in_colour(output)), output)
    return 0


def report(options: Namespace) -> int:
    from importlib.util import find_spec

    from gridcase.runner.running import run_on

    if not find_spec("matplotlib"):
        raise missing_extra("a report", "report")
    from gridcase.report.page import write_page
    from gridcase.report.pictures import pictures_of, save_pictures

    case = gridcase.load(options.case)
    case.protect(options.output)
    with workers_of(options) as workers:
        result = run_on(workers, case, options.study)
    say_problems(result.warnings)
    pictures = pictures_of(case, result)
    emit(write_page(case, result, pictures), options.output)
    if options.plots:
        save_pictures(pictures, options.plots, options.plot_format)
    return 0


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
