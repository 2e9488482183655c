"""OpenDSS's lines and transformers."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from gridcase.arrays import Array
from gridcase.convert.draft import Draft, nonzero, text, unless
from gridcase.convert.script import LETTERS, Part, Script
from gridcase.units.table import read_unit

_UNITS = ("", "mi", "kft", "km", "m", "ft", "in", "cm", "mm")
"""By OpenDSS's number."""
_PER = {"mi": "mi", "kft": "kft", "ft": "kft", "in": "kft"}
_SWITCH = 2e-6
"""In ohms: the most that a line may have and be taken as a switch."""
_DIGITS = 9


class Winding(NamedTuple):
    kv: float
    kva: float
    r: float
    """In %, on the first winding's rating."""
    is_delta: bool
    tap: float
    step: float
    taps: tuple[float, float]
    neutral: complex | None


def windings(script: Script, part: Part) -> list[Winding]:
    unit, found = script.dss.Transformers, []
    unit.Name(part.name)
    for number in range(1, len(part.buses) + 1):
        unit.Wdg(number)
        low, high = unit.MinTap(), unit.MaxTap()
        neutral = complex(unit.Rneut(), unit.Xneut()) if unit.Rneut() >= 0 else None
        step = (high - low) / max(1, unit.NumTaps())
        found.append(
            Winding(
                unit.kV(),
                unit.kVA(),
                unit.R(),
                unit.IsDelta(),
                unit.Tap(),
                step,
                (low, high),
                neutral,
            )
        )
    return found


def _triangle(matrix: Array, unit: str) -> list[list[str | None]]:
    tidy = np.round(matrix, 12 - math.ceil(math.log10(abs(matrix).max() or 1)))
    return [
        [text(each, unit, _DIGITS) for each in row[: n + 1]] for n, row in enumerate(tidy.tolist())
    ]


def add_link(script: Script, draft: Draft, part: Part) -> None:
    """A line, or anything else in series."""
    nodes, count, label = part.nodes[0], len(part.nodes[0]), f"{part.kind}.{part.name}"
    live = [n for n, node in enumerate(nodes) if node]
    if (
        nodes != part.nodes[1]
        or not {nodes[n] for n in live} <= {*LETTERS}
        or len({*nodes} - {0}) != len(live)
    ):
        draft.lose(
            "a line whose conductors change their nodes, or use others than 0 to 4, is left out",
            label,
        )
        return
    phases, opened = (
        "".join(LETTERS[nodes[n]] for n in each if nodes[n]) for each in (live, part.opened)
    )
    is_open = bool(opened) and set(opened) >= set(phases) - {"n"}
    keys: dict[str, Any] = {
        "from": part.buses[0],
        "to": part.buses[1],
        "phases": unless("abc", phases),
    }
    keys["open"] = None if is_open else opened or None
    length, unit, per, kind = 1.0, "", "", ""
    if part.kind == "line":
        lines = script.dss.Lines
        lines.Name(part.name)
        r, x, c = (
            np.reshape(each, (count, count))
            for each in (lines.RMatrix(), lines.XMatrix(), lines.CMatrix())
        )
        z, length = (
            r + 1j * x * script.frequency / float(script.setting("basefreq")),
            lines.Length(),
        )
        unit, kind = _UNITS[lines.Units()], lines.LineCode() or lines.Geometry()
        if lines.LineCode():
            script.dss.LineCodes.Name(kind)
            per = _UNITS[script.dss.LineCodes.Units()]
    else:
        z = np.linalg.pinv(-script.admittances()[:count, count:]).astype(complex)
        c = np.zeros((count, count))
    if abs(z * length).max() < _SWITCH and abs(c * length).max() < 0.01:
        draft.add("switch", part.name, keys | {"closed": unless(True, not is_open)})
        return
    order = np.ix_(*[[*live, *(n for n in range(count) if n not in live)]] * 2)
    per = unit and _PER.get(per or unit, "km")
    scale = read_unit(per).size / read_unit(unit).size if unit else length
    z, c, suffix = z[order] * scale, c[order] * scale, f"/{per}" * bool(per)
    keys["z_matrix"] = _triangle(z, f"ohm{suffix}")
    keys["c_matrix"] = _triangle(c, f"nF{suffix}") if c.any() else None
    keys["ampacity"] = (
        nonzero(script.dss.CktElement.NormalAmps(), "A") if part.kind == "line" else None
    )
    keys |= {
        "length": text(length, unit) if unit else None,
        "in_service": unless(True, not is_open),
    }
    shared = ("z_matrix", "c_matrix", "ampacity")
    draft.add("line", part.name, draft.typed("line", unit and kind, keys, shared))


