"""Fault currents against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import gridcase
from gridcase.physics import iec60909
from networks import THREE_WINDINGS
from support import buses, case, error, line, solve, transformer

SQRT3, OMEGA = math.sqrt(3), 100 * math.pi
E_MV, E_LV = 1.1 * 15e3 / SQRT3, 1.1 * 400 / SQRT3
ZQ = 1.1 * 15e3**2 / 200e6 * (0.1 + 1j) / math.sqrt(1.01)
XT = math.sqrt(0.05**2 - 0.01**2)
ZT, KT = (0.01 + 1j * XT) * 0.4, 0.95 * 1.1 / (1 + 0.6 * XT)
TO_LV = (0.4 / 15) ** 2
GRID = {"grid": {"bus": "A", "sk": "200 MVA", "sk_min": "100 MVA"}}
MACHINE = {"sn": "10 MVA", "un": "15 kV", "xd_subtransient": "12 %", "cos_phi": 0.8, "r": "0 ohm"}
MOTOR = {"pn": "2 MW", "un": "15 kV", "cos_phi": 0.8, "efficiency": 1, "ilr_over_in": 5}


def fault(tables, **settings):
    return solve("short_circuit", settings, **tables)


def busbar(**tables):
    return {"bus": buses("15 kV", "A"), "source": GRID} | tables


def station(group="Dyn5", **keys):
    unit = transformer("A", "B", vector_group=group, **keys)
    return busbar(bus=buses("15 kV", "A") | buses("400 V", "B"), transformer={"T": unit})


def test_a_grid_gives_its_own_level_and_the_standards_factors():
    row = fault(busbar(), duration="0.2 s", t_min="0.05 s")["bus"]["A"]
    ikss, kappa = 200e6 / SQRT3 / 15e3, 1.02 + 0.98 * math.exp(-0.3)
    m = ((kappa - 1) ** 40 - 1) / (20 * math.log(kappa - 1))
    idc = math.sqrt(2) * ikss * math.exp(-OMEGA * 0.05 * 0.1)
    assert [row[key] for key in ("skss", "ikss", "ib", "ik")] == approx([200e6, *[ikss] * 3])
    assert (row["ip"], row["ith"]) == approx((kappa * math.sqrt(2) * ikss, ikss * math.sqrt(m + 1)))
    assert (row["idc"], row["ib_asymmetrical"]) == approx((idc, math.hypot(ikss, idc)))


def test_with_equal_sequences_an_earth_fault_is_as_large_in_every_respect():
    three = fault(busbar())["bus"]["A"]
    for kind, phases in (("2ph-earth", "bc"), ("1ph", "a")):
        result = fault(busbar(), fault=kind, detail="A")
        row = result["bus"]["A"]
        assert [result["fault"][phase]["i"] for phase in phases] == approx(
            [three["ikss"]] * len(phases)
        )
        assert (row["i_earth"], row["ip"], row["ith"]) == approx(
            (three["ikss"], three["ip"], three["ith"])
        )


@pytest.mark.parametrize(
    ("group", "keys", "z0"),
    [
        ("Dyn5", {}, KT * ZT),
        ("Dyn5", {"earthing_lv": "2 ohm"}, KT * ZT + 6),
        ("Dyn5", {"z0_over_z": 0.9, "r0_over_r": 1}, KT * complex(ZT.real, 0.9 * ZT.imag)),
        ("Yzn5", {"z0_over_z": 0.1}, 0.1 * KT * ZT),
        ("Yyn0", {"z0_over_z": 8}, 8 * KT * ZT),
        ("YNyn6", {"earthing_hv": "50 ohm"}, KT * ZT + (ZQ + 150) * TO_LV),
        ("YNa0", {"earthing_hv": "1 ohm"}, KT * ZT + ZQ * TO_LV + 3 * (1 - 0.4 / 15) ** 2),
    ],
)
def test_an_earth_fault_behind_each_vector_group(group, keys, z0):
    row = fault(station(group, tap=2, tap_step="2 %", **keys), fault="1ph", buses="B")["bus"]["B"]
    assert row["ikss"] == approx(3 * E_LV / abs(2 * (ZQ * TO_LV + KT * ZT) + z0))


@pytest.mark.parametrize(("group", "passes"), [("YNd5", True), ("Yd5", False), ("Dyn5", False)])
def test_only_an_earthed_star_with_a_delta_adds_to_an_earth_fault_above_it(group, passes):
    z0 = 1 / (1 / ZQ + passes * TO_LV / (KT * ZT))
    assert fault(station(group), fault="1ph", buses="A")["bus"]["A"]["ikss"] == approx(
        3 * E_MV / abs(2 * ZQ + z0)
    )


def test_an_earth_fault_behind_dyn5_flows_in_two_hv_phases():
    result = fault(station(), fault="1ph", detail="B")
    hv = result["bus"]["B"]["ikss"] * 0.4 / 15 / SQRT3
    assert [result["transformer"]["T"][f"i_{phase}_hv"] for phase in "abc"] == approx([hv, hv, 0])


def isolated(**tables):
    cable = line("A", "B", "1 ohm", "1 ohm", r0="3 ohm", x0="2 ohm", c0="4 uF")
    source = {"grid": GRID["grid"] | {"earthed": False}}
    return {"bus": buses("15 kV", *"AB"), "source": source, "line": {"L": cable}} | tables


def test_an_isolated_network_gets_its_capacitive_current_and_a_coil_cancels_it():
    row = fault(isolated(), fault="1ph")["bus"]["A"]
    assert row["ikss"] == approx(3 * E_MV * OMEGA * 4e-6, rel=5e-3)
    assert row["earth_fault_factor"] == approx(SQRT3, rel=1e-2)
    coil = {"bus": "A", "z0": "j30 ohm", "earthing": f"j{(1 / OMEGA / 4e-6 - 30) / 3 / 1.1} ohm"}
    tuned = fault(isolated(earthing_transformer={"K": coil}), fault="1ph")["bus"]["A"]
    assert tuned["ikss"] == approx(0.1 * row["ikss"], rel=0.06)


def test_an_earthing_transformer_limits_and_carries_the_earth_current():
    tables = isolated(
        earthing_transformer={"K": {"bus": "A", "z0": "j30 ohm", "earthing": "20 ohm"}}
    )
    del tables["line"], tables["bus"]["B"]
    result = fault(tables, fault="1ph", detail="A")
    assert result["bus"]["A"]["ikss"] == approx(3 * E_MV / abs(2 * ZQ + 60 + 30j))
    assert result["earthing_transformer"]["K"]["i_earth"] == approx(result["bus"]["A"]["ikss"])
    unit = transformer("A", "B", vector_group="ZNyn5", z0_over_z=1, earthing_hv="20 ohm")
    zigzag = station() | {"source": tables["source"], "transformer": {"T": unit}}
    result = fault(zigzag, fault="1ph", detail="A")
    assert result["bus"]["A"]["ikss"] == approx(3 * E_MV / abs(2 * ZQ + 60 + KT * ZT / TO_LV))
    assert 3 * result["transformer"]["T"]["i_0_hv"] == approx(result["bus"]["A"]["ikss"])


def test_an_unearthed_mv_network_above_an_lv_earth_fault():
    tables = isolated(transformer={"T": transformer("B", "C", vector_group="Dyn5")})
    tables["bus"] |= buses("400 V", "C")
    tables["line"]["L"] = line("A", "B", "1 ohm", "1 ohm")
    z1 = (ZQ + 1 + 1j) * TO_LV + KT * ZT
    assert fault(tables, fault="1ph", buses="C")["bus"]["C"]["ikss"] == approx(
        3 * E_LV / abs(2 * z1 + KT * ZT)
    )
    tables["line"]["L"] |= {"r0": "3 ohm", "x0": "2 ohm"}
    everywhere = gridcase.run(case("short_circuit", {"fault": "1ph"}, **tables))
    assert "ikss" not in everywhere["s"]["bus"]["A"] and "ikss" in everywhere["s"]["bus"]["C"]
    assert "c0" in everywhere.warnings[0].message
    assert "c0" in error(case("short_circuit", {"fault": "1ph", "buses": "A"}, **tables)).message


@pytest.mark.parametrize(
    ("tables", "settings", "key"),
    [
        (station("Yzn5"), {"fault": "1ph"}, ("transformer", "T", "z0_over_z")),
        (station(None), {"fault": "1ph"}, ("transformer", "T", "vector_group")),
        (isolated(line={"L": line("A", "B", x0="1 ohm")}), {"fault": "1ph"}, ("line", "L", "r0")),
        (isolated(), {"case": "min"}, ("line", "L", "end_temperature")),
        (busbar(source={"grid": {"bus": "A"}}), {}, ("source", "grid", "sk")),
        (busbar(), {"buses": "B"}, ("study", "s", "buses")),
        (busbar(), {"fault": "1ph", "phases": "ab"}, ("study", "s", "phases")),
        (busbar(system="1ph"), {}, ("study", "s", "kind")),
    ],
)
def test_missing_data_is_an_error_never_a_guess(tables, settings, key):
    assert error(case("short_circuit", settings, **tables)).key == key


def test_one_message_names_all_that_a_generator_lacks():
    tables = busbar(generator={"G": {"bus": "A", "sn": "1 MVA", "un": "15 kV"}})
    assert "xd_subtransient and cos_phi" in error(case("short_circuit", **tables)).message


def test_the_least_current_has_no_corrections_no_motors_and_hot_conductors():
    tables = station() | {"motor": {"M": MOTOR | {"bus": "A"}}}
    tables["bus"] |= buses("400 V", "C")
    tables["line"] = {"L": line("B", "C", "0.1 ohm", "0.02 ohm", end_temperature="145 degC")}
    z = 2 * ZQ / 1.1 * TO_LV + ZT + 0.15 + 0.02j
    assert fault(tables, case="min")["bus"]["C"]["ikss"] == approx(0.9 * 400 / SQRT3 / abs(z))


def test_a_dead_bus_and_an_infinite_one_get_no_numbers():
    tables = station() | {"source": {"grid": {"bus": "A", "sk": "infinite"}}}
    tables["bus"] |= buses("15 kV", "dead")
    tables["motor"] = {"M": MOTOR | {"bus": "dead"}}
    result = gridcase.run(case("short_circuit", **tables))
    assert result["s"]["bus"]["dead"] == {"supplied": False}
    assert "ikss" not in result["s"]["bus"]["A"]
    assert result["s"]["bus"]["B"]["ikss"] == approx(E_LV / abs(KT * ZT))
    assert {each.code for each in result.warnings} == {"not-supplied", "unlimited"}
    assert error(case("short_circuit", {"buses": "A"}, **tables), raises=gridcase.NoSolutionError)


def mu(times):
    return 0.62 + 0.72 * math.exp(-0.32 * times)


def test_a_generator_behind_a_line_decays_by_mu_and_settles_at_lambda():
    tables = {"bus": buses("15 kV", *"AB"), "line": {"L": line("A", "B", "0 ohm", "1 ohm")}}
    tables["generator"] = {"G": MACHINE | {"bus": "A", "ik_over_in": 2}}
    row = fault(tables, t_min="0.1 s", n="formula")["bus"]["B"]
    ikss, rated = E_MV / (2.7 * 1.1 / (1 + 0.12 * 0.6) + 1), 10e6 / SQRT3 / 15e3
    assert (row["ikss"], row["ib"], row["ik"]) == approx((ikss, mu(ikss / rated) * ikss, 2 * rated))
    assert row["ith"] < fault(tables)["bus"]["B"]["ith"]


def test_a_motor_decays_by_mu_and_q_and_is_gone_in_the_steady_current():
    row = fault(busbar(motor={"M": MOTOR | {"bus": "A", "pole_pairs": 2}}), t_min="0.1 s")["bus"][
        "A"
    ]
    grid, motor = E_MV / abs(ZQ), 5.5 * 2.5e6 / SQRT3 / 15e3
    assert (row["ikss"], row["ib"], row["ik"]) == approx(
        (grid + motor, grid + mu(5.5) * 0.57 * motor, grid)
    )


@pytest.mark.parametrize(("ratio", "duration"), [(1.25, 0.1), (2, 1), (6, 0.5)])
def test_n_is_the_mean_square_of_the_decaying_current(ratio, duration):
    transient = ratio / (0.88 + 0.17 * ratio)

    def square(t):
        slow = math.exp(-t * transient / 3.1)
        return (1 + (transient - 1) * slow + (ratio - transient) * slow**10) ** 2

    assert iec60909.ac_heat(ratio, duration) == approx(
        quad(square, 0, duration)[0] / duration / ratio**2
    )
    assert iec60909.ac_heat(1.178, 0.1) == approx(0.98, abs=0.01)  # the chart in Pijarski, 7.3
    assert iec60909.ac_heat(1, 1) == 1


def test_the_three_methods_for_the_peak():
    ends = {"bus": buses("15 kV", *"AB"), "source": GRID}
    radial = ends | {"line": {"L": line("A", "B", "4 ohm", "2 ohm")}}
    meshed = ends | {
        "line": {"L": line("A", "B", "4 ohm", "2 ohm"), "K": line("A", "B", "1 ohm", "6 ohm")}
    }

    def kappa(tables, method):
        return fault(tables, kappa=method)["bus"]["B"]["kappa"]

    def of(z, share=1):
        return 1.02 + 0.98 * math.exp(-3 * z.real / z.imag * share)

    assert [kappa(radial, method) for method in "ABC"] == approx([of(ZQ), *[of(ZQ + 4 + 2j)] * 2])
    assert kappa(meshed, "B") == approx(1.15 * of(ZQ + 1 / (1 / (4 + 2j) + 1 / (1 + 6j))))
    slow = complex(ZQ.real, 0.4 * ZQ.imag) + 1 / (1 / (4 + 0.8j) + 1 / (1 + 2.4j))
    assert kappa(meshed, "C") == approx(of(slow, 0.4))


def test_a_converter_adds_its_current_without_a_dc_part():
    solar = {"bus": "A", "sn": "5 MVA", "converter_current": 1.2}
    alone, both = (fault(busbar(generator=each))["bus"]["A"] for each in ({}, {"PV": solar}))
    more = 1.2 * 5e6 / SQRT3 / 15e3
    gains = [both[key] - alone[key] for key in ("ikss", "ip", "ib", "ik", "idc")]
    assert gains == approx([more, math.sqrt(2) * more, more, more, 0], abs=1e-6)


@pytest.mark.parametrize("on_load", [True, False])
def test_a_fault_inside_a_power_station_unit(on_load):
    unit = transformer("A", "G", sn="10 MVA", un_lv="6.3 kV", uk="8 %", p_cu="0 W", on_load=on_load)
    generator = MACHINE | {"bus": "G", "un": "6.3 kV", "transformer": "T", "voltage_range": "5 %"}
    tables = busbar(transformer={"T": unit}, generator={"G": generator})
    tables["bus"] |= buses("6 kV", "G")
    k, base = 1.1 / (1 if on_load else 1.05), 6.3**2 / 10
    paths = (
        k / (1 + 0.12 * 0.6) * 0.12j * base,
        k / (1 - 0.08 * 0.6) * 0.08j * base + ZQ * 0.42**2,
    )
    assert fault(tables)["bus"]["G"]["ikss"] == approx(
        1.1 * 6300 / SQRT3 * abs(sum(1 / z for z in paths))
    )


def test_an_autotransformers_star_point_from_solid_to_isolated():
    def z0(group, **keys):
        unit = THREE_WINDINGS | {"hv": "A", "mv": "B", "vector_group": group} | keys
        tables = {"bus": buses("110 kV", "A") | buses("30 kV", "B"), "transformer3w": {"T": unit}}
        tables["source"] = {"grid": {"bus": "A", "sk": "3000 MVA"}}
        row = fault(tables, fault="1ph", buses="B", correction_factors=False)["bus"]["B"]
        return complex(row["rk0"], row["xk0"])

    assert z0("YNa0d11") == approx(z0("YNyn0d11"))
    assert z0("YNa0d11", earthing_hv="1e7 ohm") == approx(z0("Ya0d11"), rel=1e-4)
    pair = (60e3 / 16e6 + 1j * np.sqrt(0.03**2 - (60e3 / 16e6) ** 2)) * 31.5**2 / 16
    assert z0("Yyn0d11", earthing_mv="5 ohm") == approx(pair + 15)
