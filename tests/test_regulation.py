"""Tap changers, the choice of a tap, compensation, and energy over time."""

import pytest
from hypothesis import given, settings
from pytest import approx

import gridcase
from networks import THREE_WINDINGS, networks
from support import buses, case, error, line, transformer

TAPS = {"tap_step": "2 %", "tap_min": -5, "tap_max": 5}


def station(u="15 kV", **keys):
    return case(
        bus=buses("15 kV", "A") | buses("400 V", "B", "C"),
        source={"grid": {"bus": "A", "u": u}},
        transformer={"T": transformer("A", "B", **TAPS | keys)},
        line={"L": line("B", "C", "0.03 ohm", "0.02 ohm")},
        load={"D": {"bus": "C", "p": "300 kW", "q": "100 kvar"}},
    )


def voltage(tree, bus):
    return gridcase.run(tree)["s"]["bus"][bus]["u_pu"]


@pytest.mark.parametrize("side", ["hv", "lv"])
@pytest.mark.parametrize("start", [-5, 5])
def test_a_tap_changer_stops_at_the_first_tap_inside_its_band(side, start):
    fixed = {tap: voltage(station(tap=tap, tap_side=side), "B") for tap in range(-5, 6)}
    inside = [tap for tap, u in fixed.items() if abs(u - 1) <= 0.025]
    first = min(inside, key=lambda tap: abs(tap - start))
    tree = station(tap=start, tap_side=side, u_set="1 pu", dead_band="2.5 %")
    result = gridcase.run(tree)["s"]
    assert len(inside) > 1
    assert result["transformer"]["T"]["tap"] == first
    assert result["bus"]["B"]["u_pu"] == approx(fixed[first])
    tree["study"]["s"]["tap_control"] = False
    assert voltage(tree, "B") == approx(fixed[start])


def test_line_drop_compensation_sees_the_far_end():
    result = gridcase.run(station(u_set="400 V", line_drop="0.03 + j0.02 ohm"))["s"]
    assert result["transformer"]["T"]["u_control"] == approx(result["bus"]["C"]["u_pu"])
    assert result["bus"]["C"]["u_pu"] == approx(1, abs=0.02)
    assert voltage(station(u_set="400 V", control_bus="C"), "C") == approx(
        result["bus"]["C"]["u_pu"]
    )


def test_a_tap_changer_that_runs_out_or_hunts_says_so():
    result = gridcase.run(station("13 kV", u_set="1.05 pu"))
    assert result["s"]["transformer"]["T"]["at_limit"] == "tap_min"
    assert [each.code for each in result.warnings] == ["tap-limit"]
    hunting = station(u_set="0.99 pu", dead_band="0.01 %")
    assert "to and fro" in error(hunting, raises=gridcase.NoSolutionError).message


def test_a_three_winding_transformer_holds_its_middle_side():
    unit = THREE_WINDINGS | TAPS | {"hv": "A", "mv": "B", "u_set": "1.06 pu"}
    tree = case(
        bus=buses("110 kV", "A") | buses("30 kV", "B"),
        source={"grid": {"bus": "A"}},
        transformer3w={"T": unit},
    )
    assert gridcase.run(tree)["s"]["transformer3w"]["T"]["tap"] == -2  # 1.0043 pu / 0.96


def choosing(**settings):
    tree = station()
    tree["scenario"] = {"idle": {"load": {"D": {"scaling": 0}}}}
    tree["study"]["idle"] = {"kind": "power_flow", "scenario": "idle"}
    choice = {"kind": "tap_choice", "transformer": "T", "flows": ["s", "idle"], "bus": "C"}
    tree["study"]["tap"] = choice | settings
    return tree


def test_on_load_taps_meet_a_band_that_no_fixed_tap_can():
    band = {"u_min": "0.98 pu", "u_max": "1.02 pu"}
    found = error(choosing(**band), raises=gridcase.NoSolutionError)
    assert found.key == ("study", "tap") and "no tap" in found.message
    states = gridcase.run(choosing(on_load=True, **band))["tap"]["state"]
    assert states["idle"]["tap"] == 0
    assert states["s"]["u"] == approx(400 * voltage(station(tap=states["s"]["tap"]), "C"))
    assert 392 <= states["s"]["u"] <= 408


@pytest.mark.parametrize(
    "settings", [{}, {"u": "1 pu", "transformer": "X"}, {"u": "1 pu", "flows": "nothing"}]
)
def test_a_tap_choice_needs_its_aim_its_transformer_and_its_flows(settings):
    assert error(choosing(**settings)).key[:2] == ("study", "tap")


def sized(tree, kind, **target):
    tree["study"] = {"s": {"kind": kind}, "size": {"kind": "compensation", "flow": "s", **target}}
    return gridcase.run(tree)["size"]


