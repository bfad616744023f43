"""The noise-robust tempered drift-burst statistic (Kolokolov 2023, equations 15 to 21).

With x the pre-averaged price changes and K(s) = exp(-s) on the time since each,

    g = Phi(0.2 x / mean|x|) - 1/2,
    drift    = sum K(age / h) g,
    variance = sum over pairs at most `lags` apart of Parzen(lag) K(age / h') K(age / h') g g,
    t = drift / sqrt(variance h / h').

The kernel is exponential, so each sum is the last one decayed plus a term: one pass over the ticks.
"""

import math
from typing import NamedTuple

import numpy as np

from exuberance.arrays import Floats, Ints, summing_kernel
from exuberance.bursts.settings import SECOND, Settings

_TEMPERING = 0.2
# mean|x| is taken over past changes only, with weights that fade over a day.
_SCALE_MEMORY = 86_400.0


class Tests(NamedTuple):
    """One entry for each point of the time grid that follows a price change."""

    times: Ints
    prices: Floats
    statistics: Floats
    changes: Floats
    """Price changes under the drift kernel, weighted by it."""
    ages: Floats
    """Seconds since the first price, or since the last gap ended."""


def tempered_tests(times: Ints, y: Floats, settings: Settings) -> Tests:
    """Compute the statistic for ``y`` at ``times``, which are microseconds in ascending order."""
    size = settings.preaverage
    # Whole-number weights, so that a bounce up and back cancels exactly; their scale drops out.
    places = np.arange(1.0, size)
    averaging = np.minimum(places, size - places) if size > 1 else np.ones(1)
    u = np.arange(1, settings.lags + 1) / max(settings.lags, 1)
    parzen = np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)
    step = round(settings.step * SECOND)
    grid, values = _sweep(
        times,
        y,
        averaging,
        parzen,
        step,
        round(settings.gap * SECOND),
        settings.bandwidth,
        settings.variance_bandwidth,
    )
    return Tests(grid, *values)


@summing_kernel
def _sweep(
    times: Ints,
    y: Floats,
    averaging: Floats,
    parzen: Floats,
    step: int,
    gap: int,
    bandwidth: float,
    variance_bandwidth: float,
) -> tuple[Ints, Floats]:
    capacity = min(times.size, (times[-1] - times[0]) // step + 2)
    grid, values = np.empty(capacity, np.int64), np.empty((4, capacity))
    recent, earlier = np.zeros(averaging.size), np.zeros(parzen.size + 1)
    drift = variance = changes = scale_sum = scale_weight = price = 0.0
    started = updated = due = times[0]
    tests, seen, waiting = 0, 0, False
    for tick in range(1, times.size + 1):
        if waiting and (tick == times.size or times[tick] > due):
            idle, age = (due - updated) / SECOND, (due - started) / SECOND
            # The ratio of the kernels' filled masses replaces h / h', which is its limit.
            masses = bandwidth * math.expm1(-2 * age / bandwidth)
            masses /= variance_bandwidth * math.expm1(-2 * age / variance_bandwidth)
            fade = math.exp(-idle / bandwidth)
            spread = np.sqrt(variance * masses) * math.exp(-idle / variance_bandwidth)
            grid[tests], values[0, tests], values[1, tests] = due, price, drift * fade / spread
            values[2, tests], values[3, tests] = changes * fade, age
            tests, waiting = tests + 1, False
        if tick == times.size:
            break
        if times[tick] - times[tick - 1] > gap:
            started, seen = times[tick], 0
            drift = variance = changes = 0.0
            earlier[:] = 0.0
            continue
        if y[tick] == y[tick - 1]:
            continue
        if not waiting:
            due, waiting = -(-times[tick] // step) * step, True
        x, price, seen = _preaverage(recent, averaging, y[tick] - y[tick - 1]), y[tick], seen + 1
        if seen < averaging.size:
            continue
        idle, updated = (times[tick] - updated) / SECOND, times[tick]
        fade, slow_fade = math.exp(-idle / bandwidth), math.exp(-idle / variance_bandwidth)
        scale_fade = math.exp(-idle / _SCALE_MEMORY)
        scale_sum, scale_weight = scale_sum * scale_fade + abs(x), scale_weight * scale_fade + 1
        g = 0.5 * math.erf(_TEMPERING * x * scale_weight / scale_sum / 2**0.5) if x != 0 else 0.0
        drift, changes = drift * fade + g, changes * fade + 1
        variance = variance * slow_fade**2 + g * (g + 2 * _lagged(earlier, parzen, slow_fade, g))
    return grid[:tests].copy(), values[:, :tests].copy()


@summing_kernel
def _preaverage(recent: Floats, averaging: Floats, change: float) -> float:
    total = averaging[0] * change
    for lag in range(recent.size - 1, 0, -1):
        recent[lag] = recent[lag - 1]
        total += averaging[lag] * recent[lag]
    recent[0] = change
    return float(total)


@summing_kernel
def _lagged(earlier: Floats, parzen: Floats, fade: float, g: float) -> float:
    """Return the Parzen-weighted sum of the earlier, faded values of g, then put g among them."""
    total = 0.0
    for lag in range(parzen.size):
        value = earlier[lag + 1] * fade
        total += parzen[np.uint64(parzen.size - 1 - lag)] * value
        earlier[lag] = value
    earlier[parzen.size] = g
    return total
