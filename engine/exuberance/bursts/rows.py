"""The tests of all bandwidths, combined into one row for each test time."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exuberance.arrays import Floats, Ints
from exuberance.bursts.settings import Settings
from exuberance.bursts.statistic import Tests

TESTED, WARMING_UP, TOO_FEW = STATUSES = ("tested", "warming up", "too few trades")


class Rows(NamedTuple):
    """Final tests, one for each point of the time grid that follows a price change.

    A row is a flag if ``abs(statistic) > threshold``.
    """

    times: Ints
    """Microseconds since 1970."""
    y: Floats
    statistic: Floats
    """That of the bandwidth which speaks, scaled so that one threshold serves them all."""
    threshold: Floats
    status: NDArray[np.int8]
    """A place in `STATUSES`. Unless it is 0, ``statistic`` and ``bandwidth`` are NaN."""
    bandwidth: Floats
    """The one whose statistic is largest against its own critical value."""

    def frame(self) -> pd.DataFrame:
        columns = {
            "y": self.y,
            "statistic": self.statistic,
            "status": pd.Index(STATUSES).take(self.status).array,
            "threshold": self.threshold,
            "bandwidth": self.bandwidth,
        }
        return pd.DataFrame(columns, index=time_index(self.times))


def combined(tests: Tests, settings: Settings, critical_values: tuple[float, ...]) -> Rows:
    """Let the strongest of the bandwidths that have enough data speak at each time."""
    threshold, warm = critical_values[-1], tests.ages >= settings.warm_up
    statistic, bandwidth = np.full((2, warm.size), np.nan)
    for lane, (span, value) in enumerate(zip(settings.bandwidths, critical_values, strict=True)):
        scaled = tests.statistics[:, lane] * (threshold / value)
        usable = warm & (tests.changes[:, lane] >= settings.min_changes) & np.isfinite(scaled)
        speaks = usable & ~(np.abs(scaled) < np.abs(statistic))
        statistic, bandwidth = (
            np.where(speaks, scaled, statistic),
            np.where(speaks, span, bandwidth),
        )
    tested, warming_up, too_few = np.arange(len(STATUSES), dtype=np.int8)
    status = np.where(warm, np.where(np.isnan(statistic), too_few, tested), warming_up)
    thresholds = np.full(warm.size, threshold)
    return Rows(tests.times, tests.prices.copy(), statistic, thresholds, status, bandwidth)


def time_index(times: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times.astype("datetime64[us]"), tz="UTC", name="time")
