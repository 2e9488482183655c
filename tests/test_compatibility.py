"""What was released keeps working. The files under compatibility/ are never edited."""

import hashlib
import re
import shutil
import subprocess
import sys

import pytest
import tomli

import gridcase
from gridcase.cli.arguments import whole_parser
from gridcase.review.finding import find_cases
from gridcase.review.golden import golden_path
from gridcase.review.values import agree, entries_of, read_result
from schema_keys import all_keys, used_keys
from support import ROOT

FROZEN = ROOT / "tests/compatibility"
HASHES = {"format-1": "248fa29ea8c8538ecf6a88c0680dd39a30ea61cbe9ef545cf7a86c8f7c6ae426"}
CORRECTED = {}
"""By a case's name and a result's key: why its frozen value was wrong."""


def test_nothing_frozen_has_changed():
    found = {}
    for folder in FROZEN.iterdir():
        files = (each for each in folder.rglob("*.*") if each.suffix in (".toml", ".csv", ".py"))
        texts = sorted(
            (each.relative_to(folder).as_posix(), each.read_text("utf-8")) for each in files
        )
        found[folder.name] = hashlib.sha256(ascii(texts).encode()).hexdigest()
    assert found == HASHES


@pytest.mark.parametrize("path", find_cases([FROZEN]), ids=lambda path: path.stem)
def test_a_frozen_case_gives_every_frozen_value(path):
    check = gridcase.check(path)
    now, then = entries_of(check.result), read_result(golden_path(path))
    moved = {key for key, entry in then.items() if key not in now or not agree(entry, now[key])}
    assert then
    assert moved == {key for name, key in CORRECTED if name == path.stem}
    assert not check.failures


def test_the_frozen_cases_use_every_key_and_built_in_type():
    trees = (tomli.loads(path.read_text("utf-8")) for path in FROZEN.glob("*/cases/*.toml"))
    assert all_keys() - set().union(*map(used_keys, trees)) == set()


def test_the_frozen_scripts_use_every_name_and_flag():
    text = "".join(path.read_text("utf-8") for path in FROZEN.glob("*/script.py"))
    (commands,) = (each.choices for each in whole_parser()._actions if each.choices)
    actions = [each for parser in commands.values() for each in parser._actions]
    words = {word for each in actions for word in each.option_strings} - {"-h"}
    assert {*commands, *words} <= set(re.findall(r'"([\w-]+)"', text))
    assert set(gridcase.__all__) <= set(re.findall(r"gridcase\.(\w+)", text))


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
@pytest.mark.parametrize("script", sorted(FROZEN.glob("*/script.py")), ids=lambda p: p.parent.name)
def test_a_frozen_script_runs(script, tmp_path):
    pytest.importorskip("matplotlib", reason="the extra 'report' is not installed")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
