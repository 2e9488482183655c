"""Sag, tension and clearance, against closed forms and numerical integration."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import gridcase
from support import case, error

G, ALPHA, BETA = 0.034638e6, 18.7e-6, 13.25e-12
ICE = {"temperature": "-5 degC", "weight": "0.07 N/(m*mm2)"}
METHODS = st.sampled_from(["catenary", "parabola"])
SPANS = st.lists(st.tuples(st.integers(40, 400), st.integers(-8, 8)), min_size=1, max_size=4)
few = settings(max_examples=12)


def tree(spans, state, section=None, crossing=None, **study):
    heights = np.cumsum([30, *(rise for _, rise in spans)])
    keys = {"conductor": "AFL 6-240", "total_section": "276.2 mm2"}
    keys |= {"spans": [f"{a} m" for a, _ in spans], "heights": [f"{h} m" for h in heights]}
    section = {"S": keys | (section or {})}
    return case("sag", study, tension_section=section, state=state, crossing=crossing)


def hang(*arguments, **options):
    return gridcase.run(tree(*arguments, **options))["s"]


@few
@given(SPANS, METHODS, st.integers(-30, 80))
def test_there_and_back_returns_the_start(spans, method, degrees):
    other = {"temperature": f"{degrees} degC", "wind_pressure": "300 Pa"}
    there = hang(spans, {"ice": ICE | {"stress": "90 MPa"}, "other": other}, method=method)
    other["stress"] = f"{there['state']['other']['stress']} Pa"
    undated = {"weight": ICE["weight"], "sag": f"{there['state']['ice']['sag']} m"}
    back = hang(spans, {"ice": ICE, "other": other, "undated": undated}, method=method)
    assert back["state"]["ice"]["stress"] == pytest.approx(90e6, rel=1e-9)
    assert back["state"]["undated"]["temperature"] == pytest.approx(-5, abs=1e-6)


@few
@given(SPANS, METHODS)
def test_sag_grows_with_temperature_and_with_creep(spans, method):
    states = {"ice": ICE | {"stress": "90 MPa"}, "mild": {"temperature": "10 degC"}}
    degrees = [f"{t} degC" for t in (-20, 10, 30, 80)]
    result = hang(spans, states, {"creep": "20 degC"}, method=method, stringing=degrees)
    assert (np.diff(result["stringing"].column("sag_1")) > 0).all()
    final = result["span"]["mild,1"]["sag_final"]
    assert final == pytest.approx(result["stringing"]["30"]["sag_1"])


def integrated(a, start_slope, stress, vertical, across, side_slope=0.0):
    """Rise, drift, length and unstretched length, from the balance of forces along the line."""

    def slopes(_, y):
        ds = math.sqrt(1 + y[2] ** 2 + y[3] ** 2)
        bends = vertical * ds / stress, across * ds / stress
        return [y[2], y[3], *bends, ds, ds * math.exp(-BETA * stress * ds)]

    start = [0, 0, start_slope, side_slope, 0, 0]
    return solve_ivp(slopes, (0, a), start, rtol=1e-12, atol=1e-12, dense_output=True).sol


@pytest.mark.parametrize("wind", [0, 0.05e6])
def test_a_long_steep_span_agrees_with_numerical_integration(wind):
    from scipy.optimize import fsolve

    hot = {"temperature": "70 degC", "wind_load": f"{wind} N/m3" if wind else None}
    result = hang([(900, 400)], {"ice": ICE | {"stress": "110 MPa"}, "hot": hot}, points="300 m")
    for name, degrees, loads in (("ice", -5, (0.07e6, 0)), ("hot", 70, (G, wind))):
        state, span = result["state"][name], result["span"][f"{name},1"]

        def shot(slopes, stress=state["stress"], loads=loads):
            return integrated(900, slopes[0], stress, *loads, slopes[1])

        path = shot(fsolve(lambda slopes: shot(slopes)(900)[:2] - [400, 0], [0.2, -0.1]))
        end = path(900)
        assert span["length"] == pytest.approx(end[4], rel=1e-8)
        assert result["point"][f"{name},300"]["height"] == pytest.approx(30 + path(300)[0])
        assert span["stress_to"] == pytest.approx(state["stress"] * math.hypot(1, *end[2:4]))
        unstretched = end[5] * math.exp(-ALPHA * degrees)
        assert result["total"]["unstretched_length"] == pytest.approx(unstretched, rel=1e-7)


def test_the_catenary_tends_to_the_parabola_on_short_spans():
    states = {"ice": ICE | {"stress": "90 MPa"}, "hot": {"temperature": "20 degC"}}
    gaps = []
    for a in (400, 100, 25):
        exact, rough = (hang([(a, 0)], states, method=m) for m in ("catenary", "parabola"))
        gaps.append(abs(exact["state"]["hot"]["sag"] / rough["state"]["hot"]["sag"] - 1))
    assert gaps[0] > 5 * gaps[1] > 25 * gaps[2]
    assert gaps[2] < 1e-4


def test_a_section_changes_state_as_its_ruling_span():
    states = {"ice": ICE | {"stress": "90 MPa"}, "hot": {"temperature": "60 degC"}}
    ruling = math.sqrt((100**3 + 300**3) / 400)
    section, alone = (
        hang(s, states, method="parabola") for s in ([(100, 0), (300, 0)], [(ruling, 0)])
    )
    assert section["total"]["ruling_span"] == pytest.approx(ruling)
    assert section["state"]["hot"]["stress"] == pytest.approx(alone["state"]["hot"]["stress"])
    assert section["support"]["2"]["weight_span"] == pytest.approx(200)


@few
@given(st.integers(50, 600), st.integers(1, 200), METHODS)
def test_mirroring_a_span_mirrors_the_result(a, rise, method):
    states = {"ice": ICE | {"stress": "90 MPa"}, "hot": {"temperature": "60 degC"}}
    up, down = (hang([(a, h)], states, method=method)["span"]["hot,1"] for h in (rise, -rise))
    assert (up["sag"], up["length"]) == pytest.approx((down["sag"], down["length"]))
    assert up["tension_to"] == pytest.approx(down["tension_from"])
    assert up["offset_from"] == pytest.approx(-down["offset_to"])
    assert up["tension_to"] > up["tension_from"]


@pytest.mark.parametrize("method", ["catenary", "parabola"])
@pytest.mark.parametrize("limit_at", ["support", "lowest_point"])
def test_states_coincide_at_the_critical_values(method, limit_at):
    states = {
        "frost": {"temperature": "-25 degC", "stress_max": "98 MPa"},
        "ice": ICE | {"stress_max": "98 MPa"},
        "worst": ICE | {"weight": "0.12 N/(m*mm2)", "stress_max": "150 MPa", "catastrophic": True},
    }
    options = {"method": method, "limit_at": limit_at}
    key = "stress_support" if limit_at == "support" else "stress"
    total = hang([(250, 0)], states, **options)["total"]
    for span, limits in (
        ("critical", {"frost": 98, "ice": 98}),
        ("limiting", {"ice": 98, "worst": 150}),
    ):
        found = hang([(total[f"{span}_span"], 0)], states, **options)["state"]
        assert {name: found[name][key] / 1e6 for name in limits} == pytest.approx(limits)
    states["warm"] = {"temperature": f"{total['critical_temperature']} degC"}
    found = hang([(250, 0)], states, **options)["state"]
    assert found["warm"]["sag"] == pytest.approx(found["ice"]["sag"])
    if (method, limit_at) == ("parabola", "lowest_point"):  # eq. 8.8 of Pijarski
        root = 24 * BETA * 52e6 / (0.12e6**2 * 98e6**2 - 0.07e6**2 * 150e6**2)
        assert total["limiting_span"] == pytest.approx(150e6 * 98e6 * math.sqrt(root))


def test_ice_and_wind_come_from_thickness_and_pressure():
    state = {"stress": "9 kN", "ice_thickness": "10 mm", "wind_pressure": "200 Pa", "drag": 1.2}
    row = hang([(100, 0)], {"x": state}, {"weight": "0.97 kg/m"})["state"]["x"]
    ice = 900 * math.pi * (0.0417**2 - 0.0217**2) / 4
    down, across = 9.80665 * (0.97 + ice), 240 * 0.0417
    assert row["weight"] * 276.2e-6 == pytest.approx(math.hypot(down, across))
    assert row["swing"] == pytest.approx(math.degrees(math.atan(across / down)))
    assert row["tension"] == pytest.approx(9e3)


def test_the_least_clearance_is_found_between_the_points_of_the_ground():
    ground = {"ground": [["0 m", "0 m"], ["200 m", "10 m"]], "un": "15 kV", "insulated": True}
    roof = {"section": "S", "at": ["40 m", "60 m"], "height": "26 m", "kind": "balcony"}
    result = hang([(200, 0)], {"x": {"sag": "5 m"}}, ground, {"roof": roof}, method="parabola")
    row = result["ground"]["1"]  # 30 − x·(200 − x)/2000 − x/20 is least at 150 m
    assert (row["at"], row["clearance"], row["required"]) == pytest.approx((150, 18.75, 5.6))
    row = result["crossing"]["roof"]
    assert (row["at"], row["clearance_margin"]) == pytest.approx((60, 4 - 4.2 - 2.5))
    assert not row["within_limits"]


def test_a_support_in_a_hollow_is_lifted():
    result = gridcase.run(tree([(150, -20), (150, 20)], {"x": {"stress": "90 MPa"}}))
    assert [each.code for each in result.warnings] == ["uplift"]
    assert result["s"]["support"]["2"]["vertical_load"] < 0


@pytest.mark.parametrize(
    ("states", "words"),
    [
        ({"a": {"temperature": "40 degC", "stress": "280 MPa"}, "b": ICE}, "breaks"),
        ({"a": {"sag": "150 m"}}, "deeper"),
        ({"a": ICE | {"stress_max": "10 MPa"}}, "too long"),
        ({"a": ICE | {"stress": "20 MPa"}, "b": {"stress": "200 MPa"}}, "temperature"),
    ],
)
def test_an_impossible_state_is_named(states, words):
    found = error(tree([(300, 0)], states, {"strength": "82 kN"}), raises=gridcase.NoSolutionError)
    assert words in found.message


@pytest.mark.parametrize(
    ("states", "section", "key"),
    [
        ({"a": ICE}, {}, ("study", "s")),
        ({"a": ICE, "b": ICE}, {}, ("study", "s")),
        ({}, {}, ("study", "s")),
        ({"a": ICE | {"sag": "3 m"}, "b": ICE | {"sag": "4 m"}}, {}, ("state", "b")),
        ({"a": {"sag": "3 m", "weight": "1 N/m"}}, {}, ("state", "a", "weight")),
        ({"a": ICE | {"stress_max": "40 %"}}, {}, ("tension_section", "S", "strength")),
        ({"a": {"sag": "3 m"}}, {"un": "0.4 kV"}, ("tension_section", "S", "un")),
        ({"a": {"sag": "3 m"}}, {"conductor": "AFL 6-24"}, ("tension_section", "S", "conductor")),
    ],
)
def test_impossible_data_is_located(states, section, key):
    assert error(tree([(300, 0)], states, section)).key == key
