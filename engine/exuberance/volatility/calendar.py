"""How many bars a series has in a year, and where it has holes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exuberance import inputs
from exuberance.arrays import Floats

_DAY = 86_400.0


def bars_per_year(index: pd.Index) -> float | None:
    """Return the bars in 365 days, at the rate that ``index`` shows; None if it holds no times.

    Nights, weekends and holidays count as time, so a share's daily bars come to about 252.
    Holes are left out.

    Examples
    --------
    >>> [bars_per_year(pd.date_range("2001", periods=1001, freq=f)) for f in ("h", "D", "B", "MS")]
    [8760.0, 365.0, 261.0, 12.0]
    """
    steps = _steps(index)
    if steps is None or not (usual := steps[~after_hole(index)[1:]].mean()) > 0:
        return None
    rate = float(365 * _DAY / usual)
    return float(round(rate)) if abs(rate - round(rate)) < 0.01 * rate else rate


def after_hole(index: pd.Index) -> NDArray[np.bool_]:
    """Mark the bars that follow a pause of over two weeks and three bars.

    That is taken for a hole in the data, and the change across it is no one bar's return.
    """
    if (steps := _steps(index)) is None:
        return np.zeros(len(index), bool)
    return np.asarray(np.r_[False, steps > max(14 * _DAY, 3 * np.median(steps))])


def _steps(index: pd.Index) -> Floats | None:
    times = inputs.times_of(index)
    if times is None or len(times) < 2:
        return None
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    return np.asarray((times[1:] - times[:-1]).total_seconds())
