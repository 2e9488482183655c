"""Compiled kernels, and the choice to use them.

They need numba, the extra `fast`, which takes about a second to load. So they are loaded only when
this process has met, or is about to meet, that much work which they would save. Their last digits
are not scipy's, so a piece of work that could be done in another process keeps its own count.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")

LOADING = 1.0
"""Seconds, as all the estimates are; they need be right only to a factor of two."""
SMALL = 2e-3
"""Less work than this is not worth a call into them, and does not count."""


class Demand(NamedTuple):
    met: float = 0.0
    """The seconds of work counted so far."""
    alike: int = 1
    """How many pieces are taken to do the same work as this one."""

    def run(self, work: Callable[..., T], *arguments: object) -> T:
        """Work that starts from this count, and adds nothing to its caller's."""
        before, _thread.demand = _thread.demand, self
        try:
            return work(*arguments)
        finally:
            _thread.demand = before


class _Thread(threading.local):
    demand = Demand()


_thread = _Thread()


@cache
def _is_installed() -> bool:
    try:
        from numba import config

        import gridcase.numerics.kernels.pattern  # noqa: F401
    except (ImportError, RuntimeError):  # the second where numba has no place for its cache
        return False
    # Once it has freed a block of this size, glibc keeps smaller ones for reuse. Otherwise each
    # tile's arrays are fetched from the system anew, which takes as long as solving the tile.
    np.empty(31 * 2**20, np.uint8)
    return not config.DISABLE_JIT


def _are_chosen() -> bool:
    return _thread.demand.met > LOADING and _is_installed()


def expect(seconds: float) -> None:
    """Count work to come, so that if it is worth them they serve from its first piece."""
    if seconds >= SMALL:
        met, alike = _thread.demand
        _thread.demand = Demand(met + alike * seconds, alike)


def worth(seconds: float) -> bool:
    """Should they do a job that would take this long without them?"""
    expect(seconds)
    return seconds >= SMALL and _are_chosen()


def are_ready(entries: int) -> bool:
    """For a step too short to load them for: are they in use, and is it of some size?"""
    return entries > 1000 and _are_chosen()


def for_pieces(count: int) -> Demand:
    """What each of so many pieces of the present job starts from, wherever it is done.

    With 0 it counts no work, so it holds the choice as it stands, alike in a job and its pieces.
    """
    met, alike = _thread.demand
    return Demand(np.inf if met > LOADING else 0.0, alike * count)
