"""The public ADF family: BSADF, SADF and GSADF."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.arrays import Floats
from exuberance.errors import InputError
from exuberance.explosive import sequences
from exuberance.explosive.episodes import date_episodes
from exuberance.explosive.inference import simulate_null, tail_size
from exuberance.explosive.replicas import RECIPES
from exuberance.explosive.result import ExplosiveTest
from exuberance.inputs import SeriesLike
from exuberance.parallel import Progress, thread_count

MAX_WORK = 2e12
"""The most that one call may cost, in lag-free windows: roughly ten minutes of one core."""

_FEWEST_ROWS = 6
_WORK_A_PIECE = 1e8


def bsadf(
    y: SeriesLike, min_window: int | None = None, lags: int = 0, threads: int | None = None
) -> pd.Series:
    """Return the backward sup ADF sequence.

    At each bar it is the highest ADF t-ratio over all windows that end there.

    Parameters
    ----------
    y
        The series as it is to be tested, usually log prices.
    min_window
        Regression rows in the shortest window; by default ``(0.01 + 1.8 / sqrt(n)) * n``.
    lags
        Lagged differences in each regression.
    threads
        Threads to use, by default all cores. The result does not depend on it.

    Returns
    -------
    pandas.Series
        As long as ``y`` and on its index. It is NaN before the first window, and where every
        window is degenerate, as when the price has not moved.

    References
    ----------
    Phillips, Shi and Yu (2015), "Testing for multiple bubbles".

    Examples
    --------
    >>> walk = np.random.default_rng(0).standard_normal(100).cumsum()
    >>> int(bsadf(walk, min_window=20).first_valid_index())
    20
    """
    sample = _Sample.of(y, min_window, lags)
    _require_affordable(sample, _backward_work, paths=1)
    return sample.spread(sample.sequence(sequences.backward, threads)).rename("bsadf")


def gsadf(
    y: SeriesLike,
    min_window: int | None = None,
    lags: int = 0,
    inference: str = "sieve-wild",
    replications: int = 999,
    seed: int = 0,
    threads: int | None = None,
    *,
    level: float = 0.05,
    min_duration: int | None = None,
    progress: Progress | None = None,
) -> ExplosiveTest:
    """Test for explosive behaviour in any window, and date the episodes.

    The statistic is the highest value of the `bsadf` sequence.

    Parameters
    ----------
    y, min_window, lags, threads
        As for `bsadf`.
    inference
        ``"sieve-wild"`` allows for serial correlation and changing volatility. ``"monte-carlo"``
        assumes neither, and rejects far too often when they are present.
    replications, seed
        The number of bubble-free replicas, and the seed they are drawn from.
    level
        Significance level of each bar's critical value, which dates the episodes.
    min_duration
        Bars that an episode must last; by default ``log(n)``, rounded.
    progress
        Called with the share of the work done.

    Notes
    -----
    This is hindsight: the default window and the critical values depend on the whole sample, so
    episodes can change when bars are added.

    Examples
    --------
    >>> walk = np.random.default_rng(0).standard_normal(200).cumsum()
    >>> test = gsadf(walk + np.r_[np.zeros(150), 1.1 ** np.arange(50)])
    >>> test.episodes[["direction", "ongoing"]].values.tolist()
    [['rise', True]]
    """
    sample = _Sample.of(y, min_window, lags)
    plan = _Plan(inference, replications, seed, level, min_duration, threads, progress)
    return _run("GSADF", sequences.backward, _backward_work, sample, plan)


def sadf(
    y: SeriesLike,
    min_window: int | None = None,
    lags: int = 0,
    inference: str = "sieve-wild",
    replications: int = 999,
    seed: int = 0,
    threads: int | None = None,
    *,
    level: float = 0.05,
    min_duration: int | None = None,
    progress: Progress | None = None,
) -> ExplosiveTest:
    """Test for explosive behaviour in windows that begin at the first bar.

    It takes the arguments of `gsadf`, which is better at finding a second bubble.

    References
    ----------
    Phillips, Wu and Yu (2011), "Explosive behavior in the 1990s Nasdaq".
    """
    sample = _Sample.of(y, min_window, lags)
    plan = _Plan(inference, replications, seed, level, min_duration, threads, progress)
    return _run("SADF", sequences.forward, _forward_work, sample, plan)


_Sequences = Callable[[Floats, int, int, int | None], Floats]
_Work = Callable[[int, int], float]


@dataclass(frozen=True)
class _Sample:
    """A checked series. ``values`` is its ``span`` without missing ends, rescaled."""

    series: pd.Series
    span: slice
    values: Floats
    min_window: int
    lags: int

    @classmethod
    def of(cls, y: SeriesLike, min_window: int | None, lags: int) -> "_Sample":
        series = inputs.as_series(y)
        span = inputs.present_span(series)
        values = series.to_numpy()[span]
        lags = inputs.whole_number(lags, "lags", 0)
        if min_window is None:
            usual = int(0.01 * values.size + 1.8 * math.sqrt(values.size) + 1e-9)
            min_window = max(usual, 2 * lags + _FEWEST_ROWS)
        min_window = inputs.whole_number(min_window, f"With {lags} lags, min_window", lags + 3)
        purpose = f"a window of {min_window} rows with {lags} lags"
        inputs.require_length(values, min_window + lags + 1, purpose)
        inputs.require_variation(values)
        # Scaling by a power of two is exact, and keeps fourth powers of any input within range.
        exponent = math.frexp(np.abs(np.diff(values)).max())[1]
        return cls(series, span, np.ldexp(values, -exponent), min_window, lags)

    def sequence(self, sequences_of: _Sequences, threads: int | None) -> Floats:
        paths = self.values[np.newaxis]
        sequence: Floats = sequences_of(paths, self.min_window, self.lags, thread_count(threads))[0]
        if np.isnan(sequence).all():
            raise InputError(
                "No window can be tested: in each, the series stands still or follows an exact "
                "formula. Check the column, or use fewer lags."
            )
        return sequence

    def spread(self, values: Floats) -> pd.Series:
        """Put a value for each tested bar back on the caller's index."""
        whole = np.full(len(self.series), np.nan)
        whole[self.span] = values
        return pd.Series(whole, index=self.series.index, copy=False)


