"""The positive-sequence network of a case, for the balanced flows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gridcase.arrays import Complexes, Mask
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, Key, counted, listed, quoted, warning
from gridcase.network import devices
from gridcase.network.branches import Branches, Modelling
from gridcase.network.columns import Buses, read_buses
from gridcase.network.devices import Consumers, Devices, Generators, Sources
from gridcase.network.lines import line_branches, missing_line_data, switch_branches
from gridcase.network.nodal import Nodal
from gridcase.network.transformers import missing_transformer_data, transformer_branches
from gridcase.numerics.linear import accumulate

_BRANCH_TABLES = {
    "line": line_branches,
    "transformer": transformer_branches,
    "switch": switch_branches,
}
_CONSUMER_TABLES = {
    "load": devices.read_loads,
    "motor": devices.read_motors,
    "shunt": devices.read_shunts,
}

SAME = 1e-9
"""Per-unit voltages or ratios closer than this are equal."""

_ODD_ANGLE = 25.0
"""Sources that are this many degrees apart, net of the vector groups, are probably a slip."""


@dataclass(frozen=True)
class Network:
    case: Case
    buses: Buses
    spans: Mapping[str, slice]
    """Where each branch table's elements stand among the branches."""
    nodal: Nodal
    sources: Sources
    generators: Generators
    consumers: Mapping[str, Consumers]

    @property
    def branches(self) -> Branches:
        return self.nodal.branches

    def is_on(self, group: Devices) -> Mask:
        """Which devices are in service on a supplied bus."""
        return group.in_service & self.nodal.supplied[group.bus]

    def per_bus(self, group: Devices, values: Complexes) -> Complexes:
        """Add up, bus by bus, the values of the devices that are on."""
        on = self.is_on(group)
        return accumulate(group.bus[on], values[on], len(self.buses.un))

    def branch_key(self, branch: int) -> Key:
        table, span = next(item for item in self.spans.items() if branch < item[1].stop)
        return (table, list(self.case.table(table))[branch - span.start])


def missing_data(case: Case) -> Iterator[Diagnostic]:
    """What the elements lack for `build_network`."""
    yield from devices.missing_device_data(case)
    yield from missing_line_data(case)
    yield from missing_transformer_data(case)


def build_network(case: Case, modelling: Modelling) -> Network:
    buses = case.derived(read_buses)
    parts = [build(case, buses, modelling) for build in _BRANCH_TABLES.values()]
    stops = np.cumsum([0, *(len(part.start) for part in parts)]).tolist()
    spans = dict(zip(_BRANCH_TABLES, map(slice, stops, stops[1:]), strict=True))
    sources = devices.read_sources(case, buses)
    nodal = Nodal(Branches.joined(parts), buses.in_service, sources.bus[sources.in_service])
    consumers = {table: read(case, buses) for table, read in _CONSUMER_TABLES.items()}
    generators = devices.read_generators(case, buses)
    return Network(case, buses, spans, nodal, sources, generators, consumers)


def topology_problems(network: Network) -> Iterator[Diagnostic]:
    """What shows only once the elements are connected."""
    yield from _dead_buses(network)
    yield from _loop_problems(network)
    yield from _source_problems(network)


def _dead_buses(network: Network) -> Iterator[Diagnostic]:
    buses = network.buses
    dead = [buses.names[bus] for bus in np.flatnonzero(buses.in_service & ~network.nodal.supplied)]
    if dead:
        message = f"no source reaches {counted(len(dead), 'bus')}: {listed(map(quoted, dead))}"
        fix = "connect it, or set in_service = false on a bus that is meant to be dead"
        yield warning("not-supplied", ("bus", dead[0]), message, fix)


def _loop_problems(network: Network) -> Iterator[Diagnostic]:
    nodal, branches = network.nodal, network.branches
    start, end = branches.start, branches.end
    strained = abs(nodal.gain[start] / (branches.ratio * nodal.gain[end]) - 1) > SAME
    for branch in np.flatnonzero(nodal.rigid & strained).tolist():
        message = "this closes a loop with no impedance whose transformer ratios do not match"
        fix = "give the transformers their uk, or the same ratio and vector group"
        yield Diagnostic("conflict", network.branch_key(branch), message, fix)
    twist = abs(np.angle(nodal.turn[start] / (branches.ratio * nodal.turn[end]), deg=True))
    for branch in np.flatnonzero(nodal.flexible & (twist > 1)).tolist():
        message = f"this closes a loop whose vector groups are {twist[branch]:.0f} degrees apart"
        fix = "check the clock numbers: such a loop is close to a short circuit"
        yield warning("phase-mismatch", network.branch_key(branch), message, fix)


def _source_problems(network: Network) -> Iterator[Diagnostic]:
    nodal, sources = network.nodal, network.sources
    first_on_node: dict[int, int] = {}
    first_on_island: dict[int, int] = {}
    at_node, unshifted = sources.u / nodal.gain[sources.bus], sources.u / nodal.turn[sources.bus]
    for source in np.flatnonzero(network.is_on(sources)).tolist():
        key, bus = ("source", sources.names[source]), sources.bus[source]
        neighbour = first_on_node.setdefault(nodal.node[bus], source)
        first = first_on_island.setdefault(nodal.island[bus], source)
        lead = np.angle(unshifted[source] / unshifted[first], deg=True)
        if abs(at_node[source] - at_node[neighbour]) > SAME:
            other = quoted(sources.names[neighbour])
            message = f"no impedance parts this source from {other}, which holds another voltage"
            yield Diagnostic("conflict", key, message, "give both the same u and angle")
        elif abs(lead) > _ODD_ANGLE:
            other = quoted(sources.names[first])
            message = f"net of the vector groups, this is {abs(lead):.0f} degrees from {other}"
            in_phase = np.angle(sources.u[source], deg=True) - lead
            fix = f'angle = "{(in_phase + 180) % 360 - 180:z.6g} deg" puts them in phase'
            yield warning("phase-mismatch", key, message, fix)
