"""Series with known properties, and the error of a simulated rate."""

import numpy as np
from scipy.signal import lfilter


def walk(bars, seed=0):
    return np.random.default_rng(seed).standard_normal(bars).cumsum()


def bubble(bars, start, stop, seed=0, root=1.05, sign=1):
    """A walk from 100 that is explosive from `start` to `stop`, and then falls back at once."""
    shocks = np.random.default_rng(seed).standard_normal(bars)
    y = 100 + shocks.cumsum()
    for bar in range(start, bars):
        y[bar] = root * y[bar - 1] if bar < stop else y[start if bar == stop else bar - 1]
        y[bar] += shocks[bar]
    return sign * y


def null_series(kind, bars, seed):
    """Bertelsen's bubble-free processes."""
    shocks = np.random.default_rng([seed, 1]).standard_normal(bars + 100)
    if kind == "garch":
        variance = 100.0
        for bar in range(shocks.size):
            shocks[bar] *= np.sqrt(variance)
            variance = 10 + 0.3 * shocks[bar] ** 2 + 0.6 * variance
    else:
        moving, regressive = {
            "iid": ([1], [1]),
            "ar": ([1], [1, -0.8]),
            "ma": ([1, 0.8, 0.8, 0.8], [1]),
        }[kind]
        shocks = 6.79 * lfilter(moving, regressive, shocks)
    return 100 + (shocks[100:] + 1 / bars).cumsum()


def margin(rate, trials):
    """3.5 standard errors of a rate: a correct test strays further once in 2,000 seeds."""
    return 3.5 * np.sqrt(rate * (1 - rate) / trials)
