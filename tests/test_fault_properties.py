"""What must hold of any fault in any network."""

import cmath
import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import gridcase
from gridcase.numerics import inverse, linear
from networks import faulty, faulty_networks
from support import solve
from workloads import feeder

KINDS = [("3ph", "abc"), *(("1ph", phase) for phase in "abc")]
KINDS += [(kind, pair) for kind in ("2ph", "2ph-earth") for pair in ("ab", "bc", "ca")]
GROUPS = ("Dyn5", "Dyn11", "YNyn0", "YNyn6", "YNd1")


def detail(tree, bus, **more):
    tree["study"]["s"] |= {"detail": bus, **more}
    return gridcase.run(tree)["s"]


def phasor(row, size, angle):
    return cmath.rect(row[size], math.radians(row[angle]))


@pytest.mark.parametrize(("kind", "phases"), KINDS)
@settings(max_examples=5)
@given(tree=faulty_networks(groups=GROUPS, converter=True), bus=st.sampled_from(["H1", "M1", "N1"]))
def test_boundary_conditions_and_kirchhoffs_law(tree, bus, kind, phases):
    zf = 0.02 + 0.01j
    result = detail(tree, bus, fault=kind, phases=phases, fault_impedance="0.02 + j0.01 ohm")
    i = {p: phasor(result["fault"][p], "i", "i_angle") for p in "abc"}
    u = {p: phasor(result["voltage"][bus], f"u_{p}", f"angle_{p}") for p in "abc"}
    assert all(i[p] == 0 for p in "abc" if p not in phases)
    if kind == "2ph":
        assert u[phases[0]] - u[phases[1]] == approx(zf * i[phases[0]], abs=1e-2)
    else:
        drops = [zf * (i[p] if kind == "3ph" else sum(i.values())) for p in phases]
        assert [u[p] for p in phases] == approx(drops, abs=1e-2)
    if kind not in ("3ph", "2ph"):
        return  # a line's capacitance takes zero-sequence current between its ends

    leaving = defaultdict(complex, {(bus, p): i[p] for p in "abc"})
    ends = dict.fromkeys(("line", "switch", "series_reactor"), (("from", "", 1), ("to", "", -1)))
    ends |= {"transformer": [(side, f"_{side}", 1) for side in ("hv", "lv")]}
    ends |= {"transformer3w": [(side, f"_{side}", 1) for side in ("hv", "mv", "lv")]}
    ends |= dict.fromkeys(("source", "generator", "motor"), (("bus", "", -1),))
    for table, terminals in ends.items():
        for name, row in result.get(table, {}).items():
            for key, end, sign in terminals:
                for p in "abc":
                    current = phasor(row, f"i_{p}{end}", f"i_angle_{p}{end}")
                    leaving[tree[table][name][key], p] += sign * current
    assert max(map(abs, leaving.values())) < 1e-2


@given(
    faulty_networks(groups=("Dyn5", "YNyn6", "YNyn0"), converter=True),
    st.sampled_from(["1ph", "2ph-earth"]),
)
def test_an_earth_faults_currents_sum_at_a_transformers_bus(tree, kind):
    for line in tree["line"].values():
        line["c0"] = "0 nF/km"
    bus = tree["transformer"]["TM0"]["hv"]
    result = detail(tree, "N1", fault=kind)
    for p in "abc":
        total = 0j
        for table, keys in (("line", "from to"), ("switch", "from to"), ("generator", "bus")):
            for name, row in result.get(table, {}).items():
                sign = sum(
                    (1 if k == "from" else -1) for k in keys.split() if tree[table][name][k] == bus
                )
                total += sign * phasor(row, f"i_{p}", f"i_angle_{p}")
        for name, row in result["transformer"].items():
            for side in (side for side in ("hv", "lv") if tree["transformer"][name][side] == bus):
                total += phasor(row, f"i_{p}_{side}", f"i_angle_{p}_{side}")
        assert abs(total) < 1e-3


@given(faulty_networks(converter=True), st.sampled_from(["3ph", "1ph"]))
def test_the_shares_sum_to_the_fault_current(tree, kind):
    result = detail(tree, "M1", fault=kind)
    assert sum(
        row["share"] for table in ("source", "generator", "motor") for row in result[table].values()
    ) == approx(100)


