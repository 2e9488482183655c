"""The studies that need no network: triangles, circuits, sections and parallel transformers."""

import cmath
import math
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import gridcase
from support import buses, case, error, solve

OMEGA = 100 * math.pi
TRIANGLE = {"p": "8 kW", "q": "6 kvar", "s": "10 kVA", "cos_phi": 0.8, "tan_phi": 0.75}


@pytest.mark.parametrize(
    "keys", [pair for pair in combinations(TRIANGLE, 2) if "phi" not in pair[0]]
)
def test_any_two_values_give_the_whole_triangle(keys):
    total = solve("power_triangle", {key: TRIANGLE[key] for key in keys} | {"i": "20 A"})["total"]
    assert [total[key] for key in TRIANGLE] == approx([8e3, 6e3, 10e3, 0.8, 0.75])
    assert total["u"] == approx(500 / math.sqrt(3))
    assert total["z"] == approx(10e3 / 3 / 20**2)


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"p": "8 kW"}, "missing-key"),
        ({"u": "400 V", "i": "1 A"}, "missing-key"),
        ({"cos_phi": 0.8, "tan_phi": 0.75}, "missing-key"),
        ({"pn": "8 kW", "cos_phi": 0.8}, "missing-key"),
        ({"u": "400 V", "i": "1 A", "p": "8 kW"}, "conflict"),
        ({"p": "8 kW", "q": "6 kvar", "s": "11 kVA"}, "conflict"),
        ({"p": "8 kW", "cos_phi": 0.8, "sense": "cap"}, "conflict"),
    ],
)
def test_too_little_or_impossible_data_for_a_triangle(settings, code):
    found = error(case("power_triangle", settings))
    assert (found.code, found.key[:2]) == (code, ("study", "s"))


def test_r_l_and_c_in_series_and_in_parallel():
    parts = {"u": "230 V", "r": "30 ohm", "l": "0.2 H", "c": "40 uF"}
    z = complex(30, OMEGA * 0.2 - 1 / (OMEGA * 40e-6))
    row = solve("circuit", parts, system="1ph")["load"]["a"]
    assert complex(row["i_real"], row["i_imag"]) == approx(230 / z)
    assert row["phi"] == approx(math.degrees(cmath.phase(z))) and row["phi"] < 0
    assert row["u_coil"] == approx(OMEGA * 0.2 * 230 / abs(z))
    assert row["resonance"] == approx(56.2698, abs=1e-4)
    row = solve("circuit", parts | {"arrangement": "parallel"}, system="1ph")["load"]["a"]
    assert row["q"] == approx(230**2 * (1 / (OMEGA * 0.2) - OMEGA * 40e-6))
    assert row["i_resistor"] == approx(230 / 30)


impedances = st.builds(complex, st.floats(1, 50), st.floats(-50, 50))
three = st.lists(impedances, min_size=3, max_size=3)


def ohms(values):
    return [f"{z.real!r}{z.imag:+.12f}j ohm" for z in values]


@given(three, impedances, st.booleans())
def test_the_star_point_stands_where_millmans_theorem_puts_it(loads, wire, has_neutral):
    settings = {"u_phase": "230 V", "z": ohms(loads), "z_line": ohms([wire])}
    result = solve("circuit", settings | {"z_neutral": "2 ohm" if has_neutral else None})
    e = [cmath.rect(230, math.radians(-120 * n)) for n in range(3)]
    y = [1 / (z + wire) for z in loads]
    star = sum(map(complex.__mul__, e, y)) / (sum(y) + has_neutral / 2)
    assert complex(*(result["voltage"]["n"][f"u_{part}"] for part in ("real", "imag"))) == approx(
        star, abs=1e-6
    )
    assert result["line"]["b"]["i"] == approx(abs((e[1] - star) * y[1]), abs=1e-6)


@given(three)
def test_a_delta_draws_what_its_equivalent_star_draws(delta):
    star = [delta[n] * delta[n - 1] / sum(delta) for n in range(3)]
    wires = [
        complex(900, 3),
        complex(910, 1),
        complex(905, 0),
    ]  # an arm may be negative, but no sum
    one = solve(
        "circuit", {"u": "400 V", "z": ohms(delta), "z_line": ohms(wires), "connection": "delta"}
    )
    other = solve("circuit", {"u": "400 V", "z": ohms(map(complex.__add__, star, wires))})
    assert one["line"].column("i").tolist() == approx(other["line"].column("i").tolist())


