"""Roots of functions. Importing those of scipy takes longer than solving a small case."""

from collections.abc import Callable

import numpy as np

from gridcase.arrays import Floats

_MOST_STEPS = 80


def secant(f: Callable[[Floats], Floats | None], step: Floats, tolerance: Floats) -> Floats | None:
    """The x near 0 with f(x) = 0, where each f depends mostly on its own x; None if there is none.

    The first move is `step`. A move to where f has no value, or is further from 0, is halved.
    """
    x = np.zeros(len(step))
    error, slope = f(x), np.full(len(step), np.nan)
    for _ in range(_MOST_STEPS):
        if error is None or not np.isfinite(step).all():
            return None
        if (abs(error) <= tolerance).all():
            return x
        moved = f(x + step)
        if moved is not None:
            told = abs(moved - error) > tolerance / 100
            slope = np.where(told & (step != 0), (moved - error) / step, slope)
        if moved is None or abs(moved / tolerance).max() >= abs(error / tolerance).max():
            step = step / 2
            continue
        x, error = x + step, moved
        step = np.where(abs(error) <= tolerance / 10, 0, -error / slope)
    return None


def bisect(f: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where each f, which rises with its own x, passes 0; the nearer bound if it does not."""
    for _ in range(_MOST_STEPS):
        middle = (low + high) / 2
        is_past = f(middle) > 0
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return np.asarray((low + high) / 2)
