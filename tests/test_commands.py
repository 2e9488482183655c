"""The command's output and exit status, and the Python interface."""

import csv
import io
import json
import subprocess
import sys

import pytest
import tomli
from pytest import approx

import gridcase
from support import ROOT, TWO_BUSES, command, write


@pytest.fixture
def path(tmp_path):
    return write(tmp_path, TWO_BUSES)


def test_every_format_gives_the_same_value(path):
    def printed(form):
        return command("run", path, "--format", form).out

    u = gridcase.run(path)["s"]["bus"]["B"]["u"]
    assert u == approx(14657.9, abs=0.05)
    tree = json.loads(printed("json"))
    assert (tree["study"]["s"]["bus"]["B"]["u"], tree["units"]["u"]) == (u, "V")
    assert tree["units"]["loading"] == "%"
    assert tree["study"]["s"]["line"]["L"]["loading"] == approx(44.04, abs=0.005)
    assert tomli.loads(printed("toml"))["study"]["s"]["bus"]["B"]["u"] == "14.6579 kV"
    assert ["s", "bus", "B", "u", repr(u), "V"] in list(csv.reader(io.StringIO(printed("csv"))))
    assert "14.658" in printed("table")


def test_an_exceeded_limit_stands_out(tmp_path):
    outcome = command("run", write(tmp_path, TWO_BUSES.replace("100 A", "40 A")))
    assert outcome.status == 0
    assert "<< loading too high" in outcome.out
    assert "1 LIMIT EXCEEDED" in outcome.out


@pytest.mark.parametrize(
    ("old", "new", "status"), [('"1 MW"', "1", 2), ('"1 MW"', '"1 GW"', 3), ("[bus]", "[bus", 2)]
)
@pytest.mark.parametrize("name", ["run", "check", "accept"])
def test_a_failure_has_its_status_and_goes_to_standard_error(tmp_path, name, old, new, status):
    outcome = command(name, write(tmp_path, TWO_BUSES.replace(old, new)))
    assert outcome.status == status
    assert "case.toml:" in outcome.err
    assert name != "run" or not outcome.out


def test_validate_does_not_solve_and_goes_on_after_a_bad_case(tmp_path):
    write(tmp_path, "format = 1\nbsu = 1\n", "a.toml")
    write(tmp_path, TWO_BUSES.replace('"1 MW"', '"1 GW"'), "b.toml")
    outcome = command("validate", tmp_path)
    assert outcome.status == 2
    assert "1 invalid, 1 valid" in outcome.out


@pytest.mark.parametrize(
    "arguments", [[], ["run"], ["run", "absent.toml"], ["new", "nothing"], ["check", "absent"]]
)
def test_bad_usage_is_status_two(arguments):
    assert command(*arguments).status == 2


def test_one_study_can_be_chosen(tmp_path):
    path = write(tmp_path, TWO_BUSES + '[study.hand]\nkind = "voltage_drop"\n')
    assert list(
        json.loads(command("run", path, "--study", "hand", "--format", "json").out)["study"]
    ) == ["hand"]
    assert 'did you mean "hand"' in command("run", path, "--study", "hnd").err


def test_output_never_overwrites_a_case(path):
    assert command("run", path, "-o", path).status == 2
    assert command("new", "power_flow", "-o", path).status == 2
    assert path.read_text() == TWO_BUSES


def test_a_failed_run_leaves_the_old_output(tmp_path):
    old = write(tmp_path, "old", "out.json")
    assert command("run", write(tmp_path, TWO_BUSES.replace("1 MW", "1 GW")), "-o", old).status == 3
    assert old.read_text() == "old"


def test_a_name_stays_text(tmp_path):
    path = write(tmp_path, TWO_BUSES.replace("D = {", '"=1+1\\u001b[2J" = {'))
    assert "\x1b" not in command("run", path).out
    names = {row[2] for row in csv.reader(io.StringIO(command("run", path, "--format", "csv").out))}
    assert "'=1+1\\u001b[2J" in names


def test_diff_shows_the_changed_input_and_its_effects(path, tmp_path):
    other = write(
        tmp_path, TWO_BUSES.replace("1 MW", "3 MW").replace("3 ohm", "3000 mohm"), "b.toml"
    )
    found = gridcase.diff(path, other)
    assert [change.key for change in found.inputs] == [("load", "D", "p")]
    assert found.verdicts[0].key == ("s", "line", "L", "loading")
    assert command("diff", path, other).status == 1
    assert command("diff", path, path) == (0, "no changes\n", "")


def test_diff_takes_result_files_of_either_format(path, tmp_path):
    for name in ("a.json", "a.toml"):
        command("run", path, "-o", tmp_path / name)
    assert command("diff", tmp_path / "a.json", tmp_path / "a.toml").status == 0
    other = write(tmp_path, TWO_BUSES.replace("1 MW", "1.001 MW"), "b.toml")
    assert command("diff", tmp_path / "a.json", other).status == 1


def test_version_schema_and_the_public_names():
    assert command("--version").out == f"gridcase {gridcase.__version__}\n"
    assert "line" in json.loads(command("schema").out)["properties"]
    assert all(getattr(gridcase, name).__doc__ for name in gridcase.__all__)


def test_a_small_case_imports_nothing_heavy():
    script = (
        "import sys; from gridcase.cli import main; main(['run', sys.argv[1]]);"
        "print(*sys.modules, file=sys.stderr)"
    )
    feeder = ROOT / "cases/reports/feeder.toml"
    done = subprocess.run([sys.executable, "-c", script, feeder], capture_output=True, check=True)
    loaded = set(done.stderr.decode().split())
    assert "numpy" in loaded
    assert not loaded & {"scipy", "numpy.ma", "numba", "matplotlib", "gridcase.review"}
