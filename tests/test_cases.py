"""Every case in the repository, against its expected answers and its golden file."""

from functools import cache

import jsonschema
import pytest
import tomli

import gridcase
import pages
from gridcase.review.changes import changes
from gridcase.review.finding import find_cases, orphans
from gridcase.review.golden import golden_path
from gridcase.review.values import read_result
from gridcase.runner.schema import case_schema
from gridcase.studies.registry import KINDS, study_of
from support import ROOT, SHARED, TWO_BUSES, command, write

CASES = find_cases([ROOT / "cases"])
each_case = pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
checked = cache(gridcase.check)


@each_case
def test_expected_answers_hold(path):
    found = checked(path)
    assert found.outcomes
    assert [str(failure) for failure in found.failures] == []


@each_case
def test_golden_file_holds(path, file_regression):
    def same_numbers(obtained, expected):
        assert [str(change) for change in changes(*map(read_result, (expected, obtained)))] == []

    golden = golden_path(path).resolve()
    assert golden.exists(), "write it with gridcase accept"
    text = checked(path).result.to_toml()
    file_regression.check(text, encoding="utf-8", fullpath=golden, check_fn=same_numbers)


def test_every_golden_file_has_its_case():
    assert list(orphans([ROOT / "cases"])) == []


@each_case
def test_a_case_says_where_its_answers_come_from(path):
    assert gridcase.load(path).reference


def test_a_column_has_one_unit_in_every_study():
    units = {}
    for path in CASES:
        for name, study in checked(path).result.items():
            for key, unit in gridcase.Result({name: study}).units.items():
                assert units.setdefault(key, unit) == unit, (path.name, name, key)
    assert units["u"] == "V"


def test_the_json_schema_admits_every_case_and_no_misspelling():
    validator = jsonschema.Draft7Validator(case_schema())
    for path in CASES:
        tree = tomli.loads(path.read_text(encoding="utf-8"))
        assert [each.message for each in validator.iter_errors(tree)] == [], path.name
    assert not validator.is_valid({"format": 1, "load": {"D": {"q_mvr": "1 Mvar"}}})


@pytest.mark.parametrize("kind", KINDS)
def test_every_starter_passes_its_own_check(kind, tmp_path):
    found = gridcase.check(write(tmp_path, study_of(kind).STARTER))
    assert found.passed, str(found)
    assert not found.warnings


@pytest.mark.skipif(not SHARED.is_dir(), reason="the shared folder is absent")
def test_the_examples_of_the_design_are_unchanged():
    pairs = [(path, ROOT / "cases/examples" / path.name) for path in SHARED.glob("examples/*")]
    copies = [(path, copy) for path, copy in pairs if copy.exists()]
    assert copies
    for path, copy in copies:
        assert copy.read_text(encoding="utf-8") == path.read_text(encoding="utf-8")


def test_the_generated_pages_are_current():
    for path, text in pages.pages(checked).items():
        assert path.read_text(encoding="utf-8") == text, "run: python tools/dev.py tool pages"


def test_the_summary_counts_only_a_sources_own_values(tmp_path):
    answers = """
[expect.s]
bus.B.u = ["14.658 kV", "> 14 kV", { value = "14.66 kV", fitted = true }]
total.p_loss = { value = "17.4 kW", tolerance = "1 %", why = "rounded" }
total.q_loss = { value = "23 kvar", printed = "8 kvar", why = "no | 3" }
"""
    for name, data in (("a", "published"), ("b", "invented")):
        origin = f'origin = {{ source = "Book", part = "{name}", data = "{data}" }}\n'
        write(tmp_path, origin + TWO_BUSES + answers, f"{name}.toml")
    outcome = command("check", "--summary", tmp_path)
    assert outcome.status == 0
    assert "| a |  | 1 | 1 | 1 | 2 |" in outcome.out
    assert "| b |  | 0 | 0 | 0 | 5 | The data is invented. |" in outcome.out
    assert "| 8 kvar | 23 kvar | no \\| 3 |" in outcome.out