@settings(max_examples=10)
@given(faulty_networks())
def test_the_impedance_matrices_are_reciprocal_and_hold_each_buss_impedance(tree):
    result = detail(tree, "M1", fault="1ph", matrices=True)
    for table, key in (("z_matrix", "xk"), ("z0_matrix", "xk0")):
        for name, row in result[table].items():
            assert row == approx(result[table][",".join(name.split(",")[::-1])], abs=1e-6)
        assert result[table]["M1,M1"]["x"] == approx(result["bus"]["M1"][key])


@pytest.mark.parametrize("kind", ["3ph", "2ph-earth"])
@pytest.mark.parametrize("seed", range(5))
def test_selected_inversion_equals_the_dense_inverse(seed, kind, monkeypatch):
    tree = faulty(seed, converter=True) if seed else feeder(200, 60)
    tree["study"] = {"s": {"kind": "short_circuit", "fault": kind}}
    dense = gridcase.run(tree)
    monkeypatch.setattr(linear, "DENSE_LIMIT", 0)
    monkeypatch.setattr(inverse, "_MOST_TERMS", 40)
    monkeypatch.setattr(inverse, "inverse_columns", None)  # the way round it must not be taken
    assert not gridcase.diff(dense, gridcase.run(tree))


def test_a_matrix_that_needs_pivoting_takes_the_slow_way(monkeypatch):
    monkeypatch.setattr(linear, "DENSE_LIMIT", 0)
    full = np.array([[0, 2, 0], [2, 0, 1], [0, 1, 3]]) * 1j
    matrix = linear.Matrix(3, *np.nonzero(full), full[np.nonzero(full)])
    assert inverse.inverse_diagonal(linear.factorise(matrix), 3) == approx(
        np.linalg.inv(full).diagonal()
    )


phasors = st.lists(
    st.builds(complex, st.integers(-300, 300), st.integers(1, 300)), min_size=3, max_size=3
)


def written(values, unit):
    return [f"{each.real!r}{each.imag:+.12f}j {unit}" for each in values]


@given(phasors, phasors)
def test_power_is_the_same_in_phase_and_in_sequence_terms(u, i):
    rows = solve("symmetrical_components", {"u_abc": written(u, "V"), "i_012": written(i, "A")})[
        "phasor"
    ]
    for key in "pq":
        assert sum(rows[name][key] for name in "abc") == approx(
            sum(rows[name][key] for name in "012"), abs=1e-3
        )
    a = cmath.rect(1, 2 * math.pi / 3)
    assert phasor(rows["1"], "u", "u_angle") == approx(
        (u[0] + a * u[1] + a * a * u[2]) / 3, abs=1e-6
    )


@given(phasors)
def test_the_chapters_closed_forms(values):
    z0, z1, z2 = (complex(abs(z.real), z.imag) for z in values)
    given_ = dict(zip(("z0", "z1", "z2"), written((z0, z1, z2), "ohm"), strict=True))
    rows = solve(
        "symmetrical_components", given_ | {"u_phase": "1 kV", "fault_impedance": "2 ohm"}
    )["fault"]
    assert rows["1ph"]["ikss"] == approx(3e3 / abs(z0 + z1 + z2 + 6))
    assert rows["2ph"]["ikss"] == approx(math.sqrt(3) * 1e3 / abs(z1 + z2 + 2))
    assert rows["2ph-earth"]["i_1"] == approx(1e3 / abs(z1 + z2 * (z0 + 6) / (z2 + z0 + 6)))


def test_a_symmetrical_elements_sequence_matrix_is_diagonal():
    z = [
        ["3 + j9 ohm" if row == column else "1 + j4 ohm" for column in range(3)] for row in range(3)
    ]
    rows = solve("symmetrical_components", {"z_matrix": z})["sequence_matrix"]
    assert [
        complex(rows[name]["r"], rows[name]["x"]) for name in ("0,0", "1,1", "2,2", "1,2")
    ] == approx([5 + 17j, 2 + 5j, 2 + 5j, 0])
