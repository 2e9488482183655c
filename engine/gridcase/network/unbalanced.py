"""A network conductor by conductor: its nodes, what hangs between them, and its references."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask, marked
from gridcase.diagnostics import Diagnostic, Key, quoted
from gridcase.network import BASE_POWER
from gridcase.network.balanced import TAPPED, Network
from gridcase.network.columns import Columns
from gridcase.network.conductors import CONDUCTORS
from gridcase.network.controls import Controls
from gridcase.network.phase_branches import PhaseBranches
from gridcase.numerics.coils import Admittances, Circuit
from gridcase.numerics.graph import components
from gridcase.numerics.linear import accumulate
from gridcase.numerics.phase_flow import Holders, Legs
from gridcase.physics.phases import BETWEEN_LINES, TO_SEQUENCES
from gridcase.physics.power import SQRT3

DEVICES = ("generator", "load", "motor", "shunt")


class Hanging(NamedTuple):
    """The branches of the devices, which stand in the order of `DEVICES`; all draw their power."""

    device: Indices
    bus: Indices
    start: Indices
    """A conductor, as `end` is; 3 is the neutral, or earth where there is none."""
    end: Indices
    power: Complexes
    """Per unit of a third of the base power."""
    exponent: Indices
    is_even: Mask
    """One of three equal branches."""

    @property
    def rated(self) -> Floats:
        return np.where(self.end == 3, 1, SQRT3)


def _hanging(network: Network, controls: Controls) -> Hanging:
    parts, first = [], 0
    for title in DEVICES:
        table, group = Columns(network.case.table(title)), network.devices[title]
        count, is_generator = len(table.rows), title == "generator"
        whole = -controls.scheduled() if is_generator else network.consumers[title].power
        exponent = np.zeros(count, int) if is_generator else network.consumers[title].exponent
        power, start = np.repeat(whole[:, None], 3, axis=1), np.tile([0, 1, 2], (count, 1))
        is_delta = (
            np.array(["delta"] * count if title == "motor" else table.values("connection"), object)
            == "delta"
        )
        end = np.where(is_delta[:, None], (start + 1) % 3, 3)
        for row, each in enumerate(table.rows if title != "motor" else ()):
            if each.phases:
                power[row] = (3 * whole[row], 0, 0)
                start[row, 0], end[row, 0] = (CONDUCTORS.index(p) for p in (each.phases + "n")[:2])
            elif title == "load" and each.is_per_phase:
                power[row] = np.array(each.phase_powers(1)) * 3 * each.scaling / BASE_POWER
        needed = (power != 0) | (controls.regulating[:, None] if is_generator else False)
        rows, leg = np.nonzero(needed & network.is_on(group)[:, None])
        is_even = (power == power[:, :1]).all(axis=1)
        parts.append(
            (
                first + rows,
                group.bus[rows],
                *(each[rows, leg] for each in (start, end, power)),
                exponent[rows],
                is_even[rows],
            )
        )
        first += count
    return Hanging(*map(np.concatenate, zip(*parts, strict=True)))


class PhaseNetwork:
    """A slot is 4·bus + conductor, and the last one is the earth. A node is a slot that is used."""

    def __init__(self, network: Network, q_limits: bool) -> None:
        self.network, self.controls = network, Controls(network, q_limits)
        branches = self.branches = PhaseBranches(network)
        count = len(network.buses.un)
        self.earth = 4 * count
        slots = np.arange(self.earth).reshape(count, 4)
        slots[~branches.has_neutral, 3] = self.earth
        self.slots, self._slot = slots, np.append(slots[branches.bus].ravel(), self.earth)
        self.has: Mask = marked(self._slot[:-1][branches.conductors.ravel()], self.earth + 1)[slots]
        """The conductors of each bus."""
        self.has[:, 3] = branches.has_neutral & network.nodal.supplied
        self.size = int(self.has.sum())
        self.node: Indices = np.append(np.where(self.has.ravel(), np.cumsum(self.has) - 1, -1), -1)

        hanging = _hanging(network, self.controls)
        self._held = self._parts(branches.joins.held)
        fed = self._slot[
            branches.ports(branches.sources[network.is_on(network.sources)])[:, :3].ravel()
        ]
        feeders = [
            span.terminals[side]
            for table, span in network.spans.items()
            if table in TAPPED
            for side in span.terminals
        ]
        wound = self._slot[4 * np.concatenate([branches.sources, *feeders])]
        self.is_isolated: Mask = marked(self._held[wound], self.earth + 1)[self._held] & (
            self._held != self._held[-1]
        )
        """The slots of networks that have a winding or a source, and no earthing."""
        # Three equal branches in a network with no earthing have a star point of their own.
        start, end = self._ends(hanging)
        alone = hanging.is_even & self.is_isolated[start] & (end == self.earth)
        hanging = hanging._replace(end=np.where(alone, (hanging.start + 1) % 3, hanging.end))
        start, end = self._ends(hanging)
        passive = (hanging.exponent == 2) & (hanging.end < 3)
        reach = self._parts(branches.joins.supply, start[passive], end[passive])
        self.live: Mask = marked(reach[fed], self.earth + 1)[reach][slots] & self.has
        self.supplied: Mask = self.live[:, :3].any(axis=1) & network.nodal.supplied
        self.hanging = Hanging(*(each[self.supplied[hanging.bus]] for each in hanging))
        self.is_linear: Mask = self.hanging.exponent == 2
        start, end = self._ends(self.hanging)
        self._tied = self._parts(
            [*branches.joins.held, *branches.joins.loose],
            start[self.is_linear],
            end[self.is_linear],
        )
        self.reference = self._references()
        """For a bus that floats, the bus whose voltages to earth are taken to sum to 0; else −1."""

    def _ends(self, hanging: Hanging) -> tuple[Indices, Indices]:
        return self.slots[hanging.bus, hanging.start], self.slots[hanging.bus, hanging.end]

    def _parts(self, joins: list[Indices], *more: Indices) -> Indices:
        pairs = np.concatenate(
            [self._slot[np.concatenate(joins, axis=1)], np.reshape(more, (2, -1)).astype(int)],
            axis=1,
        )
        return components(self.earth + 1, pairs[0], pairs[1])

    def _references(self) -> Indices:
        """The source's bus, or else that of the winding which feeds the part, or else its first."""
        network, tied = self.network, self._tied
        rank = np.full(len(self.has), 2)
        for table, span in network.spans.items():
            for side in set(span.terminals) - {"hv"} if table in TAPPED else ():
                rank[self.branches.bus[span.terminals[side]]] = 1
        rank[network.sources.bus[network.is_on(network.sources)]] = 0
        rank[network.buses.named :] += 3
        floating = np.flatnonzero(self.has.ravel() & (tied[:-1] != tied[-1]))
        ranked = floating[np.argsort(rank[floating // 4], kind="stable")]
        parts, first = np.unique(tied[ranked], return_index=True)
        self._anchors = ranked[first] // 4, parts
        anchor = np.full(self.earth + 1, -1)
        anchor[parts] = self._anchors[0]
        return np.asarray(np.where(self.live, anchor[tied[self.slots]], -1)[:, :3].max(axis=1))

    def device_key(self, device: int) -> Key:
        return [(title, name) for title in DEVICES for name in self.network.case.table(title)][
            device
        ]

    def problems(self) -> Iterator[Diagnostic]:
        """What cannot be connected as it is given."""
        hanging, names = self.hanging, self.network.buses.names
        lacks = [~self.has[hanging.bus, end] & (end < 3) for end in (hanging.start, hanging.end)]
        start, end = self._ends(hanging)
        charged = self._parts([*self.branches.joins.held, *self.branches.joins.loose])
        stranded = self.is_isolated[start] & (self._held[end] == self._held[-1])
        stranded &= ~self.is_linear | (charged[start] != charged[end])
        for leg in np.flatnonzero(lacks[0] | lacks[1] | stranded).tolist():
            key, at = self.device_key(hanging.device[leg]), quoted(names[hanging.bus[leg]])
            if stranded[leg] and not lacks[0][leg]:
                message = (
                    f"there is no return path: no star point of the network at bus {at} is earthed"
                )
                yield Diagnostic(
                    "no-return",
                    key,
                    message,
                    'check the vector groups, or use connection = "delta"',
                )
            else:
                phase = CONDUCTORS[hanging.start[leg] if lacks[0][leg] else hanging.end[leg]]
                yield Diagnostic("conflict", key, f"bus {at} has no phase {phase}", "set phases")
        for row, (name, bus) in enumerate(self.network.case.bus.items()):
            wanted = [
                CONDUCTORS.index(letter) for letter in (bus.fault.conductors if bus.fault else "")
            ]
            if self.supplied[row] and not self.has[row, wanted].all():
                yield Diagnostic(
                    "conflict", ("bus", name, "fault"), "the bus has no such conductor"
                )
            if self.supplied[row] and bus.earthing is not None and not self.has[row, 3]:
                fix = 'give its lines phases = "abcn"'
                yield Diagnostic(
                    "conflict", ("bus", name, "earthing"), "the bus has no neutral conductor", fix
                )

    def starved(self) -> Indices:
        """The branches of constant power or current that an open conductor cuts off."""
        hanging, (start, end) = self.hanging, self._ends(self.hanging)
        dead = ~self.live[hanging.bus, hanging.start] | (
            ~self.live[hanging.bus, hanging.end] & (hanging.end < 3)
        )
        return np.flatnonzero(~self.is_linear & (dead | (self._tied[start] != self._tied[end])))

    def legs(self, among: Mask) -> Legs:
        hanging = self.hanging
        values = (
            *(self.node[slot] for slot in self._ends(hanging)),
            hanging.power,
            hanging.rated,
            hanging.exponent,
        )
        return Legs(*(each[among] for each in values))

    @cached_property
    def circuit(self) -> Circuit:
        """With the impedance loads and the references, on ports after the branches'."""
        linear, (buses, parts) = self.legs(self.is_linear), self._anchors
        first = len(self._slot)
        y = (linear.power.conj() / linear.rated**2)[:, None, None] * np.array([[1, -1], [-1, 1]])
        loads = Admittances(first + np.arange(2 * len(y)).reshape(-1, 2), y)
        # No current flows in a reference, so any admittance holds its bus exactly.
        inside = (self._tied[self.slots[buses]] == parts[:, None]) & self.has[buses]
        inside[:, 3] &= ~inside[:, :3].any(axis=1)
        ports = first + 2 * len(y) + np.arange(4 * len(buses)).reshape(-1, 4)
        references = Admittances(ports, 10.0 * (inside[:, None] & inside[:, :, None]))
        node = np.r_[
            self.node[self._slot],
            np.c_[linear.start, linear.end].ravel(),
            self.node[self.slots[buses]].ravel(),
        ]
        return Circuit(node, self.size, [*self.branches.parts, loads, references])

    def holders(self) -> tuple[Holders, Indices]:
        """One for each regulated node of the balanced network, and those nodes."""
        controls, generators = self.controls, self.network.generators
        device = self.hanging.device[~self.is_linear]
        regulating = np.append(controls.regulating & self.supplied[generators.bus], False)
        legs = np.flatnonzero(regulating[np.minimum(device, len(generators.bus))])
        nodes, first, owner = np.unique(
            self.network.nodal.node[generators.bus[device[legs]]],
            return_index=True,
            return_inverse=True,
        )
        leader = device[legs][first]
        watched = self.node[self.slots[generators.bus[leader], :3]]
        limits = controls.q_min[nodes], controls.q_max[nodes]
        part = 3 / np.bincount(owner)[owner]
        return Holders(
            watched, TO_SEQUENCES[1], generators.u[leader], *limits, legs, owner, part
        ), nodes

    def voltages(self, x: Complexes) -> Complexes:
        """A row of four for each bus."""
        return np.asarray(np.append(x[: self.size], 0)[self.node[self.slots]])

    def served(self) -> tuple[Floats, Mask]:
        """For each bus, three rows that give the voltages under its limits, and which count.

        They are to the neutral or earth; in a three-wire network with no earthing, between lines.
        """
        has = self.has[:, :3] & self.supplied[:, None]
        paired = has & np.roll(has, -1, axis=1)
        by_lines = (
            self.is_isolated[self.slots[:, :3]].max(axis=1) & ~self.has[:, 3] & paired.max(axis=1)
        )
        between, to_neutral = (
            np.c_[BETWEEN_LINES / SQRT3, np.zeros(3)],
            np.c_[np.eye(3), -np.ones(3)],
        )
        weights = np.where(by_lines[:, None, None], between, to_neutral)
        return np.asarray(weights), np.where(by_lines[:, None], paired, has)

    def device_currents(self, currents: Complexes) -> Complexes:
        """A row of four for each device, from the currents in its branches."""
        hanging, count = (
            self.hanging,
            sum(len(self.network.devices[title].bus) for title in DEVICES),
        )
        ports = np.r_[4 * hanging.device + hanging.start, 4 * hanging.device + hanging.end]
        return accumulate(ports, np.r_[currents, -currents], 4 * count).reshape(-1, 4)
