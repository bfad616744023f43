"""Which windows are tested."""

from typing import NamedTuple

import numpy as np

from exuberance.arrays import Floats, Ints


class Design(NamedTuple):
    min_window: int
    lags: int
    shortest: Ints
    """For each bar, the fewest rows of a window that ends there. Replicas use the series' own."""
    floors: Floats | None = None
    """A bar's value may be left as NaN if it lies below its floor and below an earlier value."""


def shortest_windows(y: Floats, min_window: int) -> Ints:
    """Return, for each bar, the fewest rows that hold half of ``min_window`` in price changes.

    Equal prices add degrees of freedom and no error, so a flat stretch followed by two or three
    changes gives any t-ratio at all. Where the price has never changed that often, no window does.
    """
    moves = y[1:] != y[:-1]
    if moves.all():
        return np.full(y.size, min_window)
    needed, bars = min_window // 2, np.arange(y.size)
    made = np.r_[0, moves.cumsum()]
    latest_start = np.searchsorted(made, made - needed, side="right") - 1
    return np.asarray(
        np.where(made < needed, np.iinfo(np.int32).max, np.maximum(bars - latest_start, min_window))
    )
