"""Roots of functions. Importing those of scipy takes longer than solving a small case."""

from collections.abc import Callable

import numpy as np

from gridcase.arrays import Floats, Indices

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


def first_crossing(
    f: Callable[[Indices, Floats], Floats], guess: Floats, most: float
) -> tuple[Floats, Indices]:
    """For each of several problems, the largest x before any row of f passes 0, and that row.

    `f` takes some of the problems with an x for each, and gives a column for each; NaN counts
    as passed, by row −1. x is NaN where nothing passes up to `most`. Each move goes to the first
    crossing of the rows' secants, or halves the bracket where that does not close it.
    """
    count, margin = len(guess), 1e-9
    active, low, high = np.arange(count), np.zeros(count), np.full(count, np.inf)
    before, last, x = f(active, low), low.copy(), guess
    row = (before >= before.max(axis=0) - margin).argmax(axis=0)
    high[before.max(axis=0) > margin] = 0
    for step in range(2 * _MOST_STEPS):
        is_open = (high - low > 1e-8 * np.maximum(low, 1e-3 * guess))[active] & (low[active] < most)
        active, x, before = active[is_open], x[is_open], before[:, is_open]
        if not len(active):
            break
        now = f(active, x)
        worst = now.max(axis=0)
        fits = worst <= margin
        low[active[fits]], high[active[~fits]] = x[fits], x[~fits]
        row[active[~fits]] = np.where(
            np.isnan(worst), -1, (now >= worst - margin / 10).argmax(axis=0)
        )[~fits]
        slope = (now - before) / (x - last[active])
        aims = np.where(
            (slope > 0) & (abs(now - before) > margin / 100), x + (margin - now) / slope, np.inf
        )
        bottom, top = low[active], high[active]
        aim = np.where(aims > bottom * (1 - 1e-8), aims, np.inf).min(axis=0) * (
            1 + np.where(fits, 3e-9, -3e-9)
        )
        is_useful = (aim > bottom) & (aim < top) & (step < 12 or step % 2 == 0)
        before, last[active] = now, x
        aim = np.where(is_useful, aim, (bottom + top) / 2)
        x = np.where(np.isinf(top), np.minimum(aim, 4 * bottom), aim)
    return np.where(np.isinf(high), np.nan, low), row
