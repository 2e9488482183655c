"""The positive-sequence network of a case, for the balanced flows."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from gridcase.arrays import Complexes, Floats, Mask
from gridcase.case.model import ELEMENTS, Case
from gridcase.diagnostics import Diagnostic, Key, counted, listed, quoted, warning
from gridcase.network import devices, lines
from gridcase.network.branches import Branches, Modelling, Span
from gridcase.network.columns import Buses, read_buses
from gridcase.network.devices import Consumers, Devices, Generators, Sources
from gridcase.network.nodal import Nodal
from gridcase.network.transformers import (
    missing_transformer_data,
    transformer3w_branches,
    transformer_branches,
)
from gridcase.numerics.linear import accumulate

TAPPED = {"transformer": transformer_branches, "transformer3w": transformer3w_branches}
_BRANCH_TABLES: dict[str, Callable[[Case, Buses, Modelling], Branches]] = {
    "line": lines.line_branches,
    **TAPPED,
    "series_reactor": lines.reactor_branches,
    "series_capacitor": lines.capacitor_branches,
    "switch": lines.switch_branches,
}
_CONSUMER_TABLES = {
    "load": devices.read_loads,
    "motor": devices.read_motors,
    "shunt": devices.read_shunts,
}

SAME = 1e-9
"""Per-unit voltages or ratios closer than this are equal."""

_ODD_ANGLE = 25.0
"""Sources or the ends of a loop that are this many degrees apart are probably a slip."""


@dataclass(frozen=True)
class Network:
    case: Case
    buses: Buses
    modelling: Modelling
    spans: Mapping[str, Span]
    nodal: Nodal
    sources: Sources
    generators: Generators
    consumers: Mapping[str, Consumers]

    @property
    def branches(self) -> Branches:
        return self.nodal.branches

    @property
    def devices(self) -> dict[str, Devices]:
        return {"source": self.sources, "generator": self.generators, **self.consumers}

    def is_on(self, group: Devices) -> Mask:
        """Which devices are in service on a supplied bus."""
        return group.in_service & self.nodal.supplied[group.bus]

    def per_bus(self, group: Devices, values: Complexes) -> Complexes:
        """Add up, bus by bus, the values of the devices that are on."""
        on = self.is_on(group)
        return accumulate(group.bus[on], values[on], len(self.buses.un))

    def with_taps(self, taps: Mapping[str, Floats]) -> "Network":
        """The same network with other tap positions, given for whole tables."""
        parts = dict(self.case.derived(branch_parts, self.modelling))
        for table, positions in taps.items():
            parts[table] = TAPPED[table](self.case, self.buses, self.modelling, positions)
        return self.with_branches(
            replace(Branches.joined([*parts.values()]), closed=self.branches.closed)
        )

    def with_branches(self, branches: Branches) -> "Network":
        return replace(self, nodal=_connect(branches, self.buses, self.sources))


def unconnected(case: Case) -> Iterator[Diagnostic]:
    """The elements that lack a bus, which only a calculator can do without."""
    for table, model in ELEMENTS.items():
        for field in model.TERMINALS:
            key = field.removesuffix("_")
            elements = case.table(table)
            for name, bus in zip(elements, map(attrgetter(field), elements.values()), strict=True):
                if not bus:
                    message = "a study of the network needs this bus"
                    yield Diagnostic("missing-key", (table, name, key), message, f'add {key} = "…"')


def asymmetries(case: Case) -> Iterator[Diagnostic]:
    """What makes the network itself unlike from phase to phase."""
    keys: list[Key] = [
        ("bus", name, "fault") for name, bus in case.having("bus", "fault").items() if bus.fault
    ]
    for table in ("line", "switch", "series_reactor", "series_capacitor", "transformer"):
        for name, each in case.having(table, "phases", "open").items():
            if each.in_service and each.phases and not set(each.phases) >= set("abc"):
                keys.append((table, name, "phases"))
            elif each.in_service and table != "transformer" and each.open:
                keys.append((table, name, "open"))
    for key in keys:
        fix = "set it in a scenario that only such a study uses"
        yield Diagnostic("unbalanced", key, "only an unbalanced_flow can model this", fix)


def missing_data(case: Case) -> Iterator[Diagnostic]:
    """What the elements lack for `build_network`."""
    yield from unconnected(case)
    yield from devices.missing_device_data(case)
    yield from lines.missing_line_data(case)
    yield from missing_transformer_data(case)


def branch_parts(case: Case, modelling: Modelling) -> dict[str, Branches]:
    """The branches of the lines, and of each other table that has elements."""
    buses = case.derived(read_buses)
    return {
        table: build(case, buses, modelling)
        for table, build in _BRANCH_TABLES.items()
        if case.table(table) or table == "line"
    }


def spans_of(case: Case, parts: Mapping[str, Branches]) -> dict[str, Span]:
    total, first = sum(len(part.start) for part in parts.values()), 0
    spans = {}
    for table, part in parts.items():
        names, ends = tuple(case.table(table)), getattr(ELEMENTS[table], "SIDES", ("from", "to"))
        arms = first + np.arange(len(part.start)).reshape(3 if len(ends) == 3 else 1, len(names))
        places = arms if len(ends) == 3 else (arms[0], arms[0] + total)
        spans[table] = Span(names, arms, dict(zip(ends, places, strict=True)))
        first += len(part.start)
    return spans


def _connect(branches: Branches, buses: Buses, sources: Sources) -> Nodal:
    return Nodal(branches, buses.in_service, sources.bus[sources.in_service])


def build_network(case: Case, modelling: Modelling) -> Network:
    buses, parts = case.derived(read_buses), case.derived(branch_parts, modelling)
    sources, generators = devices.read_sources(case, buses), devices.read_generators(case, buses)
    consumers = {table: read(case, buses) for table, read in _CONSUMER_TABLES.items()}
    spans, nodal = (
        spans_of(case, parts),
        _connect(Branches.joined([*parts.values()]), buses, sources),
    )
    return Network(case, buses, modelling, spans, nodal, sources, generators, consumers)


def topology_problems(network: Network) -> Iterator[Diagnostic]:
    """What shows only once the elements are connected."""
    yield from dead_buses(network.buses, network.nodal.supplied)
    yield from loop_problems(network.nodal, network.spans)
    yield from source_problems(network)


def dead_buses(buses: Buses, supplied: Mask) -> Iterator[Diagnostic]:
    is_dead = buses.in_service & ~supplied
    dead = [buses.names[bus] for bus in np.flatnonzero(is_dead[: buses.named])]
    if dead:
        message = f"no source reaches {counted(len(dead), 'bus')}: {listed(map(quoted, dead))}"
        fix = "connect it, or set in_service = false on a bus that is meant to be dead"
        yield warning("not-supplied", ("bus", dead[0]), message, fix)


def branch_names(spans: Mapping[str, Span]) -> list[tuple[str, str]]:
    """The table and the name of each branch."""
    return [
        (title, name) for title, span in spans.items() for _ in span.arms for name in span.names
    ]


def loop_problems(nodal: Nodal, spans: Mapping[str, Span]) -> Iterator[Diagnostic]:
    branches = nodal.branches
    start, end = branches.start, branches.end
    strained = abs(nodal.gain[start] / (branches.ratio * nodal.gain[end]) - 1) > SAME
    for branch in np.flatnonzero(nodal.rigid & strained).tolist():
        message = "this closes a loop with no impedance whose transformer ratios do not match"
        fix = "give the transformers their uk, or the same ratio and vector group"
        yield Diagnostic("conflict", branch_names(spans)[branch], message, fix)
    twist = abs(np.angle(nodal.turn[start] / (branches.ratio * nodal.turn[end]), deg=True))
    for branch in np.flatnonzero(nodal.flexible & (twist > _ODD_ANGLE)).tolist():
        message = f"this closes a loop whose phase shifts are {twist[branch]:.0f} degrees apart"
        fix = "check the clock numbers: such a loop is close to a short circuit"
        yield warning("phase-mismatch", branch_names(spans)[branch], message, fix)


def source_problems(network: Network) -> Iterator[Diagnostic]:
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
