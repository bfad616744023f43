"""Confidence from fits, and its threshold and p-value from the replicas drawn so far."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exuberance.arrays import Floats, Ints
from exuberance.lppl.bank import FitBank
from exuberance.lppl.filters import LPPLFilter
from exuberance.lppl.scales import Scales
from exuberance.lppl.windows import named

LEVEL = 0.05

# A filter reads each fit many times, so it takes as many as stay in the cache.
_FITS_A_BLOCK = 8192


class Directions(NamedTuple):
    """Each fit's direction (+1, -1, or NaN if there is none), and whether it qualifies."""

    way: Floats
    passed: NDArray[np.bool_]


def directions(table: Floats, scales: Scales, chosen: LPPLFilter) -> Directions:
    way, passed = np.empty(table.shape[:2]), np.empty(table.shape[:2], bool)
    lengths, step = scales.lengths.astype(float), max(_FITS_A_BLOCK // table.shape[1], 1)
    for first in range(0, len(table), step):
        block = slice(first, first + step)
        fits = named(table[block], lengths)
        way[block], passed[block] = -np.sign(fits["b"]), chosen.qualified(fits)
    return Directions(way, passed)


def indicators(
    bank: FitBank, chosen: LPPLFilter, of_series: Directions, of_replicas: Directions
) -> dict[str, Floats]:
    """Return the columns of `LPPLConfidence.frame` that concern confidence."""
    scales, bars, drawn_at = bank.scales, np.arange(bank.y.size), bank.replica_bars
    own = _shares(of_series, bars, scales, chosen)
    null = np.fmax.reduce(_shares(of_replicas, drawn_at, scales, chosen), axis=1)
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


def _shares(judged: Directions, bars: Ints, scales: Scales, chosen: LPPLFilter) -> Floats:
    """Return the confidence by scale, direction (rise, fall) and row; NaN before a scale counts."""
    way, passed = judged
    fitted = bars[:, None] >= scales.fitted_from()
    shares = np.empty((len(scales.groups), 2, bars.size))
    for row, (name, first) in enumerate(scales.first_bars.items()):
        for side, sign in enumerate((1, -1)):
            counted = scales.columns(name) & (way == sign if chosen.same_sign else fitted)
            share = (counted & passed & (way == sign)).sum(axis=1) / np.maximum(
                counted.sum(axis=1), 1
            )
            shares[row, side] = np.where(bars >= first, share, np.nan)
    return shares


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
