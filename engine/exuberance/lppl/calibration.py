"""What the LPPL confidence of a bubble-free series looks like.

Random walks pass LPPL filters often (Bertelsen 2019), so a confidence means little alone. Replicas
of the series' own recent returns, with their signs flipped at random, go through the same fits. A
date is judged against all replicas drawn up to that date, and none from later.
"""

import numpy as np

from exuberance.arrays import Floats, Ints
from exuberance.explosive.replicas import random_signs

_FIRST_REPLICAS = 199
_DATES_A_REPLICA = 4


def draw_replicas(histories: Floats, seed: int) -> tuple[Floats, Ints]:
    """Return replicas of the rows of ``histories``, one row a date, and the date behind each."""
    dates = np.r_[
        np.zeros(_FIRST_REPLICAS - 1, int), np.arange(0, len(histories), _DATES_A_REPLICA)
    ]
    steps = np.diff(histories[dates], axis=1)
    signs = random_signs(np.random.default_rng(seed), (dates.size, steps.shape[1]))
    return np.cumsum(np.c_[np.zeros(dates.size), steps * signs], axis=1), dates


def judge(
    counts: Ints, replica_counts: Ints, replica_dates: Ints, level: float
) -> tuple[Floats, Ints]:
    """Return each date's p-value, and the count of qualified fits that it must exceed."""
    drawn = np.zeros((counts.size, max(counts.max(), replica_counts.max()) + 2))
    np.add.at(drawn, (replica_dates, replica_counts), 1)
    at_least = drawn.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
    pvalues = (1 + at_least) / (1 + at_least[:, :1])
    return pvalues[np.arange(counts.size), counts], (pvalues > level).sum(axis=1) - 1
