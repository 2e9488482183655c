"""The flow conductor by conductor: its properties, and what other tools get wrong."""

import cmath
import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridcase
from gridcase.numerics import phase_flow
from gridcase.studies.unbalanced_flow import phase_network
from networks import network, uneven, with_zero_sequence
from support import ROOT, buses, case, error, line, solve, transformer

FLOW = "unbalanced_flow"
SEEDS = st.integers(0, 10**6)
GROUPS = [
    f"{hv}{lv}{clock}"
    for hv in ("D", "Y", "YN", "ZN")
    for lv in ("d", "y", "yn", "z", "zn")
    for clock in range(12)
    if clock % 2 == (hv.startswith("Y") != lv.startswith("y"))
]
few = settings(max_examples=15)


def station(group, **tables):
    unit = transformer("H", "N", vector_group=group, z0_over_z=1) | tables.pop("unit", {})
    return {
        "bus": buses("15 kV", "H") | buses("0.4 kV", "N"),
        "source": {"grid": {"bus": "H"}},
        "transformer": {"T": unit},
    } | tables


def phasor(row, size, angle):
    return cmath.rect(row.get(size, 0), math.radians(row.get(angle, 0)))


def assert_as_balanced(tree):
    tree = tree | {"format": 1}
    whole = gridcase.run(tree | {"study": {"s": {"kind": "power_flow"}}})["s"]
    phases = gridcase.run(tree | {"study": {"s": {"kind": FLOW}}})["s"]
    for name, row in whole["bus"].items():
        for k, p in enumerate("abc"):
            expected = phasor(row, "u", "angle") / 3**0.5 * cmath.rect(1, -k * math.tau / 3)
            assert phasor(phases["bus"][name], f"u_{p}", f"angle_{p}") == pytest.approx(expected)
    for key in ("p_loss", "q_loss"):
        assert phases["total"][key] == pytest.approx(whole["total"][key], rel=1e-6)
    return whole, phases


@pytest.mark.parametrize("group", GROUPS)
def test_a_balanced_case_gives_the_balanced_result_for_every_vector_group(group):
    unit = {"p_fe": "0.2 %", "i0": "1.5 %", "tap": 1, "tap_step": "2.5 %"}
    load = {"D": {"bus": "N", "p": "300 kW", "q": "90 kvar"}}
    shunt = {"C": {"bus": "N", "q": "-40 kvar"}}
    assert_as_balanced(station(group, unit=unit, load=load, shunt=shunt))


@few
@given(SEEDS)
def test_a_balanced_network_with_regulators_gives_the_balanced_result(seed):
    tree = with_zero_sequence(network(seed))
    control = {"u_set": "1.02 pu", "tap_min": -4, "tap_max": 4}
    if "TM1" not in tree["transformer"]:
        tree["transformer"]["TM0"] |= control
    whole, phases = assert_as_balanced(tree)
    assert phases["generator"]["hydro"]["q"] == pytest.approx(whole["generator"]["hydro"]["q"])
    assert phases["transformer"]["TM0"].get("tap") == whole["transformer"]["TM0"].get("tap")


@few
@given(SEEDS)
def test_power_balances(seed):
    result = gridcase.run(uneven(seed))["s"]
    for key in "pq":
        fed = sum(result[table].column(key).sum() for table in ("source", "generator"))
        drawn = sum(result[table].column(key).sum() for table in ("load", "motor", "shunt"))
        assert fed - drawn == pytest.approx(result["total"][f"{key}_loss"], abs=0.05)


@few
@given(SEEDS)
def test_the_currents_at_every_node_sum_to_zero(seed):
    tree = uneven(seed)
    result, sums = gridcase.run(tree)["s"], defaultdict(complex)
    for table in set(tree) & set(result) - {"bus"}:
        for name, element in tree[table].items():
            row = result[table][name]
            for key in {"bus", "from", "to", "hv", "mv", "lv"} & set(element):
                end = "" if key == "bus" else f"_{key}"
                for p in "abc":
                    u = phasor(result["bus"][element[key]], f"u_{p}", f"angle_{p}")
                    i = (complex(row[f"p_{p}{end}"], row[f"q_{p}{end}"]) / u).conjugate()
                    sums[element[key], p] += -i if table in ("source", "generator") else i
    assert len(sums) == 3 * len(tree["bus"])
    assert max(map(abs, sums.values())) < 1e-3  # a power under 0.1 W is written as 0 here


@few
@given(SEEDS)
def test_rotating_the_phases_rotates_the_result(seed):
    one, other = (gridcase.run(uneven(seed, turn=turn))["s"] for turn in (0, 1))
    for table, key in (("bus", "u"), ("line", "i")):
        for before, after in ("ab", "bc", "ca"):
            np.testing.assert_allclose(
                other[table].column(f"{key}_{after}"),
                one[table].column(f"{key}_{before}"),
                rtol=1e-7,
                atol=1e-5,
            )