def _taps(sides: dict[str, Winding]) -> dict[str, Any]:
    """One winding may keep its taps as steps. Any other's goes into its rated voltage."""
    keys: dict[str, Any] = {}
    for side, each in sides.items():
        tap, low, high = ((value - 1) / (each.step or 1) for value in (each.tap, *each.taps))
        is_step = each.tap != 1 and abs(tap - round(tap)) < 1e-6 and "tap" not in keys
        keys[f"un_{side}"] = text(each.kv * (1 if is_step else each.tap), "kV")
        if is_step:
            keys |= {
                "tap": round(tap),
                "tap_step": text(100 * each.step, "%"),
                "tap_side": unless("hv", side),
            }
            keys |= {
                "tap_min": min(round(low), round(tap)),
                "tap_max": max(round(high), round(tap)),
            }
    return dict(sorted(keys.items(), key=lambda item: item[0].startswith("tap")))


def _connection(nodes: list[int], winding: Winding, is_wired: bool) -> tuple[str, str | None]:
    """Its letters in the vector group, and its star point's earthing."""
    if winding.is_delta:
        return "D", None
    if not nodes[3]:
        return "YN", None
    if winding.neutral is not None:
        return "YN", text(winding.neutral, "ohm")
    return ("YN", "open") if is_wired and nodes[3] == 4 else ("Y", None)


def add_transformer(
    script: Script, draft: Draft, part: Part, un: dict[str, float], wired: Collection[str]
) -> None:
    own, unit = windings(script, part), script.dss.Transformers
    order = sorted(range(len(own)), key=lambda n: (-un[part.buses[n]], -own[n].kv))
    places = dict(zip(("hv", "lv") if len(own) == 2 else ("hv", "mv", "lv"), order, strict=False))
    legs = ["".join(LETTERS.get(node, "?") for node in nodes[:2] if node) for nodes in part.nodes]
    legs = [
        leg.removesuffix("n") if nodes[0] else "?"
        for leg, nodes in zip(legs, part.nodes, strict=True)
    ]
    is_single = (
        part.phases == 1 and len(own) == 2 and all(leg and {*leg} <= {*"abc"} for leg in legs)
    )
    is_triple = (
        part.phases == 3 and len(own) <= 3 and all(each[:3] == [1, 2, 3] for each in part.nodes)
    )
    if not (is_single or is_triple):
        message = "a transformer needs three phases in order, or one phase and two windings"
        draft.lose(message, part.name)
        return
    sn, keys = own[0].kva, dict[str, Any]({side: part.buses[n] for side, n in places.items()})
    reactances = {(0, 1): unit.Xhl(), (0, 2): unit.Xht(), (1, 2): unit.Xlt()}
    if len(own) == 2:
        keys["sn"], pairs = text(sn, "kVA"), {"": (0, 1)}
    else:
        keys |= {f"sn_{side}": text(own[n].kva, "kVA") for side, n in places.items()} | {
            "base_power": text(sn, "kVA")
        }
        pairs = {
            f"_{a}_{b}": (places[a], places[b])
            for a, b in (("hv", "mv"), ("hv", "lv"), ("mv", "lv"))
        }
    for suffix, (one, other) in pairs.items():
        r, x = own[one].r + own[other].r, reactances[min(one, other), max(one, other)]
        keys |= {f"uk{suffix}": text(math.hypot(r, x), "%"), f"p_cu{suffix}": text(r, "%")}
    if core := complex(*(float(script.setting(name)) for name in ("%noloadloss", "%imag"))):
        draft.note("a core's losses become a shunt on the second winding, as in OpenDSS", part.name)
        power, second = core * sn / 100, own[1]
        volts = second.kv * second.tap * (math.sqrt(3) if is_single and len(legs[1]) == 1 else 1)
        shunt = {"bus": part.buses[1], "phases": legs[1] if is_single else None}
        shunt |= {
            "p": text(power.real, "kW"),
            "q": text(power.imag, "kvar"),
            "un": text(volts, "kV"),
        }
        shunt["connection"] = "delta" if second.is_delta and not is_single else None
        draft.add(
            "shunt", f"{part.name} core", shunt | {"in_service": unless(True, not part.opened)}
        )
    if is_single:
        keys |= {"phases": legs[order[0]], "phases_lv": unless(legs[order[0]], legs[order[1]])}
    else:
        group, lag = "", 11 if script.setting("leadlag") in ("lead", "euro") else 1
        for side, n in places.items():
            letters, keys[f"earthing_{side}"] = _connection(
                part.nodes[n], own[n], part.buses[n] in wired
            )
            clock = lag * (own[n].is_delta != own[order[0]].is_delta)
            group += f"{letters.lower()}{clock}" if group else letters
        keys["vector_group"] = group
    keys |= _taps({side: own[n] for side, n in places.items()})
    table = "transformer" if len(own) == 2 else "transformer3w"
    draft.add(table, part.name, keys | {"in_service": unless(True, not part.opened)})
