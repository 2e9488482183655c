"""Equivalent circuits, and the same elements at work in a network."""

import math

import pytest
import tomli
from hypothesis import given
from pytest import approx

import gridcase
from gridcase.case.catalogue import catalogue
from networks import THREE_WINDINGS, network, networks
from support import buses, case, command, error, solve, transformer

OMEGA, EPSILON = 100 * math.pi, 8.8541878128e-12


def overhead(**keys):
    return {"type": "AFL 6-240", "length": "1 km", **keys}


def constants(**keys):
    return solve("parameters", line={"L": overhead(**keys)})["line"]["L"]


def test_heights_bring_in_the_earth():
    # The three means are those that the slides on fixed losses give for this tower.
    row = constants(positions=[["2.8 m", "16 m"], ["-2.8 m", "19.6 m"], ["-3.6 m", "16 m"]])
    assert row["spacing"] == approx(5.396139, abs=1e-6)
    potential = math.log(5.396139 / 0.01085) - math.log(34.726527 / 34.239599)
    assert row["b"] == approx(OMEGA * 2 * math.pi * EPSILON / potential * 1e3, rel=1e-7)


def test_two_circuits_on_a_hexagon():
    corners = [
        (4 * math.cos(n * math.pi / 3), 20 + 4 * math.sin(n * math.pi / 3)) for n in range(6)
    ]
    places = [[f"{x:.9f} m", f"{y:.9f} m"] for x, y in corners]  # like phases lie opposite
    x = constants(parallel=2, positions=places)["x"]
    assert x == approx(OMEGA * 2e-4 * math.log(math.sqrt(3) * 4 / (2 * 0.8116 * 0.01085)))


def test_a_square_bundle_takes_its_diagonals():
    row = constants(spacing="10 m", bundle=4, bundle_spacing="0.4 m")
    assert row["radius"] == approx((0.01085 * 0.4**3 * math.sqrt(2)) ** 0.25)
    assert row["r"] == approx(1000 / 34 / 240 / 4)


def test_corona_is_a_loss_in_the_network_too():
    weather = {"corona_surface": 0.83, "corona_weather": 0.8}
    air = {"air_pressure": "980 hPa", "air_temperature": "5 degC"}
    keys = {"spacing": "7 m", **weather, **air}
    delta = 0.302 * 980 / 278
    onset = 48.9 * 0.664 * delta * 1.085 * math.log10(700 / 1.085)
    loss = 3 * 241 / delta * 75 * (220 / math.sqrt(3) - onset) ** 2 * math.sqrt(1.085 / 700) * 1e-2
    row = constants(un="220 kV", **keys)
    assert (row["u_phase_corona"], row["p_corona"]) == approx((onset * 1e3, loss))
    line = {"L": overhead(**keys) | {"from": "A", "to": "B"}}
    flow = solve(bus=buses("220 kV", *"AB"), source={"grid": {"bus": "A"}}, line=line)
    assert flow["total"]["p_loss"] == approx(loss, rel=1e-4)


def test_a_bundles_corona_starts_at_the_field_of_a_single_conductor():
    keys = {"spacing": "10 m", "corona_surface": 0.85, "un": "400 kV"}
    single, twin = constants(**keys), constants(bundle=2, bundle_spacing="0.4 m", **keys)

    def field(row, count):  # the charge is C·U, and a twin's field is raised by 1 + 2r/a
        return row["b"] * row["u_phase_corona"] / count * (1 + (count - 1) * 0.0217 / 0.4)

    assert field(twin, 2) == approx(field(single, 1))


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"spacing": "2 cm"}, "spacing"),
        ({"spacing": ["1 m", "1 m", "3 m"]}, "spacing"),
        ({"spacing": ["1 m", "1 m"]}, "spacing"),
        ({"spacing": "5 m", "bundle": 2}, "bundle"),
        ({"spacing": "5 m", "gmr": "20 mm"}, "gmr"),
        ({"spacing": "5 m", "type": "AFL 6-120"}, "spacing"),
        ({"spacing": "5 m", "corona_surface": 0.85}, "un"),
        ({"positions": [["0 m", "9 m"], ["2 m", "9 m"], ["4 m", "0 m"]]}, "positions"),
        ({"x": "1 ohm", "tan_delta": 0.01}, "tan_delta"),
        ({"x": "1 ohm", "type": "AFL-6 240"}, "type"),
    ],
)
def test_impossible_line_data(keys, key):
    assert error(case("parameters", line={"L": overhead(**keys)})).key == ("line", "L", key)


