"""The public stochastic-volatility fit."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.errors import InputError
from exuberance.figures import sv as figures
from exuberance.figures.base import Panel
from exuberance.inputs import SeriesLike
from exuberance.parallel import Progress
from exuberance.results import Result, Verdict, spoken
from exuberance.volatility.sv.forecast import HORIZON, forecast_table
from exuberance.volatility.sv.models import FULL, MODELS, SVPriors
from exuberance.volatility.sv.posterior import Sampling, qualified, sample
from exuberance.volatility.sv.returns import Returns, prepare

PAPER_PRIORS = SVPriors()
RISK_PREMIUM, ADVERSE_NEWS, NO_LINK = "risk premium", "adverse news", "no clear link"

_SURE = 0.95
_HEAVIEST = 3
_FARTHEST = 100
_RHO_EDGES = np.linspace(-1, 1, 51)


@dataclass(frozen=True, repr=False, eq=False)
class SVFit(Result):
    """The posterior of a stochastic-volatility model. Every figure is for returns as fractions.

    Attributes
    ----------
    frame
        The return ``y``; its standard deviation ``volatility``; the log variance ``h``; and the
        coefficients ``mu`` and ``alpha``. All but ``y`` have a 95% band, from ``_low`` to
        ``_high``, and are NaN at the first bar, which serves only as a lag.
    draws
        A row for each chain and draw, and a column for each parameter of the model. The omegas
        are sizes, without sign. Where ``mu`` and ``alpha`` drift, these are their first values.
    parameters
        Their ``mean``, ``sd``, ``median``, 95% interval from ``low`` to ``high``, ``r_hat`` and
        effective sample size ``ess``.
    log_bayes_factors
        For ``omega_mu``, ``omega_alpha``, ``omega_h`` and ``rho``, where the model has them: the
        ``log_bayes_factor`` against being zero, its numerical ``error`` and its ``meaning``. If
        ``rough``, the estimate rests on a few draws and probably overstates the size.
    mixed, warnings
        Whether the chains agree and are long enough; and, in words, each reason for distrust.
    """

    model: str
    frame: pd.DataFrame
    draws: pd.DataFrame
    parameters: pd.DataFrame
    log_bayes_factors: pd.DataFrame
    mixed: bool
    warnings: list[str]
    sampling: Sampling
    priors: SVPriors
    excess: bool
    _ends: pd.DataFrame

    def forecast(self, horizon: int = HORIZON) -> pd.DataFrame:
        """Return a row for each bar ahead: the mean return, and quantiles of it and of volatility.

        The returns are those of single bars, not sums.
        """
        if inputs.whole_number(horizon, "horizon", 1) > _FARTHEST:
            raise InputError(f"horizon must be at most {_FARTHEST} bars, not {horizon}.")
        return forecast_table(self._ends, self.model, self.frame["y"], horizon, self.sampling.seed)

    @property
    def link(self) -> str | None:
        """What the sign of rho says, if the model has it and 95% of its draws agree."""
        if "rho" not in self.draws:
            return None
        positive = (self.draws["rho"] > 0).mean()
        if positive >= _SURE:
            return RISK_PREMIUM
        return ADVERSE_NEWS if positive <= 1 - _SURE else NO_LINK

    def rho_density(self) -> dict[str, list[float]] | None:
        """Return the posterior of rho as a histogram: the middles of its bins, and densities."""
        if "rho" not in self.draws:
            return None
        heights = np.histogram(self.draws["rho"], _RHO_EDGES, density=True)[0]
        middles = (_RHO_EDGES[1:] + _RHO_EDGES[:-1]) / 2
        return {"rho": middles.round(2).tolist(), "density": heights.round(4).tolist()}

    @property
    def verdict(self) -> Verdict:
        volatility, index = self.frame["volatility"], self.frame.index
        now, usual = volatility.iloc[-1], volatility.median()
        headline = f"Volatility is {_percent(now)} a bar"
        if MODELS[self.model].stochastic:
            headline += f" at {spoken(index[-1], index)}, against a usual {_percent(usual)}"
        sentences = [f"{text}." for text in self.log_bayes_factors["meaning"]]
        if self.link is not None:
            rho = self.parameters.set_index("parameter").loc["rho"]
            reading = {
                RISK_PREMIUM: "volatility rises after gains, a risk premium",
                ADVERSE_NEWS: "volatility rises after losses, as on adverse news",
                NO_LINK: "neither a risk premium nor adverse news shows clearly",
            }[self.link]
            sentences.append(
                f"Rho is {rho['mean']:.2f} (95%: {rho['low']:.2f} to {rho['high']:.2f}): {reading}."
            )
        if "nu" in self.draws and (nu := self.draws["nu"].median()) < _HEAVIEST:
            sentences.append(
                f"The tails are so heavy (nu is {nu:.1f}) that volatility, a standard deviation, "
                "is poorly known and far above the usual move."
            )
        detail = " ".join([*sentences, f"The model is {self.model}."])
        return qualified(Verdict("calm", headline, detail), self.warnings, self.mixed)

    def _facts(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "observations": len(self.frame),
            "excess_returns": self.excess,
            "mixed": self.mixed,
            "link": self.link,
            "settings": asdict(self.sampling),
            "priors": asdict(self.priors),
            "parameters": self.parameters,
            "log_bayes_factors": self.log_bayes_factors.reset_index(),
            "forecast": self.forecast(),
        }

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"warnings": self.warnings, "rho_density": self.rho_density()}

    def panels(self, logged: bool = False) -> list[Panel]:
        return figures.panels(self.facts(), self.frame)


def _percent(value: float) -> str:
    return f"{np.format_float_positional(100 * value, 3, fractional=False, trim='-')}%"


def fit_sv(
    returns: SeriesLike,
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
) -> SVFit:
    """Fit an autoregression with drifting coefficients, stochastic volatility and heavy tails.

    Parameters
    ----------
    returns
        From 50 to 100,000 log returns, such as ``log_prices(prices).diff()``. The first after
        a pause of over two weeks and three bars is left out, since it may span that.
    model
        ``"RW"``, or ``"AR"`` with any of ``"TVP-"`` before it (drifting coefficients), ``"-SV"``
        or ``"-SVL"`` after it (stochastic volatility, with leverage) and ``"-t"`` at the end.
    units
        ``"fraction"`` or ``"percent"``. By default fractions, and returns that are too large to
        be fractions are refused. Priors and results are always for fractions.
    risk_free
        A yearly yield in percent, to fit excess returns: a number, or a Series on a time index.
    chains, draws, burn_in, thin
        Each chain tunes itself for ``burn_in`` sweeps, then keeps ``draws``, ``thin`` sweeps
        apart. The paper has 10, 10,000, 5,000 and 5.
    check
        Whether to refuse input that looks like prices or like percent.

    Notes
    -----
    The paths are smoothed: each bar's estimate uses the later ones too.

    References
    ----------
    Cross, Hou and Trinh (2021).
    """
    inputs.one_of(model, "model", MODELS)
    sampling = Sampling(chains, draws, burn_in, thin, seed)
    prepared = prepare(returns, units, risk_free, priors, check)
    return fit_prepared(prepared, model, priors, sampling, threads, progress)


def fit_prepared(
    returns: Returns,
    model: str,
    priors: SVPriors,
    sampling: Sampling,
    threads: int | None,
    progress: Progress | None,
) -> SVFit:
    regression = returns.regression(model, priors)
    posterior = sample(regression, MODELS[model], priors, sampling, threads, progress)
    frame = posterior.paths.reindex(range(-1, len(posterior.paths))).set_axis(returns.series.index)
    frame.insert(0, "y", returns.series.to_numpy())
    return SVFit(
        model=model,
        frame=frame,
        draws=posterior.draws,
        parameters=posterior.parameters,
        log_bayes_factors=posterior.log_bayes_factors,
        mixed=not posterior.warnings,
        warnings=[*posterior.warnings, *returns.warnings],
        sampling=sampling,
        priors=priors,
        excess=returns.excess,
        _ends=posterior.ends,
    )
