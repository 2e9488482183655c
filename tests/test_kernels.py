"""The compiled kernels and the quick TOML reader against the plain paths."""

import subprocess
import sys

import numpy as np
import pytest

import gridcase
import workloads
from gridcase.numerics import kernels
from gridcase.numerics.linear import Matrix
from gridcase.numerics.newton import Injection, newton
from networks import network, uneven
from support import ROOT, TWO_BUSES, buses, case, error, line, write

pytest.importorskip("numba", reason="the extra 'fast' is not installed")


@pytest.fixture
def both(monkeypatch):
    """What an action gives without the kernels and with them, where they must do some solving."""
    from gridcase.numerics.kernels import newton, series

    def run(action):
        calls = []
        with monkeypatch.context() as patch:
            patch.setattr(kernels, "LOADING", np.inf)
            plain = action()
            for module, name in ((newton, "_iterate"), (series, "_run")):
                own = getattr(module, name)
                patch.setattr(module, name, lambda *a, own=own: calls.append(own(*a)))
            patch.setattr(kernels, "LOADING", 0)
            patch.setattr(kernels, "SMALL", 0)
            compiled = action()
        assert calls
        return plain, compiled

    return run


def same(both, tree):
    found = gridcase.diff(*both(lambda: gridcase.run(tree)))
    assert not found, str(found)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["power_flow", "contingency"])
def test_networks_with_transformers_load_models_and_reactive_limits(both, seed, kind):
    same(both, network(seed) | {"study": {"s": {"kind": kind}}})


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("unbalanced", [False, True])
def test_series(both, seed, unbalanced):
    tree, rng = (uneven if unbalanced else network)(seed), np.random.default_rng(seed)
    tree["profile"] = {name: {"step": "1 h", "values": rng.random(19)} for name in tree["load"]}
    for name, load in tree["load"].items():
        load["profile"] = name
    same(both, tree | {"study": {"s": {"kind": "time_series", "unbalanced": unbalanced}}})


def test_a_large_meshed_network(both):
    same(both, workloads.feeder(1500, ties=600))


def chain(*ohms, p="1 MW"):
    names = [f"B{n}" for n in range(len(ohms) + 1)]
    lines = {
        f"L{n}": line(names[n], names[n + 1], f"{z.real} ohm", f"{z.imag} ohm")
        for n, z in enumerate(ohms)
    }
    loads = {name: {"bus": name, "p": p, "q": "0.1 Mvar"} for name in names[1:]}
    return case(bus=buses("15 kV", *names), source={"grid": {"bus": "B0"}}, line=lines, load=loads)


@pytest.mark.parametrize(
    "tree",
    [
        chain(3 + 4j, 1e-5j, 2 + 1j, 1e-5 + 0j, 9 + 0j),
        chain(1 + 8j, 5j, -5j, 1 + 1j),
        chain(1 + 8j, 5j, -5.000001j, 1 + 1j),
        chain(3 + 4j, p="13.99 MW"),
    ],
    ids=["tiny branches", "resonance", "near resonance", "near collapse"],
)
def test_ill_conditioned_networks(both, tree):
    plain, compiled = both(lambda: gridcase.run(tree)["s"]["bus"].column("u_pu"))
    np.testing.assert_allclose(compiled, plain, rtol=1e-7)


def test_a_collapse_is_told_alike(both):
    plain, compiled = both(lambda: error(chain(3 + 4j, p="30 MW"), raises=gridcase.NoSolutionError))
    assert plain == compiled


def test_a_zero_pivot_is_left_to_the_solver_that_pivots(both):
    y = 1j * np.array([[-9, 0, 0, 9], [0, 0, 5, -5], [0, 5, 0, -5], [9, -5, -5, 1]])
    matrix = Matrix(4, *np.nonzero(y), y[np.nonzero(y)]).compact()
    v = np.array([1, 0.99 - 0.01j, 0.98, 0.995 - 0.02j])
    injection, slack = Injection(v * (y @ v).conj(), 0 * v, 0 * v), np.arange(4) == 0
    for found in both(lambda: newton(matrix, injection, np.ones(4, complex), slack, slack)):
        np.testing.assert_allclose(found, v, atol=1e-9)


def test_steps_with_no_solution_spoil_no_others(both):
    tree = chain(3 + 4j) | {"profile": {"k": {"step": "1 h", "values": [1, 40, 13.5, 0, 2, 1e9]}}}
    tree["load"]["B1"]["profile"], tree["study"]["s"]["kind"] = "k", "time_series"
    same(both, tree)


def test_a_small_case_loads_nothing_heavy():
    script = "import gridcase, sys; gridcase.run(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, ROOT / "cases/reports/feeder.toml"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"numba", "scipy", "rtoml", "matplotlib", "openpyxl"}


def test_a_long_file_reads_alike_without_rtoml(tmp_path, monkeypatch):
    padding = "# " + "x" * 100_000 + "\n"
    paths = [ROOT / "cases/examples/lv-street.toml", ROOT / "cases/reports/feeder.toml"]
    for text in (path.read_text(encoding="utf-8") for path in paths):
        short, long = (gridcase.load(write(tmp_path, each)) for each in (text, padding + text))
        assert long.to_toml() == short.to_toml()
    assert error(write(tmp_path, padding + TWO_BUSES + "kind = 1")).line == 19
    monkeypatch.setitem(sys.modules, "rtoml", None)
    assert gridcase.load(write(tmp_path, padding + TWO_BUSES)).studies == ("s",)
