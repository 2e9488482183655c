"""The commands for other programs' files: import and export."""

from argparse import Namespace

import gridcase
from gridcase.cli.console import emit, say_problems
from gridcase.convert.formats import export_case, import_case
from gridcase.files import file_error


def _refuse_to_overwrite(options: Namespace) -> None:
    if options.output and options.output.is_file() and not options.overwrite:
        fix = "choose another name, or add --overwrite"
        raise file_error(options.output, "overwrite", "this file exists", fix)


def import_file(options: Namespace) -> int:
    _refuse_to_overwrite(options)
    if options.output and options.output.resolve() == options.file.resolve():
        raise file_error(options.output, "overwrite", "this file is being read", "choose another")
    text, warnings = import_case(options.file, options.partial)
    say_problems(warnings)
    emit(text, options.output)
    return 0


def export(options: Namespace) -> int:
    _refuse_to_overwrite(options)
    case = gridcase.load(options.case)
    case.protect(options.output)
    text, warnings = export_case(case, options.scenario or [], options.output, options.partial)
    say_problems(warnings)
    emit(text, options.output)
    return 0
