"""Closed forms for corners of the physics, and the slips that users make."""

import math

import pytest
from pytest import approx

import gridcase
from gridcase.physics.iec60909 import kappa_with_margin
from support import TWO_BUSES, buses, case, error, errors, line, solve, transformer, write

GRID = {"grid": {"bus": "A"}}
TWO_LEVELS = buses("15 kV", "A") | buses("400 V", "B")


def test_method_b_stops_at_1_8_at_low_voltage_and_at_2_above():
    assert (kappa_with_margin(1.7, True), kappa_with_margin(1.9, False)) == (1.8, 2.0)


@pytest.mark.parametrize(("t", "share"), [(0.01, 0.27), (0.03, 0.15), (0.06, 0.092), (0.2, 0.055)])
def test_the_dc_component_takes_the_standards_equivalent_frequency(t, share):
    grids = {str(k): {"bus": "A", "sk": "100 MVA", "r_over_x": k} for k in (0.02, 0.4)}
    row = solve("short_circuit", {"t_min": f"{t} s"}, bus=buses("15 kV", "A"), source=grids)["bus"][
        "A"
    ]
    z = 1 / sum(math.hypot(k, 1) / (k + 1j * share) for k in (0.02, 0.4))
    decay = math.exp(-100 * math.pi * t * z.real / z.imag * share)
    assert row["idc"] == approx(2**0.5 * row["ikss"] * decay)


@pytest.mark.parametrize("order", [dict, lambda table: dict(reversed(table.items()))])
def test_an_ideal_transformer_passes_its_power_at_any_ratio_and_shift(order):
    unit = transformer("A", "B", un_lv="440 V", uk="0 %", p_cu="0 %", vector_group="Dyn5")
    load = {"D": {"bus": "B", "p": "80 kW", "q": "60 kvar"}}
    row = solve(bus=order(TWO_LEVELS), source=GRID, transformer={"T": unit}, load=load)[
        "transformer"
    ]["T"]
    assert (row["p_hv"], row["q_hv"], row["i_lv"]) == approx((80e3, 60e3, 1e5 / 3**0.5 / 440))


def test_ideal_transformers_in_a_row_each_pass_the_power():
    ideal = {"uk": "0 %", "p_cu": "0 %"}
    units = {
        "T": transformer("A", "B", un_hv="110 kV", un_lv="16 kV", vector_group="YNd11", **ideal),
        "U": transformer("B", "C", un_lv="440 V", vector_group="Dyn5", **ideal),
    }
    levels = buses("110 kV", "A") | buses("15 kV", "B") | buses("400 V", "C")
    load = {"D": {"bus": "C", "p": "80 kW", "q": "60 kvar"}}
    found = solve(bus=levels, source=GRID, transformer=units, load=load)["transformer"]
    for name in units:
        assert (found[name]["p_hv"], found[name]["q_hv"]) == approx((80e3, 60e3))


def test_a_single_phase_unit_is_fully_loaded_at_its_rated_current():
    unit = transformer("A", "B", sn="23 kVA", un_lv="230 V", phases="ab", phases_lv="a")
    load = {"D": {"bus": "B", "phases": "a", "i": "100 A"}}
    found = solve(
        "unbalanced_flow", bus=TWO_LEVELS, source=GRID, transformer={"T": unit}, load=load
    )
    assert found["transformer"]["T"]["loading"] == approx(100)


@pytest.mark.parametrize("phases", ["a", "ab", None])
def test_a_load_given_by_its_current_draws_it(phases):
    load = {"D": {"bus": "A", "phases": phases, "i": "16 A"}}
    found = solve("unbalanced_flow", bus=buses("400 V", "A"), source=GRID, load=load)
    assert found["load"]["D"]["i_a"] == approx(16)


def test_equal_motors_add_up():
    motor = {"bus": "A", "pn": "90 kW", "efficiency": 0.9, "cos_phi": 0.8, "count": 3}
    assert solve(bus=buses("400 V", "A"), source=GRID, motor={"M": motor})["total"][
        "p_load"
    ] == approx(3e5)


def test_a_neutral_counts_three_times_in_the_zero_sequence():
    wires = line("A", "B", "0.2 ohm", "0 ohm", phases="abcn", r_n="0.3 ohm", x_n="0 ohm")
    tables = {"bus": buses("400 V", *"AB"), "source": {"grid": {"bus": "A", "sk": "infinite"}}}
    found = solve(
        "short_circuit", {"fault": "1ph", "c": 1, "buses": "B"}, line={"L": wires}, **tables
    )
    assert found["bus"]["B"]["ikss"] == approx(400 / 3**0.5 / 0.5)