@pytest.mark.parametrize("group", ["Dyn5", "YNyn0", "Yzn11"])
@pytest.mark.parametrize("fault", ["abc", "bc", "a-earth", "bc-earth"])
def test_an_unloaded_fault_equals_the_sequence_networks_answer(group, fault):
    cable = line("N", "F", "20 mohm", "8 mohm", r0="70 mohm", x0="30 mohm")
    tree = station(group, unit={"z0_over_z": 0.8, "earthing_lv": "5 mohm"}, line={"L": cable})
    tree["bus"]["F"] = {"un": "0.4 kV", "fault": fault}
    row = solve(FLOW, **tree)["fault"]["F"]
    unit = 0.4 * complex(0.01, (0.05**2 - 0.01**2) ** 0.5)
    z1, z0, e = unit + 0.02 + 0.008j, 0.8 * unit + 0.015 + 0.07 + 0.03j, 400 / 3**0.5
    key, expected = {
        "abc": ("i_a", e / z1),
        "bc": ("i_b", 400 / (2 * z1)),
        "a-earth": ("i_a", 3 * e / (2 * z1 + z0)),
        "bc-earth": ("i_n", 3 * e / (z1 + 2 * z0)),
    }[fault]
    assert row[key] == pytest.approx(abs(expected), rel=1e-8)


@pytest.mark.parametrize(("group", "idle"), [("Dyn1", "b"), ("Dyn11", "c")])
def test_one_load_behind_a_delta_leaves_one_phase_idle(group, idle):
    load = {"D": {"bus": "N", "phases": "a", "p": "50 kW", "q": "0 kvar"}}
    row = solve(FLOW, **station(group, load=load))["transformer"]["T"]
    for p in "abc":
        assert row[f"i_{p}_hv"] == pytest.approx((p != idle) * row["i_a_lv"] * 0.4 / 15 / 3**0.5)


def test_a_network_with_no_earth_names_its_reference():
    load = {"D": {"bus": "N", "phases": "bc", "p": "100 kW", "q": "0 var", "model": "impedance"}}
    row = solve(FLOW, **station("Yd5", load=load))["bus"]["N"]
    z = 0.4 * complex(0.01, (0.05**2 - 0.01**2) ** 0.5)
    assert row["u_bc"] == pytest.approx(400 * abs(1.6 / (1.6 + 2 * z)))
    assert (row["reference"], row["u_0"]) == ("N", 0)


@pytest.mark.parametrize("group", ["Dd0", "Yd11", "Dy5"])
@pytest.mark.parametrize("model", ["power", "impedance"])
def test_a_load_with_no_return_path_is_refused(group, model):
    load = {"D": {"bus": "N", "phases": "a", "p": "5 kW", "q": "0 var", "model": model}}
    found = error(case(FLOW, **station(group, load=load)))
    assert (found.code, found.key) == ("no-return", ("load", "D"))


def test_a_zigzag_transformer_has_its_nameplate_losses():
    unit = {"p_fe": "0.2 %", "z0_over_z": 0.15}
    idle = solve(FLOW, **station("Yzn11", unit=unit))["transformer"]["T"]
    assert idle["p_loss"] == pytest.approx(800, rel=1e-4)
    load = {"D": {"bus": "N", "s": "400 kVA", "cos_phi": 1, "model": "current"}}
    loaded = solve(FLOW, **station("Yzn11", load=load))["transformer"]["T"]
    assert loaded["p_loss"] == pytest.approx(4000)


def test_a_neutral_is_eliminated_and_not_dropped():
    own, mutual = "0.3 + j0.7 ohm", "0.05 + j0.4 ohm"
    matrix = [[mutual] * row + [own] for row in range(4)]
    load = {"D": {"bus": "B", "phases": "a", "p": "10 kW", "q": "0 var", "model": "impedance"}}
    tree = {"source": {"grid": {"bus": "A"}}, "load": load, "bus": buses("400 V", "A", "B")}
    cable = {"from": "A", "to": "B", "z_matrix": matrix}
    reduced = solve(FLOW, **tree, line={"L": cable})["bus"]["B"]["u_a"]
    z, r = 0.3 + 0.7j - (0.05 + 0.4j) ** 2 / (0.3 + 0.7j), 400**2 / 3 / 1e4
    assert reduced == pytest.approx(400 / 3**0.5 * abs(r / (r + z)))
    tree["bus"]["B"]["earthing"] = "0 ohm"
    explicit = solve(FLOW, **tree, line={"L": cable | {"phases": "abcn"}})
    assert explicit["bus"]["B"]["u_a"] == pytest.approx(reduced)
    assert explicit["line"]["L"]["i_n"] > 0


