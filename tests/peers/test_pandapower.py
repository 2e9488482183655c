"""Generated networks against pandapower."""

import numpy as np
import pandapower as pp
import pytest
from as_pandapower import build
from pandapower.shortcircuit import calc_sc

import gridcase
from networks import faulty, network

pytestmark = pytest.mark.filterwarnings("ignore")


def without_three_windings(tree):
    if tree.pop("transformer3w", None):
        del tree["series_reactor"], tree["load"]["DX"], tree["load"]["DZ"]
        for name in "XYZ":
            del tree["bus"][name]
    return tree


@pytest.mark.parametrize("seed", range(20))
def test_the_power_flow(seed):
    tree = network(seed)
    for load in tree["load"].values():  # pandapower applies a load's model to all on its bus
        load["model"] = "power"
    for unit in tree.get("transformer3w", {}).values():  # and puts this branch elsewhere
        del unit["p_fe"], unit["i0"]
    net, ours = build(tree), gridcase.run(tree)["s"]
    pp.runpp(net, enforce_q_lims=True, tolerance_mva=1e-10, numba=False, init="dc")
    turn = np.radians(ours["bus"].column("angle") - net.res_bus.va_degree.to_numpy())
    np.testing.assert_allclose(
        ours["bus"].column("u_pu") * np.exp(1j * turn), net.res_bus.vm_pu, atol=1e-8
    )
    assert ours["source"]["grid"]["p"] == pytest.approx(1e6 * net.res_ext_grid.p_mw[0], abs=1)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("fault", "case"),
    [("3ph", "max"), ("2ph", "max"), ("1ph", "max"), ("3ph", "min"), ("1ph", "min")],
)
def test_fault_currents(seed, fault, case):
    tree = faulty(seed)
    if fault == "1ph" or case == "min":
        without_three_windings(tree)
    if case == "min":  # pandapower corrects a generator for the least currents too
        tree["generator"] = {}
    tree["study"]["s"] |= {"fault": fault, "case": case, "duration": "0.3 s"}
    net, ours = build(tree), gridcase.run(tree)["s"]["bus"]
    calc_sc(net, fault=fault, case=case, ip=fault != "1ph", ith=fault != "1ph", tk_s=0.3)
    within = 1e-5 if fault == "1ph" else 1e-6  # its open zero-sequence paths are finite
    for key in ("ikss", "ip", "ith")[: 1 if fault == "1ph" else 3]:
        np.testing.assert_allclose(ours.column(key), 1e3 * net.res_bus_sc[f"{key}_ka"], rtol=within)


@pytest.mark.parametrize("seed", range(6))
def test_a_converters_share(seed):
    tree = faulty(seed, converter=True)
    net, ours = build(tree), gridcase.run(tree)["s"]["bus"]
    calc_sc(net, ip=True)
    for key in ("ikss", "ip"):
        np.testing.assert_allclose(ours.column(key), 1e3 * net.res_bus_sc[f"{key}_ka"], rtol=1e-6)