def with_shunts(tree, result):
    for bus, row in result["shunt"].items():
        tree.setdefault("shunt", {})[f"new {bus}"] = {"bus": bus, "q": f"{row['q']!r} var"}
    return gridcase.run(tree, "s")["s"]


flows = pytest.mark.parametrize("kind", ["power_flow", "voltage_drop"])


@flows
@settings(max_examples=12)
@given(tree=networks(regulated=False))
def test_a_sized_shunt_put_into_the_network_meets_its_voltage(kind, tree):
    tree["study"]["s"]["kind"] = kind
    now = voltage(tree, "N1")
    for key, aim, device in (("u_min", now + 0.01, "capacitor"), ("u_max", now - 0.01, "reactor")):
        result = sized(tree, kind, bus="N1", **{key: f"{aim!r} pu"})
        assert result["shunt"]["N1"]["device"] == device
        assert with_shunts(tree, result)["bus"]["N1"]["u_pu"] == approx(aim, abs=1e-8)
        del tree["shunt"]["new N1"]


@flows
@settings(max_examples=12)
@given(tree=networks(regulated=False))
def test_sized_shunts_bring_every_load_into_its_band(kind, tree):
    del tree["shunt"], tree["motor"]
    after = with_shunts(tree, sized(tree, kind, tan_phi_min=0.1, tan_phi_max=0.2))
    for name, row in after["load"].items():
        shunt = after["shunt"][f"new {tree['load'][name]['bus']}"]["q"]
        slope = (row["q"] + shunt) / row["p"]
        assert (
            slope == approx(0.1 if shunt > 0 else 0.2, abs=1e-7) if shunt else 0.1 <= slope <= 0.2
        )


@flows
def test_tan_phi_at_the_meter_a_series_capacitor_and_whole_steps(kind):
    tree = station()
    after = with_shunts(tree, sized(tree, kind, bus="C", source="grid", tan_phi_max=0.1))
    assert after["source"]["grid"]["q"] / after["source"]["grid"]["p"] == approx(0.1)
    tree = station()
    x = sized(tree, kind, bus="C", line="L", u_min="0.915 pu")["series_capacitor"]["L"]["x"]
    tree["line"]["L"]["x"] = f"{0.02 - x!r} ohm"
    assert x > 0 and voltage(tree, "C") == approx(0.915)
    assert sized(station(), kind, bus="C", tan_phi_max=0.1, step="25 kvar")["shunt"]["C"]["q"] in (
        -75e3,
        -100e3,
    )
    assert sized(station(), kind, bus="C", drop_max="20 %")["shunt"]["C"] == {
        "device": "none",
        "q": 0,
    }


@flows
@pytest.mark.parametrize(
    "target", [{"bus": "A", "u_min": "1.01 pu"}, {"bus": "C", "line": "L", "u_min": "1 pu"}]
)
def test_a_target_that_no_capacitor_can_meet_says_so(kind, target):
    tree = station()
    tree["load"]["D"]["q"] = "-10 kvar"
    with pytest.raises(gridcase.NoSolutionError, match="meets the target"):
        sized(tree, kind, **target)


@flows
def test_the_three_ways_to_energy_agree_on_a_constant_load(kind):
    tree = station(p_fe="1 kW")
    ways = {
        "periods": {"periods": {"s": "10 h"}},
        "table": {
            "flow": "s",
            "load_table": {
                "a": {"duration": "4 h", "p": "300 kW"},
                "b": {"duration": "6 h", "scaling": 1},
            },
        },
        "peak": {"flow": "s", "energy": "3 MWh", "loss_hours": "10 h", "duration": "10 h"},
    }
    tree["study"] = {"s": {"kind": kind}} | {
        k: {"kind": "energy_loss"} | way for k, way in ways.items()
    }
    result = gridcase.run(tree)
    loss = result["s"]["total"]["p_loss"] + (1e3 if kind == "voltage_drop" else 0)
    assert [result[way]["total"]["energy_loss"] for way in ways] == approx([10 * loss] * 3)


def test_a_scenario_reaches_the_flows_of_a_study_that_uses_them():
    tree = station() | {"scenario": {"half": {"load": {"D": {"scaling": 0.5}}}}}
    tree["study"]["year"] = {"kind": "energy_loss", "periods": {"s": "1 h"}, "scenario": "half"}
    assert gridcase.run(tree)["year"]["total"]["energy"] == approx(150e3)


@pytest.mark.parametrize(
    "settings",
    [
        {"periods": {"year": "1 h"}},
        {"periods": {"nothing": "1 h"}},
        {"flow": "s"},
        {"flow": "s", "peak_hours": "9000 h"},
        {"flow": "s", "peak_hours": "4000 h", "loss_hours": "5000 h"},
    ],
)
def test_impossible_times_and_flows_for_energy(settings):
    tree = station()
    tree["study"]["year"] = {"kind": "energy_loss", **settings}
    with pytest.raises(gridcase.CaseError, match=r"study\.year"):
        gridcase.run(tree)
