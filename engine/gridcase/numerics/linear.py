"""Square sparse matrices and their factors.

Importing scipy takes longer than solving a small case, so small systems go to dense numpy.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from gridcase.arrays import Array, Indices, Mask
from gridcase.numerics import kernels
from gridcase.numerics.graph import components

NO_IMPEDANCE = 1e-10
"""Below this a branch counts as having none: its current would be lost in rounding otherwise."""

DENSE_LIMIT = 300
"""The most unknowns that are solved densely."""


class SingularError(ArithmeticError):
    """The system has no single solution."""


def accumulate(index: Indices, values: Array, size: int) -> Array:
    """Sum real or complex `values` into `size` places."""
    if not np.iscomplexobj(values):
        return np.bincount(index, values, size).astype(float, copy=False)
    sums = np.zeros(size, complex)
    np.add.at(sums, index, values)
    return sums


class Matrix(NamedTuple):
    """A square matrix as a list of entries; those that share a place add up."""

    size: int
    rows: Indices
    columns: Indices
    values: Array

    def __matmul__(self, vector: Array) -> Array:
        return accumulate(self.rows, self.values * vector[self.columns], self.size)

    def adjoint(self) -> "Matrix":
        """The conjugate transpose."""
        return Matrix(self.size, self.columns, self.rows, self.values.conj())

    def dense(self) -> Array:
        flat = accumulate(self.rows * self.size + self.columns, self.values, self.size**2)
        return flat.reshape(self.size, self.size)

    def compact(self) -> "Matrix":
        """The same matrix with one entry a place and a full diagonal, sorted by row."""
        if np.iscomplexobj(self.values) and kernels.are_ready(len(self.values)):
            from gridcase.numerics.kernels.pattern import compacted

            return Matrix(self.size, *compacted(*self))
        places = np.r_[self.rows * self.size + self.columns, np.arange(self.size) * (self.size + 1)]
        unique, index = np.unique(places, return_inverse=True)
        values = accumulate(index[: len(self.values)], self.values, len(unique))
        return Matrix(self.size, unique // self.size, unique % self.size, values)

    def restricted(self, keep: Mask) -> "Matrix":
        """The rows and columns marked in `keep`."""
        place = np.cumsum(keep) - 1
        inside = keep[self.rows] & keep[self.columns]
        rows, columns = place[self.rows[inside]], place[self.columns[inside]]
        return Matrix(int(keep.sum()), rows, columns, self.values[inside])


def two_ports(size: int, start: Indices, end: Indices, blocks: tuple[Array, ...]) -> Matrix:
    """The nodal matrix of two-ports; `blocks` are start-start, start-end, end-start, end-end."""
    rows, columns = np.concatenate([start, start, end, end]), np.concatenate([start, end] * 2)
    return Matrix(size, rows, columns, np.concatenate(blocks))


class Factor(Protocol):
    def solve(self, right: Array) -> Array:
        """The solution for one right-hand side, or for each column of several."""

    def sign(self) -> float:
        """The sign of a real matrix's determinant."""

    def symmetric_parts(self) -> tuple[Any, Array, Indices] | None:
        """A sparse L and D of a symmetric matrix, and each row's place in them, if there are."""


class _DenseFactor:
    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix.dense()

    def solve(self, right: Array) -> Array:
        try:
            return np.linalg.solve(self._matrix, right)
        except np.linalg.LinAlgError:
            raise SingularError from None

    def sign(self) -> float:
        return float(np.linalg.slogdet(self._matrix)[0])

    def symmetric_parts(self) -> None:
        return None


class SparseFactor:
    def __init__(self, matrix: Matrix) -> None:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        packed = csc_array((matrix.values, (matrix.rows, matrix.columns)), (matrix.size,) * 2)
        try:
            # Network matrices have a symmetric pattern, a strong diagonal and tiny supernodes.
            self._lu = splu(
                packed,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=1e-3,
                relax=1,
                panel_size=1,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise SingularError from None

    def solve(self, right: Array) -> Array:
        solution: Array = self._lu.solve(right)
        return solution

    def sign(self) -> float:
        size = self._lu.shape[0]
        # A permutation takes as many swaps as it has members, less its cycles.
        cycles = components(size, self._lu.perm_r, self._lu.perm_c)
        swaps = np.count_nonzero(cycles != np.arange(size))
        return -1.0 if (swaps + np.count_nonzero(self._lu.U.diagonal() < 0)) % 2 else 1.0

    def symmetric_parts(self) -> tuple[Any, Array, Indices] | None:
        lu = self._lu
        if (lu.perm_r != lu.perm_c).any():
            return None
        return lu.L.sorted_indices(), lu.U.diagonal(), lu.perm_c

    def triangles(self) -> tuple[Any, Any, Array, Indices, Indices]:
        """L and U without their diagonals, U's diagonal, and each row's and column's place."""
        from scipy.sparse import tril, triu

        lu, upper = self._lu, self._lu.U
        return tril(lu.L, -1), triu(upper, 1), upper.diagonal(), lu.perm_r, lu.perm_c


def factorise(matrix: Matrix) -> Factor:
    """Prepare to solve with `matrix`. This or a later solve raises `SingularError`."""
    return _DenseFactor(matrix) if matrix.size <= DENSE_LIMIT else SparseFactor(matrix)


def solve_fixed(matrix: Matrix, fixed: Mask, known: Array, right: Array | None = None) -> Array:
    """Solve matrix·x = `right` (or 0) in the free rows, with x = `known` in the `fixed` ones."""
    solution = np.where(fixed, known, 0).astype(np.result_type(known, matrix.values))
    residual = (0 if right is None else right) - matrix @ solution
    solution[~fixed] = factorise(matrix.restricted(~fixed)).solve(residual[~fixed])
    return solution
