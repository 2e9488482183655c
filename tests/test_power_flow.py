"""The balanced flow against closed forms."""

import cmath
import math
import re

import pytest
from pytest import approx

import gridcase
from support import buses, case, error, line, solve, transformer

GRID = {"grid": {"bus": "A"}}


def far_voltage(u, z, s):
    """The upper root of U⁴ + (2(PR + QX) − U₀²)·U² + |S|²|Z|² = 0."""
    half = u**2 / 2 - (z * s.conjugate()).real
    return math.sqrt(half + math.sqrt(half**2 - abs(z * s) ** 2))


def most_load(u, z, s):
    """The multiple of `s` at which that equation's two roots meet."""
    return u**2 / (2 * (abs(z * s) + (z * s.conjugate()).real))


def feeder(load, **tables):
    parts = {"bus": buses("15 kV", "A", "B"), "source": GRID, "line": {"L": line("A", "B")}}
    return parts | {"load": {"D": {"bus": "B", **load}}} | tables


@pytest.mark.parametrize("share", [0.01, 0.5, 0.99, 0.9999])
def test_two_buses_up_to_the_point_of_collapse(share):
    s = (2 + 1j) * share * most_load(15e3, 3 + 4j, 2 + 1j)
    result = solve(**feeder({"p": f"{s.real!r} W", "q": f"{s.imag!r} var"}))
    u = far_voltage(15e3, 3 + 4j, s)
    assert result["bus"]["B"]["u"] == approx(u, rel=1e-7)
    assert result["line"]["L"]["i_to"] == approx(abs(s) / math.sqrt(3) / u, rel=1e-7)
    assert result["total"]["p_loss"] == approx(3 * abs(s / u) ** 2, rel=1e-7)


def test_ten_times_too_much_load_names_the_weakest_bus_and_the_share_that_solves():
    s = (2 + 1j) * 10.04 * most_load(15e3, 3 + 4j, 2 + 1j)
    tree = case(**feeder({"p": f"{s.real!r} W", "q": f"{s.imag!r} var"}))
    message = error(tree, raises=gridcase.NoSolutionError).message
    assert 'bus "B"' in message
    assert float(re.search(r"([\d.]+) %", message)[1]) == approx(9.96, abs=0.011)


def test_the_impedance_and_current_load_models():
    z, s = 3 + 4j, 2e6 + 1e6j
    load = {"p": "2 MW", "q": "1 Mvar"}
    z_load = 15e3**2 / s.conjugate()
    u = solve(**feeder(load | {"model": "impedance"}))["bus"]["B"]["u"]
    assert u == approx(abs(15e3 * z_load / (z + z_load)))
    fall = z * s.conjugate() / 15e3
    u = solve(**feeder(load | {"model": "current"}))["bus"]["B"]["u"]
    assert u == approx(math.sqrt(15e3**2 - fall.imag**2) - fall.real)


def test_a_motor_draws_its_input_power_and_a_shunt_follows_the_voltage_squared():
    result = solve(
        bus=buses("400 V", "A"),
        source={"grid": {"bus": "A", "u": "1.1 pu"}},
        motor={"M": {"bus": "A", "pn": "9 kW", "efficiency": 0.9, "cos_phi": 0.8}},
        shunt={"C": {"bus": "A", "q": "-10 kvar"}},
    )
    assert result["source"]["grid"]["p"] == approx(10e3)
    assert result["source"]["grid"]["q"] == approx(7.5e3 - 12.1e3)


def test_an_open_line_rises_by_its_charging():
    result = solve(
        bus=buses("220 kV", "A", "B"),
        source=GRID,
        line={"L": line("A", "B", "0 ohm", "80 ohm", b="600 uS")},
    )
    assert result["bus"]["B"]["u"] == approx(220e3 / (1 - 80 * 300e-6))


