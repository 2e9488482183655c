"""The order in which a sparse matrix's nodes are eliminated, and where its factors have entries.

The order is that of least degree (W. F. Tinney and J. W. Walker, "Direct Solutions of Sparse
Network Equations by Optimally Ordered Triangular Factorization", 1967). Nothing pivots on it, so
whoever uses it must check the answer.
"""

from typing import NamedTuple

import numpy as np

from gridcase.arrays import Array, Complexes, Indices
from gridcase.numerics.kernels.lanes import kernel
from gridcase.numerics.linear import Matrix


class Pattern(NamedTuple):
    """Nodes are numbered by their turn. Slot k is a diagonal entry; entry e of the lower triangle
    has the slot size + 2e, and its mirror image the next.
    """

    order: Indices
    """The node of each turn, as `turn` is that of each node."""
    turn: Indices
    starts: Indices
    """The first entry of each column of the lower triangle, and then the number of entries."""
    rows: Indices
    """Of each entry, rising within a column."""

    @property
    def slots(self) -> int:
        return len(self.order) + 2 * len(self.rows)

    def placed(self, matrix: Matrix) -> tuple[Indices, Indices, Indices]:
        """The row, the column and the slot of each entry of a matrix that fits the pattern."""
        rows, columns = self.turn[matrix.rows], self.turn[matrix.columns]
        return rows, columns, _slots(self.starts, self.rows, rows, columns)


_latest: list[tuple[Indices, Pattern]] = []


def pattern_of(matrix: Matrix) -> Pattern:
    """`matrix` is compact, with a symmetric pattern. A flow asks often, so the last is kept."""
    for rows, pattern in _latest[:]:
        if rows is matrix.rows:
            return pattern
    order = pool = matrix.rows[:0]
    while not len(order):
        pool = np.empty(8 * max(len(pool), len(matrix.rows)), np.intp)
        order, first, count = _least_degree(matrix.size, matrix.rows, matrix.columns, pool)
    turn = np.empty_like(order)
    turn[order] = np.arange(len(order))
    starts = np.r_[0, np.cumsum(count[order])]
    pattern = Pattern(order, turn, starts, _columns(starts, first[order], turn, pool))
    _latest[:] = [(matrix.rows, pattern)]
    return pattern


@kernel
def _file(after: Indices, before: Indices, node: int, head: int) -> None:
    """Move a node from its ring to another."""
    after[before[node]], before[after[node]] = after[node], before[node]
    after[node], before[node] = after[head], head
    before[after[head]] = node
    after[head] = node


@kernel
def _least_degree(size: int, rows: Indices, columns: Indices, pool: Indices) -> tuple[Indices, ...]:
    """The order, and each node's neighbours at its turn: `count` of them from `first` in `pool`.

    The order is empty if the pool is too small.
    """
    first, count, room = np.zeros(size, np.intp), np.zeros(size, np.intp), np.zeros(size, np.intp)
    used = len(rows)
    for entry in range(len(rows) - 1, -1, -1):
        first[rows[entry]] = entry
        room[rows[entry]] += 1
    for entry in range(len(rows)):
        node = rows[entry]
        if node != columns[entry]:
            pool[first[node] + count[node]] = columns[entry]
            count[node] += 1
    # The nodes of degree d form a ring, whose head is size + d.
    after, before = np.arange(2 * size), np.arange(2 * size)
    order, seen = np.empty(size, np.intp), np.zeros(size, np.intp)
    for node in range(size):
        _file(after, before, node, size + count[node])
    degree = visit = 0
    for turn in range(size):
        while after[size + degree] >= size:
            degree += 1
        node = after[size + degree]
        order[turn] = node
        after[before[node]], before[after[node]] = after[node], before[node]
        for place in range(first[node], first[node] + degree):
            other, visit = pool[place], visit + 1
            old, end = first[other], first[other]
            if count[other] + degree > room[other] + 2:
                room[other] = 2 * (count[other] + degree)
                first[other], end = used, used
                used += room[other]
                if used > len(pool):
                    return order[:0], first, count
            seen[other] = seen[node] = visit
            for source, length in ((old, count[other]), (first[node], degree)):
                for each in range(source, source + length):
                    if seen[pool[each]] != visit:
                        seen[pool[each]] = visit
                        pool[end] = pool[each]
                        end += 1
            count[other] = end - first[other]
            _file(after, before, other, size + count[other])
        degree = max(0, degree - 1)
    return order, first, count


@kernel
def _columns(starts: Indices, first: Indices, turn: Indices, pool: Indices) -> Indices:
    rows = np.empty(starts[-1], np.intp)
    for column in range(len(first)):
        for count in range(starts[column + 1] - starts[column]):
            row, place = turn[pool[first[column] + count]], starts[column] + count
            while place > starts[column] and rows[place - 1] > row:
                rows[place] = rows[place - 1]
                place -= 1
            rows[place] = row
    return rows


@kernel
def _slots(starts: Indices, filled: Indices, rows: Indices, columns: Indices) -> Indices:
    slots = rows.copy()
    for n in range(len(rows)):
        low, high = min(rows[n], columns[n]), max(rows[n], columns[n])
        if low < high:
            entry = starts[low]
            while entry < starts[low + 1] and filled[entry] != high:
                entry += 1
            if entry == starts[low + 1]:
                raise ValueError("the matrix does not fit the pattern")
            slots[n] = len(starts) - 1 + 2 * entry + (rows[n] == low)
    return slots


@kernel
def _sorted(keys: Indices, order: Indices, size: int) -> Indices:
    """`order` sorted by its keys, stably, by counting."""
    places, found = np.zeros(size + 1, np.intp), np.empty_like(order)
    for key in keys:
        places[key + 1] += 1
    for key in range(size):
        places[key + 1] += places[key]
    for entry in order:
        found[places[keys[entry]]] = entry
        places[keys[entry]] += 1
    return found


@kernel
def compacted(size: int, rows: Indices, columns: Indices, values: Complexes) -> tuple[Array, ...]:
    """As `Matrix.compact`."""
    rows, columns = np.append(rows, np.arange(size)), np.append(columns, np.arange(size))
    order = _sorted(rows, _sorted(columns, np.arange(len(rows)), size), size)
    sums, count = np.zeros(len(order), np.complex128), 0
    for entry in order:
        last = order[count - 1]
        if not count or rows[entry] != rows[last] or columns[entry] != columns[last]:
            order[count] = entry
            count += 1
        if entry < len(values):
            sums[count - 1] += values[entry]
    return rows[order[:count]], columns[order[:count]], sums[:count]
