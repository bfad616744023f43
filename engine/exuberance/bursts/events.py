"""What happened around one burst: returns, reversal and shape (Kolokolov 2023, section 4.1)."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.arrays import Floats, Ints
from exuberance.bursts.settings import SECOND, Settings
from exuberance.bursts.statistic import Statistic
from exuberance.errors import InputError

FLASH, GRADUAL, PENDING, UNTESTED = TYPES = ("flash move", "gradual jump", "pending", "untested")
RETURN_MINUTES = (5, 10, 30)
SHAPE_MINUTES = tuple(range(-30, 31))

_MINUTE = 60 * SECOND


class Aftermath(NamedTuple):
    """Changes in log price over so many minutes up to a burst's peak and from it, and its type.

    A change is NaN if one of its ends lies outside the data or in a gap, or if a bar is longer
    than its span.
    """

    before_5: float
    after_5: float
    before_10: float
    after_10: float
    before_30: float
    after_30: float
    reverse_statistic: float
    """Of the drift after the peak: positive for a rise. NaN if pending or untested."""
    type: str
    """One of `TYPES`: a flash move reverses, and a gradual jump does not. It is pending until the
    later prices exist, and untested if they are too few."""
    shape: tuple[float, ...]
    """The log price at each of `SHAPE_MINUTES` from the peak, less that at the peak."""


def window(peak: int, settings: Settings) -> tuple[int, int]:
    """Return the times between which `measure` wants prices. It is final once the last is past."""
    before = SHAPE_MINUTES[0] * _MINUTE - round(settings.gap * SECOND)
    return peak + before, peak + max(SHAPE_MINUTES[-1] * _MINUTE, round(settings.warm_up * SECOND))


def measure(
    times: Ints,
    y: Floats,
    peak: int,
    direction: str,
    settings: Settings,
    until: int,
    level: float = 0.05,
) -> Aftermath:
    """Measure a burst from the prices around it. Those outside its `window` are ignored.

    Parameters
    ----------
    times, y
        Microseconds in ascending order, and log prices.
    peak, direction, settings
        The burst's ``time`` and ``direction``, and the settings of the test that found it.
    until
        The time up to which the prices are complete.
    level
        Of the one-sided test for a reversal, over all bandwidths.
    """
    inputs.one_of(direction, "direction", ("rise", "fall"))
    level = inputs.significance_level(level)
    first, last = window(peak, settings)
    inside = slice(np.searchsorted(times, first), np.searchsorted(times, min(last, until), "right"))
    times, y = np.asarray(times, np.int64)[inside], np.asarray(y, float)[inside]
    if (np.diff(times) < 0).any() or not np.isfinite(y).all():
        raise InputError("The prices around a burst must be finite and in order of time.")

    moments = peak + np.array(SHAPE_MINUTES) * _MINUTE
    rows = np.searchsorted(times, moments, "right")
    prices, ages = np.r_[np.nan, y][rows], moments - np.r_[first, times][rows]
    prices[(moments > until) | (ages > settings.gap * SECOND)] = np.nan
    shape = dict(
        zip(SHAPE_MINUTES, (prices - prices[SHAPE_MINUTES.index(0)]).tolist(), strict=True)
    )
    returns = {
        f"{word}_{span}": side * shape[side * span] if 60 * span >= settings.step else np.nan
        for span in RETURN_MINUTES
        for word, side in (("before", -1), ("after", 1))
    }
    statistic, kind = np.nan, PENDING
    if until >= last:
        statistic, kind = _reversal(
            times, y, peak, 1 if direction == "rise" else -1, settings, level
        )
    return Aftermath(**returns, reverse_statistic=statistic, type=kind, shape=tuple(shape.values()))


def with_aftermath(
    events: pd.DataFrame, times: Ints, y: Floats, settings: Settings, until: int
) -> pd.DataFrame:
    """Return ``events`` with the fields of `Aftermath` as further columns."""
    peaks = pd.DatetimeIndex(events["time"]).as_unit("us").asi8
    rows = [
        measure(times, y, int(peak), direction, settings, until)
        for peak, direction in zip(peaks, events["direction"], strict=True)
    ]
    return events.join(pd.DataFrame(rows, events.index, Aftermath._fields))


def _reversal(
    times: Ints, y: Floats, peak: int, sign: int, settings: Settings, level: float
) -> tuple[float, str]:
    """Run the test backwards in time, from the end of the window to the peak."""
    at_peak = int(np.searchsorted(times, peak, "right")) - 1
    if at_peak < 0:
        return np.nan, UNTESTED
    # Going back, the time of a change brings the price that stood before it.
    back_times = peak - np.r_[window(peak, settings)[1] + SECOND, times[:at_peak:-1]]
    tests, _ = Statistic(settings).take(back_times, y[at_peak:][::-1], 0)
    if not tests.times.size:
        return np.nan, UNTESTED
    changes = tests.changes[-1] * np.exp(tests.times[-1] / SECOND / np.array(settings.bandwidths))
    usable = (changes >= settings.min_changes) & np.isfinite(tests.statistics[-1])
    if not usable.any():
        return np.nan, UNTESTED
    # A move that is undone looks the same from both sides, so it keeps its sign in reverse time.
    strongest = float((sign * tests.statistics[-1, usable]).max())
    critical = NormalDist().inv_cdf((1 - level) ** (1 / int(usable.sum())))
    return -sign * strongest, FLASH if strongest > critical else GRADUAL
