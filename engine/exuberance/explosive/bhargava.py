"""The Bhargava statistic, as Homm and Breitung modified it (Landgraf 2015, equations 8 and 9).

For a window from bar s to bar e, with d the differences,

    B = sum (y[t] - y[s])^2 / ((e - s) sum d[t]^2),    t = s+1 .. e.

It is large when the series moves further from y[s] than a random walk with those steps would.
"""

import numpy as np

from exuberance.arrays import Floats, kernel
from exuberance.explosive.statistic import break_statistics


def by_start(paths: Floats, min_window: int) -> Floats:
    """Return, at each bar, B for the window from there to the last bar."""
    x = (paths - paths[:, -1:])[:, ::-1]
    rows = np.arange(x.shape[1])
    spread = (x**2).cumsum(axis=1) - 2 * x * x.cumsum(axis=1) + (rows + 1) * x**2
    moves = (np.diff(x, prepend=0) ** 2).cumsum(axis=1)
    usable = (moves > 0) & (rows >= min_window)
    return np.where(usable, spread / np.where(usable, rows * moves, 1), np.nan)[:, ::-1]


@kernel
def by_end(paths: Floats, min_window: int) -> Floats:
    """Return, at each bar, the highest B over the windows that end there."""
    best = np.full(paths.shape, np.nan)
    for path in range(paths.shape[0]):
        y, bars = paths[path], paths.shape[1]
        # Indexed by start, while the windows grow by a row at a time.
        spread, moves = np.zeros(bars), np.zeros(bars)
        for rows in range(1, bars):
            later, earlier, highest = y[rows:], y[rows - 1 :], best[path, rows:]
            weight = 1 / rows if rows >= min_window else np.nan
            for start in range(bars - rows):
                spread[start] += (later[start] - y[start]) ** 2
                moves[start] += (later[start] - earlier[start]) ** 2
                highest[start] = np.fmax(weight * spread[start] / moves[start], highest[start])
    return best


SUPB, GSUPB = break_statistics("B", by_start, by_end)
