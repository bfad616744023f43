"""BSADF beside pyexuber."""

from functools import partial

import exuber
import numpy as np

import exuberance as ex
from benchmarks.common import best_times, compare, log_closes


def main() -> None:
    y = log_closes("cmc_2018/bitcoin_price.csv", 1709)
    for lags in (0, 1, 6):
        ours, peer = partial(ex.bsadf, y, lags=lags, threads=1), partial(exuber.radf, y, lag=lags)
        np.testing.assert_allclose(ours().dropna(), np.ravel(peer().bsadf), atol=1e-6)
        compare(f"BSADF, {lags} lags, one thread", *best_times(ours, peer, rounds=20))
