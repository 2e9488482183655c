"""Connectivity of a graph given as arrays of edges."""

import numpy as np

from gridcase.arrays import Complexes, Indices, Mask


def components(size: int, start: Indices, end: Indices) -> Indices:
    """For each vertex, the lowest vertex that it is connected to."""
    return potentials(size, start, end, np.ones(len(start)))[0]


def potentials(
    size: int, start: Indices, end: Indices, ratio: Complexes
) -> tuple[Indices, Complexes]:
    """Each vertex's lowest connected vertex, and a gain with gain[start] = ratio·gain[end].

    The gain is 1 at that lowest vertex. It follows a spanning forest, so an edge that closes a
    loop may disagree with it. Trees are hooked onto each other and flattened by pointer jumping
    (Shiloach and Vishkin), a whole array at a time.
    """
    root = np.arange(size)
    gain = np.ones(size, ratio.dtype)
    while (apart := root[start] != root[end]).any():
        start, end, ratio = start[apart], end[apart], ratio[apart]
        a, b = root[start], root[end]
        a_over_b = ratio * gain[end] / gain[start]
        high, low = np.maximum(a, b), np.minimum(a, b)
        order = np.argsort(low, kind="stable")
        hooked, first = np.unique(high[order], return_index=True)
        edge = order[first]
        root[hooked] = low[edge]
        gain[hooked] = np.where(a[edge] > b[edge], a_over_b[edge], 1 / a_over_b[edge])
        while (root != root[root]).any():
            gain = gain * gain[root]
            root = root[root]
    return root, gain


def in_loop(size: int, start: Indices, end: Indices) -> Mask:
    """Which edges lie on a loop; the others are bridges (Tarjan's depth-first search)."""
    tree_edges = np.count_nonzero(components(size, start, end) != np.arange(size))
    if tree_edges == len(start):
        return np.zeros(len(start), bool)
    neighbours = _neighbours(size, start, end)
    looped = np.ones(len(start), bool)
    depth, reach = [0] * size, [0] * size
    for first in range(size):
        path = [] if depth[first] else [(first, -1)]
        while path:
            vertex, entry = path[-1]
            if not depth[vertex]:
                depth[vertex] = reach[vertex] = len(path)
            if neighbours[vertex]:
                other, edge = neighbours[vertex].pop()
                if not depth[other]:
                    path.append((other, edge))
                elif edge != entry:
                    reach[vertex] = min(reach[vertex], depth[other])
                continue
            path.pop()
            if path:
                parent = path[-1][0]
                reach[parent] = min(reach[parent], reach[vertex])
                looped[entry] = reach[vertex] < depth[vertex]
    return looped


def spanning_tree(
    size: int, start: Indices, end: Indices, roots: Indices
) -> list[tuple[int, int, int]]:
    """Each vertex that the roots reach, nearest first, with its parent and that edge, or −1."""
    neighbours = _neighbours(size, start, end)
    found = {root: (root, -1, -1) for root in roots.tolist()}
    queue = [*found]
    for vertex in queue:
        for other, edge in neighbours[vertex]:
            if other not in found:
                found[other] = (other, vertex, edge)
                queue.append(other)
    return [*found.values()]


def _neighbours(size: int, start: Indices, end: Indices) -> list[list[tuple[int, int]]]:
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for edge, (a, b) in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        neighbours[a].append((b, edge))
        neighbours[b].append((a, edge))
    return neighbours
