"""The worked solution: every substitution that is shown gives the result that is shown."""

import re
from functools import cache

import numpy as np
import pytest

import gridcase
from gridcase.report.explaining import work_out
from gridcase.review.finding import find_cases
from gridcase.units.table import read_unit
from support import ROOT, TWO_BUSES, command, write

CASES = find_cases([ROOT / "cases"])
NUMBER = r"[0-9.]+(?:e[-+][0-9]+)?"
UNIT = r"(?:1(?=/)|[A-Za-zΩµ°%]+)(?:/(?:\(m·mm²\)|mm²|[A-Za-z°]+3?))?|mm²(?:/N)?"
QUANTITY = re.compile(rf"(\(−?{NUMBER} [−+] j{NUMBER}\)|j?{NUMBER}) (mm²(?:/N)?|{UNIT})")
FUNCTIONS = {
    name: getattr(np, name) for name in ("exp", "sinh", "cosh", "sin", "conj", "sinc", "sqrt")
}
FUNCTIONS |= {
    "ln": np.log,
    "log": np.log10,
    "arsinh": np.arcsinh,
    "Re": np.real,
    "π": np.pi,
    "j": 1j,
}


def evaluate(text):
    """Read a line as a person with a calculator would."""
    text = QUANTITY.sub(lambda found: f"({found[1]} * {read_unit(found[2]).size!r})", text)
    text = re.sub(rf"j({NUMBER})", r"\1j", re.sub("√([23])", r"√(\1)", text))
    text = re.sub(r"(^|[ (])\|", r"\1abs(", text).replace("|", ")")
    for sign, python in zip("−·√^²³⁴", ("-", "*", "sqrt", "**", "**2", "**3", "**4"), strict=True):
        text = text.replace(sign, python)
    return complex(eval(text, dict(FUNCTIONS)))


@cache
def worked(path):
    case = gridcase.load(path)
    return work_out(case, gridcase.run(case))


def steps_of(study):
    return [step for stage in study.stages.values() for steps in stage.values() for step in steps]


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_each_substitution_gives_its_result(path):
    for study in worked(path).values():
        steps = steps_of(study)
        assert any(step.numbers for step in steps) or path.parent.name != "textbook"
        for step in steps:
            assert step.source, step
            if step.numbers:
                assert evaluate(step.numbers) == pytest.approx(
                    evaluate(step.result), rel=2e-4, abs=1e-15
                ), step


def test_the_calculator_notices_a_wrong_line():
    assert evaluate("√3 · (3 + j4) Ω · |−2 kA|²") == pytest.approx(3**0.5 * (3 + 4j) * 4e6)
    assert evaluate("(0.4 Ω/km) · 2 km / (5 %)") == pytest.approx(16)


def test_the_working_ends_in_the_studys_own_result():
    path = ROOT / "cases/reports/feeder.toml"
    stages, result = worked(path)["peak"].stages, gridcase.run(path, "peak")["peak"]
    balance = next(iter(stages["The balance"].values()))[0]
    assert evaluate(balance.result) == pytest.approx(result["total"]["p_loss"], rel=1e-4)
    assert len(stages["Newton's iterations"]) > 1


def test_the_command_picks_elements_and_keeps_names_as_text(tmp_path):
    text = TWO_BUSES.replace("power_flow", "voltage_drop").replace("\nL =", '\n"<b>*L\\u001b" =')
    path = write(tmp_path, text)
    shown = command("explain", path, "--format", "markdown").out
    assert "\\<b\\>\\*L" in shown
    assert "\x1b" not in shown + command("explain", path).out
    only = command("explain", path, "--only", "D").out
    assert ("load D" in only, "bus B" in only) == (True, False)
    assert command("explain", path, "--only", "E").status == 2
