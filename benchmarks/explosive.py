"""The explosive-root tests beside pyexuber, their memory, and the cost of a new bar."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import exuber
import numpy as np

import exuberance as ex
from benchmarks.common import best_times, compare, log_closes


def peak_megabytes(call: Callable[[], object]) -> float:
    """The most that NumPy and numba hold at once during a call."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    y = log_closes("cmc_2018/bitcoin_price.csv", 1709)
    for lags in (0, 1, 6):
        ours, peer = partial(ex.bsadf, y, lags=lags, threads=1), partial(exuber.radf, y, lag=lags)
        np.testing.assert_allclose(ours().dropna(), np.ravel(peer().bsadf), atol=1e-6)
        compare(f"BSADF, {lags} lags, one thread", *best_times(ours, peer, rounds=10, repeats=3))
    ours = partial(ex.gsadf, y, inference="wild", threads=2)
    peer = partial(exuber.radf_wb_cv, y, nboot=999)
    compare(
        "Wild bootstrap of 999, two threads",
        *best_times(ours, rounds=5),
        *best_times(peer, rounds=1, warm=False),
    )

    walk = 0.03 * np.random.default_rng(0).standard_normal(50_000).cumsum()
    for bars in (12_500, 50_000):
        sequence = peak_megabytes(partial(ex.bsadf, walk[:bars]))
        test = peak_megabytes(partial(ex.gsadf, walk[:bars]))
        print(f"Memory for {bars:,} simulated bars: BSADF {sequence:.0f} MB, GSADF {test:.0f} MB")

    stream, later = ex.Monitor(threads=1), iter(walk[5000:])
    stream.extend(walk[:5000])
    one_bar = best_times(lambda: stream.update(next(later)), rounds=50)
    whole = best_times(partial(ex.monitor, walk[:5000], threads=1), rounds=1, warm=False)
    compare("Monitor, a new bar against all 5,000", *one_bar, *whole)
