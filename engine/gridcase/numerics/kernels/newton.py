"""`newton.newton` and `batch.iterate`, compiled: one kernel, in one lane or in many."""

from typing import Any

import numba
import numpy as np

from gridcase.arrays import Array, Complexes, Indices, Mask
from gridcase.numerics.kernels import lanes
from gridcase.numerics.kernels.blocks import eliminate, substitute
from gridcase.numerics.kernels.lanes import (
    WIDTH,
    below,
    conj,
    get,
    imag,
    inverse,
    joined,
    kernel,
    larger,
    put,
    real,
    size,
    square,
    total,
    zero,
)
from gridcase.numerics.kernels.pattern import pattern_of
from gridcase.numerics.linear import Matrix
from gridcase.numerics.newton import ROUNDING, TOLERANCE, Injection

_NEAR, _SHRINK = 0.3, 0.25
"""After a step this short, the same factors serve for as long as steps shrink by this share.

Such steps converge only where the Jacobian's determinant has the sign of theirs.
"""
_STABLE = 1e4
"""With no multiplier above this, pivoting would have gained nothing."""


@kernel
def _draw(entries: Any, values: Array, v: Array, currents: Array) -> None:
    rows, columns, _ = entries
    for n in range(len(rows)):
        row = get(rows, n)
        put(currents, row, get(currents, row) + get(values, n) * get(v, get(columns, n)))


@kernel
def _add(blocks: Array, slot: int, by_angle: Any, by_magnitude: Any, free: Any) -> None:
    """`free` is 1 + j1 where both of a node's equations count."""
    for place, column in ((2 * slot, by_angle), (2 * slot + 1, by_magnitude)):
        put(
            blocks,
            place,
            get(blocks, place) + joined(real(column) * real(free), imag(column) * imag(free)),
        )


@kernel
def _stamp(entries: Any, values: Array, v: Array, free: Array, blocks: Array) -> None:
    rows, columns, slots = entries
    for n in range(len(rows)):
        row = get(rows, n)
        term = get(v, row) * conj(get(values, n) * get(v, get(columns, n)))
        _add(blocks, get(slots, n), joined(imag(term), 0 - real(term)), term, get(free, row))


@kernel
def _mismatch(parts: Any, sums: Array, free: Array, v: Array, sent: Array, error: Array) -> Any:
    """`sent` comes as currents and leaves as powers. Returns 1 where every node is balanced."""
    largest = needed = zero(v)
    for k in range(len(v)):
        magnitude = size(get(v, k))
        injected = get(parts[0], k) + (get(parts[1], k) + get(parts[2], k) * magnitude) * magnitude
        put(sent, k, get(v, k) * conj(get(sent, k)))
        own, counts = get(sent, k) - injected, get(free, k)
        put(error, k, own)
        worst = larger(size(real(own)) * real(counts), size(imag(own)) * imag(counts))
        needed = larger(needed, worst * inverse(magnitude) - ROUNDING * get(sums, k) * magnitude)
        largest = larger(largest, square(injected))
    return below(needed * needed, TOLERANCE**2 * largest + 1e-300)


@kernel
def _jacobian(y: Any, changes: Any, state: Any, sent: Array, blocks: Array) -> None:
    _, linear, quadratic, free, v, _ = state
    blocks.fill(0)
    _stamp(y[0], y[1], v, free, blocks)
    _stamp(changes[0], changes[1], v, free, blocks)
    for k in range(len(v)):
        own, magnitude, counts = get(sent, k), size(get(v, k)), get(free, k)
        slope = (get(linear, k) + 2 * get(quadratic, k) * magnitude) * magnitude
        _add(blocks, k, joined(0 - imag(own), real(own)), own - slope, counts)
        put(blocks, 2 * k, get(blocks, 2 * k) + (1 - real(counts)))
        put(blocks, 2 * k + 1, get(blocks, 2 * k + 1) + joined(0, 1 - imag(counts)))


@kernel
def _step_back(x: Array, v: Array) -> Any:
    """By the angles and the shares of magnitude in `x`. Returns the longest, or NaN past V = 0."""
    length = zero(v)
    for k in range(len(v)):
        angle, shrink = real(get(x, k)), imag(get(x, k))
        length = larger(length, larger(size(angle), size(shrink)) + 0 * inverse(below(shrink, 1)))
        half = joined(1 - angle * angle * (1 / 12), -0.5 * angle)  # Padé's exp(−j·angle/2)
        put(v, k, get(v, k) * half * half * ((1 - shrink) * inverse(square(half))))
    return length


