"""The hand method's flow (Pijarski, chapter 4).

Every load and generator is a fixed current, worked out at the nominal voltage, and branches are
their series impedance alone. The network is then linear, so one nodal solution gives what the
book finds by sections or moments in a branched line (eqs. 4.6, 4.7) and by superposition in a
ring or a line fed from both ends (eqs. 4.8 to 4.10). A drop is the real part of the complex
voltage loss (eq. 4.5).
"""

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask
from gridcase.network.balanced import TAPPED, Network
from gridcase.network.controls import Controls
from gridcase.network.devices import Consumers, Generators
from gridcase.numerics.graph import in_loop, potentials
from gridcase.numerics.linear import accumulate, solve_fixed


class LinearFlow:
    """Per unit. `reference` puts all currents at one voltage of the sources' level, in volts."""

    def __init__(self, network: Network, reference: float | None, carry_losses: bool) -> None:
        self.network = network
        nodal, sources = network.nodal, network.sources
        self._controls, self._y = Controls(network, q_limits=False), nodal.admittance()
        self.axis = _axes(network)
        """The unit phasor from which each bus's active and reactive parts are measured."""
        self._per_power = self.axis / _load_voltage(network, reference)
        groups: dict[str, Generators | Consumers] = {
            "generator": network.generators,
            **network.consumers,
        }
        self.currents = {
            title: group.power.conj() * self._per_power[group.bus]
            for title, group in groups.items()
        }
        """Of the devices, by table: delivered by sources and generators, drawn by the rest."""
        fed = [self.sign(key) * network.per_bus(groups[key], i) for key, i in self.currents.items()]
        self._solve(np.sum(fed, axis=0))
        self.carried: Complexes = self._transformer_losses() if carry_losses else 0 * self.v
        """At each bus, the current that stands for its transformers' losses."""
        if carry_losses:
            self._solve(np.sum(fed, axis=0) - self.carried)

        # Drops count from an island's highest source (section 4.7): raise all to it, with no load.
        on = network.is_on(sources)
        bus, highest = sources.bus[on], np.zeros(len(self.axis))
        np.maximum.at(highest, nodal.island[bus], (sources.u[on] / self.axis[bus]).real)
        raised = self._controls.voltage.copy()
        raised[nodal.node[bus]] = (highest[nodal.island] * self.axis / nodal.gain)[bus]
        self.no_load: Floats = (self._unloaded(raised) / self.axis).real
        self.u: Floats = (self.v / self.axis).real
        self.drop: Floats = self.no_load - self.u

    @staticmethod
    def sign(table: str) -> int:
        return 1 if table in ("source", "generator") else -1

    def power(self, table: str) -> Complexes:
        """Of each device in a table, at the voltage for which its current was taken."""
        bus = self.network.devices[table].bus
        return np.asarray((self.currents[table] / self._per_power[bus]).conj())

    def _solve(self, injected: Complexes) -> None:
        network, controls = self.network, self._controls
        nodal, sources = network.nodal, network.sources
        at_nodes = nodal.gather(injected * nodal.gain.conj())
        self._v = solve_fixed(self._y, controls.slack, controls.voltage, at_nodes)
        fed = controls.share_slack(self._y @ self._v - at_nodes) / nodal.gain[sources.bus].conj()
        self.v, self.injected = nodal.spread(self._v), injected + network.per_bus(sources, fed)
        self.currents["source"] = fed

    def _unloaded(self, held: Complexes) -> Complexes:
        return self.network.nodal.spread(solve_fixed(self._y, self._controls.slack, held))

    def _transformer_losses(self) -> Complexes:
        """Each transformer's active loss as a load on its HV bus, at its own load's cos φ."""
        network, branches = self.network, self.network.branches
        currents = network.nodal.currents(self.v, self.injected)
        loss = (
            network.nodal.losses(self.v, currents.series)[0] + branches.no_load * network.nodal.live
        )
        extra = np.zeros(len(self.v), complex)
        for span in (network.spans[table] for table in TAPPED if table in network.spans):
            bus = branches.start[span.arms[0]]
            through = currents.start[span.arms[0]] / self.axis[bus]
            shape = np.where(through.real > 1e-3 * abs(through), through / through.real, 1)
            drawn = loss[span.arms].sum(axis=0).real * shape * self._per_power[bus]
            extra += accumulate(bus, drawn, len(extra))
        return extra

    def equalising(self) -> Complexes:
        """The branch currents that unequal sources or ratios drive with no load (eq. 4.10)."""
        network, nodal = self.network, self.network.nodal
        v = self._unloaded(self._controls.voltage)
        at_nodes = self._controls.share_slack(self._y @ v[nodal.leaders])
        fed = network.per_bus(network.sources, at_nodes / nodal.gain[network.sources.bus].conj())
        return nodal.currents(v, fed).series

    def charging_rise(self) -> float:
        """The largest rise in voltage that the shunts left out would cause."""
        nodal, branches = self.network.nodal, self.network.branches
        charging = np.minimum(branches.no_load.imag, 0) * nodal.live
        if not charging.any():
            return 0.0
        injected = 0.5j * accumulate(branches.buses, np.tile(charging, 2), len(self.v)) * self.axis
        at_nodes = nodal.gather(injected * nodal.gain.conj())
        v = solve_fixed(self._y, self._controls.slack, 0 * at_nodes, at_nodes)
        return float((nodal.spread(v) / self.axis).real.max())

    def _adjoint(self, right: Complexes) -> Complexes:
        slack, nodal = self._controls.slack, self.network.nodal
        return nodal.spread(solve_fixed(self._y.adjoint(), slack, np.zeros_like(right), right))

    def shared_impedance(self, bus: int) -> Complexes:
        """The voltage lost at `bus` for a unit of current at each bus: Z₀ₖ of eq. 4.7."""
        nodal = self.network.nodal
        right = np.zeros(nodal.size, complex)
        right[nodal.node[bus]] = nodal.gain[bus].conj() * self.axis[bus]
        z: Complexes = self._adjoint(right).conj() * self.axis
        return z

    def loss_equivalent(self) -> Floats:
        """k = ∂ΔP/∂Q at each bus, which on a single path is 2·Q·R/U² (eq. 6.19)."""
        slope = self._adjoint(self.network.nodal.loss_gradient(self._v))
        k: Floats = ((1j * self._per_power).conj() * slope).real
        return k


