"""A network under many loadings, each solved as its own flow would be, with its controls acting."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Floats, Indices, Mask
from gridcase.network.balanced import Network
from gridcase.network.gauges import Panel
from gridcase.network.regulators import Regulators
from gridcase.network.wiring import AllPhases, OnePhase, Wiring
from gridcase.numerics import kernels
from gridcase.numerics.continuation import wanted_limits
from gridcase.numerics.phase_flow import Legs
from gridcase.numerics.series import SECONDS, SETTLED, Loading, Readings, Series

_MOST_HOLDERS = 20
"""With more generators holding voltages, Newton's method is quicker than correcting their q."""
_MOST_CORRECTIONS = 40


class Drive(NamedTuple):
    """For each device, in the order of `DEVICES`: its row of factors or −1, and a multiplier."""

    row: Indices
    scale: Floats


class Acting(NamedTuple):
    unbalanced: bool
    q_limits: bool
    taps: bool


class _Rig:
    """The network at one set of taps. Each holder's reactive power is one more row of factors."""

    def __init__(self, wiring: Wiring, regulators: Regulators, drive: Drive) -> None:
        self.wiring, self.panel = wiring, Panel(wiring, regulators)
        legs, holders, row = wiring.legs, wiring.holders, drive.row[wiring.device]
        fixed = legs.power * ((row < 0) * 1.0 - wiring.is_linear)
        varying = legs.power * (row >= 0) * drive.scale[wiring.device]
        more = Legs(*(each[holders.legs] for each in legs._replace(power=0 * fixed)))
        self._rows = max(int(drive.row.max(initial=0)) + 1, 1)
        loading = Loading(
            Legs(*map(np.concatenate, zip(legs._replace(power=fixed), more, strict=True))),
            np.r_[varying, -1j * holders.part],
            np.r_[row.clip(0), self._rows + holders.owner],
            np.r_[legs.power.real * wiring.is_linear, 0 * holders.part],
        )
        self.series = Series(wiring.circuit, loading, self.panel.gauges)

    def _with(self, factors: Floats, q: Floats) -> Floats:
        if len(factors) == self._rows and not len(q):
            return factors
        whole = np.zeros((self._rows + len(q), q.shape[1]))
        whole[: len(factors)], whole[self._rows :] = factors[: self._rows], q
        return whole

    @cached_property
    def _slopes(self) -> Floats:
        """Of each holder's voltage by each one's reactive power, at no load."""
        holders, series = self.wiring.holders, self.series
        q = np.eye(len(holders.u))
        power = series.loading._replace(
            legs=series.loading.legs._replace(power=0 * series.loading.varying)
        )
        x = np.repeat(series.start[:, None], len(q), axis=1)
        currents = (power.at(self._with(q[:0], q)) / (series.across @ x)).conj()
        change = series.response(np.nan_to_num(currents), x) - x
        v = holders.measured(series.start)[:, None]
        return np.asarray(
            (
                np.einsum("hck,c->hk", change[holders.nodes], holders.weights) * v.conj() / abs(v)
            ).real
        )

    def _holding(self, factors: Floats) -> Readings:
        """Correct the reactive powers until each holds its voltage, or rests at a limit."""
        holders, count = self.wiring.holders, factors.shape[1]
        u, low, high = (each[:, None] for each in (holders.u, holders.q_min, holders.q_max))
        q, limit = np.zeros((len(u), count)).clip(low, high), np.zeros((len(u), count), int)
        for _ in range(_MOST_CORRECTIONS):
            readings = self.series.run(self._with(factors, q))
            above = np.where(readings.solved, readings.low[-len(u) :] - u, 0)
            wanted = wanted_limits(q, above, limit, np.ones(1, bool), low, high)
            is_met = ((wanted == limit) & ((limit != 0) | (abs(above) < SETTLED))).all(axis=0)
            if is_met.all():
                break
            limit = wanted
            to_limit = np.where(limit > 0, high, np.where(limit < 0, low, 0)) - q
            slopes = np.where(limit.T[:, :, None] == 0, self._slopes, np.eye(len(u)))
            try:
                q = (
                    q
                    + np.linalg.solve(slopes, np.where(limit == 0, -above, to_limit).T[..., None])[
                        ..., 0
                    ].T
                )
            except np.linalg.LinAlgError:
                break
        return readings._replace(solved=readings.solved & is_met)

    def read(self, factors: Floats) -> Readings:
        count, holders = factors.shape[1], len(self.wiring.holders.u)
        plain = self._with(factors, np.zeros((holders, count)))
        if holders > _MOST_HOLDERS:
            return self._hard(plain)
        readings = self._holding(factors) if holders else self.series.run(plain)
        if len(hard := np.flatnonzero(~readings.solved)):
            readings.put(hard, self._hard(plain[:, hard]))
        return readings

    def _hard(self, factors: Floats) -> Readings:
        power = self.series.loading.at(factors)
        x, solved = self.wiring.solve_hard(self.series, power)
        return self.series.read(x, power, solved)


class Stepper:
    def __init__(self, network: Network, acting: Acting, drive: Drive) -> None:
        self.network, self._acting, self._drive = network, acting, drive
        self.regulators = Regulators(network)
        self.regulators.active &= acting.taps
        self._rig = lru_cache(maxsize=32)(self._build)
        first = self._rig(tuple(self.regulators.start.tolist()))
        self.wiring, self.panel = first.wiring, first.panel
        self.tile = int(np.clip(2**18 // first.wiring.circuit.matrix.size // 8 * 8, 8, 4096))
        """As many loadings as are best solved at once."""

    def expect(self, loadings: int) -> None:
        kernels.expect(SECONDS * self.wiring.circuit.matrix.size * loadings)

    def _build(self, taps: tuple[int, ...]) -> _Rig:
        network, regulators = self.network, self.regulators
        if (regulators.start != taps).any():
            network = network.with_taps(regulators.by_table(np.array(taps)))
        wiring = (AllPhases if self._acting.unbalanced else OnePhase)(
            network, self._acting.q_limits
        )
        return _Rig(wiring, regulators, self._drive)

    def read(self, factors: Floats) -> tuple[Readings, Indices, Mask]:
        """With the taps, a row for each loading, and where one has run out of steps.

        Each loading starts from the case's own taps. One whose taps hunt is not solved.
        """
        regulators, changers, count = self.regulators, self.panel.changers, factors.shape[1]
        taps = np.tile(regulators.start, (count, 1))
        readings = self._rig(tuple(regulators.start.tolist())).read(factors)
        measured, before = np.ones(taps.shape), taps
        for _ in range(2 * int((regulators.high - regulators.low)[changers].sum()) + 1):
            measured[:, changers] = readings.low[len(self.panel.buses) :][: len(changers)].T
            wanted = regulators.wanted(np.nan_to_num(measured)) * readings.solved[:, None]
            moved = regulators.moved(taps, wanted)
            is_moving = (moved != taps).any(axis=1)
            readings.solved[is_moving & (moved == before).all(axis=1)] = False
            if not len(moving := np.flatnonzero(is_moving & readings.solved)):
                break
            before, taps = taps, moved
            sets, owner = np.unique(taps[moving], axis=0, return_inverse=True)
            for number, each in enumerate(sets.tolist()):
                columns = moving[owner.ravel() == number]
                readings.put(columns, self._rig(tuple(each)).read(factors[:, columns]))
        else:
            readings.solved[moving] = False
        return readings, taps, wanted != 0
