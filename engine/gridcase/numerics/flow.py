"""The operating point of a network: Newton's method with reactive limits and continuation."""

from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask
from gridcase.numerics.linear import Matrix, solve_fixed, two_ports
from gridcase.numerics.newton import Injection, mismatch, newton

_MARGIN = 1e-9
"""How far past a limit or set point a node must be before its control changes."""

_SURELY_UPPER = 0.6
"""A solution with a voltage below this share of its start is confirmed by continuation."""

_LONGEST_MOVE, _FINEST_STEP = 0.25, 1e-4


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


class CollapseError(ArithmeticError):
    """Only `share` of the injections can be carried; node `weakest` gives way, at `voltage`."""

    def __init__(self, share: float, weakest: int, voltage: float) -> None:
        super().__init__(share, weakest, voltage)
        self.share, self.weakest, self.voltage = share, weakest, voltage


def no_load_estimate(
    ends: tuple[Indices, Indices],
    weight: Floats,
    ratio: Complexes,
    given: Complexes,
    slack: Mask,
    regulated: Mask,
) -> Complexes:
    """Starting voltages that strain the branches least, given those of the controlled nodes.

    Angles and magnitudes each minimise Σ weight·|V_start/ratio − V_end|², which carries them
    across any phase shift and any ratio.
    """

    def spread(ratio: Complexes, fixed: Mask, known: Complexes) -> Complexes:
        blocks = (weight / abs(ratio) ** 2, -weight / ratio.conj(), -weight / ratio, weight)
        return solve_fixed(two_ports(len(given), *ends, blocks), fixed, known)

    magnitude = spread(abs(ratio), slack | regulated, abs(given))
    turn = spread(ratio / abs(ratio), slack, np.exp(1j * np.angle(given)))
    estimate: Complexes = magnitude * np.exp(1j * np.angle(turn))
    return estimate


def solve_flow(problem: FlowProblem) -> OperatingPoint:
    """The operating point on the branch of solutions that starts at no load."""
    start = OperatingPoint(problem.start, np.zeros(problem.y.size, int))
    point = _within_limits(problem, 1.0, start)
    if point is not None and (abs(point.v) > _SURELY_UPPER * abs(problem.start)).all():
        return point
    return _raise_load(problem, start)


def _raise_load(problem: FlowProblem, start: OperatingPoint) -> OperatingPoint:
    """Follow the solution from no load to full load in steps that shrink when they fail."""
    point = _within_limits(problem, 0.0, start)
    if point is None:
        strain = abs(mismatch(problem.y, problem.injection.scaled(0), start.v)) * ~problem.slack
        raise CollapseError(0.0, int(strain.argmax()), 0.0)
    share, step = 0.0, 0.25
    move = abs(problem.injection.at(abs(point.v))) * ~problem.slack
    while share < 1:
        if step < _FINEST_STEP * max(share, 1e-9):
            weakest = int(move.argmax())
            raise CollapseError(share, weakest, float(abs(point.v[weakest])))
        target = min(share + step, 1.0)
        reached = _within_limits(problem, target, point)
        if reached is None or abs(reached.v - point.v).max() > _LONGEST_MOVE:
            step = (target - share) / 2
        else:
            share, move, point = target, abs(reached.v - point.v), reached
            step *= 1.5
    return point


def _within_limits(
    problem: FlowProblem, share: float, point: OperatingPoint
) -> OperatingPoint | None:
    """Solve, moving regulated nodes onto and off their limits until none has cause to move."""
    injection, setpoint = problem.injection.scaled(share), abs(problem.start)
    v, limit = point
    tried: set[bytes] = set()
    singly = False
    for _ in range(20 + 4 * int(problem.regulated.sum())):
        tried.add(limit.tobytes())
        held = problem.regulated & (limit == 0)
        q_limit = np.select([limit > 0, limit < 0], [problem.q_max, problem.q_min])
        limited = injection._replace(constant=injection.constant + 1j * q_limit)
        start = np.where(held, v / abs(v) * setpoint, v)
        solved = newton(problem.y, limited, start, problem.slack, held)
        if solved is None:
            return None
        v = solved
        q = mismatch(problem.y, injection, v).imag
        excess = np.where(held, np.maximum(q - problem.q_max, problem.q_min - q), 0)
        released = limit * (abs(v) - setpoint) > _MARGIN
        wanted = np.where(excess > _MARGIN, np.where(q > problem.q_max, 1, -1), limit * ~released)
        if (wanted == limit).all():
            return OperatingPoint(v, limit)
        if (
            not singly and wanted.tobytes() in tried
        ):  # nodes that move together can chase each other
            singly, tried = True, {limit.tobytes()}
        if singly:
            wanted = np.where(np.arange(len(v)) == (wanted != limit).argmax(), wanted, limit)
            if wanted.tobytes() in tried:
                return None
        limit = wanted
    return None
