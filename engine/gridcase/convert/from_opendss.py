"""An OpenDSS circuit at its solved state. The case is solved too, and held against it."""

import math
from pathlib import Path

import numpy as np

from gridcase.convert import opendss_branches as branches
from gridcase.convert import opendss_devices as devices
from gridcase.convert.draft import Draft, nonzero, text
from gridcase.convert.script import LETTERS, Part, Script
from gridcase.diagnostics import GridcaseError, quoted
from gridcase.numerics.graph import components
from gridcase.runner.loading import load, read_jobs
from gridcase.runner.running import run
from gridcase.studies.unbalanced_flow import phase_network

AGREEMENT = 1e-4
"""Per unit: beyond this from OpenDSS's voltages, something was not carried over."""

_LINKS = ("line", "reactor", "capacitor", "fault")
_INJECTING = ("generator", "pvsystem", "storage", "isource", "indmach012", "windgen")


def read(path: Path) -> Draft:
    script, draft = Script(path), Draft(path, "OpenDSS")
    draft.header |= {"title": script.dss.Circuit.Name(), "frequency": text(script.frequency, "Hz")}
    un = _nominal_voltages(script)
    for bus, volts in un.items():
        draft.add("bus", bus, {"un": text(volts / 1e3, "kV")})
    wired = {
        bus
        for part in script.parts()
        if part.kind == "line" and part.nodes and 4 in part.nodes[0]
        for bus in part.buses
    }
    for part in script.parts():
        label = f"{part.kind}.{part.name}"
        if not part.nodes:
            draft.note(
                "controls are frozen as solved; they, meters and all that is disabled are left out",
                label,
            )
        elif part.kind == "vsource":
            _source(script, draft, part, un)
        elif part.kind == "transformer":
            branches.add_transformer(script, draft, part, un, wired)
        elif part.kind in _LINKS and part.buses[0] != part.buses[-1] and any(part.nodes[-1]):
            branches.add_link(script, draft, part)
        elif part.kind in _LINKS:
            devices.add_shunt(script, draft, part, un, wired)
        elif part.kind == "load" or part.kind in _INJECTING:
            devices.add_device(script, draft, part, un, wired)
        else:
            draft.lose("gridcase has no such element", label)
    draft.sections["study"]["flow"] = {"kind": "unbalanced_flow"}
    if script.is_solved:
        _compare(script, draft, un)
    else:
        draft.lose("OpenDSS finds no solution, so taps and loads are not at a solved state")
    return draft


def _nominal_voltages(script: Script) -> dict[str, float]:
    """One for all the buses that lines join: the script's base, or else a winding's rating."""
    index = {bus: n for n, bus in enumerate(script.voltages)}
    pairs, rated = [], {}
    for part in (each for each in script.parts() if each.nodes):
        if part.kind in _LINKS and any(part.nodes[-1]):
            pairs.append([index[part.buses[0]], index[part.buses[-1]]])
        elif part.kind == "vsource":
            rated[part.buses[0]] = 1e3 * float(script.setting("basekv"))
        elif part.kind == "transformer":
            for bus, nodes, winding in zip(
                part.buses, part.nodes, branches.windings(script, part), strict=True
            ):
                is_phase = part.phases == 1 and not set(nodes) <= {1, 2, 3}
                rated.setdefault(bus, 1e3 * winding.kv * (math.sqrt(3) if is_phase else 1))
    level = components(len(index), *np.array(pairs, int).reshape(-1, 2).T).tolist()
    best: dict[int, tuple[float, float]] = {}
    for bus, n in index.items():
        live = max(map(abs, script.voltages[bus].values()))
        offer = (live, script.bases[bus]) if script.bases[bus] and live > 1 else (-1.0, 0.0)
        best[level[n]] = max(
            best.get(level[n], (-1, 1e3)),
            offer,
            (0 if bus in rated else -2, rated.get(bus, 0)),
            key=lambda each: each[0],
        )
    return {bus: float(f"{best[level[n]][1]:.6g}") for bus, n in index.items()}


def _source(script: Script, draft: Draft, part: Part, un: dict[str, float]) -> None:
    """OpenDSS holds a voltage behind an impedance; here that is a bus and a line of its own."""
    if part.nodes != [[1, 2, 3], [0, 0, 0]] or script.setting("sequence")[:3] != "pos":
        draft.lose("a source that is not of three phases to earth is left out", part.name)
        return
    bus, (own, mutual) = part.buses[0], np.linalg.inv(script.admittances()[:3, :3])[0, :2]
    inner = draft.add("bus", f"{part.name} emf", {"un": text(un[bus] / 1e3, "kV")})
    u = float(script.setting("pu")) * float(script.setting("basekv")) * 1e3 / un[bus]
    angle = nonzero(float(script.setting("angle")), "deg")
    draft.add(
        "source", part.name, {"bus": inner, "u": text(u, "pu"), "angle": angle, "sk": "infinite"}
    )
    z1, z0 = own - mutual, own + 2 * mutual
    ohms = {"r": z1.real, "x": z1.imag, "r0": z0.real, "x0": z0.imag}
    keys = {key: text(round(value, 12), "ohm", 9) for key, value in ohms.items()}
    draft.add("line", f"{part.name} impedance", {"from": inner, "to": bus, **keys})


def _compare(script: Script, draft: Draft, un: dict[str, float]) -> None:
    """Where no star point is earthed, only voltages between lines count."""
    try:
        case = load(draft.tree())
    except GridcaseError:
        return  # and is said when the draft is settled
    try:
        buses = run(case)["flow"]["bus"]
    except GridcaseError as error:
        draft.lose(f"the case fails where OpenDSS does not: {error.diagnostics[-1].message}")
        return
    phases = case.derived(read_jobs)[0]["flow"].case.derived(phase_network, True)
    gaps = {}
    for n, (bus, theirs) in enumerate(script.voltages.items()):
        row, nodes = buses[bus], [node for node in theirs if 1 <= node <= 3]
        ours = [
            row.get(f"u_{p}", 0) * np.exp(1j * np.radians(row.get(f"angle_{p}", 0)))
            for p in map(LETTERS.get, nodes)
        ]
        gap = np.array(ours) - [theirs[node] for node in nodes]
        if nodes and phases.is_isolated[phases.slots[n, :3]].any():
            gap -= gap.mean()
        gaps[bus] = abs(gap).max(initial=0) * math.sqrt(3) / un[bus]
    worst = max(gaps, key=gaps.__getitem__)
    words = f"OpenDSS's by up to {gaps[worst]:.1e} pu, at bus {quoted(worst)}"
    (draft.note if gaps[worst] <= AGREEMENT else draft.lose)(f"the voltages differ from {words}")
