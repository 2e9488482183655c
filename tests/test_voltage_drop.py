"""The hand method against the formulas that one would use by hand."""

import math

import pytest
from hypothesis import given
from pytest import approx

import gridcase
from networks import networks
from support import buses, case, error, line, solve

GRID = {"grid": {"bus": "A"}}


def loads(**powers):
    return {
        bus: {"bus": bus, "p": f"{s.real} kW", "q": f"{s.imag} kvar"} for bus, s in powers.items()
    }


def test_a_branched_line_by_sections():
    result = solve(
        "voltage_drop",
        bus=buses("10 kV", *"ABCD"),
        source=GRID,
        line={"AB": line("A", "B"), "BC": line("B", "C"), "DB": line("D", "B", "1 ohm", "2 ohm")},
        load=loads(C=100 + 50j, D=300 - 400j),
    )
    trunk = (400 * 3 - 350 * 4) / 10
    drops = [0, trunk, trunk + (100 * 3 + 50 * 4) / 10, trunk + (300 - 400 * 2) / 10]
    assert [row["drop"] for row in result["bus"].values()] == approx(drops)
    assert result["line"]["DB"]["i"] == approx(500 / 10 / math.sqrt(3))
    assert result["line"]["DB"]["p_loss"] == approx((500 / 10) ** 2)
    assert (result["total"]["drop_max_bus"], result["total"]["drop_max"]) == ("C", approx(drops[2]))


def test_a_ring_splits_its_active_and_reactive_current_at_different_buses():
    result = solve(
        "voltage_drop",
        bus=buses("10 kV", *"ABCD"),
        source=GRID,
        line={name: line(*name) for name in ("AB", "BC", "CA", "CD")},
        load=loads(B=600 + 30j, C=150 + 300j),
    )
    first = (2 * (600 + 30j) + (150 + 300j)) / 3  # the loads' moments about the far end
    assert result["line"]["AB"]["i"] == approx(abs(first) / 10 / math.sqrt(3))
    assert [row.get("split") for row in result["bus"].values()] == [
        None,
        "active",
        "reactive",
        None,
    ]
    assert result["bus"]["B"]["drop"] == approx((first.real * 3 + first.imag * 4) / 10)


def test_unequal_ends_drive_an_equalising_current():
    result = solve(
        "voltage_drop",
        bus=buses("10 kV", *"ABC"),
        source=GRID | {"far": {"bus": "C", "u": "10.2 kV"}},
        line={name: line(*name) for name in ("AB", "BC")},
    )
    assert result["line"]["AB"]["i"] == approx(200 / 10 / math.sqrt(3))
    assert [row["drop"] for row in result["bus"].values()] == approx([200, 100, 0])


def test_a_drop_beyond_the_method_warns_and_one_beyond_the_voltage_is_refused():
    def tree(kw):
        parts = {"bus": buses("10 kV", *"AB"), "source": GRID, "line": {"L": line("A", "B")}}
        return case("voltage_drop", **parts, load=loads(B=complex(kw)))

    assert [each.code for each in gridcase.run(tree(8000)).warnings] == ["out-of-method"]
    assert "120 %" in error(tree(40000), raises=gridcase.NoSolutionError).message


@given(networks(regulated=False))
def test_the_hand_method_tends_to_the_exact_flow_as_the_load_vanishes(tree):
    tree["source"]["grid"]["u"] = "1 pu"
    for unit in (*tree["transformer"].values(), *tree.get("transformer3w", {}).values()):
        sides = [side for side in ("hv", "mv", "lv") if side in unit]
        nominal = {f"un_{side}": tree["bus"][unit[side]]["un"] for side in sides}
        unit.update(nominal, tap=0, p_fe=None, i0=None)
    for each in tree["line"].values():
        del each["c"]
    del tree["shunt"]
    tree["study"]["hand"] = {"kind": "voltage_drop"}

    def gap(scaling):
        for table in ("load", "motor", "generator"):
            for element in tree[table].values():
                element["scaling"] = scaling
        result = gridcase.run(tree)
        return abs(result["s"]["bus"].column("u_pu") - result["hand"]["bus"].column("u_pu")).max()

    assert gap(0.01) / gap(0.1) == approx(0.01, rel=0.1)


@given(networks(regulated=False))
def test_sections_equal_moments(tree):
    tree["study"]["s"] = {"kind": "voltage_drop", "moments_at": "N1"}
    result = gridcase.run(tree)["s"]
    tables = ("load", "motor", "shunt", "generator")
    moments = sum(row["drop"] for table in tables for row in result[table].values())
    assert moments == approx(result["bus"]["N1"]["drop"], abs=1e-6)


@pytest.mark.parametrize("system", ["1ph", "dc"])
def test_two_wires_drop_and_lose_twice(system):
    tree = case(
        "voltage_drop",
        system=system,
        bus=buses("230 V", *"AB"),
        source=GRID,
        line={"L": line("A", "B", "0.5 ohm", "0.2 ohm")},
        load={"D": {"bus": "B", "i": "10 A" if system == "dc" else "8 - j6 A"}},
    )
    result = gridcase.run(tree)["s"]
    assert result["bus"]["B"]["drop"] == approx(10 if system == "dc" else 2 * (8 * 0.5 + 6 * 0.2))
    assert result["total"]["p_loss"] == approx(100)
    assert result["line"]["L"]["r"] == approx(0.5)


def test_an_exact_direct_current_flow_and_what_it_refuses():
    tables = {"bus": buses("220 V", *"AB"), "source": GRID, "system": "dc"}
    tables["line"] = {"L": {"from": "A", "to": "B", "r": "0.5 ohm"}}
    result = solve(**tables, load={"D": {"bus": "B", "p": "4 kW"}})
    assert result["bus"]["B"]["u"] == approx(200)
    assert result["line"]["L"]["i_from"] == approx(20)
    assert error(case(**tables, load={"D": {"bus": "B", "p": "4 kW", "q": "1 var"}})).key == (
        "load",
        "D",
    )


def test_line_charging_that_the_method_leaves_out_is_warned_of():
    long = line("A", "B", x="80 ohm", b="600 uS")
    tree = case("voltage_drop", bus=buses("220 kV", *"AB"), source=GRID, line={"L": long})
    assert "2.4 %" in gridcase.run(tree).warnings[0].message
