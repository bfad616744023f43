"""The nested-window LPPL confidence of every date."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from exuberance import inputs
from exuberance.arrays import Floats
from exuberance.errors import InputError
from exuberance.figures import lppl as figures
from exuberance.figures.base import Panel
from exuberance.inputs import SeriesLike
from exuberance.lppl.calibration import draw_replicas, judge
from exuberance.lppl.fit import LPPLFit
from exuberance.lppl.windows import SHORTEST_WINDOW, Fits, fit_windows, qualified
from exuberance.parallel import Progress, map_in_threads
from exuberance.results import Result, Verdict, jsonable, spoken
from exuberance.spells import spells

DEFAULT_WINDOWS = tuple(range(120, 29, -5))
MAX_FITS = 5_000_000

_LEVEL = 0.05
_STARTS = 3
_DATES_A_PIECE = 512


@dataclass(frozen=True, repr=False, eq=False)
class LPPLConfidence(Result):
    """LPPL fits over nested windows, date by date.

    Attributes
    ----------
    frame
        By bar: the input ``y``; ``positive`` and ``negative``, the share of windows with a
        qualified rising or falling fit; the ``threshold`` that the larger share passes on at most
        5% of the dates of bubble-free series; and its ``pvalue``.
    fits
        Every fit: ``end``, ``length``, ``tc``, ``m``, ``omega``, ``sse``, ``qualified`` and the
        other numbers of `LPPLFit`. It is ordered by ``end``, then as ``windows`` is.
    """

    frame: pd.DataFrame
    fits: pd.DataFrame
    windows: tuple[int, ...]
    seed: int

    @cached_property
    def signals(self) -> pd.DataFrame:
        """A row for each run of dates above the threshold, with the date where it ``peak``s."""
        return pd.DataFrame(
            [
                {
                    "start": self.frame.index[first],
                    "peak": self.frame.index[peak],
                    "end": self.frame.index[last],
                    "direction": direction,
                    "confidence": self._confidence[peak],
                    "pvalue": self.frame["pvalue"].iloc[peak],
                }
                for first, peak, last, direction in self._runs
            ],
            columns=["start", "peak", "end", "direction", "confidence", "pvalue"],
        )

    def best_fit(self, position: int = -1) -> LPPLFit:
        """Return the longest qualified fit ending at a bar, in the direction that most take.

        If none qualifies, return the longest fit. ``position`` counts bars as ``iloc`` does.
        """
        position = range(len(self.frame))[position]
        date = position - max(self.windows) + 1
        if date < 0:
            raise InputError(f"The first fits end at position {max(self.windows) - 1}.")
        rows = self.fits.iloc[date * len(self.windows) : (date + 1) * len(self.windows)]
        rising = self.frame["positive"].iloc[position] >= self.frame["negative"].iloc[position]
        wanted = rows["qualified"] & ((rows["b"] < 0) == rising)
        row = rows.iloc[int(np.argmax(rows["length"] + wanted * max(self.windows)))]
        numbers = row.drop(["end", "length", "qualified"]).astype(float)
        window = self.frame["y"].iloc[position + 1 - row["length"] : position + 1]
        return LPPLFit.of(window, {name: np.array([value]) for name, value in numbers.items()})

    @property
    def _confidence(self) -> Floats:
        return np.asarray(np.maximum(self.frame["positive"], self.frame["negative"]))

    @cached_property
    def _runs(self) -> list[tuple[int, int, int, str]]:
        confidence = self._confidence
        above = confidence > self.frame["threshold"].to_numpy()
        rising = (self.frame["positive"] >= self.frame["negative"]).to_numpy()
        return sorted(
            (first, first + int(confidence[first : last + 1].argmax()), last, direction)
            for direction, side in (("rise", rising), ("fall", ~rising))
            for first, last in spells(above & side)
        )

    @property
    def verdict(self) -> Verdict:
        now, count = self.frame.iloc[-1], len(self.windows)
        detail = (
            f"Of {count} windows ending at the last bar, {round(now.positive * count)} fit a rise "
            f"and {round(now.negative * count)} a fall. Bubble-free series of the same volatility "
            f"pass {round(now.threshold * count)} on up to {_LEVEL:.0%} of dates."
        )
        if not self._runs or self._runs[-1][2] < len(self.frame) - 1:
            return Verdict("calm", "No log-periodic pattern beyond chance", detail)
        last = self.signals.iloc[-1]
        since = spoken(last.start, self.frame.index)
        return Verdict(last.direction, f"Log-periodic {last.direction} since {since}", detail)

    def _facts(self) -> dict[str, Any]:
        return {
            "bars": len(self.frame),
            "windows": self.windows,
            "level": _LEVEL,
            "seed": self.seed,
            "signals": self.signals,
        }

    def facts(self) -> dict[str, Any]:
        """Add to the usual facts the best fit at the last bar, and that at each signal's peak."""
        facts = super().facts()
        facts["latest_fit"] = self._fit_facts(-1)
        for signal, (_, peak, _, _) in zip(facts["signals"], self._runs, strict=True):
            signal["fit"] = self._fit_facts(peak)
        return facts

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"fits": jsonable(self.fits)}

    def _fit_facts(self, position: int) -> dict[str, Any] | None:
        fit = self.best_fit(position)
        return None if np.isnan(fit.sse) else fit.facts()

    def panels(self, logged: bool = False) -> list[Panel]:
        return figures.panels(self.facts(), self.frame, logged)


