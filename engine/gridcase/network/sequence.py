"""A passive network of one sequence, as a fault sees it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridcase.arrays import Complexes, Indices, Mask
from gridcase.network.branches import Branches, plain_branches
from gridcase.network.nodal import Nodal
from gridcase.numerics.inverse import inverse_columns, inverse_diagonal
from gridcase.numerics.linear import Factor, Matrix, factorise

EARTH = -1
"""In place of a bus, at the end of a branch."""

_BLOCK = 128


def to_earth(bus: Indices, z: Complexes, closed: Mask) -> Branches:
    earth = np.full(len(bus), EARTH)
    return replace(plain_branches(bus, earth, closed), z=np.where(closed, z, 1 + 0j))


class SequenceNetwork:
    """Branches with real ratios, so that the matrices are symmetric. All is per unit.

    Inside, the earth is bus 0, so that what is joined to it with no impedance is node 0.
    """

    def __init__(self, branches: Branches, in_service: Mask) -> None:
        self.branches = branches
        shifted = replace(branches, start=branches.start + 1, end=branches.end + 1)
        charged = shifted.start[branches.closed & (branches.y_start != 0)]
        self._nodal = Nodal(shifted, np.r_[True, in_service], np.r_[0, charged])
        self.size = self._nodal.size - 1
        self._row = self._nodal.node[1:] - 1
        self._gain = self._nodal.gain[1:].real * (self._row >= 0)
        self.earthed: Mask = self._nodal.supplied[1:]
        """The buses from which a current finds a way to earth."""

    @cached_property
    def admittance(self) -> Matrix:
        return self._nodal.admittance().restricted(np.arange(self.size + 1) > 0)

    @cached_property
    def _factor(self) -> Factor:
        return factorise(self.admittance)

    @cached_property
    def own(self) -> Complexes:
        """The impedance seen from each bus; infinite where it is not `earthed`."""
        diagonal = np.append(inverse_diagonal(self._factor, self.size), [0, 0])
        return np.where(self.earthed, diagonal[self._row] * self._gain**2, np.inf)

    def between(self, rows: Indices, columns: Indices) -> Complexes:
        """A block of the impedance matrix; it takes a solution for each of `columns`."""
        block = np.zeros((len(rows), len(columns)), complex)
        down, across = self._row[rows] >= 0, self._row[columns] >= 0
        solved = inverse_columns(self._factor, self.size, self._row[columns[across]])
        block[np.ix_(down, across)] = solved[self._row[rows[down]]]
        block *= self._gain[rows, None] * self._gain[columns]
        return block

    def blocks(self, rows: Indices, columns: Indices) -> Iterator[tuple[slice, Complexes]]:
        """The same for many columns, a few at a time."""
        if len(rows) < min(len(columns), _BLOCK):
            yield slice(None), self.between(columns, rows).T
            return
        for first in range(0, len(columns), _BLOCK):
            part = slice(first, first + _BLOCK)
            yield part, self.between(rows, columns[part])

    def response(self, injected: Complexes) -> tuple[Complexes, Complexes]:
        """The buses' voltages and the currents that enter the branches' terminals."""
        nodal, fed = self._nodal, np.r_[0, injected]
        v = nodal.spread(np.r_[0, self._factor.solve(nodal.gather(fed * nodal.gain)[1:])])
        return v[1:], nodal.currents(v, fed * nodal.supplied).terminals
