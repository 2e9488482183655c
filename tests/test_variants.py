"""Sweeps, outages and hosting capacity, against the single flows that they stand for."""

import copy

import pytest
import tomli
from hypothesis import given, settings
from hypothesis import strategies as st

import gridcase
from networks import network, uneven
from support import TWO_BUSES, error

SEEDS = st.integers(0, 10**6)
few = settings(max_examples=6)


def study(tree, kind, **keys):
    return tree | {"study": tree["study"] | {"x": {"kind": kind, **keys}}}


def result(tree, kind, **keys):
    return gridcase.run(study(tree, kind, **keys), "x")["x"]


def changed(tree, table, name, **keys):
    tree = copy.deepcopy(tree)
    tree[table][name] = tree[table].get(name, {}) | keys
    return gridcase.run(tree)["s"]


def loadings(flow):
    tables = {"line", "transformer", "transformer3w"} & set(flow)
    return {f"{t}.{name}": row.get("loading", 0) for t in tables for name, row in flow[t].items()}


@few
@given(SEEDS, st.booleans())
def test_each_outage_equals_its_own_flow(seed, has_taps):
    tree = network(seed)
    if has_taps and "TM1" not in tree["transformer"]:
        tree["transformer"]["TM0"] |= {"u_set": "1.03 pu", "tap_min": -3, "tap_max": 3}
    for load in tree["load"].values():
        load["model"] = "power" if has_taps else load.get("model")
    outages = result(tree, "contingency")["outage"]
    for key, row in list(outages.items())[1:]:
        flow = changed(tree, *key.split("."), in_service=False)
        for column in ("u_min_pu", "u_max_pu", "p_loss"):
            assert row[column] == pytest.approx(
                flow["total"][column], rel=1e-7, abs=1e-4 * (column == "p_loss")
            ), key
        assert row["loading_max"] == pytest.approx(max(loadings(flow).values()), abs=1e-6)
        assert row.get("buses_lost", 0) == sum(
            not each["supplied"] for each in flow["bus"].values()
        )
        if has_taps:
            before = gridcase.run(tree)["s"]["total"]["p_load"]
            assert row["p_lost"] == pytest.approx(before - flow["total"]["p_load"], abs=1e-3)


def two_lines(p):
    tree = tomli.loads(TWO_BUSES)
    tree["line"]["M"] = tree["line"]["L"] | {"r": "0.3 ohm", "x": "0.4 ohm"}
    tree["bus"]["B"]["u_min"] = "0.95 pu"
    tree["load"]["D"] |= {"p": f"{p} MW", "q": f"{p / 2} Mvar"}
    return tree


def test_violations_are_ranked_and_an_unsolvable_outage_is_named():
    found = result(two_lines(2.5), "contingency")
    assert list(found["violation"]) == [
        "line.L without line.M",
        "line.M without line.L",
        "bus.B without line.M",
    ]
    assert found["outage"]["none"]["secure"]
    whole = gridcase.run(study(two_lines(12), "contingency", outages="line.M"), "x")
    assert whole["x"]["outage"]["line.M"] == {"secure": False, "solved": False, "p_lost": 0}
    assert '"line.M"' in whole.warnings[0].message
    assert error(study(two_lines(1), "contingency", outages="line.N")).code == "unknown-name"


@few
@given(SEEDS, st.sampled_from(["generation", "load"]), st.booleans())
def test_at_the_hosting_capacity_a_limit_is_just_met(seed, add, unbalanced):
    tree = uneven(seed) if unbalanced else network(seed)
    limits = {"u_min": 0.8, "u_max": 1.2, "unbalanced": unbalanced, "cos_phi": "0.98 ind"}
    found = result(tree, "hosting_capacity", add=add, buses=["H1", "M1", "N0", "N1"], **limits)
    for bus, row in found["bus"].items():
        if row["limit"] == "none":
            continue
        p = row["capacity"] * (1 if add == "load" else -1)
        keys = {"bus": bus, "p": f"{p} W", "q": f"{abs(p) * (1 / 0.98**2 - 1) ** 0.5} var"}
        flow = changed(tree, "load", "new", **keys)
        margins = {
            "u_min": flow["total"]["u_min_pu"] - 0.8,
            "u_max": 1.2 - flow["total"]["u_max_pu"],
            "loading": 1 - max(loadings(flow).values()) / 100,
        }
        assert min(margins.values()) == margins[row["limit"]] == pytest.approx(0, abs=1e-6)


