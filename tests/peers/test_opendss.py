"""Unbalanced networks against OpenDSS."""

import numpy as np
import pytest
from as_opendss import phasors, voltages

import gridcase
from networks import uneven
from support import ROOT


@pytest.mark.parametrize("seed", range(30))
def test_generated_networks(seed):
    tree = uneven(seed, ("Dyn11", "Dyn1", "YNyn0"), switches=False)
    for table in ("transformer3w", "series_reactor", "motor"):
        tree.pop(table, None)
    for name in {"X", "Y", "Z"} & set(tree["bus"]):
        del tree["bus"][name]
        tree["load"].pop(f"D{name}", None)
    for unit in tree["transformer"].values():
        del unit["p_fe"], unit["i0"]
    ours, case = gridcase.run(tree)["s"]["bus"], gridcase.load(tree)
    for name, theirs in voltages(tree, "s").items():
        np.testing.assert_allclose(phasors(ours[name], case.bus[name].un), theirs[:3], atol=1e-6)


@pytest.mark.parametrize("study", ["noon", "noon_rebalanced", "evening", "broken_neutral"])
def test_the_street_with_its_neutral(study):
    tree = gridcase.load(ROOT / "cases/examples/lv-street.toml").to_dict()
    tree["transformer"]["T"] |= {"p_fe": "0 %", "i0": "0 %", "vector_group": "Dyn11"}
    ours, theirs = gridcase.run(tree, study)[study]["bus"], voltages(tree, study)
    for name in ("station", "P2", "P4"):
        np.testing.assert_allclose(phasors(ours[name], 400), theirs[name][:3], atol=1e-6)
        assert ours[name]["u_n"] == pytest.approx(abs(theirs[name][3]) * 400 / 3**0.5, abs=1e-3)
