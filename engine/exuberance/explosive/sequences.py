"""Forward and backward ADF sequences of many paths, each by the kernel that suits it."""

import numpy as np

from exuberance.arrays import Floats, Ints
from exuberance.explosive.rotations import LANES, forward_adf, rotated_bsadf
from exuberance.explosive.screened import screened_bsadf
from exuberance.parallel import map_in_threads

_WINDOWS_A_PIECE = 2_000_000


def backward(paths: Floats, min_window: int, lags: int, threads: int | None = 1) -> Floats:
    """Return the BSADF sequence of each row: the highest t-ratio over windows ending at a bar."""
    if lags == 0:
        sequences = screened_bsadf(paths, min_window)
    else:
        sequences = np.full(paths.shape, np.inf)
        sequences[:, : min_window + lags] = np.nan
    unknown = sequences == np.inf
    for row in np.flatnonzero(unknown.any(axis=1)):
        ends = np.flatnonzero(unknown[row])
        sequences[row, ends] = _by_rotations(paths[row], min_window, lags, ends, threads)
    return sequences


def forward(paths: Floats, min_window: int, lags: int, threads: int | None = 1) -> Floats:
    """Return the forward sequence of each row: the t-ratio of the window from the first bar."""
    return forward_adf(paths, min_window, lags)


def _by_rotations(y: Floats, min_window: int, lags: int, ends: Ints, threads: int | None) -> Floats:
    groups, group_of_end = np.unique(ends // LANES, return_inverse=True)
    pieces = min(groups.size, 1 + int(ends.sum()) // _WINDOWS_A_PIECE)
    blocks = map_in_threads(
        lambda first_ends: rotated_bsadf(y, min_window, lags, first_ends),
        np.array_split(groups * LANES, pieces),
        threads,
    )
    return np.concatenate(list(blocks))[group_of_end, ends % LANES]
