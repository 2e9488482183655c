"""What must hold in any network."""

import copy
import random
import re
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import gridcase
from gridcase.network.balanced import build_network
from gridcase.network.branches import Modelling
from gridcase.numerics import linear
from networks import network, networks

_ENDS = {"line": ("from", "to"), "switch": ("from", "to"), "transformer": ("hv", "lv")}
_ENDS |= {"transformer3w": ("hv", "mv", "lv"), "series_reactor": ("from", "to")}
_DRAWS = {"source": -1, "generator": -1, "load": 1, "motor": 1, "shunt": 1}


@given(networks())
def test_power_balances_at_each_bus_and_in_total(tree):
    result = gridcase.run(tree)["s"]
    leaving, drawn = defaultdict(complex), 0j
    for table, ends in _ENDS.items():
        for name, row in result.get(table, {}).items():
            for end in ends:
                leaving[tree[table][name][end]] += complex(row[f"p_{end}"], row[f"q_{end}"])
    for table, sign in _DRAWS.items():
        for name, row in result[table].items():
            leaving[tree[table][name]["bus"]] += sign * complex(row["p"], row["q"])
            drawn += sign * complex(row["p"], row["q"])
    assert max(map(abs, leaving.values())) < 0.1
    assert complex(result["total"]["p_loss"], result["total"]["q_loss"]) == approx(-drawn, abs=0.1)


@given(networks())
def test_no_branch_makes_power(tree):
    result = gridcase.run(tree)["s"]
    for table in ("line", "transformer", "transformer3w"):
        for row in result.get(table, {}).values():
            assert row["p_loss"] >= 0
            assert sum(row[f"p_{end}"] for end in _ENDS[table]) == approx(row["p_loss"], abs=0.1)


@given(networks(groups=["YNyn0"]))
def test_admittance_and_impedance_are_reciprocal_without_phase_shifts(tree):
    y = build_network(gridcase.load(tree), Modelling()).nodal.admittance().dense()
    np.testing.assert_allclose(y, y.T, rtol=1e-12)
    z = np.linalg.inv(y)
    np.testing.assert_allclose(z, z.T, rtol=1e-6)


@given(networks())
def test_the_units_do_not_matter(tree):
    scales = {"km": (1 / 0.3048, "kft"), "kV": (1e3, "V"), "kW": (1e-3, "MW")}
    scales |= {"ohm/km": (1.609344, "Ω/mi"), "%": (0.01, "pu"), "nF/km": (1e-3, "µF/km")}
    respelt = copy.deepcopy(tree)
    for table in ("bus", "line", "load", "transformer"):
        for element in respelt[table].values():
            for key, value in element.items():
                if (parts := re.fullmatch(r"(\S+) (\S+)", str(value))) and parts[2] in scales:
                    scale, unit = scales[parts[2]]
                    element[key] = f"{float(parts[1]) * scale!r} {unit}"
    assert respelt != tree
    assert not gridcase.diff(tree, respelt)


@given(networks())
def test_the_order_of_elements_does_not_matter(tree):
    rng = random.Random(1)
    shuffled = {
        key: dict(rng.sample(list(table.items()), len(table))) if key != "format" else table
        for key, table in tree.items()
    }
    assert not gridcase.diff(tree, shuffled)


@given(networks())
def test_a_lines_direction_does_not_matter(tree):
    turned = copy.deepcopy(tree)
    for line in turned["line"].values():
        line["from"], line["to"] = line["to"], line["from"]
    one, other = gridcase.run(tree)["s"], gridcase.run(turned)["s"]
    np.testing.assert_allclose(one["bus"].column("u"), other["bus"].column("u"), rtol=1e-9)
    for name, row in one["line"].items():
        assert row["q_from"] == approx(other["line"][name]["q_to"], abs=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_the_sparse_and_dense_solvers_agree(seed, monkeypatch):
    dense = gridcase.run(network(seed))
    monkeypatch.setattr(linear, "DENSE_LIMIT", 0)
    assert not gridcase.diff(dense, gridcase.run(network(seed)))


def test_the_comparison_sees_a_small_change():
    tree = network(1)
    tree["load"]["DM1"]["scaling"] = 1.0001
    assert gridcase.diff(network(1), tree).results


@pytest.mark.parametrize("kind", ["power_flow", "voltage_drop"])
@given(tree=networks())
def test_the_loss_equivalent_is_the_slope_of_the_losses(kind, tree):
    if kind == "voltage_drop":
        del tree["generator"]["hydro"]
    tree["study"]["s"] = {"kind": kind, "loss_equivalent": True}

    def with_more(var):
        tree["load"]["probe"] = {"bus": "N1", "p": "0 W", "q": f"{var} var"}
        return gridcase.run(tree)["s"]

    slope = (with_more(50)["total"]["p_loss"] - with_more(-50)["total"]["p_loss"]) / 100
    assert with_more(0)["bus"]["N1"]["loss_equivalent"] == approx(slope, abs=1e-6)
