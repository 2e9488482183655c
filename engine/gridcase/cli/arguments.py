"""The command line. Nothing heavy is imported here, so that --help is instant."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from gridcase import __version__
from gridcase.studies.registry import KINDS

_STATUS = (
    "Exit status: 0 fine, 1 a check failed or a diff found changes, 2 bad input or usage,"
    " 3 no solution."
)


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="gridcase",
        description="Validate, solve, check and compare power-system studies kept as TOML.",
        epilog=_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gridcase {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, does: str, handler: str = "") -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
        added.set_defaults(handler=handler or f"commands.{name}")
        return added

    def output(command: argparse.ArgumentParser) -> None:
        command.add_argument("-o", "--output", type=Path, metavar="PATH", help="write to this file")

    def workers(command: argparse.ArgumentParser) -> None:
        place = command.add_mutually_exclusive_group()
        place.add_argument(
            "--jobs", type=int, default=1, metavar="N", help="processes to share the work"
        )
        place.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster to do it")

    def paths(command: argparse.ArgumentParser, golden: bool) -> argparse.ArgumentParser:
        command.add_argument("paths", type=Path, nargs="+", metavar="PATH", help="case or folder")
        if golden:
            command.add_argument(
                "--golden", type=Path, metavar="DIR", help="folder of golden files"
            )
            workers(command)
        return command

    run = command("run", "solve a case and print the result")
    run.add_argument("case", type=Path, metavar="CASE")
    run.add_argument("--study", action="append", metavar="S", help="only this one; may be repeated")
    run.add_argument(
        "--format",
        choices=("table", "toml", "json", "csv"),
        help="the default is table, or what the name after -o ends in",
    )
    output(run)
    run.add_argument(
        "--series", type=Path, metavar="FILE", help="write every step of a time series as CSV"
    )
    workers(run)

    paths(
        command("validate", "report every problem at once, without solving", "reviewing.validate"),
        golden=False,
    )
    check = paths(
        command("check", "hold cases against [expect] and their golden files", "reviewing.check"),
        golden=True,
    )
    form = check.add_mutually_exclusive_group()
    form.add_argument("--format", choices=("text", "markdown", "json"), help="the default is text")
    form.add_argument(
        "--summary",
        action="store_const",
        const="summary",
        dest="format",
        help="print, as Markdown, how the cases match their sources",
    )
    check.set_defaults(format="text")
    check.add_argument("--junit", type=Path, metavar="FILE", help="write JUnit XML too")
    paths(
        command("accept", "write golden files, for cases whose [expect] holds", "reviewing.accept"),
        golden=True,
    )

    explain = command("explain", "show the worked solution")
    report = command("report", "write one self-contained HTML page")
    for each in (explain, report):
        each.add_argument("case", type=Path, metavar="CASE")
        each.add_argument(
            "--study", action="append", metavar="S", help="only this one; may be repeated"
        )
        output(each)
    explain.add_argument(
        "--only", action="append", metavar="NAME", help="only this element; may be repeated"
    )
    explain.add_argument(
        "--format",
        choices=("text", "markdown"),
        help="the default is text, or markdown for -o FILE.md",
    )
    report.add_argument("--plots", type=Path, metavar="DIR", help="save each picture here too")
    report.add_argument(
        "--plot-format", choices=("svg", "png"), default="svg", help="of those files"
    )
    workers(report)

    diff = command("diff", "show what changed in inputs and results", "reviewing.diff")
    diff.add_argument(
        "paths",
        type=Path,
        nargs="+",
        metavar="PATH",
        help="two cases or results; with --rev, any files and folders",
    )
    old = diff.add_mutually_exclusive_group()
    old.add_argument("--rev", metavar="REV", help="compare with this revision in git")
    old.add_argument(
        "--as",
        type=Path,
        dest="place",
        metavar="PATH",
        help="the two are copies of this file, as in a git diff driver",
    )
    diff.add_argument(
        "--threshold",
        action="append",
        metavar="SIZE",
        help='pass over changes below "0.1 %%" or "10 V"; may be repeated',
    )
    diff.add_argument("--all", action="store_true", help="list every change, with no summary")
    diff.add_argument(
        "--format",
        choices=("text", "markdown", "json"),
        help="the default is text, or what the name after -o ends in",
    )
    output(diff)

    read = command("import", "write a case from another program's file", "converting.import_file")
    read.add_argument(
        "file", type=Path, metavar="FILE", help="MATPOWER .m, pandapower .json or OpenDSS .dss"
    )
    output(read)
    write = command("export", "write a case's network for another program", "converting.export")
    write.add_argument("case", type=Path, metavar="CASE")
    write.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        required=True,
        help="MATPOWER .m or pandapower .json",
    )
    write.add_argument("--scenario", action="append", metavar="S", help="apply it; may be repeated")
    for each in (read, write):
        each.add_argument("--overwrite", action="store_true", help="replace the file if it exists")
        each.add_argument(
            "--partial", action="store_true", help="go on though the result would change"
        )

    new = command("new", "print a commented case to start from")
    new.add_argument("kind", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    output(new)

    catalogue = command("catalogue", "list the built-in types, as a case would write them")
    catalogue.add_argument(
        "words", nargs="*", metavar="WORD", help="only those that have all these"
    )

    output(command("schema", "print the JSON Schema of a case, for editors"))
    return parser.parse_args(arguments)
