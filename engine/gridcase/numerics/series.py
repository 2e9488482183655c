"""One circuit under many loadings: a fixed-point iteration on one factor, a tile at a time.

Arrays have a column for each loading. Only what the gauges read is kept of a solution.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gridcase.arrays import Array, Complexes, Floats, Indices, Mask
from gridcase.numerics import kernels
from gridcase.numerics.coils import Circuit
from gridcase.numerics.linear import SparseFactor
from gridcase.numerics.phase_flow import Legs

if TYPE_CHECKING:
    from gridcase.numerics.kernels.series import CompiledSeries

SETTLED = 1e-9
"""The last move of every leg's voltage, per unit."""
MOST_SWEEPS = 60
SECONDS = 3e-7
"""For one unknown under one loading, without the compiled kernel."""


class Loading(NamedTuple):
    """A leg's power is that of `legs`, and `varying` times the factor in its `row`."""

    legs: Legs
    varying: Complexes
    row: Indices
    standing: Floats
    """Active power that the leg also draws, as an admittance within the circuit."""

    def at(self, factors: Floats) -> Complexes:
        return np.asarray(self.legs.power[:, None] + self.varying[:, None] * factors[self.row])


class Gauges(NamedTuple):
    """Sparse rows that turn a solution into voltages and currents, sorted into groups."""

    voltages: Any
    voltage_groups: Indices
    """The first row of each group, and then the number of rows; as `current_groups`."""
    currents: Any
    current_groups: Indices
    node: Indices
    """Where each current enters."""
    scale: Floats
    """What each current is multiplied by in its group's `peak`."""
    is_sent: Floats
    """1 where its power counts in `sent`, and otherwise 0."""


class Readings(NamedTuple):
    low: Floats
    """The least voltage of each group, as `high` is the greatest."""
    high: Floats
    peak: Floats
    taken: Floats
    """The active power that enters with all the currents of each group."""
    sent: Floats
    drawn: Floats
    """The active power of each leg."""
    solved: Mask

    def put(self, columns: Array, other: "Readings") -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine[..., columns] = theirs

    def pick(self, columns: Array) -> "Readings":
        return Readings(*(each[..., columns] for each in self))


def _by_group(operation: np.ufunc, rows: Floats, groups: Indices) -> Floats:
    """A member at a time, which is far quicker than `reduceat` along the first axis."""
    sizes, result = np.diff(groups), rows[groups[:-1]]
    for member in range(1, sizes.max(initial=0)):
        has: Any = sizes > member if sizes.min() <= member else slice(None)
        result[has] = operation(result[has], rows[groups[:-1][has] + member])
    return result


class Series:
    def __init__(self, circuit: Circuit, loading: Loading, gauges: Gauges) -> None:
        self.circuit, self.loading, self.gauges = circuit, loading, gauges
        legs, size = loading.legs, circuit.matrix.size
        ends, count = np.r_[legs.start, legs.end], len(legs.start)
        places = (np.tile(np.arange(count), 2)[ends >= 0], ends[ends >= 0])
        self.across = csr_array((np.repeat([1.0, -1.0], count)[ends >= 0], places), (count, size))
        self._gather = self.across.T.tocsr()
        self.start = circuit.solve()
        is_diagonal = circuit.matrix.rows == circuit.matrix.columns
        self.slack: Floats = (circuit.matrix.values - circuit.eased.values)[is_diagonal].real

    @cached_property
    def factor(self) -> SparseFactor:
        own = self.circuit.factor
        return own if isinstance(own, SparseFactor) else SparseFactor(self.circuit.eased)

    @cached_property
    def _compiled(self) -> "CompiledSeries":
        from gridcase.numerics.kernels.series import CompiledSeries

        return CompiledSeries(self)

    def relative(self, u: Complexes) -> Floats | float:
        """Each leg's power at `u`, over that at its rated voltage."""
        legs = self.loading.legs
        if not legs.exponent.any():
            return 1.0
        return np.asarray((abs(u) / legs.rated[:, None]) ** legs.exponent[:, None])

    def response(self, currents: Complexes, x: Complexes) -> Complexes:
        """The next solution after `x`, with these currents in the legs."""
        right = self.circuit.right[:, None] - self._gather @ currents
        stiff = slice(self.circuit.nodes, None)
        right[stiff] -= self.slack[stiff, None] * x[stiff]
        return np.ascontiguousarray(self.factor.solve(right))

    def run(self, factors: Floats) -> Readings:
        """A loading whose moves stop shrinking is left unsolved, for a stronger method."""
        if kernels.worth(SECONDS * self.circuit.matrix.size * factors.shape[1]):
            return self._compiled.run(factors)
        power, count = self.loading.at(factors), factors.shape[1]
        x = np.repeat(self.start[:, None], count, axis=1)
        u, last = self.across @ x, np.full(count, np.inf)
        is_sound = np.ones(count, bool)
        for sweep in range(MOST_SWEEPS):
            currents = np.where((power != 0) & (u != 0), (power * self.relative(u) / u).conj(), 0)
            x = self.response(currents, x)
            before, u = u, self.across @ x
            move = abs(u - before).max(axis=0, initial=0)
            is_sound &= move < 1.2 * np.maximum(last, 1e-6)
            last = move if sweep else last
            if not (is_sound & (move > SETTLED)).any():
                break
        return self.read(x, power, is_sound & (move <= SETTLED))

    def read(self, x: Complexes, power: Complexes, solved: Mask) -> Readings:
        gauges, groups = self.gauges, self.gauges.current_groups
        u, i = abs(gauges.voltages @ x), gauges.currents @ x
        entering = (x[gauges.node] * i.conj()).real
        return Readings(
            _by_group(np.minimum, u, gauges.voltage_groups),
            _by_group(np.maximum, u, gauges.voltage_groups),
            _by_group(np.maximum, abs(i) * gauges.scale[:, None], groups),
            _by_group(np.add, entering, groups),
            _by_group(np.add, entering * gauges.is_sent[:, None], groups),
            (power.real + self.loading.standing[:, None]) * self.relative(self.across @ x),
            solved,
        )
