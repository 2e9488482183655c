"""What a reviewer is shown: between files, against git, and through git's hooks."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import gridcase
import workloads
from support import ROOT, TWO_BUSES, command, write

needs_git = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
needs_shell = pytest.mark.skipif(os.name == "nt", reason="the recipes are for a POSIX shell")
HEAVY = TWO_BUSES.replace("1 MW", "3 MW")


def keys(changes):
    return [".".join(map(str, change.key)) for change in changes]


def between(folder, old, new, **options):
    return gridcase.diff(write(folder, old, "a.toml"), write(folder, new, "b.toml"), **options)


def test_a_respelt_unit_and_a_reordering_are_no_change(tmp_path):
    respelt = TWO_BUSES.replace('p = "1 MW", q = "0.5 Mvar"', 'q = "500 kVAr", p = "1 000,0 kW"')
    a, b = 'A = { un = "15 kV" }\n', 'B = { un = "15 kV" }\n'
    assert not between(tmp_path, TWO_BUSES, respelt.replace(a + b, b + a))


def test_inputs_come_first_then_broken_limits_then_results_by_size(tmp_path):
    answer = '[expect.s]\nbus.B.u = "> 14.5 kV"\n'
    found = between(tmp_path, TWO_BUSES + answer, HEAVY + answer)
    assert [str(each) for each in found.inputs] == ['~ load.D.p: "1 MW" -> "3 MW"']
    assert keys(found.verdicts) == ["s.line.L.loading", "expect.s.bus.B.u"]
    assert found.verdicts[0].detail == "now above the limit 100 %"
    sizes = [round(each.relative, 9) for each in found.results]
    assert sizes == sorted(sizes, reverse=True)
    (p,) = (each for each in found.results if each.key == ("s", "load", "D", "p"))
    assert (p.difference, p.unit) == (pytest.approx(2e6), "W")


def test_added_and_removed_things_stand_once(tmp_path):
    found = between(tmp_path, TWO_BUSES, TWO_BUSES.replace("\nD =", "\nE ="))
    assert sorted(each.mark + keys([each])[0] for each in found.changes) == [
        "+load.E", "+s.load.E", "-load.D", "-s.load.D",
    ]  # fmt: skip


def test_a_type_stands_once_with_what_it_reaches():
    old, new = workloads.feeder(5), workloads.feeder(5)
    new["line_type"] = {"cable": old["line_type"]["cable"] | {"r": "0.3 ohm/km"}}
    (only,) = gridcase.diff(old, new).inputs
    assert (only.key, only.detail) == (("line_type", "cable", "r"), "reaches 4 elements")


def test_a_threshold_hides_small_numbers_and_never_a_verdict(tmp_path):
    near = TWO_BUSES.replace("100 A", "44.1 A")
    new = near.replace("1 MW", "1.005 MW")
    found = between(tmp_path, near, new, threshold="5 %")
    assert (keys(found.verdicts), found.results) == (["s.line.L.loading"], ())
    assert found.below_threshold > 5
    assert "s.bus.B.u" in keys(between(tmp_path, near, new, threshold="0.5 V").results)
    assert "s.bus.B.u" not in keys(between(tmp_path, near, new, threshold="2 V").results)
    assert command("diff", tmp_path / "a.toml", tmp_path / "b.toml", "--threshold", "5").status == 2


def test_a_lost_solution_is_a_verdict(tmp_path):
    found = between(tmp_path, TWO_BUSES, TWO_BUSES.replace("1 MW", "90 MW"))
    assert [str(each) for each in found.verdicts] == ["~ s: solved -> no solution"]
    assert command("diff", tmp_path / "a.toml", tmp_path / "b.toml").status == 3
    assert command("diff", tmp_path / "b.toml", tmp_path / "a.toml").status == 1


def test_a_large_change_is_told_in_a_page():
    old = workloads.feeder(400)
    found = gridcase.diff(old, old | {"source": {"grid": {"bus": "B0", "u": "1.04 pu"}}})
    assert len(found.to_text().splitlines()) < 50 < 2000 < len(found.to_text(None).splitlines())
    assert len(found.to_dict()["results"]) == len(found.results)


def test_names_stay_text_in_every_format(tmp_path):
    old = TWO_BUSES.replace("\nD =", '\n"<b>|[x](y)\\u001b[2J" =')
    between(tmp_path, old, old.replace("1 MW", "2 MW"))
    pair = (tmp_path / "a.toml", tmp_path / "b.toml")
    text, markdown, tree = (
        command("diff", *pair, "--format", f).out for f in ("text", "markdown", "json")
    )
    assert "\x1b" not in text + markdown
    assert r"\<b\>\|\[x\](y)" in markdown
    assert json.loads(tree)["cases"][0]["inputs"][0]["key"][1] == "<b>|[x](y)\x1b[2J"


def test_check_speaks_as_diff_does_and_writes_junit(tmp_path):
    for name in ("good", "moved"):
        assert command("accept", write(tmp_path, TWO_BUSES, f"{name}.toml")).status == 0
    write(tmp_path, HEAVY, "moved.toml")
    write(tmp_path, "format = 1\n[bsu]\n", "bad<&>.toml" if os.name != "nt" else "bad.toml")
    outcome = command("check", tmp_path, "--format", "markdown", "--junit", tmp_path / "out.xml")
    assert outcome.status == 2
    assert re.search(r"\| s.line.L.loading \| .* \| now above the limit 100 % \|", outcome.out)
    suite = ElementTree.parse(tmp_path / "out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert "now above the limit" in suite.find("testcase/failure").text
    verdicts = json.loads(command("check", tmp_path, "--format", "json").out)["cases"]
    assert [each["verdict"] for each in verdicts] == ["invalid", "passed", "failed"]


def shell(text, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    alone = {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_SYSTEM": os.devnull, "PATH": path}
    environment = os.environ | alone | variables
    return subprocess.run(["sh", "-ec", text], env=environment, capture_output=True, text=True)


@pytest.fixture
def repository(tmp_path, monkeypatch):
    main = """format = 1
