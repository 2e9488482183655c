"""A MATPOWER case (R. D. Zimmerman and C. E. Murillo-Sánchez, MATPOWER User's Manual, app. B)."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridcase.convert.draft import Draft, nonzero, text, unless
from gridcase.convert.mfile import COLUMNS, MFile
from gridcase.diagnostics import CaseError
from gridcase.files import file_error, read_text
from gridcase.physics.power import base_impedance, line_current
from gridcase.units.quantity import LARGEST

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4
ASSUMED_KV = 100.0

_NEEDED = {"bus": 13, "gen": 8, "branch": 11}
_UNBOUNDED = ("QMAX", "QMIN", "PMAX", "PMIN", "MBASE", "VMAX", "RATE_A", "RATE_B", "RATE_C")
_Row = dict[str, Any]


def _rows(file: MFile, table: str) -> Iterator[_Row]:
    matrix, names = file.values.get(table), COLUMNS[table].split()[: _NEEDED[table]]
    lines = file.lines.get(table)
    if lines is None or (table != "branch" and not lines) or not isinstance(matrix, np.ndarray):
        raise file_error(file.path, "missing-key", f"there is no matrix {table}", "is this a case?")
    if lines and matrix.shape[1:] < (len(names),):
        raise file_error(file.path, "syntax", f"{table} needs {len(names)} columns", "", lines[0])
    for line, values in zip(lines, matrix.tolist(), strict=False):
        row = dict(zip(names, values, strict=False))
        for name, value in row.items():
            is_sane = value == 0 or 1 / LARGEST**2 < abs(value) < LARGEST
            if not is_sane and not (name in _UNBOUNDED and abs(value) > 1):
                raise _error(file, {"line": line}, f"{name} is {value:g}")
        yield row | {"line": line}


def _error(file: MFile, row: _Row, message: str) -> CaseError:
    return file_error(file.path, "out-of-range", message, "", row["line"])


def _name(number: float) -> str:
    return f"{number:.15g}"


def read(path: Path) -> Draft:
    file, draft = MFile(read_text(path)[0], path), Draft(path, "MATPOWER")
    base = file.values.get("baseMVA")
    if not isinstance(base, float) or not 1e-9 < base < 1e9:
        raise file_error(path, "missing-key", "there is no positive baseMVA", "is this a case?")
    buses: dict[float, _Row] = {}
    for row in _rows(file, "bus"):
        if buses.setdefault(row["BUS_I"], row) is not row:
            raise _error(file, row, f"bus {_name(row['BUS_I'])} stands twice")
        if row["BUS_TYPE"] not in (PQ, PV, REFERENCE, ISOLATED) or row["BASE_KV"] < 0:
            raise _error(file, row, "BUS_TYPE is not from 1 to 4, or BASE_KV is negative")
    generators, branches = [*_rows(file, "gen")], [*_rows(file, "branch")]
    for row in (*generators, *branches):
        for key in row.keys() & {"GEN_BUS", "F_BUS", "T_BUS"}:
            if row[key] not in buses:
                raise _error(file, row, f"there is no bus {_name(row[key])}")
    labels = file.values.get("bus_name")
    is_named = isinstance(labels, list) and len(labels) == len(buses)
    for row, label in zip(
        buses.values(), labels if labels and is_named else [""] * len(buses), strict=True
    ):
        _bus(draft, row, label.strip())
    _generators(draft, buses, generators)
    counts: dict[str, int] = {}
    for row in branches:
        name = f"{_name(row['F_BUS'])}-{_name(row['T_BUS'])}"
        counts[name] = counts.get(name, 0) + 1
        _branch(draft, name + f"-{counts[name]}" * (counts[name] > 1), row, buses, base)
    unused = [name for name in file.lines if name not in _NEEDED and file.lines[name]]
    if "dcline" in unused:
        unused.remove("dcline")
        draft.note("d.c. lines are left out, as in MATPOWER's own flow unless it is told otherwise")
    if unused:
        draft.note("a flow does not use these, and they are left out", *unused)
    draft.sections["study"]["flow"] = {"kind": "power_flow", "q_limits": False}
    return draft


def _bus(draft: Draft, row: _Row, label: str) -> None:
    name = _name(row["BUS_I"])
    if not row["BASE_KV"]:
        row["BASE_KV"] = ASSUMED_KV
        draft.note(
            f"BASE_KV is 0 and taken as {ASSUMED_KV:g} kV; trust only per-unit voltages and powers",
            name,
        )
    has_limits = 0 <= row["VMIN"] < row["VMAX"] < LARGEST
    un = text(row["BASE_KV"], "kV")
    limits = (
        {"u_min": nonzero(row["VMIN"], "pu"), "u_max": text(row["VMAX"], "pu")}
        if has_limits
        else {}
    )
    kind = draft.type_for("bus", text(row["BASE_KV"], "kV", 6) or "", {"un": un, **limits})
    is_on = unless(True, row["BUS_TYPE"] != ISOLATED)
    draft.add("bus", name, {"type": kind, "in_service": is_on, "note": label or None})
    if row["PD"] or row["QD"]:
        draft.add(
            "load", name, {"bus": name, "p": text(row["PD"], "MW"), "q": text(row["QD"], "Mvar")}
        )
    if row["GS"] or row["BS"]:
        draft.add(
            "shunt",
            name,
            {"bus": name, "p": nonzero(row["GS"], "MW"), "q": nonzero(-row["BS"], "Mvar")},
        )


def _generators(draft: Draft, buses: dict[float, _Row], rows: list[_Row]) -> None:
    """As MATPOWER has it, the last generator on a bus sets its voltage."""
    held = {row["GEN_BUS"]: row["VG"] for row in rows if row["GEN_STATUS"] > 0}
    references = [n for n, bus in buses.items() if bus["BUS_TYPE"] == REFERENCE and n in held]
    if not references:
        references = [n for n, bus in buses.items() if bus["BUS_TYPE"] == PV and n in held][:1]
        draft.note(
            "no reference bus has a generator, so the first PV bus serves", *map(_name, references)
        )
    for number in references:
        keys = {"u": text(held[number], "pu"), "angle": nonzero(buses[number]["VA"], "deg")}
        draft.add("source", _name(number), {"bus": _name(number), **keys})
    counts: dict[float, int] = {}
    for row in rows:
        number, is_on = row["GEN_BUS"], row["GEN_STATUS"] > 0
        counts[number] = counts.get(number, 0) + 1
        name = _name(number) + f"-{counts[number]}" * (counts[number] > 1)
        if number in references and is_on:
            if counts[number] > 1:
                draft.note("the generators of a reference bus become one source", _name(number))
            continue
        own: dict[str, Any] = {"bus": _name(number), "p": text(row["PG"], "MW")}
        if buses[number]["BUS_TYPE"] == PQ:
            own["q"] = text(row["QG"], "Mvar")
        else:
            own["u"] = text(held[number] if is_on else row["VG"] or 1, "pu")
            if is_on and held[number] != row["VG"]:
                draft.note(
                    "generators on one bus differ in VG, and the last one's holds", _name(number)
                )
            limits = (
                {"q_min": row["QMIN"], "q_max": row["QMAX"]} if row["QMIN"] <= row["QMAX"] else {}
            )
            own |= {key: text(value, "Mvar") for key, value in limits.items() if abs(value) < 1e8}
        draft.add("generator", name, own | {"in_service": unless(True, is_on)})


def _branch(draft: Draft, name: str, row: _Row, buses: dict[float, _Row], base: float) -> None:
    """MATPOWER's ratio stands at the start, and its impedance and charging behind that."""
    start, end, ratio = _name(row["F_BUS"]), _name(row["T_BUS"]), row["TAP"] or 1
    first, second = buses[row["F_BUS"]]["BASE_KV"], buses[row["T_BUS"]]["BASE_KV"]
    is_on, ohms = unless(True, row["BR_STATUS"] != 0), base_impedance(min(first, second), base)
    rating = row["RATE_A"] if 0 < row["RATE_A"] < 1e8 else None
    z = {"r": text(row["BR_R"] * ohms, "ohm"), "x": text(row["BR_X"] * ohms, "ohm")}
    if first == second and ratio == 1 and not row["SHIFT"]:
        amperes = text(rating and 1e3 * line_current(rating, first, "3ph"), "A", 6)
        keys = {"b": nonzero(1e6 * row["BR_B"] / ohms, "uS"), "ampacity": amperes}
        draft.add("line", name, {"from": start, "to": end, **z, **keys, "in_service": is_on})
        return
    is_down = first >= second
    own: dict[str, Any] = {"hv": start, "lv": end} if is_down else {"hv": end, "lv": start}
    own |= {"un_hv": text(max(first, second), "kV"), "un_lv": text(min(first, second), "kV")}
    own |= {"sn": text(rating, "MVA"), **z}
    if ratio != 1:
        own |= {"tap": 1 if ratio > 1 else -1, "tap_step": text(100 * abs(ratio - 1), "%")}
        own["tap_side"] = None if is_down else "lv"
    own["shift"] = nonzero(row["SHIFT"] if is_down else -row["SHIFT"], "deg")
    draft.add("transformer", name, own | {"in_service": is_on})
    ends = (buses[row[key]]["BUS_TYPE"] for key in ("F_BUS", "T_BUS"))
    is_on = False if ISOLATED in ends else is_on
    for bus, share in ((start, ratio**-2), (end, 1)) if row["BR_B"] else ():
        q = text(-row["BR_B"] / 2 * base * share, "Mvar")
        draft.add("shunt", f"{name} at {bus}", {"bus": bus, "q": q, "in_service": is_on})
        draft.note("a transformer's BR_B becomes a shunt at each of its ends", name)
