"""The operating point of a network: Newton's method with reactive limits and continuation."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask
from gridcase.numerics.continuation import CollapseError, raise_load, settle_limits
from gridcase.numerics.linear import Matrix, accumulate, solve_fixed, two_ports
from gridcase.numerics.newton import Injection, is_compiled, mismatch, newton

_SURELY_UPPER = 0.6
"""A solution with a voltage below this share of its start is confirmed by continuation."""


class FlowProblem(NamedTuple):
    """Per-unit equations of the nodes. `start` has the set magnitude where one is set."""

    y: Matrix
    injection: Injection
    start: Complexes
    slack: Mask
    regulated: Mask
    """Nodes that hold their magnitude with extra reactive power between `q_min` and `q_max`."""
    q_min: Floats
    q_max: Floats


class OperatingPoint(NamedTuple):
    v: Complexes
    limit: Indices
    """+1 where a regulated node stands at `q_max`, −1 at `q_min`, otherwise 0."""


def no_load_estimate(
    y: Matrix,
    ends: tuple[Indices, Indices],
    weight: Floats,
    ratio: Complexes,
    given: Complexes,
    slack: Mask,
    regulated: Mask,
) -> Complexes:
    """Starting voltages that strain the branches least, given those of the controlled nodes.

    Magnitudes minimise Σ weight·(V_start/ratio − V_end)². Angles likewise spread what is left of
    the phase shifts, beyond the angles of `given`, which follow a tree from the sources.
    """
    (start, end), size, turns = ends, abs(given), 1 / abs(ratio)
    twist = weight * np.angle(given[start] * (ratio * given[end]).conj())
    push = accumulate(end, twist, y.size) - accumulate(start, twist, y.size)
    across = -weight * (turns + 1j)
    matrix = two_ports(
        y.size, start, end, (weight * (turns**2 + 1j), across, across, weight * (1 + 1j))
    )
    fixed = np.column_stack([slack | regulated, slack])
    found = _solve_pair(matrix, fixed, size * fixed[:, 0] + 1j * (push * ~slack), y)
    estimate: Complexes = given / size * found.real * np.exp(1j * found.imag)
    return np.where(slack, given, estimate)


def _solve_pair(matrix: Matrix, fixed: Mask, right: Complexes, like: Matrix) -> Complexes:
    """Two real systems, in the real and the imaginary parts; a fixed row's `right` is its value."""
    if is_compiled(like, 0.5):
        from gridcase.numerics.kernels.blocks import solve_pair

        return solve_pair(matrix, fixed, right, like)
    one, other = (
        solve_fixed(matrix._replace(values=part(matrix.values)), own, part(right), part(right))
        for part, own in zip((np.real, np.imag), fixed.T, strict=True)
    )
    return one + 1j * other


def solve_flow(problem: FlowProblem) -> OperatingPoint:
    """The operating point on the branch of solutions that starts at no load."""
    start = OperatingPoint(problem.start, np.zeros(problem.y.size, int))
    point = _within_limits(problem, 1.0, start)
    if point is not None and (abs(point.v) > _SURELY_UPPER * abs(problem.start)).all():
        return point
    point = _within_limits(problem, 0.0, start)
    if point is None:
        strain = abs(mismatch(problem.y, problem.injection.scaled(0), start.v)) * ~problem.slack
        raise CollapseError(0.0, int(strain.argmax()), 0.0)
    load = abs(problem.injection.at(abs(point.v))) * ~problem.slack
    return raise_load(partial(_within_limits, problem), point, load)


def _within_limits(
    problem: FlowProblem, share: float, point: OperatingPoint
) -> OperatingPoint | None:
    injection, setpoint, v = problem.injection.scaled(share), abs(problem.start), point.v
    if not np.isfinite(np.r_[problem.q_min, problem.q_max][np.tile(problem.regulated, 2)]).any():
        free = newton(problem.y, injection, v, problem.slack, problem.regulated)
        return None if free is None else OperatingPoint(free, point.limit)

    def solve(limit: Indices) -> tuple[Floats, Floats] | None:
        nonlocal v
        held = problem.regulated & (limit == 0)
        q_limit = np.select([limit > 0, limit < 0], [problem.q_max, problem.q_min])
        limited = injection._replace(constant=injection.constant + 1j * q_limit)
        start = np.where(held, v / abs(v) * setpoint, v)
        if (solved := newton(problem.y, limited, start, problem.slack, held)) is None:
            return None
        v = solved
        return mismatch(problem.y, injection, v).imag, abs(v) - setpoint

    limit = settle_limits(solve, point.limit, problem.regulated, problem.q_min, problem.q_max)
    return None if limit is None else OperatingPoint(v, limit)
