"""A case as an OpenDSS circuit, built from its text with OpenDSS's own element models."""

import cmath
import math

import numpy as np
from opendssdirect import dss

import gridcase
from gridcase.runner.loading import read_jobs

_MODELS = {"power": 1, "impedance": 2, "current": 5}
_NODES = {"a": 1, "b": 2, "c": 3, "n": 4}
_FREE = "vminpu=0.01 vlowpu=0.001 vmaxpu=9"


def _total(line, key):
    given = getattr(line, key)
    return given.value.real * (line.length if "m^-1" in given.dimension else 1) if given else 0


def _lines(case):
    for name, line in case.line.items():
        r, x, n = _total(line, "r"), _total(line, "x"), line.parallel
        if line.r_n:
            for letter in set("abcn") - set(line.open or ""):
                z = (_total(line, "r_n"), _total(line, "x_n")) if letter == "n" else (r, x)
                node = _NODES[letter]
                ends = f"bus1={line.from_}.{node} bus2={line.to}.{node}"
                yield f"reactor.{name}{letter} phases=1 {ends} r={z[0]} x={z[1]}"
            continue
        series = f"r1={r / n} x1={x / n} r0={_total(line, 'r0') / n} x0={_total(line, 'x0') / n}"
        shunt = f"c1={1e9 * n * _total(line, 'c')} c0={1e9 * n * _total(line, 'c0')}"
        yield f"line.{name} bus1={line.from_} bus2={line.to} length=1 units=none {series} {shunt}"


def _transformers(case, neutral):
    for name, unit in case.transformer.items():
        r = 100 * unit.p_cu.value.real
        x = math.sqrt((100 * unit.uk) ** 2 - r**2)
        lead = "lead" if unit.vector_group.clocks[1] == 11 else "lag"
        text = f"transformer.{name} xhl={x} ppm=0.0001 leadlag={lead}"
        for number, side in enumerate(("hv", "lv")):
            kind, bus = unit.vector_group.windings[number], getattr(unit, side)
            tap = 1 + unit.tap * (unit.tap_step or 0) * (unit.tap_side == side)
            star = ".1.2.3.4" if bus in neutral else ".1.2.3.9" if kind == "Y" else ""
            text += f" wdg={number + 1} bus={bus}{star} conn={'delta' if kind == 'D' else 'wye'}"
            text += f" kv={getattr(unit, 'un_' + side) * tap / 1e3} kva={unit.sn / 1e3} %r={r / 2}"
        yield text
        if unit.lv in neutral:
            yield f"reactor.{name}n phases=1 bus1={unit.lv}.4 r={unit.earthing_lv.real} x=0"


def _legs(name, device, powers, model, un, neutral):
    back = 4 if device.bus in neutral else 0
    wiring = ("ab", "bc", "ca") if device.connection == "delta" else "abc"
    for leg, power in zip([device.phases] if device.phases else wiring, powers, strict=True):
        nodes = [*(_NODES[letter] for letter in leg), back][:2]
        kv = un / 1e3 / (1 if len(leg) == 2 else math.sqrt(3))
        place = f"phases=1 bus1={device.bus}.{nodes[0]}.{nodes[1]} kv={kv}"
        size = f"kw={power.real / 1e3} kvar={power.imag / 1e3} model={_MODELS[model]}"
        yield f"load.{name}{leg} {place} {size} {_FREE}"


def _devices(case, neutral):
    for name, load in case.load.items():
        powers = [load.power(1)] if load.phases else load.phase_powers(1)
        powers = [power * load.scaling for power in powers]
        yield from _legs(name, load, powers, load.keeps, case.bus[load.bus].un, neutral)
    for table, sign, model in (("generator", -1, "power"), ("shunt", 1, "impedance")):
        for name, each in case.table(table).items():
            count = 1 if each.phases else 3
            powers = [sign * complex(each.p, each.q) / count * each.in_service] * count
            yield from _legs(name, each, powers, model, case.bus[each.bus].un, neutral)
    for name, bus in case.bus.items():
        if bus.earthing is not None:
            yield f"reactor.{name}earth phases=1 bus1={name}.4 r={bus.earthing.real} x=0"


def voltages(source, study):
    """For each bus, the phasors of a, b, c and n to earth, per unit."""
    case = gridcase.load(source).derived(read_jobs)[0][study].case
    (grid,) = case.source.values()
    bus = case.bus[grid.bus]
    neutral = {end for each in case.line.values() if each.r_n for end in (each.from_, each.to)}
    dss.Text.Command("clear")
    dss.Text.Command("set defaultbasefrequency=50")
    ideal = f"pu={bus.per_unit(grid.u).real} r1=0 x1=1e-6 r0=0 x0=1e-6"
    dss.Text.Command(f"new circuit.peer bus1={grid.bus} basekv={bus.un / 1e3} {ideal}")
    for text in (*_lines(case), *_transformers(case, neutral), *_devices(case, neutral)):
        dss.Text.Command(f"new {text}")
    dss.Text.Command("set tolerance=1e-11 maxiterations=500")
    dss.Solution.Solve()
    assert dss.Solution.Converged()
    found = dict(
        zip(
            dss.Circuit.AllNodeNames(),
            np.array(dss.Circuit.AllBusVolts()).view(complex),
            strict=True,
        )
    )
    return {
        name: np.array([found.get(f"{name.lower()}.{node}", 0) for node in (1, 2, 3, 4)])
        / (bus.un / math.sqrt(3))
        for name, bus in case.bus.items()
    }


def phasors(row, un):
    volts = [cmath.rect(row[f"u_{p}"], math.radians(row[f"angle_{p}"])) for p in "abc"]
    return np.array(volts) / (un / math.sqrt(3))
