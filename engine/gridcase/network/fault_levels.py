"""The currents of a fault at each of many buses, per unit (IEC 60909-0)."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from gridcase import working
from gridcase.arrays import Complexes, Floats, Indices, Mask
from gridcase.network.columns import Columns
from gridcase.network.fault_model import FaultModel, at_frequency
from gridcase.network.sequence import EARTH, SequenceNetwork
from gridcase.network.zero_sequence import ZeroSequence
from gridcase.numerics.graph import components, in_loop
from gridcase.numerics.linear import accumulate
from gridcase.physics import iec60909
from gridcase.physics.faults import FAULTED, TO_EARTH, FaultKind, Thevenin, fault_state
from gridcase.physics.machines import LOW_VOLTAGE
from gridcase.physics.phases import TO_PHASES
from gridcase.physics.power import SQRT3

_RESISTIVE = 0.3
"""From this R/X of a branch on, method B needs its margin."""


class Fault(NamedTuple):
    """The fault, and the choices among the standard's methods."""

    kind: FaultKind
    impedance: complex
    """In ohms."""
    duration: float
    t_min: float
    kappa: Literal["A", "B", "C"]
    margin: bool
    loop_kappa: bool
    r_over_x: float | None
    m: float | None
    n: float | None
    add_magnitudes: bool


def r_over_x(z: Complexes) -> Floats:
    return np.where(z.imag > 0, np.maximum(z.real, 0) / z.imag, np.inf)


