"""The drift-burst statistic at each bandwidth, before it is judged."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exuberance.arrays import Floats, Ints
from exuberance.bursts import sweep
from exuberance.bursts.settings import SECOND, Settings

# A market is busy once its price moves in this share of the steps under the longest kernel.
_BUSY_SHARE = 0.1


class Tests(NamedTuple):
    """One entry for each point of the time grid that follows a price change."""

    times: Ints
    prices: Floats
    statistics: Floats
    changes: Floats
    """Price changes under the drift kernel, weighted by it."""
    ages: Floats
    """Seconds since the first price, or since the last gap ended."""


class Statistic:
    """The running sums. ``arrays`` is all that changes as prices are taken."""

    def __init__(self, settings: Settings) -> None:
        self._step = round(settings.step * SECOND)
        spans = (settings.gap, settings.resolution, settings.busy_resolution)
        micros = (round(span * SECOND) for span in spans)
        busy_from = _BUSY_SHARE * settings.bandwidth / settings.step
        tuning = (self._step, *micros, settings.tempered, settings.thin_below, busy_from)
        # Whole-number weights, so that a bounce up and back cancels exactly; their scale drops out.
        places = np.arange(1.0, max(settings.preaverage, 2))
        averaging = np.minimum(places, places[::-1])
        lags = max(settings.lags, 1)  # The last lag has no weight, so one is the same as none.
        u = np.arange(lags, 0, -1) / lags
        parzen = np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)
        self._fixed = np.array([tuning], sweep.TUNING), averaging, np.tile(parzen, 2)
        state, lanes = np.zeros(1, sweep.STATE), np.zeros(len(settings.bandwidths), sweep.LANE)
        state["clock"] = state["priced"] = state["started"] = state["due"] = sweep.NEVER
        lanes["bandwidth"] = settings.bandwidths
        self.arrays: dict[str, NDArray[Any]] = {
            "states": state,
            "lanes": lanes,
            "recent": np.zeros(averaging.size),
            "earlier": np.zeros((lanes.size, lags)),
        }

    def moment(self, name: str) -> int:
        """Return a time of `sweep.STATE`."""
        return int(self.arrays["states"][name][0])

    def take(self, times: Ints, y: Floats, until: int) -> tuple[Tests, int]:
        """Return the tests that become final, and the number of prices that came too late.

        The statistics and the changes have a column for each bandwidth.
        """
        lanes = self.arrays["lanes"].size
        steps = (int(times.max()) - int(times.min())) // self._step if times.size else 0
        grid = np.empty(min(times.size, steps) + 4, np.int64)
        values = np.empty((grid.size, 2 + 2 * lanes))
        # The kernel is compiled once, for arrays that are contiguous and read-only.
        times, y = np.ascontiguousarray(times).view(), np.ascontiguousarray(y).view()
        times.flags.writeable = y.flags.writeable = False
        rows, late = sweep.sweep(times, y, until, grid, values, *self._fixed, **self.arrays)
        prices, ages = values[:rows, :2].T
        statistics, changes = values[:rows, 2 : 2 + lanes], values[:rows, 2 + lanes :]
        return Tests(grid[:rows], prices, statistics, changes, ages), late


def last_test_time(times: Ints, settings: Settings) -> int:
    """Return the point of the grid that closes the last of ``times``."""
    step = round(settings.step * SECOND)
    return -(-int(times[-1]) // step) * step


def tempered_tests(times: Ints, y: Floats, settings: Settings) -> Tests:
    """Compute the statistic of the longest bandwidth at every test time, warming up or not."""
    tests, _ = Statistic(settings).take(times, y, last_test_time(times, settings))
    return tests._replace(statistics=tests.statistics[:, -1], changes=tests.changes[:, -1])