def _load_voltage(network: Network, reference: float | None) -> Floats:
    """The voltage at which each bus's currents are taken."""
    nodal, branches, sources = network.nodal, network.branches, network.sources
    if reference is None:
        return np.ones(len(nodal.node))
    live, fed = nodal.live, sources.bus[network.is_on(sources)]
    gain = potentials(
        len(nodal.node), branches.start[live], branches.end[live], abs(branches.ratio[live])
    )[1]
    scale = np.ones(len(gain))
    scale[nodal.island[fed]] = reference / network.buses.un[fed] / gain[fed]
    voltage: Floats = gain * scale[nodal.island]
    return voltage


def _axes(network: Network) -> Complexes:
    """Each bus's no-load direction, from the source of its island whose angle is nearest 0."""
    nodal, sources = network.nodal, network.sources
    on = np.flatnonzero(network.is_on(sources)).tolist()
    offset = abs(np.angle(sources.u)).round(9)
    on.sort(key=lambda source: (offset[source], sources.names[source]))
    bus = sources.bus[on]
    islands, first = np.unique(nodal.island[bus], return_index=True)
    direction = np.ones(len(nodal.island), complex)
    direction[islands] = (np.exp(1j * np.angle(sources.u[on])) / nodal.turn[bus])[first]
    axis: Complexes = nodal.turn * direction[nodal.island]
    return axis


def split_points(network: Network, current: Complexes, noise: float) -> Indices:
    """The buses of a ring, or of a path between sources, that are fed from two sides.

    Each is 1 where the active currents meet, 2 where the reactive ones do, or 3 (section 4.6).
    """
    live, size = network.nodal.live, len(network.buses.un)
    start, end = network.branches.start[live], network.branches.end[live]
    fed = network.sources.bus[network.is_on(network.sources)]
    # An extra vertex behind all sources turns a path between two of them into a loop.
    looped = in_loop(size + 1, np.r_[start, fed], np.r_[end, np.full(len(fed), size)])[: len(start)]

    def meets(flow: Floats) -> Mask:
        carries = looped & (abs(flow) > noise)
        into, out_of = np.where(flow > 0, end, start), np.where(flow > 0, start, end)
        # Parallel branches are one side.
        routes, _ = np.unique((into * size + out_of)[carries], return_counts=True)
        return np.bincount(routes // size, minlength=size) > 1

    return np.asarray(meets(current[live].real) + 2 * meets(-current[live].imag))
