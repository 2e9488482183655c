"""Compiled kernels, and the choice to use them.

They need numba, the extra `fast`, which takes about a second to load. So they are loaded only when
this process has met, or is about to meet, that much work which they would save.
"""

from functools import cache

LOADING = 1.0
"""Seconds, as all the estimates are; they need be right only to a factor of two."""
SMALL = 2e-3
"""Less work than this is not worth a call into them, and does not count."""

_met = 0.0


@cache
def _is_installed() -> bool:
    try:
        import numba  # noqa: F401
    except ImportError:
        return False
    return True


def worth(seconds: float) -> bool:
    """Should they do a job that would take this long without them?"""
    global _met
    if seconds < SMALL:
        return False
    _met += seconds
    return _met > LOADING and _is_installed()