def test_a_chain_of_clock_five_transformers_needs_no_initial_guess():
    levels = [400, 220, 110, 30, 15, 6]
    units = {
        f"T{n}": transformer(
            f"B{n}",
            f"B{n + 1}",
            un_hv=f"{hv} kV",
            un_lv=f"{lv} kV",
            sn="10 MVA",
            vector_group="Dyn5",
        )
        for n, (hv, lv) in enumerate(zip(levels, levels[1:], strict=False))  # noqa: RUF007
    }
    result = solve(
        bus={f"B{n}": {"un": f"{kv} kV"} for n, kv in enumerate(levels)},
        source={"grid": {"bus": "B0"}},
        transformer=units,
        load={"D": {"bus": "B5", "p": "2 MW", "q": "1 Mvar"}},
    )["bus"]
    z, s = 5 * complex(0.01, math.sqrt(0.05**2 - 0.01**2)), 0.2 + 0.1j
    u = far_voltage(1, z, s)
    lag = math.degrees(cmath.phase(u + z * s.conjugate() / u))
    assert result["B5"]["u_pu"] == approx(u)
    assert result["B5"]["angle"] == approx(-5 * 150 + 720 - lag)


@pytest.mark.parametrize(("side", "ratio", "ohms"), [("hv", 1 / 1.05, 1), ("lv", 1.05, 1.05**2)])
def test_a_tap_keeps_the_ohms_seen_from_the_other_winding(side, ratio, ohms):
    result = solve(
        bus=buses("15 kV", "A") | buses("400 V", "B"),
        source=GRID,
        transformer={"T": transformer("A", "B", tap=2, tap_step="2.5 %", tap_side=side)},
        load={"D": {"bus": "B", "p": "300 kW", "q": "100 kvar"}},
    )
    z = complex(0.01, math.sqrt(0.05**2 - 0.01**2)) * 400**2 / 400e3 * ohms
    assert result["bus"]["B"]["u"] == approx(far_voltage(400 * ratio, z, 300e3 + 100e3j))


def test_an_unloaded_transformer_is_a_t_circuit():
    result = solve(
        bus=buses("15 kV", "A") | buses("400 V", "B"),
        source=GRID,
        transformer={"T": transformer("A", "B", p_fe="0.6 %", i0="1 %")},
    )
    leg, arm = 1 / (0.006 - 0.008j), complex(0.01, math.sqrt(0.05**2 - 0.01**2)) / 2
    assert result["bus"]["B"]["u_pu"] == approx(abs(leg / (leg + arm)), rel=1e-10)
    assert result["total"]["p_loss"] == approx((400e3 / (leg + arm)).real, rel=1e-9)


def test_branches_with_no_impedance_are_solved_exactly():
    ideal = transformer("C", "D", uk="0 %", p_cu=None, sn=None, vector_group="Dyn11")
    result = solve(
        bus=buses("15 kV", "A", "B", "C") | buses("400 V", "D", "E"),
        source=GRID,
        line={"L": line("A", "B"), "bar": line("B", "C", "0 ohm", "0 ohm")},
        transformer={"T": ideal},
        switch={"Q1": {"from": "D", "to": "E"}, "Q2": {"from": "E", "to": "D"}},
        load={"D": {"bus": "E", "p": "2 MW", "q": "1 Mvar"}},
    )
    u = far_voltage(15e3, 3 + 4j, 2e6 + 1e6j)
    assert result["bus"]["E"]["u"] == approx(u * 400 / 15e3, rel=1e-10)
    assert result["bus"]["E"]["angle"] - result["bus"]["B"]["angle"] == approx(30)
    assert result["line"]["bar"]["p_from"] == approx(2e6, rel=1e-9)
    assert result["transformer"]["T"]["p_loss"] == 0
    assert [row["p_from"] for row in result["switch"].values()] == approx([1e6, -1e6])


def test_a_dead_spur_is_reported_and_the_rest_solved():
    tables = feeder({"p": "2 MW", "q": "1 Mvar"})
    tables["bus"] |= buses("15 kV", "C")
    tables["line"]["spur"] = line("B", "C", in_service=False)
    tables["load"]["E"] = {"bus": "C", "p": "9 MW", "q": "0 var"}
    result = gridcase.run(case(**tables))
    assert result["s"]["bus"]["C"] == result["s"]["load"]["E"] == {"supplied": False}
    assert result["s"]["bus"]["B"]["u"] == approx(far_voltage(15e3, 3 + 4j, 2e6 + 1e6j))
    assert [each.code for each in result.warnings] == ["not-supplied"]


