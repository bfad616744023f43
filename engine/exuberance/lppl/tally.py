"""What a filter makes of each bar's fits and each replica's. No row depends on another."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exuberance.arrays import Floats, Ints
from exuberance.lppl.bank import FitBank
from exuberance.lppl.filters import LPPLFilter
from exuberance.lppl.scales import Scales
from exuberance.lppl.snapshot import QUANTILES
from exuberance.lppl.windows import named

# A filter reads each fit many times, so it takes as many as stay in the cache.
_FITS_A_BLOCK = 8192


class Tally(NamedTuple):
    marks: NDArray[np.int8]
    """By bar and window: +1 for a qualified rise, -1 for a qualified fall, and else 0."""
    shares: Floats
    """The confidence by bar, scale and direction (rise, fall); NaN before a scale counts."""
    critical_times: Floats
    """By bar, the `QUANTILES` over the qualified fits of the leading direction."""
    replica_shares: Floats
    replica_passed: NDArray[np.bool_]
    """Whether any of a replica's windows qualifies."""

    @classmethod
    def of(cls, bank: FitBank, chosen: LPPLFilter, earlier: "Tally | None" = None) -> "Tally":
        """Filter the fits, but for the leading bars that are ``earlier``."""
        first = 0 if earlier is None else len(earlier.marks)
        fits, replica_fits = bank.tables_from(first)
        drawn_at = bank.replica_bars[bank.replica_bars >= first]
        marks, shares = _filter(fits, np.arange(first, bank.y.size), bank.scales, chosen)
        replica_marks, replica_shares = _filter(replica_fits, drawn_at, bank.scales, chosen)
        times = _critical_times(fits[..., 0], marks)
        new: list[Any] = [marks, shares, times, replica_shares, replica_marks.any(axis=1)]
        if earlier is not None:
            new = [np.concatenate([old, new[part]]) for part, old in enumerate(earlier)]
        return cls(*new)


def _filter(
    table: Floats, bars: Ints, scales: Scales, chosen: LPPLFilter
) -> tuple[NDArray[np.int8], Floats]:
    """Return the marks and the shares of fits that end at ``bars``."""
    way, passed = np.empty(table.shape[:2]), np.empty(table.shape[:2], bool)
    lengths, step = scales.lengths.astype(float), max(_FITS_A_BLOCK // table.shape[1], 1)
    for first in range(0, len(table), step):
        block = slice(first, first + step)
        fits = named(table[block], lengths)
        way[block], passed[block] = -np.sign(fits["b"]), chosen.qualified(fits)
    marks, fitted = np.where(passed, way, 0).astype(np.int8), bars[:, None] >= scales.fitted_from()
    shares = np.empty((bars.size, len(scales.groups), 2))
    for scale, (name, first) in enumerate(scales.first_bars.items()):
        columns = scales.columns(name)
        for side, sign in enumerate((1, -1)):
            counted = columns & (way == sign if chosen.same_sign else fitted)
            share = (counted & (marks == sign)).sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
            shares[:, scale, side] = np.where(bars >= first, share, np.nan)
    return marks, shares


def _critical_times(tc: Floats, marks: NDArray[np.int8]) -> Floats:
    leading = marks == np.where(marks.sum(axis=1, keepdims=True) >= 0, 1, -1)
    counts, quantiles = leading.sum(axis=1), np.full((len(tc), len(QUANTILES)), np.nan)
    # Dates with equally many go together, since nanquantile would take one date at a time.
    for count in np.unique(counts[counts > 0]):
        dates = counts == count
        alike = tc[dates][leading[dates]].reshape(-1, count)
        quantiles[dates] = np.quantile(alike, list(QUANTILES.values()), axis=1).T
    return quantiles