def lecture(**changes):
    tree = gridcase.load(ROOT / "cases/reports/lecture-network.toml").to_dict()
    return tree | {"scenario": {"x": changes}, "study": {"s": {"kind": FLOW, "scenario": "x"}}}


@pytest.mark.parametrize("scaling", [0.001, 0.05, 0.5])
def test_an_open_phase_under_constant_power_is_refused(scaling):
    tree = lecture(line={"WN": {"open": "a"}}, load={"*": {"scaling": scaling}})
    assert "impedance" in error(tree, raises=gridcase.NoSolutionError).fix


def test_heavy_loading_is_solved_up_to_the_nose_and_no_further():
    """The lecture's even loads have no solution beyond 1.30 times their size."""
    assert_as_balanced(lecture() | {"load": {"D": {"bus": "T2_lv", "p": "23 MW", "q": "6 Mvar"}}})
    assert gridcase.run(lecture(load={"*": {"scaling": 1.295}}))["s"]["total"]["u_min_pu"] > 0.5
    found = error(lecture(load={"*": {"scaling": 2}}), raises=gridcase.NoSolutionError)
    assert "only 65 %" in found.message


def test_a_line_needs_its_zero_sequence_only_if_it_carries_some():
    tree = station("Dyn5", line={"L": line("N", "E", "20 mohm", "8 mohm")})
    tree["bus"]["E"] = {"un": "0.4 kV"}
    load = {"bus": "E", "p": "20 kW", "q": "0 var"}
    assert solve(FLOW, **tree, load={"D": load | {"phases": "ab"}})["line"]["L"]["i_n"] == 0
    found = error(case(FLOW, **tree, load={"D": load | {"phases": "a"}}))
    assert found.key == ("line", "L", "r0")


def test_single_phase_regulators_each_find_their_own_tap():
    unit = {"hv": "B", "lv": "C", "un_hv": "8660 V", "un_lv": "8660 V", "uk": "0 %"}
    unit |= {"tap_side": "lv", "tap_step": "0.625 %", "tap_min": -16, "tap_max": 16}
    result = solve(
        FLOW,
        bus=buses("15 kV", "A", "B", "C"),
        source={"grid": {"bus": "A"}},
        line={"L": line("A", "B", r0="3 ohm", x0="4 ohm")},
        transformer={p: unit | {"phases": p, "u_set": "1 pu"} for p in "abc"},
        load={"D": {"bus": "C", "p": ["1200 kW", "600 kW", "0 kW"], "cos_phi": 0.9}},
    )
    taps = [result["transformer"][p]["tap"] for p in "abc"]
    assert taps[0] > taps[1] > taps[2] == 0
    for p, tap in zip("abc", taps, strict=True):
        before, after = (result["bus"][name][f"u_{p}"] for name in "BC")
        assert after == pytest.approx(before * (1 + 0.00625 * tap))
        assert after == pytest.approx(15e3 / 3**0.5, rel=0.00625)


def test_a_balanced_study_refuses_an_open_conductor():
    tree = lecture(line={"L1": {"open": "b"}})
    tree["study"]["s"]["kind"] = "power_flow"
    assert error(tree).code == "unbalanced"


def test_equipment_is_held_against_the_most_loaded_phase():
    tree = gridcase.load(ROOT / "cases/examples/lv-street.toml").to_dict()
    tree["equipment"] = {"F": {"kind": "fuse", "bus": "station", "line": "S1", "i_rated": "80 A"}}
    tree["study"]["gear"] = {"kind": "equipment", "flows": "evening"}
    result = gridcase.run(tree, ["evening", "gear"])
    assert result["evening"]["line"]["S1"]["i_a"] in result["gear"]["equipment"]["F"].values()


def test_the_jacobian_agrees_with_finite_differences():
    tree = uneven(3)
    tree["generator"]["hydro"] = {"bus": "M1", "p": "1 MW", "u": "1.03 pu"}
    phases = phase_network(gridcase.load(tree), True)
    circuit, legs, holders = phases.circuit, phases.legs(~phases.is_linear), phases.holders()[0]

    def equations(y):
        x, loaded = y[:-1].view(complex), phase_flow.with_reactive(legs, holders, y[-1:])
        drawn = legs.at_nodes(loaded.currents(legs.across(x)), len(x))
        return np.r_[(circuit.eased @ x + drawn).view(float), abs(holders.measured(x))]

    x = circuit.solve()
    y = np.r_[x.view(float), 0.3]
    step = 1e-5 * np.cos(np.arange(len(y)) ** 2)
    loaded = phase_flow.with_reactive(legs, holders, y[-1:])
    slope = phase_flow.jacobian(circuit, loaded, holders, x, np.ones(1)) @ step
    np.testing.assert_allclose(slope, (equations(y + step) - equations(y - step)) / 2, atol=1e-9)
