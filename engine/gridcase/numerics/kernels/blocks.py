"""Gaussian elimination on a fixed pattern of real 2 × 2 blocks.

A pair of real unknowns is one complex number, and a block is its two columns as two more: slot s
of the pattern has them at 2s and 2s + 1.
"""

from typing import Any

import numpy as np

from gridcase.arrays import Array, Complexes, Indices, Mask
from gridcase.numerics.kernels.lanes import (
    below,
    get,
    imag,
    inverse,
    joined,
    kernel,
    larger,
    put,
    real,
    square,
    zero,
)
from gridcase.numerics.kernels.pattern import pattern_of
from gridcase.numerics.linear import Matrix


@kernel
def _block(blocks: Array, slot: int) -> Any:
    return get(blocks, 2 * slot), get(blocks, 2 * slot + 1)


@kernel
def _times(block: Any, pair: Any) -> Any:
    return block[0] * real(pair) + block[1] * imag(pair)


@kernel
def _take(blocks: Array, slot: int, left: Any, right: Any) -> None:
    put(blocks, 2 * slot, get(blocks, 2 * slot) - _times(left, right[0]))
    put(blocks, 2 * slot + 1, get(blocks, 2 * slot + 1) - _times(left, right[1]))


@kernel
def eliminate(starts: Indices, rows: Indices, blocks: Array) -> Any:
    """Turn the blocks into their factors: L, the inverse pivots, and U over its pivots.

    Returns the sign of the determinant, and the square of the largest multiplier.
    """
    size, sign, growth = len(starts) - 1, zero(blocks) + 1, zero(blocks)
    for k in range(size):
        a, b = _block(blocks, k)
        scale = inverse(real(a) * imag(b) - real(b) * imag(a))
        sign *= 1 - 2 * below(scale, 0)
        pivot = joined(imag(b), 0 - imag(a)) * scale, joined(0 - real(b), real(a)) * scale
        put(blocks, 2 * k, pivot[0])
        put(blocks, 2 * k + 1, pivot[1])
        first, stop = get(starts, k), get(starts, k + 1)
        for entry in range(first, stop):
            for column in range(2 * (size + 2 * entry + 1), 2 * (size + 2 * entry + 2)):
                put(blocks, column, _times(pivot, get(blocks, column)))
                growth = larger(growth, square(get(blocks, column)))
        for entry in range(first, stop):
            row, slot = get(rows, entry), size + 2 * entry
            lower, upper, place = _block(blocks, slot), _block(blocks, slot + 1), get(starts, row)
            _take(blocks, row, lower, upper)
            for later in range(entry + 1, stop):
                while get(rows, place) != get(rows, later):
                    place += 1
                _take(blocks, size + 2 * place, _block(blocks, size + 2 * later), upper)
                _take(blocks, size + 2 * place + 1, lower, _block(blocks, size + 2 * later + 1))
    return sign, growth


@kernel
def substitute(starts: Indices, rows: Indices, factors: Array, x: Array) -> None:
    """Turn the right side `x` into the solution."""
    size = len(starts) - 1
    for k in range(size):
        own = _times(_block(factors, k), get(x, k))
        put(x, k, own)
        for entry in range(get(starts, k), get(starts, k + 1)):
            row = get(rows, entry)
            put(x, row, get(x, row) - _times(_block(factors, size + 2 * entry), own))
    for k in range(size - 1, -1, -1):
        own = get(x, k)
        for entry in range(get(starts, k), get(starts, k + 1)):
            own -= _times(_block(factors, size + 2 * entry + 1), get(x, get(rows, entry)))
        put(x, k, own)


@kernel
def _solve(pattern: Any, entries: Any, values: Complexes, fixed: Mask, x: Complexes) -> None:
    rows, _, slots = entries
    blocks = np.zeros(2 * (len(x) + 2 * len(pattern[1])), np.complex128)
    for n in range(len(rows)):
        blocks[2 * slots[n]] += values[n].real * (not fixed[rows[n], 0])
        blocks[2 * slots[n] + 1] += 1j * values[n].imag * (not fixed[rows[n], 1])
    for k in range(len(x)):
        blocks[2 * k] += fixed[k, 0]
        blocks[2 * k + 1] += 1j * fixed[k, 1]
    eliminate(pattern[0], pattern[1], blocks)
    substitute(pattern[0], pattern[1], blocks, x)


def solve_pair(matrix: Matrix, fixed: Mask, right: Complexes, like: Matrix) -> Complexes:
    """As `flow._solve_pair`, for positive definite matrices within the pattern of `like`."""
    pattern = pattern_of(like)
    x, entries = right[pattern.order], pattern.placed(matrix)
    _solve((pattern.starts, pattern.rows), entries, matrix.values, fixed[pattern.order], x)
    return x[pattern.turn]
