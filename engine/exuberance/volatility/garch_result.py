"""A fitted semiparametric GARCH model, and what it says of risk."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from exuberance.figures import base
from exuberance.figures import garch as figures
from exuberance.figures.base import Panel
from exuberance.results import Result, Verdict

# Conventions for the words of the verdict, not tests.
_RECENT_BARS = 20
_MARKED_CHANGE = 1.15
_FAR_ABOVE_LONG_RUN = 1.25
_TAIL = 0.2


@dataclass(frozen=True, repr=False, eq=False)
class GarchFit(Result):
    """A semiparametric GARCH fit. Volatilities are yearly, or for one bar if there is no calendar.

    Attributes
    ----------
    frame
        For each bar ``y``, its ``change``, the ``long_run`` volatility, the ``conditional`` one of
        the preferred model, those of ``tgarch`` and ``egarch``, and the standardised ``residual``.
    descriptives
        Of the returns: ``total_return`` (last price over first), ``mean``, ``volatility``,
        ``skewness``, ``kurtosis`` (3 if normal), ``minimum`` and ``maximum``.
    models
        A row for each ``model``: ``log_likelihood``, ``persistence``, whether it ``converged``, and
        the p-values ``portmanteau``, ``portmanteau_squares`` and ``jarque_bera``.
    estimates
        A row for each ``model`` and ``parameter``: ``estimate``, ``std_error`` and ``pvalue``.
    preferred
        The model with the higher likelihood, of those that converged.
    next_volatility
        Its volatility for the bar after the last.
    """

    frame: pd.DataFrame
    descriptives: dict[str, float]
    models: pd.DataFrame
    estimates: pd.DataFrame
    preferred: str
    next_volatility: float
    ar_order: int
    bandwidth: float
    bars_per_year: float | None
    levels: bool

    @property
    def g_ratio(self) -> float:
        """The highest long-run volatility over the lowest."""
        return float(self.frame["long_run"].max() / self.frame["long_run"].min())

    @property
    def risk(self) -> dict[str, Any]:
        """The next bar's volatility against the long-run level, recent bars and all history."""
        past, now = self.frame["conditional"].dropna(), self.next_volatility
        long_run, recent = (
            self.frame["long_run"].dropna().iloc[-1],
            past.iloc[-_RECENT_BARS:].mean(),
        )
        rank = float((past < now).mean())
        trend = "steady"
        # A rank says little if volatility hardly moves, so it must also be well off the median.
        if now > _FAR_ABOVE_LONG_RUN * long_run or (
            rank > 1 - _TAIL and now > _MARKED_CHANGE * past.median()
        ):
            level = "high"
        else:
            level = "low" if rank < _TAIL and now < past.median() / _MARKED_CHANGE else "normal"
        if not recent / _MARKED_CHANGE <= now <= recent * _MARKED_CHANGE:
            trend = "rising" if now > recent else "falling"
        return {
            "level": level,
            "trend": trend,
            "volatility": now,
            "long_run": float(long_run),
            "recent": float(recent),
            "rank": rank,
        }

    @property
    def verdict(self) -> Verdict:
        if not self.models["converged"].any():
            return Verdict(
                "unknown",
                "No reliable measure of risk",
                "Neither GARCH model converged, as happens when prices stand still for long or "
                "hold a wrong value. Check them, or use longer bars.",
            )
        risk = self.risk
        level, trend = risk["level"], risk["trend"]
        at_odds = (level, trend) in {("high", "falling"), ("low", "rising"), ("normal", "rising")}
        return Verdict(
            "rise" if level == "high" or trend == "rising" else "calm",
            f"Risk is {level} {'but' if at_odds else 'and'} {trend}: volatility is "
            f"{self._amount(risk['volatility'])} a {'year' if self.bars_per_year else 'bar'}",
            f"That is {self.preferred}'s figure for the next bar. The long-run level is "
            f"{self._amount(risk['long_run'])}, and the last {_RECENT_BARS} bars averaged "
            f"{self._amount(risk['recent'])}. Volatility was lower on {risk['rank']:.0%} of all "
            f"bars. {self._asymmetry()}",
        )

    def _amount(self, volatility: float) -> str:
        if self.levels:
            return f"{volatility:,.4g}"
        return f"{volatility:,.0%}" if volatility >= 0.1 else f"{100 * volatility:.2g}%"

    def _asymmetry(self) -> str:
        theta = self.estimates.set_index(["model", "parameter"]).loc[self.preferred, "theta"]
        if not theta["pvalue"] < 0.05:
            return "There is no clear sign that falls raise it more than rises do, or less."
        if (theta["estimate"] > 0) == (self.preferred == "TGARCH"):
            return "Falls raise it more than rises do."
        return "Rises raise it more than falls do."

    def _facts(self) -> dict[str, Any]:
        return {
            "risk": self.risk,
            "preferred": self.preferred,
            "g_ratio": self.g_ratio,
            "bandwidth": self.bandwidth,
            "ar_order": self.ar_order,
            "bars_per_year": self.bars_per_year,
            "levels": self.levels,
            "descriptives": pd.DataFrame([self.descriptives]),
            "models": self.models,
            "estimates": self.estimates,
        }

    def panels(self, logged: bool = False) -> list[Panel]:
        price = base.price_line(base.shown(self.frame["y"], logged), logged)
        return [base.price_panel([price], logged), *figures.panels(self.facts(), self.frame)]
