"""The command line. Nothing heavy is imported here, so that --help is instant."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from gridcase import __version__
from gridcase.studies.registry import KINDS

_STATUS = (
    "Exit status: 0 fine, 1 a check failed or a diff found changes, 2 bad input or usage,"
    " 3 no solution."
)
_BY_ENDING = "or what the name after -o ends in"
_Command = Callable[[str, str, str], ArgumentParser]
"""Adds one, from its name, what it does, and its function as "module.function"."""


def parse(arguments: Sequence[str] | None) -> Namespace:
    return whole_parser().parse_args(arguments)


def whole_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="gridcase",
        description="Validate, solve, check and compare power-system studies kept as TOML.",
        epilog=_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gridcase {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, does: str, handler: str) -> ArgumentParser:
        added = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
        added.set_defaults(handler=handler)
        return added

    for add in (_solving, _checking, _diffing, _converting, _starting):
        add(command)
    return parser


def _output(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="PATH", help="write to this file")


def _workers(parser: ArgumentParser) -> None:
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="processes to share the work"
    )
    place.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster to do it")


def _repeated(parser: ArgumentParser, flag: str, value: str, does: str) -> None:
    parser.add_argument(flag, action="append", metavar=value, help=f"{does}; may be repeated")


def _solving(command: _Command) -> None:
    run = command("run", "solve a case and print the result", "commands.run")
    explain = command("explain", "show the worked solution", "commands.explain")
    report = command("report", "write one self-contained HTML page", "commands.report")
    for each in (run, explain, report):
        each.add_argument("case", type=Path, metavar="CASE")
        _repeated(each, "--study", "S", "only this one")
        _output(each)
    run.add_argument(
        "--format", choices=("table", "toml", "json", "csv"), help=f"table, {_BY_ENDING}"
    )
    run.add_argument(
        "--series", type=Path, metavar="FILE", help="write every step of a time series as CSV"
    )
    _repeated(explain, "--only", "NAME", "only this element")
    explain.add_argument("--format", choices=("text", "markdown"), help=f"text, {_BY_ENDING}")
    report.add_argument("--plots", type=Path, metavar="DIR", help="save each picture here too")
    report.add_argument("--plot-format", choices=("svg", "png"), default="svg", help="of those")
    _workers(run)
    _workers(report)


def _checking(command: _Command) -> None:
    validate = command(
        "validate", "report every problem at once, without solving", "reviewing.validate"
    )
    check = command("check", "hold cases against [expect] and golden files", "reviewing.check")
    accept = command("accept", "write golden files, where [expect] holds", "reviewing.accept")
    for each in (validate, check, accept):
        each.add_argument("paths", type=Path, nargs="+", metavar="PATH", help="case or folder")
    for each in (check, accept):
        each.add_argument("--golden", type=Path, metavar="DIR", help="folder of golden files")
        _workers(each)
    form = check.add_mutually_exclusive_group()
    form.add_argument("--format", choices=("text", "markdown", "json"), help="the default is text")
    does = "print, as Markdown, how the cases match their sources"
    form.add_argument("--summary", action="store_const", const="summary", dest="format", help=does)
    check.set_defaults(format="text")
    check.add_argument("--junit", type=Path, metavar="FILE", help="write JUnit XML too")


def _diffing(command: _Command) -> None:
    diff = command("diff", "show what changed in inputs and results", "reviewing.diff")
    does = "two cases or results; with --rev, any files and folders"
    diff.add_argument("paths", type=Path, nargs="+", metavar="PATH", help=does)
    old = diff.add_mutually_exclusive_group()
    old.add_argument("--rev", metavar="REV", help="compare with this revision in git")
    does = "the two are copies of this file, as in a git diff driver"
    old.add_argument("--as", type=Path, dest="place", metavar="PATH", help=does)
    _repeated(diff, "--threshold", "SIZE", 'pass over changes below "0.1 %%" or "10 V"')
    diff.add_argument("--all", action="store_true", help="list every change, with no summary")
    diff.add_argument("--format", choices=("text", "markdown", "json"), help=f"text, {_BY_ENDING}")
    _output(diff)


def _converting(command: _Command) -> None:
    read = command("import", "write a case from another program's file", "converting.import_file")
    does = "MATPOWER .m, pandapower .json or OpenDSS .dss"
    read.add_argument("file", type=Path, metavar="FILE", help=does)
    _output(read)
    write = command("export", "write a case's network for another program", "converting.export")
    write.add_argument("case", type=Path, metavar="CASE")
    does = "MATPOWER .m or pandapower .json"
    write.add_argument("-o", "--output", type=Path, metavar="FILE", required=True, help=does)
    _repeated(write, "--scenario", "S", "apply it")
    for each in (read, write):
        each.add_argument("--overwrite", action="store_true", help="replace the file if it exists")
        each.add_argument(
            "--partial", action="store_true", help="go on though results would change"
        )


def _starting(command: _Command) -> None:
    new = command("new", "print a commented case to start from", "commands.new")
    new.add_argument("kind", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    _output(new)
    catalogue = command("catalogue", "list the built-in types", "commands.catalogue")
    catalogue.add_argument("words", nargs="*", metavar="WORD", help="only those with all these")
    _output(command("schema", "print the JSON Schema of a case, for editors", "commands.schema"))
