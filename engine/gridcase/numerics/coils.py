"""Linear circuits made of coupled coils, by modified nodal analysis.

A group of coils obeys A·v = Z·i + e, where v are the voltages at its ports, and takes the currents
Aᴴ·i from them. Where Z has an inverse, that is an admittance; elsewhere i joins the unknowns, so a
switch, an ideal transformer and an ideal source are exact.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask
from gridcase.numerics.linear import (
    NO_IMPEDANCE,
    Factor,
    Matrix,
    SingularError,
    accumulate,
    factorise,
)
from gridcase.numerics.newton import ROUNDING, TOLERANCE


class Coils(NamedTuple):
    """Groups of one shape; a coil whose row of `a` is all zero is absent."""

    ports: Indices
    """(groups, ports)"""
    a: Complexes
    """(groups, coils, ports)"""
    z: Complexes
    """(groups, coils, coils)"""
    slack: Floats
    """(groups,): an impedance that is negligible there; see `Circuit.factor`."""
    e: Complexes | None = None


class Admittances(NamedTuple):
    ports: Indices
    y: Complexes
    """(groups, ports, ports)"""


class UndeterminedError(ArithmeticError):
    """Nothing fixes the voltage of this node, or of some node if it is None."""

    def __init__(self, node: int | None) -> None:
        super().__init__(node)
        self.node = node


class UnlimitedError(ArithmeticError):
    """No impedance limits a current that passes this node."""

    def __init__(self, node: int) -> None:
        super().__init__(node)
        self.node = node


def _entries(
    rows: Indices, columns: Indices, blocks: Complexes
) -> tuple[Indices, Indices, Complexes]:
    group, row, column = np.nonzero(blocks)
    return rows[group, row], columns[group, column], blocks[group, row, column]


def _split(coils: Coils) -> tuple[Admittances, Coils]:
    present = (coils.a != 0).max(axis=2)
    z = np.where(present[:, :, None] & present[:, None, :], coils.z, 0)
    padded = z + np.eye(z.shape[1]) * ~present[:, None, :] * (
        abs(z).max(axis=(1, 2), keepdims=True) + NO_IMPEDANCE
    )
    size = abs(padded).max(axis=(1, 2))
    has_inverse: Mask = (size > 2 * NO_IMPEDANCE) & (
        abs(np.linalg.det(padded / np.maximum(size, NO_IMPEDANCE)[:, None, None])) > 1e-12
    )
    has_inverse &= coils.e is None
    a, kept = coils.a[has_inverse], ~has_inverse & present.any(axis=1)
    y = a.conj().transpose(0, 2, 1) @ np.linalg.solve(padded[has_inverse], a)
    e = None if coils.e is None else coils.e[kept]
    return Admittances(coils.ports[has_inverse], y), Coils(
        coils.ports[kept], coils.a[kept], z[kept], coils.slack[kept], e
    )


class Circuit:
    """`matrix`·x = `right`, where x is the nodes' voltages and then the coils' currents.

    `node` gives each port's node, or −1 for the earth.
    """

    def __init__(self, node: Indices, size: int, parts: Sequence[Coils | Admittances]) -> None:
        self.node, self.nodes = node, size
        self._admittances = [part for part in parts if isinstance(part, Admittances)]
        self._stiff: list[tuple[Coils, Indices]] = []
        entries, right, slack = [], [np.zeros(size, complex)], [np.zeros(size)]
        for part in (part for part in parts if isinstance(part, Coils)):
            soft, stiff = _split(part)
            self._admittances.append(soft)
            present = stiff.a.any(axis=2)
            rows = np.where(present, size + np.cumsum(present).reshape(present.shape) - 1, -1)
            size += int(present.sum())
            nodes = node[stiff.ports]
            entries += [_entries(rows, nodes, stiff.a), _entries(rows, rows, -stiff.z)]
            entries.append(_entries(nodes, rows, stiff.a.conj().transpose(0, 2, 1)))
            right.append((np.zeros(present.shape) if stiff.e is None else stiff.e)[present])
            slack.append(np.broadcast_to(stiff.slack[:, None], present.shape)[present])
            self._stiff.append((stiff, rows))
        entries += [
            _entries(node[each.ports], node[each.ports], each.y) for each in self._admittances
        ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        inside = (rows >= 0) & (columns >= 0)
        self.matrix = Matrix(size, rows[inside], columns[inside], values[inside]).compact()
        self.right: Complexes = np.concatenate(right)
        self.eased = self.matrix._replace(values=self.matrix.values.copy())
        self.eased.values[self.matrix.rows == self.matrix.columns] -= np.concatenate(slack)
        self._sizes = self.matrix._replace(values=abs(self.matrix.values))

    @cached_property
    def factor(self) -> Factor:
        """Of `eased`, in which the stiff coils have their `slack`, so that a loop of them shares.

        Corrections against `matrix` then take the slack's effect out again.
        """
        probe = np.exp(1j * np.arange(self.matrix.size) ** 2) * (
            np.arange(self.matrix.size) < self.nodes
        )
        try:
            factor = factorise(self.eased)
            response = abs(factor.solve(probe))[: self.nodes]
        except SingularError:
            raise UndeterminedError(None) from None
        own = abs(self.matrix.values[self.matrix.rows == self.matrix.columns])[: self.nodes]
        if not (response * np.maximum(own, 1) * ROUNDING < 1e-2).all():
            raise UndeterminedError(int(np.nan_to_num(response, nan=np.inf).argmax()))
        return factor

    def is_met(self, error: Complexes, x: Complexes, largest: float) -> bool:
        """Is `error` negligible, where the largest current drawn has this size?"""
        allowed = 4 * ROUNDING * (self._sizes @ abs(x) + abs(self.right))
        allowed[: self.nodes] += TOLERANCE * largest + ROUNDING * abs(x[self.nodes :]).max(
            initial=0
        )
        allowed[self.nodes :] += TOLERANCE / 100
        return bool((abs(error) <= allowed).all())

    def solve(self, drawn: Complexes | float = 0.0) -> Complexes:
        """With these currents drawn from the nodes."""
        right, x = self.right - drawn, np.zeros(self.matrix.size, complex)
        error = right
        for _ in range(30):
            x = x + self.factor.solve(error)
            error = right - self.matrix @ x
            if self.is_met(error, x, max(float(np.abs(drawn).max()), 1e-3)):
                return x
        row = (
            self.nodes + abs(error[self.nodes :]).argmax()
            if len(x) > self.nodes
            else abs(error).argmax()
        )
        raise UnlimitedError(int(self.matrix.columns[self.matrix.rows == row][0]))

    def port_entries(self, only: Sequence[Admittances] | None = None) -> tuple[Indices, ...]:
        """Rows, columns and values of the matrix from x to the currents that enter at the ports."""
        chosen = self._admittances if only is None else only
        entries = [_entries(each.ports, self.node[each.ports], each.y) for each in chosen]
        for each, rows in self._stiff if only is None else ():
            entries.append(_entries(each.ports, rows, each.a.conj().transpose(0, 2, 1)))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return rows[columns >= 0], columns[columns >= 0], values[columns >= 0]

    def port_currents(self, x: Complexes) -> Complexes:
        """What enters the coils and admittances at each port."""
        ports, columns, values = self.port_entries()
        return accumulate(ports, values * x[columns], len(self.node))
