"""Joining flagged tests into bursts, as they arrive."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from exuberance.arrays import Floats, Ints
from exuberance.bursts.rows import Rows, time_index


class Burst(NamedTuple):
    """Flags of one sign, each within the longest bandwidth of the last. Times are microseconds.

    ``start`` and ``direction`` never change. The fields from ``statistic`` to ``change`` are
    those of the peak, at ``time``.
    """

    start: int
    time: int
    end: int
    direction: str
    statistic: float
    threshold: float
    bandwidth: float
    y: float
    change: float
    """In ``y``, over the longest bandwidth up to the peak."""
    ended: bool


class Joiner:
    """Holds the bursts that a flag can still join, and the prices of the last ``span``."""

    def __init__(self, span: int) -> None:
        self._span = span
        self.open: dict[str, Burst] = {}
        self.times: Ints = np.zeros(0, np.int64)
        self.y: Floats = np.zeros(0)

    def take(self, rows: Rows, clock: int) -> list[Burst]:
        """Return the bursts that began, grew or ended, given all rows up to ``clock``."""
        changed: dict[int, Burst] = {}
        if rows.times.size:
            self.times = np.concatenate([self.times, rows.times])
            self.y = np.concatenate([self.y, rows.y])
            for row in np.flatnonzero(np.abs(rows.statistic) > rows.threshold):
                flag = self._flag(rows, int(row))
                changed |= self._end_before(flag.time)
                burst = self.open.get(flag.direction, flag)
                peak = flag if abs(flag.statistic) > abs(burst.statistic) else burst
                burst = peak._replace(start=burst.start, end=flag.time)
                changed[burst.start] = self.open[burst.direction] = burst
            kept = self._span_before(int(rows.times[-1]))
            self.times, self.y = self.times[kept:].copy(), self.y[kept:].copy()
        return sorted((changed | self._end_before(clock + 1)).values())

    def _span_before(self, time: int) -> int:
        return max(int(self.times.searchsorted(time - self._span, side="right")) - 1, 0)

    def _flag(self, rows: Rows, row: int) -> Burst:
        time, statistic, y = int(rows.times[row]), float(rows.statistic[row]), float(rows.y[row])
        return Burst(
            start=time,
            time=time,
            end=time,
            direction="rise" if statistic > 0 else "fall",
            statistic=statistic,
            threshold=float(rows.threshold[row]),
            bandwidth=float(rows.bandwidth[row]),
            y=y,
            change=y - float(self.y[self._span_before(time)]),
            ended=False,
        )

    def _end_before(self, time: int) -> dict[int, Burst]:
        over = [burst for burst in self.open.values() if time - burst.end > self._span]
        return {burst.start: self.open.pop(burst.direction)._replace(ended=True) for burst in over}


def table(bursts: Sequence[Burst]) -> pd.DataFrame:
    """Return a row for each burst, with its times as UTC timestamps."""

    def column(name: str, kind: type) -> np.ndarray:
        return np.array([getattr(burst, name) for burst in bursts], kind)

    return pd.DataFrame(
        {
            "time": time_index(column("time", np.int64)),
            "statistic": column("statistic", float),
            "direction": column("direction", str),
            "start": time_index(column("start", np.int64)),
            "end": time_index(column("end", np.int64)),
            "change": column("change", float),
            "bandwidth": column("bandwidth", float),
        }
    )