class FaultLevels:
    """Of faults at the supplied `buses`."""

    def __init__(self, model: FaultModel, fault: Fault, buses: Indices) -> None:
        self.model, self.fault, self.buses = model, fault, buses
        self.zf = fault.impedance / model.buses.base_impedance[buses]
        z1 = model.positive.own[buses]
        z2 = z1 if fault.kind == "3ph" else model.negative.own[buses]
        z0 = self.zero.network.own[buses] if fault.kind in TO_EARTH else z1
        self.seen = Thevenin(model.e[buses], z0, z1, z2)
        self.boost = self._boost(model.positive)
        """The converters raise every current as this share more voltage would."""
        self.show = working.on("The faults", "bus", model.buses.names, buses, self._bases())
        if self.show:
            from gridcase.network.worked_faults import show_network

            show_network(model, self.show, buses, self.seen, fault.kind)
        self.show.value(
            "the converters' share of E [%]", self.boost, "Σ|Zij|·Ij / E", self.boost > 0
        )
        boosted = self.seen._replace(e=self.seen.e * (1 + self.boost))
        self.state = fault_state(fault.kind, boosted, self.zf, self.show)

    def _bases(self) -> dict[str, Floats]:
        buses = self.model.buses
        bases = {"V": buses.un / SQRT3, "A": buses.base_current, "ohm": buses.base_impedance}
        return {unit: each[self.buses] for unit, each in bases.items()}

    @property
    def zero(self) -> ZeroSequence:
        return self.model.case.derived(ZeroSequence, self.model)

    def _boost(self, network: SequenceNetwork) -> Floats:
        """Σ|Zij|·Ij / E: each converter is taken in phase with the rest."""
        feeders, total = self.model.feeders, np.zeros(len(self.buses))
        currents = accumulate(feeders.bus, feeders.converter, len(self.model.c))
        at = np.flatnonzero(currents)
        for part, z in network.blocks(self.buses, at):
            total += abs(z) @ currents[at[part]]
        return np.asarray(total / self.seen.e)

    def columns(self) -> dict[str, Floats]:
        fault, frequency = self.fault, self.model.case.frequency
        phases = self.state.in_phases()
        ikss = abs(phases.i).max(axis=0)
        machines, show = ikss / (1 + self.boost), self.show
        worst = TO_PHASES[abs(phases.i).argmax(axis=0)].T
        if fault.kind == "3ph":
            show.holds(
                "Ik″ [A]",
                ikss,
                lambda i: abs(i),
                self.state.i[1],
                i="I₁ [A]",
                source=iec60909.SOURCE,
            )
        else:
            labels = {
                "i0": "I₀ [A]",
                "i1": "I₁ [A]",
                "i2": "I₂ [A]",
                "a": "a₁",
                "b": "a₂",
                "source": "Kanicki, section 3.2",
            }
            show.holds(
                "Ik″ [A]",
                ikss,
                lambda i0, i1, i2, a, b: abs(i0 + a * i1 + b * i2),
                *self.state.i,
                *worst[1:],
                only=True,
                **labels,
            )
        converters, kappa = ikss - machines, self._kappa()
        if fault.add_magnitudes and fault.kind == "3ph":
            machines, kappa = self._added_shares(kappa)
            ikss = machines + converters
            show.value("Ik″ [A]", ikss, "the feeders' shares, added as magnitudes")
        ip = show("ip [A]", iec60909.peak_current, kappa, machines) + iec60909.peak_current(
            1, converters
        )
        show.value("ip with the converters [A]", ip, "√2 times their share of Ik″", self.boost > 0)
        ib, ik = ikss, ikss
        if fault.kind == "3ph":
            ib, ik = ikss - self._decayed(), self._steady(ikss)
            show.value(
                "Ib [A]", ib, "less what the machines lose by μ and q", ib < ikss * (1 - 1e-9)
            )
        m = (
            show("m", iec60909.dc_heat, kappa, frequency, fault.duration)
            if fault.m is None
            else fault.m
        )
        n = (
            iec60909.ac_heat(np.where(ik > 0, ikss / ik, 1), fault.duration)
            if fault.n is None
            else fault.n
        )
        ratio = self._ratio(self.model.feeders.z, iec60909.dc_frequency(frequency, fault.t_min))
        idc = show("idc [A]", iec60909.dc_component, machines, ratio, frequency, fault.t_min)
        columns = {"ikss": ikss, "i_earth": 3 * abs(self.state.i[0]), "ip": ip}
        columns |= {
            "ith": show("Ith [A]", iec60909.thermal_current, ikss, m, n),
            "ib": ib,
            "idc": idc,
        }
        columns |= {
            "ib_asymmetrical": show("Ib asym [A]", iec60909.asymmetrical, ib, idc),
            "ik": ik,
            "kappa": kappa,
        }
        if fault.kind in TO_EARTH:
            healthy = np.delete(abs(phases.u), FAULTED[fault.kind], axis=0).max(axis=0)
            columns["earth_fault_factor"] = healthy / self.seen.e / (1 + self.boost)
        return columns

    def _ratio(self, feeders: Complexes, share: float) -> Floats:
        """R/X by the chosen method; `share` is fc/f for method C."""
        model, fault = self.model, self.fault
        if fault.r_over_x is not None:
            return np.full(len(self.buses), fault.r_over_x)
        if fault.kappa == "A":
            return self._least_ratio()
        if fault.kappa == "B":
            z, share = self.seen.z1, 1.0
        else:
            z = model.network(feeders, frequency=share).own[self.buses]
        if fault.loop_kappa and fault.kind == "1ph":
            branches, held = self.zero.branches, self.zero.held()[self.buses]
            closed = branches.closed.copy()
            closed[self.zero.extra["source"]] = False
            inductive = replace(
                branches, closed=closed, y_start=0 * branches.z, y_end=0 * branches.z
            )
            z0 = SequenceNetwork(at_frequency(inductive, share), model.buses.in_service).own[
                self.buses
            ]
            z = (2 * z + np.where(held, z0, z)) / 3
        zf = self.zf * {"2ph": 0.5, "2ph-earth": 0}.get(fault.kind, 1)
        return r_over_x(z + zf.real + 1j * zf.imag * share) * share

    def _least_ratio(self) -> Floats:
        """Method A: the least R/X of any branch in the island."""
        model, island = self.model, self.model.topology.island
        branches = model.positive.branches
        z = np.r_[model.passive.z, model.feeders.z_peak]
        ratios = np.where(branches.closed & ~branches.is_rigid, r_over_x(z), np.inf)
        least = np.full(len(island), np.inf)
        np.minimum.at(least, island[branches.start], ratios)
        return least[island[self.buses]]

    def _kappa(self) -> Floats:
        ratio = self._ratio(self.model.feeders.z_peak, iec60909.PEAK_FREQUENCY)
        self.show.value(
            "(R/X)", ratio, f"method {self.fault.kappa} of IEC 60909-0", self.fault.r_over_x is None
        )
        kappa = self.show("κ", iec60909.kappa, ratio)
        if self.fault.kappa == "B" and self.fault.margin and self.fault.r_over_x is None:
            is_low = self.model.buses.un[self.buses] <= LOW_VOLTAGE
            needs = self._needs_margin()
            kappa = np.where(
                needs,
                self.show("κ", iec60909.kappa_with_margin, kappa, is_low, plain="κ", only=needs),
                kappa,
            )
        return np.asarray(kappa)

    def _needs_margin(self) -> Mask:
        """Where a fault is fed by several paths, and a branch on them is resistive."""
        branches, island = self.model.positive.branches, self.model.topology.island
        on, earth = branches.closed, len(island)
        start, end = branches.start[on], np.where(branches.end == EARTH, earth, branches.end)[on]
        looped = in_loop(earth + 1, start, end)
        resistive = (~branches.is_rigid & (r_over_x(branches.z) >= _RESISTIVE))[on]

        def reached_by(edges: Mask) -> Mask:
            part = components(earth + 1, start[edges], end[edges])
            return np.asarray(part[self.buses] == part[earth])

        in_mesh = np.bincount(island[start], looped & resistive, earth)[island[self.buses]] > 0
        return np.asarray(~reached_by(~looped) & (in_mesh | ~reached_by(~resistive)))

    def _added_shares(self, kappa: Floats) -> tuple[Floats, Floats]:
        """The sum of the feeders' currents as magnitudes, and the κ that adds up their peaks."""
        model, feeders = self.model, self.model.feeders
        rows = np.flatnonzero(feeders.on & (abs(feeders.z) > 0))
        rest = whole = self.seen.e / (self.seen.z1 + self.zf)
        total, peaks = np.zeros((2, len(whole)))

        def add(shares: Complexes) -> None:
            own = (
                iec60909.kappa(r_over_x(shares.conj()))
                if self.fault.r_over_x is None
                else kappa[:, None]
            )
            total[:] += abs(shares).sum(axis=1)
            peaks[:] += (abs(shares) * own).sum(axis=1)

        for part, z in model.positive.blocks(self.buses, feeders.bus[rows]):
            gain = model.gain[feeders.bus[rows[part]]] / model.gain[self.buses, None]
            shares = whole[:, None] * z / feeders.z[rows[part]] * gain
            add(shares)
            rest = rest - shares.sum(axis=1)
        if (feeders.on & (feeders.z == 0)).any():
            add(rest[:, None])
        return total, peaks / total

    def _lost(
        self, network: SequenceNetwork, rows: Indices, kept: Callable[[Indices, Floats], Floats]
    ) -> Floats:
        """What the fault current loses when each of the machines `rows` keeps only a share.

        Where each feeds the fault by a path of its own, their currents simply add. Otherwise each
        counts by the share of the voltage that falls across its reactance, all as phasors.
        """
        model, feeders, size = self.model, self.model.feeders, len(self.buses)
        own = network.own[self.buses, None]
        whole = self.seen.e[:, None] / (own + self.zf[:, None])
        at_bus = accumulate(feeders.bus[rows], 1 / feeders.z[rows], len(model.c))
        (alone, meshed), is_apart = np.zeros((2, size), complex), np.ones(size, bool)
        for part, z in network.blocks(self.buses, feeders.bus[rows]):
            row = rows[part]
            bus, current = feeders.bus[row], whole * z / feeders.z[row]
            gain = model.gain[bus] / model.gain[self.buses, None]
            gone = current * (1 - kept(row, abs(current) / feeders.rated[row]))
            alone += (gone * gain).sum(axis=1)
            meshed += (gone * current * 1j * feeders.z[row].imag).sum(axis=1) / self.seen.e
            # Of a current put in at the machine, all must end in it or in the fault.
            stray = 1 - (network.own[bus] - z**2 / own) * at_bus[bus] - z / own / gain
            is_apart &= ((abs(stray) < 1e-7) | (z == 0) | (bus == self.buses[:, None])).all(axis=1)
        return np.asarray(abs(whole[:, 0]) - abs(whole[:, 0] - np.where(is_apart, alone, meshed)))

    def _decayed(self) -> Floats:
        """Ik″ − Ib."""
        feeders, t_min = self.model.feeders, self.fault.t_min
        motors, q = Columns(self.model.case.motor), np.ones(len(feeders.z))
        q[feeders.table == 2] = iec60909.motor_decay(
            motors.numbers("pn") / motors.numbers("pole_pairs", 1), t_min
        )
        rows = np.flatnonzero(feeders.on & (feeders.table > 0))

        def kept(row: Indices, times: Floats) -> Floats:
            mu = iec60909.decay(times, t_min)
            return np.where(mu < 1, mu * q[row], 1)  # far from a motor, q does not count either

        return self._lost(self.model.positive, rows, kept)

    def _steady(self, ikss: Floats) -> Floats:
        """Without the motors, and with each generator near the fault at its λ, if that is given."""
        model, feeders = self.model, self.model.feeders
        network, limit = model.positive, np.full(len(feeders.z), np.nan)
        if (feeders.on & (feeders.table == 2)).any():
            network = model.network(feeders.z, feeders.on & (feeders.table < 2))
            ikss = self.seen.e * (1 + self._boost(network)) / abs(network.own[self.buses] + self.zf)
        limit[feeders.table == 1] = model.generators.numbers("ik_over_in")
        rows = np.flatnonzero(feeders.on & ~np.isnan(limit))
        return np.asarray(
            ikss
            - self._lost(
                network,
                rows,
                lambda row, times: np.where(times > 2, np.minimum(limit[row] / times, 1), 1),
            )
        )
