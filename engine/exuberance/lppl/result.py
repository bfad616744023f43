"""The result of fitting nested windows at every date."""

import datetime as dt
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from exuberance.arrays import Floats
from exuberance.errors import InputError
from exuberance.figures import lppl as figures
from exuberance.figures.base import Panel
from exuberance.lppl import calibration
from exuberance.lppl.bank import FitBank
from exuberance.lppl.filters import FilterLike, LPPLFilter, preset_of
from exuberance.lppl.snapshot import QUANTILES, LPPLSnapshot
from exuberance.lppl.tally import Tally
from exuberance.lppl.windows import named
from exuberance.results import Result, Verdict, jsonable, spoken
from exuberance.spells import spells

_SIGNALS_WITH_FITS = 8


@dataclass(frozen=True, repr=False, eq=False)
class LPPLConfidence(Result):
    """LPPL fits over nested windows, date by date.

    Attributes
    ----------
    frame
        By bar: the input ``y``; ``positive`` and ``negative``, the share of windows with a
        qualified rising or falling fit; the ``threshold`` that the larger share passes on at most
        5% of the dates of bubble-free series; its ``pvalue``; and the ``signal``, +1, 0 or -1.
        ``tc_low``, ``tc_median`` and ``tc_high`` are as in `LPPLSnapshot.critical_times`.

        With several scales the shares are the highest of any, judged as such, and each scale has
        the first four columns of its own, such as ``short_positive``.
    bank
        The fits before any filter. Pass it as ``reuse`` to fit only the bars that are new.
    """

    frame: pd.DataFrame
    bank: FitBank
    filter: LPPLFilter

    @classmethod
    def of(
        cls, series: pd.DataFrame, bank: FitBank, chosen: LPPLFilter, earlier: Tally | None = None
    ) -> Self:
        """Judge a bank's fits. ``series`` has ``y`` and ``accrued``."""
        tally = Tally.of(bank, chosen, earlier)
        columns = calibration.indicators(bank, tally)
        side = np.where(columns["positive"] >= columns["negative"], 1, -1)
        passes = np.maximum(columns["positive"], columns["negative"]) > columns["threshold"]
        times = zip(QUANTILES, tally.critical_times.T, strict=True)
        frame = pd.DataFrame(
            {name: series[name].to_numpy() for name in ("y", "accrued")}
            | columns
            | {"signal": side * passes}
            | {f"tc_{name}": values for name, values in times},
            series.index,
        )
        result = cls(frame, bank, chosen)
        vars(result)["tally"] = tally
        return result

    def filtered(self, filter: FilterLike | None = None, **changes: Any) -> "LPPLConfidence":
        """Judge the same fits by another filter, or by this one with ``changes``."""
        chosen = self.filter if filter is None else preset_of(filter).filter
        return self.of(self.frame, self.bank, replace(chosen, **changes))

    def at(self, date: Any = None) -> LPPLSnapshot:
        """Return the fits that end at a label of the index; by default the last."""
        if getattr(self.frame.index, "tz", None) and isinstance(date, dt.date | np.datetime64):
            moment = pd.Timestamp(date)
            date = moment if moment.tz else moment.tz_localize(self.frame.index.tz)
        try:
            found = len(self.frame) - 1 if date is None else self.frame.index.get_loc(date)
        except (KeyError, TypeError, pd.errors.InvalidIndexError) as error:
            raise InputError(f"The series has no bar at {date!r}.") from error
        # A date picks out several bars of an intraday series; the last stands for it.
        positions = np.atleast_1d(np.arange(len(self.frame))[found])
        if not positions.size:
            raise InputError(f"The series has no bar at {date!r}.")
        return self._snapshot(int(positions[-1]))

    @cached_property
    def fits(self) -> pd.DataFrame:
        """Every fit: ``end``, ``length``, ``qualified`` and the numbers of `LPPLFit`, by date."""
        scales, (stored, _) = self.bank.scales, self.bank.tables_from(0)
        bars, windows = np.nonzero(np.arange(len(self.frame))[:, None] >= scales.fitted_from())
        numbers = named(stored[bars, windows], scales.lengths[windows].astype(float))
        table = (
            {"end": self.frame.index[bars], "length": None}
            | numbers
            | {"qualified": self.filter.qualified(numbers)}
        )
        return pd.DataFrame(table).astype({"length": int, "on_edge": bool})

    @cached_property
    def signals(self) -> pd.DataFrame:
        """A row for each run of dates above the threshold, with the date where it ``peak``s."""
        first, peak, last = np.array(self._runs, dtype=int).reshape(-1, 3).T
        index, at_peak = self.frame.index, self.frame.iloc[peak]
        return pd.DataFrame(
            {
                "start": index[first],
                "peak": index[peak],
                "end": index[last],
                "direction": np.where(at_peak["signal"] > 0, "rise", "fall"),
                "confidence": self._confidence[peak],
                "pvalue": at_peak["pvalue"].to_numpy(),
                "tc_median": at_peak["tc_median"].to_numpy(),
            }
        )

    @property
    def episodes(self) -> pd.DataFrame:
        """Bertelsen's time stamps: a row for each run of dates on which any window qualifies.

        His rule detects a bubble if there is one such row. It has no error rate, and random walks
        meet it often: compare ``stamped_share`` with ``stamped_by_chance`` in `summary`.
        """
        first, last = np.array(spells(self._confidence > 0), dtype=int).reshape(-1, 2).T
        index = self.frame.index
        return pd.DataFrame(
            {
                "start": index[first],
                "end": index[last],
                "duration": last - first + 1,
                "ongoing": last == len(index) - 1,
            }
        )

    @property
    def detected(self) -> bool:
        """Whether any window at any date qualifies, which is Bertelsen's rule. See `episodes`."""
        return bool((self._confidence > 0).any())

    @property
    def verdict(self) -> Verdict:
        now = self.frame.iloc[-1]
        shares = f"Confidence is {now.positive:.0%} in a rise and {now.negative:.0%} in a fall."
        if self.bank.seed is None:
            return Verdict(
                "unknown",
                "Not calibrated",
                f"{shares} That cannot be told from chance.",
            )
        detail = (
            f"{shares} Bubble-free series of the same volatility pass {now.threshold:.0%} on up to "
            f"{calibration.LEVEL:.0%} of dates; p = {now.pvalue:.3f}."
        )
        if not now.signal:
            return Verdict("calm", "No log-periodic pattern beyond chance", detail)
        last = self.signals.iloc[-1]
        since = spoken(last.start, self.frame.index)
        return Verdict(last.direction, f"Log-periodic {last.direction} since {since}", detail)

    def _facts(self) -> dict[str, Any]:
        bank, now = self.bank, self.frame.iloc[-1]
        prefixes = {
            name: f"{name}_" if len(bank.scales.groups) > 1 else "" for name in bank.scales.groups
        }
        scales = [
            {"scale": name, "shortest": min(group), "longest": max(group), "windows": len(group)}
            | {
                key: now[prefixes[name] + key]
                for key in ("positive", "negative", "threshold", "pvalue")
            }
            for name, group in bank.scales.groups.items()
        ]
        by_chance = self.tally.replica_passed
        return {
            "model": "glppl" if bank.search.trend or self.frame["accrued"].any() else "lppl",
            "bars": len(self.frame),
            "filter": asdict(self.filter),
            "searched_max_omega": bank.search.max_omega,
            "level": calibration.LEVEL,
            "seed": bank.seed,
            "detected": self.detected,
            "stamped_share": (self._confidence > 0).sum() / np.isfinite(self._confidence).sum(),
            "stamped_by_chance": pd.Series(by_chance).groupby(bank.replica_bars).mean().mean(),
            "scales": pd.DataFrame(scales),
            "signals": self.signals,
        }

    def facts(self) -> dict[str, Any]:
        """Add the time stamps, the strongest signals' fits, and those of the last bar."""
        more = {
            "windows": self.bank.scales.lengths.tolist(),
            "episodes": jsonable(self.episodes),
            "strongest_fits": list(self.strongest_fits.values()),
            "snapshot": self.at().facts(),
        }
        return super().facts() | more

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"fits": jsonable(self.fits)}

    @property
    def chart_frame(self) -> pd.DataFrame:
        """The frame with a ``pattern``: for each window + or - if it qualifies, else a dot."""
        marks = np.array([b".", b"+", b"-"])[self.tally.marks]
        return self.frame.assign(
            pattern=np.ascontiguousarray(marks).view(f"S{marks.shape[1]}").ravel().astype(str)
        )

    def panels(self, logged: bool = False) -> list[Panel]:
        return figures.panels(self.facts(), self.chart_frame, logged)

    @cached_property
    def tally(self) -> Tally:
        return Tally.of(self.bank, self.filter)

    @cached_property
    def strongest_fits(self) -> dict[int, dict[str, Any]]:
        """The facts of the leading fit at each of the highest peaks, by its position."""
        peaks = sorted((peak for _, peak, _ in self._runs), key=lambda bar: -self._confidence[bar])
        return {peak: self._leading_fit(peak) for peak in peaks[:_SIGNALS_WITH_FITS]}

    def _leading_fit(self, position: int) -> dict[str, Any]:
        return self._snapshot(position).fit().facts()

    @cached_property
    def _confidence(self) -> Floats:
        return np.asarray(np.maximum(self.frame["positive"], self.frame["negative"]))

    @cached_property
    def _runs(self) -> list[tuple[int, int, int]]:
        signal = self.frame["signal"].to_numpy()
        runs = sorted(spells(signal > 0) + spells(signal < 0))
        return [
            (first, first + int(self._confidence[first : last + 1].argmax()), last)
            for first, last in runs
        ]

    def _snapshot(self, position: int) -> LPPLSnapshot:
        return LPPLSnapshot.of(self.frame, self.bank, self.filter, position)
