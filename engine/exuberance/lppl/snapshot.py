"""All the LPPL fits that end on one date: their critical times, and the bubble's start."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exuberance.arrays import Floats
from exuberance.errors import InputError
from exuberance.figures import lppl_date as figures
from exuberance.figures.base import Panel
from exuberance.lppl.bank import FitBank
from exuberance.lppl.filters import LPPLFilter
from exuberance.lppl.fit import LPPLFit, times_ahead
from exuberance.lppl.windows import Fits, named
from exuberance.results import Result, Verdict, spoken

QUANTILES = {"low": 0.1, "median": 0.5, "high": 0.9}

_PARAMETERS = 7


@dataclass(frozen=True, repr=False, eq=False)
class LPPLSnapshot(Result):
    """The fits of every window that ends on one date.

    Attributes
    ----------
    frame
        The longest window: ``y``, and any supplied return ``accrued``.
    """

    frame: pd.DataFrame
    stored: Floats
    lengths: Floats
    filter: LPPLFilter
    parameters: int

    @classmethod
    def of(
        cls, series: pd.DataFrame, bank: FitBank, chosen: LPPLFilter, position: int
    ) -> "LPPLSnapshot":
        """Take from a bank the fits that end at ``position``."""
        fitted = bank.scales.fitted_from() <= position
        if not fitted.any():
            first = series.index[min(bank.scales.fitted_from().min(), len(series) - 1)]
            raise InputError(
                f"The first fits end at {spoken(first, series.index)}. Choose a later date."
            )
        lengths = bank.scales.lengths[fitted]
        bars = slice(position + 1 - lengths.max(), position + 1)
        columns = {name: series[name].to_numpy()[bars] for name in ("y", "accrued")}
        return cls(
            pd.DataFrame(columns, series.index[bars]),
            bank.tables_from(position)[0][0, fitted],
            lengths.astype(float),
            chosen,
            _PARAMETERS + bank.search.trend,
        )

    @cached_property
    def _numbers(self) -> Fits:
        return named(self.stored, self.lengths)

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each window, with the numbers of `LPPLFit` and in words what it ``needs``."""
        numbers, checks = self._numbers, self.filter.checks(self._numbers)
        needs = [
            "prices that move"
            if np.isnan(sse)
            else "; ".join(c.requirement for c in checks if not c.passed[row])
            for row, sse in enumerate(numbers["sse"])
        ]
        lengths = self.lengths.astype(int)
        described = {
            "length": lengths,
            "start": self.frame.index[-lengths],
            "direction": [
                None if np.isnan(b) else "rise" if b < 0 else "fall" for b in numbers["b"]
            ],
            "qualified": [not text for text in needs],
            "needs": needs,
            "critical_time": times_ahead(self.frame.index, numbers["tc"]),
        }
        return pd.DataFrame(
            described | {k: v for k, v in numbers.items() if k not in ("length", "on_edge")}
        )

    @cached_property
    def leading(self) -> pd.DataFrame:
        """The qualified fits of the direction that most of them take."""
        return self.fits[self._leads]

    @cached_property
    def _leads(self) -> NDArray[np.bool_]:
        passed, rising = self.filter.qualified(self._numbers), self._numbers["b"] < 0
        return np.asarray(passed & (rising == (2 * (passed & rising).sum() >= passed.sum())))

    @property
    def critical_times(self) -> dict[str, Any] | None:
        """The 10%, 50% and 90% points of the leading fits' critical times, in bars and as times.

        They show how far the windows disagree. They are not a confidence interval.
        """
        if not self._leads.any():
            return None
        points = np.quantile(self._numbers["tc"][self._leads], list(QUANTILES.values()))
        bars = dict(zip(QUANTILES, points.tolist(), strict=True))
        ahead = zip(QUANTILES, times_ahead(self.frame.index, points), strict=True)
        times = {f"{name}_time": time for name, time in ahead}
        return bars | times

    @property
    def start(self) -> Any:
        """The first bar of the window that Lagrange regularisation prefers, or None.

        A longer window fits worse for its length alone. Demos and Sornette (2017) take out that
        linear trend in the error per degree of freedom, and pick the window with the least left.
        """
        cost = self._numbers["sse"] / (self.lengths - self.parameters)
        usable = np.isfinite(cost)
        if usable.sum() < 3:
            return None
        lengths, cost = self.lengths[usable], cost[usable]
        best = (cost - np.polyfit(lengths, cost, 1)[0] * lengths).argmin()
        return self.frame.index[-int(lengths[best])]

    def fit(self, length: int | None = None) -> LPPLFit:
        """Return one window's fit; by default the longest leading one, or else the longest."""
        length = length or int(self.lengths[self._leads | ~self._leads.any()].max())
        if length not in self.lengths:
            raise InputError(f"No window of {length} bars was fitted at this date.")
        return LPPLFit.of(
            self.frame.iloc[-length:], self.stored[self.lengths == length][0], self.filter
        )

    @property
    def verdict(self) -> Verdict:
        index, times = self.frame.index, self.critical_times
        date = spoken(index[-1], index)
        if times is None:
            return Verdict(
                "calm",
                f"No qualified fit on {date}",
                f"Each of its {len(self.fits)} windows fails the filter.",
            )
        way = self.leading["direction"].iloc[0]
        return Verdict(
            "unknown",
            f"{len(self.leading)} of {len(self.fits)} windows fit a {way} on {date}",
            f"Their median critical time is {times['median']:.1f} bars ahead, and four in five lie "
            f"from {times['low']:.1f} to {times['high']:.1f}. Random walks give qualified fits "
            "too, and a critical time does not predict a crash.",
        )

    def _facts(self) -> dict[str, Any]:
        return {
            "end": self.frame.index[-1],
            "direction": None if self.leading.empty else self.leading["direction"].iloc[0],
            "critical_times": self.critical_times,
            "start": self.start,
            "requirements": [check.requirement for check in self.filter.checks(self._numbers)],
            "fits": self.fits,
        }

    def panels(self, logged: bool = False) -> list[Panel]:
        return figures.panels(self.facts(), self.frame, logged)