@dataclass(frozen=True)
class _Plan:
    inference: str
    replications: int
    seed: int
    level: float
    min_duration: int | None
    threads: int | None
    progress: Progress | None

    def __post_init__(self) -> None:
        if self.inference not in RECIPES:
            raise InputError(
                f"inference must be one of {', '.join(RECIPES)}, not {self.inference!r}."
            )
        inputs.whole_number(self.seed, "seed", 0)
        inputs.whole_number(self.replications, "replications", 1)
        if not tail_size(inputs.significance_level(self.level), self.replications):
            raise InputError(
                f"{self.replications} replications cannot give a critical value at level "
                f"{self.level}. Use at least {math.ceil(1 / self.level) - 1}."
            )
        if self.min_duration is not None:
            inputs.whole_number(self.min_duration, "min_duration", 1)


def _run(
    name: str, sequences_of: _Sequences, work: _Work, sample: _Sample, plan: _Plan
) -> ExplosiveTest:
    bars = sample.values.size
    _require_affordable(sample, work, paths=plan.replications + 1)
    sequence = sample.sequence(sequences_of, plan.threads)
    null = simulate_null(
        lambda paths: sequences_of(paths, sample.min_window, sample.lags, 1),
        RECIPES[plan.inference](np.diff(sample.values)),
        replications=plan.replications,
        piece_size=int(min(max(_WORK_A_PIECE / work(bars, sample.lags), 1), 64)),
        level=plan.level,
        seed=plan.seed,
        threads=plan.threads,
        progress=plan.progress,
    )
    frame = sample.series.to_frame("y").assign(
        statistic=sample.spread(sequence).to_numpy(),
        threshold=sample.spread(null.thresholds).to_numpy(),
    )
    statistic = float(np.nanmax(sequence))
    min_duration = plan.min_duration or round(math.log(bars))
    free_window = sample.min_window if sequences_of is sequences.backward else None
    return ExplosiveTest(
        test=name,
        statistic=statistic,
        pvalue=null.pvalue(statistic),
        critical_values={f"{size:.0%}": null.critical_value(size) for size in (0.1, 0.05, 0.01)},
        frame=frame,
        episodes=date_episodes(frame.iloc[sample.span], null, free_window, min_duration),
        min_window=sample.min_window,
        min_duration=min_duration,
        lags=sample.lags,
        inference=plan.inference,
        replications=plan.replications,
        level=plan.level,
        seed=plan.seed,
    )


def _backward_work(bars: int, lags: int) -> float:
    return bars**2 / 2 * ((lags + 3) ** 2 if lags else 1)


def _forward_work(bars: int, lags: int) -> float:
    return bars * 10.0 * (lags + 3) ** 2


def _require_affordable(sample: _Sample, work: _Work, paths: int) -> None:
    fitting = bars = sample.values.size
    while fitting and work(fitting, sample.lags) * paths > MAX_WORK:
        fitting = int(fitting * 0.95)
    if fitting < bars:
        raise InputError(
            f"{bars:,} bars with {sample.lags} lags and {paths - 1:,} replications pass the limit "
            f"on the cost of one call. Test the last {fitting:,} bars, resample to bars "
            f"{math.ceil(bars / max(fitting, 1))} times as long, or use fewer lags or replications."
        )
