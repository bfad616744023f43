"""A market without bursts, whose buys and sells come in long runs."""

import numpy as np
import pandas as pd


def order_flow(trades: int, seconds: float, walks: bool, seed: int) -> pd.Series:
    """Return log prices. Runs have independent signs, and Pareto lengths of up to 1,000 trades.

    If a run ``walks`` the book, it moves the price one tick in each 2 ms. Otherwise it only sets
    the side of a wide spread around a random walk.
    """
    rng = np.random.default_rng(seed)
    lengths = np.minimum(1 + rng.pareto(1.5, trades // 2), 1000).astype(int)
    lengths = lengths[: lengths.cumsum().searchsorted(trades)]
    signs = rng.choice([-1.0, 1.0], lengths.size).repeat(lengths)
    if walks:
        starts = np.sort(rng.integers(0, int(seconds * 1e6), lengths.size))
        times = (starts - 2000 * (lengths.cumsum() - lengths)).repeat(lengths)
        times += 2000 * np.arange(signs.size)
        order = times.argsort(kind="stable")
        times, y = times[order], 0.2 * (signs[order].cumsum() + signs[order])
    else:
        times = rng.exponential(seconds * 1e6 / signs.size, signs.size).cumsum().astype(np.int64)
        y = rng.standard_normal(signs.size).cumsum() + 2 * signs
    return pd.Series(0.03 / trades**0.5 * y, times.astype("datetime64[us]"))