@kernel
def _iterate(pattern: Any, y: Any, changes: Any, state: Any, work: Any, most: int) -> None:
    """`y` and `changes` are each entries and values. `verdict` gets 1 if solved, and the growth."""
    constant, linear, quadratic, free, v, error = state
    sums, x, blocks, verdict = work
    is_sound, longest, length = zero(v) + 1, zero(v) + np.inf, zero(v) + np.inf
    first_sign, sign, factorings, is_stale = is_sound, is_sound, 0, True
    put(verdict, 1, 0)
    for _ in range(4 * most):
        x.fill(0)
        _draw(y[0], y[1], v, x)
        _draw(changes[0], changes[1], v, x)
        is_met = _mismatch((constant, linear, quadratic), sums, free, v, x, error)
        put(verdict, 0, is_met * is_sound * below(0, sign * first_sign))
        is_moving = is_sound * (1 - is_met)
        if factorings + is_stale > most or total(is_moving) == 0:
            return
        if is_stale:
            _jacobian(y, changes, state, x, blocks)
            sign, growth = eliminate(pattern[0], pattern[1], blocks)
            put(verdict, 1, larger(get(verdict, 1), growth))
            factorings += 1
        for k in range(len(v)):
            own, counts = get(error, k), get(free, k)
            put(x, k, joined(real(own) * real(counts), imag(own) * imag(counts)))
        substitute(pattern[0], pattern[1], blocks, x)
        before, length = length, _step_back(x, v)
        if is_stale:
            is_sound *= below(length, longest)
            if factorings == 1:
                first_sign = sign
            else:
                longest = larger(length, 1e-6)
            is_quick = below(length, _NEAR)
        else:
            is_quick = below(length, _SHRINK * before)
        is_stale = total(is_moving * is_sound * (1 - is_quick)) > 0
    put(verdict, 0, 0)


def _prepared(y: Matrix) -> tuple[Any, ...]:
    pattern = pattern_of(y)
    sums = np.bincount(y.rows, abs(y.values), y.size)[pattern.order]
    return pattern, (pattern.placed(y), y.values), sums


def solve_one(
    y: Matrix, injection: Injection, start: Complexes, slack: Mask, held: Mask, most: int
) -> tuple[Complexes | None, bool]:
    """The voltages, or None, and whether that answer stands without pivoting."""

    pattern, placed, sums = _prepared(y)
    free = ~slack + 1j * (~slack & ~held)
    state = tuple(each[pattern.order] + 0j for each in (*injection, free, start, start))
    work = (sums, np.empty(y.size, complex), np.empty(2 * pattern.slots, complex), np.zeros(2))
    none = (tuple(each[:0] for each in placed[0]), y.values[:0])
    _iterate((pattern.starts, pattern.rows), placed, none, state, work, most)
    is_solved, growth = work[3]
    return state[4][pattern.turn] if is_solved else None, bool(is_solved or growth < _STABLE**2)


@numba.njit(  # type: ignore[untyped-decorator]
    [
        (
            numba.types.Array(numba.complex128, 2, "A", readonly=True),
            numba.intp[::1],
            numba.intp,
            numba.float64[:, :, ::1],
        )
    ],
    cache=True,
)
def _gather(source: Complexes, turn: Indices, first: int, target: Array) -> None:
    """The last column fills the lanes that are left over."""
    for k in range(len(turn)):
        for lane in range(WIDTH):
            value = source[k, min(first + lane, source.shape[1] - 1)]
            target[turn[k], 0, lane], target[turn[k], 1, lane] = value.real, value.imag


@kernel
def _scatter(source: Array, turn: Indices, first: int, target: Complexes) -> None:
    for k in range(len(turn)):
        for lane in range(min(WIDTH, target.shape[1] - first)):
            target[k, first + lane] = complex(source[turn[k], 0, lane], source[turn[k], 1, lane])


def solve_many(
    y: Matrix, variants: Any, start: Complexes, held: Mask, watched: Indices, most: int
) -> tuple[Array, ...]:
    pattern, placed, sums = _prepared(y)
    count, free = start.shape[1], np.empty(start.shape, complex)
    free.real, free.imag = ~variants.slack, ~(variants.slack | held)
    state, given = tuple(lanes.empty(6, y.size, 2)), (*variants.injection, free, start)
    work = (sums, lanes.empty(y.size, 2), lanes.empty(2 * pattern.slots, 2), lanes.empty(2))
    v, error, solved = (
        np.empty(start.shape, complex),
        np.empty((len(watched), count), complex),
        np.zeros(count, bool),
    )
    for first in range(0, count, WIDTH):
        for source, target in zip(given, state, strict=False):
            if not first or source.strides[1] or source is start:
                _gather(source.astype(complex, copy=False), pattern.turn, first, target)
        own = slice(first, first + WIDTH)
        term, lane = np.nonzero(variants.changes[:, own])
        values, change = np.zeros((len(term), 2, WIDTH)), variants.changes[term, first + lane]
        values[np.arange(len(term)), :, lane] = np.c_[change.real, change.imag]
        entries = tuple(each[variants.entries[term, first + lane]] for each in placed[0])
        _iterate((pattern.starts, pattern.rows), placed, (entries, values), state, work, most)
        _scatter(state[4], pattern.turn, first, v)
        _scatter(state[5], pattern.turn[watched], first, error)
        solved[own] = work[3][0, : count - first] == 1
    return v, error, solved
