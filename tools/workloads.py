"""Seeded networks for the benchmark. They are invented, and serve only to measure speed."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

KV, SK_MVA, TAN_PHI = 15.0, 250.0, 0.33
Z1, Z0 = 0.206 + 0.115j, 0.62 + 0.4j
"""Of the cable, in ohms a kilometre."""
C1, C0 = 250.0, 150.0
"""In nanofarads a kilometre."""
AMPACITY = 400.0


class Feeder(NamedTuple):
    """Bus 0 is the source, and each other bus has a load."""

    start: np.ndarray
    end: np.ndarray
    km: np.ndarray
    kw: np.ndarray

    @property
    def size(self) -> int:
        return len(self.kw) + 1


def grow(size: int, ties: int = 0) -> Feeder:
    """A 15 kV tree of long runs with laterals and 8 MW of load, with `ties` short loops."""
    rng, buses = np.random.default_rng(1), np.arange(size)
    parent = (
        np.where(rng.random(size) < 0.85, buses - 1, rng.random(size) * buses).astype(int).clip(0)
    )
    near = far = rng.integers(1, size, ties)
    hops = rng.integers(5, 30, ties)
    for hop in range(30):
        far = np.where(hop < hops, parent[far], far)
    km = rng.uniform(0.1, 0.6, size - 1 + ties) * min(1, 1000 / size) ** 0.5
    kw = rng.uniform(0.3, 1.7, size - 1) * 8000 / size
    return Feeder(np.r_[parent[1:], near], np.r_[buses[1:], far], km.round(4), kw.round(4))


def as_case(net: Feeder, **study: Any) -> dict[str, Any]:
    cable = {"r": f"{Z1.real} ohm/km", "x": f"{Z1.imag} ohm/km", "c": f"{C1} nF/km"}
    cable |= {"r0": f"{Z0.real} ohm/km", "x0": f"{Z0.imag} ohm/km", "c0": f"{C0} nF/km"}
    return {
        "format": 1,
        "line_type": {"cable": cable | {"ampacity": f"{AMPACITY} A"}},
        "bus": {f"B{n}": {"un": f"{KV:g} kV"} for n in range(net.size)},
        "source": {"grid": {"bus": "B0", "sk": f"{SK_MVA:g} MVA"}},
        "line": {
            f"L{n}": {"from": f"B{a}", "to": f"B{b}", "type": "cable", "length": f"{km} km"}
            for n, (a, b, km) in enumerate(zip(net.start, net.end, net.km, strict=True))
        },
        "load": {
            f"D{n}": {"bus": f"B{n}", "p": f"{kw} kW", "q": f"{TAN_PHI * kw:.6f} kvar"}
            for n, kw in enumerate(net.kw, 1)
        },
        "study": {"flow": {"kind": "power_flow"} | study},
    }


def feeder(size: int, ties: int = 0) -> dict[str, Any]:
    return as_case(grow(size, ties))


def factors(net: Feeder, steps: int, phases: int) -> np.ndarray:
    """Of each load's share on each phase: (steps, loads, phases), every one its own."""
    hours = np.arange(steps)[:, None, None]
    shape = 0.6 + 0.25 * np.sin(hours * np.pi / 12) + 0.15 * np.cos(hours * np.pi / 4380)
    lean = np.array([1.2, 0.99, 0.81]) if phases == 3 else 1
    return shape * lean * np.random.default_rng(2).uniform(0.6, 1.4, (steps, len(net.kw), phases))


def over_time(net: Feeder, values: np.ndarray) -> dict[str, Any]:
    phases = values.shape[2]
    case = as_case(net, kind="time_series", unbalanced=phases == 3) | {"load": {}, "profile": {}}
    case["source"]["grid"]["sk"] = "infinite"
    for n, phase in np.ndindex(values.shape[1:]):
        name, kw = f"D{n + 1}{'abc'[phase]}", net.kw[n] / phases
        case["profile"][name] = {"step": "1 h", "values": values[:, n, phase]}
        load = {"bus": f"B{n + 1}", "p": f"{kw} kW", "tan_phi": TAN_PHI, "profile": name}
        case["load"][name] = load | ({"phases": "abc"[phase]} if phases == 3 else {})
    return case
