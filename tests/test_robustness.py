"""Limits, and files changed at random: always a result or a located diagnostic."""

import re
from functools import cache

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gridcase
from gridcase.convert.formats import export_case, import_case
from gridcase.studies.registry import KINDS, study_of
from support import ROOT, TWO_BUSES, error, write

NUMBERS = ["0", "-1", "1e-17", "1e17", "1e400", "nan", "inf", "2", "0.5", "1,500", "99999", ""]
SCRAPS = [
    "",
    '"',
    "[",
    "]",
    "{",
    "}",
    ";",
    ",",
    "\n",
    "=",
    "*",
    "\x00",
    "é",
    "%",
    "'",
    "true",
    "null",
]
TOKEN = re.compile(r"[0-9.]+|\w+|\S")


@st.composite
def mutated(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        tokens, lines = [*TOKEN.finditer(text)], text.split("\n")
        how = draw(st.sampled_from(["number", "number", "number", "word", "scrap", "line"]))
        if how == "line":
            place = draw(st.integers(0, len(lines) - 1))
            lines[place : place + 1] = [lines[place]] * draw(st.sampled_from([0, 2]))
            text = "\n".join(lines)
        elif tokens:
            numbers = [each for each in tokens if each[0][0].isdigit()] or tokens
            token = draw(st.sampled_from(numbers if how == "number" else tokens))
            choices = {"number": NUMBERS, "scrap": SCRAPS, "word": [each[0] for each in tokens]}
            text = text[: token.start()] + draw(st.sampled_from(choices[how])) + text[token.end() :]
    return text


def holds_up(action):
    try:
        result = action()
    except gridcase.GridcaseError as failure:
        wrong = [each for each in failure.diagnostics if each.severity == "error"]
        assert wrong
        assert all(each.file and each.message for each in wrong)
    else:
        assert not re.search(r"(?<!\w)(NaN|Infinity),?$", result.to_json(), re.MULTILINE)


def quick(count):
    return settings(max_examples=count, suppress_health_check=list(HealthCheck))


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
@quick(15)
def test_a_mutated_case(tmp_path, kind, data):
    text = data.draw(mutated(re.sub(" *#.*", "", study_of(kind).STARTER)))
    holds_up(lambda: gridcase.run(write(tmp_path, text)))


@given(
    table=mutated("name;bus;p [kW];cos phi;profile\nD;B;120,5;0,9;k\nE;B;1 000;0,95 ind;\n"),
    profile=mutated("time;k\n2026-03-01 10:00;0,5\n2026-03-01 11:00;1\n2026-03-01 12:00;0,25\n"),
    which=st.booleans(),
)
@quick(100)
def test_a_mutated_table(tmp_path, table, profile, which):
    write(tmp_path, table if which else "name,bus,p,q,profile\nD,B,1 kW,0 var,k", "loads.csv")
    write(tmp_path, "time,k\n10:00,1\n11:00,2" if which else profile, "k.csv")
    head = 'tables.load = "loads.csv"\nprofile.k = { file = "k.csv", column = "k" }\n'
    text = head + TWO_BUSES.partition("[load]")[0] + '[study.s]\nkind = "time_series"\n'
    holds_up(lambda: gridcase.run(write(tmp_path, text)))


@cache
def sample(ending):
    if ending == "m":
        return (ROOT / "tests/data/three-bus.m").read_text()
    case = gridcase.load(ROOT / "cases/examples/faults.toml")
    return export_case(case, [], ROOT / "net.json", partial=True)[0]


@pytest.mark.parametrize("ending", ["m", "json"])
@given(data=st.data())
@quick(80)
def test_a_mutated_file_of_another_program(tmp_path, ending, data):
    path = write(tmp_path, data.draw(mutated(sample(ending))), f"net.{ending}")
    holds_up(lambda: gridcase.run(write(tmp_path, import_case(path)[0])))


def test_an_include_that_is_missing_circular_or_too_deep(tmp_path):
    assert "gone.toml" in error(write(tmp_path, 'format = 1\ninclude = ["gone.toml"]')).message
    assert "by itself" in error(write(tmp_path, 'format = 1\ninclude = ["case.toml"]')).message
    for n in range(40):
        write(tmp_path, f'format = 1\ninclude = ["{n + 1}.toml"]', f"{n}.toml")
    assert error(tmp_path / "0.toml").code == "limit"


def test_a_newer_format_names_both_versions(tmp_path):
    assert re.search("format 2.*format 1", error(write(tmp_path, "format = 2")).message)


@pytest.mark.parametrize("depth", [40, 100_000])
def test_deep_nesting(tmp_path, depth):
    found = error(write(tmp_path, f"format = 1\nx = {'[' * depth}{']' * depth}"))
    assert found.code in ("limit", "syntax")


def test_too_large_a_file_case_or_sweep(tmp_path, monkeypatch):
    sweep = '[study.all]\nkind = "sweep"\nof = "s"\n'
    sweep += 'vary.load.D.p = { from = "1 W", to = "1 MW", step = "1 W" }\n'
    assert error(write(tmp_path, TWO_BUSES + sweep)).code == "limit"
    monkeypatch.setattr("gridcase.case.reading.MOST_ELEMENTS", 3)
    assert error(write(tmp_path, TWO_BUSES)).code == "limit"
    monkeypatch.setattr("gridcase.files.LARGEST_FILE", 100)
    assert "larger than" in error(tmp_path / "case.toml").message
