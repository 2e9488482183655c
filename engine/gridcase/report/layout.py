"""A network as a tree on a grid: a bus's depth along one axis, and its lane along the other."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Floats, Indices, Mask
from gridcase.case.model import ELEMENTS, Case
from gridcase.numerics.graph import components, spanning_tree


class Edge(NamedTuple):
    table: str
    name: str
    start: int
    end: int
    is_open: bool
    length: float
    """In metres; NaN for a line that has none."""


@dataclass(frozen=True)
class Layout:
    """Nodes are the buses in the case's order, star points of three-winding units, and stubs.

    An edge that is open or closes a loop ends at a stub, which stands for the bus at its far end.
    Every node has a cell of the grid to itself, so labels that fit a cell never overlap.
    """

    buses: tuple[str, ...]
    edges: list[Edge]
    parent: Indices
    """The node that feeds each node; a root has itself."""
    feed: Indices
    """The edge from the parent; −1 at a root."""
    depth: Indices
    lane: Indices
    distance: Floats
    """Of line from the root, in metres; NaN beyond a line that has no length."""
    stubs: dict[int, int]
    """The bus that each stub stands for."""

    @property
    def is_root(self) -> Mask:
        return self.feed < 0


def lay_out(case: Case) -> Layout:
    edges, size = _edges(case)
    closed = [n for n, edge in enumerate(edges) if not edge.is_open]
    start, end = np.array([edges[n][2:4] for n in closed], int).reshape(-1, 2).T
    index, island = {name: n for n, name in enumerate(case.bus)}, components(size, start, end)
    fed = [index[each.bus] for each in case.source.values() if each.bus and each.in_service]
    roots = np.array([*dict.fromkeys([*fed, *np.setdiff1d(island, island[fed]).tolist()])], int)
    grown = spanning_tree(size, start, end, roots)
    tree = [(node, above, closed[edge] if above >= 0 else -1) for node, above, edge in grown]
    stubs, is_fed = dict[int, int](), np.isin(island, island[fed])
    for edge in sorted(set(range(len(edges))) - {each[2] for each in tree}):
        near, far = sorted(edges[edge][2:4], key=lambda node: (node < len(index), not is_fed[node]))
        tree.append((size, near, edge))
        stubs[size], size = far, size + 1

    parent, feed, depth = np.arange(size), np.full(size, -1), np.zeros(size, int)
    distance, lanes = np.zeros(size), np.zeros(size, int)
    children: dict[int, list[int]] = {-1: []}
    for node, above, edge in tree:
        children[above].append(node)
        children[node] = []
        if above >= 0:
            parent[node], feed[node], depth[node] = above, edge, depth[above] + 1
            distance[node] = distance[above] + edges[edge].length
    for node, _, _ in reversed(tree):
        lanes[node] = max(1, lanes[children[node]].sum())
    lane = np.zeros(size, int)
    for node in (-1, *(each[0] for each in tree)):
        free = lane[node] if node >= 0 else 0
        # The widest branch comes last, so that no bar has to span it.
        for child in sorted(children[node], key=lanes.item):
            lane[child], free = free, free + lanes[child]
    return Layout(tuple(case.bus), edges, parent, feed, depth, lane, distance, stubs)


def _edges(case: Case) -> tuple[list[Edge], int]:
    index = {name: n for n, name in enumerate(case.bus)}
    edges, size = list[Edge](), len(index)
    for table, model in ELEMENTS.items():
        for name, each in case.table(table).items() if len(model.TERMINALS) > 1 else ():
            buses = (getattr(each, key) for key in getattr(model, "SIDES", model.TERMINALS))
            if len(ends := [index[bus] for bus in buses if bus]) < 2:
                continue
            is_open = not each.in_service or not getattr(each, "closed", True)
            length = getattr(each, "length", 0.0)
            pairs = [(ends[0], ends[1])] if len(ends) == 2 else [(bus, size) for bus in ends]
            size += len(ends) > 2
            edges += (
                Edge(table, name, a, b, is_open, np.nan if length is None else length)
                for a, b in pairs
            )
    return edges, size
