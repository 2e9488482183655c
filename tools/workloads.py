"""Seeded networks for the benchmark. They are invented, and serve only to measure speed."""

from __future__ import annotations

import random
from typing import Any

CABLE = {
    "r": "0.206 ohm/km",
    "x": "0.115 ohm/km",
    "c": "250 nF/km",
    "r0": "0.62 ohm/km",
    "x0": "0.4 ohm/km",
    "c0": "150 nF/km",
}


def feeder(size: int, ties: int = 0) -> dict[str, Any]:
    """A 15 kV tree of long runs with laterals and 8 MW of load, with `ties` short loops."""
    rng = random.Random(1)
    parent = [0] + [n - 1 if rng.random() < 0.85 else rng.randrange(n) for n in range(1, size)]
    pairs = [(parent[n], n) for n in range(1, size)]
    while len(pairs) < size - 1 + ties:
        start = end = rng.randrange(1, size)
        for _ in range(rng.randint(5, 30)):
            end = parent[end]
        pairs.append((start, end))
    lines = {
        f"L{n}": {"from": f"B{a}", "to": f"B{b}", "type": "cable", "length": f"{km:.4f} km"}
        for n, (a, b) in enumerate(pairs)
        for km in [rng.uniform(0.1, 0.6) * min(1, 1000 / size) ** 0.5]
    }
    loads = {
        f"D{n}": {"bus": f"B{n}", "p": f"{kw:.4f} kW", "q": f"{0.33 * kw:.4f} kvar"}
        for n in range(1, size)
        for kw in [rng.uniform(0.3, 1.7) * 8000 / size]
    }
    return {
        "format": 1,
        "line_type": {"cable": CABLE},
        "bus": {f"B{n}": {"un": "15 kV"} for n in range(size)},
        "source": {"grid": {"bus": "B0", "sk": "250 MVA"}},
        "line": lines,
        "load": loads,
        "study": {"flow": {"kind": "power_flow"}},
    }