def test_machines_reactors_and_banks():
    motor = {"pn": "2 MW", "un": "6 kV", "cos_phi": 0.8, "efficiency": 1, "ilr_over_in": 5}
    result = solve(
        "parameters",
        bus=buses("110 kV", "A"),
        source={"Q": {"bus": "A", "sk": "2000 MVA"}},
        generator={"G": {"sn": "50 MVA", "un": "10 kV", "xd_subtransient": "12 %"}},
        motor={"M": motor | {"pole_pairs": 4}},
        series_reactor={"R": {"uk": "6 %", "un": "6 kV", "i_rated": "1 kA"}},
        series_capacitor={"C": {"c": "1 mF"}},
        shunt={"K": {"q": "-50 kvar", "un": "400 V"}, "D": {"c": "10 uF", "connection": "delta"}},
    )
    assert (result["source"]["Q"]["z"], result["source"]["Q"]["x"]) == approx(
        (6.655, 6.655 / 1.01**0.5)
    )
    assert (result["generator"]["G"]["x"], result["generator"]["G"]["r"]) == approx((0.24, 0.0168))
    row = result["motor"]["M"]
    assert (row["z"], row["r"] / row["x"]) == approx((36 / 2.5 / 5, 0.15))
    assert result["series_reactor"]["R"]["x"] == approx(0.36 / math.sqrt(3))
    assert result["series_capacitor"]["C"]["x"] == approx(-1e3 / OMEGA)
    assert result["shunt"]["K"]["c_star"] == approx(50e3 / 400**2 / OMEGA)
    assert result["shunt"]["K"]["c_delta"] == approx(50e3 / 400**2 / OMEGA / 3)
    assert result["shunt"]["D"]["b"] == approx(3 * OMEGA * 10e-6)


@given(networks())
def test_referring_there_and_back(tree):
    for name in ("TH1", "TM1"):  # a second unit at another tap would make the path matter
        tree["transformer"].pop(name, None)
    tree["study"] = {bus: {"kind": "parameters", "refer_to": bus} for bus in ("H0", "N0")}
    tree["study"]["own"] = {"kind": "parameters"}
    result = gridcase.run(tree)
    there = result["H0"]["load"]["DN0"]["g"] / result["own"]["load"]["DN0"]["g"]
    back = result["N0"]["load"]["DH0"]["g"] / result["own"]["load"]["DH0"]["g"]
    assert there * back == approx(1)
    assert there < 1e-4
    assert result["H0"]["transformer"]["TH0"]["x"] == approx(
        result["own"]["transformer"]["TH0"]["x"]
    )


def test_referring_round_a_loop_of_unequal_ratios_is_refused():
    tree = network(1)
    tree["transformer"]["other"] = tree["transformer"]["TH0"] | {"tap": 5}
    tree["study"]["s"] = {"kind": "parameters", "refer_to": "N0"}
    assert error(tree).key == ("study", "s", "refer_to")


@pytest.mark.parametrize(
    ("fed", "loaded", "sn", "uk", "p_cu"),
    [
        ("hv", "mv", 25e6, 0.08, 90e3),
        ("hv", "lv", 16e6, 0.09, 70e3),
        ("lv", "mv", 16e6, 0.03, 60e3),
    ],
)
def test_three_windings_give_back_each_pairs_nameplate(fed, loaded, sn, uk, p_cu):
    sides = ("hv", "mv", "lv")
    unit = THREE_WINDINGS | {"p_fe": None, "i0": None, "vector_group": "YNa0d11"}
    result = solve(
        bus={side: {"un": THREE_WINDINGS[f"un_{side}"]} for side in sides},
        source={"grid": {"bus": fed}},
        transformer3w={"T": unit | {side: side for side in sides}},
        load={"D": {"bus": loaded, "s": f"{sn} VA", "cos_phi": 0.9, "model": "current"}},
    )
    row = result["transformer3w"]["T"]
    assert (row["p_loss"], math.hypot(row["p_loss"], row["q_loss"])) == approx((p_cu, uk * sn))
    assert row["loading"] == approx(100)
    assert list(result["bus"]) == list(sides)
    assert result["bus"]["lv"]["angle"] - result["bus"]["hv"]["angle"] == approx(30, abs=6)


def test_an_open_tertiary_leaves_two_windings():
    tables = {"bus": buses("110 kV", "A") | buses("30 kV", "B"), "source": {"grid": {"bus": "A"}}}
    tables["load"] = {"D": {"bus": "B", "p": "20 MW", "q": "5 Mvar"}}
    taps = {"tap": 2, "tap_step": "1 %"}
    unit = THREE_WINDINGS | {"hv": "A", "mv": "B", "p_fe": None, "i0": None} | taps
    nameplate = {
        "sn": "25 MVA",
        "un_hv": "115 kV",
        "un_lv": "31.5 kV",
        "uk": "8 %",
        "p_cu": "90 kW",
    }
    two = solve(**tables, transformer={"T": transformer("A", "B", **nameplate, **taps)})
    assert solve(**tables, transformer3w={"T": unit})["bus"]["B"] == approx(two["bus"]["B"])


def test_an_element_with_no_bus_is_named_by_a_network_study():
    tree = case(bus=buses("15 kV", "A"), source={"grid": {"bus": "A"}})
    tree["load"] = {"D": {"p": "1 kW", "q": "0 var"}}
    assert error(tree).key == ("load", "D", "bus")


def test_the_catalogue_is_valid_gives_its_origins_and_is_listed():
    listed = tomli.loads(command("catalogue").out)
    assert listed == catalogue()
    assert gridcase.load({"format": 1, **listed}).warnings == ()
    assert all(entry["note"] for table in listed.values() for entry in table.values())
    assert list(tomli.loads(command("catalogue", "afl", "8-5").out)["line_type"]) == ["AFL 8-525"]


def test_a_cases_own_type_replaces_the_catalogues():
    own = {"AFL 6-240": {"r": "7 ohm", "x": "1 ohm"}}
    assert solve("parameters", line_type=own, line={"L": overhead()})["line"]["L"]["r"] == 7
