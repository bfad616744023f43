"""The ADF family: forward and backward sequences, each by the kernel that suits it."""

import math
from dataclasses import replace

import numpy as np

from exuberance.arrays import Floats, Ints
from exuberance.explosive.design import Design
from exuberance.explosive.one_lag import one_lag_bsadf
from exuberance.explosive.rotations import LANES, forward_adf, rotated_bsadf
from exuberance.explosive.screened import screened_bsadf
from exuberance.explosive.statistic import Statistic
from exuberance.explosive.window import best_window
from exuberance.parallel import map_in_threads

_WINDOWS_A_PIECE = 400_000


def backward(paths: Floats, design: Design, threads: int | None = 1) -> Floats:
    """Return the BSADF sequence of each row: the highest t-ratio over windows ending at a bar."""
    if design.lags == 0:
        sequences = screened_bsadf(paths, design.shortest, design.floors)
    else:
        sequences = np.full(paths.shape, np.inf)
        sequences[:, : design.min_window + design.lags] = np.nan
    unknown = sequences == np.inf
    for row in np.flatnonzero(unknown.any(axis=1)):
        ends = np.flatnonzero(unknown[row])
        sequences[row, ends] = _by_rotations(paths[row], design, ends, threads)
    return sequences


def forward(paths: Floats, design: Design, threads: int | None = 1) -> Floats:
    """Return the forward sequence of each row: the t-ratio of the window from the first bar."""
    return forward_adf(paths, design.shortest, design.lags)


def _by_rotations(y: Floats, design: Design, ends: Ints, threads: int | None) -> Floats:
    def rotate(first_ends: Ints) -> Floats:
        if design.lags == 1:
            return one_lag_bsadf(y, design.shortest, first_ends)
        return rotated_bsadf(y, design.shortest, design.lags, first_ends)

    groups, group_of_end = np.unique(ends // LANES, return_inverse=True)
    pieces = min(groups.size, 1 + int(ends.sum()) // _WINDOWS_A_PIECE)
    blocks = map_in_threads(rotate, np.array_split(groups * LANES, pieces), threads)
    return np.concatenate(list(blocks))[group_of_end, ends % LANES]


GSADF = Statistic(
    name="gsadf",
    label="GSADF",
    sequence_label="BSADF",
    scans="ends",
    sequences=backward,
    is_rising=lambda y, design: (
        best_window(y, y.size - 1, int(design.shortest[y.size - 1]), y.size)[1] > 0
    ),
    default_window=lambda bars: int(0.01 * bars + 1.8 * math.sqrt(bars) + 1e-9),
    work=lambda bars, lags: bars**2 / 2 * ((lags + 3) ** 2 if lags else 1),
    takes_lags=True,
)
SADF = replace(
    GSADF,
    name="sadf",
    label="SADF",
    sequence_label="Forward ADF",
    sequences=forward,
    is_rising=lambda y, design: bool(y[-1] > y[:-1].mean()),
    work=lambda bars, lags: bars * 10.0 * (lags + 3) ** 2,
)
ADF = replace(SADF, name="adf", label="ADF", scans="nothing")
