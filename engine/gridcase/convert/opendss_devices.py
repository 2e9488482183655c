"""OpenDSS's loads, generators and shunts, as branches between the nodes of a bus."""

import math
import re
from collections.abc import Collection, Iterator
from itertools import combinations
from typing import Any

import numpy as np

from gridcase.arrays import Complexes
from gridcase.convert.draft import Draft, nonzero, text, unless
from gridcase.convert.script import LETTERS, Part, Script, as_complex

Leg = tuple[int, int]
Powers = dict[Leg, complex]
"""Volt-amperes at the bus's nominal voltage."""

_MODELS = ("power", "current", "impedance")
_EXPONENTS = {1: (0, 0), 2: (2, 2), 3: (0, 2), 5: (1, 1), 6: (0, 0), 7: (0, 2)}
"""Of P and of Q, by the number of OpenDSS's load model."""
_SAME = 2e-5


def _nominal(leg: Leg, un: float) -> float:
    return un if set(leg) <= {1, 2, 3} else un / math.sqrt(3)


def _add(
    draft: Draft,
    table: str,
    part: Part,
    name: str,
    powers: Powers,
    wired: Collection[str],
    **more: Any,
) -> None:
    """Three equal branches make one element."""
    bus, back = part.buses[0], 4 * (part.buses[0] in wired)
    named = {
        "".join(sorted(LETTERS.get(node, "?") for node in leg if node != back)): s
        for leg, s in powers.items()
    }
    first = next(iter(named.values()), 0)
    is_even = len(named) == 3 and all(
        abs(each - first) <= 1e-9 * abs(first) for each in named.values()
    )
    whole: dict[str | None, complex] = dict(named.items())
    if is_even and named.keys() in ({"a", "b", "c"}, {"ab", "bc", "ac"}):
        whole, more["connection"] = {None: 3 * first}, None if "a" in named else "delta"
    for phases, power in whole.items():
        if phases is not None and not (phases and set(phases) <= set("abc")):
            draft.lose(
                "a branch that does not return through its bus's neutral is left out",
                f"{part.kind}.{part.name}",
            )
            continue
        p, q = (
            round(each, 9 - math.ceil(math.log10(abs(power) or 1))) / 1e3
            for each in (power.real, power.imag)
        )
        write = nonzero if table == "shunt" and power else text
        keys = {"bus": bus, "phases": phases, "p": write(p, "kW"), "q": write(q, "kvar"), **more}
        draft.add(table, name + f" {phases}" * (len(whole) > 1), keys)


def add_shunt(
    script: Script, draft: Draft, part: Part, un: dict[str, float], wired: Collection[str]
) -> None:
    """From its admittance matrix; a star point of its own is eliminated."""
    bus, ports = part.buses[0], np.ravel(part.nodes)
    nodes = sorted({*ports.tolist()} - {0})
    joins = (ports[:, None] == nodes).astype(float)
    y = joins.T @ script.admittances() @ joins
    if nodes == [4] and bus in wired and y[0, 0]:
        draft.tables["bus"][bus]["earthing"] = text(1 / y[0, 0], "ohm", 9)
        return
    if len(nodes) > 1 and nodes[-1] > 3 and bus not in wired and y[-1, -1]:
        y, nodes = y[:-1, :-1] - np.outer(y[:-1, -1], y[-1, :-1]) / y[-1, -1], nodes[:-1]
    legs = {(nodes[a], nodes[b]): -y[a, b] for a, b in combinations(range(len(nodes)), 2)}
    legs |= {(node, 0): total for node, total in zip(nodes, y.sum(axis=1), strict=True)}
    least = max(1e-5 * abs(y).max(initial=0), 1e-11)
    powers = {
        leg: complex(each).conjugate() * _nominal(leg, un[bus]) ** 2
        for leg, each in legs.items()
        if abs(each) > least
    }
    _add(draft, "shunt", part, part.name, powers, wired)
    if not powers:
        draft.note("these are switched off, and left out", f"{part.kind}.{part.name}")