def test_hosting_capacity_by_closed_form_and_at_the_nose():
    tree = tomli.loads(TWO_BUSES)
    del tree["load"], tree["line"]["L"]["ampacity"]
    tree["line"]["L"]["x"] = "0 ohm"
    assert result(tree, "hosting_capacity")["bus"]["B"]["capacity"] == pytest.approx(
        16.5e3 * 1.5e3 / 3
    )
    row = result(tree, "hosting_capacity", add="load", u_min=0.1, buses=["A", "B"])["bus"]
    assert (row["B"]["capacity"], row["B"]["limit"]) == (
        pytest.approx(15e3**2 / 12, rel=1e-4),
        "no_solution",
    )
    assert row["A"] == {"limit": "none"}


def test_nothing_fits_where_a_limit_is_passed_already():
    whole = gridcase.run(study(two_lines(5), "hosting_capacity"), "x")
    assert whole["x"]["bus"]["B"] == {"capacity": 0, "limit": "loading", "limit_element": "line.M"}
    assert whole.warnings[0].code == "beyond-limit"


def test_a_sweep_is_each_variants_own_study():
    tree = tomli.loads(TWO_BUSES) | {
        "scenario": {"usual": {}, "high": {"source": {"grid": {"u": "1.05 pu"}}}}
    }
    vary = {"load": {"*": {"scaling": {"from": 1, "to": 11, "count": 3}}}}
    rows = result(
        tree, "sweep", of="s", vary=vary, scenarios=["usual", "high"], results=["bus.*.u"]
    )["variant"]
    assert list(rows) == [f"{name}, {k}" for name in ("usual", "high") for k in (1, 6, 11)]
    assert rows["usual, 6"]["bus.B.u"] == changed(tree, "load", "D", scaling=6)["bus"]["B"]["u"]
    assert rows["usual, 11"] == {"solved": False}
    assert rows["high, 11"]["bus.A.u"] == pytest.approx(15750)


def test_a_sweep_over_a_setting_and_the_frequency():
    tree = tomli.loads(TWO_BUSES)
    tree["source"]["grid"]["sk"] = "100 MVA"
    tree["line"]["L"] = {"from": "A", "to": "B", "r": "0 ohm", "l": "10 mH"}
    tree["study"]["s"]["kind"] = "short_circuit"
    vary = {"frequency": ["50 Hz", "60 Hz"], "study": {"s": {"fault": ["3ph", "2ph"]}}}
    rows = result(tree, "sweep", of="s", vary=vary, results=["bus.B.xk", "bus.B.ikss"])["variant"]
    assert rows["60 Hz, 3ph"]["bus.B.xk"] - rows["50 Hz, 3ph"]["bus.B.xk"] == pytest.approx(
        0.6283185
    )
    assert rows["50 Hz, 2ph"]["bus.B.ikss"] == pytest.approx(
        rows["50 Hz, 3ph"]["bus.B.ikss"] * 3**0.5 / 2
    )


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"vary": {"load": {"D": {"p": [1, "2 MW"]}}}}, "no-unit"),
        ({"vary": {"load": {"E": {"p": ["2 MW"]}}}}, "unknown-name"),
        ({"vary": {"load": {"D": {"pp": ["2 MW"]}}}}, "unknown-key"),
        ({"vary": {"load": {"D": ["2 MW"]}}}, "bad-path"),
        ({"vary": {"load": {"D": {"p": {"from": "1 W", "to": "1 MW", "step": "1 W"}}}}}, "limit"),
        ({"vary": {"load": {"D": {"p": {"from": "1 W", "to": "1 V", "count": 2}}}}}, "wrong-unit"),
        ({"vary": {"load": {"D": {"p": ["2 MW"]}}}, "results": "bus.C.u"}, "no-match"),
    ],
)
def test_a_bad_sweep_is_refused(keys, code):
    assert error(study(tomli.loads(TWO_BUSES), "sweep", of="s", **keys)).code == code
