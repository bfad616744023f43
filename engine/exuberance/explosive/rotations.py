"""ADF t-ratios at any lag, by square-root-free Givens rotations (Gentleman 1973).

A window regresses the difference d[t] on a constant, d[t-1] .. d[t-lags] and the level y[t-1]. Its
rows are rotated one at a time into a triangular factor, with the level second to last and the
response last. The factor's last pivot is then the residual sum of squares, and

    t |t| = (rows - lags - 2) b |b| pivot[level] / pivot[response],

where b is the factor's last off-diagonal entry. No sums of squares are subtracted, so a nearly
perfect fit keeps its digits. Many windows advance side by side, one in each *lane*, and every inner
loop runs over lanes, which lets the compiler vectorise it.
"""

import numpy as np

from exuberance.arrays import Floats, Ints, kernel

LANES = 64
# Pivots start here rather than at zero, so that a row of zeros needs no branch.
EMPTY = 1e-80
# A pivot under this share of its column's sum of squares is rounding error: a degenerate window.
DEGENERATE = 1e-20
RESOLUTION = 16 * 2.0**-52

# The planes of a regression's state, each indexed by column and lane. The triangle follows them.
_ROW, _MEAN, _RAW, _PIVOT, _TRIANGLE = 0, 1, 2, 3, 4


@kernel
def rotated_bsadf(y: Floats, shortest: Ints, lags: int, first_ends: Ints) -> Floats:
    """Return BSADF at the `LANES` bars from each of ``first_ends``, as one row for each."""
    (padded, steps), min_window = pad(y), shortest.min()
    best = np.full((first_ends.size, LANES), -np.inf)
    work = np.empty((3, LANES))
    levels, fewest = np.empty(LANES), np.empty(LANES)
    for group in range(first_ends.size):
        state = _empty_state(lags)
        last = LANES + first_ends[group]
        for lane in range(LANES):
            levels[lane] = abs(padded[last + lane])
            fewest[lane] = shortest[min(first_ends[group] + lane, y.size - 1)]
        for rows in range(1, min(first_ends[group] + LANES, y.size) - lags):
            bar = last - rows + 1
            for lag in range(lags):
                for lane in range(LANES):
                    state[_ROW, lag, lane] = steps[np.uint64(bar - lag - 1 + lane)]
            for lane in range(LANES):
                level = padded[np.uint64(bar - 1 + lane)] - padded[np.uint64(last - 1 + lane)]
                state[_ROW, lags, lane] = level
                state[_ROW, lags + 1, lane] = steps[np.uint64(bar + lane)]
            _absorb_row(state, rows, work)
            if rows >= min_window:
                _keep_best(state, rows, levels, fewest, work, best[group])
    return signed_root(best)


@kernel
def forward_adf(paths: Floats, shortest: Ints, lags: int) -> Floats:
    """Return, for each row of ``paths``, the ADF t-ratio of the window from its first bar."""
    count, length = paths.shape
    scores = np.full((length, (count // LANES + 1) * LANES), -np.inf)
    work = np.empty((3, LANES))
    levels, fewest = np.zeros(LANES), np.zeros(LANES)
    for first in range(0, count, LANES):
        state = _empty_state(lags)
        for bar in range(lags + 1, length):
            state[_ROW] = 0.0
            for lane in range(min(LANES, count - first)):
                y = paths[first + lane]
                for lag in range(lags):
                    state[_ROW, lag, lane] = y[bar - lag - 1] - y[bar - lag - 2]
                state[_ROW, lags, lane] = y[bar - 1] - y[lags]
                state[_ROW, lags + 1, lane] = y[bar] - y[bar - 1]
                levels[lane] = abs(y[bar])
            _absorb_row(state, bar - lags, work)
            if bar - lags >= shortest[bar]:
                _keep_best(
                    state, bar - lags, levels, fewest, work, scores[bar, first : first + LANES]
                )
    return signed_root(scores)[:, :count].T


@kernel
def pad(y: Floats) -> tuple[Floats, Floats]:
    """Return y and its differences between `LANES` NaNs, so that all lanes can run alike."""
    padded, steps = np.full(y.size + 2 * LANES, np.nan), np.full(y.size + 2 * LANES, np.nan)
    for bar in range(y.size):
        padded[LANES + bar] = y[bar]
        steps[LANES + bar] = y[bar] - padded[LANES + bar - 1]
    return padded, steps


@kernel
def _empty_state(lags: int) -> Floats:
    state = np.zeros((_TRIANGLE + lags + 1, lags + 2, LANES))
    state[_PIVOT] = EMPTY
    return state


@kernel
def _absorb_row(state: Floats, rows: int, work: Floats) -> None:
    """Rotate the waiting row into the factor, of which it becomes row number ``rows``."""
    columns = state.shape[1]
    share = 1.0 / rows
    # Rotating against the constant is the usual running-mean update.
    for column in range(columns):
        for lane in range(LANES):
            value = state[_ROW, column, lane]
            centred = value - state[_MEAN, column, lane]
            state[_RAW, column, lane] += value * value
            state[_MEAN, column, lane] += centred * share
            state[_ROW, column, lane] = centred
    work[0] = 1.0 - share
    for column in range(columns - 1):
        for lane in range(LANES):
            weighted = work[0, lane] * state[_ROW, column, lane]
            before = state[_PIVOT, column, lane]
            pivot = before + weighted * state[_ROW, column, lane]
            inverse = 1.0 / pivot
            state[_PIVOT, column, lane] = pivot
            work[0, lane] *= before * inverse
            work[1, lane] = before * inverse
            work[2, lane] = weighted * inverse
        for later in range(column + 1, columns):
            for lane in range(LANES):
                entry = state[_TRIANGLE + column, later, lane]
                value = state[_ROW, later, lane]
                state[_ROW, later, lane] = value - state[_ROW, column, lane] * entry
                state[_TRIANGLE + column, later, lane] = (
                    work[1, lane] * entry + work[2, lane] * value
                )
    for lane in range(LANES):
        state[_PIVOT, columns - 1, lane] += work[0, lane] * state[_ROW, columns - 1, lane] ** 2


@kernel
def _keep_best(
    state: Floats, rows: int, levels: Floats, fewest: Floats, work: Floats, best: Floats
) -> None:
    """Raise ``best`` to each lane's t |t|, unless its window is too short or degenerate."""
    response = state.shape[1] - 1
    freedom = rows - response - 1.0
    for lane in range(LANES):
        slope = state[_TRIANGLE + response - 1, response, lane]
        precision = state[_PIVOT, response - 1, lane] / state[_PIVOT, response, lane]
        work[0, lane] = freedom * slope * abs(slope) * precision
        work[1, lane] = np.inf
    for column in range(response + 1):
        for lane in range(LANES):
            margin = state[_PIVOT, column, lane] - DEGENERATE * state[_RAW, column, lane]
            work[1, lane] = np.fmin(margin, work[1, lane])
    for lane in range(LANES):
        floor = rows * (RESOLUTION * levels[lane]) ** 2 + 2 * EMPTY
        work[2, lane] = (
            work[0, lane] if (work[1, lane] > floor) & (rows >= fewest[lane]) else np.nan
        )
    for lane in range(LANES):
        best[lane] = np.fmax(work[2, lane], best[lane])


@kernel
def signed_root(scores: Floats) -> Floats:
    for row in range(scores.shape[0]):
        for column in range(scores.shape[1]):
            score = scores[row, column]
            root = np.copysign(np.sqrt(abs(score)), score)
            scores[row, column] = root if score > -np.inf else np.nan
    return scores
