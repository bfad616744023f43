"""A series checked and prepared for one statistic."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias, get_args

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.arrays import Floats
from exuberance.errors import InputError
from exuberance.explosive.design import Design, shortest_windows
from exuberance.explosive.lags import Criterion, choose_lags
from exuberance.explosive.statistic import Statistic
from exuberance.inputs import SeriesLike
from exuberance.parallel import thread_count

Lags: TypeAlias = int | Criterion

MAX_WORK = 2e12
"""The most that one call may cost, in lag-free ADF windows: some minutes of one core."""

_FEWEST_ROWS = 6


@dataclass(frozen=True)
class Sample:
    """``values`` is the ``span`` of ``series`` that is tested: rescaled, and detrended if asked."""

    statistic: Statistic
    series: pd.Series
    span: slice
    values: Floats
    design: Design
    detrend: bool

    @classmethod
    def of(
        cls, statistic: Statistic, y: SeriesLike, min_window: int | None, lags: Lags, detrend: bool
    ) -> "Sample":
        series = inputs.as_series(y)
        span = inputs.present_span(series)
        values = series.to_numpy()[span]
        by_criterion = isinstance(lags, str) and inputs.one_of(lags, "lags", get_args(Criterion))
        fixed = 0 if by_criterion else inputs.whole_number(lags, "lags", 0)
        if lags != 0 and not statistic.takes_lags:
            raise InputError(f"{statistic.label} has no lags. Leave them at 0.")
        window = _window(statistic, values, min_window, fixed)
        inputs.require_variation(values)
        # Scaling by a power of two is exact, and keeps fourth powers of any input within range.
        values = np.ldexp(values, -math.frexp(np.abs(np.diff(values)).max())[1])
        moves, values = values, detrended(values[None])[0] if detrend else values
        if lags in ("bic", "aic"):
            fixed = choose_lags(values, lags)
            window = _window(statistic, values, min_window, fixed)
        return cls(
            statistic,
            series,
            span,
            values,
            Design(window, fixed, shortest_windows(moves, window)),
            detrend,
        )

    @property
    def work(self) -> float:
        return self.statistic.work(self.values.size, self.design.lags)

    def sequence(self, threads: int | None) -> Floats:
        (sequence,) = self.statistic.sequences(
            self.values[None], self.design, thread_count(threads)
        )
        if np.isnan(sequence[-1:] if self.statistic.scans == "nothing" else sequence).all():
            raise InputError(
                "No window can be tested: in each, the series hardly moves or follows an exact "
                "formula. Check the column, or use fewer lags."
            )
        return np.asarray(sequence)

    def replica_sequences(self, paths: Floats, floors: Floats | None = None) -> Floats:
        """Treat paths that start at zero as the series was treated, and return their sequences."""
        if self.detrend:
            paths = detrended(paths)
        elif self.statistic.depends_on_level:
            paths = paths + self.values[0]
        return self.statistic.sequences(paths, self.design._replace(floors=floors), 1)

    def spread(self, values: Floats) -> Floats:
        """Return a value for each of the caller's bars, from one for each tested bar."""
        whole = np.full(len(self.series), np.nan)
        whole[self.span] = values
        return whole

    def require_affordable(self, paths: int) -> None:
        require_affordable(
            lambda bars: self.statistic.work(bars, self.design.lags) * paths, self.values.size
        )


def require_affordable(work: Callable[[int], float], bars: int) -> None:
    """Refuse ``bars`` if their ``work`` passes the limit, and say how many would fit."""
    fitting = bars
    while fitting > 1 and work(fitting) > MAX_WORK:
        fitting = int(fitting * 0.95)
    if fitting < bars:
        raise InputError(
            f"With these settings, {bars:,} bars pass the limit on the cost of one call. Test the "
            f"last {fitting:,} bars, resample to bars {math.ceil(bars / fitting)} times as long, "
            "or use fewer lags or replications."
        )


def detrended(paths: Floats) -> Floats:
    """Return each row's residuals from a constant and a linear trend."""
    time = np.arange(paths.shape[1]) - (paths.shape[1] - 1) / 2
    centred = paths - paths.mean(axis=1, keepdims=True)
    return np.asarray(centred - time * (centred * time).sum(axis=1, keepdims=True) / (time @ time))


def _window(statistic: Statistic, values: Floats, min_window: int | None, lags: int) -> int:
    if min_window is None:
        min_window = max(statistic.default_window(values.size), 2 * lags + _FEWEST_ROWS)
    window = inputs.whole_number(min_window, f"With {lags} lags, min_window", lags + 3)
    inputs.require_length(values, window + lags + 1, f"a window of {window} rows with {lags} lags")
    return window