include = ["parts/net.toml"]
tables = { load = "parts/loads.csv" }
profile.day = { file = "parts/day.csv", column = "k", step = "1 h" }
study.s.kind = "power_flow"
study.day.kind = "time_series"
"""
    write(tmp_path, main, "cases/main.toml")
    write(tmp_path, TWO_BUSES.partition("[load]")[0], "cases/parts/net.toml")
    write(tmp_path, "name,bus,p [kW],q [kvar],profile\nD,B,900,300,day\n", "cases/parts/loads.csv")
    write(tmp_path, "k\n0.5\n1\n", "cases/parts/day.csv")
    monkeypatch.chdir(tmp_path)
    assert command("accept", "cases").status == 0
    start = "git init -q; git config user.name test; git config user.email test@example.invalid"
    assert shell(f"{start}; git add -A; git commit -qm first").returncode == 0
    return tmp_path


def change(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))


@needs_git
@needs_shell
def test_a_revision_is_read_whole_and_the_work_tree_is_left_alone(repository):
    assert command("diff", "--rev", "HEAD", "cases")[:2] == (0, "no changes\n")
    change("cases/parts/net.toml", "3 ohm", "5 ohm")
    change("cases/parts/loads.csv", "900", "950")
    change("cases/parts/day.csv", "0.5", "0.6")
    write(repository, TWO_BUSES, "cases/new.toml")
    before = shell("git status --porcelain; git diff; git stash list").stdout
    outcome = command("diff", "--rev", "HEAD", "cases", "--format", "json")
    main, new = json.loads(outcome.out)["cases"]
    assert outcome.status == 1
    assert [each["key"] for each in main["inputs"]] == [
        ["line", "L", "r"], ["load", "D", "p"], ["profile", "day", "values", 0],
    ]  # fmt: skip
    assert (new["inputs"][0]["key"], new["inputs"][0]["old"]) == (["case"], None)
    assert shell("git status --porcelain; git diff; git stash list").stdout == before
    Path("cases/main.toml").unlink()
    assert "- case" in command("diff", "--rev", "HEAD", "cases/main.toml").out


@needs_git
@needs_shell
def test_a_wrong_revision_is_bad_usage(repository):
    for name in ("nope", "--output=x", "HEAD\nHEAD"):
        outcome = command("diff", f"--rev={name}", "cases")
        assert (outcome.status, "no revision" in outcome.err) == (2, True)


def recipe(heading):
    """The first block of code under a heading of the manual."""
    page = (ROOT / "docs/review.md").read_text(encoding="utf-8")
    return re.search(rf"## {heading}\n.*?```\w+\n(.*?)```", page, re.DOTALL)[1]


@needs_git
@needs_shell
def test_the_hook_of_the_manual_checks_what_is_staged(repository):
    write(repository, recipe("A pre-commit hook"), ".git/hooks/pre-commit").chmod(0o755)
    change("cases/parts/loads.csv", "900", "950")
    shell("git add -A")
    assert command("accept", "cases").status == 0
    refused = shell("git commit -qm second")
    assert (refused.returncode, "gridcase accept" in refused.stderr) == (1, True)
    assert shell("git commit -qam second").returncode == 0


@needs_git
@needs_shell
def test_the_diff_driver_of_the_manual(repository):
    assert shell(recipe("A git diff driver")).returncode == 0
    change("cases/main.toml", "1 h", "2 h")
    shown = shell("git diff")
    assert shown.returncode == 0
    assert re.search(r'profile.day.step +"1 h" +-> "2 h"', shown.stdout)
    assert "day.total.energy" in shown.stdout


@needs_git
@needs_shell
def test_the_ci_job_of_the_manual(repository):
    change("cases/parts/loads.csv", "900", "950")
    steps = re.findall(r"run: (gridcase .*)", recipe("A CI job"))
    statuses = [shell(step, BASE="HEAD", GITHUB_STEP_SUMMARY="s.md").returncode for step in steps]
    assert statuses == [0, 1]
    assert '| load.D.p | "900 kW" | "950 kW" |' in Path("s.md").read_text()
    assert ElementTree.parse("gridcase.xml").find("testsuite").get("failures") == "1"
