"""How many bars a series has in a year."""

import numpy as np
import pandas as pd

from exuberance import inputs

_DAY = 86_400.0


def bars_per_year(index: pd.Index) -> float | None:
    """Return the bars in 365 days, at the rate that ``index`` shows; None if it holds no times.

    Nights, weekends and holidays count as time, so a share's daily bars come to about 252. A
    pause of over two weeks and three bars is taken for a hole in the data, and is left out.

    Examples
    --------
    >>> [bars_per_year(pd.date_range("2001", periods=1001, freq=f)) for f in ("h", "D", "B", "MS")]
    [8760.0, 365.0, 261.0, 12.0]
    """
    times = inputs.times_of(index)
    if times is None or len(times) < 2:
        return None
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    steps = (times[1:] - times[:-1]).total_seconds().to_numpy()
    usual = steps[steps <= max(14 * _DAY, 3 * np.median(steps))].mean()
    if not usual > 0:
        return None
    rate = float(365 * _DAY / usual)
    return float(round(rate)) if abs(rate - round(rate)) < 0.01 * rate else rate
