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


def single_bubble(bars, seed):
    """Bertelsen's walk with one bubble, from 30% to 75% of the sample, that collapses at once."""
    shocks = 6.79 * np.random.default_rng([seed, 2]).standard_normal(bars + 1)
    y, start, stop = np.full(bars + 1, 100.0), int(0.3 * bars), int(0.75 * bars)
    for bar in range(1, bars + 1):
        root = 1 + bars**-0.8 if start <= bar <= stop else 1
        y[bar] = root * y[start if bar == stop + 1 else bar - 1] + shocks[bar]
    return y[1:]


def market_series(kind, bars, seed):
    """Bubble-free log prices. If volatility `triples`, it does every 150 bars from bar 105."""
    rng = np.random.default_rng([seed, 3])
    shocks = (
        rng.standard_t(4, bars + 100) / 2**0.5
        if kind == "garch-t"
        else rng.standard_normal(bars + 100)
    )
    variance = 1.0
    for bar in range(shocks.size if kind == "garch-t" else 0):
        shocks[bar] *= np.sqrt(variance)
        variance = 0.05 + 0.1 * shocks[bar] ** 2 + 0.85 * variance
    shocks = lfilter([1], [1, -0.3 if kind == "ar" else 0], shocks)[100:]
    if kind == "triples":
        shocks *= 3.0 ** ((np.arange(bars) + 45) // 150)
    return 0.02 * shocks.cumsum()


def margin(rate, trials):
    """3.5 standard errors of a rate: a correct test strays further once in 2,000 seeds."""
    return 3.5 * np.sqrt(rate * (1 - rate) / trials)


def lppl(bars, tc, m, omega, b=-0.1, c=0.003, gamma=0.0):
    """An exact LPPL whose critical time lies `tc` bars after its last."""
    distance = tc + np.arange(bars)[::-1]
    return (
        5 + distance**m * (b + c * np.cos(omega * np.log(distance) + 1)) + gamma * np.arange(bars)
    )
