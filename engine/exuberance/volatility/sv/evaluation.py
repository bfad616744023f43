"""Forecasts from an expanding window, scored against benchmarks (the paper's section 4.3)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.arrays import Floats
from exuberance.errors import InputError
from exuberance.figures import sv as figures
from exuberance.figures.base import Panel
from exuberance.inputs import SeriesLike
from exuberance.parallel import Progress
from exuberance.results import Result, Verdict
from exuberance.volatility.calendar import after_hole
from exuberance.volatility.sv import scores
from exuberance.volatility.sv.chain import in_step
from exuberance.volatility.sv.expanding import RETURN, VOLATILITY, score_forecasts
from exuberance.volatility.sv.fit import PAPER_PRIORS
from exuberance.volatility.sv.models import MODELS, RANDOM_WALK, SVPriors
from exuberance.volatility.sv.posterior import Sampling, qualified
from exuberance.volatility.sv.returns import FEWEST, ZERO, prepare

VOLATILITY_BENCHMARK = "AR-SV"

_FEWEST_FORECASTS = 10
_LEVEL = 0.05


@dataclass(frozen=True, repr=False, eq=False)
class SVEvaluation(Result):
    """How well each model forecast bars that it had not seen.

    Attributes
    ----------
    returns, volatility
        A row for each ``benchmark``, ``model`` and ``horizon``: the mean squared forecast error
        ``msfe`` and average log predictive likelihood ``alpl``; their ratio to the benchmark's
        and difference from it; and Diebold-Mariano p-values. Returns are set beside ``"RW"`` and
        ``"zero"``, and volatility beside ``"AR-SV"``. Without highs and lows it has no rows.
    frame
        At each bar that was forecast at the shortest horizon: the return ``y``, and each model's
        log predictive density of it.
    """

    frame: pd.DataFrame
    returns: pd.DataFrame
    volatility: pd.DataFrame
    settings: dict[str, Any]
    warnings: list[str]

    @property
    def verdict(self) -> Verdict:
        horizon = self.settings["horizons"][0]
        rows = self.returns.query("benchmark == @ZERO and horizon == @horizon and model != @ZERO")
        point, spread = (rows.sort_values(key).iloc[at] for key, at in (("msfe", 0), ("alpl", -1)))
        # The best of several models is tested, so it must pass a stricter level (Bonferroni).
        level = _LEVEL / max((rows["model"] != RANDOM_WALK).sum(), 1)
        headline = "No model forecasts returns clearly better than zero"
        if point.relative_msfe < 1 and point.msfe_pvalue < level:
            headline = f"{point.model} forecasts returns better than zero"
        if spread.relative_alpl > 0 and spread.alpl_pvalue < level:
            headline += f"; {spread.model} forecasts their distribution best"
        detail = (
            f"Over {point.forecasts:,} forecasts at horizon {horizon}, the lowest squared error is "
            f"that of {point.model}, {point.relative_msfe:.3f} times that of always forecasting "
            f"zero (p = {point.msfe_pvalue:.2g}). The highest log predictive likelihood is that of "
            f"{spread.model}, {spread.relative_alpl:+.3f} a bar beside a constant normal "
            f"(p = {spread.alpl_pvalue:.2g}). RW forecasts each return by the last, so beating it "
            "shows little."
        )
        return qualified(Verdict("calm", headline, detail), self.warnings, mixed=True)

    def _facts(self) -> dict[str, Any]:
        return {"settings": self.settings, "returns": self.returns, "volatility": self.volatility}

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"warnings": self.warnings}

    def panels(self, logged: bool = False) -> list[Panel]:
        return figures.evaluation_panels(self.facts(), self.frame)


def evaluate_sv(
    returns: SeriesLike,
    models: Iterable[str] = tuple(MODELS),
    *,
    high: SeriesLike | None = None,
    low: SeriesLike | None = None,
    start: int | None = None,
    horizons: Iterable[int] = (1, 2, 4, 8),
    step: int = 1,
    units: str | None = None,
    risk_free: pd.Series | float | None = None,
    priors: SVPriors = PAPER_PRIORS,
    draws: int = 300,
    burn_in: int = Sampling.burn_in,
    seed: int = 0,
    check: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SVEvaluation:
    """Refit each model as the bars arrive, and score its forecasts of those to come.

    Parameters
    ----------
    returns, units, risk_free, priors, check
        As for `fit_sv`.
    models
        Their names. The benchmarks are added.
    high, low
        Each bar's highest and lowest price. With them, forecasts of ``h`` are scored against the
        log of Parkinson's variance.
    start, step
        The returns in the first window, by default half; and how many more each later one has.
    draws, burn_in
        A model has one chain. It makes ``burn_in`` sweeps on the first window. On each later one
        it goes on from where it was, settles for 25 sweeps, and keeps ``draws``.
    """
    prepared = prepare(returns, units, risk_free, priors, check)
    sampling, size = Sampling(1, draws, burn_in, 1, seed), prepared.values.size
    ahead = sorted({inputs.whole_number(one, "a horizon", 1) for one in _listed(horizons)})
    origins = _origins(size, start, step, ahead)
    proxy = _proxy(returns, high, low, origins.start)
    chosen = {inputs.one_of(name, "a model", MODELS) for name in _listed(models)} | {RANDOM_WALK}
    chosen |= set() if proxy is None else {VOLATILITY_BENCHMARK}
    names = [ZERO, *(name for name in MODELS if name in chosen)]
    found = {name: np.full((4, len(ahead), len(origins)), np.nan) for name in names}
    tasks = [
        score_forecasts(prepared, proxy, name, priors, sampling, origins, ahead, found[name])
        for name in names
    ]
    steps = sampling.tuning_rounds + len(origins)
    in_step(tasks, steps, sampling.draws * size, threads, progress)
    varying = {name: found[name][VOLATILITY] for name in names[1:] if MODELS[name].stochastic}
    benchmarks = [] if proxy is None else [VOLATILITY_BENCHMARK]
    forecast = prepared.series.iloc[np.array(origins) + ahead[0] - 1]
    of_returns = {name: found[name][RETURN] for name in names}
    densities = {name: logs[0] for name, (_, logs) in of_returns.items()}
    return SVEvaluation(
        frame=pd.DataFrame({"y": forecast.to_numpy()} | densities, forecast.index),
        returns=scores.table(of_returns, [ZERO, RANDOM_WALK], ahead, step),
        volatility=scores.table(varying, benchmarks, ahead, step),
        settings={"models": names, "horizons": ahead, "start": origins.start, "step": origins.step}
        | {"draws": sampling.draws, "burn_in": sampling.burn_in, "seed": sampling.seed},
        warnings=prepared.warnings,
    )


def _listed(values: Any) -> list[Any]:
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def _origins(size: int, start: int | None, step: int, horizons: Sequence[int]) -> range:
    """Return how many returns each window has."""
    if not horizons:
        raise InputError("horizons is empty. Give at least one, such as 1.")
    first = max(size // 2, FEWEST) if start is None else inputs.whole_number(start, "start", FEWEST)
    step = inputs.whole_number(step, "step", 1)
    needed = first + (_FEWEST_FORECASTS - 1) * step + horizons[-1]
    if size < needed:
        raise InputError(
            f"The series has {size:,} returns, and {_FEWEST_FORECASTS} forecasts at each horizon "
            f"need {needed:,}. Supply a longer history, or lower start, step or the horizons."
        )
    return range(first, size - horizons[0] + 1, step)


def _proxy(
    returns: SeriesLike, high: SeriesLike | None, low: SeriesLike | None, start: int
) -> Floats | None:
    if high is None and low is None:
        return None
    if high is None or low is None:
        raise InputError("Parkinson's variance needs both high and low. Give both or neither.")
    proxy = scores.log_parkinson(returns, high, low)[~after_hole(inputs.trimmed(returns).index)]
    if np.isnan(proxy[start:]).all():
        raise InputError(
            "No bar to be forecast has a high above a low. Give both the index of the returns, "
            "or leave them out."
        )
    return proxy
