"""Series with known properties, and the error of a simulated rate."""

import numpy as np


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


def margin(rate, trials):
    """3.5 standard errors of a rate: a correct test strays further once in 2,000 seeds."""
    return 3.5 * np.sqrt(rate * (1 - rate) / trials)


def lppl(bars, tc, m, omega, b=-0.1, c=0.003, gamma=0.0):
    """An exact LPPL whose critical time lies `tc` bars after its last."""
    distance = tc + np.arange(bars)[::-1]
    return (
        5 + distance**m * (b + c * np.cos(omega * np.log(distance) + 1)) + gamma * np.arange(bars)
    )
