"""Dating explosive episodes from a sequence and its critical values."""

import numpy as np
import pandas as pd

from exuberance.arrays import Floats
from exuberance.explosive.inference import NullDistribution
from exuberance.spells import spells

# Some bar of most bubble-free series crosses its own critical value, so episodes are dated only
# if the whole sample rejects at this level. That caps the share of such series that show one.
DATING_LEVEL = 0.10


def date_episodes(
    frame: pd.DataFrame, null: NullDistribution, min_window: int | None, min_duration: int
) -> pd.DataFrame:
    """Return a row for each run of ``min_duration`` bars or more above the critical value.

    The rule is that of Phillips, Shi and Yu (2015). ``end`` is the run's last bar. The statistic
    also climbs in an accelerating fall, so each has a ``direction``. ``pvalue`` is the chance
    that a bubble-free series reaches the episode's peak statistic anywhere in the sample.
    ``min_window`` is None for a forward sequence, whose windows all start at the first bar.
    """
    y, statistic = frame["y"].to_numpy(), frame["statistic"].to_numpy()
    rejected = null.pvalue(np.nanmax(statistic)) <= DATING_LEVEL
    runs = spells((statistic > frame["threshold"].to_numpy()) & rejected)
    kept = [run for run in runs if run[1] - run[0] + 1 >= min_duration]
    starts, ends = np.array(kept, dtype=int).reshape(-1, 2).T
    peaks = np.array([first + statistic[first : last + 1].argmax() for first, last in kept], int)
    rising = [_is_rising(y[: peak + 1], min_window or peak) for peak in peaks]
    return pd.DataFrame(
        {
            "start": frame.index[starts],
            "peak": frame.index[peaks],
            "end": frame.index[ends],
            "duration": ends - starts + 1,
            "direction": np.where(rising, "rise", "fall"),
            "ongoing": ends == len(frame) - 1,
            "statistic": statistic[peaks],
            "pvalue": np.array([null.pvalue(statistic[peak]) for peak in peaks]),
        }
    )


def _is_rising(y: Floats, min_window: int) -> bool:
    """Say whether the last value lies above the mean of the most explosive window ending there."""
    level, step = (y[:-1] - y[-1])[::-1], np.diff(y)[::-1]
    rows = np.arange(1, level.size + 1)
    mean = level.cumsum() / rows
    cxx = (level**2).cumsum() - rows * mean**2
    cdd = (step**2).cumsum() - step.cumsum() ** 2 / rows
    cxd = (level * step).cumsum() - mean * step.cumsum()
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = (rows - 2) * cxd * np.abs(cxd) / np.abs(cxx * cdd - cxd**2)
    best = min_window - 1 + np.fmax(scores[min_window - 1 :], -np.inf).argmax()
    return bool(mean[best] < 0)