@pytest.mark.parametrize("z", ["0 ohm", "open", ["j10 ohm", "j10 ohm", "-j5 ohm"]])
def test_a_circuit_with_no_solution_says_so(z):
    assert error(case("circuit", {"u": "400 V", "z": z}), raises=gridcase.NoSolutionError)


def long_line(km, model, **more):
    constants = {"r": "0.03 ohm/km", "x": "0.33 ohm/km", "b": "3.4 uS/km", "g": "0.01 uS/km"}
    return {"length": f"{km} km", "model": model, **constants, **more}


def section(line, **settings):
    return solve("pi_section", {"line": "L"} | settings, line={"L": line})["total"]


@given(st.floats(1, 900), st.sampled_from(["resistance", "series", "pi", "distributed"]))
def test_a_section_is_reciprocal_and_works_back_from_either_end(km, model):
    line = long_line(km, model, parallel=2)
    there = section(line, u="400 kV", p="300 MW", q="50 Mvar")
    a, b, c, d = (complex(there[f"chain_{k}_real"], there[f"chain_{k}_imag"]) for k in "abcd")
    assert a * d - b * c == approx(1, abs=1e-12)
    start = {"u": f"{there['u_from']!r} V", "p": f"{there['p_from']!r} W"}
    back = section(line, end="from", q=f"{there['q_from']!r} var", **start)
    assert (back["u_to"], back["p_to"], back["q_to"]) == approx((400e3, -300e6, -50e6))


def test_the_distributed_line_is_the_limit_of_many_sections_and_works_in_a_network():
    exact = section(long_line(600, "distributed"), u="400 kV", p="400 MW", q="0 Mvar")
    theta = 600 * cmath.sqrt((0.03 + 0.33j) * (0.01 + 3.4j) * 1e-6)
    assert complex(exact["chain_a_real"], exact["chain_a_imag"]) == approx(cmath.cosh(theta))
    for count, model, within in ((1, "distributed", 1e-9), (200, "pi", 1e-5)):
        ends = [{"from": str(n), "to": str(n + 1)} for n in range(count)]
        result = solve(
            bus=buses("400 kV", *range(count + 1)),
            source={"grid": {"bus": "0", "u": f"{exact['u_from']!r} V"}},
            line={str(n): long_line(600 / count, model, **each) for n, each in enumerate(ends)},
            load={"D": {"bus": str(count), "p": "400 MW", "q": "0 Mvar"}},
        )
        assert result["bus"][str(count)]["u"] == approx(400e3, rel=within)


def unit(sn, uk, p_cu, p_fe, un_lv="0.4 kV"):
    losses = {"p_cu": f"{p_cu} kW", "p_fe": f"{p_fe} kW"}
    return {"sn": f"{sn} kVA", "un_hv": "15 kV", "un_lv": un_lv, "uk": f"{uk} %", **losses}


def test_unequal_transformers_share_by_their_impedances_and_none_is_overloaded():
    units = {"A": unit(400, 4, 4, 0.5), "B": unit(600, 6, 6, 9)}
    result = solve("parallel_transformers", {"s": "700 kVA"}, transformer=units)
    assert result["set"]["A+B"]["s_max"] == approx(800e3)
    assert result["total"]["p_loss"] == approx(
        9.5e3 + 4e3 * (350 / 400) ** 2 + 6e3 * (350 / 600) ** 2
    )
    assert [(row["set"], row["s_to"]) for row in result["switching"].values()] == [
        ("A", approx(400e3)),
        ("A+B", approx(800e3)),
    ]
    too_much = case("parallel_transformers", {"s": "900 kVA"}, transformer=units)
    assert "800 kVA" in error(too_much, raises=gridcase.NoSolutionError).message


def test_transformers_of_different_ratios_do_not_run_in_parallel():
    units = {"A": unit(400, 4, 4, 0.5), "B": unit(400, 4, 4, 0.5, "0.42 kV")}
    assert error(case("parallel_transformers", transformer=units)).key == ("transformer", "B")
