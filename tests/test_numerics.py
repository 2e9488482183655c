import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridcase.numerics import linear
from gridcase.numerics.graph import components, in_loop, potentials
from gridcase.numerics.linear import Matrix, SingularError, factorise
from gridcase.numerics.newton import Injection, jacobian, mismatch

generators = st.integers(0, 10**6).map(np.random.default_rng)


def complexes(rng, size):
    return rng.normal(size=size) + 1j * rng.normal(size=size)


def count_parts(size, start, end):
    graph = coo_array((np.ones(len(start)), (start, end)), (size, size))
    return connected_components(graph, directed=False)


@given(generators)
def test_the_jacobian_equals_finite_differences(rng):
    y = Matrix(5, *rng.integers(5, size=(2, 12)), complexes(rng, 12)).compact()
    injection = Injection(*(complexes(rng, 5) for _ in range(3)))
    v = 1 + 0.2 * complexes(rng, 5)

    def at(step):
        return mismatch(y, injection, v * np.exp(1j * step[::2] + step[1::2])).view(float)

    slopes = [(at(step) - at(-step)) / 2e-6 for step in 1e-6 * np.eye(10)]
    np.testing.assert_allclose(jacobian(y, injection, v).dense(), np.array(slopes).T, atol=1e-7)


@given(generators)
def test_components_and_loops_agree_with_scipy(rng):
    start, end = rng.integers(12, size=(2, rng.integers(1, 16)))
    count, labels = count_parts(12, start, end)
    ours = components(12, start, end)
    assert ((ours[:, None] == ours) == (labels[:, None] == labels)).all()
    without = [count_parts(12, np.delete(start, k), np.delete(end, k))[0] for k in range(len(end))]
    assert in_loop(12, start, end).tolist() == [parts == count for parts in without]


@given(generators)
def test_potentials_recover_consistent_ratios(rng):
    start, end = rng.integers(20, size=(2, 25))
    truth = np.exp(complexes(rng, 20))
    root, gain = potentials(20, start, end, truth[start] / truth[end])
    np.testing.assert_allclose(gain, truth / truth[root])


@pytest.mark.parametrize("limit", [0, 100])
@pytest.mark.parametrize("seed", range(10))
def test_a_factor_solves_and_knows_its_sign(seed, limit, monkeypatch):
    monkeypatch.setattr(linear, "DENSE_LIMIT", limit)
    rng = np.random.default_rng(seed)
    full = rng.normal(size=(9, 9)) * (1 - np.eye(9))
    factor = factorise(Matrix(9, *np.indices((9, 9)).reshape(2, -1), full.ravel()))
    np.testing.assert_allclose(full @ factor.solve(np.ones(9)), 1, atol=1e-8)
    assert factor.sign() == np.sign(np.linalg.det(full))


@pytest.mark.parametrize("limit", [0, 100])
def test_a_singular_matrix_is_an_error(limit, monkeypatch):
    monkeypatch.setattr(linear, "DENSE_LIMIT", limit)
    with pytest.raises(SingularError):
        factorise(Matrix(2, *np.indices((2, 2)).reshape(2, -1), np.ones(4))).solve(np.ones(2))
