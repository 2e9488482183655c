"""The balances that the hand method's solution meets, set out as they are on paper."""

import numpy as np

from gridcase import working
from gridcase.arrays import Complexes
from gridcase.network import BASE_POWER
from gridcase.network.balanced import branch_names
from gridcase.network.linear_flow import LinearFlow
from gridcase.network.nodal import BranchCurrents
from gridcase.numerics.graph import spanning_tree
from gridcase.physics.power import line_current

_KIRCHHOFF = "Kirchhoff's current law"


def _tree(flow: LinearFlow) -> list[tuple[int, int, int]]:
    network, live = flow.network, np.flatnonzero(flow.network.nodal.live)
    fed = network.sources.bus[network.is_on(network.sources)]
    tree = spanning_tree(len(flow.v), network.branches.start[live], network.branches.end[live], fed)
    return [(bus, parent, int(live[edge])) for bus, parent, edge in tree if edge >= 0]


def show_currents(flow: LinearFlow, currents: BranchCurrents) -> None:
    """From the loads towards the sources."""
    network, branches = flow.network, flow.network.branches
    amperes, names = network.buses.base_current / flow.axis, branch_names(network.spans)
    leaving: dict[int, list[tuple[int, str, complex]]] = {}
    for title, group in network.devices.items():
        i, on, power = (
            flow.currents[title] * amperes[group.bus],
            network.is_on(group),
            flow.power(title),
        )
        u = abs(power / flow.currents[title]) * network.buses.un[group.bus]
        show = working.on("The currents of the loads", title, group.names)
        show.holds(
            "I [A]",
            i,
            line_current,
            power.conj() * BASE_POWER,
            u,
            network.case.system,
            s="conj(S) [VA]",
            only=on & (title != "source"),
        )
        for row in np.flatnonzero(on).tolist():
            symbol = "−" * (flow.sign(title) > 0) + f"I({title} {group.names[row]})"
            leaving.setdefault(int(group.bus[row]), []).append((-1, symbol, i[row]))
    for bus in np.flatnonzero(flow.carried).tolist():
        carried = flow.carried[bus] * amperes[bus]
        leaving.setdefault(bus, []).append((-1, "I(transformer losses)", carried))
    entering: Complexes = (currents.terminals * amperes[branches.buses]).reshape(2, -1)
    live, tree, stage = (
        np.flatnonzero(network.nodal.live),
        _tree(flow),
        "The currents in the branches",
    )
    for branch in live.tolist():
        for end, bus in enumerate((branches.start[branch], branches.end[branch])):
            leaving.setdefault(int(bus), []).append(
                (branch, f"I({names[branch][1]})", entering[end, branch])
            )
    for branch in sorted({*live.tolist()} - {edge for *_, edge in tree}):
        show = working.on(stage, names[branch][0], names[branch][1:])
        show.value(
            "I [A]",
            entering[0, branch],
            "Kirchhoff's voltage law round its loop: Pijarski, eqs. 4.8 to 4.10",
        )
    for bus, _, branch in reversed(tree):
        if show := working.on(stage, names[branch][0], names[branch][1:]):
            end = int(branches.end[branch] == bus)
            arriving, onward = -entering[end, branch], entering[1 - end, branch]
            terms = [(symbol, i) for each, symbol, i in leaving[bus] if each != branch]
            show.sum("I [A]", arriving, terms if arriving else [], _KIRCHHOFF)
            if arriving and abs(onward / arriving - 1) > 1e-9:
                show.holds(
                    "I on its other side [A]",
                    onward,
                    lambda i, ratio: i / ratio,
                    arriving,
                    abs(arriving / onward),
                    source="the ratio",
                    only=abs(np.angle(onward / arriving)) < 1e-9,
                )


def show_voltages(flow: LinearFlow, currents: BranchCurrents) -> None:
    """From the sources outwards."""
    network, branches, un = flow.network, flow.network.branches, flow.network.buses.un
    falls = (currents.series * branches.z / flow.axis[branches.end]).real * un[branches.end]
    ratios, names = (
        abs(branches.ratio) * un[branches.start] / un[branches.end],
        branch_names(network.spans),
    )
    for bus, parent, branch in _tree(flow):
        if not (show := working.on("The voltages", "bus", network.buses.names, bus)):
            continue
        labels = {
            "u": f"U({network.buses.names[parent]}) [V]",
            "drop": f"ΔU({names[branch][1]}) [V]",
        }
        labels |= {"ratio": "ϑ" if ratios[branch] != 1 else "", "source": "Pijarski, eq. 4.6"}
        given = (flow.u[parent] * un[parent], ratios[branch], falls[branch])
        if branches.end[branch] == bus:
            show.holds(
                "U [V]",
                flow.u[bus] * un[bus],
                lambda u, ratio, drop: u / ratio - drop,
                *given,
                only=True,
                **labels,
            )
        else:
            show.holds(
                "U [V]",
                flow.u[bus] * un[bus],
                lambda u, ratio, drop: (u + drop) * ratio,
                *given,
                only=True,
                **labels,
            )
        terms = [("U with no load", flow.no_load[bus] * un[bus]), ("−U", flow.u[bus] * un[bus])]
        show.sum(
            "ΔU [V]",
            flow.drop[bus] * un[bus],
            terms if abs(flow.drop[bus]) > 1e-10 else [],
            "Pijarski, section 4.7",
        )
