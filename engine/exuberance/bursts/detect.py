"""The public drift-burst test."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.arrays import Ints
from exuberance.bursts import critical
from exuberance.bursts.settings import SECOND, Settings, choose
from exuberance.bursts.statistic import Tests, tempered_tests
from exuberance.errors import InputError
from exuberance.figures import bursts as figures
from exuberance.figures.base import Panel
from exuberance.results import Result, Verdict, counted, spoken

TESTED, WARMING_UP, TOO_FEW = "tested", "warming up", "too few trades"

_DAY = 86_400 * SECOND
_FEWEST_PRICES = 30


@dataclass(frozen=True, repr=False, eq=False)
class DriftBursts(Result):
    """The drift-burst test over a stretch of trades or bars.

    Attributes
    ----------
    frame
        A row for each test time that follows a price change: the last ``y``, the ``statistic``,
        and a ``status``. Where that is ``"warming up"`` or ``"too few trades"``, the statistic is
        NaN: nothing is known there, which is not the same as calm.
    events
        A row for each burst: the ``time`` and signed ``statistic`` of its peak, its ``start`` and
        ``end``, its ``direction``, and the ``change`` in ``y`` over one bandwidth up to the peak.
    statistic, critical_value
        The largest absolute statistic, and the value that a day without a burst passes with
        chance ``level``. Both are NaN if nothing could be tested.
    """

    frame: pd.DataFrame
    events: pd.DataFrame
    statistic: float
    critical_value: float
    level: float
    correlation: float
    tests_per_day: int
    observations: int
    last_time: pd.Timestamp
    settings: Settings

    @property
    def verdict(self) -> Verdict:
        status, index = self.frame["status"], self.frame.index
        if not (status == TESTED).any():
            reason = TOO_FEW if (status == TOO_FEW).any() else WARMING_UP
            detail = (
                f"A test needs {self.settings.warm_up / 60:g} minutes without a gap, and about "
                f"{self.settings.min_changes:g} price changes in the last "
                f"{self.settings.bandwidth / 60:g} minutes, which is the bandwidth."
            )
            return Verdict("unknown", f"Not tested: {reason}", detail)
        detail = (
            f"{(status == TESTED).mean():.0%} of test times had enough data. A day without a burst "
            f"passes {self.critical_value:.2f} with chance {100 * self.level:g}%."
        )
        headline = "No drift burst"
        recently = self.last_time - pd.Timedelta(seconds=self.settings.bandwidth)
        if not self.events.empty:
            last = self.events.iloc[-1]
            if last.end >= recently:
                headline = f"Drift burst: a sharp {last.direction} at {spoken(last.time, index)}"
                return Verdict(last.direction, headline, detail)
            top = self.events.loc[self.events["statistic"].abs().idxmax()]
            headline = (
                f"{counted(len(self.events), 'earlier drift burst')}"
                f"{'; the strongest was' if len(self.events) > 1 else ':'} a {top.direction} at "
                f"{spoken(top.time, index)}"
            )
        if status.iloc[-1] != TESTED or index[-1] < recently:
            reason = TOO_FEW if status.iloc[-1] == TESTED else status.iloc[-1]
            return Verdict("unknown", headline, f"The last prices are untested: {reason}. {detail}")
        return Verdict("calm", headline, detail)

    def _facts(self) -> dict[str, Any]:
        return {
            "null_hypothesis": "The drift is bounded.",
            "alternative_hypothesis": "The drift explodes at some time.",
            "statistic": self.statistic,
            "critical_value": self.critical_value,
            "level": self.level,
            "correlation": self.correlation,
            "tests_per_day": self.tests_per_day,
            "observations": self.observations,
            "settings": asdict(self.settings),
            "events": self.events,
        }

    def panels(self, logged: bool = False) -> list[Panel]:
        return figures.panels(self.facts(), self.frame, logged)


def drift_bursts(
    y: pd.Series,
    *,
    level: float = 0.05,
    bandwidth: float | None = None,
    preaverage: int | None = None,
    lags: int | None = None,
) -> DriftBursts:
    """Find drift bursts: flash crashes and gradual jumps that last minutes.

    Parameters
    ----------
    y
        Log prices of trades, or of bars of up to 15 minutes, on a time index. Times without a zone
        are taken as UTC. Trades may share a timestamp.
    level
        The chance of a false flag in one day.
    bandwidth
        Seconds over which the drift is measured; by default 1,200, or 20 bars if that is longer.
    preaverage, lags
        The defences against microstructure noise: 3 and 18 on trades, 1 and 0 (none) on bars.

    Notes
    -----
    Given its settings, the statistic at a time uses no later price. The default settings depend on
    the whole sample's spacing, and the critical value on the statistic's autocorrelation and the
    number of tests in the busiest day. A move much shorter than the bandwidth is missed.

    References
    ----------
    Kolokolov (2023); Christensen, Oomen and Renò (2022).
    """
    series = inputs.trimmed(y)
    if not isinstance(series.index, pd.DatetimeIndex):
        raise InputError("Drift bursts need the time of each price. Pass a Series on a time index.")
    level, values = inputs.significance_level(level), series.to_numpy()
    inputs.require_length(values, _FEWEST_PRICES, "the drift-burst test")
    inputs.require_variation(values)
    times = series.index.as_unit("us").asi8
    settings = choose(times, values, bandwidth, preaverage, lags)
    # The kernel is compiled once, for arrays that are contiguous and writable.
    tests = tempered_tests(np.array(times), np.array(values), settings)
    enough = (tests.changes >= settings.min_changes) & np.isfinite(tests.statistics)
    status = np.where(tests.ages < settings.warm_up, WARMING_UP, np.where(enough, TESTED, TOO_FEW))
    tested = status == TESTED
    statistics = np.where(tested, tests.statistics, np.nan)
    correlation, per_day = critical.autocorrelation(statistics), _busiest_day(tests.times[tested])
    threshold = critical.critical_value(level, correlation, per_day) if per_day else np.nan
    frame = pd.DataFrame(
        {"y": tests.prices, "statistic": statistics, "status": status}, index=_index(tests.times)
    )
    return DriftBursts(
        frame=frame,
        events=_events(tests._replace(statistics=statistics), threshold, settings),
        statistic=float(frame["statistic"].abs().max()),
        critical_value=threshold,
        level=level,
        correlation=correlation,
        tests_per_day=per_day,
        observations=values.size,
        last_time=_index(times[-1:])[0],
        settings=settings,
    )


def _index(times: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times.astype("datetime64[us]"), tz="UTC", name="time")


def _busiest_day(times: Ints) -> int:
    return int((np.searchsorted(times, times + _DAY) - np.arange(times.size)).max(initial=0))


def _events(tests: Tests, threshold: float, settings: Settings) -> pd.DataFrame:
    """Join flags of one sign into a burst while they are less than a bandwidth apart."""
    span = round(settings.bandwidth * SECOND)
    flagged = np.flatnonzero(np.abs(tests.statistics) > threshold)
    apart = np.diff(tests.times[flagged]) > span
    turned = np.diff(np.sign(tests.statistics[flagged])) != 0
    bursts = np.split(flagged, np.flatnonzero(apart | turned) + 1) if flagged.size else []
    rows = [(run[0], run[np.abs(tests.statistics[run]).argmax()], run[-1]) for run in bursts]
    starts, peaks, ends = np.array(rows, dtype=int).reshape(-1, 3).T
    before = np.searchsorted(tests.times, tests.times[peaks] - span, side="right") - 1
    return pd.DataFrame(
        {
            "time": _index(tests.times[peaks]),
            "statistic": tests.statistics[peaks],
            "direction": np.where(tests.statistics[peaks] > 0, "rise", "fall"),
            "start": _index(tests.times[starts]),
            "end": _index(tests.times[ends]),
            "change": tests.prices[peaks] - tests.prices[np.maximum(before, 0)],
        }
    )