def lppl_confidence(
    y: SeriesLike,
    windows: Iterable[int] = DEFAULT_WINDOWS,
    threads: int | None = None,
    *,
    seed: int = 0,
    progress: Progress | None = None,
) -> LPPLConfidence:
    """Fit the LPPL to nested windows ending at each bar, and count the fits that qualify.

    Parameters
    ----------
    y
        The series as it is to be fitted, usually log prices.
    windows
        Window lengths in bars. Dates begin once the longest is full.
    threads
        Threads to use, by default all cores. The result does not depend on it.
    seed
        Seed of the bubble-free replicas behind the threshold. The fits use no random numbers.
    progress
        Called with the share of the work done.

    Notes
    -----
    A date's values use no later data. The threshold holds for one date: over many dates, a series
    without a bubble passes it now and then. See `fit_lppl` for the model and the filter.
    """
    series = inputs.trimmed(y)
    values, lengths = series.to_numpy(), _lengths(windows)
    inputs.whole_number(seed, "seed", 0)
    inputs.require_length(values, max(lengths), "the longest LPPL window")
    inputs.require_variation(values)
    histories = sliding_window_view(values, max(lengths))
    dates = len(histories)
    if dates * len(lengths) > MAX_FITS:
        raise InputError(
            f"{dates:,} dates with {len(lengths)} windows pass the limit of {MAX_FITS:,} fits. "
            f"Use the last {MAX_FITS // len(lengths):,} bars, longer bars or fewer windows."
        )
    replicas, replica_dates = draw_replicas(histories, seed)
    fits = _fit_nested([histories, replicas], lengths, threads, progress)
    passed = qualified(fits)
    rising, falling = ((passed & side).sum(axis=1) for side in (fits["b"] < 0, fits["b"] > 0))
    counts = np.maximum(rising, falling)
    pvalues, thresholds = judge(counts[:dates], counts[dates:], replica_dates, _LEVEL)
    by_date = {
        "positive": rising[:dates] / len(lengths),
        "negative": falling[:dates] / len(lengths),
        "threshold": thresholds / len(lengths),
        "pvalue": pvalues,
    }
    lead = np.full(max(lengths) - 1, np.nan)
    table = pd.DataFrame(
        {
            "end": series.index[lead.size :].repeat(len(lengths)),
            "length": np.tile(lengths, dates),
            **{name: column[:dates].ravel() for name, column in fits.items()},
            "qualified": passed[:dates].ravel(),
        }
    )
    return LPPLConfidence(
        frame=series.to_frame("y").assign(**{k: np.r_[lead, v] for k, v in by_date.items()}),
        fits=table.astype({"on_edge": bool}),
        windows=lengths,
        seed=seed,
    )


def _lengths(windows: Iterable[int]) -> tuple[int, ...]:
    if not isinstance(windows, Iterable):
        raise InputError(f"windows must be a list of lengths, such as [120, 60], not {windows!r}.")
    lengths = (inputs.whole_number(length, "A window", SHORTEST_WINDOW) for length in windows)
    if distinct := tuple(dict.fromkeys(lengths)):
        return distinct
    raise InputError("windows is empty. Give at least one length, such as [120, 60].")


def _fit_nested(
    groups: list[Floats], lengths: tuple[int, ...], threads: int | None, progress: Progress | None
) -> Fits:
    """Fit the end of each row of ``groups``; each array has a row for it and a column a length."""
    blocks = [
        group[first : first + _DATES_A_PIECE]
        for group in groups
        for first in range(0, len(group), _DATES_A_PIECE)
    ]
    pieces = [block[:, -length:] for length in lengths for block in blocks]
    done = list(map_in_threads(lambda rows: fit_windows(rows, _STARTS), pieces, threads, progress))
    return {
        name: np.concatenate([fits[name] for fits in done]).reshape(len(lengths), -1).T
        for name in done[0]
    }
