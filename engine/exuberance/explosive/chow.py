"""The Chow-type Dickey-Fuller statistic, DFC (Landgraf 2015, equations 10 to 13).

It is the t-ratio of delta in d[t] = delta y[t-1] after a break at bar s, and d[t] = noise before.
For a sample that ends at bar e,

    DFC = sum d[t] y[t-1] / (sigma sqrt(sum y[t-1]^2)),    t = s+1 .. e,

where sigma^2 is the residual sum of squares of the whole sample over e - 1. The regression has no
constant, so the statistic depends on the series' level. It is updated a row at a time as the break
moves back, which keeps the digits of a nearly perfect fit.
"""

import numpy as np

from exuberance.arrays import Floats, inner_kernel, kernel
from exuberance.explosive.rotations import DEGENERATE, EMPTY, signed_root
from exuberance.explosive.statistic import break_statistics


@kernel
def by_start(paths: Floats, min_window: int) -> Floats:
    """Return, at each bar, DFC for a break there and a sample that runs to the last bar."""
    scores = np.full(paths.shape, np.nan)
    for path in range(paths.shape[0]):
        y, end = paths[path], paths.shape[1] - 1
        before, spread, delta, rss = _squared_steps(y), EMPTY, 0.0, 0.0
        for start in range(end - 1, -1, -1):
            spread, delta, rss = _add_row(y[start], y[start + 1], spread, delta, rss)
            if end - start >= min_window:
                scores[path, start] = (end - 1) * _score(spread, delta, rss + before[start])
    return signed_root(scores)


@kernel
def by_end(paths: Floats, min_window: int) -> Floats:
    """Return, at each bar, the highest DFC over the breaks before it."""
    best = np.full(paths.shape, np.nan)
    for path in range(paths.shape[0]):
        y, bars = paths[path], paths.shape[1]
        before, later, scores = _squared_steps(y), y[1:], np.empty(bars)
        spreads, deltas, rsss = np.full(bars, EMPTY), np.zeros(bars), np.zeros(bars)
        for rows in range(1, bars):
            # These are indexed by end; shifted so, they line up with the break.
            spread, delta, rss, highest = (
                spreads[rows:],
                deltas[rows:],
                rsss[rows:],
                best[path, rows:],
            )
            for s in range(bars - rows):
                spread[s], delta[s], rss[s] = _add_row(y[s], later[s], spread[s], delta[s], rss[s])
            for s in range(bars - rows if rows >= min_window else 0):
                scores[s] = _score(spread[s], delta[s], rss[s] + before[s])
            for s in range(bars - rows if rows >= min_window else 0):
                highest[s] = np.fmax(scores[s], highest[s])
        for end in range(bars):
            best[path, end] *= end - 1
    return signed_root(best)


@inner_kernel
def _add_row(
    level: float, next_level: float, spread: float, delta: float, rss: float
) -> tuple[float, float, float]:
    error, wider = next_level - level - delta * level, spread + level * level
    share = error / wider
    return wider, delta + level * share, rss + spread * error * share


@inner_kernel
def _score(spread: float, delta: float, rss: float) -> float:
    explained = delta * delta * spread
    return delta * abs(delta) * spread / (rss if rss > DEGENERATE * explained + EMPTY else np.nan)


@kernel
def _squared_steps(y: Floats) -> Floats:
    """Return, at each bar, the sum of the squared differences up to it."""
    totals = np.zeros(y.size)
    for bar in range(1, y.size):
        totals[bar] = totals[bar - 1] + (y[bar] - y[bar - 1]) ** 2
    return totals


SUPDFC, GSUPDFC = break_statistics("DFC", by_start, by_end, depends_on_level=True)
