"""Each rating fails when it should, and none passes unchecked."""

import math

import pytest
from pytest import approx

import gridcase
from support import buses, error, line, transformer

IKSS = 250e6 / math.sqrt(3) / 15e3
IP = (1.02 + 0.98 * math.exp(-0.3)) * math.sqrt(2) * IKSS
LOAD = 3e6 / math.sqrt(3) / 15e3


def plant(ratings, faults=("largest", "least"), **cable):
    studies = {
        "peak": {"kind": "voltage_drop"},
        "largest": {"kind": "short_circuit", "duration": "2 s", "m": 0},
        "least": {"kind": "short_circuit", "case": "min", "fault": "2ph"},
        "s": {"kind": "equipment", "flows": "peak", "faults": list(faults)},
    }
    return {
        "format": 1,
        "bus": buses("15 kV", *"AB"),
        "source": {"grid": {"bus": "A", "sk": "250 MVA", "sk_min": "100 MVA"}},
        "line": {"K": line("A", "B", end_temperature="20 degC", **cable)},
        "load": {"D": {"bus": "B", "s": "3 MVA", "cos_phi": 0.9}},
        "equipment": {"Q": {"kind": "breaker", "bus": "A", "line": "K", **ratings}},
        "study": studies,
    }


@pytest.mark.parametrize(
    ("key", "column", "demand", "more"),
    [
        ("un", "u", 15e3, {}),
        ("i_rated", "i", LOAD, {}),
        ("i_rated", "i", LOAD, {"line": None}),
        ("ith", "ith", IKSS * math.sqrt(2), {}),
        ("ith", "ith", IKSS, {"ith_duration": "3 s"}),
        ("ip", "ip", IP, {}),
        ("ib", "ib", IKSS, {}),
        ("i_operate", "ikss_min", 0.4 * IKSS * math.sqrt(3) / 2, {"line": None}),
        ("i_operate", "ikss_min", 15e3 / 2 / abs(3 + 4j + 2.25 * (0.1 + 1j) / 1.01**0.5), {}),
    ],
)
@pytest.mark.parametrize("factor", [0.99, 1.01])
def test_a_rating_just_above_and_just_below_its_demand(key, column, demand, more, factor):
    rating = f"{demand * factor!r} {'V' if key == 'un' else 'A'}"
    result = gridcase.run(plant({key: rating, **more}), "s")
    row, passes = result["s"]["equipment"]["Q"], (factor > 1) != (key == "i_operate")
    assert (row[column], row["governing"]) == (approx(demand), column)
    assert row["verdict"] == result["s"]["total"]["verdict"] == ("pass" if passes else "fail")
    assert abs(row["margin"]) == approx(1, abs=0.02)
    assert ("EXCEEDED" in result.to_text()) != passes


def test_a_conductor_is_checked_at_its_worse_end():
    tree = plant({"un": "24 kV"}, jth="100 A/mm2", cross_section="120 mm2", ampacity="200 A")
    row = gridcase.run(tree)["s"]["line"]["K"]
    assert (row["cross_section"], row["verdict"]) == (approx(IKSS * math.sqrt(2) / 1e8), "fail")
    tree["study"]["s"]["line_fault"] = "far_end"
    assert gridcase.run(tree)["s"]["line"]["K"]["governing"] == "i"


def test_a_rating_that_no_study_reaches_does_not_pass():
    result = gridcase.run(plant({"i_rated": "630 A", "ib": "16 kA"}, faults=["least"]))
    assert result["s"]["total"]["verdict"] == "unchecked"
    assert [each.key for each in result.warnings] == [("equipment", "Q"), ("study", "s")]
    assert 'no ampacity, so the verdict passes over that: "K"' in result.warnings[1].message
    assert "s: not all checked" in result.to_text()


@pytest.mark.parametrize(("fault", "share"), [("3ph", 1), ("1ph", 3**-0.5)])
def test_a_fuse_must_clear_a_fault_behind_its_transformer(fault, share):
    fuse = {"kind": "fuse", "bus": "A", "transformer": "T", "i_operate": "400 A"}
    tree = plant({}, faults=["least"]) | {"line": {}, "load": {}, "equipment": {"F": fuse}}
    tree["bus"]["B"], tree["study"]["least"]["fault"] = {"un": "400 V"}, fault
    tree["transformer"] = {"T": transformer("A", "B", vector_group="Dyn5")}
    result = gridcase.run(tree)
    row, behind = result["s"]["equipment"]["F"], result["least"]["bus"]["B"]["ikss"]
    assert (row["ikss_min"], row["verdict"]) == (approx(behind * 0.4 / 15 * share), "fail")


@pytest.mark.parametrize(
    "tree",
    [plant({}), plant({"ip": "1 kA", "line": None, "load": "D"}), plant({"ip": "1 kA"}, ["peak"])],
)
def test_bad_input(tree):
    assert error(tree).code in ("missing-data", "conflict")
