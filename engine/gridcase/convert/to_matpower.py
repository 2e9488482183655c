"""The balanced network as a MATPOWER case, on a base of 100 MVA."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gridcase.arrays import Array, Complexes, Floats
from gridcase.convert.draft import Remarks
from gridcase.convert.from_matpower import PQ, PV, REFERENCE
from gridcase.convert.mfile import COLUMNS
from gridcase.diagnostics import printable
from gridcase.network import BASE_POWER
from gridcase.network.balanced import Network
from gridcase.network.controls import Controls
from gridcase.network.nodal import Nodal
from gridcase.network.operation import flow_problem
from gridcase.numerics.linear import accumulate

_BASE = 100.0
_MEGA = BASE_POWER / 1e6
_UNLIMITED = 1e9


def _matrix(name: str, **columns: Array | float) -> Iterator[str]:
    keys = COLUMNS[name].split()
    values = np.column_stack(np.broadcast_arrays(*(columns.get(key, 0.0) for key in keys)))
    yield from ("", "%\t" + "\t".join(keys), f"mpc.{name} = [")
    yield from ("".join(f"\t{each + 0.0:.15g}" for each in row) + ";" for row in values.tolist())
    yield "];"


def _branches(nodal: Nodal) -> tuple[Iterator[str], Complexes]:
    """And each node's admittance from the shunts that are not line charging."""
    branches = nodal.branches
    on = nodal.flexible & (nodal.node[branches.start] != nodal.node[branches.end])
    ratio = branches.ratio * nodal.gain[branches.end] / np.where(on, nodal.gain[branches.start], 1)
    scale = abs(nodal.gain[branches.end]) ** 2
    charging = np.where(on & (branches.y_start == branches.y_end), branches.y_end.imag, 0).clip(0)
    start, end, at_start, at_end = (
        nodal.node[branches.start],
        nodal.node[branches.end],
        *nodal.two_ports()[::3],
    )
    own = (nodal.y_series + 1j * charging) * scale * on
    rest = at_start - own / abs(ratio) ** 2, at_end - own
    across = np.sum(nodal.two_ports()[1:3], axis=0) * ~on
    shunt = np.zeros(nodal.size, complex)
    for node, values in ((start, rest[0] + across), (end, rest[1])):
        is_real = nodal.live & (abs(values) > 1e-13 * abs(own))
        shunt += accumulate(node[is_real], values[is_real], nodal.size)
    z = branches.z[on] / scale[on] * _BASE / _MEGA
    rating: Floats = np.nan_to_num(np.fmin(branches.rated_start, branches.rated_end)[on]) * _MEGA
    return _matrix(
        "branch",
        F_BUS=start[on] + 1,
        T_BUS=end[on] + 1,
        BR_R=z.real,
        BR_X=z.imag,
        BR_B=2 * (charging * scale)[on] * _MEGA / _BASE,
        RATE_A=rating,
        TAP=np.where(ratio == 1, 0, abs(ratio))[on],
        SHIFT=np.angle(ratio[on], deg=True).round(12),
        BR_STATUS=1,
        ANGMIN=-360,
        ANGMAX=360,
    ), shunt


def _generators(network: Network, controls: Controls) -> Iterator[str]:
    nodal = network.nodal
    generators, held = network.generators, controls.regulating
    node = np.r_[np.flatnonzero(controls.slack), nodal.node[generators.bus[held]]]

    def of_generators(values: Floats, for_sources: float) -> Floats:
        each = np.r_[np.full(len(node) - held.sum(), for_sources), values[held] * _MEGA]
        return np.asarray(each.clip(-_UNLIMITED, _UNLIMITED))

    return _matrix(
        "gen",
        GEN_BUS=node + 1,
        PG=of_generators(generators.power.real, 0),
        QMAX=of_generators(generators.q_max, np.inf),
        QMIN=of_generators(generators.q_min, -np.inf),
        VG=abs(controls.voltage[node]),
        MBASE=_BASE,
        GEN_STATUS=1,
        PMAX=of_generators(generators.power.real, np.inf),
        PMIN=of_generators(generators.power.real, -np.inf),
    )


def write(network: Network, path: Path, remarks: Remarks) -> str:
    """MATPOWER has no branch without impedance, so its buses are gridcase's nodes."""
    nodal, buses = network.nodal, network.buses
    names, leaders = np.array(buses.names, object), nodal.leaders
    if len(merged := np.setdiff1d(np.flatnonzero(nodal.supplied), leaders)):
        remarks.note(
            "these buses are merged into those that no impedance parts them from", *names[merged]
        )
    if not nodal.supplied.all():
        remarks.note("buses that are not supplied are left out", *names[~nodal.supplied])
    remarks.note("what is out of service or open, and all data for faults, is left out")
    controls = Controls(network, q_limits=True)
    problem = flow_problem(network, controls)
    drawn = np.zeros((3, len(names)), complex)
    for group in network.consumers.values():
        drawn += [network.per_bus(group, group.power * (group.exponent == n)) for n in range(3)]
        if (is_current := network.is_on(group) & (group.exponent == 1)).any():
            remarks.lose(
                "loads of constant current become constant powers",
                *np.array(group.names, object)[is_current],
            )
    is_set = ~controls.regulating
    drawn[0] += drawn[1] - network.per_bus(network.generators, controls.scheduled() * is_set)

    branches, shunt = _branches(nodal)
    shunt += nodal.gather(drawn[2].conj() * abs(nodal.gain) ** 2)
    load = nodal.gather(drawn[0])
    title = re.sub(r"^(?![A-Za-z])", "case", re.sub(r"[^A-Za-z0-9_]", "_", path.stem))
    lines = [f"function mpc = {title}", f"% {printable(network.case.title)}", ""]
    lines += ["mpc.version = '2';", f"mpc.baseMVA = {_BASE:g};"]
    lines += _matrix(
        "bus",
        BUS_I=np.arange(nodal.size) + 1,
        BUS_TYPE=np.select([controls.slack, controls.regulated], [REFERENCE, PV], PQ),
        PD=load.real * _MEGA,
        QD=load.imag * _MEGA,
        GS=shunt.real * _MEGA,
        BS=shunt.imag * _MEGA,
        BUS_AREA=1,
        VM=abs(problem.start),
        VA=np.angle(problem.start, deg=True).round(12),
        BASE_KV=buses.un[leaders] / 1e3,
        ZONE=1,
        VMAX=np.nan_to_num(buses.u_max[leaders], nan=2),
        VMIN=np.nan_to_num(buses.u_min[leaders]),
    )
    lines += (*_generators(network, controls), *branches)
    labels = (printable(name).replace("'", "''") for name in names[leaders])
    return "\n".join(
        [*lines, "", "mpc.bus_name = {", *(f"\t'{each}';" for each in labels), "};", ""]
    )