def test_a_generators_tan_phi_sets_its_q_and_its_rating_is_a_limit():
    farm = {"bus": "A", "p": "1 MW", "tan_phi": -0.75, "sn": "1 MVA"}
    found = solve(bus=buses("15 kV", "A"), source=GRID, generator={"G": farm})
    assert found["generator"]["G"]["q"] == approx(-750e3)
    assert found.violations[0][2:6] == ("loading", approx(125), 100, "%")


def test_a_power_factor_that_sets_nothing_is_pointed_out():
    farm = {"bus": "A", "p": "1 MW", "q": "0 var", "cos_phi": 0.95}
    (said,) = gridcase.load(
        case(bus=buses("15 kV", "A"), source=GRID, generator={"G": farm})
    ).warnings
    assert "tan_phi" in said.fix


def test_a_medium_voltage_grid_is_not_earthed_in_silence():
    tree = case("short_circuit", {"fault": "1ph"}, bus=buses("15 kV", "A"))
    for more, count in (({}, 1), ({"earthed": True}, 0)):
        tree["source"] = {"grid": {"bus": "A", "sk": "200 MVA", **more}}
        assert len(gridcase.load(tree).warnings) == count


def test_what_a_type_lacks_is_said_once():
    lines = {n: {"from": "A", "to": "B", "type": "cable"} for n in "KLM"}
    tree = case(
        bus=buses("15 kV", *"AB"), source=GRID, line=lines, line_type={"cable": {"r": "1 ohm"}}
    )
    assert error(tree).key == ("line_type", "cable", "x")


def test_an_entry_that_replaces_an_included_one_says_so(tmp_path):
    write(tmp_path, TWO_BUSES, "base.toml")
    text = 'format = 1\ninclude = ["base.toml"]\nsource.grid.sk = "90 MVA"'
    assert "base.toml whole" in error(write(tmp_path, text)).fix


@pytest.mark.parametrize(
    ("old", "new", "fix"),
    [
        ('q = "0.5 Mvar"', "tg_phi = 0.4", '"tan_phi"'),
        ('q = "0.5 Mvar"', "cos_phi = 0,9", "decimal point"),
        ('ampacity = "100 A"', 'l = "6 km"', '"length"'),
        ('ampacity = "100 A"', 'end_temperature = "40 C"', '"degC"'),
        ('ampacity = "100 A"', 'type = "YAKY 4x120"', "[line_type]"),
    ],
)
def test_a_fix_leads_the_right_way(tmp_path, old, new, fix):
    assert fix in errors(write(tmp_path, TWO_BUSES.replace(old, new)))[0].fix


@pytest.mark.parametrize(
    ("answer", "hint"), [("8.463 kV", "√3"), ("14.70 kV", "1 %"), ("12 kV", None)]
)
def test_a_failed_answer_gets_a_hint(tmp_path, answer, hint):
    (failure,) = gridcase.check(
        write(tmp_path, f'{TWO_BUSES}[expect.s]\nbus.B.u = "{answer}"')
    ).failures
    assert hint in failure.fix if hint else not failure.fix


@pytest.mark.parametrize(
    ("heading", "first", "more", "doubt"),
    [
        ("meter kWh", 0, "", None),
        ("meter", 0, "", "these are factors"),
        ("meter [kWh]", 1, "", "ends of steps"),
        ("meter [kWh]", 0, 'E = { bus = "B", p = "1 kW", q = "0 var" }', "no profile"),
        ("meter [kWh]", 0, 'E = { bus = "B", p = "1 kW", q = "0 var", profile = "m" }', "each of"),
    ],
)
def test_a_doubtful_meter_is_pointed_out(tmp_path, heading, first, more, doubt):
    rows = "".join(f"01.07.2026 {hour}:00;6\n" for hour in range(first, first + 24))
    write(tmp_path, f"time;{heading}\n{rows}", "m.csv")
    text = TWO_BUSES.replace('Mvar" }', f'Mvar", profile = "m" }}\n{more}').replace(
        "power_flow", "time_series"
    )
    result = gridcase.run(
        write(tmp_path, 'profile.m = { file = "m.csv", column = "meter" }\n' + text)
    )
    if doubt:
        (said,) = result.warnings
        assert doubt in said.message
    else:
        assert (result["s"]["total"]["energy"], result.warnings) == (approx(144e3), ())
