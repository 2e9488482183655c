"""What every Newton flow needs around it: raising the load, and settling reactive limits."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask

_MARGIN = 1e-9
"""How far past a limit or set point a node must be before its control changes."""

LONGEST_MOVE, _FINEST_STEP = 0.25, 1e-4


class Point(Protocol):
    @property
    def v(self) -> Complexes: ...


P = TypeVar("P", bound=Point)


class CollapseError(ArithmeticError):
    """Only `share` of the injections can be carried; node `weakest` gives way, at `voltage`."""

    def __init__(self, share: float, weakest: int, voltage: float) -> None:
        super().__init__(share, weakest, voltage)
        self.share, self.weakest, self.voltage = share, weakest, voltage


def raise_load(attempt: Callable[[float, P], P | None], point: P, strain: Floats) -> P:
    """Follow the solution from `point`, at no load, to full load in steps that shrink as they fail.

    `strain` tells the weakest node if not even one step succeeds.
    """
    share, step, move = 0.0, 0.25, strain
    while share < 1:
        if step < _FINEST_STEP * max(share, 1e-9):
            weakest = int(move.argmax())
            raise CollapseError(share, weakest, float(abs(point.v[weakest])))
        target = min(share + step, 1.0)
        reached = attempt(target, point)
        if reached is None or abs(reached.v - point.v).max() > LONGEST_MOVE:
            step = (target - share) / 2
        else:
            share, move, point = target, abs(reached.v - point.v), reached
            step *= 1.5
    return point


def wanted_limits(
    q: Floats, above: Floats, limit: Indices, regulated: Mask, q_min: Floats, q_max: Floats
) -> Indices:
    """A regulator past a limit stops there; one whose voltage has passed its set point lets go."""
    excess = np.where(regulated & (limit == 0), np.maximum(q - q_max, q_min - q), 0)
    released = limit * above > _MARGIN
    return np.where(excess > _MARGIN, np.where(q > q_max, 1, -1), limit * ~released)


def settle_limits(
    solve: Callable[[Indices], tuple[Floats, Floats] | None],
    limit: Indices,
    regulated: Mask,
    q_min: Floats,
    q_max: Floats,
) -> Indices | None:
    """Move regulators onto (±1) and off (0) their limits until none has cause to move.

    `solve` gives each one's reactive power and how far its voltage is above its set point.
    """
    tried: set[bytes] = set()
    singly = False
    for _ in range(20 + 4 * int(regulated.sum())):
        tried.add(limit.tobytes())
        if (solved := solve(limit)) is None:
            return None
        wanted = wanted_limits(*solved, limit, regulated, q_min, q_max)
        if (wanted == limit).all():
            return limit
        # Regulators that move together can chase each other.
        if not singly and wanted.tobytes() in tried:
            singly, tried = True, {limit.tobytes()}
        if singly:
            wanted = np.where(np.arange(len(limit)) == (wanted != limit).argmax(), wanted, limit)
            if wanted.tobytes() in tried:
                return None
        limit = wanted
    return None
