"""The diagonal of a symmetric sparse matrix's inverse, without the rest of it.

K. Takahashi, J. Fagan and M.-S. Chen, "Formation of a Sparse Bus Impedance Matrix and Its
Application to Short Circuit Study", 1973. With A = L·D·Lᵀ, the entries of Z = A⁻¹ on the pattern
of L follow from each other: Z[i, j] = δ/D[j] − Σ Z[i, k]·L[k, j] over the k below j. That is one
triangular system, which is solved a block of columns at a time.
"""

from typing import Any

import numpy as np

from gridcase.arrays import Array, Indices
from gridcase.numerics.linear import Factor, accumulate

_MOST_TERMS = 500_000
_BLOCK = 128


def inverse_diagonal(factor: Factor, size: int) -> Array:
    parts = factor.symmetric_parts()
    found = None if parts is None else _selected(*parts[:2])
    if parts is not None and found is not None:
        return found[parts[2]]
    blocks = (np.arange(first, min(first + _BLOCK, size)) for first in range(0, size, _BLOCK))
    pieces = [inverse_columns(factor, size, block)[block, block - block[0]] for block in blocks]
    return np.concatenate([np.zeros(0, complex), *pieces])


def inverse_columns(factor: Factor, size: int, columns: Indices) -> Array:
    units = np.zeros((size, len(columns)), complex, order="F")
    units[columns, np.arange(len(columns))] = 1
    return factor.solve(units)


def _selected(lower: Any, pivots: Array) -> Array | None:
    """`lower` is L by columns, sorted, with its diagonal. None if its pattern has a gap."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import spsolve_triangular

    size, starts, rows = len(pivots), lower.indptr.astype(np.intp), lower.indices.astype(np.intp)
    counts = np.diff(starts)
    columns = np.repeat(np.arange(size), counts)
    keys = columns * size + rows
    z = np.zeros(len(rows), complex)
    work = np.cumsum(counts * (counts - 1))
    cuts = np.searchsorted(work, np.arange(_MOST_TERMS, work[-1], _MOST_TERMS))
    edges = sorted({0, *cuts.tolist(), size})
    for first, stop in zip(edges[-2::-1], edges[:0:-1], strict=True):
        low, high = starts[first], starts[stop]
        terms = counts[columns[low:high]] - 1
        entry = np.repeat(np.arange(low, high), terms)
        term = starts[columns[entry]] + 1 + np.arange(len(entry))
        term -= np.repeat(np.cumsum(terms) - terms, terms)
        i, k = rows[entry], rows[term]
        wanted = np.minimum(i, k) * size + np.maximum(i, k)
        used = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        if (keys[used] != wanted).any():  # an entry of L cancelled to nothing, and was dropped
            return None
        weights, known = lower.data[term], used >= high
        right = -accumulate(entry[known] - low, weights[known] * z[used[known]], high - low)
        right[starts[first:stop] - low] += 1 / pivots[first:stop]
        own = np.arange(high - low)
        places = (np.r_[own, entry[~known] - low], np.r_[own, used[~known] - low])
        system = csr_array((np.r_[np.ones(len(own)), weights[~known]], places), (len(own),) * 2)
        z[low:high] = spsolve_triangular(system, right, lower=False, unit_diagonal=True)
    return np.asarray(z[starts[:-1]])
