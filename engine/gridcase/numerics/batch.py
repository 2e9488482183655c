"""Many variants of one balanced flow, solved together by Newton's method.

Arrays have a column for each variant. What does not converge plainly from a nearby solution is left
unsolved, for `flow.solve_flow` to settle.
"""

from typing import NamedTuple

import numpy as np

from gridcase.arrays import Array, Complexes, Floats, Indices, Mask
from gridcase.numerics.continuation import LONGEST_MOVE, wanted_limits
from gridcase.numerics.flow import FlowProblem, OperatingPoint
from gridcase.numerics.linear import Matrix, SingularError, factorise
from gridcase.numerics.newton import Injection, allowance, is_compiled, jacobian, mismatch

MOST_ITERATIONS = 10
_MOST_ROUNDS = 12


class Variants(NamedTuple):
    """The fields of `FlowProblem`, and a few entries of its matrix that each variant changes."""

    injection: Injection
    slack: Mask
    regulated: Mask
    q_min: Floats
    q_max: Floats
    entries: Indices
    changes: Complexes

    @staticmethod
    def of(problem: FlowProblem, count: int) -> "Variants":
        """All alike, as yet; the arrays are views that cannot be written to."""

        def alike(each: Array) -> Array:
            return np.broadcast_to(each[:, None], (len(each), count))

        none = np.zeros((1, count), np.intp)
        arrays = (*map(alike, problem[3:]), none, none + 0j)
        return Variants(Injection(*map(alike, problem.injection)), *arrays)

    def pick(self, columns: Indices) -> "Variants":
        def some(each: Array) -> Array:
            return each[:, : len(columns)] if each.strides[1] == 0 else each[:, columns]

        return Variants(Injection(*map(some, self.injection)), *map(some, self[1:]))

    def matrix(self, y: Matrix) -> Matrix:
        """The variants' matrices along one diagonal."""
        count = self.entries.shape[1]
        values, first = np.tile(y.values, (count, 1)), y.size * np.arange(count)[:, None]
        np.add.at(values, (np.arange(count), self.entries), self.changes)
        return Matrix(
            y.size * count, (y.rows + first).ravel(), (y.columns + first).ravel(), values.ravel()
        )

    def problem(self, base: FlowProblem, column: int) -> FlowProblem:
        one = self.pick(np.array([column]))
        injection = Injection(*(each[:, 0] for each in one.injection))
        return FlowProblem(
            one.matrix(base.y), injection, base.start, *(each[:, 0] for each in one[1:5])
        )


def iterate(
    y: Matrix, variants: Variants, start: Complexes, held: Mask, watched: Indices
) -> tuple[Array, ...]:
    """The voltages, the mismatch at the `watched` nodes, and which variants have converged."""
    if is_compiled(y, start.shape[1]):
        from gridcase.numerics.kernels.newton import solve_many

        return solve_many(y, variants, start, held, watched, MOST_ITERATIONS)
    count, whole = start.shape[1], variants.matrix(y)
    injection = Injection(*(each.T.ravel() for each in variants.injection))
    slack, v = variants.slack.T.ravel(), start.T.ravel()
    free = np.c_[~slack, ~slack & ~held.T.ravel()].reshape(count, -1)
    is_sound, longest = np.ones(count, bool), np.full(count, np.inf)
    for iteration in range(MOST_ITERATIONS + 1):
        error = mismatch(whole, injection, v)
        largest = abs(injection.at(abs(v))).reshape(count, -1).max(axis=1).repeat(y.size)
        is_within = abs(error.view(float)) <= allowance(whole, abs(v), largest).repeat(2)
        is_met = (is_within.reshape(count, -1) | ~free).all(axis=1)
        moving, step = (free & (is_sound & ~is_met)[:, None]).ravel(), np.zeros(2 * len(v))
        if iteration == MOST_ITERATIONS or not moving.any():
            break
        try:
            factor = factorise(jacobian(whole, injection, v).restricted(moving))
            step[moving] = factor.solve(-error.view(float)[moving])
        except SingularError:
            break
        length = abs(step).reshape(count, -1).max(axis=1)
        is_sound &= length < longest
        longest, step = np.maximum(length, 1e-6), np.where(is_sound.repeat(2 * y.size), step, 0)
        v = v * (1 + step[1::2]) * np.exp(1j * step[::2])
    return v.reshape(count, -1).T, error.reshape(count, -1).T[watched], is_met & is_sound


def solve_variants(
    problem: FlowProblem, near: OperatingPoint, variants: Variants
) -> tuple[Complexes, Mask]:
    """The voltages, and which variants are solved."""
    shape, setpoint = variants.slack.shape, abs(problem.start)[:, None]
    v = np.repeat(near.v[:, None], shape[1], axis=1)
    rows = np.flatnonzero(problem.regulated)
    limit, solved = near.limit[rows, None] * variants.regulated[rows], np.zeros(shape[1], bool)
    columns = np.arange(shape[1])
    for _ in range(_MOST_ROUNDS):
        is_all = len(columns) == shape[1]
        some, at = variants.pick(columns), limit[:, columns]
        start = v if is_all else v[:, columns]
        controls = (some.regulated[rows], some.q_min[rows], some.q_max[rows])
        held, q = np.zeros(start.shape, bool), np.select([at > 0, at < 0], controls[:0:-1])
        held[rows] = controls[0] & (at == 0)
        start[rows] *= np.where(held[rows], setpoint[rows] / abs(start[rows]), 1)
        if at.any():
            constant = some.injection.constant.copy()
            constant[rows] += 1j * q
            some = some._replace(injection=some.injection._replace(constant=constant))
        found, error, is_met = iterate(problem.y, some, start, held, rows)
        if is_all:
            v = found
        else:
            v[:, columns] = found
        wanted = wanted_limits(error.imag + q, abs(found[rows]) - setpoint[rows], at, *controls)
        is_settled = (wanted == at).all(axis=0)
        solved[columns], limit[:, columns] = is_met & is_settled, wanted
        if not len(columns := columns[is_met & ~is_settled]):
            break
    return v, solved & (abs(abs(v) - abs(near.v)[:, None]) < LONGEST_MOVE).all(axis=0)
