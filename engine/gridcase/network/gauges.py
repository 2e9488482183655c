"""What is read from each solution of a series, and where it stands in the readings."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from gridcase.arrays import Array, Complexes, Floats, Indices
from gridcase.network.phase_branches import LINKS
from gridcase.network.regulators import Regulators
from gridcase.network.wiring import Wiring
from gridcase.numerics.series import Gauges


def _rows(columns: Indices, weights: Complexes, width: int) -> Any:
    """A sparse row for each row of `columns`; −1 is left out."""
    columns, weights = np.broadcast_arrays(columns, weights)
    row, term = np.nonzero((columns >= 0) & (weights != 0))
    return csr_array((weights[row, term] + 0j, (row, columns[row, term])), (len(columns), width))


def _starts(sizes: Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp)


class Panel:
    """Voltage groups are the supplied buses, the tap changers and the holders."""

    def __init__(self, wiring: Wiring, regulators: Regulators) -> None:
        self._wiring, network, circuit = wiring, wiring.network, wiring.circuit
        self._size, self._width = circuit.matrix.size, wiring.nodes.shape[1]
        entering, shunted = (
            csr_array((values, (ports, columns)), (len(circuit.node), self._size))
            for ports, columns, values in map(circuit.port_entries, (None, wiring.shunts))
        )
        self._parts: list[tuple[Any, ...]] = []
        self.groups: dict[str, slice] = {}
        """Of currents: each table of branches, the same with " idle" for its shunts, and more."""
        self.rows: dict[str, Indices] = {}
        """The elements of each of those groups."""
        self.allowed: dict[str, Floats] = {}
        """The peak at full loading, or NaN. A link's peak is in amperes, a transformer's in pu."""
        branches, count = network.branches, len(network.branches.start)
        rated = np.concatenate([branches.rated_start, branches.rated_end])
        amperes = network.buses.base_current[branches.buses]
        for title, span in network.spans.items():
            rows = np.flatnonzero(network.nodal.live[span.arms].max(axis=0))
            ends = np.array([*span.terminals.values()]).T[rows]
            scale = amperes[ends] if title in LINKS else np.nan_to_num(1 / rated[ends])
            self.allowed[title] = rated[ends[:, 0]] * scale[:, 0]
            self._add(title, rows, entering, ends, scale)
            idle = rows[branches.no_load[span.arms[0, rows]].real != 0]
            self._add(f"{title} idle", idle, shunted, np.r_[span.arms, span.arms + count].T[idle])
        on = np.flatnonzero(network.is_on(network.sources))
        self._add("source", on, entering, wiring.sources[on, None])
        self._add("earthing", wiring.earthings, entering, wiring.earthings[:, None])
        starts = self._ports(network.spans["line"].arms[0, wiring.guessed])
        zero = np.zeros(len(starts))
        residual = _rows(starts, np.ones(1), entering.shape[0]) @ entering
        self._put("residual", wiring.guessed, residual, zero + 1, zero, zero + 1, zero)
        currents, *others = zip(*self._parts, strict=True)
        sizes, node, scale, is_sent = map(np.concatenate, others)
        self.buses: Indices = np.flatnonzero(wiring.served[1][: network.buses.named].max(axis=1))
        voltages, members = self._voltages(regulators, entering)
        self.gauges = Gauges(
            voltages,
            _starts(members),
            vstack(currents, "csr"),
            _starts(sizes),
            node.astype(np.intp),
            scale,
            is_sent,
        )

    def _ports(self, terminals: Indices) -> Indices:
        return np.asarray(self._width * terminals[..., None] + np.arange(self._width))

    def _put(self, title: str, rows: Indices, *part: Any) -> None:
        first = sum(len(each[1]) for each in self._parts)
        self.groups[title], self.rows[title] = slice(first, first + len(rows)), rows
        self._parts.append(part)

    def _add(
        self, title: str, rows: Indices, matrix: Any, ends: Indices, scale: Array | None = None
    ) -> None:
        """A group for each row of terminals; what enters at the first of them is `sent`."""
        ports, wiring = self._ports(ends), self._wiring
        node = wiring.circuit.node[ports]
        used = (node >= 0) & (np.diff(matrix.indptr)[ports] > 0)
        used[:, 0, 0] |= ~used.any(axis=(1, 2))
        scales = (0 * ends if scale is None else scale)[..., None] * wiring.conductors[ends]
        is_sent = np.broadcast_to(np.arange(ends.shape[1])[:, None] == 0, ports.shape)
        each = (node[used].clip(0), scales[used] * 1.0, is_sent[used] * 1.0)
        self._put(title, rows, matrix[ports[used]], used.sum(axis=(1, 2)), *each)

    def _voltages(self, regulators: Regulators, entering: Any) -> tuple[Any, Indices]:
        wiring, size = self._wiring, self._size
        weights, counted = (each[self.buses] for each in wiring.served)
        bus = self.buses[np.nonzero(counted)[0]]
        self.changers: Indices = np.flatnonzero(regulators.active)
        by_voltage, by_current = (each[self.changers] for each in wiring.watched(regulators))
        ports, drop = (
            self._ports(regulators.terminal[self.changers]),
            regulators.drop[self.changers],
        )
        rows = [
            _rows(wiring.nodes[bus], weights[counted], size),
            _rows(wiring.nodes[regulators.bus[self.changers]], by_voltage, size)
            + _rows(ports, by_current * drop[:, None], entering.shape[0]) @ entering,
            _rows(wiring.holders.nodes, wiring.holders.weights, size),
        ]
        singles = np.ones(len(ports) + len(wiring.holders.u))
        return vstack(rows, "csr"), np.concatenate([counted.sum(axis=1), singles])
