"""Compiled kernels, and the choice to use them.

They need numba, the extra `fast`, which takes about a second to load. So they are loaded only when
this process has met, or is about to meet, that much work which they would save.
"""

from functools import cache

import numpy as np

LOADING = 1.0
"""Seconds, as all the estimates are; they need be right only to a factor of two."""
SMALL = 2e-3
"""Less work than this is not worth a call into them, and does not count."""

_met = 0.0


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
    global _met
    if seconds < SMALL:
        return False
    _met += seconds
    return _met > LOADING and _is_installed()


def are_ready(entries: int) -> bool:
    """For a step too short to load them for: are they in use, and is it of some size?"""
    return entries > 1000 and _met > LOADING and _is_installed()


def expect(seconds: float) -> None:
    """A job of this length will come in pieces; if it is worth them, they serve from the first."""
    if seconds > LOADING:
        worth(seconds)
