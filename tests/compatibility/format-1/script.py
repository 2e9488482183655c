"""A program written against the first release: every public name, command and flag.

Run it in an empty folder that it may write to. It needs git and the extra `report`.
"""

import contextlib
import io
import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import gridcase

HERE = Path(__file__).parent
FLOW, SERIES = "cases/power-flow.toml", "cases/time-series.toml"


def command(status, *arguments):
    out, sys.argv = io.StringIO(), ["gridcase", *arguments]
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
            runpy.run_module("gridcase", run_name="__main__")
    except SystemExit as stop:
        assert (stop.code or 0) == status, (arguments, stop.code)
    return out.getvalue()


def changed_copy(name, old, new):
    Path(name).write_text(Path(FLOW).read_text("utf-8").replace(old, new), "utf-8")


def loading_and_running():
    case = gridcase.load(case=FLOW)
    assert isinstance(case, gridcase.Case)
    assert (case.studies, case.path, case.warnings) == (("peak", "night"), Path(FLOW), ())
    assert (case.title[:7], case.reference, case.to_toml()[:10]) == ("A 15 kV", "", "format = 1")
    result = gridcase.run(case=case.to_dict(), study="peak", jobs=1, scheduler=None, series=None)
    assert isinstance(result, gridcase.Result)
    assert (list(result), result.title, result.warnings) == (["peak"], case.title, ())
    assert abs(result["peak"]["bus"]["substation"]["u"] - 15300) < 1e-6
    assert abs(result["peak"]["total"]["p_load"] - 250e3) < 1e-3
    assert (result["peak"]["bus"].column("u").count(), result.units["u"]) == (3, "V")
    assert json.loads(result.to_json()) == result.to_dict()
    assert result.to_dict().keys() >= {"format", "study", "units"}
    assert all("village" in text for text in (result.to_toml(), result.to_csv(), result.to_text()))
    found = gridcase.run("heavy.toml", ["peak"])["peak"].violations[0]
    assert (found.table, found.name, found.column) == ("transformer", "T1", "loading")
    assert (found.value > 100, found.limit, found.unit) == (True, 100, "%")
    gridcase.run(SERIES, series="steps.csv")
    assert len(Path("steps.csv").read_text("utf-8").splitlines()) > 100


def checking_and_comparing():
    check = gridcase.check(case=FLOW, golden="recorded", jobs=1, scheduler=None)
    assert isinstance(check, gridcase.Check)
    assert check and check.passed and check.golden.is_file() and "peak" in check.result
    assert (check.failures, check.changes, check.warnings) == ((), (), ())
    assert not gridcase.check("heavy.toml")
    diff = gridcase.diff(old=FLOW, new="heavy.toml", threshold="1 %")
    assert isinstance(diff, gridcase.Diff)
    assert diff and diff.verdicts and diff.below_threshold and not (diff.unsolved or diff.warnings)
    assert [(c.key, c.old, c.new) for c in diff.inputs] == [
        (("load", "homes", "p"), '"250 kW"', '"500 kW"')
    ]
    (change,) = (each for each in diff.results if each.key == ("peak", "load", "homes", "p"))
    assert (round(change.difference), change.unit, round(change.relative, 6)) == (250000, "W", 0.5)
    assert change.detail and diff.to_text() and diff.to_markdown()
    assert diff.to_dict().keys() >= {"inputs", "verdicts", "results", "below_threshold", "unsolved"}
    assert not gridcase.diff(check.result, check.golden)


def failing():
    for name, kind in (("wrong.toml", gridcase.CaseError), ("huge.toml", gridcase.NoSolutionError)):
        try:
            gridcase.run(name)
        except gridcase.GridcaseError as error:
            first = error.diagnostics[0]
            assert isinstance(error, kind) and isinstance(first, gridcase.Diagnostic)
            assert (first.severity, first.file) == ("error", name)
            assert first.code and first.line and first.key and first.message and first.fix
        else:
            raise AssertionError(name)


def solving_commands():
    assert gridcase.__version__ in command(0, "--version")
    for form in ("table", "toml", "json", "csv"):
        assert "village" in command(0, "run", FLOW, "--study", "peak", "--format", form)
    command(0, "run", SERIES, "--output", "out.json", "--series", "out.csv", "--jobs", "1")
    command(2, "run", "wrong.toml")
    command(3, "run", "huge.toml", "-o", "out.toml")
    for form in ("text", "markdown"):
        assert "T1" in command(
            0, "explain", FLOW, "--study", "peak", "--only", "T1", "--format", form
        )
    for flag in ("-o", "--output"):
        command(0, "explain", FLOW, flag, "out.md")
        command(0, "schema", flag, "schema.json")
        command(0, "new", "sag", flag, f"new{flag}.toml")
    for flag, form in (("-o", "svg"), ("--output", "png")):
        pictures = ("--plots", "plots", "--plot-format", form)
        command(0, "report", FLOW, "--study", "peak", flag, "out.html", *pictures, "--jobs", "1")
        assert Path(f"plots/peak-diagram.{form}").is_file()
    assert "AFL 6-70" in command(0, "catalogue", "AFL")
    for name in ("run", "report", "check", "accept"):  # no cluster is at hand
        assert "--scheduler" in command(0, name, "--help")


def reviewing_commands():
    command(0, "validate", FLOW, SERIES)
    command(2, "validate", "wrong.toml")
    command(1, "check", "heavy.toml")
    command(1, "accept", "heavy.toml")
    for form in ("text", "markdown", "json"):
        text = command(
            0, "check", FLOW, "--golden", "recorded", "--format", form, "--junit", "j.xml"
        )
    assert json.loads(text)["cases"][0]["verdict"] == "passed"
    command(0, "check", FLOW, "--summary", "--jobs", "1")
    for form in ("text", "markdown", "json"):
        text = command(
            1, "diff", FLOW, "heavy.toml", "--format", form, "--all", "--threshold", "1 V"
        )
    assert json.loads(text)["cases"][0]["inputs"][0]["key"] == ["load", "homes", "p"]
    command(1, "diff", "--as", FLOW, FLOW, "heavy.toml", "-o", "diff.md")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init", "-q"], ["add", "cases"], ["commit", "-qm", "first"]):
        subprocess.run([*git, *arguments], check=True)
    command(0, "diff", "--rev", "HEAD", FLOW, "--output", "diff.json")
    for flag, name in (("-o", "net.m"), ("--output", "net.json")):
        command(0, "export", FLOW, flag, name, "--scenario", "night", "--overwrite", "--partial")
        command(0, "import", name, flag, "imported.toml", "--overwrite", "--partial")
        assert "flow" in gridcase.run("imported.toml")


if __name__ == "__main__":
    shutil.copytree(HERE / "cases", "cases")
    changed_copy("heavy.toml", '"250 kW"', '"500 kW"')
    changed_copy("huge.toml", '"250 kW"', '"250 MW"')
    changed_copy("wrong.toml", '"250 kW"', "250")
    command(0, "accept", FLOW, "--golden", "recorded", "--jobs", "1")
    loading_and_running()
    checking_and_comparing()
    failing()
    solving_commands()
    reviewing_commands()
