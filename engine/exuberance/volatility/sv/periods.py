"""Two periods side by side, as the paper sets the boom of 2017 beside the bust of 2018."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.errors import InputError
from exuberance.figures import sv as figures
from exuberance.figures.base import Panel
from exuberance.inputs import SeriesLike
from exuberance.parallel import Progress, part_of
from exuberance.results import Result, Verdict, spoken
from exuberance.volatility.calendar import after_hole
from exuberance.volatility.sv.fit import NO_LINK, PAPER_PRIORS, SVFit, fit_prepared
from exuberance.volatility.sv.models import FULL, MODELS, SVPriors
from exuberance.volatility.sv.posterior import Sampling, qualified
from exuberance.volatility.sv.returns import FEWEST, prepare

PERIODS = ("first", "second")


@dataclass(frozen=True, repr=False, eq=False)
class SVPeriods(Result):
    """One model fitted to each of two periods.

    Attributes
    ----------
    fits, frame
        The two fits, and their frames end to end.
    periods
        A row for each: its span, the mean and 95% interval of ``rho``, the ``chance_positive`` of
        rho, and the ``link`` that this shows: risk premium, adverse news or no clear link.
    log_bayes_factors
        Those of both fits.
    chance_rho_fell
        The posterior probability that rho is lower in the second period.
    """

    fits: tuple[SVFit, SVFit]
    frame: pd.DataFrame
    periods: pd.DataFrame
    log_bayes_factors: pd.DataFrame
    chance_rho_fell: float

    @property
    def mixed(self) -> bool:
        """Whether the chains of both fits have mixed."""
        return all(fit.mixed for fit in self.fits)

    @property
    def warnings(self) -> list[str]:
        """Those of both fits, each with its period."""
        named = zip(PERIODS, self.fits, strict=True)
        return [
            f"{name.capitalize()} period: {text}" for name, fit in named for text in fit.warnings
        ]

    @property
    def verdict(self) -> Verdict:
        before, after = self.periods.itertuples()
        split = spoken(after.start, self.frame.index)
        headline = f"{before.link.capitalize()} before {split}, {after.link} from then on"
        if before.link == after.link:
            which = "either period" if before.link == NO_LINK else "both periods"
            headline = f"{before.link.capitalize()} in {which}, split at {split}"
        detail = (
            f"Rho, the correlation of a return with the next change in volatility, went from "
            f"{before.rho:.2f} to {after.rho:.2f}; the chance that it fell is "
            f"{self.chance_rho_fell:.0%}. Above zero, volatility rises after gains: a risk "
            "premium. Below zero, it rises after losses: adverse news."
        )
        return qualified(Verdict("calm", headline, detail), self.warnings, self.mixed)

    def _facts(self) -> dict[str, Any]:
        return {
            "model": self.fits[0].model,
            "mixed": self.mixed,
            "chance_rho_fell": self.chance_rho_fell,
            "periods": self.periods,
            "log_bayes_factors": self.log_bayes_factors,
        }

    def facts(self) -> dict[str, Any]:
        densities = [fit.rho_density() for fit in self.fits]
        return super().facts() | {"warnings": self.warnings, "rho_densities": densities}

    def panels(self, logged: bool = False) -> list[Panel]:
        """Return the posteriors of rho. Each of ``fits`` draws its own paths."""
        return [figures.period_rho_panel(self.facts())]


def compare_sv_periods(
    returns: SeriesLike,
    split: Any = None,
    model: str = FULL,
    *,
    units: str | None = None,
    risk_free: pd.Series | float | None = None,
    priors: SVPriors = PAPER_PRIORS,
    chains: int = Sampling.chains,
    draws: int = Sampling.draws,
    burn_in: int = Sampling.burn_in,
    thin: int = Sampling.thin,
    seed: int = 0,
    check: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SVPeriods:
    """Ask of two periods whether volatility came with gains or with losses.

    Parameters
    ----------
    split
        The index label, such as a date, from which the second period runs; by default the middle.
    model
        One with leverage. The other arguments are those of `fit_sv`.
    """
    inputs.one_of(model, "model", [name for name, has in MODELS.items() if has.leverage])
    seed, series = inputs.whole_number(seed, "seed", 0), inputs.trimmed(returns)
    inputs.require_length(series.to_numpy(), 2 * FEWEST, "a comparison of two periods")
    at = len(series) // 2 if split is None else _position(series.index, split)
    halves = series.iloc[:at], series.iloc[at + int(after_hole(series.index)[at]) :]
    parts = [prepare(half, units, risk_free, priors, check) for half in halves]
    first, second = fits = [
        fit_prepared(
            part,
            model,
            priors,
            Sampling(chains, draws, burn_in, thin, seed + number),
            threads,
            part_of(progress, number, 2),
        )
        for number, part in enumerate(parts)
    ]
    factors = pd.concat([fit.log_bayes_factors for fit in fits], keys=PERIODS, names=["period"])
    lower = np.searchsorted(np.sort(second.draws["rho"]), first.draws["rho"])
    return SVPeriods(
        fits=(first, second),
        frame=pd.concat([fit.frame for fit in fits]),
        periods=pd.DataFrame(list(map(_row, PERIODS, fits))),
        log_bayes_factors=factors.reset_index(),
        chance_rho_fell=float(lower.mean() / len(second.draws)),
    )


def _position(index: pd.Index, split: Any) -> int:
    try:
        if isinstance(index, pd.DatetimeIndex):
            index, split = pd.to_datetime(index, utc=True), _moment(split, index)
        at = int((index < split).sum() if index.is_monotonic_increasing else index.get_loc(split))
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(
            f"split must be a label like those of the index, such as {index[len(index) // 2]}, "
            f"not {split!r}."
        ) from error
    if min(at, len(index) - at) < FEWEST:
        raise InputError(
            f"The split leaves {at:,} returns before it and {len(index) - at:,} after, and each "
            f"period needs {FEWEST}. Choose one from {index[FEWEST]} to {index[-FEWEST]}."
        )
    return at


def _moment(split: Any, index: pd.DatetimeIndex) -> pd.Timestamp:
    """A time without a zone is in the zone of the index."""
    if isinstance(split, Real):
        raise TypeError("a number is no time")
    moment = pd.Timestamp(split)
    return pd.to_datetime(moment if moment.tz else moment.tz_localize(index.tz), utc=True)


def _row(name: str, fit: SVFit) -> dict[str, Any]:
    rho = fit.parameters.set_index("parameter").loc["rho"]
    return {
        "period": name,
        "start": fit.frame.index[0],
        "end": fit.frame.index[-1],
        "observations": len(fit.frame),
        "mean_return": fit.frame["y"].mean(),
        "volatility": fit.frame["volatility"].median(),
        "rho": rho["mean"],
        "rho_low": rho["low"],
        "rho_high": rho["high"],
        "chance_positive": (fit.draws["rho"] > 0).mean(),
        "link": fit.link,
    }
