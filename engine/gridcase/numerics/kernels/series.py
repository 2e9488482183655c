"""`series.Series.run`, compiled: each lane is a loading, and the factors are SuperLU's."""

from typing import Any

import numpy as np

from gridcase.arrays import Array, Floats, Indices
from gridcase.numerics.kernels import lanes
from gridcase.numerics.kernels.lanes import (
    WIDTH,
    below,
    conj,
    get,
    inverse,
    kernel,
    larger,
    put,
    real,
    size,
    smaller,
    square,
    total,
    zero,
)
from gridcase.numerics.series import MOST_SWEEPS, SETTLED, Readings, Series


@kernel
def _row(matrix: Any, row: int, x: Array) -> Any:
    starts, columns, values = matrix
    found = get(x, len(x) - 1)  # the earth, which is 0
    for entry in range(get(starts, row), get(starts, row + 1)):
        found += get(values, entry) * get(x, get(columns, entry))
    return found


@kernel
def _relative(legs: Any, leg: int, squared: Any) -> Any:
    exponent, scale = get(legs[4], leg), get(legs[5], leg)
    if exponent == 0:
        return 1 + 0 * squared
    return squared * scale * scale if exponent == 2 else lanes.root(squared) * scale


@kernel
def _settle(circuit: Any, legs: Any, power: Array, u: Array, right: Array, x: Array) -> Any:
    """Returns 1 in the lanes that have settled."""
    lower, upper, pivots, fed, start, stiff = circuit
    for k in range(len(x)):
        put(x, k, get(start, k))
    is_sound, last, is_settled = zero(x) + 1, zero(x) + np.inf, zero(x)
    for sweep in range(MOST_SWEEPS + 1):
        move = zero(x)
        for k in range(len(x)):
            put(right, k, get(fed, k))
        for n in range(len(stiff[0])):
            row = get(stiff[0], n)
            put(right, row, get(right, row) - get(stiff[2], n) * get(x, get(stiff[1], n)))
        for leg in range(len(u)):
            own = get(x, get(legs[0], leg)) - get(x, get(legs[1], leg))
            move, squared = larger(move, square(own - get(u, leg))), square(own)
            put(u, leg, own)
            current = (
                conj(get(power, leg))
                * own
                * (_relative(legs, leg, squared) * inverse(squared + 1e-200))
            )
            put(right, get(legs[2], leg), get(right, get(legs[2], leg)) - current)
            put(right, get(legs[3], leg), get(right, get(legs[3], leg)) + current)
        put(right, len(x) - 1, 0)
        if sweep:
            is_sound *= below(move, 1.2**2 * larger(last, 1e-12))
            is_settled, last = is_sound * below(move, SETTLED**2), move if sweep > 1 else last
            if sweep == MOST_SWEEPS or total(is_sound - is_settled) == 0:
                break
        for k in range(len(pivots)):
            put(right, k, get(right, k) - _row(lower, k, right))
        for k in range(len(pivots) - 1, -1, -1):
            put(x, k, (get(right, k) - _row(upper, k, x)) * get(pivots, k))
    return is_settled


@kernel
def _read(gauges: Any, x: Array, found: Any, tile: int, tiles: int) -> None:
    voltages, voltage_groups, currents, current_groups, node, scale, is_sent = gauges
    for group in range(len(voltage_groups) - 1):
        low, high = zero(x) + np.inf, zero(x)
        for row in range(get(voltage_groups, group), get(voltage_groups, group + 1)):
            own = size(_row(voltages, row, x))
            low, high = smaller(low, own), larger(high, own)
        put(found[0], group * tiles + tile, low)
        put(found[1], group * tiles + tile, high)
    for group in range(len(current_groups) - 1):
        peak = taken = sent = zero(x)
        for row in range(get(current_groups, group), get(current_groups, group + 1)):
            current = _row(currents, row, x)
            entering = real(get(x, get(node, row)) * conj(current))
            peak = larger(peak, square(current * get(scale, row)))
            taken, sent = taken + entering, sent + entering * get(is_sent, row)
        put(found[2], group * tiles + tile, lanes.root(peak))
        put(found[3], group * tiles + tile, taken)
        put(found[4], group * tiles + tile, sent)


@kernel
def _run(
    circuit: Any, legs: Any, loading: Any, gauges: Any, factors: Floats, work: Any, found: Any
) -> None:
    power, u, right, x = work
    fixed, varying, row, standing = loading
    tiles = len(found[6])
    for tile in range(tiles):
        for leg in range(len(u)):
            put(
                power,
                leg,
                get(fixed, leg) + get(varying, leg) * get(factors, get(row, leg) * tiles + tile),
            )
        put(found[6], tile, _settle(circuit, legs, power, u, right, x))
        _read(gauges, x, found, tile, tiles)
        for leg in range(len(u)):
            drawn = real(get(power, leg)) + get(standing, leg)
            put(found[5], leg * tiles + tile, drawn * _relative(legs, leg, square(get(u, leg))))


def _whole(values: Array) -> Indices:
    return np.ascontiguousarray(values, np.intp)


def _rows(matrix: Any, place: Indices | None = None) -> tuple[Indices, Indices, Array]:
    own = matrix.tocsr()
    columns = own.indices if place is None else place[own.indices]
    return _whole(own.indptr), _whole(columns), own.data.astype(complex)


class CompiledSeries:
    """Unknowns stand in the order of the factors, and after them is the earth."""

    def __init__(self, series: Series) -> None:
        circuit, gauges, (legs, *loading) = series.circuit, series.gauges, series.loading
        lower, upper, pivots, *places = series.factor.triangles()
        row, column = (np.append(each, len(each)).astype(np.intp) for each in places)
        fed, start = np.zeros((2, len(row)), complex)
        fed[row[:-1]], start[column[:-1]] = circuit.right, series.start
        stiff = np.arange(circuit.nodes, len(pivots))
        slack = (row[stiff], column[stiff], series.slack[stiff])
        self._circuit = (_rows(lower), _rows(upper), 1 / pivots + 0j, fed, start, slack)
        ends = (place[end] for place in (column, row) for end in (legs.start, legs.end))
        self._legs = (*ends, _whole(legs.exponent), 1 / legs.rated)
        self._loading = (legs.power + 0j, loading[0] + 0j, _whole(loading[1]), loading[2] + 0.0)
        self._gauges = (
            _rows(gauges.voltages, column),
            gauges.voltage_groups,
            _rows(gauges.currents, column),
            gauges.current_groups,
            column[gauges.node],
            gauges.scale + 0.0,
            gauges.is_sent + 0.0,
        )
        voltages, currents = len(gauges.voltage_groups) - 1, len(gauges.current_groups) - 1
        self._heights = (*[voltages] * 2, *[currents] * 3, len(legs.start), 1)

    def run(self, factors: Floats) -> Readings:
        count, tiles = factors.shape[1], -(-factors.shape[1] // WIDTH)
        if count % WIDTH:
            factors = np.pad(factors, ((0, 0), (0, -count % WIDTH)), "edge")
        given = np.ascontiguousarray(factors, float).reshape(-1, WIDTH)
        found = tuple(lanes.empty(height * tiles) for height in self._heights)
        work = (*lanes.empty(2, len(self._legs[0]), 2), *lanes.empty(2, len(self._circuit[3]), 2))
        _run(self._circuit, self._legs, self._loading, self._gauges, given, work, found)
        *values, solved = (each.reshape(-1, tiles * WIDTH)[:, :count] for each in found)
        return Readings._make([*values, solved[0] == 1])
