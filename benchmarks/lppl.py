"""LPPL fits beside lppls, in speed and in error; and thirteen years of daily bars."""

import resource
import time
from multiprocessing import get_context

import numpy as np
import pandas as pd

import exuberance as ex
from benchmarks.common import best_times, compare, log_closes
from exuberance.arrays import Floats
from exuberance.lppl.curve import curve

WINDOWS = range(120, 34, -5)
# lppls is timed and compared on every so many dates; we fit them all.
DATE_STEP = 16
YEARS = ("recent/Bitcoin-price-USD.csv", 13 * 365 + 3)


def peer_fit(window: Floats) -> tuple[float, bool]:
    """Return lppls's squared error, and whether its fit lies in our search box."""
    from lppls.lppls import LPPLS

    observations = np.array([np.arange(window.size) + 1000.0, window])
    tc, m, omega, a, b, _, c1, c2, *_ = LPPLS(observations).fit(25, obs=observations)
    tc -= observations[0, -1]
    if not (0 < tc <= window.size / 2 and 0.01 <= m <= 1 and 2 <= omega <= 15):
        return np.nan, False
    fit = {"tc": tc, "m": m, "omega": omega, "a": a, "b": b, "c1": c1, "c2": c2, "gamma": 0}
    return float(((curve(fit | {"length": window.size}) - window) ** 2).sum()), True


def beside_the_peer(y: Floats) -> None:
    def ours() -> pd.DataFrame:
        return ex.lppl_confidence(y, WINDOWS, threads=1, calibrate=False).fits

    fits = ours()
    sampled = fits[fits["end"] % DATE_STEP == 0]
    peer_fit(y[:100])
    start = time.perf_counter()
    peer = [peer_fit(y[fit.end + 1 - fit.length : fit.end + 1]) for fit in sampled.itertuples()]
    peer_time = (time.perf_counter() - start) / len(sampled)
    compare("One fit, one thread", best_times(ours, rounds=2, warm=False)[0] / len(fits), peer_time)
    errors, inside = np.array(peer).T
    excess = (sampled["sse"] / errors - 1)[inside == 1]
    print(
        f"Of {len(excess):,} windows where lppls lands in our box, our error is at most 0.1% above "
        f"its in {(excess <= 0.001).mean():.2%}; 0.1% below in {(excess < -0.001).mean():.1%}"
    )


def thirteen_years(calibrate: bool) -> None:
    y = log_closes(YEARS[0], YEARS[1])
    ex.fit_lppl(y[:50])
    start = time.perf_counter()
    fits = ex.lppl_confidence(y, "scales", threads=1, calibrate=calibrate).fits
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(
        f"Three scales, {len(fits):,} fits, one thread, {'with' if calibrate else 'no'} "
        f"calibration: {time.perf_counter() - start:.0f} s, {megabytes:.0f} MB"
    )


def main() -> None:
    for calibrate in (False, True):
        # In a process of its own, so that the peak memory is its own.
        process = get_context("spawn").Process(target=thirteen_years, args=(calibrate,))
        process.start()
        process.join()
    beside_the_peer(log_closes("classic/nasdaq_dotcom.csv", 1563))
    beside_the_peer(log_closes("cmc_2018/bitcoin_price.csv", 1760))
