"""The Chow-type Dickey-Fuller statistic, DFC (Landgraf 2015, equations 10 to 13).

It is the t-ratio of delta in d[t] = delta y[t-1] after a break at bar s, and d[t] = noise before.
For a sample that ends at bar e,

    DFC = sum d[t] y[t-1] / (sigma sqrt(sum y[t-1]^2)),    t = s+1 .. e,

where sigma^2 is the residual sum of squares of the whole sample over e - 1. The regression has no
constant, so the statistic depends on the series' level.
"""

import numpy as np

from exuberance.arrays import Floats, kernel
from exuberance.explosive.statistic import break_statistics

# A residual sum of squares below this share of the total is rounding error.
_PERFECT = 1e-12


def by_start(paths: Floats, min_window: int) -> Floats:
    """Return, at each bar, DFC for a break there and a sample that runs to the last bar."""
    steps, levels = np.diff(paths), paths[:, :-1]
    cross, spread = (
        terms[:, ::-1].cumsum(axis=1)[:, ::-1] for terms in (steps * levels, levels**2)
    )
    total = (steps**2).sum(axis=1, keepdims=True)
    residual = spread * total - cross**2
    usable = residual > _PERFECT * spread * total
    ratios = cross * np.sqrt((steps.shape[1] - 1) / np.where(usable, residual, np.nan))
    sequences = np.full(paths.shape, np.nan)
    starts = paths.shape[1] - min_window
    sequences[:, :starts] = ratios[:, :starts]
    return sequences


@kernel
def by_end(paths: Floats, min_window: int) -> Floats:
    """Return, at each bar, the highest DFC over the breaks before it."""
    best = np.full(paths.shape, np.nan)
    for path in range(paths.shape[0]):
        y, bars = paths[path], paths.shape[1]
        # Indexed by end, while the breaks move back by a row at a time.
        cross, spread, total, scores = (
            np.zeros(bars),
            np.zeros(bars),
            np.zeros(bars),
            np.empty(bars),
        )
        for end in range(1, bars):
            total[end] = total[end - 1] + (y[end] - y[end - 1]) ** 2
        for rows in range(1, bars):
            crosses, spreads, totals = cross[rows:], spread[rows:], total[rows:]
            highest, later = best[path, rows:], y[1:]
            for start in range(bars - rows):
                crosses[start] += (later[start] - y[start]) * y[start]
                spreads[start] += y[start] * y[start]
                residual = spreads[start] * totals[start] - crosses[start] ** 2
                usable = residual > _PERFECT * spreads[start] * totals[start]
                scores[start] = (
                    crosses[start] * abs(crosses[start]) / (residual if usable else np.nan)
                )
            for start in range(bars - rows if rows >= min_window else 0):
                highest[start] = np.fmax(scores[start], highest[start])
        for end in range(bars):
            best[path, end] = np.copysign(
                np.sqrt((end - 1) * abs(best[path, end])), best[path, end]
            )
    return best


SUPDFC, GSUPDFC = break_statistics("DFC", by_start, by_end, depends_on_level=True)