@pytest.mark.parametrize("source", [{}, {"grid": {"bus": "A", "in_service": False}}])
def test_a_missing_source_is_named(source):
    assert error(case(**feeder({"p": "1 MW", "q": "0 var"}, source=source))).code == "no-source"


def test_islands_and_a_line_between_two_sources():
    result = solve(
        bus=buses("15 kV", "A", "B", "C", "D"),
        source=GRID | {"far": {"bus": "B", "angle": "-2 deg"}, "own": {"bus": "C", "u": "14 kV"}},
        line={"L": line("A", "B", "0 ohm"), "K": line("C", "D")},
        load={"D": {"bus": "D", "p": "1 MW", "q": "0 var"}},
    )
    assert result["line"]["L"]["p_from"] == approx(15e3**2 * math.sin(math.radians(2)) / 4)
    assert result["bus"]["D"]["u"] == approx(far_voltage(14e3, 3 + 4j, 1e6 + 0j))


def regulated(load, q_max="1 Mvar", **more):
    generator = {"bus": "B", "p": "0 W", "u": "1 pu", "q_min": "-1 Mvar", "q_max": q_max}
    return feeder(load, generator={"G": generator}, **more)


def test_a_generator_holds_its_voltage_until_its_limit_binds():
    load = {"p": "2 MW", "q": "1 Mvar"}
    free = solve(settings={"q_limits": False}, **regulated(load))
    assert free["bus"]["B"]["u_pu"] == approx(1)
    assert free["generator"]["G"]["within_limits"] is False
    held = solve(**regulated(load))
    assert held["generator"]["G"]["at_limit"] == "q_max"
    assert held["bus"]["B"]["u"] == approx(far_voltage(15e3, 3 + 4j, 2e6 + 0j))


def test_the_limit_binds_on_the_generators_own_output_beside_an_impedance_load():
    result = solve(**regulated({"p": "0 W", "q": "4 Mvar", "model": "impedance"}))
    u, drawn = result["bus"]["B"]["u"], result["load"]["D"]["q"]
    assert result["generator"]["G"]["q"] == approx(1e6)
    assert drawn == approx(4e6 * (u / 15e3) ** 2)
    assert u == approx(far_voltage(15e3, 3 + 4j, (drawn - 1e6) * 1j))


def test_tight_limits_near_collapse_succeed_only_where_a_solution_exists():
    def tree(share):  # at its limit the generator cancels the load's q
        p = share * most_load(15e3, 3 + 4j, 1 + 0j)
        return p, case(**regulated({"p": f"{p!r} W", "q": "1 Mvar"}))

    p, below = tree(0.999)
    assert gridcase.run(below)["s"]["bus"]["B"]["u"] == approx(far_voltage(15e3, 3 + 4j, p + 0j))
    assert error(tree(1.001)[1], raises=gridcase.NoSolutionError).code == "no-solution"


def test_generators_on_one_bus_share_by_their_ranges():
    tables = regulated({"p": "0 W", "q": "2 Mvar"})
    tables["generator"]["H"] = tables["generator"]["G"] | {"q_min": "-3 Mvar", "q_max": "3 Mvar"}
    assert [row["q"] for row in solve(**tables)["generator"].values()] == approx([0.5e6, 1.5e6])


def test_two_set_voltages_on_one_node_are_refused():
    tables = feeder(
        {"p": "1 MW", "q": "0 var"}, source=GRID | {"other": {"bus": "A", "u": "1.1 pu"}}
    )
    assert error(case(**tables)).key == ("source", "other")


def test_parallel_transformers_of_different_groups_are_warned_of():
    units = {name: transformer("A", "B", vector_group=name) for name in ("Dyn5", "Dyn7")}
    tree = case(bus=buses("15 kV", "A") | buses("400 V", "B"), source=GRID, transformer=units)
    assert [each.code for each in gridcase.load(tree).warnings] == ["phase-mismatch"]
