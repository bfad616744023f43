"""The critical value for the largest of many correlated test statistics.

Christensen, Oomen and Renò (2022) treat the sequence of statistics as a Gaussian AR(1) and simulate
its maximum. The same distribution follows without simulation: the chance of staying inside
(-c, c) for n steps is the transition density, integrated over that interval n - 1 times.
"""

import math
from functools import cache, lru_cache

import numpy as np

from exuberance.arrays import Floats
from exuberance.bursts.settings import Settings

# The nodes needed grow without bound as the correlation nears 1. A lower correlation only makes
# the critical value cautious.
MAX_CORRELATION = 0.998

HORIZONS = {"day": 86_400, "hour": 3_600}

_legendre = cache(np.polynomial.legendre.leggauss)


def chance_of_passing(value: float, correlation: float, tests: int) -> float:
    """Return the chance that the largest |t| of ``tests`` steps of an AR(1) exceeds ``value``."""
    spread = math.sqrt(1 - correlation**2)
    nodes, weights = _legendre(32 * (2 + int(value / spread / 8)))
    # The problem is symmetric, so the positive half of the nodes is enough.
    x, w = nodes[nodes > 0] * value, weights[nodes > 0] * value
    # Split so, the transition matrix is symmetric, and its powers come from its eigenvalues.
    own = (1 + correlation**2) * (x[:, None] ** 2 + x**2) / (4 * spread**2)
    cross = correlation * np.outer(x, x) / spread**2
    transition = (np.exp(cross - own) + np.exp(-cross - own)) / (spread * math.sqrt(2 * math.pi))
    roots, vectors = np.linalg.eigh(transition * np.sqrt(np.outer(w, w)))
    start = vectors.T @ np.sqrt(2 * w * np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi))
    return float(1 - (start**2 * roots ** (tests - 1)).sum())


def critical_value(level: float, correlation: float, tests: int) -> float:
    """Return the value that the largest |t| exceeds with chance ``level``."""
    low, high = 0.5, 7.5
    while high - low > 1e-4:
        middle = (low + high) / 2
        if chance_of_passing(middle, correlation, tests) > level:
            low = middle
        else:
            high = middle
    return high


def null_correlation(step: float, bandwidth: float) -> float:
    """Return the correlation of statistics ``step`` apart when there is no burst.

    The drift at one test is that at the last, faded by exp(-step / bandwidth), plus new changes.
    So the AR(1) coefficient is known, and the critical value needs no data.
    """
    return min(math.exp(-step / bandwidth), MAX_CORRELATION)


@lru_cache(maxsize=256)
def joint_critical_values(level: float, horizon: str, settings: Settings) -> tuple[float, ...]:
    """Return a value for each bandwidth, such that any is passed with chance at most ``level``.

    The level is shared out, which by Šidák's inequality holds for normal statistics however they
    are correlated. Shares go by the root of the bandwidth: a short one has many more chances to
    flag, and in most markets too few changes to do so.
    """
    tests = math.ceil(HORIZONS[horizon] / settings.step)
    total = sum(map(math.sqrt, settings.bandwidths))
    return tuple(
        critical_value(
            1 - (1 - level) ** (math.sqrt(span) / total),
            null_correlation(settings.step, span),
            tests,
        )
        for span in settings.bandwidths
    )


def autocorrelation(statistics: Floats) -> float:
    """Return the least-squares AR(1) coefficient of the statistics, skipping untested stretches.

    This is the paper's estimate of the correlation. The test itself takes `null_correlation`.
    """
    before, after = statistics[:-1], statistics[1:]
    paired = np.isfinite(before) & np.isfinite(after)
    spread = (before[paired] ** 2).sum()
    slope = (before[paired] * after[paired]).sum() / spread if spread > 0 else 0.0
    return float(np.clip(slope, 0.0, MAX_CORRELATION))
