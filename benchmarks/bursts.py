"""The drift-burst test beside direct NumPy sums, its scaling, and the cost of a live call."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr

import exuberance as ex
from benchmarks.common import best_times, compare
from exuberance.arrays import Floats
from exuberance.bursts.stream import BurstMonitor
from exuberance.simulate.kolokolov import heston_ticks

_SAMPLED_TESTS = 60


def day(ticks: int) -> pd.Series:
    """Every tick changes the price, and no two share a millisecond.

    So none is skipped if ``lags`` is given, nor by default at up to four ticks a second.
    """
    return heston_ticks(ticks, seconds=86_400, noise=0.5).y


def direct_sums(seconds: Floats, y: Floats, grid: Floats, bandwidth: float = 1200) -> Floats:
    """The paper's statistic at each time of ``grid``, summed afresh over the earlier ticks."""
    x, seconds, memory = y[2:] - y[:-2], seconds[2:], np.exp(seconds[2:] / 86_400)
    g = ndtr(0.2 * x * memory.cumsum() / (memory * np.abs(x)).cumsum()) - 0.5
    u = np.arange(1, 19) / 18
    parzen = np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)
    statistics = []
    for time, count in zip(grid, np.searchsorted(seconds, grid, "right"), strict=True):
        ages = (time - seconds[:count]) / bandwidth
        slow = np.exp(-ages / 5) * g[:count]
        lagged = sum(weight * (slow[lag:] @ slow[:-lag]) for lag, weight in enumerate(parzen, 1))
        masses = np.expm1(-2 * time / bandwidth) / np.expm1(-2 * time / bandwidth / 5) / 5
        statistics.append(np.exp(-ages) @ g[:count] / np.sqrt((slow @ slow + 2 * lagged) * masses))
    return np.array(statistics)


def against_numpy(y: pd.Series) -> None:
    ours = partial(ex.drift_bursts, y, bandwidth=1200, lags=18)
    tests = ours().frame["statistic"].dropna()
    # Every test would take NumPy several seconds. Evenly spread ones cost their share of that.
    sample = tests.iloc[:: len(tests) // _SAMPLED_TESTS]
    seconds, grid = (
        (times - y.index[0]).total_seconds().to_numpy() for times in (y.index, sample.index)
    )
    peer = partial(direct_sums, seconds, y.to_numpy())
    np.testing.assert_allclose(peer(grid), sample, atol=1e-6)
    one, three, sampled, fixed = best_times(
        ours, partial(ex.drift_bursts, y), partial(peer, grid), partial(peer, grid[:0]), rounds=5
    )
    whole = fixed + (sampled - fixed) * len(tests) / len(sample)
    compare("The paper's settings, against NumPy", one, whole)
    compare("Three bandwidths, against NumPy's one", three, whole)


def live_calls(y: pd.Series) -> None:
    times, values, monitor = y.index.asi8, y.to_numpy(), BurstMonitor()
    monitor.extend(times[:100_000], values[:100_000])
    pieces = (slice(first, first + 1000) for first in range(100_000, y.size, 1000))

    def call() -> None:
        piece = next(pieces)
        monitor.extend(times[piece], values[piece])

    taking, saving = best_times(call, monitor.save, rounds=50)
    print(
        f"A live call with 1,000 ticks: {taking * 1e3:.2f} ms. "
        f"Saving {len(monitor.save()):,} bytes of state: {saving * 1e3:.2f} ms"
    )


def main() -> None:
    print("Data: simulated days with jump activity 1.5 and noise. One thread")
    small, large = day(200_000), day(2_000_000)
    for name, lags in (("default settings", None), ("every tick counted", 18)):
        runs = (partial(ex.drift_bursts, y, lags=lags) for y in (small, large))
        times = best_times(*runs, rounds=7)
        for y, time in zip((small, large), times, strict=True):
            print(f"{y.size - 1:>9,} ticks, {name}: {y.size / time / 1e6:.1f} million a second")
        print(f"Ten times the ticks take {times[1] / times[0]:.1f} times as long")
    against_numpy(small)
    live_calls(large)