def _shares(script: Script) -> Complexes:
    """Of the active load's P and Q: the parts of constant power, current and impedance."""
    loads = script.dss.Loads
    if loads.Model() == 8:
        parts = [*map(float, re.findall(r"[-+.0-9e]+", script.setting("zipv")))]
        return np.array([*map(complex, parts[2::-1], parts[5:2:-1])])
    exponents = _EXPONENTS.get(loads.Model()) or (loads.CVRwatts(), loads.CVRvars())
    # The parabola that has the value, slope and curvature of V^n at 1 pu; exact for 0, 1 and 2.
    p, q = (np.array([(n - 1) * (n - 2) / 2, n * (2 - n), n * (n - 1) / 2]) for n in exponents)
    return np.asarray(p + 1j * q)


def _rated_parts(script: Script, part: Part, legs: list[Leg], un: float) -> Complexes:
    """A row for each of `_MODELS`, with each leg's power at the nominal voltage."""
    loads = script.dss.Loads
    loads.Name(part.name)
    volts = 1e3 * loads.kV() / (math.sqrt(3) if part.phases > 1 and not loads.IsDelta() else 1)
    factor = 1e3 / len(legs) * (script.dss.Solution.LoadMult() if not loads.Status() else 1)
    shares = _shares(script)
    powers = factor * (loads.kW() * shares.real + 1j * loads.kvar() * shares.imag)
    ratios = np.array([_nominal(leg, un) / volts for leg in legs])
    return np.asarray(powers[:, None] * ratios ** np.arange(3)[:, None])


def _legs(script: Script, part: Part) -> Iterator[Leg]:
    nodes = part.nodes[0]
    is_delta = part.kind != "isource" and script.setting("conn") in ("delta", "ll")
    for n in range(part.phases):
        other = nodes[(n + 1) % len(nodes)] if is_delta else nodes[-1]
        yield nodes[n], other if is_delta or len(nodes) > part.phases else 0


def add_device(
    script: Script, draft: Draft, part: Part, un: dict[str, float], wired: Collection[str]
) -> None:
    """A load keeps its model as far as OpenDSS keeps to it; all else is frozen as solved."""
    bus, legs, is_load = part.buses[0], [*_legs(script, part)], part.kind == "load"
    volts, nodes = script.voltages[bus], part.nodes[0]
    drawn = as_complex(script.dss.CktElement.Currents())[: len(nodes)]
    u = np.array([volts[a] - volts[b] for a, b in legs])
    is_live = abs(u) > 1e-6 * un[bus]
    share = abs(u) / [_nominal(leg, un[bus]) for leg in legs]
    parts = (
        _rated_parts(script, part, legs, un[bus]) if is_load else np.zeros((3, len(legs)), complex)
    )
    expected = (parts * share ** np.arange(3)[:, None]).sum(axis=0)
    if is_live.all() and script.is_solved:
        joins = np.array([[(node == a) - (node == b) for a, b in legs] for node in nodes], float)
        if not is_load:
            expected += np.array([volts[node] for node in nodes]) @ drawn.conj() / len(legs)
        # The terminals leave a delta's circulating current open; the least change is taken.
        currents = (expected / u).conj()
        currents += np.linalg.lstsq(joins, drawn - joins @ currents)[0]
        solved = u * currents.conj()
        is_off = abs(solved - expected) > _SAME * abs(solved).max()
        parts[0] += expected * (not is_load)
        parts[:, is_off] = 0
        parts[2 * is_load, is_off] = (solved / share ** (2 * is_load))[is_off]
        if is_off.any() and is_load:
            draft.note(
                "loads beyond their vminpu or vmaxpu become the impedances that OpenDSS solves",
                part.name,
            )
    if not is_load:
        draft.note(
            "these become generators of the power that OpenDSS solves", f"{part.kind}.{part.name}"
        )
        _add(
            draft,
            "generator",
            part,
            part.name,
            dict(zip(legs, (-parts[0]).tolist(), strict=True)),
            wired,
        )
        return
    used = [n for n in range(3) if parts[n].any()] or [0]
    for n in used:
        powers = {
            leg: s for leg, s in zip(legs, parts[n].tolist(), strict=True) if s or not parts.any()
        }
        name = part.name + f" {_MODELS[n]}" * (len(used) > 1)
        _add(draft, "load", part, name, powers, wired, model=unless("power", _MODELS[n]))
