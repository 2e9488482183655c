"""Compiled kernels, and the choice to use them.

They need numba, the extra `fast`, which takes about a second to load. So they are loaded only when
this process has met, or is about to meet, that much work which they would save. Their last digits
are not scipy's, so a piece of work that could be done in another process keeps its own count.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np

LOADING = 1.0
"""Seconds, as all the estimates are; they need be right only to a factor of two."""
SMALL = 2e-3
"""Less work than this is not worth a call into them, and does not count."""


class Demand(NamedTuple):
    met: float = 0.0
    """The seconds of work counted so far."""
    alike: int = 1
    """How many pieces are taken to do the same work as this one."""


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


def worth(seconds: float) -> bool:
    """Should they do a job that would take this long without them?"""
    if seconds < SMALL:
        return False
    met, alike = _thread.demand
    _thread.demand = Demand(met + alike * seconds, alike)
    return _thread.demand.met > LOADING and _is_installed()


def are_ready(entries: int) -> bool:
    """For a step too short to load them for: are they in use, and is it of some size?"""
    return entries > 1000 and _thread.demand.met > LOADING and _is_installed()


def expect(seconds: float) -> None:
    """A job of this length will come in pieces; if it is worth them, they serve from the first."""
    worth(seconds)


def for_pieces(count: int) -> Demand:
    """What each of so many pieces of the present job starts from, wherever it is done."""
    met, alike = _thread.demand
    return Demand(np.inf if met > LOADING else 0.0, alike * count)


@contextmanager
def starting_from(demand: Demand) -> Iterator[None]:
    """The work within neither feels what was done before it, nor counts for what comes after."""
    before, _thread.demand = _thread.demand, demand
    try:
        yield
    finally:
        _thread.demand = before
