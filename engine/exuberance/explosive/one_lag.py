"""The rotations of `rotations` written out for one lag, the commonest choice after none.

With three columns (lag, level, response) a whole row fits in registers, which is twice as fast as
the general loops.
"""

import numpy as np

from exuberance.arrays import Floats, Ints, inner_kernel, kernel, lower
from exuberance.explosive.rotations import DEGENERATE, EMPTY, LANES, RESOLUTION, pad, signed_root

# Offsets into one array of state; l is the lagged difference, x the level and d the response.
_MEAN_L, _MEAN_X, _MEAN_D, _RAW_X, _RAW_D, _L_X, _L_D, _X_D = range(0, 8 * LANES, LANES)
_PIVOT_L, _PIVOT_X, _PIVOT_D, _ORIGIN = range(8 * LANES, 12 * LANES, LANES)
_FLOOR, _FEWEST, _SCORE, _BEST = range(12 * LANES, 16 * LANES, LANES)


@kernel
def one_lag_bsadf(y: Floats, shortest: Ints, first_ends: Ints) -> Floats:
    """Return BSADF at the `LANES` bars from each of ``first_ends``, as one row for each."""
    (padded, steps), min_window = pad(y), shortest.min()
    best = np.empty((first_ends.size, LANES))
    state = np.empty(16 * LANES)
    for group in range(first_ends.size):
        last = LANES + first_ends[group]
        state[:] = 0.0
        for lane in range(LANES):
            state[_PIVOT_L + lane] = state[_PIVOT_X + lane] = state[_PIVOT_D + lane] = EMPTY
            state[_ORIGIN + lane], state[_BEST + lane] = padded[last - 1 + lane], -np.inf
            state[_FLOOR + lane] = (RESOLUTION * padded[last + lane]) ** 2 + EMPTY
            state[_FEWEST + lane] = shortest[min(first_ends[group] + lane, y.size - 1)]
        for rows in range(1, min(first_ends[group] + LANES, y.size) - 1):
            _absorb_row(state, padded, steps, np.uint64(last - rows), rows)
            if rows >= min_window:
                _keep_best(state, rows)
        for lane in range(LANES):
            best[group, lane] = state[_BEST + lane]
    return signed_root(best)


@inner_kernel
def _absorb_row(state: Floats, padded: Floats, steps: Floats, bar: np.uint64, rows: int) -> None:
    share = 1.0 / rows
    for lane in range(LANES):
        at = bar + np.uint64(lane)
        level, step = padded[at] - state[_ORIGIN + lane], steps[at + np.uint64(1)]
        state[_RAW_X + lane] += level * level
        state[_RAW_D + lane] += step * step
        lag, x = steps[at] - state[_MEAN_L + lane], level - state[_MEAN_X + lane]
        d = step - state[_MEAN_D + lane]
        state[_MEAN_L + lane] += lag * share
        state[_MEAN_X + lane] += x * share
        state[_MEAN_D + lane] += d * share

        before, weighted = state[_PIVOT_L + lane], (1.0 - share) * lag
        pivot = state[_PIVOT_L + lane] = before + weighted * lag
        inverse = 1.0 / pivot
        kept, added = before * inverse, weighted * inverse
        l_x, l_d = state[_L_X + lane], state[_L_D + lane]
        state[_L_X + lane], state[_L_D + lane] = kept * l_x + added * x, kept * l_d + added * d
        x, d, weight = x - lag * l_x, d - lag * l_d, (1.0 - share) * kept

        before, x_d = state[_PIVOT_X + lane], state[_X_D + lane]
        pivot = state[_PIVOT_X + lane] = before + weight * x * x
        inverse = 1.0 / pivot
        state[_X_D + lane] = (before * x_d + weight * x * d) * inverse
        state[_PIVOT_D + lane] += weight * (before * inverse) * (d - x * x_d) ** 2


@inner_kernel
def _keep_best(state: Floats, rows: int) -> None:
    for lane in range(LANES):
        slope, level, rss = state[_X_D + lane], state[_PIVOT_X + lane], state[_PIVOT_D + lane]
        # The lag's own sum of squares is the response's, but for one row at each end.
        margin = lower(
            level - DEGENERATE * state[_RAW_X + lane],
            lower(state[_PIVOT_L + lane], rss) - DEGENERATE * state[_RAW_D + lane],
        )
        score = (rows - 3.0) * slope * abs(slope) * level / rss
        usable = (margin > rows * state[_FLOOR + lane]) & (rows >= state[_FEWEST + lane])
        state[_SCORE + lane] = score if usable else np.nan
    for lane in range(LANES):
        state[_BEST + lane] = np.fmax(state[_SCORE + lane], state[_BEST + lane])
