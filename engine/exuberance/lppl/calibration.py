"""The threshold and the p-value of each date's confidence, from the replicas drawn so far."""

import numpy as np

from exuberance.arrays import Floats, Ints
from exuberance.lppl.bank import FitBank
from exuberance.lppl.tally import Tally

LEVEL = 0.05


def indicators(bank: FitBank, tally: Tally) -> dict[str, Floats]:
    """Return the columns of `LPPLConfidence.frame` that concern confidence."""
    scales, drawn_at = bank.scales, bank.replica_bars
    own, null = tally.shares.transpose(1, 2, 0), np.fmax(*tally.replica_shares.T)
    firsts = sorted(set(scales.first_bars.values()))
    # The highest of two scales is another statistic than that of one, and has replicas of its own.
    columns = _judged(np.fmax.reduce(own), np.fmax.reduce(null), drawn_at, firsts)
    if len(scales.groups) > 1:
        for (name, first), shares, replicas in zip(
            scales.first_bars.items(), own, null, strict=True
        ):
            columns |= {
                f"{name}_{key}": values
                for key, values in _judged(shares, replicas, drawn_at, [first]).items()
            }
    return columns


def _judged(
    shares: Floats, replicas: Floats, drawn_at: Ints, firsts: list[int]
) -> dict[str, Floats]:
    """Judge the larger share at each bar. The pool starts afresh at each of ``firsts``."""
    confidence = shares.max(axis=0)
    pvalues, thresholds = np.full((2, confidence.size), np.nan)
    for first, stop in zip(firsts, [*firsts[1:], confidence.size], strict=True):
        pool = (drawn_at >= first) & (drawn_at < stop)
        if pool.any():
            pvalues[first:stop], thresholds[first:stop] = judge(
                confidence[first:stop], replicas[pool], drawn_at[pool] - first, LEVEL
            )
    return {
        "positive": shares[0],
        "negative": shares[1],
        "threshold": thresholds,
        "pvalue": pvalues,
    }


def judge(values: Floats, replicas: Floats, drawn_at: Ints, level: float) -> tuple[Floats, Floats]:
    """Return each value's p-value among the replicas drawn up to it, and what it must exceed."""
    distinct, ranks = np.unique(replicas, return_inverse=True)
    drawn = np.zeros((values.size, distinct.size + 1), np.int32)
    np.add.at(drawn, (drawn_at, ranks), 1)
    at_least = drawn.cumsum(axis=0, dtype=np.int32)[:, ::-1].cumsum(axis=1, dtype=np.int32)[:, ::-1]
    pool = 1 + at_least[:, 0]
    reached = at_least[np.arange(values.size), np.searchsorted(distinct, values)]
    common = (1 + at_least[:, :-1] > level * pool[:, None] + 1e-9).sum(axis=1)
    return (1 + reached) / pool, distinct[common - 1]
